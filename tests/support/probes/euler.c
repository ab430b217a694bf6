/* y' = (u - y) / T, by one Euler step for each call, however long. */
static void initial(double *r) { r[_y] = r[_y0]; }
static void outputs(double *r) {}
static fmi2Status step(State *s, double h) {
    s->r[_y] += h * (s->r[_u] - s->r[_y]) / s->r[_T];
    return fmi2OK;
}
