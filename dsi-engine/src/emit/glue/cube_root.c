// The cube root to the nearest number: a Newton step on the library's, with an exact residual.
static double $cube_root(double a) {
    // Scaled so that the residual does not underflow.
    const int shift = fabs(a) < 1e-200 ? 200 : 0;
    const double x = ldexp(a, 3 * shift), y = cbrt(x), square = y * y;
    if (y == 0 || !isfinite(y)) return a;
    return ldexp(y - (fma(square, y, -x) + fma(y, y, -square) * y) / (3 * square), -shift);
}

