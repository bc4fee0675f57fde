// The implicit Euler step of examples/motor.toml, written by hand. It takes the same root as
// radau1, and checks nothing.
void by_hand(double *state, double ref, double h) {
    const double w = state[0], i = state[1], a = 500 * h, b = 1000 * h;
    const double damping = 1 + b + 0.05 * a * b, free = i - 0.05 * b * w;
    double u = 2 * (ref - w - a * free / damping) / (1 + 2 * a * b / damping);
    u = u > 12 ? 12 : u < -12 ? -12 : u;
    state[1] = (free + b * u) / damping;
    state[0] = w + a * state[1];
}
