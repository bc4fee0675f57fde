//! The root of a step's equations that continues from a step of zero.
//!
//! Newton's method alone can converge to a false root. So every Jacobian that it meets is compared
//! with the one at the last point known to be on the true branch: while they stay close, the
//! equations are nearly linear in between and have no other root there. The comparison is of LU
//! pivots, whose ratios do not depend on the scale of states or equations. Where the whole step
//! fails that test, the root is followed from zero in parts that pass it.

use super::damped::{Failure, settle, settle_or_guess};
use crate::error::Cause;
use crate::linear::Pivoting;
use crate::scalar::{Float, all_finite, largest};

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
}

/// The equations of one step, with a solver for their Jacobian by the slopes.
pub trait Equations<R> {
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

/// The bounds on a pivot, relative to the known point, when the whole step is tried at once.
const WHOLE_STEP_DRIFT: (f64, f64) = (2.0 / 3.0, 1.5);
/// The same for a part of the step. A stiff pivot grows as h², and a part at most doubles h.
const PART_DRIFT: (f64, f64) = (0.5, 4.5);
/// The first part, as a fraction of the step.
const FIRST_PART: f64 = 1.0 / 64.0;
/// Enough parts to cross the exponent range of an `f64` several times.
const MAX_PARTS: usize = 20_000;
const MAX_ITERATIONS: usize = 30;
/// A double root is accepted if the branch ends within this many roundings of the step.
const FOLD_ROUNDINGS: f64 = 64.0;

/// The unknowns of a step, and room to find them.
///
/// Each unknown is held twice, as a value and as the slope that leads to it. Both take every
/// correction, so the slope keeps its digits when the step is tiny and the value when it is huge.
#[derive(Clone)]
pub struct Root<V> {
    slopes: V,
    values: V,
    correction: V,
    known_pivots: V,
}

impl<V: Clone> Root<V> {
    /// Room for as many unknowns as `zeros` has.
    #[inline(always)]
    pub fn new(zeros: V) -> Self {
        Self {
            slopes: zeros.clone(),
            values: zeros.clone(),
            correction: zeros.clone(),
            known_pivots: zeros,
        }
    }

    /// The values that were found.
    #[inline(always)]
    pub fn values(&self) -> &V {
        &self.values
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

    /// Finds the root for the step `h` from `start`.
    #[inline(always)]
    pub fn solve<R: Float>(
        &mut self,
        equations: &mut impl Equations<R>,
        start: &[R],
        h: R,
    ) -> Result<(), Cause>
    where
        V: AsRef<[R]> + AsMut<[R]>,
    {
        self.rest_at(start, equations.traits().knots);
        if self.mark_known(equations, R::zero())
            && self.newton(equations, start, h, Jacobian::Within(WHOLE_STEP_DRIFT)).is_ok()
        {
            return Ok(());
        }
        self.follow(equations, start, h)
    }

    #[inline(always)]
    fn rest_at<R: Float>(&mut self, start: &[R], knots: usize)
    where
        V: AsMut<[R]>,
    {
        self.slopes.as_mut().fill(R::zero());
        for (i, value) in self.values.as_mut().iter_mut().enumerate() {
            *value = start[i / knots];
        }
    }

    /// Takes the present point as the one that later Jacobians are compared with.
    #[inline(always)]
    fn mark_known<R: Float>(&mut self, equations: &mut impl Equations<R>, h: R) -> bool
    where
        V: AsRef<[R]> + AsMut<[R]>,
    {
        let (slopes, values) = (self.slopes.as_ref(), self.values.as_ref());
        equations.evaluate(Form::Step, h, slopes, values, self.correction.as_mut());
        let regular = equations.factor(Pivoting::Choose);
        for (k, pivot) in self.known_pivots.as_mut().iter_mut().enumerate() {
            *pivot = equations.inverse_pivot(k);
        }
        regular
    }

    /// Iterates until the values are right to rounding.
    #[inline(always)]
    fn newton<R: Float>(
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
        let (correction, known) = (self.correction.as_mut(), self.known_pivots.as_ref());
        let epsilon = R::constant(R::EPSILON);
        let noise = epsilon.sqrt();
        let (mut last_fine, mut last_coarse) = (epsilon, R::constant(R::HUGE));
        let (mut drift, mut last_drift) = (R::zero(), R::zero());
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
                Jacobian::Within((least, most)) => {
                    if !equations.factor(Pivoting::Keep) {
                        return Err(Failure::Singular);
                    }
                    (last_drift, drift) = (drift, R::zero());
                    for k in 0..known.len() {
                        let ratio = known[k] / equations.inverse_pivot(k);
                        if !(R::constant(least) <= ratio && ratio <= R::constant(most)) {
                            return Err(Failure::Diverged);
                        }
                        drift = drift + ratio;
                    }
                }
            }
            equations.solve(correction);
            // The change relative to the new value, and relative to the old one too.
            let (mut fine, mut coarse) = (R::zero(), R::zero());
            for i in 0..values.len() {
                let change = h * correction[i];
                slopes[i] = slopes[i] - correction[i];
                values[i] = values[i] - change;
                let size = values[i].abs() + R::constant(R::TINY);
                fine = fine.floored(change.abs() / size);
                coarse = coarse.floored(change.abs() / (size + start[i / traits.knots].abs()));
            }
            if !all_finite(values) {
                return Err(Failure::NotFinite);
            }
            let next_is_rounding = fine * fine <= epsilon * last_fine;
            let stalled_in_noise = coarse <= noise && coarse > last_coarse.times(0.5);
            if next_is_rounding || stalled_in_noise {
                return Ok(());
            }
            (last_fine, last_coarse) = (fine.capped(R::one()), coarse);
        }
        // A state that is itself only rounding noise never settles relative to its own size.
        let negligible =
            h.abs() * largest(correction) <= noise * (largest(values) + largest(start));
        // Nor does one whose residual cancels, as exp(v) - 1 does near 0. If smooth equations keep
        // one Jacobian from iterate to iterate, only rounding can hold Newton's method up.
        let steady = traits.smooth && (drift - last_drift).abs() < noise * drift;
        if negligible || steady { Ok(()) } else { Err(Failure::Diverged) }
    }

