/* An instance of the model, and the functions that the files of the runtime share.
 *
 * A function that returns `bool` returns false on failure, having logged the cause unless it says otherwise.
 */
#ifndef WETEND_INSTANCE_H
#define WETEND_INSTANCE_H

#include <float.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "model.h"

#ifdef __GNUC__
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define PRINTF_LIKE(position) __attribute__((format(printf, position, position + 1)))
#else
#define ALWAYS_INLINE inline
#define PRINTF_LIKE(position)
#endif

#define DEFAULT_TOLERANCE 1e-7
#define TIGHTEST_TOLERANCE 1e-13
#define LOOSEST_TOLERANCE 1e-2
#define MOST_ALLOCATIONS 128
#define MESSAGE_SIZE 2048
#define SAMPLE_COUNT 5 /* the points in a step through which a quartic is fitted */
#define INPUT_TERMS SAMPLE_COUNT

/* The Lobatto points, as fractions of a step. */
static const double sample_fractions[SAMPLE_COUNT] = {0, 0.17267316464601143, 0.5, 0.8273268353539886, 1};

typedef enum {
    INSTANTIATED = 1,
    INITIALIZING = 2,
    STEPPING = 4,
    AT_EVENT = 8,
    CONTINUOUS_TIME = 16,
    INTERMEDIATE = 32,
    TERMINATED = 64,
    FAILED = 128
} Mode;

/* Results in `v` that are up to date. */
enum { FRESH_RATES = 1, FRESH_OUTPUTS = 2, FRESH_LOCALS = 4, FRESH_BLOCKS = 8, FRESH_SENSITIVITY = 16 };

/* Work that earlier calls have left to do. */
enum { NEEDS_CONSTANTS = 1, NEEDS_START = 2, NEEDS_SOLVING = 4, NEEDS_SWITCHES = 8, NEEDS_EVENT = 16 };

/* All that is needed to go on, but for the histories. It holds no pointers, so a snapshot is a copy.
 * Checkpoints store it: see snapshot.c before changing it. */
typedef struct {
    int mode, needs;
    int chatter_count;
    int inputs_move;    /* some input has a slope */
    int slopes_expired; /* they were given for a step that is over */
    int failed_rescues, rescue_wait;
    int padding; /* so that every byte of a snapshot is defined */
    double tolerance, stop_time;
    double step_size;    /* the integrator's next; 0 before its first */
    double transient_step; /* the size that suited the start of the latest fast transient */
    double input_origin; /* the time about which the inputs' polynomials are written */
    double event_time;   /* of the latest event */
    double next_event;
    double last_span; /* the length of the latest communication step */
    double data[]; /* input polynomials | switches' bands | their crowding | checks that have warned | v */
} State;

/* What a pipe or delay holds: a queue of pieces, oldest first. See history.c. */
typedef struct {
    int count;
    int reversed;
    double next_jump; /* the label of the oldest jump, or infinity */
} HistoryHead;

typedef struct {
    HistoryHead head;
    int width, first, capacity;
    double *pieces;
} History;

typedef struct {
    int *starts, *rows;
    double *values;
    int capacity;
} Columns;

/* The LU factors of a matrix with the pattern of one system's Jacobian. */
typedef struct {
    const WetendSystem *system;
    Columns lower, upper;
    double *inverse_pivots, *row_scales, *work;
    int *pivot_rows, *row_steps, *reach, *stack, *cursors, *marks;
    bool has_pattern;
} Factors;

typedef struct {
    const WetendSystem *system;
    Factors factors;
    bool is_factored; /* for all implicit unknowns, near their present values */
    double *jacobian, *matrix, *residuals, *correction, *next_correction, *origin, *guess, *offsets;
} Newton;

/* One attempt of the integrator. */
typedef struct {
    double time, size, end;
    double *start, *finish, *rates, *drift, *stages, *dense, *jacobian, *matrix;
    bool has_dense;
    int worst_state;
    Factors factors;
} Step;

typedef struct Snapshot Snapshot;
typedef struct Instance Instance;

/* The importer's part in a step. Only FMI 3 has one. */
typedef struct {
    bool stop_at_events;
    /* Has the importer set the inputs for this time. */
    void (*ask_inputs)(Instance *instance, double time);
    /* Shows the importer an accepted step, and returns the time at which it wants the step to end. */
    double (*show_step)(Instance *instance);
} Importer;

struct Instance {
    const WetendEquations *equations;
    State *state;
    size_t state_size;
    double *v, *time, *inputs, *input_terms, *bands, *crowding, *warned;
    History *histories;
    int fresh;

    Step step;
    Newton running, initial;
    double *registers, *scratch, *signals, *samples[SAMPLE_COUNT], *input_samples;
    double *output_jacobian, *direction;

    Importer importer;
    WetendHost host;
    bool is_model_exchange, logs_errors, logs_warnings, out_of_memory;
    bool has_warned; /* during the present call */
    char *name;
    void (*log)(Instance *instance, bool is_error, const char *text);
    Snapshot *snapshots;
    void *allocations[MOST_ALLOCATIONS];
    int allocation_count;
};

/* instance.c */
static bool fail(Instance *instance, const char *format, ...) PRINTF_LIKE(2);
static void warn(Instance *instance, const char *format, ...) PRINTF_LIKE(2);
static double *allocate_doubles(Instance *instance, size_t count);
static int *allocate_ints(Instance *instance, size_t count);

static ALWAYS_INLINE double larger(double a, double b) { return a > b ? a : b; }
static ALWAYS_INLINE double smaller(double a, double b) { return a < b ? a : b; }

/* Unlike `larger`, this keeps a NaN, so that it cannot pass for a small error. */
static ALWAYS_INLINE double worse(double a, double b) { return a > b || a != a ? a : b; }

static ALWAYS_INLINE void copy(double *restrict to, const double *restrict from, int count) {
    memcpy(to, from, (size_t)count * sizeof *to);
}

static ALWAYS_INLINE void clear(double *values, int count) { memset(values, 0, (size_t)count * sizeof *values); }

#endif
