/* The calls of misuse.c in FMI 3. */
#include "fmi3Functions.h"

#define SAVE(...) CALL(fmi3GetFMUState, __VA_ARGS__)
#define RESTORE(...) CALL(fmi3SetFMUState, __VA_ARGS__)
#define FORGET(...) CALL(fmi3FreeFMUState, __VA_ARGS__)
#define SERIALIZED_SIZE(...) CALL(fmi3SerializedFMUStateSize, __VA_ARGS__)
#define SERIALIZE(...) CALL(fmi3SerializeFMUState, __VA_ARGS__)
#define DESERIALIZE(...) CALL(fmi3DeserializeFMUState, __VA_ARGS__)
#define RESET(...) CALL(fmi3Reset, __VA_ARGS__)
#define FREE fmi3FreeInstance

static int call_at_random(int is_model_exchange);

static void log_message(void *environment, fmi3Status status, const char *category, const char *text) {
    read_text(category, text);
}

/* It too calls the FMU, from inside a step. */
static void update(void *environment, double time, bool should_set, bool may_get, bool is_finished, bool may_return,
                   bool *wants_return, double *return_time) {
    static int is_inside;
    if (is_inside || below(40)) return;
    size_t outer_count = held_count;
    is_inside = 1;
    call_at_random(0);
    is_inside = 0;
    while (held_count > outer_count) free(held[--held_count]);
    *wants_return = below(2);
    *return_time = number();
}

static void *instantiate(const char *guid, int is_model_exchange, int with_options) {
    if (is_model_exchange) return fmi3InstantiateModelExchange("misused", guid, NULL, 0, 1, NULL, log_message);
    if (!with_options) return fmi3InstantiateCoSimulation("misused", guid, NULL, 0, 1, 0, 0, NULL, 0, NULL, log_message, NULL);
    for (;;) {
        unsigned chosen[] = {below(reference_count + 1), below(reference_count)};
        void *made = fmi3InstantiateCoSimulation("misused", guid, NULL, 0, below(2), below(2), below(2), chosen, below(3),
                                                 NULL, below(5) ? log_message : NULL, below(3) ? update : NULL);
        if (made) return made;
    }
}

static int start(int is_model_exchange) {
    now = 0;
    if (is_model_exchange) {
        fmi3GetNumberOfContinuousStates(fmu, &state_count);
        fmi3GetNumberOfEventIndicators(fmu, &indicator_count);
    }
    return fmi3EnterInitializationMode(fmu, 1, 1e-4, 0, 0, 0) || fmi3ExitInitializationMode(fmu);
}

static int step(double time, double size) {
    bool has_event, terminate, is_early;
    return CALL(fmi3DoStep, fmu, time, size, 0, &has_event, &terminate, &is_early, &now);
}

static double real_or_zero(unsigned reference) {
    double value;
    return fmi3GetFloat64(fmu, &reference, 1, &value, 1) == fmi3OK ? value : 0;
}

static int call_at_random(int is_model_exchange) {
    static const char *const categories[] = {"logStatusError", "%s", NULL};
    size_t n = length(), m = length(), k = below(4) ? n : below(7), x = mostly(state_count), z = mostly(indicator_count);
    void *c = instance();
    switch (below(is_model_exchange ? 39 : 49)) {
    case 0: return CALL(fmi3SetDebugLogging, c, below(2), n, below(5) ? categories : NULL);
    case 1: return CALL(fmi3EnterInitializationMode, c, below(2), number(), below(2) ? 0 : step_size(), below(2), number());
    case 2: return CALL(fmi3ExitInitializationMode, c);
    case 3: return below(5) ? 0 : CALL(fmi3Terminate, c);
    case 4: return below(5) ? 0 : (now = 0, RESET(c));
    case 5: return CALL(fmi3GetFloat64, c, references(n), n, numbers(k), k);
    case 6: return CALL(fmi3GetInt32, c, references(n), n, integers(k), k);
    case 7: return CALL(fmi3GetBoolean, c, references(n), n, bytes(k), k);
    case 8: return CALL(fmi3GetString, c, references(n), n, bytes(k * sizeof(char *)), k);
    case 9: return CALL(fmi3SetInt32, c, references(n), n, integers(k), k);
    case 10: return CALL(fmi3SetBoolean, c, references(n), n, bytes(k), k);
    case 11: return CALL(fmi3SetUInt64, c, references(n), n, bytes(8 * k), k);
    case 12: return CALL(fmi3SetClock, c, references(n), n, bytes(n));
    case 13: return SAVE(c, below(10) ? &PICK(states) : NULL);
    case 14: return RESTORE(c, state());
    case 15: return FORGET(c, &(void *){state()}); /* which leaves a stale handle */
    case 16: return CALL(fmi3GetDirectionalDerivative, c, references(n), n, references(m), m, numbers(m), m, numbers(k), k);
    case 17: return CALL(fmi3GetAdjointDerivative, c, references(n), n, references(m), m, numbers(m), m, numbers(k), k);
    case 18: return CALL(fmi3GetOutputDerivatives, c, references(n), n, integers(n), numbers(k), k);
    case 19: return CALL(fmi3EnterConfigurationMode, c);
    case 20: return CALL(fmi3EvaluateDiscreteStates, c);
    case 21: return CALL(fmi3EnterEventMode, c);
    case 22: return CALL(fmi3UpdateDiscreteStates, c, bytes(1), bytes(1), bytes(1), bytes(1), bytes(1), numbers(1));
    case 23:
    case 24: return CALL(fmi3EnterStepMode, c);
    case 25: return CALL(fmi3EnterContinuousTimeMode, c);
    case 26: return CALL(fmi3CompletedIntegratorStep, c, 0, bytes(1), bytes(1));
    case 27: return CALL(fmi3SetTime, c, step_size());
    case 28: return CALL(fmi3SetContinuousStates, c, numbers(x), x);
    case 29: return CALL(fmi3GetContinuousStates, c, numbers(x), x);
    case 30: return CALL(fmi3GetContinuousStateDerivatives, c, numbers(x), x);
    case 31: return CALL(fmi3GetEventIndicators, c, numbers(z), z);
    case 32: return CALL(fmi3GetNominalsOfContinuousStates, c, numbers(x), x);
    case 33: return CALL(fmi3GetNumberOfContinuousStates, c, bytes(sizeof(size_t)));
    case 34: return CALL(fmi3GetNumberOfEventIndicators, c, bytes(sizeof(size_t)));
    case 35: return CALL(fmi3DoStep, c, now, 0.1, 0, bytes(1), bytes(1), bytes(1), NULL);
    case 36:
    case 37: return CALL(fmi3SetFloat64, c, references(n), n, numbers(k), k);
    default: return step(below(10) ? now : number(), step_size());
    }
}
