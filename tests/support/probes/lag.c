/* y' = (u - y) / T, stepped exactly with u held. */
static void initial(double *r) { r[_y] = r[_y0]; }
static void outputs(double *r) {}
static fmi2Status step(State *s, double h) {
    s->r[_y] += (s->r[_y] - s->r[_u]) * expm1(-h / s->r[_T]);
    return fmi2OK;
}
