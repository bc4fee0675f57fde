
// Writes the exact derivatives of the step of size h that the run would take next, row by row: those
// of its end by the state, and by the parameters unless `by_param` is NULL. The run stays as it is.
int $jacobian($run *run, @REAL@ h, @REAL@ *by_state, @REAL@ *by_param);


int $jacobian($run *run, @REAL@ h, @REAL@ *by_state, @REAL@ *by_param) {
    return $differentiate_run(run, h, by_state, by_param, by_param ? $PARAMETERS : 0);
}
