cimport cython

from .interface cimport Participant

@cython.final
cdef class ComponentParticipant(Participant):
    cdef public object original, component, memory, saved, at_start, initial_inputs
    cdef public list input_names, output_names
    cdef public double period, time, saved_time
    cdef public Py_ssize_t saved_warnings
    cdef public bint has_arrays

    cdef int _run(self, double time, bint wakes, bint steps) except -1
    cdef _pass_inputs(self)
    cdef _fetch_outputs(self)
