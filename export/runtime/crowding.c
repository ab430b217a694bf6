/* Events that crowd without end, as the bounces of a ball that comes to rest (Zeno behaviour).
 *
 * The last rebound is too small to cross the switch's band. Its condition then stays true, so the `when` never fires
 * again, and the ball falls through the floor. Each switch that fires a `when` is watched for that course.
 */
#include "instance.h"

#define AT_BOUNDARY 10 /* in bands */
#define FAR_AWAY 1e7   /* a thousandth of the indicator's scale */

enum { IS_CLEAR, HAS_CHANGED, HAS_CHANGED_AGAIN, IS_REBOUNDING };

static void note_change(Instance *instance, int index) {
    if (instance->equations->switches[index].effect < WETEND_SETS_DISCRETES) return;
    instance->crowding[index] = instance->crowding[index] == IS_CLEAR ? HAS_CHANGED : HAS_CHANGED_AGAIN;
}

/* Whether a margin set off towards zero in the accepted step. Only a whole step has a sample at its middle. */
static bool is_heading_back(const Instance *instance, int index, bool is_whole_step) {
    double start = margins_of(instance, instance->samples[0])[index], band = instance->bands[index];
    double middle = margins_of(instance, instance->samples[2])[index] - start;
    double end = margins_of(instance, instance->samples[SAMPLE_COUNT - 1])[index] - start;
    return start < AT_BOUNDARY * band && (is_whole_step ? 4 * middle - end : end) < -1e-3 * band;
}

/* Past a missed `reinit` the states are surely wrong. A missed assignment may have been one that noise asked for. */
static bool report_crowding(Instance *instance, const WetendSwitch *crowded) {
    char text[MESSAGE_SIZE];
    snprintf(text, sizeof text,
             "The events of %.400s crowd without end before t = %.9g s, and the model has slipped past the last one. "
             "Give it a state of rest, which it enters once a rebound is small, or give the condition hysteresis.",
             crowded->text, *instance->time);
    if (crowded->effect == WETEND_RESTARTS_STATES) return fail(instance, "%s", text);
    warn(instance, "%s", text);
    return true;
}

static bool watch_crowding(Instance *instance, bool is_whole_step) {
    for (int i = 0; i < watched_switch_count(instance->equations); i++) {
        double *course = &instance->crowding[i];
        if (*course == IS_CLEAR) continue;
        if (*course == HAS_CHANGED_AGAIN)
            *course = is_heading_back(instance, i, is_whole_step) ? IS_REBOUNDING : HAS_CHANGED;
        if (!(margins_of(instance, instance->samples[SAMPLE_COUNT - 1])[i] > FAR_AWAY * instance->bands[i])) continue;
        if (*course == IS_REBOUNDING && !report_crowding(instance, &instance->equations->switches[i])) return false;
        *course = IS_CLEAR;
    }
    return true;
}
