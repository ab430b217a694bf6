/* The functions of FMI 3.0. */
#include "core.c"
#include "fmi3Functions.h"

typedef struct {
    Instance instance;
    fmi3InstanceEnvironment environment;
    fmi3LogMessageCallback logger;
    fmi3IntermediateUpdateCallback intermediate_update;
    bool uses_event_mode, may_return_early;
    bool is_asking; /* the intermediate update is for setting inputs, and not for reading */
} Fmi3Instance;

#define STATUS(succeeded) ((fmi3Status)status_of(c, succeeded))

static void log_fmi3(Instance *instance, bool is_error, const char *text) {
    const Fmi3Instance *owner = (Fmi3Instance *)instance;
    char escaped[2 * MESSAGE_SIZE];
    double_characters(text, "#", escaped);
    if (owner->logger)
        owner->logger(owner->environment, is_error ? fmi3Error : fmi3Warning,
                      is_error ? "logStatusError" : "logStatusWarning", escaped);
}

static double call_importer(Instance *instance, double time, bool is_asking) {
    Fmi3Instance *owner = (Fmi3Instance *)instance;
    fmi3Boolean wants_return = fmi3False, may_return = !is_asking && owner->may_return_early;
    fmi3Float64 return_time = time;
    if (instance->state->mode == FAILED) return INFINITY;
    owner->is_asking = is_asking;
    instance->state->mode = INTERMEDIATE;
    owner->intermediate_update(owner->environment, time, is_asking, !is_asking, !is_asking, may_return,
                               &wants_return, &return_time);
    if (instance->state->mode != FAILED) instance->state->mode = STEPPING;
    return may_return && wants_return ? return_time : INFINITY;
}

static void ask_for_inputs(Instance *instance, double time) { call_importer(instance, time, true); }

static double show_step(Instance *instance) { return call_importer(instance, *instance->time, false); }

const char *fmi3GetVersion(void) { return fmi3Version; }

fmi3Status fmi3SetDebugLogging(fmi3Instance c, fmi3Boolean on, size_t count, const fmi3String categories[]) {
    return STATUS(MAY_CALL(c, CALL_ANY_TIME) && choose_log_categories(c, on, count, categories));
}

static Fmi3Instance *instantiate(fmi3String name, fmi3String token, bool logging, bool is_model_exchange,
                                 fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger) {
    Fmi3Instance *owner = calloc(1, sizeof *owner);
    if (!owner) return NULL;
    Instance *instance = &owner->instance;
    owner->environment = environment;
    owner->logger = logger;
    instance->log = log_fmi3;
    instance->logs_errors = instance->logs_warnings = logging;
    instance->is_model_exchange = owner->uses_event_mode = is_model_exchange;
    if (open_instance(instance, name, token)) return owner;
    fmi3FreeInstance(owner);
    return NULL;
}

fmi3Instance fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources,
                                          fmi3Boolean visible, fmi3Boolean logging,
                                          fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger) {
    (void)resources, (void)visible;
    return instantiate(name, token, logging, true, environment, logger);
}

static bool plan_intermediate_updates(Fmi3Instance *owner, const fmi3ValueReference *references, size_t count) {
    Instance *instance = &owner->instance;
    if (!owner->intermediate_update) return true;
    if (!has_array(instance, references, count)) return false;
    if (owner->may_return_early) instance->importer.show_step = show_step;
    for (size_t i = 0; i < count; i++) {
        const WetendScalar *scalar = find_scalar(instance, references[i], WETEND_REAL);
        if (!scalar) return false;
        if (input_index(instance, scalar) >= 0) instance->importer.ask_inputs = ask_for_inputs;
        if (scalar->access != WETEND_INPUT) instance->importer.show_step = show_step;
    }
    return true;
}

fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible,
                                         fmi3Boolean logging, fmi3Boolean uses_event_mode,
                                         fmi3Boolean may_return_early, const fmi3ValueReference intermediate[],
                                         size_t intermediate_count, fmi3InstanceEnvironment environment,
                                         fmi3LogMessageCallback logger, fmi3IntermediateUpdateCallback update) {
    (void)resources, (void)visible;
    Fmi3Instance *owner = instantiate(name, token, logging, false, environment, logger);
    if (!owner) return NULL;
    owner->uses_event_mode = uses_event_mode;
    owner->may_return_early = may_return_early;
    owner->intermediate_update = update;
    owner->instance.importer.stop_at_events = uses_event_mode && may_return_early;
    if (plan_intermediate_updates(owner, intermediate, intermediate_count)) return owner;
    fmi3FreeInstance(owner);
    return NULL;
}

