//! The equations of a step, and Newton's method on them.

use super::pieces::Sides;
use super::tuning::{BISECTIONS, MAX_ITERATIONS};
use crate::error::Cause;
use crate::linear::Pivoting;
use crate::scalar::{Float, all_finite, max_norm};

/// Why no root was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The equations are not finite.
    NotFinite,
    /// Their Jacobian is singular, or they have several roots.
    Singular,
    /// The iteration does not converge.
    Diverged,
}

/// Which equations to evaluate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// Those of the step.
    Step,
    /// Those for the slopes at a step of zero.
    Slope,
}

/// What is known of the equations beforehand.
#[derive(Clone, Copy)]
pub struct Traits {
    /// Unknowns per state. They are ordered state by state.
    pub knots: usize,
    /// [`Form::Slope`] exists.
    pub slope: bool,
    /// The Jacobian may be singular at a step of zero.
    pub constrained: bool,
    /// They have no jump in the unknowns.
    pub smooth: bool,
    /// The number of sides that are locked: one for each switch at each node.
    pub pieces: usize,
    /// Some of those switches can stick.
    pub sticks: bool,
    /// They are linear once those are locked.
    pub affine: bool,
}

/// The equations of one step, with a solver for their Jacobian by the slopes.
pub trait Equations<R>: Sides<R> {
    /// What is known of them.
    fn traits(&self) -> Traits;

    /// Writes their values for the step `h`, and evaluates their Jacobian.
    fn evaluate(&mut self, form: Form, h: R, slopes: &[R], values: &[R], out: &mut [R]);

    /// Factors the Jacobian last evaluated. False if it is singular.
    fn factor(&mut self, pivoting: Pivoting) -> bool;

    /// The reciprocal of a pivot of the factors, one for each unknown.
    fn inverse_pivot(&self, k: usize) -> R;

    /// Solves with the factors, in place.
    fn solve(&mut self, x: &mut [R]);
}

/// The unknowns of a step, and room to find them.
///
/// Each unknown is held twice, as a value and as the slope that leads to it. Both take every
/// correction, so the slope keeps its digits when the step is tiny and the value when it is huge.
#[derive(Clone)]
pub struct Root<V> {
    pub(super) slopes: V,
    pub(super) values: V,
    pub(super) correction: V,
    pub(super) reference_pivots: V,
}

impl<V: Clone> Root<V> {
    /// Room for as many unknowns as `zeros` has.
    #[inline(always)]
    pub fn new(zeros: V) -> Self {
        Self {
            slopes: zeros.clone(),
            values: zeros.clone(),
            correction: zeros.clone(),
            reference_pivots: zeros,
        }
    }

    /// The values that were found.
    #[inline(always)]
    pub fn values(&self) -> &V {
        &self.values
    }

    /// The slopes that lead to them.
    #[inline(always)]
    pub fn slopes(&self) -> &V {
        &self.slopes
    }

    /// Solves linear equations by one factorisation, or by the last if `factored`.
    /// The solution is refined with the same factors, which also shows whether it is noise.
    #[inline(always)]
    pub fn solve_linear<R: Float>(
        &mut self,
        equations: &mut impl Equations<R>,
        start: &[R],
        h: R,
        factored: bool,
    ) -> Result<(), Cause>
    where
        V: AsRef<[R]> + AsMut<[R]>,
    {
        self.rest_at(start, equations.traits().knots);
        match self.newton(equations, start, h, Jacobian::Constant { factored }) {
            Ok(()) => Ok(()),
            Err(Failure::NotFinite) => Err(Cause::NotFinite),
            Err(_) => Err(Cause::Singular),
        }
    }

    /// Puts every unknown at its start.
    #[inline(always)]
    pub(super) fn rest_at<R: Float>(&mut self, start: &[R], knots: usize)
    where
        V: AsMut<[R]>,
    {
        self.slopes.as_mut().fill(R::zero());
        for (i, value) in self.values.as_mut().iter_mut().enumerate() {
            *value = start[i / knots];
        }
    }

