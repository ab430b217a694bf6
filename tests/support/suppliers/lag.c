/* y' = (gain u - y) / T for FMI 1 and 2, with both interfaces. It refuses calls in an illegal order.
   Under Model Exchange with the fault "saw", y drops to 0 at 0.5, and T doubles at the time 2. */
#include "faults.h"

#ifdef HELPER
double helper_gain(void);
#else
static double helper_gain(void) { return 1; }
#endif

#ifndef EULER
#define EULER 0
#endif

#ifdef ON_LOADING
__attribute__((constructor)) static void on_loading(void) { ON_LOADING; }
#endif
#ifdef ON_UNLOADING
__attribute__((destructor)) static void on_unloading(void) { ON_UNLOADING; }
#endif

#if FMI == 1
#define API(name) EXPORT int Lag_fmi##name
typedef char Boolean;
#else
#define API(name) EXPORT int fmi2##name
typedef int Boolean;
#endif

typedef void (*Logger)(void *, const char *, int, const char *, const char *, ...);
typedef unsigned Reference;

enum { U, Y, T, Y0, RATE, SLOPE, CURVATURE, REALS };
enum { MADE = 1, INITIALIZING = 2, STEPPING = 4, EVENT = 8, REFUSED = 16, BROKEN = 32, ENDED = 64 };

typedef struct {
    double real[REALS], time;
    int mode, unread, doubled;
} State;

typedef struct {
    State own, *state;
    Fault fault;
    Logger log;
    void *environment;
    char name[64];
    int resource, co_simulation;
    double forgotten_before;
} Lag;

static State shared_state;

static int enter(Lag *lag, const char *call, int modes) {
    State *state = lag->state;
    int status = OK;
    if (!(state->mode & modes) && !has(&lag->fault, "shared")) {
        lag->log(lag->environment, lag->name, ERROR, "order", "%s is illegal in mode %d", call, state->mode);
        status = ERROR;
    } else if (strikes(&lag->fault, call, state->time)) {
        int level = has(&lag->fault, "warn") ? WARNING : ERROR;
        lag->log(lag->environment, lag->name, level, "trouble", "%s=%g #r1# ## \033[2J", "x", 1.5);
        status = misbehave(&lag->fault);
    }
    if (status >= DISCARD) state->mode = status == DISCARD ? REFUSED : BROKEN;
    return status;
}

#define ENTER(call, modes)                \
    int status = enter(lag, call, modes); \
    if (status > WARNING) return status;  \
    State *state = lag->state;            \
    double *real = state->real

static int resource_at(const char *uri, const char *file) {
    char folder[4096], *end = folder;
    unsigned code;
    if (strncmp(uri, "file:///", 8)) return -2;
    for (uri += 7; *uri && end < folder + sizeof folder - 1; uri++) {
        if (*uri == ' ') return -3;
        if (*uri == '%' && sscanf(uri + 1, "%2x", &code) == 1) *end++ = (char)code, uri += 2;
        else *end++ = *uri;
    }
    *end = 0;
    return first_byte(folder, file);
}

static Lag *make(const char *name, const char *guid, Logger log, void *environment, int logging_on) {
    Lag *lag = calloc(1, sizeof *lag);
    *lag = (Lag){.fault = read_fault(guid), .log = log, .environment = environment, .forgotten_before = -1e300};
    snprintf(lag->name, sizeof lag->name, "%s", name);
    lag->state = has(&lag->fault, "shared") ? &shared_state : &lag->own;
    *lag->state = (State){.real = {[T] = 1, [Y0] = 1}, .mode = MADE};
    if (has(&lag->fault, "refuse")) {
        if (logging_on) log(environment, name, ERROR, "", "the table is missing");
        free(lag);
        return NULL;
    }
    enter(lag, "Instantiate", MADE);
    return lag;
}

