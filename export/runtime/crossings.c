/* Finding the first state event within a step.
 *
 * Each switch has a margin: how far its indicator is from changing it. So has each transport: how far its next
 * jump is from the outlet. An event is where a margin turns negative.
 */
#include "instance.h"

#define MOST_BRACKETING_STEPS 200

typedef struct {
    double time; /* of the first event, or the step's end */
    int index;   /* of its margin, or -1 */
    bool is_chatter;
    bool is_unclear;    /* the step must be shorter */
    double most_growth; /* of the next step, lest it miss two crossings */
} Crossing;

static int watched_switch_count(const WetendEquations *equations) {
    return equations->switch_count - equations->timed_count;
}

static int margin_count(const WetendEquations *equations) {
    return watched_switch_count(equations) + equations->transport_count;
}

/* A narrow band past zero keeps rounding from making events. */
static double switch_margin(const Instance *instance, const double *signals, int index) {
    bool is_on = instance->v[instance->equations->switch_slot + index] != 0;
    if (is_on && signals[index] != signals[index]) return -INFINITY; /* no comparison holds of a NaN */
    return (is_on ? signals[index] : -signals[index]) + instance->bands[index];
}

/* A sample holds the signals, the transports' positions and the margins. */
static int sample_size(const WetendEquations *equations) {
    return equations->signal_count + equations->transport_count + margin_count(equations);
}

static double *margins_of(const Instance *instance, double *sample) {
    return sample + instance->equations->signal_count + instance->equations->transport_count;
}

static void take_sample(Instance *instance, double *sample) {
    const WetendEquations *equations = instance->equations;
    double *margins = margins_of(instance, sample);
    int switch_count = watched_switch_count(equations);
    run(instance, &equations->signals, sample);
    sample_positions(instance, sample);
    for (int i = 0; i < switch_count; i++) margins[i] = switch_margin(instance, sample, i);
    for (int i = 0; i < equations->transport_count; i++) margins[switch_count + i] = distance_to_jump(instance, i);
}

static bool sample_at(Instance *instance, double time, double *sample) {
    if (!move_within_step(instance, time)) return false;
    take_sample(instance, sample);
    return true;
}

/* The margin that turns negative first between two samples, judged by straight lines, or -1. */
static int first_negative(const Instance *instance, const double *before, const double *after) {
    int first = -1;
    double earliest = INFINITY;
    for (int i = 0; i < margin_count(instance->equations); i++) {
        if (!(after[i] < 0)) continue;
        double fraction = before[i] > 0 ? before[i] / (before[i] - after[i]) : 0;
        if (first < 0 || fraction < earliest) {
            first = i;
            earliest = fraction;
        }
    }
    return first;
}

/* Narrows a bracket by the Illinois method, and ends on its far side, where the switch has changed. */
static bool locate_crossing(Instance *instance, double low, double *before, double high, double *after,
                            Crossing *crossing) {
    const int count = margin_count(instance->equations);
    const double resolution = 4 * DBL_EPSILON * fabs(high) + 1e-12 * instance->step.size;
    double *trial = margins_of(instance, instance->signals), low_weight = 1, high_weight = 1;
    int index = first_negative(instance, before, after), last_side = 0;
    for (int iteration = 0; high - low > resolution && iteration < MOST_BRACKETING_STEPS; iteration++) {
        double above = low_weight * before[index], below = -high_weight * after[index];
        double fraction = above >= 0 && above + below < INFINITY && iteration % 8 < 7 ? above / (above + below) : 0.5;
        double time = smaller(larger(low + fraction * (high - low), low + resolution / 2), high - resolution / 2);
        if (!sample_at(instance, time, instance->signals)) return false;
        int side = first_negative(instance, before, trial) >= 0 ? 1 : -1;
        if (side > 0) {
            high = time;
            copy(after, trial, count);
            low_weight = last_side == side ? low_weight / 2 : 1;
            high_weight = 1;
        } else {
            low = time;
            copy(before, trial, count);
            high_weight = last_side == side ? high_weight / 2 : 1;
            low_weight = 1;
        }
        last_side = side;
        index = first_negative(instance, before, after);
    }
    crossing->time = high;
    crossing->index = index;
    return true;
}

/* A bend below this is rounding. An indicator of time alone has no band, and is taken to be of order one. */
static double negligible_sag(const Instance *instance, int index) {
    return 100 * (instance->bands[index] > 0 ? instance->bands[index] : 1e-12);
}

