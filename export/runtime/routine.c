/* Running a generated routine. */
#include "instance.h"
#include "operations.h"

/* An instruction is an operation, a target register and two operands; or else one wide operand. */
#define OPERATION_BITS 7
#define REGISTER_BITS 19
#define REGISTER_MASK ((1u << REGISTER_BITS) - 1)

static void run_tape(const WetendRoutine *routine, const double *v, double *result, double *registers) {
    for (int i = 0; i < routine->tape_length; i++) {
        uint64_t instruction = routine->tape[i];
        double *target = &registers[(instruction >> OPERATION_BITS) & REGISTER_MASK];
        uint64_t operand = instruction >> (OPERATION_BITS + REGISTER_BITS);
        switch ((Operation)(instruction & ((1u << OPERATION_BITS) - 1))) {
        case OPERATION_NUMBER: *target = routine->numbers[operand]; break;
        case OPERATION_LOAD: *target = v[operand]; break;
        case OPERATION_STORE: result[operand] = *target; break;
#define RUN_OPERATION(NAME, name, formula) \
    case OPERATION_##NAME: \
        *target = wetend_##name(registers[operand & REGISTER_MASK], registers[operand >> REGISTER_BITS]); \
        break;
            WETEND_OPERATIONS(RUN_OPERATION)
        }
    }
}

static ALWAYS_INLINE void run(Instance *instance, const WetendRoutine *routine, double *result) {
    if (routine->code)
        routine->code(instance->v, result);
    else if (routine->tape)
        run_tape(routine, instance->v, result, instance->registers);
}

/* A square root at zero has no finite slope. Taken as zero, it leaves error control to shorten the step. */
static ALWAYS_INLINE void run_jacobian(Instance *instance, const WetendJacobian *jacobian, int column_count,
                                       double *entries) {
    run(instance, &jacobian->entries, entries);
    for (int i = 0; i < jacobian->column_starts[column_count]; i++)
        if (!isfinite(entries[i])) entries[i] = 0;
}
