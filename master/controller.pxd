cimport cython

from .history cimport Tick

cdef double AIM, ABRUPT, ABRUPT_FROM_REST
cdef int MOST_VAIN_RETREATS
cdef Tick SHORTEST

cdef class StepController:
    cdef public Tick origin, period, next_point
    cdef public double size, reach, wary_size
    cdef public bint at_limit, found_jump, is_wary

    cdef Tick propose(self, Tick now, Tick landing) noexcept
    cdef bint judge(self, Tick now, Tick end, double error, int order, bint may_retry) noexcept
    cpdef void restart(self, Tick now, double jolt) noexcept
    cpdef bint shorten(self, Tick now, Tick end) noexcept

@cython.final
cdef class ErrorController(StepController):
    cdef public Tick shortest, longest, quantum, restarted, barrier, rejected_end
    cdef public double tolerance, blind_size, restart_size, restart_jolt, resolution, last_error
    cdef public long long steps_since_restart, vain_retreats

    cdef bint _retreats_are_vain(self, Tick now, Tick end) noexcept
    cdef bint _is_jump(self, double step, double error) noexcept
    cdef void _retreat(self, Tick now, Tick end, bint abrupt, double factor) noexcept
