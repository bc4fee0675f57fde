#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#ifdef __cplusplus
extern "C"
#endif
int $step(REAL t, const REAL *state, REAL h, const REAL *params, REAL *next);

enum {
    $OK, $INVALID_INPUT, $NOT_FINITE, $OUT_OF_DOMAIN,
    $NO_ROOT, $SINGULAR, $NO_MEMORY
};
enum { $STATES = @STATES@, $PARAMETERS = @PARAMETERS@ };

/* The arguments of the model's formulas. */
typedef struct {
    REAL t, h;
    REAL whole; /* The whole step, while h is the part of it that the root has reached. */
    const REAL *params, *state;
    const REAL *rates; /* The slopes from the state to the knots. */
    const REAL *knots; /* The values of the path within the step, state by state. */
    const REAL *tolerances;
} $input;

static int $all_finite(const REAL *values, int count) {
    int finite = 1;
    for (int i = 0; i < count; i++) finite &= FABS(values[i]) <= REAL_MAX;
    return finite;
}