static int release(Lag *lag) {
    const char *path = getenv("LAG_FREES");
    FILE *record = path ? fopen(path, "a") : NULL;
    if (record) fprintf(record, "%s in mode %d\n", lag->name, lag->state->mode), fclose(record);
    enter(lag, "FreeInstance", -1);
    free(lag);
    return OK;
}

API(GetReal)(Lag *lag, const Reference *references, size_t count, double *values) {
    ENTER("GetReal", ~MADE);
    if (state->mode == INITIALIZING && has(&lag->fault, "shy")) return enter(lag, "an early get", 0);
    if (state->unread) return enter(lag, "a get after a set", 0);
    if (state->mode == INITIALIZING) real[Y] = real[Y0];
    real[RATE] = (helper_gain() * real[U] - real[Y]) / real[T];
    for (size_t i = 0; i < count; i++) values[i] = real[references[i]];
    return status;
}

API(SetReal)(Lag *lag, const Reference *references, size_t count, const double *values) {
    ENTER("SetReal", MADE | INITIALIZING | STEPPING | EVENT);
    for (size_t i = 0; i < count; i++) {
        if (FMI == 2 && references[i] == U && state->mode == MADE) return enter(lag, "an early input", 0);
        if (state->mode == MADE && has(&lag->fault, "late")) return enter(lag, "an early value", 0);
        if (references[i] == T && has(&lag->fault, "stubborn")) continue;
        if (references[i] == T && state->mode == STEPPING && !lag->co_simulation) return enter(lag, "tuning", 0);
        real[references[i]] = values[i];
        if (references[i] == U) real[SLOPE] = real[CURVATURE] = 0;
    }
    state->unread = FMI == 2 && lag->co_simulation && state->mode == STEPPING;
    return status;
}

API(GetInteger)(Lag *lag, const Reference *references, size_t count, int *values) {
    for (size_t i = 0; i < count; i++) values[i] = references[i] ? (int)lag->state->time : lag->resource;
    return OK;
}

API(SetRealInputDerivatives)(Lag *lag, const Reference *references, size_t count, const int *orders, const double *values) {
    ENTER("SetRealInputDerivatives", MADE | INITIALIZING | STEPPING);
    for (size_t i = 0; i < count; i++) {
        if (orders[i] > (has(&lag->fault, "linear") ? 1 : 2)) return enter(lag, "that order", 0);
        if (!has(&lag->fault, "flat")) real[orders[i] == 1 ? SLOPE : CURVATURE] = values[i];
    }
    return status;
}

API(GetRealOutputDerivatives)(Lag *lag, const Reference *references, size_t count, const int *orders, double *values) {
    ENTER("GetRealOutputDerivatives", ~MADE);
    return FMI == 1 ? ERROR : (values[0] = (real[U] - real[Y]) / real[T], status);
}

#ifndef NO_DO_STEP
API(DoStep)(Lag *lag, double time, double size, Boolean may_forget) {
    ENTER("DoStep", STEPPING);
    if (fabs(time - state->time) > 1e-9 && !has(&lag->fault, "shared")) return enter(lag, "a jump in time", 0);
    if (has(&lag->fault, "even") && fabs(size - 0.01) > 1e-12) return enter(lag, "that step", 0);
    if (may_forget && FMI == 2) lag->forgotten_before = time;
    state->time = time + size;
    state->unread = 0;
    if (has(&lag->fault, "counting")) size = 0.01;
    double gain = helper_gain(), lead = real[T];
    double before = gain * (real[U] - lead * real[SLOPE] + lead * lead * real[CURVATURE]);
    real[U] += size * (real[SLOPE] + size / 2 * real[CURVATURE]);
    real[SLOPE] += size * real[CURVATURE];
    double after = gain * (real[U] - lead * real[SLOPE] + lead * lead * real[CURVATURE]);
    real[Y] = after + (real[Y] - before) * (EULER ? 1 - size / lead : exp(-size / lead));
    return status;
}
#endif

