cimport cython

from .actor cimport Actor
from .bridge cimport Bridge
from .controller cimport StepController
from .history cimport Signal, Tick
from .member cimport Member
from .trace cimport Lane

cdef Tick NEVER
cdef int CHANGE, END, LIMIT, LOCATED, RESTART, DISCARDED, EARLY, STOPPED

@cython.final
cdef class Stage:
    cdef public list members, loops
    cdef public object crew
    cdef public bint saw_stop

    cdef inline Member step(self, Tick start, Tick end)

@cython.final
cdef class Group:
    cdef public list stages, members, signals, predicted, weighed, bridges, pacers, announcers, token_readers, lanes
    cdef public StepController controller
    cdef public object referee
    cdef public Tick time, end, next_change, stopped_at, failed_before
    cdef public bint flexible, can_retry, unsettled, jolted, saw_stop
    cdef public Py_ssize_t reason, error_reason, landing_reason
    cdef public long long rejected, failures

    cpdef open(self, Tick pause, Tick stop)
    cdef _restart(self)
    cdef Tick _landing(self, Tick pause) except *
    cdef _propose(self, Tick landing)
    cdef _propose_shorter(self)
    cpdef catch_up(self, Tick now)
    cdef _handle_events_alone(self)
    cpdef step(self)
    cdef _go_back(self)
    cdef bint _attempt(self) except -1
    cdef bint _judge(self) except -1
    cdef bint _cut(self, Member member) except -1
    cdef _forgive(self, failure)
    cdef _restart_after_jump(self)
