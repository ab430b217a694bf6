/* x' = u for FMI 3 co-simulation. It refuses calls in an illegal order.

   A step takes u from the intermediate update at three times, and so is exact for a quadratic.
   In event mode, x drops to 0 on reaching `level`: the step returns early and the clock `wrapped` ticks.
   With the fault "clocks": at each tick of `sample`, `sampled` takes x plus `bias`. A tick of `trigger` starts
   the countdown `alarm`. `growing` ticks after 0.1 s, then 0.2 s later, and so on. */
#include <stdbool.h>
#include <stdint.h>

#include "faults.h"

#define API(name) EXPORT int fmi3##name

typedef void (*Logger)(void *, int, const char *, const char *);
typedef void (*Update)(void *, double, bool, bool, bool, bool, bool *, double *);
typedef uint32_t Reference;

enum { TIME, U, X, LEVEL, SAMPLED, BIAS, OFFSET, Y, SINGLE_IN, SINGLE_OUT, RESOURCE, SAMPLE, TRIGGER, ALARM, WRAPPED, GROWING, END };
enum { MADE = 1, INITIALIZING = 2, STEPPING = 4, EVENT = 8, UPDATING = 16, BROKEN = 32 };
enum { NOT_YET_KNOWN, UNCHANGED, CHANGED };

typedef struct {
    double value[END];
    bool active[END], changed[END];
    int mode, unread, growth;
} State;

typedef struct {
    State state;
    Fault fault;
    Logger log;
    Update update;
    void *environment;
    bool events, early_return, logging;
} Ramp;

static int refuse(Ramp *ramp, const char *what) {
    if (ramp->logging) ramp->log(ramp->environment, ERROR, "", what);
    ramp->state.mode = BROKEN;
    return ERROR;
}

#define ENTER(call, modes)                                              \
    State *state = &ramp->state;                                        \
    double *value = state->value;                                       \
    if (!(state->mode & (modes))) return refuse(ramp, call " is illegal now"); \
    if (strikes(&ramp->fault, call, value[TIME]) && misbehave(&ramp->fault) == ERROR) \
    return refuse(ramp, "100% of #2# is lost")

static bool is_reachable(const State *state, Reference reference) {
    return (reference != SAMPLED && reference != BIAS) || state->mode <= INITIALIZING || state->active[SAMPLE];
}

EXPORT Ramp *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resources, bool visible,
                                         bool logging, bool events, bool early_return, const Reference *required,
                                         size_t count, void *environment, Logger log, Update update) {
    Fault fault = read_fault(token);
    if (!events && (has(&fault, "insistent") || has(&fault, "clocks"))) return NULL;
    Ramp *ramp = calloc(1, sizeof *ramp);
    *ramp = (Ramp){.fault = fault, .log = log, .update = count ? update : NULL, .environment = environment,
                   .events = events, .early_return = early_return, .logging = logging};
    ramp->state = (State){.value = {[U] = 1, [LEVEL] = 1e9}, .changed = {[GROWING] = true}, .mode = MADE, .growth = 1};
    ramp->state.value[RESOURCE] = resources ? first_byte(resources, "y.txt") : -2;
    return ramp;
}

API(GetFloat64)(Ramp *ramp, const Reference *references, size_t count, double *values, size_t size) {
    ENTER("GetFloat64", -1);
    if (state->unread) return refuse(ramp, "a get after a set");
    if (state->active[SAMPLE]) value[SAMPLED] = value[X] + value[BIAS];
    value[Y] = value[X] + value[OFFSET];
    for (size_t i = 0; i < count; i++) {
        if (!is_reachable(state, references[i])) return refuse(ramp, "a get between ticks");
        values[i] = value[references[i]];
    }
    return count == size ? OK : refuse(ramp, "a wrong count");
}

API(SetFloat64)(Ramp *ramp, const Reference *references, size_t count, const double *values, size_t size) {
    ENTER("SetFloat64", ~BROKEN);
    for (size_t i = 0; i < count; i++) {
        bool moving = state->mode == UPDATING || (state->mode == STEPPING && ramp->events);
        if (references[i] != U && moving) return refuse(ramp, "a discrete change outside an event");
        if (!is_reachable(state, references[i])) return refuse(ramp, "a set between ticks");
        value[references[i]] = values[i];
    }
    state->unread = state->mode == STEPPING;
    return count == size ? OK : refuse(ramp, "a wrong count");
}

API(GetFloat32)(Ramp *ramp, const Reference *references, size_t count, float *values, size_t size) {
    return *values = 2 * (float)ramp->state.value[SINGLE_IN], OK;
}

API(SetFloat32)(Ramp *ramp, const Reference *references, size_t count, const float *values, size_t size) {
    return ramp->state.value[SINGLE_IN] = *values, OK;
}

API(GetInt32)(Ramp *ramp, const Reference *references, size_t count, int32_t *values, size_t size) {
    return *values = (int32_t)ramp->state.value[RESOURCE], OK;
}