void fmi3FreeInstance(fmi3Instance c) {
    if (c) close_instance(c);
    free(c);
}

fmi3Status fmi3EnterInitializationMode(fmi3Instance c, fmi3Boolean has_tolerance, fmi3Float64 tolerance,
                                       fmi3Float64 start, fmi3Boolean has_stop, fmi3Float64 stop) {
    return STATUS(MAY_CALL(c, CALL_BEFORE_START) &&
                  set_experiment(c, has_tolerance ? tolerance : NAN, start, has_stop ? stop : INFINITY) &&
                  enter_mode(c, INITIALIZING));
}

fmi3Status fmi3ExitInitializationMode(fmi3Instance c) {
    const Fmi3Instance *owner = c;
    return STATUS(MAY_CALL(c, CALL_END_START) &&
                  finish_initialization(c, owner->uses_event_mode ? AT_EVENT : STEPPING));
}

fmi3Status fmi3EnterEventMode(fmi3Instance c) {
    if (!MAY_CALL(c, CALL_ENTER_EVENT)) return fmi3Error;
    if (((Fmi3Instance *)c)->uses_event_mode) return STATUS(enter_mode(c, AT_EVENT));
    return STATUS(fail(c, "Event Mode needs an instance that was made with eventModeUsed."));
}

fmi3Status fmi3Terminate(fmi3Instance c) { return STATUS(MAY_CALL(c, CALL_TERMINATE) && enter_mode(c, TERMINATED)); }

fmi3Status fmi3Reset(fmi3Instance c) {
    if (!MAY_CALL(c, CALL_ANY_TIME)) return fmi3Error;
    reset_instance(c);
    return fmi3OK;
}

/* Does something with one element of a variable, and the entry of `values` that belongs to it. */
typedef bool ElementAction(Instance *instance, const WetendScalar *scalar, void *values, size_t index);

static ALWAYS_INLINE bool for_each_element(Instance *instance, WetendType type, const fmi3ValueReference *references,
                                           size_t count, void *values, size_t value_count, ElementAction *action) {
    size_t index = 0;
    if (!has_array(instance, references, count) || !has_array(instance, values, value_count)) return false;
    for (size_t i = 0; i < count; i++) {
        const WetendScalar *first = find_scalar(instance, references[i], type);
        if (!first) return false;
        if (first->count == 0)
            return fail(instance, "There is no variable with the value reference %lu.", (unsigned long)references[i]);
        for (int element = 0; element < first->count; element++, index++)
            if (index < value_count && !action(instance, first + element, values, index)) return false;
    }
    return index == value_count || fail(instance, "These variables have %lu values, not %lu.", (unsigned long)index,
                                        (unsigned long)value_count);
}

static bool get_Float64(Instance *instance, const WetendScalar *scalar, void *values, size_t index) {
    return get_scalar(instance, scalar, &((fmi3Float64 *)values)[index]);
}

static bool get_Int32(Instance *instance, const WetendScalar *scalar, void *values, size_t index) {
    double value;
    return get_scalar(instance, scalar, &value) && to_integer(instance, scalar, value, &((fmi3Int32 *)values)[index]);
}

static bool get_Boolean(Instance *instance, const WetendScalar *scalar, void *values, size_t index) {
    double value;
    if (!get_scalar(instance, scalar, &value)) return false;
    ((fmi3Boolean *)values)[index] = value != 0;
    return true;
}

static bool suits_intermediate_update(Instance *instance, bool is_setting) {
    if (instance->state->mode != INTERMEDIATE || ((Fmi3Instance *)instance)->is_asking == is_setting) return true;
    return fail(instance, "This intermediate update does not allow %s values.", is_setting ? "setting" : "getting");
}

