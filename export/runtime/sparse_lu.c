/* Sparse LU factors, column by column with threshold pivoting (Gilbert and Peierls 1988).
 *
 * The last pattern is reused for as long as the pivot rule picks the same rows. So the factors depend on the
 * matrix alone, and a step that is repeated after a rollback gives the same bits.
 */
#include "instance.h"

#define DIAGONAL_PREFERENCE 0.01 /* the diagonal keeps the fill low, and is taken unless this much smaller */

static void create_factors(Instance *instance, Factors *factors, const WetendSystem *system) {
    size_t size = (size_t)system->size;
    factors->system = system;
    factors->lower.starts = allocate_ints(instance, size + 1);
    factors->upper.starts = allocate_ints(instance, size + 1);
    factors->inverse_pivots = allocate_doubles(instance, size);
    factors->row_scales = allocate_doubles(instance, size);
    factors->work = allocate_doubles(instance, size);
    int **lists[] = {&factors->pivot_rows, &factors->row_steps, &factors->reach,
                     &factors->stack,      &factors->cursors,   &factors->marks};
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++) *lists[i] = allocate_ints(instance, size);
}

static void free_factors(Factors *factors) {
    free(factors->lower.rows);
    free(factors->lower.values);
    free(factors->upper.rows);
    free(factors->upper.values);
}

static bool reserve_entries(Columns *columns, int count) {
    if (count <= columns->capacity) return true;
    int *rows = realloc(columns->rows, 2 * (size_t)count * sizeof *rows);
    if (rows) columns->rows = rows;
    double *values = realloc(columns->values, 2 * (size_t)count * sizeof *values);
    if (values) columns->values = values;
    if (rows && values) columns->capacity = 2 * count;
    return rows && values;
}

/* Scales each row so that its largest term, with the unknowns at their nominal sizes, is one. */
static void scale_rows(Factors *factors, const double *matrix) {
    const WetendSystem *system = factors->system;
    const int *starts = system->jacobian.column_starts, *rows = system->jacobian.rows;
    double *scales = factors->row_scales;
    clear(scales, system->size);
    for (int column = 0; column < system->size; column++)
        for (int i = starts[column]; i < starts[column + 1]; i++)
            scales[rows[i]] = larger(scales[rows[i]], fabs(matrix[i]) * system->nominals[column]);
    for (int row = 0; row < system->size; row++) scales[row] = scales[row] > DBL_MIN ? 1 / scales[row] : 1;
}

static void scatter_column(Factors *factors, const double *matrix, int column) {
    const WetendJacobian *pattern = &factors->system->jacobian;
    for (int i = pattern->column_starts[column]; i < pattern->column_starts[column + 1]; i++)
        factors->work[pattern->rows[i]] = matrix[i] * factors->row_scales[pattern->rows[i]];
}

/* Lists the rows that a column fills, each before those that it changes. They begin at the index returned. */
static int find_reach(Factors *factors, int column, int step) {
    const WetendJacobian *pattern = &factors->system->jacobian;
    const Columns *lower = &factors->lower;
    int top = factors->system->size;
    for (int i = pattern->column_starts[column]; i < pattern->column_starts[column + 1]; i++) {
        if (factors->marks[pattern->rows[i]] == step) continue;
        int depth = 0;
        factors->stack[0] = pattern->rows[i];
        while (depth >= 0) {
            int row = factors->stack[depth], earlier = factors->row_steps[row];
            int end = earlier < 0 ? 0 : lower->starts[earlier + 1];
            if (factors->marks[row] != step) {
                factors->marks[row] = step;
                factors->cursors[depth] = earlier < 0 ? 0 : lower->starts[earlier];
            }
            int cursor = factors->cursors[depth];
            while (cursor < end && factors->marks[lower->rows[cursor]] == step) cursor++;
            factors->cursors[depth] = cursor;
            if (cursor < end)
                factors->stack[++depth] = lower->rows[cursor];
            else
                factors->reach[--top] = factors->stack[depth--];
        }
    }
    return top;
}

/* Takes the earlier pivots out of the scattered column, whose rows in U are known. */
static void eliminate(Factors *factors, int step) {
    const Columns *lower = &factors->lower, *upper = &factors->upper;
    double *work = factors->work;
    for (int i = upper->starts[step]; i < upper->starts[step + 1]; i++) {
        int row = upper->rows[i], earlier = factors->row_steps[row];
        double value = upper->values[i] = work[row];
        work[row] = 0;
        for (int j = lower->starts[earlier]; j < lower->starts[earlier + 1]; j++)
            work[lower->rows[j]] -= lower->values[j] * value;
    }
}

