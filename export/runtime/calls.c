/* Which calls are legal in which mode, for both versions of FMI. */
#include "instance.h"

typedef enum {
    CALL_ANY_TIME,
    CALL_BEFORE_START,
    CALL_END_START,
    CALL_GET,
    CALL_SET,
    CALL_DERIVATIVE,
    CALL_TERMINATE,
    CALL_STEP,
    CALL_INPUT_DERIVATIVE,
    CALL_AFTER_STEP,
    CALL_ENTER_EVENT,
    CALL_AT_EVENT,
    CALL_LEAVE_FOR_STEP,
    CALL_LEAVE_FOR_CONTINUOUS,
    CALL_SET_TIME,
    CALL_IN_CONTINUOUS_TIME,
    CALL_GET_CONTINUOUS,
    CALL_COUNT_CONTINUOUS
} Call;

enum {
    RUNNING = STEPPING | AT_EVENT | CONTINUOUS_TIME,
    STARTED = INITIALIZING | RUNNING | TERMINATED | FAILED,
    OUTSIDE_CALLBACK = INSTANTIATED | STARTED
};

static const struct {
    int co_simulation, model_exchange;
} legal_modes[] = {
    [CALL_ANY_TIME] = {OUTSIDE_CALLBACK, OUTSIDE_CALLBACK},
    [CALL_BEFORE_START] = {INSTANTIATED, INSTANTIATED},
    [CALL_END_START] = {INITIALIZING, INITIALIZING},
    [CALL_GET] = {OUTSIDE_CALLBACK | INTERMEDIATE, OUTSIDE_CALLBACK},
    [CALL_SET] = {INSTANTIATED | INITIALIZING | RUNNING | INTERMEDIATE, INSTANTIATED | INITIALIZING | RUNNING},
    [CALL_DERIVATIVE] = {INITIALIZING | RUNNING | TERMINATED, INITIALIZING | RUNNING | TERMINATED},
    [CALL_TERMINATE] = {RUNNING, RUNNING},
    [CALL_STEP] = {STEPPING, 0},
    [CALL_INPUT_DERIVATIVE] = {INSTANTIATED | INITIALIZING | STEPPING, 0},
    [CALL_AFTER_STEP] = {RUNNING | TERMINATED, 0},
    [CALL_ENTER_EVENT] = {STEPPING, CONTINUOUS_TIME | AT_EVENT},
    [CALL_AT_EVENT] = {AT_EVENT, AT_EVENT},
    [CALL_LEAVE_FOR_STEP] = {AT_EVENT, 0},
    [CALL_LEAVE_FOR_CONTINUOUS] = {0, AT_EVENT},
    [CALL_SET_TIME] = {0, CONTINUOUS_TIME | AT_EVENT},
    [CALL_IN_CONTINUOUS_TIME] = {0, CONTINUOUS_TIME},
    [CALL_GET_CONTINUOUS] = {0, STARTED},
    [CALL_COUNT_CONTINUOUS] = {0, OUTSIDE_CALLBACK},
};

static const char *mode_phrase(int mode) {
    switch (mode) {
    case INSTANTIATED: return "before initialisation";
    case INITIALIZING: return "in Initialization Mode";
    case STEPPING: return "in Step Mode";
    case AT_EVENT: return "in Event Mode";
    case CONTINUOUS_TIME: return "in Continuous-Time Mode";
    case INTERMEDIATE: return "during an intermediate update";
    case TERMINATED: return "after termination";
    default: return "after an error: restore a state, reset or free the instance";
    }
}

static bool refuse_call(Instance *instance, int modes, const char *function) {
    if (modes == 0)
        return fail(instance, "%s is not part of %s.", function,
                    instance->is_model_exchange ? "Model Exchange" : "co-simulation");
    return fail(instance, "%s may not be called %s.", function, mode_phrase(instance->state->mode));
}

static ALWAYS_INLINE bool may_call(Instance *instance, Call call, const char *function) {
    if (!instance) return false;
    int modes = instance->is_model_exchange ? legal_modes[call].model_exchange : legal_modes[call].co_simulation;
    return (instance->state->mode & modes) || refuse_call(instance, modes, function);
}

#define MAY_CALL(instance, call) may_call(instance, call, __func__)

static bool enter_mode(Instance *instance, Mode mode) {
    instance->state->mode = mode;
    return true;
}

static bool refuse_unsupported(Instance *instance, const char *function) {
    return instance && fail(instance, "%s is not supported by this FMU.", function);
}

/* Both versions of FMI number their statuses alike. */
static ALWAYS_INLINE int status_of(Instance *instance, bool succeeded) {
    enum { STATUS_OK = 0, STATUS_WARNING = 1, STATUS_ERROR = 3 };
    if (!succeeded) return STATUS_ERROR;
    if (!instance->has_warned) return STATUS_OK;
    instance->has_warned = false;
    return STATUS_WARNING;
}
