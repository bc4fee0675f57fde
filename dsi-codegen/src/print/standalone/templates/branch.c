/* The root that continues from a step of zero.

   Newton's method alone can converge to a false root. So every Jacobian that it meets is compared
   with the one at the last point known to be on the true branch, by the ratios of their pivots.
   Where the whole step fails that test, or moves the state by more than its size, the root is
   followed from zero in parts that pass it. */

static const $bounds $WHOLE_STEP_DRIFT = {@WHOLE_STEP_DRIFT@};
static const $bounds $PART_DRIFT = {@PART_DRIFT@};
static const REAL $FIRST_PART = @FIRST_PART@, $FIRST_MOVE = @FIRST_MOVE@;
static const REAL $LEAST_SIZE = @LEAST_SIZE@, $FOLD_ROUNDINGS = @FOLD_ROUNDINGS@;
enum { $MAX_PARTS = @MAX_PARTS@ };
/* The state is at rest, which is then the root. */
enum { $AT_REST = -2 };

typedef struct {
    $equations equations;
    $root root, known, middle;
    $damped damped;
    REAL tangent[$UNKNOWNS]; /* The change of the values per unit of h. */
} $work;

/* The largest state, or 1 if all are zero and so give no scale. */
static REAL $size_of_state(const REAL *start) {
    return $largest(start, $STATES) > 0 ? $largest(start, $STATES) : 1;
}

/* Takes this point as the one that later Jacobians are compared with. */
static int $set_reference($root *root, $equations *equations, REAL h) {
    $evaluate(equations, $STEP_FORM, h, root->slopes, root->values, root->correction);
    const int regular = $factor(equations, $CHOOSE);
    for (int k = 0; k < $UNKNOWNS; k++) root->reference_pivots[k] = equations->matrix[$index(k, k)];
    return regular;
}

/* Solves the equations at the step h by damped Newton. */
static int $settle_at($work *work, int form, REAL h, REAL whole) {
    const REAL *start = work->equations.input.state;
    $damped *damped = &work->damped;
    /* A jump onto a constraint is a huge slope, and as noisy as the largest state over h. */
    const REAL noise = $largest(start, $STATES) * CBRT(REAL_EPSILON);
    for (int i = 0; i < $UNKNOWNS; i++)
        damped->least[i] = $CONSTRAINED ? (FABS(start[i / $KNOTS]) + noise) / FABS(h)
                                        : FABS(start[i / $KNOTS] / whole) * REAL_EPSILON;
    damped->equations = &work->equations;
    damped->form = form;
    damped->h = h;
    const int failure = (h == 0 ? $settle_or_guess : $settle)(damped, work->root.slopes);
    $place(damped, work->root.values, work->root.slopes);
    return failure;
}

static int $vanishes($work *work, int form, REAL h) {
    $root *root = &work->root;
    $evaluate(&work->equations, form, h, root->slopes, root->values, root->correction);
    return $all_zero(root->correction);
}

/* Finds the first point of the branch and marks it known: at a step h of zero if the Jacobian is
   regular there, else at a tiny one. */
static int $begin($work *work, REAL whole, REAL *h) {
    const REAL *start = work->equations.input.state;
    $root *root = &work->root, *first = &work->known;
    int failure = $SINGULAR;
    $rest_at(root, start);
    *h = 0;
    if (!$CONSTRAINED) {
        const int fault = $settle_at(work, $HAS_SLOPE ? $SLOPE_FORM : $STEP_FORM, 0, whole);
        if (!fault && $set_reference(root, &work->equations, 0)) return $OK;
        /* Without their slopes, these equations would take rest for a root. */
        if (fault && $HAS_SLOPE) return fault == $NOT_FINITE ? $NOT_FINITE : $SINGULAR;
        if (fault) {
            failure = fault;
            $rest_at(root, start);
        }
    }
    *first = *root;
    if ($all_zero(root->slopes) && $vanishes(work, $STEP_FORM, whole) &&
        (!$HAS_SLOPE || $vanishes(work, $SLOPE_FORM, whole)))
        return $AT_REST;
    /* A step too tiny leaves a singular mass matrix singular, and one too large is not near 0. */
    const REAL tiny = SQRT(REAL_EPSILON), nearby = $size_of_state(start) * $FIRST_MOVE;
    /* A start off its constraints jumps however small the step is, so the last tries may move far. */
    const REAL fractions[] = {tiny, tiny * tiny, tiny * tiny * tiny, tiny, SQRT(tiny), tiny * tiny};
    for (int attempt = 0; attempt < 6; attempt++) {
        *h = whole * fractions[attempt];
        *root = *first;
        const int fault = $settle_at(work, $STEP_FORM, *h, whole);
        if (!fault && attempt < 3 && FABS(*h) * $largest(root->slopes, $UNKNOWNS) > nearby) continue;
        if (!fault && $set_reference(root, &work->equations, *h)) return $OK;
        failure = fault ? fault : (int)$SINGULAR;
    }
    return failure == $NOT_FINITE ? $NOT_FINITE : $SINGULAR;
}

