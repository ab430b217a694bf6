/* The functions of FMI 2.0. */
#include "core.c"
#include "fmi2Functions.h"

typedef struct {
    Instance instance;
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
} Fmi2Instance;

#define STATUS(succeeded) ((fmi2Status)status_of(c, succeeded))

/* The logger takes a format, in which '%' and '#' are special. */
static void log_fmi2(Instance *instance, bool is_error, const char *text) {
    const Fmi2Instance *owner = (Fmi2Instance *)instance;
    char escaped[2 * MESSAGE_SIZE];
    double_characters(text, "%#", escaped);
    if (owner->logger)
        owner->logger(owner->environment, instance->name ? instance->name : "", is_error ? fmi2Error : fmi2Warning,
                      is_error ? "logStatusError" : "logStatusWarning", escaped);
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }

const char *fmi2GetVersion(void) { return fmi2Version; }

/* In FMI 2 the switch is for debug logging, and errors and warnings are not that. */
fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count, const fmi2String categories[]) {
    (void)on;
    return STATUS(MAY_CALL(c, CALL_ANY_TIME) && choose_log_categories(c, true, count, categories));
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging) {
    (void)resources, (void)visible, (void)logging;
    Fmi2Instance *owner = calloc(1, sizeof *owner);
    if (!owner) return NULL;
    Instance *instance = &owner->instance;
    owner->logger = callbacks ? callbacks->logger : NULL;
    owner->environment = callbacks ? callbacks->componentEnvironment : NULL;
    instance->log = log_fmi2;
    instance->logs_errors = instance->logs_warnings = true;
    instance->is_model_exchange = type == fmi2ModelExchange;
    if (open_instance(instance, name, guid)) return owner;
    fmi2FreeInstance(owner);
    return NULL;
}

void fmi2FreeInstance(fmi2Component c) {
    if (c) close_instance(c);
    free(c);
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start,
                               fmi2Boolean has_stop, fmi2Real stop) {
    return STATUS(MAY_CALL(c, CALL_BEFORE_START) &&
                  set_experiment(c, has_tolerance ? tolerance : NAN, start, has_stop ? stop : INFINITY));
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    return STATUS(MAY_CALL(c, CALL_BEFORE_START) && enter_mode(c, INITIALIZING));
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    Instance *instance = c;
    return STATUS(MAY_CALL(c, CALL_END_START) &&
                  finish_initialization(c, instance->is_model_exchange ? AT_EVENT : STEPPING));
}

fmi2Status fmi2Terminate(fmi2Component c) { return STATUS(MAY_CALL(c, CALL_TERMINATE) && enter_mode(c, TERMINATED)); }

fmi2Status fmi2Reset(fmi2Component c) {
    if (!MAY_CALL(c, CALL_ANY_TIME)) return fmi2Error;
    reset_instance(c);
    return fmi2OK;
}

static ALWAYS_INLINE bool get_values(Instance *instance, WetendType type, const fmi2ValueReference *references,
                                     size_t count, void *values) {
    if (!has_array(instance, references, count) || !has_array(instance, values, count)) return false;
    for (size_t i = 0; i < count; i++) {
        const WetendScalar *scalar = find_scalar(instance, references[i], type);
        double value;
        if (!scalar || !get_scalar(instance, scalar, &value)) return false;
        if (type == WETEND_REAL)
            ((fmi2Real *)values)[i] = value;
        else if (!to_integer(instance, scalar, value, &((fmi2Integer *)values)[i]))
            return false;
    }
    return true;
}

static ALWAYS_INLINE bool set_values(Instance *instance, WetendType type, const fmi2ValueReference *references,
                                     size_t count, const void *values) {
    if (!has_array(instance, references, count) || !has_array(instance, values, count)) return false;
    for (size_t i = 0; i < count; i++) {
        const WetendScalar *scalar = find_scalar(instance, references[i], type);
        double value = type == WETEND_REAL ? ((const fmi2Real *)values)[i] : ((const fmi2Integer *)values)[i];
        if (!scalar || !set_scalar(instance, scalar, type == WETEND_BOOLEAN ? value != 0 : value)) return false;
    }
    return true;
}

