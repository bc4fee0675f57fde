
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

@SOLVER@
int $start($run *run, @REAL@ t, const @REAL@ *state, const @REAL@ *params) {
    // Copies, since the arguments may be the run's own.
    @REAL@ own_state[$STATES], own_params[$PARAMETERS + 1] = {0};
    $copy(own_state, state ? state : $GIVEN_STATE, $STATES);
    $copy(own_params, params ? params : $GIVEN_PARAMS, $PARAMETERS);
    memset(run, 0, sizeof *run);
    return $start_run(run, t, own_state, own_params);
}

int $advance($run *run, @REAL@ h) {
    return $advance_run(run, h);
}
@JACOBIAN@
int $step(@REAL@ t, const @REAL@ *state, @REAL@ h, const @REAL@ *params, @REAL@ *next) {
    @ROOM@
    const int status = $lone_step(w, t, state, h, params);
    if (status == $OK) $copy(next, w->next, $STATES);@RELEASE@
    return status;
}
