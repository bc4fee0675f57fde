//! The loop of the simplified Newton iteration, with its tests of convergence, for the stages of the
//! solution and of its sensitivities.

use crate::scalar::{Arithmetic, Mask, Real};

/// A constraint passes the rounding of large states on to small ones, and at a cusp the iteration
/// cycles. One that stalls within this fraction of the tolerance has done what it can.
pub(crate) const NOISE: f64 = 0.1;
/// Whatever the model and the Jacobian, a stall below this fraction is not worth a shorter step.
const NEGLIGIBLE: f64 = 5e-3;
/// From this ratio of a correction to the last on, the iteration does not contract (RADAU5's value).
const MAX_RATIO: f64 = 0.99;

/// What the iteration keeps from step to step.
#[derive(Clone, Copy)]
pub(crate) struct Newton<R> {
    /// The error that it may leave, over the tolerance of the step.
    pub tolerance: f64,
    /// θ/(1 − θ) for its contraction θ, when that was last seen.
    pub contraction: R,
}

/// What is known of one set of equations.
pub(crate) struct Equations<R: Real> {
    /// The lanes that have factors.
    pub regular: R::Mask,
    /// Those in which the last contraction may be trusted for the first iteration.
    pub predictable: R::Mask,
    /// A stall within [`NOISE`] is not the fault of an old Jacobian, but of the equations.
    pub noisy: bool,
    /// Coupling through a square root lets a state follow another one iteration late.
    pub lagging: bool,
    pub max_iterations: usize,
}

/// How an iteration has ended.
pub(crate) struct Outcome<R: Real> {
    pub converged: R::Mask,
    /// All corrections were finite.
    pub finite: R::Mask,
    /// It was given a further iteration when it seemed to fail.
    pub lagged: R::Mask,
    pub iterations: R,
}

impl<R: Real> Newton<R> {
    /// The true error of a step of order 5 is about rtol^1.5 when its estimate is rtol, and the
    /// iteration aims at this `share` of that.
    #[inline(always)]
    pub fn new(rtol: f64, share: f64) -> Self {
        let tolerance = Arithmetic::sqrt(rtol).min(0.03) * share;
        Self { tolerance: tolerance.max(10.0 * R::EPSILON / rtol).min(0.3), contraction: R::one() }
    }

    /// Calls `iterate` with the lanes that are still active. That returns the size of its correction
    /// over the tolerances.
    #[inline(always)]
    pub fn solve(
        &mut self,
        equations: Equations<R>,
        mut iterate: impl FnMut(R::Mask) -> R,
    ) -> Outcome<R> {
        let (no, one, tolerance) = (R::Mask::splat(false), R::one(), R::constant(self.tolerance));
        let noise = R::constant(if equations.noisy { NOISE } else { NEGLIGIBLE });
        let mut end = Outcome { converged: no, finite: !no, lagged: no, iterations: R::zero() };
        let (mut active, mut last_norm) = (equations.regular, one);
        for iteration in 0..equations.max_iterations {
            if !active.any() {
                break;
            }
            let norm = iterate(active);
            end.iterations = end.iterations + R::select(active, one, R::zero());
            end.finite = end.finite & (norm.finite() | !active);
            let (contraction, done, hopeless);
            if iteration == 0 {
                // Trust the last step's contraction a little less each time.
                contraction = self.contraction.max(R::constant(R::EPSILON)).sqrt();
                let is_near = equations.predictable & (contraction * norm).at_most(tolerance);
                (done, hopeless) = (is_near | norm.at_most(R::zero()), !norm.finite());
            } else {
                let theta = norm / last_norm;
                let contracts = theta.below(R::constant(MAX_RATIO));
                contraction = R::select(contracts, norm / (last_norm - norm), one);
                let error = contraction * norm;
                let mut error_at_limit = error;
                for _ in iteration + 1..equations.max_iterations {
                    error_at_limit = error_at_limit * theta;
                }
                hopeless = !(contracts & error_at_limit.at_most(tolerance));
                // The first correction may be mostly a linear error of the prediction, which is gone
                // at once and says nothing of the rest.
                let credible = R::Mask::splat(iteration > 1) | norm.at_most(one);
                done = (contracts & credible & error.at_most(tolerance))
                    | (hopeless & norm.at_most(noise));
            }
            self.contraction = R::select(active, contraction, self.contraction);
            end.converged = end.converged | (active & done);
            let patient = R::Mask::splat(equations.lagging && iteration == 1) & norm.finite();
            active = active & !done & (!hopeless | patient);
            (end.lagged, last_norm) = (end.lagged | (hopeless & active), norm);
        }
        end
    }
}
