/* A switch with hysteresis: y = 1 once u < low, 0 once u > high. It announces nothing. */
static void initial(double *r) { r[_y] = r[_u] < r[_high]; }
static void outputs(double *r) {}
static fmi2Status step(State *s, double h) {
    double u = input(s, _u, h);
    if (u < s->r[_low]) s->r[_y] = 1;
    if (u > s->r[_high]) s->r[_y] = 0;
    return fmi2OK;
}
