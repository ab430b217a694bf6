# The C types of direct.pyx: FMI's functions, and the records that it shares with the drivers.

from libc.stdint cimport int64_t

cdef extern from *:
    """
    #ifdef __GNUC__
    #define PREFETCH(address) __builtin_prefetch(address)
    #else
    #define PREFETCH(address)
    #endif
    """
    void prefetch "PREFETCH" (void *) noexcept nogil
    bint rarely "unlikely" (bint) noexcept nogil

ctypedef int (*Move)(void *, const unsigned int *, size_t, void *) noexcept nogil
ctypedef int (*MoveCounted)(void *, const unsigned int *, size_t, void *, size_t) noexcept nogil
ctypedef int (*Derive)(void *, const unsigned int *, size_t, const int *, double *) noexcept nogil
ctypedef int (*DeriveCounted)(
    void *, const unsigned int *, size_t, const int *, double *, size_t
) noexcept nogil
ctypedef int (*Step)(void *, double, double, int) noexcept nogil
ctypedef int (*Step3)(
    void *, double, double, unsigned char, unsigned char *, unsigned char *, unsigned char *, double *
) noexcept nogil
ctypedef int (*GetState)(void *, void **) noexcept nogil
ctypedef int (*SetState)(void *, void *) noexcept nogil

# As in isolation/trail.py, drivers/driver.py and fmi/fmi3.py.
cdef struct Mark:
    int64_t call, count
    double time

cdef struct Promise:
    int now, later, after_save

cdef struct StepFlags:
    double reached
    unsigned char event, stop, early

cdef struct Batch:  # one call that moves values
    void *function
    int64_t call
    unsigned int *references
    size_t count
    void *values
    unsigned int few_references[2]  # where `references` points if they fit, to spare a look elsewhere
    size_t size
    Py_ssize_t *slots  # where the values lie in the participant's buffer; NULL if `values` points into it
    int *orders
    size_t width  # of one value, in bytes
    void *before  # the values of the last step
