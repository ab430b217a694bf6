/* The least that a master can do: get, set and step, with Jacobi's order and held inputs. */
#include "fmi2Functions.h"

typedef struct {
    fmi2GetRealTYPE *get;
    fmi2Component source;
    fmi2SetRealTYPE *set;
    fmi2Component target;
    fmi2ValueReference output, input;
    fmi2Real value;
} Wire;

typedef struct {
    fmi2DoStepTYPE *step;
    fmi2Component instance;
} Stepper;

FMI2_Export void run(Wire *wires, size_t wire_count, const Stepper *steppers, size_t stepper_count, long long first,
                     long long steps, double size) {
    for (long long number = first; number < first + steps; number++) {
        for (Wire *w = wires; w < wires + wire_count; w++) w->get(w->source, &w->output, 1, &w->value);
        for (Wire *w = wires; w < wires + wire_count; w++) w->set(w->target, &w->input, 1, &w->value);
        for (const Stepper *s = steppers; s < steppers + stepper_count; s++)
            s->step(s->instance, number * size, size, fmi2True);
    }
}
