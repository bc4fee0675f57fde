/* Unknowns per state, in all, and entries of their Jacobian. */
static const int $KNOTS = @KNOTS@;
enum { $UNKNOWNS = @STATES@ * @KNOTS@, $ENTRIES = @ENTRIES@ };
/* Whether the slopes at a step of zero have equations of their own, the model has constraints,
   and it has no jump in the unknowns. */
enum { $HAS_SLOPE = @HAS_SLOPE@, $CONSTRAINED = @CONSTRAINED@, $SMOOTH = @SMOOTH@ };
/* Where each entry of the Jacobian is stored. */
static const int $PLACES[$ENTRIES] = {
@PLACES@
};
