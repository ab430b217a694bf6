cimport cython

from .history cimport SmoothSignal

cdef double RESOLVED, UNSTABLE, HARMFUL, MOST_SWELL_IN_A_STEP, FAINTEST, NO_LIMIT

@cython.final
cdef class Stability:
    cdef public list signals
    cdef public double tolerance, swell

    @cython.locals(has_history=bint)
    cdef double allowed_growth(self) noexcept
    cdef double _follow_zigzag(self, double harm, double gain) noexcept
