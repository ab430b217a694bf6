from .interface cimport Participant


cdef class Front(Participant):
    cdef public object inner
    cdef object _start

    cpdef int step(self, double time, double size) except -1
    cpdef int update(self, double time, bint due, bint tick) except -1
    cpdef save(self)
    cpdef restore(self)
    cpdef hand_over(self)
    cpdef take_back(self)