#define DEFINE_ACCESS(Type, type) \
    static bool set_##Type(Instance *instance, const WetendScalar *scalar, void *values, size_t index) { \
        return set_scalar(instance, scalar, ((const fmi3##Type *)values)[index]); \
    } \
    fmi3Status fmi3Get##Type(fmi3Instance c, const fmi3ValueReference vr[], size_t count, fmi3##Type values[], \
                             size_t value_count) { \
        return STATUS(MAY_CALL(c, CALL_GET) && suits_intermediate_update(c, false) && \
                      for_each_element(c, type, vr, count, values, value_count, get_##Type)); \
    } \
    fmi3Status fmi3Set##Type(fmi3Instance c, const fmi3ValueReference vr[], size_t count, const fmi3##Type values[], \
                             size_t value_count) { \
        return STATUS(MAY_CALL(c, CALL_SET) && suits_intermediate_update(c, true) && \
                      for_each_element(c, type, vr, count, (void *)values, value_count, set_##Type)); \
    }
DEFINE_ACCESS(Float64, WETEND_REAL)
DEFINE_ACCESS(Int32, WETEND_INTEGER)
DEFINE_ACCESS(Boolean, WETEND_BOOLEAN)

fmi3Status fmi3GetFMUState(fmi3Instance c, fmi3FMUState *state) {
    return STATUS(MAY_CALL(c, CALL_ANY_TIME) && save_snapshot(c, state));
}

fmi3Status fmi3SetFMUState(fmi3Instance c, fmi3FMUState state) {
    return STATUS(MAY_CALL(c, CALL_ANY_TIME) && restore_snapshot(c, state));
}

fmi3Status fmi3FreeFMUState(fmi3Instance c, fmi3FMUState *state) {
    return STATUS(MAY_CALL(c, CALL_ANY_TIME) && free_snapshot(c, state));
}

fmi3Status fmi3SerializedFMUStateSize(fmi3Instance c, fmi3FMUState state, size_t *size) {
    return STATUS(MAY_CALL(c, CALL_ANY_TIME) && serialized_size(c, state, size));
}

fmi3Status fmi3SerializeFMUState(fmi3Instance c, fmi3FMUState state, fmi3Byte bytes[], size_t size) {
    return STATUS(MAY_CALL(c, CALL_ANY_TIME) && serialize_snapshot(c, state, bytes, size));
}

fmi3Status fmi3DeserializeFMUState(fmi3Instance c, const fmi3Byte bytes[], size_t size, fmi3FMUState *state) {
    return STATUS(MAY_CALL(c, CALL_ANY_TIME) && deserialize_snapshot(c, bytes, size, state));
}

static bool seed_element(Instance *instance, const WetendScalar *scalar, void *values, size_t index) {
    return seed_direction(instance, scalar, ((const fmi3Float64 *)values)[index]);
}

static bool read_element(Instance *instance, const WetendScalar *scalar, void *values, size_t index) {
    return read_direction(instance, scalar, &((fmi3Float64 *)values)[index]);
}

fmi3Status fmi3GetDirectionalDerivative(fmi3Instance c, const fmi3ValueReference unknowns[], size_t unknown_count,
                                        const fmi3ValueReference knowns[], size_t known_count,
                                        const fmi3Float64 seeds[], size_t seed_count, fmi3Float64 derivatives[],
                                        size_t derivative_count) {
    if (!MAY_CALL(c, CALL_DERIVATIVE)) return fmi3Error;
    clear_direction(c);
    return STATUS(
        for_each_element(c, WETEND_REAL, knowns, known_count, (void *)seeds, seed_count, seed_element) &&
        differentiate_along_direction(c) &&
        for_each_element(c, WETEND_REAL, unknowns, unknown_count, derivatives, derivative_count, read_element));
}

fmi3Status fmi3GetOutputDerivatives(fmi3Instance c, const fmi3ValueReference vr[], size_t count,
                                    const fmi3Int32 orders[], fmi3Float64 values[], size_t value_count) {
    return STATUS(MAY_CALL(c, CALL_AFTER_STEP) && are_first_orders(c, orders, count) && differentiate_in_time(c) &&
                  for_each_element(c, WETEND_REAL, vr, count, values, value_count, read_element));
}

fmi3Status fmi3UpdateDiscreteStates(fmi3Instance c, fmi3Boolean *needs_update, fmi3Boolean *terminate,
                                    fmi3Boolean *nominals_changed, fmi3Boolean *states_changed,
                                    fmi3Boolean *has_next_event, fmi3Float64 *next_event) {
    if (!MAY_CALL(c, CALL_AT_EVENT)) return fmi3Error;
    if (!needs_update || !terminate || !nominals_changed || !states_changed || !has_next_event || !next_event)
        return STATUS(has_result(c, NULL));
    if (!update_discrete_states(c, states_changed)) return fmi3Error;
    double next = ((Instance *)c)->state->next_event;
    *needs_update = *terminate = *nominals_changed = fmi3False;
    *has_next_event = next < INFINITY;
    *next_event = next < INFINITY ? next : 0;
    return STATUS(true);
}

fmi3Status fmi3EnterStepMode(fmi3Instance c) {
    return STATUS(MAY_CALL(c, CALL_LEAVE_FOR_STEP) && enter_mode(c, STEPPING));
}

fmi3Status fmi3DoStep(fmi3Instance c, fmi3Float64 time, fmi3Float64 size, fmi3Boolean no_earlier_state,
                      fmi3Boolean *has_event, fmi3Boolean *terminate, fmi3Boolean *is_early, fmi3Float64 *reached) {
    (void)no_earlier_state;
    if (!MAY_CALL(c, CALL_STEP)) return fmi3Error;
    if (!has_event || !terminate || !is_early || !reached) return STATUS(has_result(c, NULL));
    Fmi3Instance *owner = c;
    Instance *instance = c;
    bool succeeded = advance(instance, time, size);
    *reached = smaller(*instance->time, time + size);
    *terminate = fmi3False;
    *is_early = succeeded && *reached < time + size;
    *has_event = succeeded && owner->uses_event_mode && is_event_due(instance, time_slack(*reached, size));
    return STATUS(succeeded);
}

fmi3Status fmi3EnterContinuousTimeMode(fmi3Instance c) {
    return STATUS(MAY_CALL(c, CALL_LEAVE_FOR_CONTINUOUS) && enter_mode(c, CONTINUOUS_TIME));
}

fmi3Status fmi3CompletedIntegratorStep(fmi3Instance c, fmi3Boolean no_earlier_state, fmi3Boolean *enter_event_mode,
                                       fmi3Boolean *terminate) {
    (void)no_earlier_state;
    if (!MAY_CALL(c, CALL_IN_CONTINUOUS_TIME) || !has_result(c, enter_event_mode) || !has_result(c, terminate))
        return fmi3Error;
    *enter_event_mode = *terminate = fmi3False;
    return STATUS(complete_step(c));
}

fmi3Status fmi3SetTime(fmi3Instance c, fmi3Float64 time) {
    return STATUS(MAY_CALL(c, CALL_SET_TIME) && set_time(c, time));
}

fmi3Status fmi3SetContinuousStates(fmi3Instance c, const fmi3Float64 states[], size_t count) {
    return STATUS(MAY_CALL(c, CALL_IN_CONTINUOUS_TIME) && set_states(c, states, count));
}

fmi3Status fmi3GetContinuousStates(fmi3Instance c, fmi3Float64 states[], size_t count) {
    return STATUS(MAY_CALL(c, CALL_GET_CONTINUOUS) && get_state_vector(c, 0, states, count));
}

fmi3Status fmi3GetContinuousStateDerivatives(fmi3Instance c, fmi3Float64 rates[], size_t count) {
    return STATUS(MAY_CALL(c, CALL_GET_CONTINUOUS) &&
                  get_state_vector(c, wetend_model.equations->saved_count, rates, count));
}

fmi3Status fmi3GetEventIndicators(fmi3Instance c, fmi3Float64 indicators[], size_t count) {
    return STATUS(MAY_CALL(c, CALL_GET_CONTINUOUS) && get_indicators(c, indicators, count));
}

fmi3Status fmi3GetNominalsOfContinuousStates(fmi3Instance c, fmi3Float64 nominals[], size_t count) {
    return STATUS(MAY_CALL(c, CALL_COUNT_CONTINUOUS) && get_nominals(c, nominals, count));
}

fmi3Status fmi3GetNumberOfEventIndicators(fmi3Instance c, size_t *count) {
    if (!MAY_CALL(c, CALL_COUNT_CONTINUOUS) || !has_result(c, count)) return fmi3Error;
    *count = (size_t)watched_switch_count(wetend_model.equations);
    return fmi3OK;
}

fmi3Status fmi3GetNumberOfContinuousStates(fmi3Instance c, size_t *count) {
    if (!MAY_CALL(c, CALL_COUNT_CONTINUOUS) || !has_result(c, count)) return fmi3Error;
    *count = (size_t)wetend_model.equations->running.first_implicit;
    return fmi3OK;
}

#include "fmi3_unused.c"
