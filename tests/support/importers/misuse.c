/* An importer that calls an FMU at random: in any order, with any value references, and with null pointers.
 *
 * It is linked with the FMU under the sanitizers. Every array has exactly the stated length and lies on the heap, so
 * one element too many is caught. It prints, for each function, how often it was accepted and how often refused.
 * Arguments: the token, the number of value references, whether there is Model Exchange, the first and last seed.
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define CALL(function, ...) note(#function, function(__VA_ARGS__))
#define PICK(array) (array)[below(COUNT(array))]

enum { CALLS_PER_EPISODE = 120, ERROR_STATUS = 3 };

static const char *token;
static unsigned reference_count;
static uint64_t bits;
static void *fmu, *states[3];
static double now;
static size_t state_count, indicator_count;

static struct {
    const char *name;
    long accepted, refused;
} tally[100];

static unsigned below(size_t limit) {
    bits = bits * 6364136223846793005u + 1442695040888963407u;
    return (unsigned)((bits >> 33) % limit);
}

static int note(const char *name, int status) {
    size_t row = 0;
    while (tally[row].name && strcmp(tally[row].name, name) != 0) row++;
    tally[row].name = name;
    if (status < 0 || status > ERROR_STATUS) abort();
    ++*(status == ERROR_STATUS ? &tally[row].refused : &tally[row].accepted);
    return status;
}

static void *held[16];
static size_t held_count;

static void *bytes(size_t size) {
    return below(40) == 0 ? NULL : (held[held_count++] = calloc(size, 1));
}

static double number(void) {
    static const double odd[] = {NAN, INFINITY, -INFINITY, 0, -0.0, -1, 1e300, -1e300, 1e9};
    return below(12) == 0 ? PICK(odd) : (1 + below(300)) / 100.0;
}

/* A very long step is legal, and would only take very long. */
static double step_size(void) {
    static const double odd[] = {NAN, INFINITY, 0, -1, 1e-300};
    return below(12) == 0 ? PICK(odd) : (1 + below(60)) / 100.0;
}

static double *numbers(size_t count) {
    double *values = bytes(count * sizeof *values);
    for (size_t i = 0; values && i < count; i++) values[i] = number();
    return values;
}

static int *integers(size_t count) {
    static const int choices[] = {1, 1, 1, 1, 1, 2, 3, 0, -1, 4, INT32_MAX, INT32_MIN};
    int *values = bytes(count * sizeof *values);
    for (size_t i = 0; values && i < count; i++) values[i] = PICK(choices);
    return values;
}

static unsigned *references(size_t count) {
    const unsigned wrong[] = {reference_count, reference_count + 1, UINT32_MAX, 1u << 31};
    unsigned *values = bytes(count * sizeof *values);
    for (size_t i = 0; values && i < count; i++) values[i] = below(15) ? below(reference_count) : PICK(wrong);
    return values;
}

static size_t length(void) { return below(4) ? 1 : below(4); }

static size_t mostly(size_t right) { return below(8) ? right : below(6); }

static void *instance(void) { return below(100) ? fmu : NULL; }

/* Now and then it is a handle that the FMU never made. */
static void *state(void) { return below(20) ? PICK(states) : (void *)&bits; }

static void read_text(const char *category, const char *text) {
    if (strncmp(category, "logStatus", 9) != 0 || strlen(text) == 0) abort();
}

#if FMI == 2
#include "misuse_fmi2.h"
#else
#include "misuse_fmi3.h"
#endif

static void carry_state_as_bytes(void) {
    size_t size;
    void *chosen = state();
    if (SERIALIZED_SIZE(instance(), chosen, &size) != 0) return;
    size -= below(6) ? 0 : 1 + below(size);
    unsigned char *buffer = bytes(size);
    SERIALIZE(instance(), chosen, (void *)buffer, size);
    if (buffer && size && below(4) == 0) buffer[below(size)] ^= 1 << below(8);
    DESERIALIZE(instance(), (void *)buffer, size, &PICK(states));
}

/* The values that a legal run ends with. */
static void run_legally(double *shown) {
    if (start(0) != 0) abort();
    for (int i = 0; i < 4; i++)
        if (step(now, 0.3) != 0) abort();
    for (unsigned reference = 0; reference < reference_count; reference++) {
        void *saved = NULL;
        if (SAVE(fmu, &saved) != 0) abort();
        shown[reference] = real_or_zero(reference);
        if (RESTORE(fmu, saved) != 0 || FORGET(fmu, &saved) != 0) abort();
    }
}

static void run_episode(int is_model_exchange) {
    void *working = NULL;
    if (below(4)) start(is_model_exchange);
    for (int i = 0; i < CALLS_PER_EPISODE; i++) {
        /* An error ends the run, so most are undone in order to get further. */
        double before = now;
        if (SAVE(fmu, &working) != 0) abort();
        int status = below(15) ? call_at_random(is_model_exchange) : (carry_state_as_bytes(), ERROR_STATUS);
        if (status == ERROR_STATUS && below(30)) RESTORE(fmu, working), now = before;
        while (held_count) free(held[--held_count]);
    }
}

int main(int count, char **arguments) {
    if (count != 6) return 2;
    token = arguments[1];
    reference_count = (unsigned)atoi(arguments[2]);
    double *expected = calloc(2 * reference_count, sizeof *expected), *shown = expected + reference_count;
    if (instantiate("no such token", 0, 0) || instantiate(NULL, 0, 0)) abort();
    fmu = instantiate(token, 0, 0);
    run_legally(expected);
    FREE(fmu);
    for (int seed = atoi(arguments[4]); seed <= atoi(arguments[5]); seed++) {
        int is_model_exchange = atoi(arguments[3]) && seed % 2, is_plain = seed % 3 == 0 && !is_model_exchange;
        bits = (uint64_t)seed;
        now = 0;
        memset(states, 0, sizeof states);
        fmu = instantiate(token, is_model_exchange, !is_plain);
        if (!fmu) abort();
        run_episode(is_model_exchange);
        if (is_plain) {
            if (RESET(fmu) != 0) abort();
            run_legally(shown);
            if (memcmp(expected, shown, reference_count * sizeof *shown) != 0) {
                fprintf(stderr, "After seed %d, a reset instance is not like a new one.\n", seed);
                return 1;
            }
        }
        FREE(fmu);
    }
    free(expected);
    for (size_t row = 0; tally[row].name; row++)
        printf("%s %ld %ld\n", tally[row].name, tally[row].accepted, tally[row].refused);
    return 0;
}
