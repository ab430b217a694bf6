/* Reading and setting values by their references. */
#include "instance.h"

static const char *const type_names[] = {"real", "integer", "Boolean"};

static const char *name_of(const WetendScalar *scalar) { return wetend_model.names + scalar->name; }

static ALWAYS_INLINE const WetendScalar *find_scalar(Instance *instance, uint32_t reference, WetendType type) {
    if (reference >= (uint32_t)wetend_model.scalar_count) {
        fail(instance, "There is no variable with the value reference %lu.", (unsigned long)reference);
        return NULL;
    }
    const WetendScalar *scalar = &wetend_model.scalars[reference];
    if (scalar->type == type) return scalar;
    fail(instance, "The variable %s is %s, not %s.", name_of(scalar), type_names[scalar->type], type_names[type]);
    return NULL;
}

/* Computes the group of results that a slot belongs to, unless that is up to date. */
static bool refresh_slot(Instance *instance, int slot) {
    const WetendEquations *equations = instance->equations;
    double *v = instance->v;
    if (!reconcile(instance)) return false;
    if (equations->blocks.evaluate && !(instance->fresh & FRESH_BLOCKS)) {
        run(instance, &equations->outputs, v + equations->output_slot);
        if (!block_succeeded(instance, equations->blocks.evaluate(v, *instance->time, &instance->host))) return false;
        instance->fresh = FRESH_BLOCKS;
    }
    if (slot < equations->saved_count) return true;
    int group = slot >= equations->local_slot ? FRESH_LOCALS : slot >= equations->output_slot ? FRESH_OUTPUTS : FRESH_RATES;
    if (instance->fresh & group) return true;
    if (group == FRESH_RATES) run(instance, &equations->running.residuals, v + equations->saved_count);
    if (group == FRESH_OUTPUTS) run(instance, &equations->outputs, v + equations->output_slot);
    if (group == FRESH_LOCALS) run(instance, &equations->locals, v + equations->local_slot);
    instance->fresh |= group;
    return true;
}

static bool get_scalar(Instance *instance, const WetendScalar *scalar, double *value) {
    int mode = instance->state->mode;
    bool is_as_set = scalar->access != WETEND_COMPUTED && (mode == INSTANTIATED || scalar->slot == scalar->start_slot);
    /* After a failure, values are for diagnosis: they are shown as they lie. */
    if (mode == FAILED) instance->state->needs = 0;
    if (mode == FAILED) instance->fresh |= FRESH_BLOCKS;
    bool is_given = is_as_set && scalar->access != WETEND_FIXED;
    if (mode != INSTANTIATED && !is_given && !refresh_slot(instance, scalar->slot)) return false;
    *value = instance->v[is_as_set ? scalar->start_slot : scalar->slot];
    return true;
}

static bool check_value(Instance *instance, const WetendScalar *scalar, double value) {
    if (scalar->access == WETEND_INPUT) {
        return isfinite(value) || fail(instance, "The input %s cannot be %g.", name_of(scalar), value);
    }
    const double *bounds = wetend_model.bounds + scalar->bounds;
    if (value != value) return fail(instance, "%s must be a number.", name_of(scalar));
    if (value < bounds[0]) return fail(instance, "%s must be at least %g, not %g.", name_of(scalar), bounds[0], value);
    if (value > bounds[1]) return fail(instance, "%s must be at most %g, not %g.", name_of(scalar), bounds[1], value);
    return true;
}

static bool set_scalar(Instance *instance, const WetendScalar *scalar, double value) {
    State *state = instance->state;
    bool is_starting = state->mode & (INSTANTIATED | INITIALIZING), is_input = scalar->access == WETEND_INPUT;
    if (scalar->access == WETEND_COMPUTED)
        return fail(instance, "%s is computed by the model, and cannot be set.", name_of(scalar));
    if (scalar->access == WETEND_FIXED && !is_starting)
        return fail(instance, "%s can be set only before initialisation ends.", name_of(scalar));
    if ((state->mode & (CONTINUOUS_TIME | INTERMEDIATE)) && !(is_input && scalar->type == WETEND_REAL))
        return fail(instance, "%s can be set only at an event or a communication point.", name_of(scalar));
    if (!check_value(instance, scalar, value)) return false;

    double *stored = &instance->v[scalar->start_slot];
    if (memcmp(stored, &value, sizeof value) == 0) return true;
    *stored = value;
    instance->fresh = 0;
    if (state->mode == INTERMEDIATE) return true; /* the integrator is asking, and does the rest */
    state->needs |= is_starting ? NEEDS_START : NEEDS_SOLVING;
    if (!is_starting && state->mode != CONTINUOUS_TIME) state->needs |= NEEDS_SWITCHES | NEEDS_EVENT;
    if (!is_input) state->needs |= NEEDS_CONSTANTS;
    return true;
}

/* The index of an input among those that may move within a step, or -1. */
static int input_index(const Instance *instance, const WetendScalar *scalar) {
    int index = scalar->start_slot - (int)(instance->inputs - instance->v);
    return scalar->access == WETEND_INPUT && index >= 0 && index < instance->equations->input_count ? index : -1;
}

static bool has_array(Instance *instance, const void *array, size_t count) {
    return array || count == 0 || fail(instance, "An array argument is a null pointer.");
}

static bool has_result(Instance *instance, const void *result) {
    return result || fail(instance, "The argument for a result is a null pointer.");
}

/* For the types of which our models have no variables. */
static bool has_no_references(Instance *instance, size_t count, const char *type) {
    return count == 0 || fail(instance, "The model has no variables of the type %s.", type);
}

static bool to_integer(Instance *instance, const WetendScalar *scalar, double value, int32_t *integer) {
    if (!(value >= INT32_MIN && value <= INT32_MAX))
        return fail(instance, "%s is %g, which does not fit a 32-bit integer.", name_of(scalar), value);
    *integer = scalar->type == WETEND_BOOLEAN ? value != 0 : (int32_t)value;
    return true;
}
