/* y = b + k u + q u^2 + w, all fed through. */
static void initial(double *r) {}
static void outputs(double *r) { r[_y] = r[_b] + r[_u] * (r[_k] + r[_q] * r[_u]) + r[_w]; }
static fmi2Status step(State *s, double h) { return fmi2OK; }