    /// Iterates until the values are right to rounding.
    #[inline(always)]
    pub(super) fn newton<R: Float>(
        &mut self,
        equations: &mut impl Equations<R>,
        start: &[R],
        h: R,
        jacobian: Jacobian,
    ) -> Result<(), Failure>
    where
        V: AsRef<[R]> + AsMut<[R]>,
    {
        let traits = equations.traits();
        let (slopes, values) = (self.slopes.as_mut(), self.values.as_mut());
        let (correction, known) = (self.correction.as_mut(), self.reference_pivots.as_ref());
        let epsilon = R::constant(R::EPSILON);
        let noise = epsilon.sqrt();
        let (mut last_fine, mut last_coarse) = (epsilon, R::constant(R::HUGE));
        for iteration in 0..MAX_ITERATIONS {
            equations.evaluate(Form::Step, h, slopes, values, correction);
            if !all_finite(correction) {
                return Err(Failure::NotFinite);
            }
            match jacobian {
                Jacobian::Constant { factored } => {
                    if iteration == 0 && !factored && !equations.factor(Pivoting::Choose) {
                        return Err(Failure::Singular);
                    }
                }
                Jacobian::Within(_) if traits.affine && iteration > 0 => {}
                Jacobian::Within(bounds) => _ = drift(equations, known, bounds)?,
            }
            equations.solve(correction);
            // The change relative to the new value, and relative to the old one too.
            let (mut fine, mut coarse) = (R::zero(), R::zero());
            for i in 0..values.len() {
                let change = h * correction[i];
                slopes[i] = slopes[i] - correction[i];
                values[i] = values[i] - change;
                let size = values[i].abs() + R::constant(R::TINY);
                fine = fine.max(change.abs() / size);
                coarse = coarse.max(change.abs() / (size + start[i / traits.knots].abs()));
            }
            if !all_finite(values) {
                return Err(Failure::NotFinite);
            }
            let next_is_rounding = fine * fine <= epsilon * last_fine;
            let stalled_in_noise = coarse <= noise && coarse > last_coarse.times(0.5);
            if next_is_rounding || stalled_in_noise {
                return Ok(());
            }
            (last_fine, last_coarse) = (fine.min(R::one()), coarse);
        }
        // A state that is itself only rounding noise never settles relative to its own size.
        if h.abs() * max_norm(correction) <= noise * (max_norm(values) + max_norm(start)) {
            return Ok(());
        }
        match jacobian {
            Jacobian::Within(bounds) if traits.smooth => self.bisect(equations, h, bounds),
            _ => Err(Failure::Diverged),
        }
    }

    /// Decides why Newton's method does not settle on smooth equations. Either a residual cancels,
    /// as exp(v) - 1 does near 0, or the iterates leap to and fro across a steep place, as in
    /// tanh(v). Ever shorter moves close in on such a place, where the Jacobian changes.
    #[cold]
    #[inline(never)]
    fn bisect<R: Float>(
        &mut self,
        equations: &mut impl Equations<R>,
        h: R,
        bounds: (f64, f64),
    ) -> Result<(), Failure>
    where
        V: AsRef<[R]> + AsMut<[R]>,
    {
        let (slopes, values) = (self.slopes.as_mut(), self.values.as_mut());
        let (correction, known) = (self.correction.as_mut(), self.reference_pivots.as_ref());
        let first = drift(equations, known, bounds)?;
        let mut length = max_norm(correction);
        for _ in 0..BISECTIONS {
            equations.evaluate(Form::Step, h, slopes, values, correction);
            let change = drift(equations, known, bounds)? - first;
            equations.solve(correction);
            if !(change.abs() < R::constant(R::EPSILON).sqrt() * first && all_finite(correction)) {
                return Err(Failure::Diverged);
            }
            length = length.times(0.5);
            let share = if max_norm(correction) > length {
                length / max_norm(correction)
            } else {
                R::one()
            };
            for i in 0..values.len() {
                slopes[i] = slopes[i] - share * correction[i];
                values[i] = values[i] - h * (share * correction[i]);
            }
        }
        Ok(())
    }
}

/// Factors the Jacobian last evaluated, and sums the ratios of its pivots to the known ones.
/// Each must be within the bounds.
#[inline(always)]
pub(super) fn drift<R: Float>(
    equations: &mut impl Equations<R>,
    known: &[R],
    (least, most): (f64, f64),
) -> Result<R, Failure> {
    if !equations.factor(Pivoting::Keep) {
        return Err(Failure::Singular);
    }
    let mut sum = R::zero();
    for k in 0..known.len() {
        let ratio = known[k] / equations.inverse_pivot(k);
        if !(R::constant(least) <= ratio && ratio <= R::constant(most)) {
            return Err(Failure::Diverged);
        }
        sum = sum + ratio;
    }
    Ok(sum)
}

/// How Newton's method treats the Jacobian.
#[derive(Clone, Copy)]
pub(super) enum Jacobian {
    /// It is the same at every iterate, and may have been factored already.
    Constant { factored: bool },
    /// Its pivots must stay within these bounds, relative to the known ones.
    Within((f64, f64)),
}
