/* Model Exchange, where the importer integrates. */
#include "instance.h"

static bool has_length(Instance *instance, const void *array, size_t given, int expected, const char *what) {
    if (given != (size_t)expected)
        return fail(instance, "The model has %d %s, not %lu.", expected, what, (unsigned long)given);
    return has_array(instance, array, given);
}

static bool has_state_length(Instance *instance, const void *array, size_t count) {
    return has_length(instance, array, count, instance->equations->running.first_implicit, "continuous states");
}

static bool set_time(Instance *instance, double time) {
    if (!isfinite(time)) return fail(instance, "The time cannot be %g.", time);
    *instance->time = larger(time, instance->state->event_time); /* rounding must not undo an event */
    instance->state->needs |= NEEDS_SOLVING;
    instance->fresh = 0;
    return true;
}

static bool set_states(Instance *instance, const double *states, size_t count) {
    if (!has_state_length(instance, states, count)) return false;
    if (count) copy(instance->v, states, (int)count);
    instance->state->needs |= NEEDS_SOLVING;
    instance->fresh = 0;
    return true;
}

/* Copies out the states, or their rates. */
static bool get_state_vector(Instance *instance, int slot, double *values, size_t count) {
    if (!has_state_length(instance, values, count) || !refresh_slot(instance, slot)) return false;
    if (count) copy(values, instance->v + slot, (int)count);
    return true;
}

static bool get_nominals(Instance *instance, double *nominals, size_t count) {
    if (!has_state_length(instance, nominals, count)) return false;
    if (count) copy(nominals, instance->equations->running.nominals, (int)count);
    return true;
}

/* Each is moved by its band, so that none is zero just after its event. */
static bool get_indicators(Instance *instance, double *indicators, size_t count) {
    const WetendEquations *equations = instance->equations;
    if (!has_length(instance, indicators, count, watched_switch_count(equations), "event indicators")) return false;
    if (!reconcile(instance)) return false;
    run(instance, &equations->signals, instance->signals);
    for (int i = 0; i < (int)count; i++) {
        double band = larger(instance->bands[i], 1e-100);
        indicators[i] = instance->signals[i] + (instance->v[equations->switch_slot + i] != 0 ? band : -band);
    }
    return true;
}

/* A check that fails because a switch is about to change is left to that event. */
static bool complete_step(Instance *instance) {
    if (instance->equations->check_count == 0) return true;
    if (!reconcile(instance)) return false;
    run(instance, &instance->equations->signals, instance->signals);
    for (int i = 0; i < watched_switch_count(instance->equations); i++)
        if (switch_margin(instance, instance->signals, i) < 0) return true;
    return run_checks(instance, instance->signals);
}

/* Runs the event that the importer has entered, also in co-simulation. */
static bool update_discrete_states(Instance *instance, bool *states_changed) {
    int state_count = instance->equations->running.first_implicit;
    double *before = instance->step.finish;
    copy(before, instance->v, state_count);
    instance->running.is_factored = false;
    if (!run_due_event(instance, time_slack(*instance->time, instance->state->last_span))) return false;
    *states_changed = memcmp(before, instance->v, (size_t)state_count * sizeof *before) != 0;
    return true;
}
