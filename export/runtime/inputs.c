/* Inputs that move during a step, each along a polynomial about `input_origin`. */
#include "instance.h"

#define HIGHEST_INPUT_DERIVATIVE 3

static ALWAYS_INLINE void move_time(Instance *instance, double time) {
    *instance->time = time;
    if (instance->state->inputs_move) {
        double elapsed = time - instance->state->input_origin;
        for (int i = 0; i < instance->equations->input_count; i++)
            instance->inputs[i] = quartic(instance->input_terms + INPUT_TERMS * i, elapsed);
    }
    if (instance->equations->transport_count) read_outlets(instance);
}

static ALWAYS_INLINE double input_slope(const Instance *instance, int input) {
    const State *state = instance->state;
    if (!state->inputs_move) return 0;
    return quartic_slope(instance->input_terms + INPUT_TERMS * input, *instance->time - state->input_origin);
}

/* Derivatives last for one step, so that an importer that stops giving them gets held inputs. */
static void forget_expired_slopes(Instance *instance) {
    State *state = instance->state;
    if (!state->slopes_expired) return;
    clear(instance->input_terms, INPUT_TERMS * instance->equations->input_count);
    state->slopes_expired = state->inputs_move = false;
}

static void anchor_inputs(Instance *instance, double time) {
    forget_expired_slopes(instance);
    instance->state->input_origin = time;
    for (int i = 0; i < instance->equations->input_count; i++)
        instance->input_terms[INPUT_TERMS * i] = instance->inputs[i];
}

/* Fits the polynomials to the importer's own curves over one step. Returns the error as a share of the tolerance. */
static double fit_inputs(Instance *instance, double time, double size) {
    int count = instance->equations->input_count;
    double values[SAMPLE_COUNT], error = 0;
    for (int i = 0; i < SAMPLE_COUNT; i++) {
        instance->importer.ask_inputs(instance, time + size * sample_fractions[i]);
        copy(instance->input_samples + i * count, instance->inputs, count);
    }
    for (int input = 0; input < count; input++) {
        double *terms = instance->input_terms + INPUT_TERMS * input, scale = 1;
        for (int i = 0; i < SAMPLE_COUNT; i++) values[i] = instance->input_samples[i * count + input];
        fit_quartic(sample_fractions, values, terms);
        double nominal = instance->equations->input_nominals ? instance->equations->input_nominals[input] : 1;
        error = worse(error, fabs(terms[4]) / 128 / allowed_error(nominal, values[2], instance->state->tolerance));
        for (int i = 1; i < INPUT_TERMS; i++) terms[i] *= scale /= size;
    }
    instance->state->input_origin = time;
    instance->state->inputs_move = true;
    move_time(instance, time);
    return error;
}
