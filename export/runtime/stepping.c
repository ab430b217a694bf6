/* Advancing over a communication step: the control of the step size, and the events on the way. */
#include "instance.h"

#define SAFETY 0.85
#define MOST_GROWTH 6.0
#define MOST_SHRINKING 0.1
#define ERROR_THAT_HALVES 14.0 /* (2 SAFETY)^5 */
#define BLOWN_UP 1e3
#define MOST_CHATTER 1000
#define MOST_INSTANT_STEPS 1000

static bool has_dynamics(const WetendEquations *equations) {
    return equations->running.size || equations->signal_count > equations->timed_count;
}

/* Times this close are meant to be the same: importers add up their steps with rounding. */
static double time_slack(double time, double step_size) { return 1e-11 * fabs(time) + 1e-9 * step_size; }

static double shortest_step(double time) { return 8 * DBL_EPSILON * fabs(time) + 1e-100; }

static double step_factor(double error) {
    const double negligible = 5.7e-5; /* (SAFETY / MOST_GROWTH)^5 */
    if (error < negligible) return MOST_GROWTH;
    return error < 1e5 ? larger(SAFETY * pow(error, -0.2), MOST_SHRINKING) : MOST_SHRINKING;
}

/* It is short, since growing from it costs a few steps once, while a long one could leap over a pulse. */
static double first_step_size(const Instance *instance, double span) {
    const WetendSystem *system = &instance->equations->running;
    double size = smaller(1e-3 * span, 1e-3);
    for (int i = 0; i < system->first_implicit; i++) {
        double change = 0.01 * (system->nominals[i] + fabs(instance->step.start[i]));
        if (fabs(instance->step.rates[i]) * size > change) size = change / fabs(instance->step.rates[i]);
    }
    return larger(size, 1e3 * shortest_step(instance->step.time));
}

static const char *state_name(int state) {
    return wetend_model.names + wetend_model.scalars[wetend_model.state_scalars[state]].name;
}

static bool report_stall(Instance *instance, bool is_solved) {
    const WetendSystem *system = &instance->equations->running;
    const Step *step = &instance->step;
    Newton *newton = &instance->running;
    copy(instance->v, step->start, system->size);
    move_time(instance, step->time);
    for (int i = 0; i < system->first_implicit; i++)
        if (!isfinite(step->rates[i]))
            return fail(instance,
                        "der(%s) is not a finite number at t = %.9g s, where %s = %g. "
                        "Look for a division by zero, or a root or logarithm of a negative number.",
                        state_name(i), step->time, state_name(i), step->start[i]);
    if (!is_solved || system->first_implicit == 0) {
        move_time(instance, step->end);
        if (system->group_count == 0)
            return fail(instance, "A delayed signal or an input is not a finite number after t = %.9g s.", step->time);
        return report_residuals(instance, newton, implicit_range(newton), "The implicit equations lose their solution");
    }
    return fail(instance,
                "The integrator cannot get past t = %.9g s, where %s = %g and its rate is %g. Look for a value that "
                "grows without bound, a division by zero, or a root or logarithm of a negative number.",
                step->time, state_name(step->worst_state), step->start[step->worst_state],
                step->rates[step->worst_state]);
}

/* Looks inside an attempted step, and leaves the model at its first event or its end. Logs nothing. */
static bool examine_step(Instance *instance, Crossing *crossing) {
    const WetendEquations *equations = instance->equations;
    const Step *step = &instance->step;
    double *last = instance->samples[SAMPLE_COUNT - 1];
    *crossing = (Crossing){.time = step->end, .index = -1, .most_growth = MOST_GROWTH};
    if (equations->signal_count == equations->timed_count) return move_within_step(instance, step->end);
    if (!sample_at(instance, step->end, last)) return false;
    if (margin_count(equations) == 0) return true;
    copy(instance->step.finish, instance->v, equations->running.size); /* with the implicit unknowns solved */
    if (!find_crossing(instance, crossing)) return false;
    for (int i = 1; equations->transport_count && i < SAMPLE_COUNT - 1; i++) {
        if (i == 2 && crossing->index < 0) continue; /* the search took this one */
        double time = step->time + sample_fractions[i] * (crossing->time - step->time);
        if (!sample_at(instance, time, instance->samples[i])) return false;
    }
    return crossing->index < 0 ? move_within_step(instance, step->end) : sample_at(instance, crossing->time, last);
}

