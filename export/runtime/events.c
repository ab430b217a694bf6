/* Bringing the model to agreement at one instant: at the start, at events, and after values have been set. */
#include "instance.h"

#define MOST_EVENT_ITERATIONS 100
#define EXACT_ITERATIONS 10 /* after these, a switch that only rounding moves is left alone */
#define MOST_RELAXING_STEPS 600
#define RELAXING_STEPS_PER_TRY 60
#define BAND 1e-10          /* of an indicator's scale */
#define BAND_AT_RAMP 1e-15

static bool has_events(const WetendEquations *equations) {
    return equations->switch_count || equations->discrete_count || equations->check_count ||
           equations->transport_count;
}

static bool run_checks(Instance *instance, const double *signals) {
    const WetendEquations *equations = instance->equations;
    for (int i = 0; i < equations->check_count; i++) {
        if (signals[equations->switch_count + i] != 0 || instance->warned[i] != 0) continue;
        const WetendCheck *check = &equations->checks[i];
        if (check->fatal) return fail(instance, "%s (t = %.9g s)", check->message, *instance->time);
        warn(instance, "%s (t = %.9g s)", check->message, *instance->time);
        instance->warned[i] = 1;
    }
    return true;
}

/* Returns the index of a switch that changed, or -1. */
static int set_switches(Instance *instance, bool exactly) {
    const WetendEquations *equations = instance->equations;
    double *switches = instance->v + equations->switch_slot;
    int changed = -1;
    run(instance, &equations->signals, instance->signals);
    for (int i = 0; i < equations->switch_count; i++) {
        double indicator = instance->signals[i];
        double is_on = equations->switches[i].strict ? indicator > 0 : indicator >= 0;
        if (is_on == switches[i]) continue;
        if (!exactly && i < watched_switch_count(equations) && fabs(indicator) < instance->bands[i]) continue;
        switches[i] = is_on;
        note_change(instance, i);
        changed = i;
    }
    return changed;
}

static bool settle_switches(Instance *instance) {
    const WetendEquations *equations = instance->equations;
    int changed = -1;
    for (int iteration = 0; iteration < MOST_EVENT_ITERATIONS; iteration++) {
        /* A switch may be all that keeps the equations from having a solution, so it gets its turn first. */
        if (iteration == 0 && equations->switch_count && equations->running.group_count) {
            double *before = instance->step.start;
            copy(before, instance->v, equations->running.size);
            if (!solve_nearby(instance, &instance->running) || has_left_bounds(instance, before, 0)) {
                copy(instance->v, before, equations->running.size);
                set_switches(instance, false);
                if (!solve_implicit(instance)) return false;
            }
        } else if (!solve_implicit(instance)) {
            return false;
        }
        if (!has_events(equations)) return true;
        changed = set_switches(instance, iteration < EXACT_ITERATIONS);
        if (changed >= 0) instance->running.is_factored = false;
        if (!update_transports(instance) && changed < 0) return true;
    }
    return fail(instance,
                "The condition %s keeps changing at t = %.9g s: each of its values leads to the other. "
                "Give it hysteresis, or smooth the law.",
                changed < 0 ? "of a plug flow" : equations->switches[changed].text, *instance->time);
}

/* Applies the `when` equations, and returns whether that changed anything. */
static bool apply_event(Instance *instance) {
    const WetendEquations *equations = instance->equations;
    int state_count = equations->running.first_implicit;
    double *after = instance->scratch, *discretes = instance->v + equations->switch_slot + equations->switch_count;
    if (!equations->after_event.code && !equations->after_event.tape) return false;
    run(instance, &equations->after_event, after);
    if (memcmp(after, instance->v, (size_t)state_count * sizeof *after) == 0 &&
        memcmp(after + state_count, discretes, (size_t)equations->discrete_count * sizeof *after) == 0)
        return false;
    copy(instance->v, after, state_count);
    copy(discretes, after + state_count, equations->discrete_count);
    instance->running.is_factored = false;
    return true;
}

static bool settle_equations(Instance *instance) {
    if (!has_events(instance->equations)) return solve_implicit(instance);
    for (int iteration = 0; iteration < MOST_EVENT_ITERATIONS; iteration++) {
        if (!settle_switches(instance)) return false;
        if (!apply_event(instance)) return true;
    }
    return fail(instance,
                "The event at t = %.9g s never ends: the 'when' equations keep setting each other off. "
                "Check their conditions.",
                *instance->time);
}

static void announce_event(Instance *instance, double time) {
    double next = instance->state->next_event = smaller(time, next_delayed_jump(instance));
    if (wetend_model.next_event_slot >= 0) instance->v[wetend_model.next_event_slot] = smaller(next, DBL_MAX);
}

