/* The FMI 2 shell of the probe FMUs. A model's file supplies initial(), outputs() and step().
 *
 * With STRICT it refuses every call that the standard, or the FMU's own declaration, forbids.
 * If PROBE_TRACE names a folder, each instance appends "time size" for every step to <instance>.txt there.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2Functions.h"

typedef enum { INSTANTIATED = 1, INITIALIZING = 2, STEPPED = 4, SET = 8, DISCARDED = 16, FAILED = 32, ENDED = 64 } Mode;

typedef struct {
    double r[VARIABLES];
    double du[2][INPUTS + 1];
    double time;
    Mode mode;
    int wants_to_stop;
} State;

typedef struct {
    State s;
    double stop, only_step, no_rollback_before;
    int has_experiment;
    fmi2CallbackFunctions callbacks;
    char name[64];
    FILE *trace;
} Instance;

static double input(const State *s, int i, double after) {
    return s->r[i] + after * (s->du[0][i] + after / 2 * s->du[1][i]);
}

#include MODEL

#define SELF ((Instance *)c)
#define RUNNING (STEPPED | SET)
#define REQUIRE(legal)                  \
    if (STRICT && !(legal))             \
    return refuse(SELF, __func__, #legal)

static fmi2Status refuse(Instance *self, const char *call, const char *rule) {
    self->callbacks.logger(self->callbacks.componentEnvironment, self->name, fmi2Error, "error",
                           "illegal %s: %s", call, rule);
    const char *log = getenv("PROBE_ILLEGAL");
    FILE *file = log ? fopen(log, "a") : NULL;
    if (file) {
        fprintf(file, "%s in %s: %s\n", self->name, call, rule);
        fclose(file);
    }
    self->s.mode = FAILED;
    return fmi2Error;
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Status fmi2Reset(fmi2Component c) {
    SELF->s = (State){.r = START, .mode = INSTANTIATED};
    SELF->only_step = SELF->has_experiment = 0;
    SELF->no_rollback_before = -INFINITY;
    return fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging) {
    Instance *self = type == fmi2CoSimulation ? calloc(1, sizeof *self) : NULL;
    if (!self) return NULL;
    fmi2Reset(self);
    self->callbacks = *callbacks;
    snprintf(self->name, sizeof self->name, "%s", name);
    char path[4096];
    const char *folder = getenv("PROBE_TRACE");
    if (folder && snprintf(path, sizeof path, "%s/%s.txt", folder, name) < (int)sizeof path)
        self->trace = fopen(path, "a");
    return self;
}

void fmi2FreeInstance(fmi2Component c) {
    if (c && SELF->trace) fclose(SELF->trace);
    free(c);
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start,
                               fmi2Boolean has_stop, fmi2Real stop) {
    REQUIRE(SELF->s.mode == INSTANTIATED);
    SELF->s.time = start;
    SELF->stop = has_stop ? stop : INFINITY;
    SELF->has_experiment = 1;
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    REQUIRE(SELF->s.mode == INSTANTIATED && SELF->has_experiment);
    SELF->s.mode = INITIALIZING;
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    REQUIRE(SELF->s.mode == INITIALIZING);
    initial(SELF->s.r);
    SELF->s.mode = STEPPED;
    return fmi2OK;
}

fmi2Status fmi2Terminate(fmi2Component c) {
    REQUIRE(SELF->s.mode & (RUNNING | DISCARDED));
    SELF->s.mode = ENDED;
    return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference vr[], size_t n, fmi2Real values[]) {
    REQUIRE(!(SELF->s.mode & (INSTANTIATED | SET)));
    if (SELF->s.mode == INITIALIZING) initial(SELF->s.r);
    outputs(SELF->s.r);
    for (size_t i = 0; i < n; i++) {
        if (vr[i] >= VARIABLES) return fmi2Error;
        values[i] = SELF->s.r[vr[i]];
    }
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference vr[], size_t n, const fmi2Real values[]) {
    State *s = &SELF->s;
    for (size_t i = 0; i < n; i++) {
        if (vr[i] >= VARIABLES) return fmi2Error;
        REQUIRE(vr[i] < INPUTS ? s->mode & (INITIALIZING | RUNNING)
                               : vr[i] >= FIRST_PARAMETER && s->mode & (INSTANTIATED | INITIALIZING | RUNNING));
        s->r[vr[i]] = values[i];
        if (INTERPOLATES && vr[i] < INPUTS) s->du[0][vr[i]] = s->du[1][vr[i]] = 0;
    }
    if (STRICT && n && s->mode == STEPPED) s->mode = SET;
    return fmi2OK;
}

fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                                       const fmi2Integer order[], const fmi2Real values[]) {
    REQUIRE(INTERPOLATES && SELF->s.mode & (INITIALIZING | RUNNING));
    for (size_t i = 0; i < n; i++) {
        if (vr[i] >= INPUTS || order[i] < 1 || order[i] > 2) return fmi2Error;
        SELF->s.du[order[i] - 1][vr[i]] = values[i];
    }
    return fmi2OK;
}

fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                                        const fmi2Integer order[], fmi2Real values[]) {
    REQUIRE(SLOPES && SELF->s.mode == STEPPED);
    const double h = 1e-6;
    State now = SELF->s, ahead = now, further = now;
    step(&ahead, h);
    step(&further, 2 * h);
    for (int i = 0; i < INPUTS; i++) {
        ahead.r[i] = input(&now, i, h);
        further.r[i] = input(&now, i, 2 * h);
    }
    outputs(now.r), outputs(ahead.r), outputs(further.r);
    for (size_t i = 0; i < n; i++)
        values[i] = (4 * ahead.r[vr[i]] - 3 * now.r[vr[i]] - further.r[vr[i]]) / (2 * h);
    return fmi2OK;
}

/* As a fixed-step solver does: all the steps that are complete by the end, and no part of the next. */
static fmi2Status take_inner_steps(State *s, double size) {
    const double inner = INNER_STEP;
    double count = floor((s->time + size) / inner + 1e-6) - floor(s->time / inner + 1e-6);
    if (ROUNDS_UP_FROM) count = floor(size / inner + (1 - ROUNDS_UP_FROM));
    while (count-- > 0) step(s, inner);
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real size, fmi2Boolean no_rollback_before) {
    State *s = &SELF->s;
    if (SELF->trace) fprintf(SELF->trace, "%.17g %.17g\n", time, size);
    REQUIRE(s->mode & RUNNING && size > 0);
    REQUIRE(fabs(time - s->time) <= 5e-16 * fabs(time));
    REQUIRE(time + size <= SELF->stop);
    REQUIRE(VARIES_STEP || !SELF->only_step || size == SELF->only_step);
    if (STRICT) {
        SELF->only_step = size;
        if (no_rollback_before) SELF->no_rollback_before = time;
    }
    s->time = time;
    REQUIRE(!WHOLE_STEPS_ONLY || fabs(remainder(size, INNER_STEP)) < 1e-6 * size);
    fmi2Status status = size < FAILS_BELOW ? fmi2Error : INNER_STEP ? take_inner_steps(s, size) : step(s, size);
    if (status == fmi2OK) s->time = time + size;
    s->mode = status == fmi2OK ? STEPPED : status == fmi2Discard ? DISCARDED : FAILED;
    for (int i = 0; INTERPOLATES && i < INPUTS; i++) {
        s->r[i] = input(s, i, size);
        s->du[0][i] += size * s->du[1][i];
    }
    return status;
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    REQUIRE(ROLLS_BACK);
    if (!*state && !(*state = malloc(sizeof(State)))) return fmi2Error;
    *(State *)*state = SELF->s;
    return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    REQUIRE(ROLLS_BACK && state);
    REQUIRE(((State *)state)->time >= SELF->no_rollback_before * (1 - 5e-16));
    State left = SELF->s;
    SELF->s = *(State *)state;
    if (FORGETS_STATE) memcpy(SELF->s.r, left.r, sizeof left.r);
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    free(*state);
    *state = NULL;
    return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size) {
    *size = sizeof(State);
    return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t size) {
    memcpy(bytes, state, sizeof(State));
    return fmi2OK;
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state) {
    if (size != sizeof(State) || !(*state = malloc(size))) return fmi2Error;
    memcpy(*state, bytes, size);
    return fmi2OK;
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    *value = SELF->s.time;
    return kind == fmi2LastSuccessfulTime ? fmi2OK : fmi2Discard;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    *value = SELF->s.wants_to_stop;
    return kind == fmi2Terminated ? fmi2OK : fmi2Discard;
}

