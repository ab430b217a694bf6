cimport cython

from ..participants.interface cimport Participant
from .actor cimport Actor, Link, TokenLink
from .bundle cimport Bundle
from .history cimport Signal, SmoothSignal, Tick, Token
from .prober cimport Prober
from .span cimport Span

cdef Tick NEVER, NEGLIGIBLE, SHORTEST
cdef int LATEST, POLYNOMIAL, MEAN, STAIRS, DISCARDED, EARLY, EVENT, STOPPED

@cython.final
cdef class Feed:
    cdef public Signal signal
    cdef public double gain, offset
    cdef public Py_ssize_t slot
    cdef public double first, middle, last, low, high
    cdef public bint frozen
    cdef public double[::1] values

    cdef inline void put(self, double value) noexcept
    cdef inline void put_within_bounds(self, double value) noexcept
    cdef inline bint follow(self) noexcept
    cdef void narrow(self, double begin, double end) noexcept
    cdef inline double at(self, double part) noexcept
    cdef inline double lower_stair(self, Span span) noexcept
    cdef inline double bow(self) noexcept

@cython.final
cdef class Member(Actor):
    cdef public Tick time, start, end, whole_until, saved_time
    cdef public int status, handover, single_handover
    cdef public list feeds, smooth_signals
    cdef public Prober prober
    cdef public bint saves, tried, ends_on_stair, may_cut, may_shorten, has_events, can_nudge
    cdef public bint at_rest, event_waiting, touched, had_inner_event
    cdef public Tick stop, reserve, inner_step
    cdef public double jolt
    cdef public Bundle outputs
    cdef public Span piece, brief

    @cython.locals(started=double)
    cpdef int step_timed(self, Span span, long long stands_for) except -1
    cdef int step(self, Span span) except -1
    cpdef int conclude(self, Span span, int status) except -1
    @cython.locals(moving=bint)
    cdef inline int _follow_signals(self) noexcept
    cdef int _step_in_pieces(self, Tick longest) except -1
    cdef int _follow_part(self, Tick until) noexcept
    cdef inline int _take(self, Span span, int handover) except -1
    cdef inline void take_inputs(self) noexcept
    cdef void _hand_over_polynomials(self, double per_second) noexcept
    @cython.locals(is_whole=bint)
    cdef inline int _climb_stairs(self, Span span) except -1
    @cython.locals(length=Tick, begin=Tick)
    cdef int _climb_with_probe(self, Span span) except -1
    cdef int _call_until(self, Tick until) except -1
    cdef inline int _call(self, Tick until, double time, double size) except -1
    cdef inline int _note_call(self, Tick until, int status) except -1
    cdef _note_time_reached(self, Tick until, int status)
    cdef int _fall_short(self, int status) except -1
    cdef bint _has_nearly_arrived(self) noexcept
    cdef _update_inside_step(self)
    cpdef restore(self)
    cdef inline int _deliver_eager_tokens(self) except -1
    cpdef collect(self, Tick end)
    cpdef acknowledge(self, Tick now)
    cdef bint _notice(self, list links, Tick now) except -1
    cpdef bint recompute(self, Tick now) except -1
    cdef _settle(self, Tick now)
