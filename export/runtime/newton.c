/* Newton's method for the implicit equations, damped by the natural monotonicity test (Deuflhard 2004).
 *
 * It works on a range of a system's unknowns. The other rows of the matrix are those of the identity, so one
 * pattern serves every range.
 */
#include "instance.h"

#define MOST_CHORD_ITERATIONS 4
#define MOST_ITERATIONS_NEARBY 12
#define MOST_ITERATIONS 100
#define SMALLEST_DAMPING 1e-8
#define NOISE_AT_START 1e-5 /* rounding blurs by this much the steady state of a loop that is all but closed */
#define MOST_CONTINUATION_STEPS 200
#define MOST_RESIDUALS_NAMED 5

typedef struct {
    int first, end;
} Range;

static Range implicit_range(const Newton *newton) {
    return (Range){newton->system->first_implicit, newton->system->size};
}

static int jacobian_size(const WetendJacobian *jacobian, int column_count) {
    return jacobian->column_starts ? jacobian->column_starts[column_count] : 0;
}

static void create_newton(Instance *instance, Newton *newton, const WetendSystem *system, int column_count) {
    newton->system = system;
    size_t entry_count = (size_t)jacobian_size(&system->jacobian, column_count);
    newton->jacobian = allocate_doubles(instance, entry_count);
    newton->matrix = allocate_doubles(instance, entry_count);
    double **vectors[] = {&newton->residuals, &newton->correction, &newton->next_correction,
                          &newton->origin,    &newton->guess,      &newton->offsets};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = allocate_doubles(instance, (size_t)system->size);
    create_factors(instance, &newton->factors, system);
}

static bool factor_range(Instance *instance, Newton *newton, Range range) {
    const WetendSystem *system = newton->system;
    const int *starts = system->jacobian.column_starts, *rows = system->jacobian.rows;
    run_jacobian(instance, &system->jacobian, system->size, newton->jacobian);
    for (int column = 0; column < system->size; column++)
        for (int i = starts[column]; i < starts[column + 1]; i++) {
            bool inside = rows[i] >= range.first && rows[i] < range.end;
            bool varies = column >= range.first && column < range.end;
            newton->matrix[i] = inside ? (varies ? newton->jacobian[i] : 0) : rows[i] == column;
        }
    newton->is_factored = false;
    if (!factor(instance, &newton->factors, newton->matrix)) return false;
    newton->is_factored = range.first == system->first_implicit && range.end == system->size;
    return true;
}

/* The correction for the present residuals, and its size relative to the unknowns at `origin`. */
static double find_correction(Newton *newton, Range range, double *correction) {
    clear(correction, newton->system->size);
    for (int i = range.first; i < range.end; i++) correction[i] = newton->offsets[i] - newton->residuals[i];
    solve(&newton->factors, correction);
    double sum = 0;
    for (int i = range.first; i < range.end; i++) {
        double share = correction[i] / (newton->system->nominals[i] + fabs(newton->origin[i]));
        sum += share * share;
    }
    return sqrt(sum);
}

static void add_correction(double *unknowns, const double *from, const double *correction, double damping,
                           Range range) {
    for (int i = range.first; i < range.end; i++) unknowns[i] = from[i] + damping * correction[i];
}

/* Well below the integrator's tolerance, so that it never sees the difference. */
static double newton_tolerance(const Instance *instance) {
    return larger(1e-3 * smaller(instance->state->tolerance, 1e-5), 1e-14);
}

/* `slack` is a share of the nominal size. */
static bool is_in_bounds(const WetendSystem *system, const double *unknowns, int index, double slack) {
    const double *bounds = system->bounds + 2 * (index - system->first_implicit);
    double room = slack * system->nominals[index];
    return unknowns[index] >= bounds[0] - room && unknowns[index] <= bounds[1] + room;
}

static bool are_in_bounds(const Instance *instance, const WetendSystem *system, Range range) {
    for (int i = range.first; system->bounds && i < range.end; i++)
        if (!is_in_bounds(system, instance->v + system->first_slot, i, newton_tolerance(instance))) return false;
    return true;
}

/* Whether a running unknown has crossed a bound since `before`, in a move of more than `share` of its nominal size. */
static bool has_left_bounds(const Instance *instance, const double *before, double share) {
    const WetendSystem *system = &instance->equations->running;
    for (int i = system->first_implicit; system->bounds && i < system->size; i++)
        if (is_in_bounds(system, before, i, DBL_EPSILON) && !is_in_bounds(system, instance->v, i, DBL_EPSILON) &&
            fabs(instance->v[i] - before[i]) > share * system->nominals[i])
            return true;
    return false;
}

