cdef class Participant:
    cdef public double reached, next_event
    cdef public bint threaded, wants_slopes
    cdef public double[::1] inputs, outputs, slopes, curvatures, output_slopes
    cdef public list warnings, other_inputs, other_outputs
    cdef public str name
    cdef public object description, wiring

    cpdef int step(self, double time, double size) except -1
    cpdef int update(self, double time, bint due, bint tick) except -1
    cpdef save(self)
    cpdef restore(self)
