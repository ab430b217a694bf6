cimport cython

from ..participants.interface cimport Participant
from .history cimport Signal, Tick, Token

cdef double SECONDS_BETWEEN_TIMINGS

cdef Tick NEGLIGIBLE, NEVER, ROUNDING
cdef int STOPPED

@cython.final
cdef class Timing:
    cdef public long long stride, left

    cdef plan(self, double seconds_per_call)

cdef class Link:
    cdef public Signal source, signal
    cdef public Py_ssize_t slot
    cdef public double gain, offset, seen_value
    cdef public bint feeds_through, frozen
    cdef public long long seen_jumps, seen_corners

@cython.final
cdef class TokenLink(Link):
    cdef public Token token
    cdef public object deliver

cdef class Actor:
    cdef public Participant participant
    cdef public long long calls
    cdef public list links, token_links, signals, tokens
    cdef public double ticks_per_second, announced, seconds, seconds_per_call
    cdef public Tick event_time, due, stopped_at
    cdef public Py_ssize_t reason
    cdef public object loop, alarm
    cdef public str name

    cpdef bint is_pending(self, Tick now) except -1
    cpdef bint respond(self, Tick now) except -1
    cpdef move_on(self, Tick now)
    cpdef deliver_tokens(self, Tick now)
    cpdef bint show_outputs(self, Tick now) except -1
    cdef update(self, Tick now, bint due, bint tick)
    cpdef read_announcement(self, Tick now)
    cdef Tick _meant_tick(self, double seconds) except *
    cdef Tick to_ticks(self, double seconds) except *
    cdef note_duration(self, double seconds, long long stands_for)

@cython.final
cdef class Sampler(Actor):
    cdef public Tick period, next_tick
    cdef public Timing timing

    cdef take_inputs(self, Tick now)
    cpdef schedule(self, Tick now)