/* Tries the step that `instance->step` describes. `error` is above 1 if it must be shorter. */
static bool try_step(Instance *instance, Crossing *crossing, double *error, bool *is_solved) {
    Step *step = &instance->step;
    double input_error = 0, transport_error = 0;
    *is_solved = true;
    if (instance->importer.ask_inputs) {
        copy(instance->v, step->start, instance->equations->running.size);
        input_error = fit_inputs(instance, step->time, step->size);
        if (instance->state->mode == FAILED || !solve_implicit(instance)) return false;
        begin_step(instance);
        /* A jump in the importer's curve cannot be fitted, only fenced in by a very short step. */
        if (step->size < 1e4 * shortest_step(step->end)) input_error = 0;
    }
    if (!attempt_step(instance, error)) return false;
    if (*error > BLOWN_UP) *error = rescue_step(instance, *error);
    if (instance->state->mode == FAILED) return false;
    *error = worse(*error, input_error);
    if (!(*error <= 1)) return true;
    if (!(*is_solved = examine_step(instance, crossing))) {
        *error = INFINITY;
        return instance->state->mode != FAILED;
    }
    /* An implicit unknown that leaps past its bound may have landed on another root. */
    crossing->is_unclear |= has_left_bounds(instance, step->start, newton_tolerance(instance));
    if (crossing->is_unclear && step->size > 1e3 * shortest_step(step->end)) *error = ERROR_THAT_HALVES;
    if (instance->equations->transport_count && !draft_transports(instance, &transport_error)) return false;
    *error = worse(*error, transport_error);
    return true;
}

static bool accept_step(Instance *instance, const Crossing *crossing) {
    const WetendEquations *equations = instance->equations;
    State *state = instance->state;
    if (equations->transport_count) {
        commit_transports(instance);
        announce_event(instance, state->next_event);
    }
    state->chatter_count = crossing->is_chatter ? state->chatter_count + 1 : 0;
    if (state->chatter_count > MOST_CHATTER)
        return fail(instance,
                    "The condition %s chatters at t = %.9g s: each of its values drives the model to the other. "
                    "Give it hysteresis, or smooth the law.",
                    equations->switches[crossing->index].text, *instance->time);
    if (!watch_crowding(instance, crossing->index < 0)) return false;
    if (crossing->index < 0) return run_checks(instance, instance->samples[SAMPLE_COUNT - 1]);
    state->needs |= NEEDS_EVENT;
    return true;
}

static void plan_next_step(Instance *instance, double error, double most_growth) {
    State *state = instance->state;
    double size = instance->step.size, change = smaller(step_factor(error), most_growth), next = size * change;
    /* A step that was cut short and found easy says nothing against the size that was planned. */
    if (change == MOST_GROWTH)
        next = larger(next, state->step_size);
    else if (change >= 1 && most_growth == MOST_GROWTH)
        next = larger(next, smaller(state->step_size, 2 * next));
    state->step_size = next;
}

/* An error that does not fall as the order says comes from a kink or a fast transient. If it even grows, the step is
 * far longer than that transient, and the size that mastered the last one saves a long descent. */
static void plan_retry(Instance *instance, double error, double previous_error) {
    State *state = instance->state;
    double change = step_factor(error);
    state->step_size = instance->step.size * (previous_error > 0 ? smaller(change, 0.25) : change);
    if (previous_error > 0 && error > previous_error && state->transient_step > 0)
        state->step_size = smaller(state->step_size, state->transient_step);
}

/* Follows a transient that is over before the clock can move, as when a valve shuts on a moving column. Only the
 * states advance, under the usual control of the error. A value that grows without bound never slows down, and a
 * pole in time is no trouble while the clock stands, so both fail here and leave the step as it was. */
static bool pass_instant_transient(Instance *instance) {
    Step *step = &instance->step;
    const int size = instance->equations->running.size, worst_state = step->worst_state;
    const double shortest = shortest_step(step->time), end = step->end;
    double *before = step->dense, error;
    copy(before, step->start, size);
    step->end = step->time;
    step->size = shortest;
    for (int count = 0; count < MOST_INSTANT_STEPS && step->size < 100 * shortest; count++) {
        clear(step->drift, size);
        if (!attempt_step(instance, &error)) return false;
        if (error <= 1) {
            if (count == 0 || !move_within_step(instance, step->end)) break;
            begin_step(instance);
        }
        step->size *= step_factor(error);
    }
    if (step->size >= 100 * shortest) {
        instance->state->step_size = step->size;
        instance->state->needs |= NEEDS_EVENT;
        return true;
    }
    copy(instance->v, before, size);
    move_time(instance, step->time);
    begin_step(instance);
    step->end = end;
    step->worst_state = worst_state;
    return false;
}

/* The equations are not smooth past a corner, so a step that goes well beyond one says nothing of the way there. */
static bool has_overrun_corner(const Instance *instance, const Crossing *crossing) {
    const Step *step = &instance->step;
    if (crossing->index < 0 || crossing->index >= watched_switch_count(instance->equations)) return false;
    return instance->equations->switches[crossing->index].effect == WETEND_MARKS_CORNER &&
           crossing->time < step->end - 1e-3 * step->size && crossing->time - step->time > 1e3 * shortest_step(step->end);
}

