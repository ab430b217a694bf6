/* One step of Rodas5P (Steinebach 2023): a Rosenbrock method of order 5 for stiff systems of index 1.
 *
 * It needs no iteration and no earlier steps, so it loses nothing when an input changes or a state is restored.
 */
#include "instance.h"

#define STAGE_COUNT 8
#define DENSE_TERMS 3
#define LARGEST_SMALL_SYSTEM 8

#if defined(__clang__)
#define UNROLLED _Pragma("clang loop unroll_count(8)")
#elif defined(__GNUC__)
#define UNROLLED _Pragma("GCC unroll 8")
#else
#define UNROLLED
#endif

static const double rodas_gamma = 0.21193756319429014;
static const double rodas_nodes[STAGE_COUNT] = {
    0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1, 1, 1};
static const double rodas_drifts[STAGE_COUNT] = {
    0.21193756319429014, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734, 2.325825639765069};

/* Each of the last two stages starts from the result of the one before, and so needs no row here. */
#define INDEPENDENT_STAGES 6
static const double rodas_a[INDEPENDENT_STAGES][STAGE_COUNT] = {
    {0},
    {3.0},
    {2.849394379747939, 0.45842242204463923},
    {-6.954028509809101, 2.489845061869568, -10.358996098473584},
    {2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641},
    {-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946}};
static const double rodas_c[STAGE_COUNT][STAGE_COUNT] = {
    {0},
    {-14.155112264123755},
    {-17.97296035885952, -2.859693295451294},
    {147.12150275711716, -1.41221402718213, 71.68940251302358},
    {165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306},
    {24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125, -0.6610691825249471},
    {30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783, -19.097331116725623,
     -28.087943162872662},
    {37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047, -40.06618937091002,
     -54.66780262877968, -9.48861652309627}};
static const double rodas_dense[DENSE_TERMS][STAGE_COUNT] = {
    {25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204, 0.524948541321073,
     1.1241088310450404, 0.4272876194431874, -0.17202221070155493},
    {-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796, 20.176138334709044,
     15.98066361424651, -6.789040303419874, -6.710236069923372},
    {11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643, -52.072871366152654,
     -59.78993625266729, -0.15582684282751913, 4.883087185713722}};

static int column_count(const WetendEquations *equations) {
    return equations->running.size + 1 + equations->input_count;
}

static void create_step(Instance *instance) {
    const WetendSystem *system = &instance->equations->running;
    Step *step = &instance->step;
    size_t size = (size_t)system->size;
    size_t entry_count = (size_t)jacobian_size(&system->jacobian, column_count(instance->equations));
    double **vectors[] = {&step->start, &step->finish, &step->rates, &step->drift};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++) *vectors[i] = allocate_doubles(instance, size);
    step->stages = allocate_doubles(instance, STAGE_COUNT * size);
    step->dense = allocate_doubles(instance, DENSE_TERMS * size);
    step->jacobian = allocate_doubles(instance, entry_count);
    step->matrix = allocate_doubles(instance, entry_count);
    create_factors(instance, &step->factors, system);
}

static ALWAYS_INLINE void add_column(const WetendJacobian *pattern, const double *entries, int column, double weight,
                                     double *sums) {
    for (int i = pattern->column_starts[column]; i < pattern->column_starts[column + 1]; i++)
        sums[pattern->rows[i]] += weight * entries[i];
}

/* How the equations change with time alone, directly and through the inputs. */
static void find_drift(Instance *instance) {
    const WetendSystem *system = &instance->equations->running;
    Step *step = &instance->step;
    clear(step->drift, system->size);
    add_column(&system->jacobian, step->jacobian, system->size, 1, step->drift);
    for (int i = 0; instance->state->inputs_move && i < instance->equations->input_count; i++)
        add_column(&system->jacobian, step->jacobian, system->size + 1 + i, input_slope(instance, i), step->drift);
}

/* Takes the present values as the start of the next attempts. */
static void begin_step(Instance *instance) {
    const WetendSystem *system = &instance->equations->running;
    Step *step = &instance->step;
    step->time = *instance->time;
    if (system->size == 0) return;
    copy(step->start, instance->v, system->size);
    run(instance, &system->residuals, step->rates);
    run_jacobian(instance, &system->jacobian, column_count(instance->equations), step->jacobian);
    find_drift(instance);
}

