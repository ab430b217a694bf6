/* y' = u, with whatever trouble its parameters ask for. */
static void initial(double *r) { r[_y] = r[_count] = 0; }
static void outputs(double *r) {}

static fmi2Status step(State *s, double h) {
    double *r = s->r, end = s->time + h;
    if (h > r[_longest]) return fmi2Discard;
    if (end > r[_fail_at]) return fmi2Error;
    if (end > r[_crash_at]) abort();
    if (end > r[_exit_at]) exit(3);
    for (volatile int hangs = end > r[_hang_at]; hangs;) continue;
    for (volatile double work = 0; work < r[_work]; work += 1) continue;
    if (end > r[_stop_at]) {
        r[_y] += r[_u] * (r[_stop_at] - s->time);
        s->time = r[_stop_at];
        s->wants_to_stop = 1;
        return fmi2Discard;
    }
    r[_count] += 1;
    r[_y] += r[_u] * h;
    r[_noisy] = r[_y] + r[_noise] * sin(1e3 * r[_count] * r[_count]);
    if (end > r[_nan_at]) r[_y] = NAN;
    return fmi2OK;
}
