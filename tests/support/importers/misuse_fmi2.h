/* The calls of misuse.c in FMI 2. */
#include "fmi2Functions.h"

#define SAVE(...) CALL(fmi2GetFMUstate, __VA_ARGS__)
#define RESTORE(...) CALL(fmi2SetFMUstate, __VA_ARGS__)
#define FORGET(...) CALL(fmi2FreeFMUstate, __VA_ARGS__)
#define SERIALIZED_SIZE(...) CALL(fmi2SerializedFMUstateSize, __VA_ARGS__)
#define SERIALIZE(...) CALL(fmi2SerializeFMUstate, __VA_ARGS__)
#define DESERIALIZE(...) CALL(fmi2DeSerializeFMUstate, __VA_ARGS__)
#define RESET(...) CALL(fmi2Reset, __VA_ARGS__)
#define FREE fmi2FreeInstance

static void log_message(void *environment, const char *name, fmi2Status status, const char *category, const char *text,
                        ...) {
    read_text(category, text);
}

static void *instantiate(const char *guid, int is_model_exchange, int with_options) {
    fmi2CallbackFunctions callbacks = {.logger = log_message}; /* the FMU must copy it */
    fmi2Type type = is_model_exchange ? fmi2ModelExchange : fmi2CoSimulation;
    return fmi2Instantiate("misused", type, guid, NULL, with_options && below(5) == 0 ? NULL : &callbacks, 0, 1);
}

static size_t accepted_length(fmi2Status (*get)(void *, double *, size_t)) {
    double values[64];
    void *saved = NULL;
    size_t count = 0;
    fmi2GetFMUstate(fmu, &saved);
    while (count < COUNT(values) && get(fmu, values, count) != fmi2OK) count++, fmi2SetFMUstate(fmu, saved);
    return count;
}

static int start(int is_model_exchange) {
    now = 0;
    int status = fmi2SetupExperiment(fmu, 1, 1e-4, 0, 0, 0) || fmi2EnterInitializationMode(fmu) ||
                 fmi2ExitInitializationMode(fmu);
    if (is_model_exchange) {
        state_count = accepted_length(fmi2GetContinuousStates);
        indicator_count = accepted_length(fmi2GetEventIndicators);
    }
    return status;
}

static int step(double time, double size) {
    int status = CALL(fmi2DoStep, fmu, time, size, 0);
    if (status < ERROR_STATUS) now = time + size;
    return status;
}

static double real_or_zero(unsigned reference) {
    double value;
    return fmi2GetReal(fmu, &reference, 1, &value) == fmi2OK ? value : 0;
}

static int call_at_random(int is_model_exchange) {
    static const char *const categories[] = {"logStatusError", "%s", NULL};
    size_t n = length(), m = length(), x = mostly(state_count), z = mostly(indicator_count);
    void *c = instance();
    switch (below(is_model_exchange ? 36 : 46)) {
    case 0: return CALL(fmi2SetDebugLogging, c, below(2), n, below(5) ? categories : NULL);
    case 1: return CALL(fmi2SetupExperiment, c, below(2), number(), below(2) ? 0 : step_size(), below(2), number());
    case 2: return CALL(fmi2EnterInitializationMode, c);
    case 3: return CALL(fmi2ExitInitializationMode, c);
    case 4: return below(5) ? 0 : CALL(fmi2Terminate, c);
    case 5: return below(5) ? 0 : (now = 0, RESET(c));
    case 6: return CALL(fmi2GetReal, c, references(n), n, numbers(n));
    case 7: return CALL(fmi2GetInteger, c, references(n), n, integers(n));
    case 8: return CALL(fmi2GetBoolean, c, references(n), n, integers(n));
    case 9: return CALL(fmi2GetString, c, references(n), n, bytes(n * sizeof(char *)));
    case 10: return CALL(fmi2SetInteger, c, references(n), n, integers(n));
    case 11: return CALL(fmi2SetBoolean, c, references(n), n, integers(n));
    case 12: return CALL(fmi2SetString, c, references(n), n, bytes(n * sizeof(char *)));
    case 13: return SAVE(c, below(10) ? &PICK(states) : NULL);
    case 14: return RESTORE(c, state());
    case 15: return FORGET(c, &(void *){state()}); /* which leaves a stale handle */
    case 16: return CALL(fmi2GetDirectionalDerivative, c, references(n), n, references(m), m, numbers(m), numbers(n));
    case 17: return CALL(fmi2SetRealInputDerivatives, c, references(n), n, integers(n), numbers(n));
    case 18: return CALL(fmi2GetRealOutputDerivatives, c, references(n), n, integers(n), numbers(n));
    case 19: return CALL(fmi2GetRealStatus, c, below(5), numbers(1));
    case 20: return CALL(fmi2GetBooleanStatus, c, below(5), integers(1));
    case 21: return CALL(fmi2GetStatus, c, below(5), bytes(sizeof(fmi2Status)));
    case 22: return CALL(fmi2CancelStep, c);
    case 23: return CALL(fmi2EnterEventMode, c);
    case 24: return CALL(fmi2NewDiscreteStates, c, bytes(sizeof(fmi2EventInfo)));
    case 25: return CALL(fmi2EnterContinuousTimeMode, c);
    case 26: return CALL(fmi2CompletedIntegratorStep, c, 0, integers(1), integers(1));
    case 27: return CALL(fmi2SetTime, c, step_size());
    case 28: return CALL(fmi2SetContinuousStates, c, numbers(x), x);
    case 29: return CALL(fmi2GetContinuousStates, c, numbers(x), x);
    case 30: return CALL(fmi2GetDerivatives, c, numbers(x), x);
    case 31: return CALL(fmi2GetEventIndicators, c, numbers(z), z);
    case 32: return CALL(fmi2GetNominalsOfContinuousStates, c, numbers(x), x);
    case 33:
    case 34: return CALL(fmi2SetReal, c, references(n), n, numbers(n));
    default: return step(below(10) ? now : number(), step_size());
    }
}
