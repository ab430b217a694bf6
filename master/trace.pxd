cimport cython

from .history cimport Signal, Tick

@cython.final
cdef class Tap:
    cdef public Signal signal
    cdef public Py_ssize_t column
    cdef public double gain, offset
    cdef public object encode

@cython.final
cdef class Trace:
    cdef public Py_ssize_t width, opened, capacity
    cdef public Tick interval, next_row
    cdef public bint both_sides
    cdef public list lanes
    cdef public object allocate, table
    cdef double[:, ::1] cells
    cdef long long[:, ::1] codes

    cpdef int open_row(self, Tick time) except -1
    cdef int open_rows_before(self, Tick now) except -1
    cdef int open_row_at(self, Tick now, bint jumped, bint last) except -1
    cpdef int fill(self) except -1
    cdef bint is_half_full(self) noexcept

@cython.final
cdef class Lane:
    cdef public Trace trace
    cdef public list taps, token_taps
    cdef public Py_ssize_t filled
    cdef public Tick known_until

    cdef int fill(self) except -1
