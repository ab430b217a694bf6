cimport cython

from .actor cimport Actor
from .bridge cimport Bridge
from .controller cimport StepController
from .bundle cimport Bundle
from .history cimport Signal, Tick
from .lineup cimport Lineup
from .member cimport Member
from .stability cimport Stability
from .trace cimport Lane

cdef Tick NEVER, SHORTEST
cdef int CHANGE, END, LIMIT, LOCATED, RESTART, DISCARDED, EARLY

@cython.final
cdef class Group:
    cdef public list stages, members, signals, predicted, weighed, unlocated, bridges
    cdef public list pacers, announcers, token_readers, lanes
    cdef public Bundle bundle
    cdef public Lineup lineup
    cdef public StepController controller
    cdef public Stability stability
    cdef public object referee
    cdef public Tick time, end, next_change, stopped_at, failed_before
    cdef public bint flexible, can_retry, unsettled, jolted
    cdef public Py_ssize_t reason, error_reason, landing_reason
    cdef public long long rejected, failures

    cdef int open(self, Tick pause, Tick stop) except -1
    cdef _restart(self)
    cdef inline Tick _landing(self, Tick pause) noexcept
    cdef Tick _landing_on_grid(self, Tick pause, Tick stop) noexcept
    cdef inline void _propose(self, Tick landing) noexcept
    cdef _propose_shorter(self)
    cpdef catch_up(self, Tick now)
    cdef _handle_events_alone(self)
    cdef int step(self) except -1
    cdef void _note_changes(self) noexcept
    cdef _go_back(self)
    @cython.locals(taken=bint)
    cdef inline bint _attempt(self) except -1
    cdef inline bint _take(self) except -1
    cdef bint _take_forgivingly(self) except -1
    cdef inline bint _judge(self) except -1
    cdef _put_up_with(self, Signal signal)
    cdef Signal _signal_with(self, double error)
    cdef bint _cut(self, Member member) except -1
    cdef _forgive(self, failure)
    cdef _restart_after_jump(self)
