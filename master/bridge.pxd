cimport cython

from .history cimport Signal, SmoothSignal, Tick

@cython.final
cdef class Bridge(SmoothSignal):
    cdef public Signal source
    cdef public bint frozen
    cdef public Tick opened, followed
    cdef public double origin, latest, area
    cdef public long long seen_jumps

    cpdef void open(self, Tick now) noexcept
    cpdef void follow(self, Tick now) noexcept
    cpdef bint has_strayed(self, Tick now) noexcept
    cpdef bint has_jumped(self, Tick now) noexcept
    cpdef double rejoin(self, Tick now, bint at_rest) noexcept
    cdef double _course(self, Tick time) noexcept
