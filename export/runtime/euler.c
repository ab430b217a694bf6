/* A step of the implicit Euler method, extrapolated, for a model that rests on a kink.
 *
 * Friction at rest is soft one way and stiff the other. A Rosenbrock step uses one Jacobian throughout, so it blows
 * up when a stage strays to the stiff side, and only very short steps pass although nothing moves. Newton's method
 * takes a new Jacobian at each iterate, and so finds the right side.
 */
#include "instance.h"

#define MOST_EULER_ITERATIONS 6

/* Solves for the values at `time`, starting from those in `v`. Failure is not an error. */
static bool solve_euler(Instance *instance, const double *from, double time, double size) {
    const WetendSystem *system = &instance->equations->running;
    Step *step = &instance->step;
    double *v = instance->v, *correction = instance->running.correction, *jacobian = instance->running.jacobian;
    double previous = 0;
    for (int iteration = 0; iteration < MOST_EULER_ITERATIONS; iteration++) {
        move_time(instance, time);
        run(instance, &system->residuals, correction);
        run_jacobian(instance, &system->jacobian, system->size, jacobian);
        if (!factor_step_matrix(instance, jacobian, 1 / size)) return false;
        for (int i = 0; i < system->first_implicit; i++) correction[i] -= (v[i] - from[i]) / size;
        solve(&step->factors, correction);
        double largest = 0;
        for (int i = 0; i < system->size; i++) {
            v[i] += correction[i];
            largest = worse(largest, fabs(correction[i]) / (system->nominals[i] + fabs(from[i])));
        }
        /* The first iterate may have crossed the kink, so it is never trusted. Nor are small moves that go on. */
        bool is_shrinking = largest < previous / 2 || largest < 1e3 * DBL_EPSILON;
        if (iteration > 0 && is_shrinking && largest < 1e-3 * instance->state->tolerance) return true;
        previous = largest;
    }
    return false;
}

/* Fills in the step as `attempt_step` does, and returns its error as a share of the tolerance. */
static double attempt_euler_step(Instance *instance) {
    Step *step = &instance->step;
    const int size = instance->equations->running.size;
    double *v = instance->v, *whole = step->stages, *middle = step->stages + size;
    double *errors = step->stages + (STAGE_COUNT - 1) * size, half = step->size / 2;
    copy(v, step->start, size);
    if (!solve_euler(instance, step->start, step->end, step->size)) return INFINITY;
    copy(whole, v, size);
    for (int i = 0; i < size; i++) v[i] = (step->start[i] + whole[i]) / 2;
    if (!solve_euler(instance, step->start, step->time + half, half)) return INFINITY;
    copy(middle, v, size);
    copy(v, whole, size);
    if (!solve_euler(instance, middle, step->end, half)) return INFINITY;
    clear(step->dense, DENSE_TERMS * size);
    for (int i = 0; i < size; i++) {
        step->finish[i] = 2 * v[i] - whole[i];
        step->dense[i] = 4 * middle[i] - 2 * (step->start[i] + v[i]);
        errors[i] = 2 * (v[i] - whole[i]);
    }
    step->has_dense = true;
    return estimate_error(instance);
}

/* After a step has blown up. Where the cause is true motion this fails too, so it is then tried less often. */
static double rescue_step(Instance *instance, double error) {
    const int longest_wait = 8;
    State *state = instance->state;
    if (state->rescue_wait > 0) {
        state->rescue_wait--;
        return error;
    }
    int worst_state = instance->step.worst_state;
    double rescued = attempt_euler_step(instance);
    if (rescued <= 1) {
        state->failed_rescues = 0;
        return rescued;
    }
    instance->step.worst_state = worst_state;
    state->rescue_wait = state->failed_rescues;
    if (state->failed_rescues < longest_wait) state->failed_rescues++;
    return error;
}