/* Takes one step of the integrator towards `target`. */
static bool take_step(Instance *instance, double target) {
    State *state = instance->state;
    Step *step = &instance->step;
    begin_step(instance);
    if (margin_count(instance->equations)) take_sample(instance, instance->samples[0]);
    double span = target - step->time, longest = longest_transport_step(instance, step->rates);
    if (state->step_size == 0) state->step_size = first_step_size(instance, span);

    bool met_transient = false;
    for (double previous_error = 0, error;; previous_error = error) {
        double size = larger(smaller(state->step_size, longest), shortest_step(step->time));
        bool is_solved, is_retry = previous_error > 0;
        bool is_last = span <= (is_retry || size == longest ? 1 : 1.05) * size;
        Crossing crossing = {.index = -1};
        step->end = is_last ? target : step->time + smaller(size, span / 2);
        step->size = step->end - step->time;
        if (!try_step(instance, &crossing, &error, &is_solved)) return false;
        if (error <= 1 && has_overrun_corner(instance, &crossing)) {
            target = crossing.time;
            span = target - step->time;
            error = 0;
            continue;
        }
        if (error <= 1) {
            plan_next_step(instance, error, is_retry ? smaller(crossing.most_growth, 1.5) : crossing.most_growth);
            if (met_transient) state->transient_step = step->size * step_factor(error);
            return accept_step(instance, &crossing);
        }
        /* Factors from a point far astray can make any correction look small, and so pass for convergence. */
        if (!is_solved || crossing.is_unclear) instance->running.is_factored = false;
        if (step->size <= 2 * shortest_step(step->time))
            return pass_instant_transient(instance) || report_stall(instance, is_solved);
        if (error != error) error = INFINITY;
        met_transient |= is_retry && error > previous_error;
        plan_retry(instance, error, previous_error);
    }
}

static bool is_event_due(const Instance *instance, double slack) {
    return (instance->state->needs & NEEDS_EVENT) || instance->state->next_event <= *instance->time + slack;
}

/* A time event that is due within `slack` runs at its own time, which the model then keeps. */
static bool run_due_event(Instance *instance, double slack) {
    double next = instance->state->next_event;
    if (next > *instance->time && next <= *instance->time + slack) *instance->time = next;
    return run_event(instance);
}

static bool begin_communication_step(Instance *instance, double time, double size) {
    State *state = instance->state;
    if (!(size > 0 && isfinite(time + size)))
        return fail(instance, "A step must be longer than zero, not %g s.", size);
    double leeway = 1e-6 * size + 1e-9 * (1 + fabs(time));
    if (!(fabs(time - *instance->time) <= leeway))
        return fail(instance, "This step begins at t = %.17g s, but the last one ended at %.17g s.", time,
                    *instance->time);
    if (time + size > state->stop_time + leeway)
        return fail(instance, "This step ends at t = %.17g s, after the stop time of %.17g s.", time + size,
                    state->stop_time);
    state->last_span = size;
    anchor_inputs(instance, time);
    *instance->time = larger(time, state->event_time); /* rounding must not undo an event */
    instance->running.is_factored = false;             /* the step must not depend on what was done before it */
    instance->fresh = 0;
    return true;
}

/* Advances by `size`, or less if the importer has asked to stop at events or asks to stop on the way.
 *
 * A time event at the end is left for the start of the next step, when the inputs for that instant are known.
 */
static bool advance(Instance *instance, double time, double size) {
    State *state = instance->state;
    const Importer *importer = &instance->importer;
    if (!begin_communication_step(instance, time, size)) return false;
    double end = time + size, slack = time_slack(end, size);
    for (bool is_first = true; is_first || *instance->time < end; is_first = false) {
        double reach = smaller(slack, end - *instance->time);
        if (state->needs || is_event_due(instance, reach)) {
            if (importer->stop_at_events && !is_first) break;
            if (!is_first) tell_blocks_of_arrival(instance);
            if (!run_due_event(instance, reach)) return false;
        }
        double target = state->next_event < end - smaller(slack, size / 2) ? state->next_event : end;
        if (!has_dynamics(instance->equations) || target - *instance->time <= shortest_step(target)) {
            if (importer->ask_inputs) importer->ask_inputs(instance, target);
            if (importer->ask_inputs) anchor_inputs(instance, target);
            move_time(instance, target);
        } else if (!take_step(instance, target)) {
            return false;
        }
        if (importer->show_step && *instance->time < end) {
            instance->fresh = 0;
            end = smaller(end, larger(importer->show_step(instance), *instance->time));
        }
        if (state->mode == FAILED) return false;
    }
    tell_blocks_of_arrival(instance);
    state->slopes_expired = state->inputs_move;
    instance->fresh = 0;
    return !state->needs || importer->stop_at_events || run_event(instance);
}