    /// Follows the root from a step of zero to `whole`.
    #[cold]
    #[inline(never)]
    fn follow<R: Float>(
        &mut self,
        equations: &mut impl Equations<R>,
        start: &[R],
        whole: R,
    ) -> Result<(), Cause>
    where
        V: AsRef<[R]> + AsMut<[R]>,
    {
        let knots = equations.traits().knots;
        let Some(mut h) = self.begin(equations, start, whole)? else { return Ok(()) };
        let mut known = self.clone();
        // The change of the values per unit of h.
        let mut tangent = self.slopes.clone();
        if h != R::zero() && equations.traits().constrained {
            // These slopes hold the jump onto the constraints.
            tangent.as_mut().fill(R::zero());
        }
        let mut part = if h == R::zero() { whole.times(FIRST_PART) } else { h };
        let mut failure = Failure::Diverged;
        for _ in 0..MAX_PARTS {
            let next = if part.abs() < (whole - h).abs() { h + part } else { whole };
            if next == h {
                break;
            }
            part = next - h;
            self.clone_from(&known);
            self.extrapolate(start, knots, (h, next), tangent.as_ref());
            let converged = self.newton(equations, start, next, Jacobian::Within(PART_DRIFT));
            if converged.is_ok() && next == whole {
                return Ok(());
            }
            if converged.is_ok() && self.mark_known(equations, next) {
                for (i, rate) in tangent.as_mut().iter_mut().enumerate() {
                    let moved = self.values.as_ref()[i] - known.values.as_ref()[i];
                    let by_slopes = next * self.slopes.as_ref()[i] - h * known.slopes.as_ref()[i];
                    let near_start = by_slopes.abs() + (h * known.slopes.as_ref()[i]).abs()
                        < self.values.as_ref()[i].abs();
                    *rate = if near_start { by_slopes } else { moved } / part;
                }
                known.clone_from(self);
                h = next;
                part = if part.abs().times(2.0) < h.abs() { part.times(2.0) } else { h };
            } else {
                if converged.is_ok() {
                    // The attempt to mark this point has replaced the known row exchanges.
                    known.mark_known(equations, h);
                }
                failure = converged.err().unwrap_or(Failure::Singular);
                part = part.times(if h == R::zero() { FIRST_PART } else { 0.25 });
            }
        }
        if (whole - h).abs() <= whole.abs().times(FOLD_ROUNDINGS * R::EPSILON) {
            self.clone_from(&known);
            Ok(())
        } else if failure == Failure::NotFinite {
            Err(Cause::NotFinite)
        } else {
            Err(Cause::NoRoot { reach: h.to_f64() })
        }
    }

    /// Moves the values along `tangent`, and the slopes with them.
    fn extrapolate<R: Float>(&mut self, start: &[R], knots: usize, (h, next): (R, R), tangent: &[R])
    where
        V: AsMut<[R]>,
    {
        let (slopes, values) = (self.slopes.as_mut(), self.values.as_mut());
        for i in 0..slopes.len() {
            let (origin, change) = (start[i / knots], tangent[i] * (next - h));
            let increment = h * slopes[i] + change;
            // Derive the less accurate of the two from the other.
            if increment.abs() <= origin.abs().times(0.5) {
                (slopes[i], values[i]) = (increment / next, origin + increment);
            } else {
                values[i] = values[i] + change;
                slopes[i] = (values[i] - origin) / next;
            }
        }
    }