static void find_next_event(Instance *instance) {
    const WetendEquations *equations = instance->equations;
    const double *is_on = instance->v + equations->switch_slot + watched_switch_count(equations);
    double next = equations->blocks.next_event ? equations->blocks.next_event(instance->v) : INFINITY;
    run(instance, &equations->event_times, instance->scratch);
    for (int i = 0; i < equations->timed_count; i++)
        if (is_on[i] == 0 && instance->scratch[i] < next) next = instance->scratch[i];
    /* Times that only rounding parts, as 3 * 0.1 and 0.3, are one event. It runs at the latest of them. */
    const double latest = next + 8 * DBL_EPSILON * fabs(next);
    for (int i = 0; i < equations->timed_count; i++)
        if (is_on[i] == 0 && instance->scratch[i] <= latest) next = larger(next, instance->scratch[i]);
    announce_event(instance, next);
}

static void find_bands(Instance *instance) {
    run(instance, &instance->equations->indicator_scales, instance->bands);
    for (int i = 0; i < watched_switch_count(instance->equations); i++) {
        double share = instance->equations->switches[i].effect == WETEND_EDGES_RAMP ? BAND_AT_RAMP : BAND;
        instance->bands[i] = isfinite(instance->bands[i]) ? share * instance->bands[i] : 0;
    }
}

static void update_constants(Instance *instance) {
    if (!(instance->state->needs & NEEDS_CONSTANTS)) return;
    run(instance, &instance->equations->constants, instance->scratch);
    copy(instance->v + instance->equations->constant_slot, instance->scratch, instance->equations->constant_count);
    instance->state->needs &= ~NEEDS_CONSTANTS;
}

static bool block_succeeded(Instance *instance, int status) {
    if (status != 0) instance->state->mode = FAILED; /* the block has logged why */
    return status == 0;
}

static int settle_for_blocks(Instance *instance, bool may_fire) {
    const WetendEquations *equations = instance->equations;
    instance->fresh = 0;
    /* An input that a block writes is held, so its polynomial follows. */
    for (int i = 0; instance->state->inputs_move && i < equations->input_count; i++) {
        double *terms = instance->input_terms + INPUT_TERMS * i;
        if (terms[1] == 0 && terms[2] == 0 && terms[3] == 0 && terms[4] == 0) terms[0] = instance->inputs[i];
    }
    if (!(may_fire ? settle_equations(instance) : settle_switches(instance))) return 1;
    run(instance, &equations->outputs, instance->v + equations->output_slot);
    return 0;
}

static int refresh_for_blocks(void *context) { return settle_for_blocks(context, false); }

static int fire_for_blocks(void *context) { return settle_for_blocks(context, true); }

static void tell_blocks_of_arrival(Instance *instance) {
    const WetendEquations *equations = instance->equations;
    if (!equations->blocks.arrive) return;
    run(instance, &equations->outputs, instance->v + equations->output_slot);
    equations->blocks.arrive(instance->v);
}

static int retune_for_blocks(void *context) {
    Instance *instance = context;
    instance->state->needs |= NEEDS_CONSTANTS;
    instance->running.is_factored = false;
    update_constants(instance);
    return refresh_for_blocks(instance);
}

static bool update_blocks(Instance *instance) {
    const WetendEquations *equations = instance->equations;
    const WetendBlocks *blocks = &equations->blocks;
    if (!blocks->next_event) return true;
    for (int count = 0; (count == 0 && blocks->leads_events) || blocks->next_event(instance->v) <= *instance->time;
         count++) {
        if (count == MOST_EVENT_ITERATIONS)
            return fail(instance, "A block keeps asking to be woken at t = %.9g s.", *instance->time);
        run(instance, &equations->outputs, instance->v + equations->output_slot);
        if (!block_succeeded(instance, blocks->update(instance->v, *instance->time, &instance->host))) return false;
        if (!blocks->leads_events && fire_for_blocks(instance) != 0) return false;
    }
    return true;
}

/* Handles whatever is due at the present time. */
static bool run_event(Instance *instance) {
    instance->fresh = 0;
    update_constants(instance);
    bool is_settled = instance->equations->blocks.leads_events ? settle_switches(instance) : settle_equations(instance);
    if (!is_settled || !update_blocks(instance)) return false;
    instance->state->needs = 0;
    instance->state->event_time = *instance->time;
    find_next_event(instance);
    find_bands(instance);
    return run_checks(instance, instance->signals);
}

static void guess_start(Instance *instance, const WetendRoutine *guess) {
    run(instance, guess, instance->scratch);
    copy(instance->v + instance->equations->initial.first_slot, instance->scratch, instance->equations->initial.size);
}

/* Gives the running model the values that follow from the initial system's unknowns. */
static bool take_start(Instance *instance) {
    const WetendEquations *equations = instance->equations;
    int size = equations->running.size, held_count = equations->switch_count + equations->discrete_count;
    double *values = instance->scratch;
    run(instance, &equations->initial_values, values);
    copy(instance->v, values, size);
    copy(instance->v + equations->switch_slot, values + size, held_count);
    instance->running.is_factored = false;
    return fill_transports(instance, values + size + held_count);
}

