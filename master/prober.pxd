cimport cython

from .history cimport SmoothSignal, Tick
from .span cimport Span

cdef long long FEWEST_BETWEEN, MOST_BETWEEN
cdef Tick NEGLIGIBLE, NEVER, SHORTEST
cdef double HARMLESS

@cython.final
cdef class Prober:
    cdef public list signals
    cdef public long long steps_left, between
    cdef public double tolerance
    cdef public bint has_just_probed, was_hidden, decision
    cdef public Tick decided_end

    cdef bint is_due(self, Span span) noexcept
    @cython.locals(worst=double, hidden=bint, due=bint)
    cdef bint _decide(self, Span span) noexcept
    cdef Tick length_in(self, Span span, double change) noexcept