/* The pivot among `other` and the rows of this column of L. It does not depend on their order. */
static int choose_pivot(const Factors *factors, int step, int column, int other) {
    const Columns *lower = &factors->lower;
    const double *work = factors->work;
    int best = other;
    bool has_diagonal = other == column;
    for (int i = lower->starts[step]; i < lower->starts[step + 1]; i++) {
        int row = lower->rows[i];
        has_diagonal |= row == column;
        if (fabs(work[row]) > fabs(work[best]) || (fabs(work[row]) == fabs(work[best]) && row < best)) best = row;
    }
    return has_diagonal && fabs(work[column]) >= DIAGONAL_PREFERENCE * fabs(work[best]) ? column : best;
}

/* An unknown that no equation holds at this point, such as a mixture at zero flow, gets a pivot that leaves it be. */
static void divide_by_pivot(Factors *factors, int step, int column) {
    const Columns *lower = &factors->lower;
    double *work = factors->work, pivot = work[factors->pivot_rows[step]];
    double inverse = factors->inverse_pivots[step] =
        fabs(pivot) > DBL_MIN ? 1 / pivot : factors->system->nominals[column];
    work[factors->pivot_rows[step]] = 0;
    for (int i = lower->starts[step]; i < lower->starts[step + 1]; i++) {
        lower->values[i] = work[lower->rows[i]] * inverse;
        work[lower->rows[i]] = 0;
    }
}

/* Returns the first step at which the old pivot is no longer the one to take. */
static int refactor(Factors *factors, const double *matrix) {
    const WetendSystem *system = factors->system;
    for (int step = 0; step < system->size; step++) {
        int column = system->elimination_order[step], pivot = factors->pivot_rows[step];
        scatter_column(factors, matrix, column);
        eliminate(factors, step);
        if (choose_pivot(factors, step, column, pivot) != pivot) return step;
        divide_by_pivot(factors, step, column);
    }
    return system->size;
}

static bool factor_column(Factors *factors, const double *matrix, int step) {
    Columns *lower = &factors->lower, *upper = &factors->upper;
    int size = factors->system->size, column = factors->system->elimination_order[step];
    int top = find_reach(factors, column, step);
    int lower_end = lower->starts[step], upper_end = upper->starts[step];
    if (!reserve_entries(lower, lower_end + size - top) || !reserve_entries(upper, upper_end + size - top))
        return false;
    for (int i = top; i < size; i++) {
        int row = factors->reach[i];
        if (factors->row_steps[row] < 0)
            lower->rows[lower_end++] = row;
        else
            upper->rows[upper_end++] = row;
    }
    /* The stored diagonal makes the pattern regular, so a row is always left for the pivot. */
    int other = lower->rows[--lower_end];
    lower->starts[step + 1] = lower_end;
    upper->starts[step + 1] = upper_end;
    scatter_column(factors, matrix, column);
    eliminate(factors, step);
    int pivot = factors->pivot_rows[step] = choose_pivot(factors, step, column, other);
    for (int i = lower->starts[step]; i < lower_end; i++)
        if (lower->rows[i] == pivot) lower->rows[i] = other;
    factors->row_steps[pivot] = step;
    divide_by_pivot(factors, step, column);
    return true;
}

static bool factor(Instance *instance, Factors *factors, const double *matrix) {
    int size = factors->system->size;
    scale_rows(factors, matrix);
    clear(factors->work, size);
    int kept = factors->has_pattern ? refactor(factors, matrix) : 0;
    if (kept == size) return true;
    clear(factors->work, size);
    for (int row = 0; row < size; row++) factors->marks[row] = factors->row_steps[row] = -1;
    for (int step = 0; step < kept; step++) factors->row_steps[factors->pivot_rows[step]] = step;
    factors->has_pattern = false;
    for (int step = kept; step < size; step++)
        if (!factor_column(factors, matrix, step)) return fail(instance, "There is not enough memory.");
    return factors->has_pattern = true;
}

/* Replaces a right-hand side by the solution. */
static void solve(const Factors *factors, double *values) {
    const Columns *lower = &factors->lower, *upper = &factors->upper;
    const int size = factors->system->size, *order = factors->system->elimination_order;
    double *work = factors->work;
    for (int row = 0; row < size; row++) work[row] = values[row] * factors->row_scales[row];
    for (int step = 0; step < size; step++) {
        double value = work[factors->pivot_rows[step]];
        for (int i = lower->starts[step]; i < lower->starts[step + 1]; i++)
            work[lower->rows[i]] -= lower->values[i] * value;
    }
    for (int step = size - 1; step >= 0; step--) {
        double value = values[order[step]] = work[factors->pivot_rows[step]] * factors->inverse_pivots[step];
        for (int i = upper->starts[step]; i < upper->starts[step + 1]; i++)
            work[upper->rows[i]] -= upper->values[i] * value;
    }
}
