/* The life of an instance: its memory, its log, its start values and its initialisation. */
#include "instance.h"

static void log_formatted(Instance *instance, bool is_error, const char *format, va_list arguments) {
    char text[MESSAGE_SIZE];
    if (!(is_error ? instance->logs_errors : instance->logs_warnings)) return;
    vsnprintf(text, sizeof text, format, arguments);
    instance->log(instance, is_error, text);
}

static bool fail(Instance *instance, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    log_formatted(instance, true, format, arguments);
    va_end(arguments);
    if (instance->state) instance->state->mode = FAILED;
    return false;
}

static void warn(Instance *instance, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    log_formatted(instance, false, format, arguments);
    va_end(arguments);
    instance->has_warned = true;
}

/* Writes each special character twice, which is how FMI's loggers take it literally. */
static void double_characters(const char *text, const char *special, char *escaped) {
    for (; *text; text++) {
        if (strchr(special, *text)) *escaped++ = *text;
        *escaped++ = *text;
    }
    *escaped = '\0';
}

static void log_for_blocks(void *context, int is_error, const char *text) {
    if (is_error)
        fail(context, "%s", text);
    else
        warn(context, "%s", text);
}

/* Zeroed memory that is freed with the instance. Failure is noted, and checked once all has been asked for. */
static void *allocate(Instance *instance, size_t size) {
    void *memory = instance->allocation_count < MOST_ALLOCATIONS ? calloc(size + 1, 1) : NULL;
    if (memory) instance->allocations[instance->allocation_count++] = memory;
    instance->out_of_memory |= !memory;
    return memory;
}

static double *allocate_doubles(Instance *instance, size_t count) { return allocate(instance, count * sizeof(double)); }

static int *allocate_ints(Instance *instance, size_t count) { return allocate(instance, count * sizeof(int)); }

static void reset_instance(Instance *instance) {
    memset(instance->state, 0, instance->state_size);
    *instance->state = (State){.mode = INSTANTIATED,
                               .needs = NEEDS_CONSTANTS | NEEDS_START,
                               .tolerance = DEFAULT_TOLERANCE,
                               .stop_time = INFINITY,
                               .next_event = INFINITY};
    for (int i = 0; i < wetend_model.start_count; i++)
        instance->v[wetend_model.start_slots[i]] = wetend_model.start_values[i];
    for (int i = 0; i < instance->equations->transport_count; i++) {
        instance->histories[i].head = (HistoryHead){0};
        instance->histories[i].first = 0;
        instance->histories[i].width = instance->equations->transports[i].width;
    }
    instance->fresh = 0;
}

static void allocate_work(Instance *instance) {
    const WetendEquations *equations = instance->equations;
    size_t slot_count = (size_t)equations->slot_count, sample_length = (size_t)sample_size(equations);
    create_step(instance);
    create_newton(instance, &instance->running, &equations->running, column_count(equations));
    create_newton(instance, &instance->initial, &equations->initial, equations->initial.size);
    instance->histories = allocate(instance, (size_t)equations->transport_count * sizeof(History));
    instance->registers = allocate_doubles(instance, (size_t)equations->register_count);
    instance->scratch = allocate_doubles(instance, 2 * slot_count);
    instance->signals = allocate_doubles(instance, sample_length);
    for (int i = 0; i < SAMPLE_COUNT; i++) instance->samples[i] = allocate_doubles(instance, sample_length);
    instance->input_samples = allocate_doubles(instance, SAMPLE_COUNT * (size_t)equations->input_count);
    instance->output_jacobian =
        allocate_doubles(instance, (size_t)jacobian_size(&equations->output_jacobian, column_count(equations)));
    instance->direction = allocate_doubles(instance, 3 * slot_count);
}

static void allocate_state(Instance *instance) {
    const WetendEquations *equations = instance->equations;
    int term_count = INPUT_TERMS * equations->input_count;
    size_t own_count = (size_t)(term_count + 2 * equations->switch_count + equations->check_count);
    instance->state_size = sizeof(State) + (own_count + (size_t)equations->saved_count) * sizeof(double);
    instance->state = allocate(instance, sizeof(State) + (own_count + (size_t)equations->slot_count) * sizeof(double));
    if (!instance->state) return;
    instance->input_terms = instance->state->data;
    instance->bands = instance->input_terms + term_count;
    instance->crowding = instance->bands + equations->switch_count;
    instance->warned = instance->crowding + equations->switch_count;
    instance->v = instance->warned + equations->check_count;
    instance->time = instance->v + equations->running.size;
    instance->inputs = instance->time + 1;
}

/* Frees what the instance owns. The record itself belongs to the FMI layer. */
static void close_instance(Instance *instance) {
    free_snapshots(instance);
    for (int i = 0; instance->histories && i < instance->equations->transport_count; i++)
        free(instance->histories[i].pieces);
    free_factors(&instance->step.factors);
    free_factors(&instance->running.factors);
    free_factors(&instance->initial.factors);
    for (int i = 0; i < instance->allocation_count; i++) free(instance->allocations[i]);
}

/* Completes a zeroed record whose log is set. On failure it must still be closed. */
static bool open_instance(Instance *instance, const char *name, const char *token) {
    instance->equations = wetend_model.equations;
    instance->host = (WetendHost){log_for_blocks, refresh_for_blocks, retune_for_blocks, fire_for_blocks, instance};
    if (!name || !*name) return fail(instance, "An instance needs a name.");
    instance->name = allocate(instance, strlen(name) + 1);
    if (instance->name) memcpy(instance->name, name, strlen(name));
    if (!token || strcmp(token, wetend_model.token) != 0)
        return fail(instance, "The model description does not belong to this binary: its token is %.100s, not %s.",
                    token ? token : "missing", wetend_model.token);
    if (instance->is_model_exchange && !wetend_model.model_exchange)
        return fail(instance, "This FMU was exported for co-simulation only.");
    allocate_state(instance);
    allocate_work(instance);
    if (instance->out_of_memory) return fail(instance, "There is not enough memory.");
    reset_instance(instance);
    return true;
}

static bool choose_log_categories(Instance *instance, bool is_on, size_t count, const char *const *categories) {
    if (!has_array(instance, categories, count)) return false;
    if (count == 0) instance->logs_errors = instance->logs_warnings = is_on;
    for (size_t i = 0; i < count; i++) {
        const char *category = categories[i] ? categories[i] : "";
        if (strcmp(category, "logStatusError") == 0)
            instance->logs_errors = is_on;
        else if (strcmp(category, "logStatusWarning") == 0)
            instance->logs_warnings = is_on;
        else
            return fail(instance, "The log categories are logStatusError and logStatusWarning, not '%.100s'.", category);
    }
    return true;
}

/* A tolerance that was not given is NaN, and a stop time infinite. */
static bool set_experiment(Instance *instance, double tolerance, double start_time, double stop_time) {
    if (tolerance <= 0) return fail(instance, "The tolerance must be positive, not %g.", tolerance);
    if (!(isfinite(start_time) && stop_time >= start_time))
        return fail(instance, "A run cannot go from t = %g s to %g s.", start_time, stop_time);
    State *state = instance->state;
    if (tolerance > 0) state->tolerance = smaller(larger(tolerance, TIGHTEST_TOLERANCE), LOOSEST_TOLERANCE);
    state->stop_time = stop_time;
    *instance->time = start_time;
    return true;
}

static bool finish_initialization(Instance *instance, Mode next_mode) {
    if (!reconcile(instance)) return false;
    run(instance, &instance->equations->signals, instance->signals);
    instance->state->mode = next_mode;
    return run_checks(instance, instance->signals);
}