#define DEFINE_ACCESS(Type, type) \
    fmi2Status fmi2Get##Type(fmi2Component c, const fmi2ValueReference vr[], size_t count, fmi2##Type values[]) { \
        return STATUS(MAY_CALL(c, CALL_GET) && get_values(c, type, vr, count, values)); \
    } \
    fmi2Status fmi2Set##Type(fmi2Component c, const fmi2ValueReference vr[], size_t count, \
                             const fmi2##Type values[]) { \
        return STATUS(MAY_CALL(c, CALL_SET) && set_values(c, type, vr, count, values)); \
    }
DEFINE_ACCESS(Real, WETEND_REAL)
DEFINE_ACCESS(Integer, WETEND_INTEGER)
DEFINE_ACCESS(Boolean, WETEND_BOOLEAN)

fmi2Status fmi2GetString(fmi2Component c, const fmi2ValueReference vr[], size_t count, fmi2String values[]) {
    (void)vr, (void)values;
    return STATUS(MAY_CALL(c, CALL_GET) && has_no_references(c, count, "String"));
}

fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference vr[], size_t count, const fmi2String values[]) {
    (void)vr, (void)values;
    return STATUS(MAY_CALL(c, CALL_SET) && has_no_references(c, count, "String"));
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    return STATUS(MAY_CALL(c, CALL_ANY_TIME) && save_snapshot(c, state));
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    return STATUS(MAY_CALL(c, CALL_ANY_TIME) && restore_snapshot(c, state));
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    return STATUS(MAY_CALL(c, CALL_ANY_TIME) && free_snapshot(c, state));
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size) {
    return STATUS(MAY_CALL(c, CALL_ANY_TIME) && serialized_size(c, state, size));
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t size) {
    return STATUS(MAY_CALL(c, CALL_ANY_TIME) && serialize_snapshot(c, state, bytes, size));
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state) {
    return STATUS(MAY_CALL(c, CALL_ANY_TIME) && deserialize_snapshot(c, bytes, size, state));
}

static bool read_derivatives(Instance *instance, const fmi2ValueReference *references, size_t count, double *values) {
    if (!has_array(instance, references, count) || !has_array(instance, values, count)) return false;
    for (size_t i = 0; i < count; i++) {
        const WetendScalar *scalar = find_scalar(instance, references[i], WETEND_REAL);
        if (!scalar || !read_direction(instance, scalar, &values[i])) return false;
    }
    return true;
}

fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference unknowns[], size_t unknown_count,
                                        const fmi2ValueReference knowns[], size_t known_count,
                                        const fmi2Real seeds[], fmi2Real derivatives[]) {
    if (!MAY_CALL(c, CALL_DERIVATIVE) || !has_array(c, knowns, known_count) || !has_array(c, seeds, known_count))
        return fmi2Error;
    clear_direction(c);
    for (size_t i = 0; i < known_count; i++) {
        const WetendScalar *scalar = find_scalar(c, knowns[i], WETEND_REAL);
        if (!scalar || !seed_direction(c, scalar, seeds[i])) return fmi2Error;
    }
    return STATUS(differentiate_along_direction(c) && read_derivatives(c, unknowns, unknown_count, derivatives));
}

static bool set_input_derivative(Instance *instance, const WetendScalar *scalar, int order, double value) {
    static const double per_factorial[] = {1, 1, 1.0 / 2, 1.0 / 6};
    if (scalar->access != WETEND_INPUT) return fail(instance, "%s is not an input.", name_of(scalar));
    if (order < 1 || order > HIGHEST_INPUT_DERIVATIVE)
        return fail(instance, "An input's derivative has an order from 1 to %d, not %d.", HIGHEST_INPUT_DERIVATIVE, order);
    if (!isfinite(value)) return fail(instance, "The derivative of %s cannot be %g.", name_of(scalar), value);
    int input = input_index(instance, scalar);
    if (input < 0) return true; /* it is only ever sampled */
    instance->input_terms[INPUT_TERMS * input + order] = value * per_factorial[order];
    instance->state->inputs_move |= value != 0;
    return true;
}

fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t count,
                                       const fmi2Integer orders[], const fmi2Real values[]) {
    if (!MAY_CALL(c, CALL_INPUT_DERIVATIVE) || !has_array(c, vr, count) || !has_array(c, orders, count) ||
        !has_array(c, values, count))
        return fmi2Error;
    Instance *instance = c;
    forget_expired_slopes(instance);
    instance->state->input_origin = *instance->time;
    for (size_t i = 0; i < count; i++) {
        const WetendScalar *scalar = find_scalar(c, vr[i], WETEND_REAL);
        if (!scalar || !set_input_derivative(c, scalar, orders[i], values[i])) return fmi2Error;
    }
    return fmi2OK;
}

fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t count,
                                        const fmi2Integer orders[], fmi2Real values[]) {
    return STATUS(MAY_CALL(c, CALL_AFTER_STEP) && are_first_orders(c, orders, count) && differentiate_in_time(c) &&
                  read_derivatives(c, vr, count, values));
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real size, fmi2Boolean no_earlier_state) {
    (void)no_earlier_state;
    return STATUS(MAY_CALL(c, CALL_STEP) && advance(c, time, size));
}

fmi2Status fmi2CancelStep(fmi2Component c) { return STATUS(refuse_unsupported(c, __func__)); }

/* Steps are never pending, and `fmi2Discard` says that a status is not available. */
#define DEFINE_MISSING_STATUS(function, Type) \
    fmi2Status function(fmi2Component c, const fmi2StatusKind kind, Type *value) { \
        (void)kind, (void)value; \
        return MAY_CALL(c, CALL_AFTER_STEP) ? fmi2Discard : fmi2Error; \
    }
DEFINE_MISSING_STATUS(fmi2GetStatus, fmi2Status)
DEFINE_MISSING_STATUS(fmi2GetIntegerStatus, fmi2Integer)
DEFINE_MISSING_STATUS(fmi2GetStringStatus, fmi2String)

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    if (!MAY_CALL(c, CALL_GET) || !has_result(c, value)) return fmi2Error;
    if (kind != fmi2LastSuccessfulTime) return fmi2Discard;
    *value = *((Instance *)c)->time;
    return fmi2OK;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    if (!MAY_CALL(c, CALL_GET) || !has_result(c, value)) return fmi2Error;
    if (kind != fmi2Terminated) return fmi2Discard;
    *value = fmi2False;
    return fmi2OK;
}

fmi2Status fmi2EnterEventMode(fmi2Component c) {
    Instance *instance = c;
    if (instance && !instance->is_model_exchange) return STATUS(refuse_call(c, 0, __func__));
    return STATUS(MAY_CALL(c, CALL_ENTER_EVENT) && enter_mode(c, AT_EVENT));
}

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
    bool states_changed;
    if (!MAY_CALL(c, CALL_AT_EVENT) || !has_result(c, info) || !update_discrete_states(c, &states_changed))
        return fmi2Error;
    double next = ((Instance *)c)->state->next_event;
    *info = (fmi2EventInfo){.valuesOfContinuousStatesChanged = states_changed,
                            .nextEventTimeDefined = next < INFINITY,
                            .nextEventTime = next < INFINITY ? next : 0};
    return STATUS(true);
}

fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c) {
    return STATUS(MAY_CALL(c, CALL_LEAVE_FOR_CONTINUOUS) && enter_mode(c, CONTINUOUS_TIME));
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean no_earlier_state, fmi2Boolean *enter_event_mode,
                                       fmi2Boolean *terminate) {
    (void)no_earlier_state;
    if (!MAY_CALL(c, CALL_IN_CONTINUOUS_TIME) || !has_result(c, enter_event_mode) || !has_result(c, terminate))
        return fmi2Error;
    *enter_event_mode = *terminate = fmi2False;
    return STATUS(complete_step(c));
}

fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time) { return STATUS(MAY_CALL(c, CALL_SET_TIME) && set_time(c, time)); }

fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real states[], size_t count) {
    return STATUS(MAY_CALL(c, CALL_IN_CONTINUOUS_TIME) && set_states(c, states, count));
}

fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real states[], size_t count) {
    return STATUS(MAY_CALL(c, CALL_GET_CONTINUOUS) && get_state_vector(c, 0, states, count));
}

fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real rates[], size_t count) {
    return STATUS(MAY_CALL(c, CALL_GET_CONTINUOUS) &&
                  get_state_vector(c, wetend_model.equations->saved_count, rates, count));
}

fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real indicators[], size_t count) {
    return STATUS(MAY_CALL(c, CALL_GET_CONTINUOUS) && get_indicators(c, indicators, count));
}

fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real nominals[], size_t count) {
    return STATUS(MAY_CALL(c, CALL_COUNT_CONTINUOUS) && get_nominals(c, nominals, count));
}
