/* Derivatives of outputs and rates: along a direction of the states and inputs, or in time. */
#include "instance.h"

/* `direction` has a place for each slot. The caller clears it and seeds the states, time and inputs. */
static void clear_direction(Instance *instance) { clear(instance->direction, instance->equations->slot_count); }

static bool linearize(Instance *instance) {
    const WetendEquations *equations = instance->equations;
    if (!equations->output_jacobian.column_starts) return fail(instance, "This model offers no derivatives.");
    if (!refresh_slot(instance, equations->saved_count)) return false;
    if (instance->fresh & FRESH_SENSITIVITY) return true;
    Newton *newton = &instance->running;
    run_jacobian(instance, &equations->running.jacobian, column_count(equations), instance->step.jacobian);
    run_jacobian(instance, &equations->output_jacobian, column_count(equations), instance->output_jacobian);
    if (equations->running.group_count && !factor_range(instance, newton, implicit_range(newton))) return false;
    instance->fresh |= FRESH_SENSITIVITY;
    return true;
}

static void multiply_direction(Instance *instance, const WetendJacobian *pattern, const double *entries, double *sums) {
    for (int column = 0; column < column_count(instance->equations); column++)
        if (instance->direction[column] != 0) add_column(pattern, entries, column, instance->direction[column], sums);
}

/* Fills in the implicit unknowns, the rates and the outputs of `direction`. Needs `linearize`. */
static void propagate_direction(Instance *instance) {
    const WetendEquations *equations = instance->equations;
    const WetendSystem *system = &equations->running;
    double *direction = instance->direction, *rates = direction + equations->saved_count;
    multiply_direction(instance, &system->jacobian, instance->step.jacobian, rates);
    if (system->group_count) {
        clear(rates, system->first_implicit);
        solve(&instance->running.factors, rates);
        for (int i = system->first_implicit; i < system->size; i++) direction[i] = -rates[i];
        clear(rates, system->size);
        multiply_direction(instance, &system->jacobian, instance->step.jacobian, rates);
    }
    multiply_direction(instance, &equations->output_jacobian, instance->output_jacobian,
                       direction + equations->output_slot);
}

static bool read_direction(Instance *instance, const WetendScalar *scalar, double *value) {
    if (scalar->slot >= instance->equations->local_slot)
        return fail(instance, "%s has no derivative to offer: it is not an output or a state's rate.", name_of(scalar));
    *value = instance->direction[scalar->slot];
    return true;
}

static bool differentiate_in_time(Instance *instance) {
    const WetendEquations *equations = instance->equations;
    if (!linearize(instance)) return false;
    clear_direction(instance);
    copy(instance->direction, instance->v + equations->saved_count, equations->running.first_implicit);
    double *from_time = instance->direction + equations->running.size;
    from_time[0] = 1;
    for (int i = 0; i < equations->input_count; i++) from_time[1 + i] = input_slope(instance, i);
    propagate_direction(instance);
    return true;
}

static bool seed_direction(Instance *instance, const WetendScalar *scalar, double seed) {
    bool is_starting = instance->state->mode == INITIALIZING;
    int slot = is_starting ? scalar->start_slot : scalar->slot;
    bool is_known = is_starting ? scalar->access != WETEND_COMPUTED
                                : slot < instance->equations->running.first_implicit || input_index(instance, scalar) >= 0;
    if (!is_known)
        return fail(instance, "Derivatives can be taken with respect to inputs and %s, and %s is neither.",
                    is_starting ? "start values" : "states", name_of(scalar));
    instance->direction[slot] += seed;
    return true;
}

/* During initialisation the whole start is the function, and it is differentiated by central differences. */
static bool differentiate_start(Instance *instance) {
    const int count = instance->equations->slot_count, saved_count = instance->equations->saved_count;
    double *v = instance->v, *direction = instance->direction, *origin = direction + count, *slopes = origin + count;
    double stride = INFINITY;
    for (int i = 0; i < saved_count; i++)
        if (direction[i] != 0) stride = smaller(stride, 1e-5 * (v[i] != 0 ? fabs(v[i]) : 1) / fabs(direction[i]));
    if (stride == INFINITY) return true;
    copy(origin, v, saved_count);
    clear(slopes, count);
    static const double sides[] = {1, -1, 0};
    for (int pass = 0; pass < 3; pass++) {
        for (int i = 0; i < saved_count; i++) v[i] = origin[i] + sides[pass] * stride * direction[i];
        instance->state->needs |= NEEDS_START | NEEDS_CONSTANTS;
        if (!refresh_slot(instance, saved_count) || !refresh_slot(instance, instance->equations->output_slot))
            return false;
        add_scaled(slopes, sides[pass] / (2 * stride), v, count);
    }
    copy(direction, slopes, count);
    return true;
}

static bool differentiate_along_direction(Instance *instance) {
    if (!linearize(instance)) return false;
    if (instance->state->mode == INITIALIZING) return differentiate_start(instance);
    propagate_direction(instance);
    return true;
}

static bool are_first_orders(Instance *instance, const int32_t *orders, size_t count) {
    if (!has_array(instance, orders, count)) return false;
    for (size_t i = 0; i < count; i++)
        if (orders[i] != 1) return fail(instance, "Outputs have derivatives of order 1 only, not %d.", (int)orders[i]);
    return true;
}
