/* m x'' = -c x - d x' + force, by the classical Runge-Kutta method. Half of a two-mass oscillator. */
static double force(const State *s, double after, double x, double v) {
#ifdef _cc
    return -s->r[_cc] * (x - input(s, _xa, after)) - s->r[_dc] * (v - input(s, _va, after));
#else
    return input(s, _F, after);
#endif
}

static void outputs(double *r) {
#ifdef _cc
    r[_F] = r[_cc] * (r[_x] - r[_xa]) + r[_dc] * (r[_v] - r[_va]);
#endif
}

static double acceleration(const State *s, double after, double x, double v) {
    return (force(s, after, x, v) - s->r[_c] * x - s->r[_d] * v) / s->r[_m];
}

static void initial(double *r) { r[_x] = r[_x0], r[_v] = r[_v0]; }

static fmi2Status step(State *s, double size) {
    int n = (int)ceil(size / s->r[_hmax]);
    double h = size / n, x = s->r[_x], v = s->r[_v];
    for (int i = 0; i < n; i++) {
        double t = i * h, a1 = acceleration(s, t, x, v);
        double v2 = v + h / 2 * a1, a2 = acceleration(s, t + h / 2, x + h / 2 * v, v2);
        double v3 = v + h / 2 * a2, a3 = acceleration(s, t + h / 2, x + h / 2 * v2, v3);
        double v4 = v + h * a3, a4 = acceleration(s, t + h, x + h * v3, v4);
        x += h / 6 * (v + 2 * v2 + 2 * v3 + v4);
        v += h / 6 * (a1 + 2 * a2 + 2 * a3 + a4);
    }
    s->r[_x] = x, s->r[_v] = v;
    return fmi2OK;
}
