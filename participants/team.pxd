cimport cython

from .interface cimport Participant

cdef class Team:
    cdef public list participants, statuses

    @cython.locals(done=bint, number=Py_ssize_t, status=int)
    cdef bint step(self, double time, double size) except -1
