cimport cython

from .history cimport Signal, Tick

@cython.final
cdef class Bundle:
    cdef public list signals
    cdef public object alarm

    cdef int collect(self, Tick end) except -1
    cdef int keep(self, Tick end) except -1
    cdef _sound_alarm(self, Signal signal, Tick time)
    @cython.locals(jumped=bint)
    cdef bint accept(self) noexcept
