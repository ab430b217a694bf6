cimport cython

from .interface cimport Participant

@cython.final
cdef class ExportedComponent(Participant):
    cdef public Participant fmu
    cdef public object timing
    cdef public double period, first_tick, time, saved_time, saved_event
    cdef public Py_ssize_t announcement_slot

    cdef int _advance(self, double end) except -1
    cdef _note_next_event(self)
