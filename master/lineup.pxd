cimport cython

from ..participants.team cimport Team
from .actor cimport Timing
from .bundle cimport Bundle
from .history cimport Tick
from .member cimport Feed, Member
from .span cimport Span

cdef int STOPPED

@cython.final
cdef class Stage:
    cdef public object crew
    cdef public Team team
    cdef public list feeds, members, loops
    cdef public bint has_extras, is_final
    cdef public Bundle outputs

@cython.final
cdef class Lineup:
    cdef public list stages, members
    cdef public Span span
    cdef public Timing timing
    cdef public bint saw_stop
    cdef public Member fell_short

    @cython.locals(done=bint)
    cdef bint step(self, Tick start, Tick end) except -1
    @cython.locals(seconds=double)
    cdef _plan_timing(self)
    cdef inline bint _step_in_turn(self, Stage stage) except -1
    cdef inline bint _step_as_team(self, Stage stage) except -1
    cdef bint _conclude(self, Stage stage) except -1
    cdef bint _is_unhindered(self, Stage stage) noexcept
    cdef bint _is_hindered_by(self, Member member) noexcept
    cdef _collect_in_full(self, Stage stage)
