cimport cython

from .actor cimport Actor, Sampler
from .bridge cimport Bridge
from .group cimport Group
from .history cimport Tick
from .member cimport Member
from .tally cimport Tally
from .trace cimport Trace

cdef int MOST_PASSES

cdef Tick NEVER
cdef int CHANGE, END

@cython.final
cdef class Scheduler:
    cdef public list groups, waiting, agenda, samplers, traces
    cdef public Tally tally
    cdef public Tick now, stop, next_change, breather
    cdef public Py_ssize_t reason
    cdef public object apply_changes

    @cython.locals(until_check=int, checked=double, deadline=double, clock=double)
    cpdef advance(self, Tick pause, double seconds)
    cdef inline _step(self, Tick pause)
    @cython.locals(now=Tick)
    cdef inline Tick _next_instant(self, Tick pause) except *
    cdef Tick _catch_up(self, Tick now, Tick pause) except *
    cdef inline bint _is_eventful(self) noexcept
    cpdef bint settle(self) except -1
    cdef _respond(self, Actor actor)
    cdef _mark_those_at_rest(self)
    cdef bint _cross_bridges(self) except -1