/* Gauss-Jordan with row exchanges. For a few states, a product with the inverse beats two triangular solves. */
static ALWAYS_INLINE void invert_small(double *matrix, const int size) {
    int exchanged[LARGEST_SMALL_SYSTEM];
    UNROLLED for (int k = 0; k < size; k++) {
        int best = k;
        for (int row = k + 1; row < size; row++)
            if (fabs(matrix[row * size + k]) > fabs(matrix[best * size + k])) best = row;
        exchanged[k] = best;
        for (int j = 0; best != k && j < size; j++) {
            double kept = matrix[k * size + j];
            matrix[k * size + j] = matrix[best * size + j];
            matrix[best * size + j] = kept;
        }
        double pivot_row[LARGEST_SMALL_SYSTEM], inverse = 1 / matrix[k * size + k];
        UNROLLED for (int j = 0; j < size; j++) pivot_row[j] = j == k ? inverse : matrix[k * size + j] * inverse;
        for (int row = 0; row < size; row++) {
            double *entries = matrix + row * size, multiple = entries[k];
            UNROLLED for (int j = 0; j < size; j++) entries[j] = (j == k ? 0 : entries[j]) - multiple * pivot_row[j];
        }
        UNROLLED for (int j = 0; j < size; j++) matrix[k * size + j] = pivot_row[j];
    }
    for (int k = size - 1; k >= 0; k--)
        for (int row = 0; exchanged[k] != k && row < size; row++) {
            double kept = matrix[row * size + k];
            matrix[row * size + k] = matrix[row * size + exchanged[k]];
            matrix[row * size + exchanged[k]] = kept;
        }
}

/* The stages of a small explicit system. `size` is a constant in each copy, so the loops unroll. */
static ALWAYS_INLINE void run_small_stages(Instance *instance, const int size) {
    const WetendSystem *system = &instance->equations->running;
    const int *starts = system->jacobian.column_starts, *rows = system->jacobian.rows;
    Step *step = &instance->step;
    double inverse[LARGEST_SMALL_SYSTEM * LARGEST_SMALL_SYSTEM], rates[LARGEST_SMALL_SYSTEM];
    double point[LARGEST_SMALL_SYSTEM] = {0}, memory[LARGEST_SMALL_SYSTEM], *restrict stages = step->stages;
    const double h = step->size, per_h = 1 / h;

    for (int i = 0; i < size * size; i++) inverse[i] = 0;
    for (int column = 0; column < size; column++) {
        for (int i = starts[column]; i < starts[column + 1]; i++) inverse[rows[i] * size + column] = -step->jacobian[i];
        inverse[column * size + column] += per_h * (1 / rodas_gamma);
    }
    invert_small(inverse, size);

    UNROLLED for (int i = 0; i < size; i++) rates[i] = step->rates[i];
    for (int stage = 0; stage < STAGE_COUNT; stage++) {
        bool is_independent = stage < INDEPENDENT_STAGES;
        UNROLLED for (int i = 0; i < size; i++) {
            memory[i] = 0;
            point[i] = is_independent ? step->start[i] : point[i] + stages[(stage - 1) * size + i];
        }
        for (int earlier = 0; earlier < stage; earlier++) {
            double a = is_independent ? rodas_a[stage][earlier] : 0, c = rodas_c[stage][earlier];
            UNROLLED for (int i = 0; i < size; i++) {
                point[i] += a * stages[earlier * size + i];
                memory[i] += c * stages[earlier * size + i];
            }
        }
        if (stage > 0) {
            UNROLLED for (int i = 0; i < size; i++) instance->v[i] = point[i];
            move_time(instance, step->time + rodas_nodes[stage] * h);
            run(instance, &system->residuals, rates);
        }
        UNROLLED for (int i = 0; i < size; i++)
            memory[i] = rates[i] + (per_h * memory[i] + h * rodas_drifts[stage] * step->drift[i]);
        UNROLLED for (int row = 0; row < size; row++) {
            double sum = inverse[row * size] * memory[0];
            UNROLLED for (int i = 1; i < size; i++) sum += inverse[row * size + i] * memory[i];
            stages[stage * size + row] = sum;
        }
    }
    UNROLLED for (int i = 0; i < size; i++) step->finish[i] = point[i] + stages[(STAGE_COUNT - 1) * size + i];
}

static void add_scaled(double *restrict sums, double weight, const double *restrict values, int count) {
    for (int i = 0; i < count; i++) sums[i] += weight * values[i];
}

/* Factors the negated Jacobian, with `diagonal` added for each state. */
static bool factor_step_matrix(Instance *instance, const double *jacobian, double diagonal) {
    const WetendSystem *system = &instance->equations->running;
    const int *starts = system->jacobian.column_starts, *rows = system->jacobian.rows;
    double *matrix = instance->step.matrix;
    for (int column = 0; column < system->size; column++)
        for (int i = starts[column]; i < starts[column + 1]; i++)
            matrix[i] = (rows[i] == column && column < system->first_implicit ? diagonal : 0) - jacobian[i];
    return factor(instance, &instance->step.factors, matrix);
}

static bool run_sparse_stages(Instance *instance) {
    const WetendSystem *system = &instance->equations->running;
    const int size = system->size, state_count = system->first_implicit;
    Step *step = &instance->step;
    double h = step->size, *v = instance->v;
    if (!factor_step_matrix(instance, step->jacobian, 1 / (rodas_gamma * h))) return false;

    for (int stage = 0; stage < STAGE_COUNT; stage++) {
        double *values = step->stages + stage * size;
        if (stage < INDEPENDENT_STAGES) {
            copy(v, step->start, size);
            for (int j = 0; j < stage; j++) add_scaled(v, rodas_a[stage][j], step->stages + j * size, size);
        } else {
            add_scaled(v, 1, values - size, size);
        }
        if (stage == 0) {
            copy(values, step->rates, size);
        } else {
            move_time(instance, step->time + rodas_nodes[stage] * h);
            run(instance, &system->residuals, values);
        }
        for (int j = 0; j < stage; j++) add_scaled(values, rodas_c[stage][j] / h, step->stages + j * size, state_count);
        add_scaled(values, h * rodas_drifts[stage], step->drift, size);
        solve(&step->factors, values);
    }
    for (int i = 0; i < size; i++) step->finish[i] = v[i] + step->stages[(STAGE_COUNT - 1) * size + i];
    return true;
}

