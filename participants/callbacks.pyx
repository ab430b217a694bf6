"""The functions that FMUs and CVODE call back, in C.

They are far quicker than callbacks into Python, and Ctrl-C cannot get lost in them.
"""

from cpython.exc cimport PyErr_SetInterrupt
from libc.math cimport isfinite

cdef extern from *:
    """
    #include <stdarg.h>
    #include <stdio.h>

    static void (*wetend_deliver)(void *, const char *, int, const char *, const char *);

    static void wetend_log_formatted(void *environment, const char *name, int status, const char *category,
                                     const char *format, ...) {
        char message[8192];
        va_list arguments;
        va_start(arguments, format);
        if (vsnprintf(message, sizeof message, format ? format : "", arguments) < 0)
            snprintf(message, sizeof message, "%s", format);
        va_end(arguments);
        wetend_deliver(environment, name, status, category, message);
    }
    """
    void (*wetend_deliver)(void *, const char *, int, const char *, const char *) noexcept nogil
    void wetend_log_formatted(void *, const char *, int, const char *, const char *, ...) nogil

ctypedef int (*SetValues)(void *, const unsigned int *, size_t, const double *) noexcept nogil
ctypedef int (*SetCountedValues)(void *, const unsigned int *, size_t, const double *, size_t) noexcept nogil
ctypedef int (*SetTime)(void *, double) noexcept nogil
ctypedef int (*MoveVector)(void *, double *, size_t) noexcept nogil
ctypedef double *(*VectorData)(void *) noexcept nogil

cdef enum:
    WARNING = 1
    DISCARD = 2
    RETRY = 1
    GIVE_UP = -1

cdef enum:
    INPUTS = -1
    TIME = 0
    STATES = 1
    DERIVATIVES = 2
    INDICATORS = 3

# As `Curve` in fmi/instance.py.
cdef struct Curve:
    double origin
    int status, fmi
    size_t count, size
    void *instance
    void *setter
    unsigned int *references
    Py_ssize_t *slots
    double *values
    double *inputs
    double *slopes
    double *curvatures

# As `_Equations` in drivers/cvode.py.
cdef struct Equations:
    Curve *curve
    VectorData vector_data
    void *functions[4]
    size_t states, indicators
    double below_zero
    int status, failed

cdef object receiver


def logger_address(deliver, variadic):
    global receiver, wetend_deliver
    receiver = deliver
    wetend_deliver = deliver_message
    return <size_t>&wetend_log_formatted if variadic else <size_t>&log_plain


def intermediate_update_address():
    return <size_t>&intermediate_update


def solver_addresses():
    return <size_t>&derivatives, <size_t>&indicators


cdef object text_of(const char *text):
    return None if text == NULL else <bytes>text


cdef void deliver_message(
    void *environment, const char *name, int status, const char *category, const char *message
) noexcept nogil:
    with gil:
        try:
            receiver(<size_t>environment, text_of(name), status, text_of(category), text_of(message))
        except KeyboardInterrupt:
            PyErr_SetInterrupt()  # it cannot pass through the FMU, so it is raised again after the call


cdef void log_plain(void *environment, int status, const char *category, const char *message) noexcept nogil:
    deliver_message(environment, NULL, status, category, message)


cdef int apply_curve(Curve *curve, double time) noexcept nogil:
    cdef double elapsed = time - curve.origin
    cdef size_t index
    cdef Py_ssize_t slot
    if curve.count == 0:
        return 0
    for index in range(curve.size):
        slot = curve.slots[index]
        curve.values[index] = curve.inputs[slot] + elapsed * (
            curve.slopes[slot] + 0.5 * elapsed * curve.curvatures[slot]
        )
    if curve.fmi == 3:
        return (<SetCountedValues>curve.setter)(
            curve.instance, curve.references, curve.count, curve.values, curve.size
        )
    return (<SetValues>curve.setter)(curve.instance, curve.references, curve.count, curve.values)


cdef void intermediate_update(
    Curve *curve,
    double time,
    unsigned char set_requested,
    unsigned char get_allowed,
    unsigned char step_finished,
    unsigned char can_return_early,
    unsigned char *return_early,
    double *return_time,
) noexcept nogil:
    if return_early != NULL:
        return_early[0] = False
    if set_requested:
        curve.status = max(curve.status, apply_curve(curve, time))


cdef int verdict(Equations *equations, int call, int status) noexcept nogil:
    if 0 <= status <= WARNING:
        return 0
    if status == DISCARD and call >= STATES:
        return RETRY
    equations.status, equations.failed = status, call
    return GIVE_UP


cdef int evaluate(
    Equations *equations, int call, double time, void *states, double *result, size_t count
) noexcept nogil:
    cdef void *instance = equations.curve.instance
    cdef void **functions = equations.functions
    cdef int outcome = verdict(equations, TIME, (<SetTime>functions[<int>TIME])(instance, time))
    if outcome == 0:
        outcome = verdict(equations, INPUTS, apply_curve(equations.curve, time))
    if outcome == 0 and equations.states:
        outcome = verdict(
            equations,
            STATES,
            (<MoveVector>functions[<int>STATES])(instance, equations.vector_data(states), equations.states),
        )
    if outcome == 0 and count:
        outcome = verdict(equations, call, (<MoveVector>functions[call])(instance, result, count))
    return outcome


cdef int derivatives(double time, void *states, void *vector, Equations *equations) noexcept nogil:
    cdef double *result = equations.vector_data(vector)
    cdef size_t index
    result[0] = 0.0
    cdef int outcome = evaluate(equations, DERIVATIVES, time, states, result, equations.states)
    for index in range(equations.states):
        if outcome == 0 and not isfinite(result[index]):
            return RETRY
    return outcome


cdef int indicators(double time, void *states, double *result, Equations *equations) noexcept nogil:
    cdef int outcome = evaluate(equations, INDICATORS, time, states, result, equations.indicators)
    cdef size_t index
    for index in range(equations.indicators):
        if result[index] == 0:
            result[index] = equations.below_zero
    return outcome
