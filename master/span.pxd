cimport cython

from .history cimport Tick

@cython.final
cdef class Span:
    cdef public Tick start, stair, end, stop, quantum
    cdef public double time, size, lower_size, upper_time, upper_size, lower_share, lift, ticks_per_second
    cdef public bint has_stairs

    cdef int cover(self, Tick start, Tick end) except -1
    cdef Tick nearest_whole(self, Tick length) noexcept