/* The root mean square of the states' errors, as a share of the tolerance. The mean is over a few states at most,
 * lest many quiet ones hide one that moves. Implicit unknowns are solved for afterwards. */
static double estimate_error(Instance *instance) {
    const WetendEquations *equations = instance->equations;
    Step *step = &instance->step;
    const double *errors = step->stages + (STAGE_COUNT - 1) * equations->running.size;
    const int count = equations->running.first_implicit, most_averaged = 8;
    double largest = 0, sum = 0;
    if (count == 0) return 0;
    for (int i = 0; i < count; i++) {
        double magnitude = equations->is_position[i] ? 0 : smaller(fabs(step->start[i]), fabs(step->finish[i]));
        double error = fabs(errors[i]) / (equations->running.nominals[i] + magnitude);
        if (!isfinite(step->finish[i])) error = INFINITY;
        sum += error * error;
        if (error > largest) {
            largest = error;
            step->worst_state = i;
        }
    }
    return sqrt(sum / (count < most_averaged ? count : most_averaged)) / instance->state->tolerance;
}

static double diagonal_size(const WetendJacobian *pattern, const double *entries, int column) {
    int i = pattern->column_starts[column];
    while (pattern->rows[i] != column) i++;
    return fabs(entries[i]);
}

/* A state may lose its stiffness within a step, as when friction breaks loose. The Jacobian of the step's start then
 * damps its motion and its estimated error alike. That shows in the last two stages, which correct the end as
 * Newton's method would, but do not shrink. Returns the undamped error of such states, as a share of the tolerance. */
static double error_hidden_by_stiffness(Instance *instance) {
    const WetendSystem *system = &instance->equations->running;
    const Step *step = &instance->step;
    const double *last = step->stages + (STAGE_COUNT - 1) * system->size, *before = last - system->size;
    double largest = 0, *at_end = NULL;
    for (int i = 0; i < system->first_implicit; i++) {
        if (!(fabs(before[i] - last[i]) < 0.4 * fabs(last[i]))) continue;
        double stiffness = diagonal_size(&system->jacobian, step->jacobian, i);
        double allowed = instance->state->tolerance * (system->nominals[i] + fabs(step->start[i]));
        double error = fabs(last[i]) * rodas_gamma * step->size * stiffness / allowed;
        if (error <= larger(largest, 1)) continue;
        if (!at_end) {
            copy(instance->v, step->finish, system->size);
            run_jacobian(instance, &system->jacobian, system->size, at_end = instance->running.jacobian);
        }
        if (diagonal_size(&system->jacobian, at_end, i) < 0.4 * stiffness) largest = error;
    }
    return largest;
}

static bool attempt_step(Instance *instance, double *error) {
    const WetendSystem *system = &instance->equations->running;
    instance->step.has_dense = false;
    switch (system->first_implicit == system->size ? system->size : -1) {
    case 0: break;
    case 1: run_small_stages(instance, 1); break;
    case 2: run_small_stages(instance, 2); break;
    case 3: run_small_stages(instance, 3); break;
    case 4: run_small_stages(instance, 4); break;
    case 5: run_small_stages(instance, 5); break;
    case 6: run_small_stages(instance, 6); break;
    case 7: run_small_stages(instance, 7); break;
    case 8: run_small_stages(instance, 8); break;
    default:
        if (!run_sparse_stages(instance)) return false;
    }
    *error = estimate_error(instance);
    if (*error <= 1) *error = larger(*error, error_hidden_by_stiffness(instance));
    return true;
}

/* Puts the model at a time within the attempted step. It logs nothing, since a shorter step may yet help. */
static bool move_within_step(Instance *instance, double time) {
    Step *step = &instance->step;
    const int size = instance->equations->running.size;
    if (time == step->end) {
        copy(instance->v, step->finish, size);
    } else {
        if (!step->has_dense) {
            clear(step->dense, DENSE_TERMS * size);
            for (int term = 0; term < DENSE_TERMS; term++)
                for (int stage = 0; stage < STAGE_COUNT; stage++)
                    add_scaled(step->dense + term * size, rodas_dense[term][stage], step->stages + stage * size, size);
            step->has_dense = true;
        }
        const double x = (time - step->time) / step->size, *dense = step->dense;
        for (int i = 0; i < size; i++) {
            double bulge = dense[i] + x * (dense[size + i] + x * dense[2 * size + i]);
            instance->v[i] = step->start[i] + x * (step->finish[i] - step->start[i] + (1 - x) * bulge);
        }
    }
    move_time(instance, time);
    return solve_nearby(instance, &instance->running);
}
