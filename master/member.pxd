cimport cython

from ..participants.interface cimport Participant
from .actor cimport Actor, Link, TokenLink
from .history cimport Signal, SmoothSignal, Tick, Token

cdef Tick NEVER, NEGLIGIBLE
cdef int LATEST, POLYNOMIAL, MEAN, STAIRS, DISCARDED, EARLY, EVENT, STOPPED

@cython.final
cdef class Member(Actor):
    cdef public Tick time, saved_time, start, end, stop, reserve, inner_step, stair_time
    cdef public int handover, status
    cdef public bint ends_on_stair, saves, may_cut, may_shorten, tried, has_events, can_nudge
    cdef public bint at_rest, event_waiting, touched, had_inner_event
    cdef public double jolt
    cdef public list smooth_signals, rippling

    cpdef int step(self, Tick start, Tick end) except -1
    cdef inline int _cross(self, Tick longest) except -1
    cpdef void take_inputs(self)
    cdef void _hand_over(self, Tick until)
    cdef int _climb_stairs(self, Tick until) except -1
    cdef inline int _call(self, Tick until) except -1
    cdef int _fall_short(self, int status) except -1
    cdef _update_inside_step(self)
    cpdef restore(self)
    cdef _deliver_eager_tokens(self)
    cpdef collect(self, Tick end)
    cpdef acknowledge(self, Tick now)
    cdef bint _notice(self, list links, Tick now) except -1
    cpdef bint recompute(self, Tick now) except -1
    cdef _settle(self, Tick now)
