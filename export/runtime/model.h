/* What a generated model gives to the runtime.
 *
 * Every value of a model is a double in one array, `v`, and is named by its slot there. The first slots are
 *
 *     states | implicit unknowns | time | inputs
 *
 * and these are also the columns of the Jacobians. A model with no equations leaves their fields zero.
 */
#ifndef WETEND_MODEL_H
#define WETEND_MODEL_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Computes `result` from `v`: as machine code or, if that would be slow to compile, from a tape. */
typedef struct {
    void (*code)(const double *restrict v, double *restrict result);
    const uint64_t *tape;
    const double *numbers;
    int tape_length;
} WetendRoutine;

/* A sparse matrix in compressed columns. */
typedef struct {
    WetendRoutine entries;
    const int *column_starts, *rows;
} WetendJacobian;

/* As many equations as unknowns. Those before `first_implicit` give rates; the others must come to zero. */
typedef struct {
    int size, first_implicit;
    int first_slot;
    const double *nominals;
    const double *bounds; /* the minimum and maximum of each unknown from `first_implicit` on; null if none has any */
    WetendRoutine residuals;
    WetendJacobian jacobian; /* its diagonal is always stored */
    const int *elimination_order;
    int group_count;         /* a group can be solved once those before it are */
    const int *group_starts; /* one more than there are groups */
    const char *const *equation_texts; /* from `first_implicit` on */
} WetendSystem;

/* The most that a switch does. */
typedef enum {
    WETEND_CHOOSES,
    WETEND_MARKS_CORNER, /* no equation reads it: it only ends a step there */
    WETEND_EDGES_RAMP,   /* one that stands for a step, and is hardly wider than an ordinary band */
    WETEND_SETS_DISCRETES,
    WETEND_RESTARTS_STATES
} WetendEffect;

/* A comparison that is held between events. */
typedef struct {
    const char *text;
    bool strict;
    WetendEffect effect;
} WetendSwitch;

typedef struct {
    const char *message;
    bool fatal;
} WetendCheck;

/* A plug flow or, where the position is time, a delay. Index 0 is end a, and 1 is end b. */
typedef struct {
    const char *name;
    int width;
    const double *nominals;
    int position_slot, length_slot;
    int forward_slot;     /* -1: it never reverses */
    int entering_rows[2]; /* in `signals` */
    int leaving_slots[2]; /* -1: unused */
    int slope_slots[2];   /* of what leaves, by position */
} WetendTransport;

typedef enum { WETEND_REAL, WETEND_INTEGER, WETEND_BOOLEAN } WetendType;
typedef enum { WETEND_COMPUTED, WETEND_FIXED, WETEND_TUNABLE, WETEND_INPUT } WetendAccess;

/* One scalar of the model description. Its index is its value reference. */
typedef struct {
    int slot;       /* where it is read */
    int start_slot; /* where it is set */
    int count;      /* the elements of the FMI 3 variable that begins here; 0 inside an array */
    int bounds;     /* index of its minimum in `bounds`, which its maximum follows */
    int name;       /* offset in `names` */
    unsigned char type, access;
} WetendScalar;

/* What the runtime offers to clocked blocks. */
typedef struct {
    void (*log)(void *context, int is_error, const char *text);
    /* After a block has written an input of the equations: brings their outputs up to date. 0 is success. */
    int (*refresh)(void *context);
    /* The same after it has written a tunable parameter. */
    int (*retune)(void *context);
    /* As `refresh`, but the `when` equations that are due fire too. */
    int (*fire)(void *context);
    void *context;
} WetendHost;

/* Clocked blocks, which keep all that they remember in `v`. Each may be null. 0 is success. */
typedef struct {
    /* Runs again whenever a value has been set during initialisation. */
    int (*initialize)(double *v, double time, const WetendHost *host);
    double (*next_event)(const double *v);
    /* Runs once `time` has reached `next_event`, which it must move on. */
    int (*update)(double *v, double time, const WetendHost *host);
    /* Runs before a value is read, if time or any value has changed. */
    int (*evaluate)(double *v, double time, const WetendHost *host);
    /* Runs on reaching an instant, while the outputs of the equations are still those from before its events. */
    void (*arrive)(double *v);
    /* `update` runs at every event, due or not, and no `when` fires before it says so. */
    bool leads_events;
} WetendBlocks;

typedef struct {
    /* Slots from `saved_count` on are results: rates and residuals, then outputs, then locals. */
    int slot_count, saved_count, output_slot, local_slot;
    int input_count; /* those that may vary within a step */
    const double *input_nominals;
    int register_count;

    int constant_slot, constant_count;
    WetendRoutine constants;

    WetendSystem running;
    const bool *is_position; /* for each state: it grows for ever, so its error is not judged by its size */
    WetendRoutine outputs, locals;
    WetendJacobian output_jacobian;

    WetendSystem initial;
    WetendRoutine initial_guess;
    /* states | implicit unknowns | switches | discretes | what fills each transport */
    WetendRoutine initial_values;
    /* For a steady start: states | implicit unknowns from which to run, and the guess that the running values give. */
    WetendRoutine relaxation_start, relaxed_guess;

    int switch_slot, switch_count, discrete_count; /* the discretes follow the switches */
    int timed_count;                               /* the last switches, which turn on at `event_times` */
    const WetendSwitch *switches;
    WetendRoutine event_times;
    WetendRoutine indicator_scales;
    WetendRoutine after_event; /* states | discretes */

    /* each switch's indicator | whether each check holds | what enters the transports */
    int signal_count;
    WetendRoutine signals;
    int check_count, transport_count;
    const WetendCheck *checks;
    const WetendTransport *transports;

    WetendBlocks blocks;
} WetendEquations;

/* What the importer sees. This part is generated with the model description. */
typedef struct {
    const WetendEquations *equations;
    const char *token;
    const char *layout_token; /* changes with where the saved values lie, but not with the code */
    bool model_exchange;
    int scalar_count;
    const WetendScalar *scalars;
    const double *bounds;
    const char *names;
    int start_count;
    const int *start_slots;
    const double *start_values;
    int next_event_slot;     /* -1: the time of the next event is not published */
    const int *state_scalars; /* the value reference of each state */
} WetendModel;

/* Built from its sources an FMU is one translation unit, so that several can be linked into one program. */
#ifdef WETEND_ONE_UNIT
#define WETEND_MODEL static const WetendModel wetend_model
WETEND_MODEL;
#else
#define WETEND_MODEL const WetendModel wetend_model
extern WETEND_MODEL;
#endif

#endif
