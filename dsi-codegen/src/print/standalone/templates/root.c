/* The equations of a step, and Newton's method on them. */

enum { $MAX_ITERATIONS = @MAX_ITERATIONS@, $BISECTIONS = @BISECTIONS@ };
/* The equations of the step, or those for the slopes at a step of zero. */
enum { $STEP_FORM, $SLOPE_FORM };
/* Why no root was found, besides $NOT_FINITE and $SINGULAR. */
enum { $DIVERGED = -1 };

typedef struct {
    $input input;
    REAL output[$UNKNOWNS + $ENTRIES], matrix[$STORAGE];
    int exchanges[$UNKNOWNS];
} $equations;

/* Each unknown is held twice, as a value and as the slope that leads to it. Both take every
   correction, so the slope keeps its digits when the step is tiny and the value when it is huge. */
typedef struct {
    REAL slopes[$UNKNOWNS], values[$UNKNOWNS];
    REAL correction[$UNKNOWNS], reference_pivots[$UNKNOWNS];
} $root;

/* The range in which each pivot must stay, relative to the known one. */
typedef struct { double least, most; } $bounds;

static REAL $floored(REAL value, REAL least) { return value < least ? least : value; }

static REAL $capped(REAL value, REAL most) { return most < value ? most : value; }

static REAL $largest(const REAL *values, int count) {
    REAL most = 0;
    for (int i = 0; i < count; i++) most = $floored(most, FABS(values[i]));
    return most;
}

/* Writes the values of the equations for the step h, and evaluates their Jacobian. */
static void $evaluate(
    $equations *equations, int form, REAL h, const REAL *slopes, const REAL *values, REAL *out) {
    $input in = equations->input;
    in.h = h;
    in.rates = slopes;
    in.knots = values;
    if (form == $STEP_FORM) $step_equations(&in, equations->output);
    else $@SLOPE_ROUTINE@(&in, equations->output);
    memcpy(out, equations->output, $UNKNOWNS * sizeof *out);
}

/* Factors the Jacobian last evaluated. False if it is singular. */
static int $factor($equations *equations, int pivoting) {
    memset(equations->matrix, 0, sizeof equations->matrix);
    for (int k = 0; k < $ENTRIES; k++)
        equations->matrix[$PLACES[k]] = equations->output[$UNKNOWNS + k];
    return $band_factor(equations->matrix, equations->exchanges, pivoting);
}

static void $solve(const $equations *equations, REAL *x) {
    $band_solve(equations->matrix, equations->exchanges, x);
}

static void $rest_at($root *root, const REAL *start) {
    for (int i = 0; i < $UNKNOWNS; i++) {
        root->slopes[i] = 0;
        root->values[i] = start[i / $KNOTS];
    }
}

/* Factors the Jacobian last evaluated, and sums the ratios of its pivots to the known ones. */
static int $drift($equations *equations, const REAL *known, const $bounds *bounds, REAL *sum) {
    *sum = 0;
    if (!$factor(equations, $KEEP)) return $SINGULAR;
    for (int k = 0; k < $UNKNOWNS; k++) {
        const REAL ratio = known[k] / equations->matrix[$index(k, k)];
        if (!((REAL)bounds->least <= ratio && ratio <= (REAL)bounds->most)) return $DIVERGED;
        *sum += ratio;
    }
    return $OK;
}

/* Decides why Newton's method does not settle on smooth equations. Either a residual cancels, as
   exp(v) - 1 does near 0, or the iterates leap to and fro across a steep place, as in tanh(v).
   Ever shorter moves close in on such a place, where the Jacobian changes. */
static int $bisect($root *root, $equations *equations, REAL h, const $bounds *bounds) {
    REAL *slopes = root->slopes, *values = root->values, *correction = root->correction;
    REAL first, sum, length = $largest(correction, $UNKNOWNS);
    int failure = $drift(equations, root->reference_pivots, bounds, &first);
    if (failure) return failure;
    for (int bisection = 0; bisection < $BISECTIONS; bisection++) {
        $evaluate(equations, $STEP_FORM, h, slopes, values, correction);
        if ((failure = $drift(equations, root->reference_pivots, bounds, &sum))) return failure;
        $solve(equations, correction);
        if (!(FABS(sum - first) < SQRT(REAL_EPSILON) * first && $all_finite(correction, $UNKNOWNS)))
            return $DIVERGED;
        length /= 2;
        const REAL full = $largest(correction, $UNKNOWNS);
        const REAL share = full > length ? length / full : 1;
        for (int i = 0; i < $UNKNOWNS; i++) {
            slopes[i] -= share * correction[i];
            values[i] -= h * (share * correction[i]);
        }
    }
    return $OK;
}

/* Iterates until the values are right to rounding. Without bounds, the Jacobian is constant. */
static int $newton($root *root, $equations *equations, REAL h, const $bounds *bounds) {
    const REAL *start = equations->input.state, noise = SQRT(REAL_EPSILON);
    REAL *slopes = root->slopes, *values = root->values, *correction = root->correction;
    REAL last_fine = REAL_EPSILON, last_coarse = REAL_MAX;
    for (int iteration = 0; iteration < $MAX_ITERATIONS; iteration++) {
        $evaluate(equations, $STEP_FORM, h, slopes, values, correction);
        if (!$all_finite(correction, $UNKNOWNS)) return $NOT_FINITE;
        if (bounds) {
            REAL sum;
            const int failure = $drift(equations, root->reference_pivots, bounds, &sum);
            if (failure) return failure;
        } else if (iteration == 0 && !$factor(equations, $CHOOSE)) {
            return $SINGULAR;
        }
        $solve(equations, correction);
        /* The change relative to the new value, and relative to the old one too. */
        REAL fine = 0, coarse = 0;
        for (int i = 0; i < $UNKNOWNS; i++) {
            const REAL change = h * correction[i];
            slopes[i] -= correction[i];
            values[i] -= change;
            const REAL size = FABS(values[i]) + REAL_MIN;
            fine = $floored(fine, FABS(change) / size);
            coarse = $floored(coarse, FABS(change) / (size + FABS(start[i / $KNOTS])));
        }
        if (!$all_finite(values, $UNKNOWNS)) return $NOT_FINITE;
        const int next_is_rounding = fine * fine <= REAL_EPSILON * last_fine;
        const int stalled_in_noise = coarse <= noise && coarse > last_coarse / 2;
        if (next_is_rounding || stalled_in_noise) return $OK;
        last_fine = $capped(fine, 1);
        last_coarse = coarse;
    }
    /* A state that is itself only rounding noise never settles relative to its own size. */
    const REAL scale = $largest(values, $UNKNOWNS) + $largest(start, $STATES);
    if (FABS(h) * $largest(correction, $UNKNOWNS) <= noise * scale) return $OK;
    return bounds && $SMOOTH ? $bisect(root, equations, h, bounds) : (int)$DIVERGED;
}
