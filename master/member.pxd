cimport cython

from ..participants.interface cimport Participant
from .actor cimport Actor, Link, TokenLink
from .history cimport Bundle, Signal, SmoothSignal, Tick, Token

cdef Tick NEVER, NEGLIGIBLE, SHORTEST
cdef int LATEST, POLYNOMIAL, MEAN, STAIRS, DISCARDED, EARLY, EVENT, STOPPED

cdef double _value(Link link, double at) noexcept
cdef double _mean(Link link, double start, double end) noexcept

@cython.final
cdef class Feed:
    cdef public Signal signal
    cdef public double gain, offset
    cdef public Py_ssize_t slot
    cdef public double[::1] values

    cdef inline void deliver(self) noexcept

@cython.final
cdef class Member(Actor):
    cdef public Tick time, start, end, one_call_before
    cdef public int status, handover
    cdef public bint saves, ends_on_stair, may_cut, may_shorten, tried, has_events, can_nudge
    cdef public bint at_rest, event_waiting, touched, had_inner_event
    cdef public Tick saved_time, stop, reserve, inner_step, stair_time
    cdef public double jolt
    cdef public list feeds, smooth_signals, rippling
    cdef public Bundle outputs

    cpdef int step(self, Tick start, Tick end) except -1
    cdef inline int _step(self, Tick start, Tick end, double time, double size) except -1
    @cython.locals(started=double)
    cdef int _advance_timed(self, Tick start, Tick end, double time, double size) except -1
    cdef inline int _advance(self, Tick start, Tick end, double time, double size) except -1
    cdef int _cross(self, Tick longest) except -1
    @cython.locals(moving=bint)
    cdef inline bint _fit_links(self) noexcept
    cdef inline double _part_done(self) noexcept
    cdef inline void take_inputs(self) noexcept
    cdef void _hand_over(self, Tick until) noexcept
    cdef inline int _climb_stairs(self, Tick until) except -1
    cdef inline int _call(self, Tick until) except -1
    cdef int _call_to_stop(self, double time, double size) except -1
    cdef inline int _call_for(self, Tick until, double time, double size) except -1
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

@cython.final
cdef class Stage:
    cdef public object crew
    cdef public list feeds, members, loops
    cdef public bint has_extras
    cdef public Bundle outputs

@cython.final
cdef class Lineup:
    cdef public list stages
    cdef public double ticks_per_second
    cdef public bint saw_stop
    cdef public Member fell_short

    @cython.locals(status=int)
    cdef bint step(self, Tick start, Tick end) except -1
    cdef bint _is_hindered_by(self, Member member) noexcept
    cdef bint _step_side_by_side(self, Stage stage, Tick start, Tick end) except -1
    cdef _collect_in_full(self, Stage stage, Tick start, Tick end)
