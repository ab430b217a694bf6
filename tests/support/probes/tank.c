/* y' = -u, until it is empty. */
static void initial(double *r) { r[_y] = r[_y0]; }
static void outputs(double *r) {}
static fmi2Status step(State *s, double h) {
    s->r[_y] = fmax(s->r[_y] - h * s->r[_u], 0);
    return fmi2OK;
}