/* Fits a parabola to each switch's three margins. Returns the fraction of the step at which one may dip below
 * zero unseen, or 0. It also limits the next step, so that a parabola will still describe the margins. */
static double find_dip(const Instance *instance, const double *start, const double *middle, const double *end,
                       Crossing *crossing) {
    double dip = 0;
    for (int i = 0; i < watched_switch_count(instance->equations); i++) {
        double sag = (start[i] + end[i]) / 2 - middle[i];
        double height = larger(larger(start[i], end[i]), middle[i]);
        if (fabs(end[i] - start[i]) > 0.1 * height + negligible_sag(instance, i))
            crossing->most_growth = smaller(crossing->most_growth, 2);
        if (!(fabs(sag) > negligible_sag(instance, i))) continue;
        crossing->most_growth = smaller(crossing->most_growth, larger(sqrt(0.05 * height / fabs(sag)), 0.7));
        double x = 0.5 - (end[i] - start[i]) / (8 * sag);
        double lowest = start[i] + x * (end[i] - start[i]) - 4 * sag * x * (1 - x);
        /* The true dip may lie just inside the step when the parabola's lies just outside. */
        if (sag > 0 && x > -0.1 && x < 1.1 && lowest < 0.25 * sag && (dip == 0 || x < dip))
            dip = smaller(larger(x, 0.03), 0.97);
    }
    return dip;
}

/* Whether a margin comes so near zero within the step that only a shorter one can tell if it crosses. */
static bool is_close_call(const Instance *instance, const double *start, const double *middle, const double *end,
                          const double *at_dip) {
    for (int i = 0; i < watched_switch_count(instance->equations); i++) {
        double sag = (start[i] + end[i]) / 2 - middle[i];
        double negligible = negligible_sag(instance, i), lower_end = smaller(start[i], end[i]);
        bool leaves_boundary = lower_end <= negligible && at_dip[i] >= lower_end;
        if (sag > negligible && at_dip[i] < 0.25 * sag && !leaves_boundary) return true;
    }
    return false;
}

/* Needs the samples at the step's start and end. It logs nothing, since a shorter step may yet help. */
static bool find_crossing(Instance *instance, Crossing *crossing) {
    const Step *step = &instance->step;
    const int count = margin_count(instance->equations);
    double *start = margins_of(instance, instance->samples[0]), *middle = margins_of(instance, instance->samples[2]);
    double *end = margins_of(instance, instance->samples[SAMPLE_COUNT - 1]);
    double *before = margins_of(instance, instance->samples[1]), *after = margins_of(instance, instance->samples[3]);
    double half_time = step->time + step->size / 2, low = step->time, high;
    if (!sample_at(instance, half_time, instance->samples[2])) return false;

    double dip = find_dip(instance, start, middle, end, crossing), dip_time = step->time + dip * step->size;
    if (dip > 0 && !sample_at(instance, dip_time, instance->samples[3])) return false;
    bool by_middle = first_negative(instance, start, middle) >= 0;
    if (dip > 0 && first_negative(instance, start, after) >= 0 && (dip < 0.5 || !by_middle)) {
        high = dip_time;
    } else if (by_middle) {
        high = half_time;
        copy(after, middle, count);
    } else if (first_negative(instance, start, end) >= 0) {
        high = step->end;
        copy(after, end, count);
    } else {
        crossing->is_unclear = dip > 0 && is_close_call(instance, start, middle, end, after);
        return true;
    }
    if (high > half_time) low = half_time;
    copy(before, high > half_time ? middle : start, count);
    if (!locate_crossing(instance, low, before, high, after, crossing)) return false;

    /* A switch that changes again without having left its band is sliding along its boundary. */
    int index = crossing->index;
    if (index < watched_switch_count(instance->equations)) {
        double narrow = 10 * instance->bands[index], elapsed = crossing->time - step->time;
        crossing->is_chatter = elapsed < 1e3 * DBL_EPSILON * fabs(step->time) + 1e-11 * step->size;
        if (start[index] <= narrow) {
            if (!sample_at(instance, step->time + elapsed / 2, instance->signals)) return false;
            crossing->is_chatter |= margins_of(instance, instance->signals)[index] <= narrow;
        }
    }
    return true;
}