API(SetTime)(Lag *lag, double time) { return lag->state->time = time, OK; }
API(SetContinuousStates)(Lag *lag, const double *states, size_t count) { return lag->state->real[Y] = *states, OK; }
API(GetContinuousStates)(Lag *lag, double *states, size_t count) { return *states = lag->state->real[Y], OK; }
API(GetEventIndicators)(Lag *lag, double *values, size_t count) { return *values = lag->state->real[Y] - 0.5, OK; }

API(GetDerivatives)(Lag *lag, double *rates, size_t count) {
    ENTER("GetDerivatives", ~MADE);
    *rates = has(&lag->fault, "explode") ? real[Y] * real[Y] : (real[U] - real[Y]) / real[T];
    if (has(&lag->fault, "idle")) *rates = 0;
    return status;
}

/* Returns whether the time event is still to come. */
static int handle_event(Lag *lag) {
    State *state = lag->state;
    if (!has(&lag->fault, "saw")) return 0;
    if (state->real[Y] > 0.5) state->real[Y] = 0;
    if (state->time >= 2 && !state->doubled) state->real[T] *= 2, state->doubled = 1;
    return !state->doubled;
}

static int terminate(Lag *lag) {
    ENTER("Terminate", STEPPING | EVENT | REFUSED);
    state->mode = ENDED;
    return status;
}

#if FMI == 1

typedef struct { Logger log; void *allocate, *free; } ModelFunctions;
typedef struct { Logger log; void *allocate, *free, *finished; } SlaveFunctions;
typedef struct { Boolean converged, renamed, changed, stop, has_next; double next; } EventInfo;

EXPORT Lag *Lag_fmiInstantiateModel(const char *name, const char *guid, ModelFunctions functions, Boolean logging) {
    return make(name, guid, functions.log, NULL, logging);
}

EXPORT Lag *Lag_fmiInstantiateSlave(const char *name, const char *guid, const char *location, const char *mime,
                                    double timeout, Boolean visible, Boolean interactive,
                                    SlaveFunctions functions, Boolean logging) {
    Lag *lag = make(name, guid, functions.log, NULL, logging);
    if (lag) lag->resource = resource_at(location, "/resources/y.txt"), lag->co_simulation = 1;
    return lag;
}

API(InitializeSlave)(Lag *lag, double start, Boolean has_stop, double stop) {
    ENTER("Initialize", MADE);
    real[Y] = has(&lag->fault, "settled") ? real[U] : real[Y0];
    state->time = start, state->mode = STEPPING;
    return status;
}

API(EventUpdate)(Lag *lag, Boolean intermediate, EventInfo *info) {
    *info = (EventInfo){.converged = 1, .changed = 1, .has_next = (Boolean)handle_event(lag), .next = 2};
    return OK;
}

API(Initialize)(Lag *lag, Boolean controlled, double tolerance, EventInfo *info) {
    int status = Lag_fmiInitializeSlave(lag, lag->state->time, 0, 0);
    return status ? status : Lag_fmiEventUpdate(lag, 0, info);
}

API(CompletedIntegratorStep)(Lag *lag, Boolean *event) { return *event = 0, OK; }
API(GetNominalContinuousStates)(Lag *lag, double *nominals, size_t count) { return *nominals = 1, OK; }
API(Terminate)(Lag *lag) { return terminate(lag); }
API(TerminateSlave)(Lag *lag) { return terminate(lag); }
API(FreeSlaveInstance)(Lag *lag) { return release(lag); }
API(FreeModelInstance)(Lag *lag) { return release(lag); }

#else

typedef struct { Logger log; void *allocate, *free, *finished, *environment; } Functions;
typedef struct { Boolean again, stop, nominals, changed, has_next; double next; } EventInfo;

