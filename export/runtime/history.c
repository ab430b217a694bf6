/* What a pipe or a delay holds: a queue of quartic pieces over a label that moves with the fluid.
 *
 * Pieces enter at the newest end and leave at the oldest. When the flow reverses, the queue is mirrored, so
 * that nothing else needs to know about direction.
 */
#include "instance.h"

#define PIECE_TERMS SAMPLE_COUNT

/* Each property is a polynomial in (label - centre) / radius. */
typedef struct {
    double low, high; /* the labels that it covers */
    double centre, radius;
    double jumps; /* not zero if there is a jump at `low` */
    double spent; /* the share of the tolerance that merging has used up */
    double terms[];
} Piece;

static int piece_doubles(int width) { return (int)(sizeof(Piece) / sizeof(double)) + PIECE_TERMS * width; }

static Piece *piece_at(const History *history, int index) {
    return (Piece *)(history->pieces + (size_t)(history->first + index) * (size_t)piece_doubles(history->width));
}

static Piece *newest_piece(const History *history) { return piece_at(history, history->head.count - 1); }

static size_t history_bytes(const History *history, int count) {
    return (size_t)count * (size_t)piece_doubles(history->width) * sizeof(double);
}

/* Makes room for `count` pieces from `first` on. */
static bool reserve_pieces(Instance *instance, History *history, int count) {
    if (history->first + count <= history->capacity) return true;
    if (history->first > 0) {
        memmove(history->pieces, piece_at(history, 0), history_bytes(history, history->head.count));
        history->first = 0;
    }
    if (2 * count <= history->capacity) return true;
    double *pieces = count < INT32_MAX / 8 ? realloc(history->pieces, history_bytes(history, 4 * count)) : NULL;
    if (!pieces) return fail(instance, "There is not enough memory for the history of a delay or plug flow.");
    history->pieces = pieces;
    history->capacity = 4 * count;
    return true;
}

static void span_piece(Piece *piece, double low, double high) {
    piece->low = low;
    piece->high = high;
    piece->centre = (low + high) / 2;
    piece->radius = (high - low) / 2;
}

static double place_in_piece(const Piece *piece, double label) { return (label - piece->centre) / piece->radius; }

static double quartic(const double *terms, double x) {
    return terms[0] + x * (terms[1] + x * (terms[2] + x * (terms[3] + x * terms[4])));
}

static double quartic_slope(const double *terms, double x) {
    return terms[1] + x * (2 * terms[2] + x * (3 * terms[3] + x * 4 * terms[4]));
}

/* The quartic through five points, by divided differences. */
static void fit_quartic(const double *places, const double *values, double *terms) {
    copy(terms, values, SAMPLE_COUNT);
    for (int order = 1; order < SAMPLE_COUNT; order++)
        for (int i = SAMPLE_COUNT - 1; i >= order; i--)
            terms[i] = (terms[i] - terms[i - 1]) / (places[i] - places[i - order]);
    for (int node = SAMPLE_COUNT - 2; node >= 0; node--)
        for (int i = node; i < SAMPLE_COUNT - 1; i++) terms[i] -= places[node] * terms[i + 1];
}

static double piece_value(const Piece *piece, int property, double label) {
    return quartic(piece->terms + PIECE_TERMS * property, place_in_piece(piece, label));
}

/* Beyond its ends a piece goes on in a straight line. */
static void read_piece(const Piece *piece, int width, double label, double *values, double *slopes) {
    double inside = larger(piece->low, smaller(label, piece->high)), x = place_in_piece(piece, inside);
    for (int i = 0; i < width; i++) {
        const double *terms = piece->terms + PIECE_TERMS * i;
        slopes[i] = quartic_slope(terms, x) / piece->radius;
        values[i] = quartic(terms, x) + slopes[i] * (label - inside);
    }
}

/* It stops short of a jump, which only an event may pass. So the equations stay smooth within a step. */
static const Piece *find_piece(const History *history, double label) {
    int index = 0;
    while (index + 1 < history->head.count && label > piece_at(history, index)->high &&
           piece_at(history, index + 1)->jumps == 0)
        index++;
    return piece_at(history, index);
}

static void find_next_jump(History *history) {
    history->head.next_jump = INFINITY;
    for (int i = 1; i < history->head.count; i++)
        if (piece_at(history, i)->jumps != 0) {
            history->head.next_jump = piece_at(history, i)->low;
            return;
        }
}

