
#ifndef $DECLARED
#define $DECLARED

@TYPES@
// The indices of `state`, `params` and `observed`.
@INDICES@
#ifdef __cplusplus
extern "C" {
#endif

// Starts a run at the time t, makes its algebraic states consistent, and fires the events that are
// scheduled for t. For `state` or `params`, NULL takes the values that were given to dsi.
int $start($run *run, @REAL@ t, const @REAL@ *state, const @REAL@ *params);

// Takes one step of size h, with its events. After a failure the run stands where it stood. A step
// of zero only brings the run up to date with what the caller has changed.
int $advance($run *run, @REAL@ h);
@JACOBIAN@

// Takes one step of size h from the time t, without a run and so without events. `next` may be
// `state`, and is written only on success. `params` may be NULL if there are none.
int $step(@REAL@ t, const @REAL@ *state, @REAL@ h, const @REAL@ *params, @REAL@ *next);

#ifdef __cplusplus
}
#endif

#endif