/* Iterates with the factors at hand. On failure the unknowns are as they were. */
static bool solve_by_chord(Instance *instance, Newton *newton) {
    const WetendSystem *system = newton->system;
    double *unknowns = instance->v + system->first_slot, previous = INFINITY;
    Range range = implicit_range(newton);
    copy(newton->origin, unknowns, system->size);
    for (int iteration = 0; iteration < MOST_CHORD_ITERATIONS; iteration++) {
        run(instance, &system->residuals, newton->residuals);
        double size = find_correction(newton, range, newton->correction);
        if (!(size < 0.1 * previous)) break;
        add_correction(unknowns, unknowns, newton->correction, 1, range);
        if (size < newton_tolerance(instance)) return true;
        previous = size;
    }
    copy(unknowns, newton->origin, system->size);
    return false;
}

static bool solve_damped(Instance *instance, Newton *newton, Range range, int most_iterations) {
    const WetendSystem *system = newton->system;
    double *unknowns = instance->v + system->first_slot, tolerance = newton_tolerance(instance);
    bool is_within_noise = false;
    run(instance, &system->residuals, newton->residuals);
    for (int iteration = 0; iteration < most_iterations; iteration++) {
        copy(newton->origin, unknowns, system->size);
        if (!factor_range(instance, newton, range)) return false;
        double size = find_correction(newton, range, newton->correction), next_size;
        if (!isfinite(size)) return false;
        is_within_noise = newton == &instance->initial && size < NOISE_AT_START;
        if (size < tolerance) {
            add_correction(unknowns, unknowns, newton->correction, 1, range);
            return true;
        }
        /* A nearly singular matrix asks for a leap; start from one of a believable length. */
        double first_damping = smaller(1, 1e3 / size), damping = first_damping;
        for (;; damping /= 3) {
            add_correction(unknowns, newton->origin, newton->correction, damping, range);
            run(instance, &system->residuals, newton->residuals);
            next_size = find_correction(newton, range, newton->next_correction);
            if (next_size <= (1 - damping / 4) * size) break;
            bool is_rounding = size < larger(100 * tolerance, 1e-9);
            if (is_rounding || damping < SMALLEST_DAMPING * first_damping) {
                copy(unknowns, newton->origin, system->size);
                return is_rounding || is_within_noise;
            }
        }
        if (next_size < tolerance && damping == 1) {
            add_correction(unknowns, unknowns, newton->next_correction, 1, range);
            return true;
        }
    }
    return is_within_noise;
}

/* In nominal sizes, ending with zero. A guess such as zero flow often sits where the matrix is singular or a root has
 * no slope. A level below a weir sits on a plain, which only a long nudge leaves. The far ones are for a variable
 * with neither a start value nor a nominal one, such as a temperature that is guessed at zero. At the remote ones
 * even a contradiction passes for rounding, so they serve only where a root is known to exist. */
static const double near_nudges[] = {1e-3, -1e-3, 0.1, -0.1, 1, -1, 3, -3, 10, -10, 30, 0};
static const double far_nudges[] = {300, -300, 1e4, -1e4, 0};
static const double remote_nudges[] = {1e7, -1e7, 1e12, -1e12, 0};

static bool solve_from_nudged_guesses(Instance *instance, Newton *newton, Range range, const double *lengths,
                                      bool needs_bounds) {
    double *unknowns = instance->v + newton->system->first_slot;
    for (; *lengths != 0; lengths++) {
        for (int i = range.first; i < range.end; i++) {
            double unevenly = 0.5 + (i * 37 % 64) / 64.0; /* so that differences change too */
            unknowns[i] = newton->guess[i] + *lengths * unevenly * newton->system->nominals[i];
        }
        if (!solve_damped(instance, newton, range, MOST_ITERATIONS)) continue;
        if (!needs_bounds || are_in_bounds(instance, newton->system, range)) return true;
    }
    return false;
}

/* Given a root, looks for one within the declared bounds. If there is none it keeps the first, and a check warns. */
static void prefer_bounds(Instance *instance, Newton *newton, Range range) {
    const WetendSystem *system = newton->system;
    if (are_in_bounds(instance, system, range)) return;
    copy(instance->scratch, instance->v + system->first_slot, system->size);
    if (solve_from_nudged_guesses(instance, newton, range, near_nudges, true)) return;
    if (solve_from_nudged_guesses(instance, newton, range, far_nudges, true)) return;
    if (solve_from_nudged_guesses(instance, newton, range, remote_nudges, true)) return;
    copy(instance->v + system->first_slot, instance->scratch, system->size);
    newton->is_factored = false;
}