    /// Finds the first point of the branch and marks it known: at a step of zero if the Jacobian is
    /// regular there, else at a tiny one. None if the state is at rest, which is then the root.
    fn begin<R: Float>(
        &mut self,
        equations: &mut impl Equations<R>,
        start: &[R],
        whole: R,
    ) -> Result<Option<R>, Cause>
    where
        V: AsRef<[R]> + AsMut<[R]>,
    {
        let traits = equations.traits();
        self.rest_at(start, traits.knots);
        let mut failure = Failure::Singular;
        if !traits.constrained {
            let form = if traits.slope { Form::Slope } else { Form::Step };
            match self.settle_at(equations, start, form, (R::zero(), whole)) {
                Ok(()) if self.mark_known(equations, R::zero()) => return Ok(Some(R::zero())),
                Ok(()) => {}
                // Without their slopes, these equations would take rest for a root.
                Err(Failure::NotFinite) if traits.slope => return Err(Cause::NotFinite),
                Err(_) if traits.slope => return Err(Cause::Singular),
                Err(fault) => {
                    failure = fault;
                    self.rest_at(start, traits.knots);
                }
            }
        }
        let first = self.clone();
        if first.slopes.as_ref().iter().all(|slope| *slope == R::zero()) {
            let (slopes, values) = (first.slopes.as_ref(), first.values.as_ref());
            let mut vanishes = |form| {
                equations.evaluate(form, whole, slopes, values, self.correction.as_mut());
                self.correction.as_ref().iter().all(|residual| *residual == R::zero())
            };
            if vanishes(Form::Step) && (!traits.slope || vanishes(Form::Slope)) {
                return Ok(None);
            }
        }
        // A step too tiny leaves a singular mass matrix singular, and one too large is not near 0.
        let tiny = R::constant(R::EPSILON).sqrt();
        for fraction in [tiny, tiny.sqrt(), tiny * tiny] {
            let h = whole * fraction;
            self.clone_from(&first);
            match self.settle_at(equations, start, Form::Step, (h, whole)) {
                Ok(()) if self.mark_known(equations, h) => return Ok(Some(h)),
                Ok(()) => failure = Failure::Singular,
                Err(fault) => failure = fault,
            }
        }
        Err(if failure == Failure::NotFinite { Cause::NotFinite } else { Cause::Singular })
    }

    /// Solves the equations at the step `h` by damped Newton.
    fn settle_at<R: Float>(
        &mut self,
        equations: &mut impl Equations<R>,
        start: &[R],
        form: Form,
        (h, whole): (R, R),
    ) -> Result<(), Failure>
    where
        V: AsRef<[R]> + AsMut<[R]>,
    {
        let Traits { knots, constrained, .. } = equations.traits();
        let values = self.values.as_mut();
        let floor = self.correction.as_mut();
        // A jump onto a constraint is a huge slope, and as noisy as the largest state over h.
        let noise = largest(start) * R::constant(R::EPSILON).cbrt();
        for i in 0..floor.len() {
            floor[i] = if constrained {
                (start[i / knots].abs() + noise) / h.abs()
            } else {
                (start[i / knots] / whole).abs().times(R::EPSILON)
            };
        }
        let place = |values: &mut [R], slopes: &[R]| {
            (0..slopes.len()).for_each(|i| values[i] = start[i / knots] + h * slopes[i]);
        };
        let mut correction = |slopes: &[R], fresh: bool, out: &mut [R]| {
            place(values, slopes);
            equations.evaluate(form, h, slopes, values, out);
            if !all_finite(out) {
                return Err(Failure::NotFinite);
            }
            if out.iter().any(|residual| *residual != R::zero()) {
                if fresh && !equations.factor(Pivoting::Choose) {
                    return Err(Failure::Singular);
                }
                equations.solve(out);
            }
            Ok(())
        };
        let search = if h == R::zero() { settle_or_guess } else { settle };
        search(&mut self.slopes, floor, &mut correction)?;
        place(values, self.slopes.as_ref());
        Ok(())
    }
}

/// How Newton's method treats the Jacobian.
#[derive(Clone, Copy)]
enum Jacobian {
    /// It is the same at every iterate, and may have been factored already.
    Constant { factored: bool },
    /// Its pivots must stay within these bounds, relative to the known ones.
    Within((f64, f64)),
}
