/* Plug flow and time delay: what leaves is read from a history, and what enters is written to it.
 *
 * A delay is a pipe whose position is time and whose length is the duration.
 */
#include "instance.h"

/* As shares of the length. A piece shorter than SLIVER holds so little that it may be fitted more loosely. */
#define SLIVER 1e-4
#define NEGLIGIBLE_LENGTH 1e-11
#define PIECES_PER_STEP 3 /* a step that spanned many could leap over a pulse */

typedef struct {
    const WetendTransport *transport;
    History *history;
    double length, direction;
    int inlet; /* the end at which fluid enters */
} Pipe;

static Pipe pipe_at(const Instance *instance, int index) {
    const WetendTransport *transport = &instance->equations->transports[index];
    History *history = &instance->histories[index];
    int reversed = history->head.reversed != 0;
    return (Pipe){transport, history, instance->v[transport->length_slot], reversed ? -1 : 1, reversed};
}

static double inlet_label(const Pipe *pipe, double position) {
    return pipe->inlet ? pipe->length - position : position;
}

static double outlet_label(const Instance *instance, const Pipe *pipe) {
    return inlet_label(pipe, instance->v[pipe->transport->position_slot]) - pipe->length;
}

static double negligible_length(const Pipe *pipe, double label) {
    return NEGLIGIBLE_LENGTH * pipe->length + 8 * DBL_EPSILON * fabs(label);
}

static void read_outlets(Instance *instance) {
    for (int index = 0; index < instance->equations->transport_count; index++) {
        Pipe pipe = pipe_at(instance, index);
        const WetendTransport *transport = pipe.transport;
        double label = outlet_label(instance, &pipe), *slopes = instance->v + transport->slope_slots[!pipe.inlet];
        read_piece(find_piece(pipe.history, label), transport->width, label,
                   instance->v + transport->leaving_slots[!pipe.inlet], slopes);
        for (int i = 0; i < transport->width; i++) slopes[i] *= pipe.direction;
    }
}

/* What would leave by the inlet is the slice that entered last. */
static void read_inlet(Instance *instance, const Pipe *pipe) {
    const WetendTransport *transport = pipe->transport;
    if (transport->leaving_slots[pipe->inlet] < 0) return;
    const Piece *piece = newest_piece(pipe->history);
    for (int i = 0; i < transport->width; i++) {
        instance->v[transport->leaving_slots[pipe->inlet] + i] = piece_value(piece, i, piece->high);
        instance->v[transport->slope_slots[pipe->inlet] + i] = 0;
    }
}

static bool fill_transports(Instance *instance, const double *contents) {
    for (int index = 0; index < instance->equations->transport_count; index++) {
        History *history = &instance->histories[index];
        history->head = (HistoryHead){.next_jump = INFINITY};
        history->first = 0;
        Pipe pipe = pipe_at(instance, index);
        if (!(pipe.length > 0 && isfinite(pipe.length)))
            return fail(instance, "%s: a delay() must last a positive time, not %g s. For none, give a negligible one.",
                        pipe.transport->name, pipe.length);
        if (!reserve_pieces(instance, history, 3)) return false;
        Piece *piece = piece_at(history, history->head.count++);
        memset(piece, 0, history_bytes(history, 1));
        double outlet = outlet_label(instance, &pipe);
        span_piece(piece, outlet, outlet + pipe.length);
        for (int i = 0; i < history->width; i++) piece->terms[PIECE_TERMS * i] = *contents++;
        read_inlet(instance, &pipe);
    }
    read_outlets(instance);
    return true;
}

/* At an event: turns round the pipes whose flow has reversed, and lets out the jumps that have arrived. */
static bool update_transports(Instance *instance) {
    bool changed = false;
    for (int index = 0; index < instance->equations->transport_count; index++) {
        Pipe pipe = pipe_at(instance, index);
        int forward_slot = pipe.transport->forward_slot;
        double outlet = outlet_label(instance, &pipe);
        if (forward_slot >= 0 && (instance->v[forward_slot] == 0) != pipe.inlet) {
            mirror_history(pipe.history, outlet, outlet + pipe.length);
            pipe = pipe_at(instance, index);
            read_inlet(instance, &pipe);
            changed = true;
        } else {
            changed |= drop_pieces(pipe.history, outlet + negligible_length(&pipe, outlet), true);
        }
    }
    if (changed) read_outlets(instance);
    return changed;
}

static bool is_delay(const Instance *instance, const Pipe *pipe) {
    return instance->v + pipe->transport->position_slot == instance->time;
}

/* A jump leaves a delay at a known time. That is announced, so that it can meet an importer's own ticks exactly. */
static double next_delayed_jump(const Instance *instance) {
    double next = INFINITY;
    for (int index = 0; index < instance->equations->transport_count; index++) {
        Pipe pipe = pipe_at(instance, index);
        if (is_delay(instance, &pipe)) next = smaller(next, pipe.history->head.next_jump + pipe.length);
    }
    return next;
}

/* How far the next jump in a plug flow has yet to travel, in lengths. */
static double distance_to_jump(const Instance *instance, int index) {
    Pipe pipe = pipe_at(instance, index);
    if (is_delay(instance, &pipe)) return 1e6;
    return smaller((pipe.history->head.next_jump - outlet_label(instance, &pipe)) / pipe.length, 1e6);
}

