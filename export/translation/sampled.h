static int ${P}_initialize(double *v, double time, const WetendHost *host)
{
    ${P}_record *self = (${P}_record *)v;
    double period = ${sample_time}, offset = ${sample_offset};
    if (!(period > 0 && offset >= 0 && isfinite(period + offset) && time + period > time))
        return wt_say(host, 1, "sample_time must be positive and sample_offset not negative, not %g and %g", period, offset);
    self->clock = wt_start_clock(time, offset, period);
    return ${P}_start(v, time, host);
}

static double ${P}_next_event(const double *v)
{
    const ${P}_record *self = (const ${P}_record *)v;
    double tick = wt_next_tick(&self->clock);
    return self->wake_time < tick ? self->wake_time : tick;
}

static int ${P}_update(double *v, double time, const WetendHost *host)
{
    ${P}_record *self = (${P}_record *)v;
    if (wt_is_due(self->wake_time, time) && ${P}_wake(self, time, host)) return 1;
    if (!wt_is_due(wt_next_tick(&self->clock), time)) return 0;
    self->clock.count += 1;
    return ${P}_on_step(self, time, ${sample_time}, host);
}
