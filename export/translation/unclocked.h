static int ${P}_step(${P}_record *self, double time, const WetendHost *host)
{
    double dt = fmax(time - self->last_time, 0);
    self->last_time = time;
    return ${P}_on_step(self, time, dt, host);
}

static int ${P}_initialize(double *v, double time, const WetendHost *host)
{
    return ${P}_start(v, time, host) || ${P}_step((${P}_record *)v, time, host);
}

static double ${P}_next_event(const double *v) { return ((const ${P}_record *)v)->wake_time; }

/* Until a jump has been handled, the outputs are those from just before it. */
static int ${P}_evaluate(double *v, double time, const WetendHost *host)
{
    ${P}_record *self = (${P}_record *)v;
    if (self->wake_time > self->last_time && wt_is_due(self->wake_time, time))
        time = nextafter(self->wake_time, -HUGE_VAL);
    return ${P}_step(self, time, host);
}

static int ${P}_update(double *v, double time, const WetendHost *host)
{
    ${P}_record *self = (${P}_record *)v;
    if (nextafter(time, -HUGE_VAL) > self->last_time && ${P}_evaluate(v, time, host)) return 1;
    return ${P}_wake(self, time, host) || ${P}_step(self, time, host);
}