/* How far the newest piece can be continued in a straight line, for a step that outlasts the pipe. */
static double straight_reach(const Pipe *pipe, double tolerance) {
    const Piece *piece = newest_piece(pipe->history);
    double reach = 4 * (piece->high - piece->low);
    for (int i = 0; i < pipe->history->width; i++) {
        const double *terms = piece->terms + PIECE_TERMS * i;
        double bend = fabs(terms[2]) + 3 * fabs(terms[3]) + 6 * fabs(terms[4]);
        double allowed = allowed_error(pipe->transport->nominals[i], terms[0], tolerance);
        if (bend > 0) reach = smaller(reach, 0.5 * piece->radius * sqrt(allowed / bend));
    }
    return reach;
}

static double longest_transport_step(const Instance *instance, const double *rates) {
    double longest = INFINITY;
    for (int index = 0; index < instance->equations->transport_count; index++) {
        Pipe pipe = pipe_at(instance, index);
        const History *history = pipe.history;
        double speed = is_delay(instance, &pipe) ? 1 : fabs(rates[pipe.transport->position_slot]);
        double outlet = outlet_label(instance, &pipe);
        double distance = larger(0.98 * pipe.length, straight_reach(&pipe, instance->state->tolerance));
        if (history->head.count > PIECES_PER_STEP)
            distance = smaller(distance, piece_at(history, PIECES_PER_STEP - 1)->high - outlet);
        /* Aiming just past a jump has it located within this step, at little cost. */
        distance = smaller(distance, 1.001 * (history->head.next_jump - outlet));
        distance = larger(distance, 100 * negligible_length(&pipe, outlet));
        if (distance < longest * speed) longest = distance / speed;
    }
    return longest;
}

/* Each sample is a row of signals followed by each transport's position. */
static void sample_positions(const Instance *instance, double *sample) {
    const WetendEquations *equations = instance->equations;
    for (int i = 0; i < equations->transport_count; i++)
        sample[equations->signal_count + i] = instance->v[equations->transports[i].position_slot];
}

/* Drafts the piece that entered during a step, and returns its error as a share of the tolerance. */
static double draft_entering(const Instance *instance, const Pipe *pipe, const double *labels) {
    const WetendTransport *transport = pipe->transport;
    const Piece *stored = newest_piece(pipe->history);
    Piece *piece = draft_piece(pipe->history);
    double places[SAMPLE_COUNT], values[SAMPLE_COUNT], error = 0, outrun_error = 0;
    span_piece(piece, stored->high, labels[SAMPLE_COUNT - 1]);
    if (piece->high - piece->low < negligible_length(pipe, piece->high)) return piece->radius = 0;
    for (int i = 0; i < SAMPLE_COUNT; i++) places[i] = place_in_piece(piece, labels[i]);
    bool is_spread = fabs(places[0] + 1) < 1e-2;
    for (int i = 1; i < SAMPLE_COUNT; i++) is_spread &= places[i] - places[i - 1] > 1e-3;
    bool was_outrun = piece->high - pipe->length > stored->high;

    for (int property = 0; property < transport->width; property++) {
        double *terms = piece->terms + PIECE_TERMS * property, miss = 0;
        for (int i = 0; i < SAMPLE_COUNT; i++)
            values[i] = instance->samples[i][transport->entering_rows[pipe->inlet] + property];
        double allowed = allowed_error(transport->nominals[property], values[2], instance->state->tolerance);
        if (is_spread) fit_quartic(places, values, terms);
        if (is_spread && fabs(terms[4]) / 8 < 100 * allowed) {
            miss = fabs(terms[4]) / 8; /* its share of the Chebyshev series: the error of a cubic */
        } else {                       /* a straight line cannot overshoot */
            clear(terms, PIECE_TERMS);
            terms[0] = (values[SAMPLE_COUNT - 1] + values[0]) / 2;
            terms[1] = (values[SAMPLE_COUNT - 1] - values[0]) / 2;
            for (int i = 1; i < SAMPLE_COUNT - 1; i++) miss = worse(miss, fabs(values[i] - quartic(terms, places[i])));
        }
        error = worse(error, miss / allowed);
        /* Fluid that passed right through was read from the straight line, before it had been stored. */
        for (int i = 0; was_outrun && i < SAMPLE_COUNT; i++) {
            const double *old = stored->terms + PIECE_TERMS * property;
            double x = place_in_piece(stored, stored->high);
            double read = quartic(old, x) + quartic_slope(old, x) * (labels[i] - stored->high) / stored->radius;
            outrun_error = worse(outrun_error, fabs(values[i] - read) / allowed);
        }
    }
    return worse(error * smaller(1, 2 * piece->radius / (SLIVER * pipe->length)), outrun_error);
}

/* Drafts what entered each transport, from the step's samples. */
static bool draft_transports(Instance *instance, double *error) {
    const WetendEquations *equations = instance->equations;
    *error = 0;
    for (int index = 0; index < equations->transport_count; index++) {
        Pipe pipe = pipe_at(instance, index);
        double labels[SAMPLE_COUNT];
        for (int i = 0; i < SAMPLE_COUNT; i++)
            labels[i] = inlet_label(&pipe, instance->samples[i][equations->signal_count + index]);
        if (!reserve_pieces(instance, pipe.history, pipe.history->head.count + 2)) return false;
        *error = worse(*error, draft_entering(instance, &pipe, labels));
    }
    return true;
}

static void commit_transports(Instance *instance) {
    for (int index = 0; index < instance->equations->transport_count; index++) {
        Pipe pipe = pipe_at(instance, index);
        if (draft_piece(pipe.history)->radius > 0)
            append_piece(pipe.history, pipe.transport, instance->state->tolerance);
        drop_pieces(pipe.history, outlet_label(instance, &pipe), false);
        read_inlet(instance, &pipe);
    }
    read_outlets(instance);
}
