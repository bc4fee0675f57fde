//! The root of a step's equations that continues from a step of zero.
//!
//! Newton's method alone can converge to a false root. So every Jacobian that it meets is compared
//! with the one at the last point known to be on the true branch: while they stay close, the
//! equations are nearly linear in between and have no other root there. The comparison is of LU
//! pivots, whose ratios do not depend on the scale of states or equations. Where the whole step
//! fails that test, or moves the state by more than its size, the root is followed from zero in
//! parts that pass it.

use super::damped::{settle, settle_or_guess};
use super::pieces::{SAME_SIGNS, take_sides};
use super::root::{Equations, Failure, Form, Root, Traits, drift};
use super::tuning::{
    FIRST_MOVE, FIRST_PART, FOLD_ROUNDINGS, LEAST_SIZE, MAX_PARTS, PART_DRIFT, WHOLE_STEP_DRIFT,
};
use crate::error::Cause;
use crate::linear::Pivoting;
use crate::scalar::{Float, all_finite, max_norm};

impl<V: Clone> Root<V> {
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
        let Traits { knots, affine, .. } = equations.traits();
        self.rest_at(start, knots);
        take_sides(equations, R::zero(), [self.slopes.as_ref(), self.values.as_ref()]);
        // A linear piece has one root, which continues from zero unless a pivot has changed sign.
        let bounds = if affine { SAME_SIGNS } else { WHOLE_STEP_DRIFT };
        if self.set_reference(equations, R::zero())
            && self.correct(equations, (start, h), bounds).0.is_ok()
            && (affine || h.abs() * max_norm(self.slopes.as_ref()) <= max_norm(start))
        {
            return Ok(());
        }
        self.continuation(equations, start, h)
    }

    /// Takes the present point as the one that later Jacobians are compared with.
    #[inline(always)]
    pub(super) fn set_reference<R: Float>(
        &mut self,
        equations: &mut impl Equations<R>,
        h: R,
    ) -> bool
    where
        V: AsRef<[R]> + AsMut<[R]>,
    {
        let (slopes, values) = (self.slopes.as_ref(), self.values.as_ref());
        equations.evaluate(Form::Step, h, slopes, values, self.correction.as_mut());
        let regular = equations.factor(Pivoting::Choose);
        for (k, pivot) in self.reference_pivots.as_mut().iter_mut().enumerate() {
            *pivot = equations.inverse_pivot(k);
        }
        regular
    }

    /// Natural-parameter continuation in h, from zero to `whole`, with a secant predictor.
    #[cold]
    #[inline(never)]
    fn continuation<R: Float>(
        &mut self,
        equations: &mut impl Equations<R>,
        start: &[R],
        whole: R,
    ) -> Result<(), Cause>
    where
        V: AsRef<[R]> + AsMut<[R]>,
    {
        let Traits { knots, affine, sticks, .. } = equations.traits();
        let mut h = match self.begin(equations, start, whole) {
            Ok(Some(h)) => h,
            Ok(None) => return Ok(()),
            // What sticks from the start has a root on neither side.
            Err(cause) => {
                self.rest_at(start, knots);
                let is_found = sticks && self.search_sides(equations, (start, whole));
                return if is_found { Ok(()) } else { Err(cause) };
            }
        };
        let mut known = self.clone();
        // The change of the values per unit of h.
        let mut tangent = self.slopes.clone();
        if h != R::zero() && equations.traits().constrained {
            // These slopes hold the jump onto the constraints.
            tangent.as_mut().fill(R::zero());
        }
        let mut part = if h == R::zero() { self.first_part(start, knots, whole) } else { h };
        let (mut failure, mut at_switch) = (Failure::Diverged, false);
        equations.save_sides();
        for _ in 0..MAX_PARTS {
            let next = if part.abs() < (whole - h).abs() { h + part } else { whole };
            if next == h {
                break;
            }
            part = next - h;
            self.clone_from(&known);
            self.predict(start, knots, (h, next), tangent.as_ref());
            let growth = (next / h).to_f64();
            let bounds = (PART_DRIFT.0, PART_DRIFT.1.min(WHOLE_STEP_DRIFT.1 * growth * growth));
            let (mut converged, switched) = self.correct(equations, (start, next), bounds);
            if converged.is_ok() && !switched {
                converged = self.check_midpoint(equations, &known, (h, next), bounds);
            }
            if converged.is_ok() && next == whole {
                return Ok(());
            }
            if converged.is_ok() && self.set_reference(equations, next) {
                for (i, rate) in tangent.as_mut().iter_mut().enumerate() {
                    let moved = self.values.as_ref()[i] - known.values.as_ref()[i];
                    let by_slopes = next * self.slopes.as_ref()[i] - h * known.slopes.as_ref()[i];
                    let near_start = by_slopes.abs() + (h * known.slopes.as_ref()[i]).abs()
                        < self.values.as_ref()[i].abs();
                    *rate = if near_start { by_slopes } else { moved } / part;
                }
                known.clone_from(self);
                equations.save_sides();
                h = next;
                part = if part.abs().times(2.0) < h.abs() { part.times(2.0) } else { h };
            } else {
                if converged.is_ok() || switched {
                    // A new reference has replaced the known row exchanges.
                    equations.restore_sides();
                    known.set_reference(equations, h);
                }
                (failure, at_switch) = (converged.err().unwrap_or(Failure::Singular), switched);
                part = part.times(if h == R::zero() { FIRST_PART } else { 0.25 });
            }
        }
        self.clone_from(&known);
        if (whole - h).abs() <= whole.abs().times(FOLD_ROUNDINGS * R::EPSILON) {
            Ok(())
        } else if failure == Failure::NotFinite {
            Err(Cause::NotFinite)
        } else if (at_switch || affine || sticks) && self.search_sides(equations, (start, whole)) {
            // The end was a switch, the pole of a linear piece, or the fold of falling friction.
            Ok(())
        } else {
            Err(Cause::NoRoot { reach: h.to_f64() })
        }
    }

    /// A part so short that the first prediction stays near the start. Far from it, equations that
    /// level off can have another root with the same Jacobian.
    fn first_part<R: Float>(&self, start: &[R], knots: usize, whole: R) -> R
    where
        V: AsRef<[R]>,
    {
        let least = size_of_state(start).times(LEAST_SIZE);
        let mut part = whole.abs().times(FIRST_PART);
        for (i, slope) in self.slopes.as_ref().iter().enumerate() {
            part = part.min(start[i / knots].abs().max(least).times(FIRST_MOVE) / slope.abs());
        }
        let part = part.max(R::constant(R::TINY));
        if whole < R::zero() { -part } else { part }
    }

    /// Tests the Jacobian halfway from the known point, where a leap between branches shows.
    fn check_midpoint<R: Float>(
        &self,
        equations: &mut impl Equations<R>,
        known: &Self,
        (h, next): (R, R),
        bounds: (f64, f64),
    ) -> Result<(), Failure>
    where
        V: AsRef<[R]> + AsMut<[R]>,
    {
        let mut middle = known.clone();
        let (slopes, values) = (middle.slopes.as_mut(), middle.values.as_mut());
        let share = next / (h + next);
        for i in 0..slopes.len() {
            slopes[i] = slopes[i] + share * (self.slopes.as_ref()[i] - slopes[i]);
            values[i] = values[i].times(0.5) + self.values.as_ref()[i].times(0.5);
        }
        equations.evaluate(
            Form::Step,
            (h + next).times(0.5),
            slopes,
            values,
            middle.correction.as_mut(),
        );
        drift(equations, known.reference_pivots.as_ref(), bounds).map(|_| ())
    }

    /// Moves the values along `tangent`, and the slopes with them.
    fn predict<R: Float>(&mut self, start: &[R], knots: usize, (h, next): (R, R), tangent: &[R])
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
                Ok(()) if self.set_reference(equations, R::zero()) => return Ok(Some(R::zero())),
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
            take_sides(equations, whole, [slopes, values]);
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
        let near = size_of_state(start).times(FIRST_MOVE);
        // A start off its constraints jumps however small the step is, so the last tries may move far.
        let fractions = [tiny, tiny * tiny, tiny * tiny * tiny, tiny, tiny.sqrt(), tiny * tiny];
        for (attempt, fraction) in fractions.into_iter().enumerate() {
            let h = whole * fraction;
            self.clone_from(&first);
            match self.settle_at(equations, start, Form::Step, (h, whole)) {
                Ok(()) if attempt < 3 && h.abs() * max_norm(self.slopes.as_ref()) > near => {}
                Ok(()) if self.set_reference(equations, h) => return Ok(Some(h)),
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
        let Traits { knots, constrained, sticks, .. } = equations.traits();
        // On its true sides, a jump that sticks would chatter. It stays on those of the start.
        let is_locked = constrained && sticks;
        let values = self.values.as_mut();
        let floor = self.correction.as_mut();
        // A jump onto a constraint is a huge slope, and as noisy as the largest state over h.
        let noise = max_norm(start) * R::constant(R::EPSILON).cbrt();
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
            if !is_locked {
                take_sides(equations, h, [slopes, values]);
            }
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
        if !is_locked {
            take_sides(equations, h, [self.slopes.as_ref(), values]);
        }
        Ok(())
    }
}

/// The largest state, or 1 if all are zero and so give no scale.
fn size_of_state<R: Float>(start: &[R]) -> R {
    if max_norm(start) > R::zero() { max_norm(start) } else { R::one() }
}