#define ANSWER(name, status, ...) fmi2Status fmi2##name(fmi2Component c, ##__VA_ARGS__) { return status; }
#define NO_VARIABLES(T)                                                                               \
    ANSWER(Get##T, n ? fmi2Error : fmi2OK, const fmi2ValueReference vr[], size_t n, fmi2##T values[]) \
    ANSWER(Set##T, n ? fmi2Error : fmi2OK, const fmi2ValueReference vr[], size_t n, const fmi2##T values[])
NO_VARIABLES(Integer)
NO_VARIABLES(Boolean)
NO_VARIABLES(String)
ANSWER(SetDebugLogging, fmi2OK, fmi2Boolean on, size_t n, const fmi2String categories[])
ANSWER(CancelStep, fmi2Error)
ANSWER(GetDirectionalDerivative, fmi2Error, const fmi2ValueReference y[], size_t ny, const fmi2ValueReference x[],
       size_t nx, const fmi2Real dx[], fmi2Real dy[])
ANSWER(GetStatus, fmi2Discard, const fmi2StatusKind kind, fmi2Status *value)
ANSWER(GetIntegerStatus, fmi2Discard, const fmi2StatusKind kind, fmi2Integer *value)
ANSWER(GetStringStatus, fmi2Discard, const fmi2StatusKind kind, fmi2String *value)
