cimport cython

from .history cimport Tick

@cython.final
cdef class Span:
    cdef public Tick start, stair, end, stop
    cdef public double time, size, lower_size, upper_time, upper_size, ticks_per_second
    cdef public bint has_stairs

    cdef int cover(self, Tick start, Tick end) except -1
