/* The arithmetic of generated routines, defined once for machine code and for tapes.
 *
 * The generator reads this list: each NAME is that of a casadi operation.
 */
#ifndef WETEND_OPERATIONS_H
#define WETEND_OPERATIONS_H

#include <math.h>

#define WETEND_OPERATIONS(X) \
    X(ASSIGN, assign, a) \
    X(ADD, add, a + b) \
    X(SUB, subtract, a - b) \
    X(MUL, multiply, a * b) \
    X(DIV, divide, a / b) \
    X(NEG, negate, -a) \
    X(TWICE, twice, 2 * a) \
    X(SQ, square, a * a) \
    X(INV, invert, 1 / a) \
    X(SQRT, sqrt, sqrt(a)) \
    X(POW, power, pow(a, b)) \
    X(CONSTPOW, constant_power, pow(a, b)) \
    X(EXP, exp, exp(a)) \
    X(EXPM1, expm1, expm1(a)) \
    X(LOG, log, log(a)) \
    X(LOG1P, log1p, log1p(a)) \
    X(SIN, sin, sin(a)) \
    X(COS, cos, cos(a)) \
    X(TAN, tan, tan(a)) \
    X(ASIN, asin, asin(a)) \
    X(ACOS, acos, acos(a)) \
    X(ATAN, atan, atan(a)) \
    X(ATAN2, atan2, atan2(a, b)) \
    X(SINH, sinh, sinh(a)) \
    X(COSH, cosh, cosh(a)) \
    X(TANH, tanh, tanh(a)) \
    X(ASINH, asinh, asinh(a)) \
    X(ACOSH, acosh, acosh(a)) \
    X(ATANH, atanh, atanh(a)) \
    X(ERF, erf, erf(a)) \
    X(HYPOT, hypot, hypot(a, b)) \
    X(FLOOR, floor, floor(a)) \
    X(CEIL, ceil, ceil(a)) \
    X(FMOD, fmod, fmod(a, b)) \
    X(FABS, absolute, fabs(a)) \
    X(SIGN, sign, a > 0 ? 1 : a < 0 ? -1 : a) \
    X(COPYSIGN, copysign, copysign(a, b)) \
    X(FMIN, minimum, a < b || a != a ? a : b) \
    X(FMAX, maximum, a > b || a != a ? a : b) \
    X(LT, less, a < b) \
    X(LE, at_most, a <= b) \
    X(EQ, equal, a == b) \
    X(NE, unequal, a != b) \
    X(NOT, negation, a == 0) \
    X(AND, both, a != 0 && b != 0) \
    X(OR, either, a != 0 || b != 0) \
    X(IF_ELSE_ZERO, only_if, a != 0 ? b : 0)

#define WETEND_DEFINE_OPERATION(NAME, name, formula) \
    static inline double wetend_##name(double a, double b) { \
        (void)b; \
        return formula; \
    }
WETEND_OPERATIONS(WETEND_DEFINE_OPERATION)

#define WETEND_NAME_OPERATION(NAME, name, formula) OPERATION_##NAME,
typedef enum { OPERATION_NUMBER, OPERATION_LOAD, OPERATION_STORE, WETEND_OPERATIONS(WETEND_NAME_OPERATION) } Operation;

#endif
