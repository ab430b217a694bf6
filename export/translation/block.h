/* All that the block remembers. Every member is made of doubles, so it lies over the runtime's array. */
typedef struct {
    wt_clock clock;
    double last_time;
${members}
} ${P}_record;

${tables}
${methods}
/* It starts from the start values each time, so the runtime may repeat it. */
static int ${P}_start(double *v, double time, const WetendHost *host)
{
    ${P}_record *self = (${P}_record *)v;
    self->last_time = time;
    self->wake_time = HUGE_VAL;
${resets}
    return ${P}_on_check(self, time, 0, host) || ${P}_on_initialize(self, time, 0, host);
}

static int ${P}_wake(${P}_record *self, double time, const WetendHost *host)
{
    self->wake_time = HUGE_VAL;
    return ${P}_on_wake(self, time, 0, host);
}