/* By the latest signals. */
static bool breaks_requirement(const Instance *instance) {
    const WetendEquations *equations = instance->equations;
    for (int i = 0; i < equations->check_count; i++)
        if (equations->checks[i].fatal && instance->signals[equations->switch_count + i] == 0) return true;
    return false;
}

/* Where Newton's method cannot find a steady state, a stable model finds it by running. Ever longer Euler steps, with
 * the clock standing, bring the guess near enough (pseudo-transient continuation). A requirement that is broken
 * at the end of a vain attempt is its likely cause, and is logged if there is no other answer. */
static bool solve_by_relaxing(Instance *instance, bool is_last_hope) {
    const WetendEquations *equations = instance->equations;
    const int size = equations->running.size;
    double *reached = instance->step.start, stride = 1e-3;
    guess_start(instance, &equations->initial_guess);
    if (!take_start(instance)) return false;
    run(instance, &equations->relaxation_start, reached);
    copy(instance->v, reached, size);
    if (!solve_from_afar(instance, &instance->running, NULL)) return false;
    for (int count = 1; count <= MOST_RELAXING_STEPS && stride > 1e-15; count++) {
        set_switches(instance, false);
        copy(reached, instance->v, size);
        bool is_taken = solve_euler(instance, reached, *instance->time, stride);
        if (!is_taken) copy(instance->v, reached, size);
        stride = is_taken ? smaller(2 * stride, 1e9) : stride / 4;
        if (count % RELAXING_STEPS_PER_TRY || breaks_requirement(instance)) continue;
        guess_start(instance, &equations->relaxed_guess);
        if (solve_from_afar(instance, &instance->initial, NULL)) return true;
    }
    for (int i = 0; is_last_hope && i < equations->check_count; i++)
        if (equations->checks[i].fatal && instance->signals[equations->switch_count + i] == 0)
            warn(instance, "On the way to a steady state: %s", equations->checks[i].message);
    return false;
}

/* Newton's method may leap to a steady state that no plant could reach, such as one below absolute zero. */
static bool has_flipped_guess(Instance *instance) {
    const WetendSystem *system = &instance->equations->initial;
    const double *solved = instance->v + system->first_slot;
    run(instance, &instance->equations->initial_guess, instance->scratch);
    for (int i = 0; i < system->size; i++)
        if (solved[i] * instance->scratch[i] < 0 && fabs(solved[i]) > 1e-3 * system->nominals[i]) return true;
    return false;
}

static bool solve_start(Instance *instance) {
    const WetendEquations *equations = instance->equations;
    guess_start(instance, &equations->initial_guess);
    bool is_solved = solve_from_afar(instance, &instance->initial, NULL);
    bool is_steady = equations->relaxed_guess.code || equations->relaxed_guess.tape;
    if (is_steady && (!is_solved || has_flipped_guess(instance))) is_solved = solve_by_relaxing(instance, !is_solved);
    if (!is_solved) {
        if (instance->state->mode == FAILED) return false;
        guess_start(instance, &equations->initial_guess);
        if (!solve_from_afar(instance, &instance->initial, "Initialisation failed")) return false;
    }
    return take_start(instance) && settle_equations(instance);
}

/* Starts afresh from the start values, so that it can be repeated when the importer changes one. */
static bool initialize(Instance *instance) {
    const WetendEquations *equations = instance->equations;
    instance->fresh = 0;
    update_constants(instance);
    if (!solve_start(instance)) return false;
    if (equations->blocks.initialize) {
        /* Blocks read the outputs of the equations and write their inputs, on which the start may depend. */
        for (int round = 0; round < MOST_EVENT_ITERATIONS; round++) {
            double *before = instance->input_samples;
            copy(before, instance->inputs, equations->input_count);
            run(instance, &equations->outputs, instance->v + equations->output_slot);
            int status = equations->blocks.initialize(instance->v, *instance->time, &instance->host);
            if (!block_succeeded(instance, status)) return false;
            if (memcmp(before, instance->inputs, (size_t)equations->input_count * sizeof *before) == 0) break;
            if (!solve_start(instance)) return false;
        }
    }
    tell_blocks_of_arrival(instance);
    clear(instance->crowding, equations->switch_count);
    instance->fresh = instance->state->needs = 0;
    instance->state->event_time = *instance->time;
    find_next_event(instance);
    find_bands(instance);
    return true;
}

/* Makes the values fit what has been set, without running an event: reading must not advance the model. */
static bool reconcile(Instance *instance) {
    State *state = instance->state;
    if (!(state->needs & ~NEEDS_EVENT)) return true;
    if (state->needs & NEEDS_START) return initialize(instance);
    update_constants(instance);
    bool may_switch = (state->needs & NEEDS_SWITCHES) && state->mode != CONTINUOUS_TIME;
    instance->running.is_factored = false;
    if (!(may_switch ? settle_switches(instance) : solve_implicit(instance))) return false;
    state->needs &= NEEDS_EVENT;
    return true;
}
