/* Python's arithmetic, where it differs from C's. It follows model.h. */
#ifndef WT_SUPPORT_H
#define WT_SUPPORT_H

#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

typedef long long wt_int;

#define WT_LARGEST_EXACT 9007199254740992.0

/* Returns is_error, so that a failing function can return the call. */
static inline int wt_say(const WetendHost *host, int is_error, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    host->log(host->context, is_error, text);
    return is_error;
}

/* Python's integers have no limit. These return 1 where the result leaves C's. */
static inline int wt_add(wt_int a, wt_int b, wt_int *result)
{
    if (b > 0 ? a > LLONG_MAX - b : a < LLONG_MIN - b) return 1;
    *result = a + b;
    return 0;
}

static inline int wt_subtract(wt_int a, wt_int b, wt_int *result)
{
    if (b < 0 ? a > LLONG_MAX + b : a < LLONG_MIN + b) return 1;
    *result = a - b;
    return 0;
}

static inline int wt_multiply(wt_int a, wt_int b, wt_int *result)
{
    if (a > 0 && (b > 0 ? a > LLONG_MAX / b : b < LLONG_MIN / a)) return 1;
    if (a < 0 && (b > 0 ? a < LLONG_MIN / b : b < LLONG_MAX / a)) return 1;
    *result = a * b;
    return 0;
}

static inline int wt_power(wt_int base, wt_int exponent, wt_int *result)
{
    wt_int product = 1;
    for (; exponent > 0; exponent /= 2) {
        if (exponent % 2 && wt_multiply(product, base, &product)) return 1;
        if (exponent > 1 && wt_multiply(base, base, &base)) return 1;
    }
    *result = product;
    return 0;
}

static inline int wt_shift_left(wt_int a, wt_int count, wt_int *result)
{
    if (count > 62) {
        *result = 0;
        return a != 0;
    }
    return wt_multiply(a, 1LL << count, result);
}

static inline wt_int wt_shift_right(wt_int a, wt_int count)
{
    if (count > 63) count = 63;
    return a < 0 ? ~(~a >> count) : a >> count;
}

static inline int wt_is_inexact(wt_int a) { return a > (1LL << 53) || a < -(1LL << 53); }

/* Python rounds a quotient down, so a remainder has the sign of the divisor. */
static inline wt_int wt_quotient(wt_int a, wt_int b) { return a / b - (a % b != 0 && (a < 0) != (b < 0)); }

