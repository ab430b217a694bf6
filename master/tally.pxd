cimport cython

from .history cimport Tick

@cython.final
cdef class Tally:
    cdef public list reasons
    cdef public long long[::1] counts
    cdef public long long[:, ::1] history
    cdef public long long accepted, in_bucket, stride
    cdef public Tick longest
    cdef public Py_ssize_t bucket

    cdef int count(self, Tick end, Tick size, Py_ssize_t reason) except -1
    @cython.locals(row=Py_ssize_t, column=Py_ssize_t, shorter=Py_ssize_t)
    cdef _halve(self)