/* Drops the pieces that have left by `label`. Returns whether that passed a jump. */
static bool drop_pieces(History *history, double label, bool pass_jumps) {
    bool passed = false;
    while (history->head.count > 1 && piece_at(history, 0)->high <= label) {
        if (piece_at(history, 1)->jumps != 0) {
            if (!pass_jumps) break;
            passed = true;
        }
        history->first++;
        history->head.count--;
    }
    if (passed) find_next_jump(history);
    return passed;
}

/* Turns the queue round, keeping what lies between two labels. Each label becomes its negative. */
static void mirror_history(History *history, double oldest, double newest) {
    drop_pieces(history, oldest, true);
    while (history->head.count > 1 && newest_piece(history)->low >= newest) history->head.count--;
    int count = history->head.count, size = piece_doubles(history->width);
    piece_at(history, 0)->low = oldest;
    newest_piece(history)->high = newest;
    for (int i = 0; i < count; i++) {
        Piece *piece = piece_at(history, i);
        double low = piece->low;
        piece->low = -piece->high;
        piece->high = -low;
        piece->centre = -piece->centre;
        piece->jumps = i + 1 < count ? piece_at(history, i + 1)->jumps : 0;
        for (int j = 0; j < PIECE_TERMS * history->width; j++)
            if (j % PIECE_TERMS % 2) piece->terms[j] = -piece->terms[j];
    }
    for (int i = 0; i < count / 2; i++) {
        double *front = (double *)piece_at(history, i), *back = (double *)piece_at(history, count - 1 - i);
        for (int j = 0; j < size; j++) {
            double kept = front[j];
            front[j] = back[j];
            back[j] = kept;
        }
    }
    history->head.reversed = !history->head.reversed;
    find_next_jump(history);
}

static double allowed_error(double nominal, double value, double tolerance) {
    return tolerance * (nominal + fabs(value));
}

/* Fits `merged` to two neighbours, and returns its largest error as a share of the tolerance. */
static double merge_pieces(const Piece *older, const Piece *newer, Piece *merged, const WetendTransport *transport,
                           double tolerance) {
    double places[SAMPLE_COUNT], values[SAMPLE_COUNT], error = 0;
    span_piece(merged, older->low, newer->high);
    merged->jumps = older->jumps;
    for (int i = 0; i < SAMPLE_COUNT; i++) places[i] = 2 * sample_fractions[i] - 1;
    for (int property = 0; property < transport->width; property++) {
        for (int i = 0; i < SAMPLE_COUNT; i++) {
            double label = merged->centre + merged->radius * places[i];
            values[i] = piece_value(label < newer->low ? older : newer, property, label);
        }
        fit_quartic(places, values, merged->terms + PIECE_TERMS * property);
        double allowed = allowed_error(transport->nominals[property], values[2], tolerance);
        const Piece *parts[] = {older, newer};
        static const double checked[] = {0, 0.1, 0.35, 0.65, 0.9, 1};
        for (int part = 0; part < 2; part++)
            for (size_t i = 0; i < sizeof checked / sizeof *checked; i++) {
                double label = parts[part]->low + checked[i] * (parts[part]->high - parts[part]->low);
                double miss = piece_value(merged, property, label) - piece_value(parts[part], property, label);
                error = worse(error, fabs(miss) / allowed);
            }
    }
    return merged->spent = older->spent + error;
}

/* The place just past the queue, where the next piece is drafted. */
static Piece *draft_piece(const History *history) { return piece_at(history, history->head.count); }

/* Adds the drafted piece. Short steps would make the queue long, so it is merged where that loses nothing. */
static void append_piece(History *history, const WetendTransport *transport, double tolerance) {
    const double smallest_jump = 2, merging_allowance = 0.1; /* as shares of the tolerance */
    Piece *older = newest_piece(history), *newer = draft_piece(history);
    Piece *merged = piece_at(history, history->head.count + 1);
    newer->jumps = newer->spent = 0;
    for (int i = 0; i < history->width; i++) {
        double before = piece_value(older, i, older->high), after = piece_value(newer, i, newer->low);
        if (fabs(after - before) > smallest_jump * allowed_error(transport->nominals[i], before, tolerance))
            newer->jumps = 1;
    }
    if (newer->jumps != 0) {
        history->head.next_jump = smaller(history->head.next_jump, newer->low);
    } else if (merge_pieces(older, newer, merged, transport, tolerance) <= merging_allowance) {
        memcpy(older, merged, history_bytes(history, 1));
        return;
    }
    history->head.count++;
}