/* Follows the solution while the residuals of the guess are taken away little by little. */
static bool solve_by_continuation(Instance *instance, Newton *newton, Range range) {
    const WetendSystem *system = newton->system;
    double *unknowns = instance->v + system->first_slot, *whole = instance->scratch;
    double *reached = instance->scratch + system->size, left = 1, stride = 0.1;
    copy(unknowns, newton->guess, system->size);
    copy(reached, unknowns, system->size);
    run(instance, &system->residuals, whole);
    for (int count = 0; left > 0 && stride > 1e-6 && count < MOST_CONTINUATION_STEPS; count++) {
        double target = larger(left - stride, 0);
        for (int i = range.first; i < range.end; i++) newton->offsets[i] = target * whole[i];
        if (solve_damped(instance, newton, range, MOST_ITERATIONS_NEARBY)) {
            copy(reached, unknowns, system->size);
            left = target;
            stride *= 2;
        } else {
            copy(unknowns, reached, system->size);
            stride /= 4;
        }
    }
    clear(newton->offsets, system->size);
    return left == 0;
}

static bool report_residuals(Instance *instance, Newton *newton, Range range, const char *trouble) {
    const WetendSystem *system = newton->system;
    double *sizes = newton->correction;
    run(instance, &system->residuals, newton->residuals);
    if (!factor_range(instance, newton, range)) return false;
    for (int i = range.first; i < range.end; i++) {
        double size = fabs(newton->residuals[i]) * newton->factors.row_scales[i];
        sizes[i] = size == size ? size : INFINITY;
    }
    char list[MESSAGE_SIZE * 3 / 4] = "";
    for (int count = 0; count < MOST_RESIDUALS_NAMED; count++) {
        int worst = range.first;
        for (int i = range.first; i < range.end; i++)
            if (sizes[i] > sizes[worst]) worst = i;
        if (sizes[worst] < 0 || (count > 0 && sizes[worst] < newton_tolerance(instance))) break;
        size_t used = strlen(list);
        snprintf(list + used, sizeof list - used, "\n  %.250s  (off by %.3g)",
                 system->equation_texts[worst - system->first_implicit], newton->residuals[worst]);
        sizes[worst] = -1;
    }
    return fail(instance,
                "%s at t = %.9g s. The equations with the largest residuals:%s\n"
                "Check that they can be met with these parameters and inputs, or give better start values.",
                trouble, *instance->time, list);
}

/* For unknowns that are close to their solution. It logs nothing, since a shorter step may yet help. */
static bool solve_nearby(Instance *instance, Newton *newton) {
    Range range = implicit_range(newton);
    if (range.first == range.end) return true;
    if (newton->is_factored && solve_by_chord(instance, newton)) return true;
    return solve_damped(instance, newton, range, MOST_ITERATIONS / 2);
}

/* For unknowns that may be far from their solution: group by group, and with every remedy. With no
 * `trouble` to report, it logs nothing. */
static bool solve_from_afar(Instance *instance, Newton *newton, const char *trouble) {
    const WetendSystem *system = newton->system;
    double *unknowns = instance->v + system->first_slot;
    for (int group = 0; group < system->group_count; group++) {
        Range range = {system->group_starts[group], system->group_starts[group + 1]};
        copy(newton->guess, unknowns, system->size);
        if (solve_damped(instance, newton, range, MOST_ITERATIONS) ||
            solve_from_nudged_guesses(instance, newton, range, near_nudges, false) ||
            solve_by_continuation(instance, newton, range) ||
            (trouble && solve_from_nudged_guesses(instance, newton, range, far_nudges, false))) {
            prefer_bounds(instance, newton, range);
            continue;
        }
        if (!trouble) return false;
        /* Where plain iteration stalls, the equations that can be met are, and the others stand out. */
        copy(unknowns, newton->guess, system->size);
        solve_damped(instance, newton, range, MOST_ITERATIONS);
        return report_residuals(instance, newton, range, trouble);
    }
    return true;
}

/* Solves the running model's implicit equations after a change of any size. */
static bool solve_implicit(Instance *instance) {
    Newton *newton = &instance->running;
    Range range = implicit_range(newton);
    if (range.first == range.end) return true;
    copy(newton->guess, instance->v, range.end);
    bool is_solved = (newton->is_factored && solve_by_chord(instance, newton)) ||
                     solve_damped(instance, newton, range, MOST_ITERATIONS_NEARBY);
    if (is_solved && !has_left_bounds(instance, newton->guess, 0)) return true;
    copy(instance->v, newton->guess, range.end);
    return solve_from_afar(instance, newton, "The implicit equations have no solution that could be found");
}