static double input_at(Ramp *ramp, double time) {
    bool early = false;
    double early_time;
    ramp->state.mode = UPDATING;
    if (ramp->update) ramp->update(ramp->environment, time, true, false, false, false, &early, &early_time);
    ramp->state.mode = STEPPING;
    return ramp->state.value[U];
}

API(DoStep)(Ramp *ramp, double time, double size, bool may_forget, bool *event, bool *stop, bool *early, double *reached) {
    ENTER("DoStep", STEPPING);
    if (fabs(time - value[TIME]) > 1e-9 || size <= 0) return refuse(ramp, "a jump in time");
    if (has(&ramp->fault, "discard") && size > ramp->fault.from) return DISCARD;
    *event = *early = false;
    if (has(&ramp->fault, "short") && ramp->early_return && size > ramp->fault.from) size = ramp->fault.from, *early = true;
    if ((*stop = has(&ramp->fault, "stop") && time + size > ramp->fault.from)) size = ramp->fault.from - time;
    double first = input_at(ramp, time), middle = input_at(ramp, time + size / 2), last = input_at(ramp, time + size);
    double gain = size * (first + 4 * middle + last) / 6;
    if (ramp->events && value[X] + gain >= value[LEVEL]) {
        size *= (value[LEVEL] - value[X]) / gain;
        value[X] = value[LEVEL];
        *event = *early = state->active[WRAPPED] = true;
    } else {
        value[X] += gain;
    }
    *reached = value[TIME] = time + size;
    state->unread = 0;
    return OK;
}

API(UpdateDiscreteStates)(Ramp *ramp, bool *again, bool *stop, bool *nominals, bool *changed, bool *has_next, double *next) {
    ENTER("UpdateDiscreteStates", EVENT);
    if (value[X] >= value[LEVEL]) value[X] = 0;
    memset(state->active, 0, sizeof state->active);
    *again = *stop = *nominals = *changed = *has_next = false;
    return OK;
}

API(SetClock)(Ramp *ramp, const Reference *clock, size_t count, const bool *active) {
    ENTER("SetClock", EVENT);
    state->active[*clock] = *active;
    if (*clock == TRIGGER) state->changed[ALARM] = true;
    if (*clock == GROWING) state->changed[GROWING] = true, state->growth++;
    return OK;
}

API(GetClock)(Ramp *ramp, const Reference *clock, size_t count, bool *active) {
    ENTER("GetClock", EVENT);
    *active = state->active[*clock];
    state->active[*clock] = false;
    return OK;
}

API(GetIntervalDecimal)(Ramp *ramp, const Reference *clock, size_t count, double *interval, int *qualifier) {
    ENTER("GetIntervalDecimal", INITIALIZING | EVENT);
    *interval = *clock == ALARM ? 0.35 : 0.1 * state->growth;
    *qualifier = state->changed[*clock] ? CHANGED : *clock == ALARM ? NOT_YET_KNOWN : UNCHANGED;
    state->changed[*clock] = false;
    return OK;
}

API(EnterInitializationMode)(Ramp *ramp, bool has_tolerance, double tolerance, double start, bool has_stop, double stop) {
    ENTER("EnterInitializationMode", MADE);
    return value[TIME] = start, state->mode = INITIALIZING, OK;
}

API(ExitInitializationMode)(Ramp *ramp) {
    ENTER("ExitInitializationMode", INITIALIZING);
    return state->mode = ramp->events ? EVENT : STEPPING, OK;
}

API(EnterEventMode)(Ramp *ramp) {
    ENTER("EnterEventMode", ramp->events ? STEPPING : 0);
    return state->unread = 0, state->mode = EVENT, OK;
}

API(EnterStepMode)(Ramp *ramp) {
    ENTER("EnterStepMode", EVENT);
    return state->mode = STEPPING, OK;
}

API(Terminate)(Ramp *ramp) {
    ENTER("Terminate", STEPPING | EVENT);
    return OK;
}

API(GetFMUState)(Ramp *ramp, State **saved) {
    if (!*saved) *saved = malloc(sizeof **saved);
    return **saved = ramp->state, OK;
}

API(SetFMUState)(Ramp *ramp, const State *saved) { return ramp->state = *saved, OK; }
API(FreeFMUState)(Ramp *ramp, State **saved) { return free(*saved), *saved = NULL, OK; }
API(SerializedFMUStateSize)(Ramp *ramp, const State *saved, size_t *size) { return *size = sizeof *saved, OK; }
API(SerializeFMUState)(Ramp *ramp, const State *saved, char *bytes, size_t size) { return memcpy(bytes, saved, size), OK; }
API(DeserializeFMUState)(Ramp *ramp, const char *bytes, size_t size, State **saved) {
    return *saved = memcpy(malloc(size), bytes, size), OK;
}
API(FreeInstance)(Ramp *ramp) { return free(ramp), OK; }