EXPORT Lag *fmi2Instantiate(const char *name, int co_simulation, const char *guid, const char *resources,
                            const Functions *functions, Boolean visible, Boolean logging) {
    Lag *lag = make(name, guid, functions->log, functions->environment, logging);
    if (lag) lag->resource = resource_at(resources, "/y.txt"), lag->co_simulation = co_simulation;
#ifdef ANONYMOUS
    if (lag) lag->environment = lag, strcpy(lag->name, "Lag");
#endif
    return lag;
}

static int change_mode(Lag *lag, const char *call, int from, int to) {
    ENTER(call, from);
    state->mode = to;
    return status;
}

API(SetupExperiment)(Lag *lag, Boolean has_tolerance, double tolerance, double start, Boolean has_stop, double stop) {
    if (has(&lag->fault, "defaults")) lag->state->real[T] = 1;
    return lag->state->time = start, OK;
}

API(SetDebugLogging)(Lag *lag, Boolean on, size_t count, const char *const *categories) {
    return enter(lag, "SetDebugLogging", -1);
}

API(ExitInitializationMode)(Lag *lag) {
    lag->state->real[Y] = lag->state->real[Y0];
    return change_mode(lag, "ExitInitializationMode", INITIALIZING, lag->co_simulation ? STEPPING : EVENT);
}

API(NewDiscreteStates)(Lag *lag, EventInfo *info) {
    ENTER("NewDiscreteStates", EVENT);
    *info = (EventInfo){.again = has(&lag->fault, "restless"), .changed = 1, .has_next = handle_event(lag), .next = 2};
    return status;
}

API(EnterInitializationMode)(Lag *lag) {
    if (has(&lag->fault, "amnesia")) lag->state->real[T] = 1;
    return change_mode(lag, "EnterInitializationMode", MADE, INITIALIZING);
}

API(EnterEventMode)(Lag *lag) { return change_mode(lag, "EnterEventMode", STEPPING, EVENT); }
API(EnterContinuousTimeMode)(Lag *lag) { return change_mode(lag, "EnterContinuousTimeMode", EVENT, STEPPING); }
API(CompletedIntegratorStep)(Lag *lag, Boolean forget, Boolean *event, Boolean *stop) { return *event = *stop = 0, OK; }
#ifndef NO_NOMINALS
API(GetNominalsOfContinuousStates)(Lag *lag, double *nominals, size_t count) { return *nominals = 1, OK; }
#endif
API(GetBooleanStatus)(Lag *lag, int question, Boolean *answer) { return *answer = has(&lag->fault, "stop"), OK; }
API(GetRealStatus)(Lag *lag, int question, double *answer) { return *answer = lag->state->time, OK; }
API(Terminate)(Lag *lag) { return terminate(lag); }
API(FreeInstance)(Lag *lag) { return release(lag); }

#ifndef NO_STATE
API(GetFMUstate)(Lag *lag, State **saved) {
    if (!*saved) *saved = malloc(sizeof **saved);
    **saved = *lag->state;
    return OK;
}

API(SetFMUstate)(Lag *lag, const State *saved) {
    ENTER("SetFMUstate", -1);
    if (saved->time < lag->forgotten_before - 1e-9) return enter(lag, "a return to what may be forgotten", 0);
    double present = real[Y];
    *state = *saved;
    if (has(&lag->fault, "forgetful")) real[Y] = present;
    return status;
}

API(FreeFMUstate)(Lag *lag, State **saved) { return free(*saved), *saved = NULL, OK; }
API(SerializedFMUstateSize)(Lag *lag, const State *saved, size_t *size) { return *size = sizeof *saved, OK; }
API(SerializeFMUstate)(Lag *lag, const State *saved, char *bytes, size_t size) { return memcpy(bytes, saved, size), OK; }
API(DeSerializeFMUstate)(Lag *lag, const char *bytes, size_t size, State **saved) {
    return *saved = memcpy(malloc(size), bytes, size), OK;
}
#endif

#endif