/* A part so short that the first prediction stays near the start. Far from it, equations that
   level off can have another root with the same Jacobian. */
static REAL $first_part(const $root *root, const REAL *start, REAL whole) {
    const REAL least = $size_of_state(start) * $LEAST_SIZE;
    REAL part = FABS(whole) * $FIRST_PART;
    for (int i = 0; i < $UNKNOWNS; i++) {
        const REAL size = $floored(FABS(start[i / $KNOTS]), least);
        part = $capped(part, size * $FIRST_MOVE / FABS(root->slopes[i]));
    }
    return whole < 0 ? -$floored(part, REAL_MIN) : $floored(part, REAL_MIN);
}

/* Tests the Jacobian halfway from the known point, where a leap between branches shows. */
static int $check_midpoint($work *work, REAL h, REAL next, const $bounds *bounds) {
    const $root *root = &work->root, *known = &work->known;
    $root *middle = &work->middle;
    const REAL share = next / (h + next);
    REAL sum;
    for (int i = 0; i < $UNKNOWNS; i++) {
        middle->slopes[i] = known->slopes[i] + share * (root->slopes[i] - known->slopes[i]);
        middle->values[i] = known->values[i] / 2 + root->values[i] / 2;
    }
    $evaluate(&work->equations, $STEP_FORM, (h + next) / 2, middle->slopes, middle->values,
              middle->correction);
    return $drift(&work->equations, known->reference_pivots, bounds, &sum);
}

/* Moves the values along the tangent, and the slopes with them. */
static void $predict($root *root, const REAL *start, REAL h, REAL next, const REAL *tangent) {
    for (int i = 0; i < $UNKNOWNS; i++) {
        const REAL origin = start[i / $KNOTS], change = tangent[i] * (next - h);
        const REAL increment = h * root->slopes[i] + change;
        /* Derive the less accurate of the two from the other. */
        if (FABS(increment) <= FABS(origin) / 2) {
            root->slopes[i] = increment / next;
            root->values[i] = origin + increment;
        } else {
            root->values[i] += change;
            root->slopes[i] = (root->values[i] - origin) / next;
        }
    }
}

/* Follows the root from a step of zero to the whole step. */
static int $continuation($work *work, REAL whole) {
    $equations *equations = &work->equations;
    const REAL *start = equations->input.state;
    $root *root = &work->root, *known = &work->known;
    REAL h;
    const int begun = $begin(work, whole, &h);
    if (begun) return begun == $AT_REST ? (int)$OK : begun;
    *known = *root;
    /* With constraints, these slopes hold the jump onto them. */
    for (int i = 0; i < $UNKNOWNS; i++) work->tangent[i] = h != 0 && $CONSTRAINED ? 0 : root->slopes[i];
    REAL part = h == 0 ? $first_part(root, start, whole) : h;
    int failure = $DIVERGED;
    for (int parts = 0; parts < $MAX_PARTS; parts++) {
        const REAL next = FABS(part) < FABS(whole - h) ? h + part : whole;
        if (next == h) break;
        part = next - h;
        *root = *known;
        $predict(root, start, h, next, work->tangent);
        const double growth = (double)(next / h);
        const $bounds bounds = {
            $PART_DRIFT.least, fmin($PART_DRIFT.most, $WHOLE_STEP_DRIFT.most * growth * growth)};
        int fault = $newton(root, equations, next, &bounds);
        if (!fault) fault = $check_midpoint(work, h, next, &bounds);
        if (!fault && next == whole) return $OK;
        if (!fault && $set_reference(root, equations, next)) {
            for (int i = 0; i < $UNKNOWNS; i++) {
                const REAL moved = root->values[i] - known->values[i];
                const REAL by_slopes = next * root->slopes[i] - h * known->slopes[i];
                const int near_start =
                    FABS(by_slopes) + FABS(h * known->slopes[i]) < FABS(root->values[i]);
                work->tangent[i] = (near_start ? by_slopes : moved) / part;
            }
            *known = *root;
            h = next;
            part = FABS(part) * 2 < FABS(h) ? part * 2 : h;
        } else {
            /* The attempt to mark this point has replaced the known row exchanges. */
            if (!fault) $set_reference(known, equations, h);
            failure = fault ? fault : (int)$SINGULAR;
            part = h == 0 ? part * $FIRST_PART : part / 4;
        }
    }
    if (FABS(whole - h) <= FABS(whole) * ($FOLD_ROUNDINGS * REAL_EPSILON)) {
        *root = *known;
        return $OK;
    }
    return failure == $NOT_FINITE ? $NOT_FINITE : $NO_ROOT;
}

static int $search($work *work, REAL h) {
    const REAL *start = work->equations.input.state;
    $root *root = &work->root;
    $rest_at(root, start);
    if ($set_reference(root, &work->equations, 0) &&
        !$newton(root, &work->equations, h, &$WHOLE_STEP_DRIFT) &&
        FABS(h) * $largest(root->slopes, $UNKNOWNS) <= $largest(start, $STATES))
        return $OK;
    return $continuation(work, h);
}