static inline wt_int wt_remainder(wt_int a, wt_int b)
{
    wt_int rest = b == -1 ? 0 : a % b;
    return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

static inline double wt_modulo(double a, double b)
{
    double rest = fmod(a, b);
    if (rest == 0) return copysign(0.0, b);
    return (rest < 0) != (b < 0) ? rest + b : rest;
}

/* It goes by the exact remainder: 1.0 // 0.1 is 9, while floor(1.0 / 0.1) is 10. */
static inline double wt_floor_divide(double a, double b)
{
    double rest, quotient, below;
    if (b == 0) return a / b;
    rest = fmod(a, b);
    quotient = (a - rest) / b;
    if (rest != 0 && (rest < 0) != (b < 0)) quotient -= 1.0;
    if (quotient == 0) return copysign(0.0, a / b);
    below = floor(quotient);
    return quotient - below > 0.5 ? below + 1.0 : below;
}

/* A tie goes to the even neighbour, whatever rounding mode the importer has set. */
static inline double wt_round(double x)
{
    double below = floor(x), rest = x - below;
    int up = rest > 0.5 || (rest == 0.5 && fmod(below, 2.0) != 0);
    return copysign(up ? below + 1.0 : below, x);
}

/* round(x, n), with scale = 10**n. Python rounds the exact product, of which `scaled` lacks `lost`. */
static inline double wt_round_to(double x, double scale)
{
    double scaled = x * scale, lost = fma(x, scale, -scaled), rounded = wt_round(scaled);
    if (!(fabs(scaled) < WT_LARGEST_EXACT)) return x;
    if (fabs(scaled - rounded) == 0.5 && lost != 0) rounded = scaled + copysign(0.5, lost);
    return copysign(rounded, x) / scale;
}

/* round(x, -n), with unit = 10**n. The remainder is exact, and takes a tie to the even multiple. */
static inline double wt_round_to_multiple(double x, double unit)
{
    return isfinite(x) ? copysign(x - remainder(x, unit), x) : x;
}

static inline double wt_ldexp(double x, wt_int exponent)
{
    return ldexp(x, exponent > INT_MAX ? INT_MAX : exponent < INT_MIN ? INT_MIN : (int)exponent);
}

static inline wt_int wt_exponent(double x)
{
    int exponent = 0;
    if (isfinite(x)) frexp(x, &exponent);
    return exponent;
}

/* Python's math module raises an exception rather than make a new NaN or infinity. */
static inline int wt_is_math_error(double result, double a, double b)
{
    if (isnan(result)) return !isnan(a) && !isnan(b);
    return isinf(result) && isfinite(a) && isfinite(b);
}

/* An index from 0, or a negative number if it is out of range. */
static inline wt_int wt_index(wt_int index, wt_int size) { return index < 0 ? index + size : index < size ? index : -1; }

/* The bound of a slice, which is never out of range. */
static inline wt_int wt_bound(wt_int bound, wt_int size)
{
    if (bound < 0) return bound < -size ? 0 : bound + size;
    return bound < size ? bound : size;
}

static inline wt_int wt_bound_backwards(wt_int bound, wt_int size)
{
    if (bound < 0) return bound < -size ? -1 : bound + size;
    return bound < size ? bound : size - 1;
}

static inline wt_int wt_range_length(wt_int distance, wt_int step)
{
    if (step > 0) return distance > 0 ? (distance - 1) / step + 1 : 0;
    return distance < 0 ? (distance + 1) / step + 1 : 0;
}

/* The first of count + 1 buffers that none of the `held` pointers is in. */
static inline double *wt_spare(double *buffer, size_t size, int count, double *const *held)
{
    for (;; buffer += size) {
        int taken = 0;
        for (int i = 0; i < count; i++) taken |= (size_t)held[i] - (size_t)buffer < size * sizeof *buffer;
        if (!taken) return buffer;
    }
}

/* Ticks are counted in the decimal unit that makes them whole, so that the third of 0.1 s is 0.3 s exactly. */
typedef struct {
    double first, period, per_second, count;
} wt_clock;

static inline int wt_is_whole(double x) { return fabs(x - wt_round(x)) <= 5e-16 * fabs(x); }

static inline wt_clock wt_start_clock(double start, double offset, double period)
{
    for (double unit = 1; unit <= 1e9; unit *= 10) {
        if (wt_is_whole(start * unit) && wt_is_whole(offset * unit) && wt_is_whole(period * unit))
            return (wt_clock){wt_round(start * unit) + wt_round(offset * unit), wt_round(period * unit), unit, 0};
    }
    return (wt_clock){start + offset, period, 1, 0};
}

static inline double wt_next_tick(const wt_clock *clock)
{
    return (clock->first + clock->count * clock->period) / clock->per_second;
}

/* Times that differ by rounding alone are one instant. */
static inline int wt_is_due(double event, double time) { return event <= time + 1e-13 * fabs(time); }

/* SplitMix64, as in NoiseStream. Its 64 bits are kept as two halves, each of which a double holds exactly. */
static inline void wt_set_stream(double *halves, unsigned long long bits)
{
    halves[0] = (double)(wt_int)(bits >> 32);
    halves[1] = (double)(wt_int)(bits & 0xFFFFFFFFu);
}

static inline double wt_uniform(double *halves)
{
    unsigned long long bits = (unsigned long long)(wt_int)halves[0] << 32 | (unsigned long long)(wt_int)halves[1];
    bits += 0x9E3779B97F4A7C15u;
    wt_set_stream(halves, bits);
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9u;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBu;
    return (double)(wt_int)((bits ^ (bits >> 31)) >> 11) / WT_LARGEST_EXACT;
}

#endif
