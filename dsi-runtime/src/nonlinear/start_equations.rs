//! The search for consistent start values, with or without a grid.

use super::damped::settle_or_guess;
use super::root::Failure;
use crate::scalar::{Float, all_finite};

/// The arguments from which exponentials go on along their tangents, as fractions of that at which
/// they overflow. Circuit simulators limit the voltage across a junction to the same end. In
/// `f64` they are 50, where such a limit usually lies, one near overflow, and one between.
const EXPONENT_LIMITS: [f64; 3] = [0.07, 0.3, 0.9];

/// The residuals at one time, in one unknown for each state: its rate, or its value.
pub trait StartEquations<R> {
    /// Writes the residuals.
    fn residual(&mut self, unknowns: &[R], out: &mut [R]);

    /// Factors the Jacobian at the unknowns of the last residuals. False if it is singular.
    fn factor(&mut self) -> bool;

    /// Solves with the factors, in place.
    fn solve(&mut self, x: &mut [R]);

    /// See [`Instance::limit_exponents`](crate::model::Instance::limit_exponents).
    fn limit_exponents(&mut self, limit: f64);
}

/// Writes Newton's correction, with a new Jacobian if `fresh`.
fn start_correction<R: Float>(
    equations: &mut impl StartEquations<R>,
    unknowns: &[R],
    fresh: bool,
    out: &mut [R],
) -> Result<(), Failure> {
    equations.residual(unknowns, out);
    if !all_finite(out) {
        return Err(Failure::NotFinite);
    } else if out.iter().all(|residual| residual.abs() < R::constant(R::TINY)) {
        // A subnormal residual, as that of a source one float after t = 0, has no digits to solve for.
        out.fill(R::zero());
        return Ok(());
    } else if fresh && !equations.factor() {
        return Err(Failure::Singular);
    }
    equations.solve(out);
    Ok(())
}

/// Moves `unknowns` to a root. Components count as zero below `floor`. If the model may have
/// `exponentials`, a failure is tried again with those limited, and ever less so.
pub fn solve_start<R: Float, V: AsRef<[R]> + AsMut<[R]> + Clone>(
    equations: &mut impl StartEquations<R>,
    unknowns: &mut V,
    floor: &[R],
    exponentials: bool,
) -> Result<(), Failure> {
    let mut solve = |x: &mut V, limit: f64| {
        equations.limit_exponents(limit);
        settle_or_guess(x, floor, &mut |x, fresh, out| start_correction(equations, x, fresh, out))
    };
    let mut limited = unknowns.clone();
    let failure = match solve(unknowns, f64::INFINITY) {
        Err(failure) if exponentials => failure,
        outcome => return outcome,
    };
    let overflow = R::constant(R::HUGE).ln().to_f64();
    EXPONENT_LIMITS.into_iter().for_each(|share| _ = solve(&mut limited, share * overflow));
    solve(&mut limited, f64::INFINITY).map_err(|_| failure)?;
    *unknowns = limited;
    Ok(())
}
