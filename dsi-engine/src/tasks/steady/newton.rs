//! Newton's corrections for F(y, 0) = 0, with the factors of a run's steps.
//!
//! ∂F/∂y alone is singular where a total is conserved, or steady states form a line. The matrix is
//! therefore σ·∂F/∂y′ + ∂F/∂y, that of an implicit Euler step of 1/σ, which moves only as a run can.
//! The shift σ is lowered until it holds back little of the correction.

use super::invariants::Invariants;
use super::point::{PROBE, Point, ROUNDING, scatter};
use super::totals::Totals;
use crate::error::Error;

/// The share of a correction that the shift may hold back, which is the rate of convergence.
const HELD_BACK: f64 = 0.05;
/// Each lowering divides the shift by up to 1000, so these span all rates that a model can mix.
const MAX_LOWERINGS: usize = 10;
/// The least first shift, as a share of the fastest rate: it costs half the digits along a line of
/// steady states, where no total is known to restore them.
const LEAST_SHIFT: f64 = 1e-8;
/// Factors are kept while each correction is at most this share of the one before. Within that
/// contraction the model is also taken to be linear.
const CONTRACTION: f64 = 0.15;
/// A root of multiplicity 5 gains 13 digits in 135 iterations.
const MAX_ITERATIONS: usize = 200;
/// Iterations in a row that may bring no gain.
const MAX_STALLS: usize = 4;
/// A root is refined again while one of its values is below this share of what its rounding was
/// measured against.
const SHRUNK: f64 = 0.1;
/// Further corrections, for values far below their size: they gain 40 digits.
const MAX_POLISHES: usize = 30;

/// The factors at a point.
pub struct Newton<'a> {
    pub point: Point<'a>,
    pub totals: Totals,
    invariants: Option<Invariants<'a>>,
    /// The fastest rate of change. None if the equations have no rate.
    pub fastest: Option<f64>,
    /// The shift of the factors.
    pub shift: f64,
    /// The one to try first.
    first_shift: f64,
    pub factorizations: u64,
    /// The rounding of each unknown, which is that of the residuals as the factors pass it on.
    errors: Vec<f64>,
}

/// How far from a point its root may be, as shares of the sizes.
#[derive(Clone, Copy)]
pub struct Reach {
    /// If the model is nearly linear on the way.
    pub linear: f64,
    /// In any case.
    pub any: f64,
}

impl<'a> Newton<'a> {
    pub fn new(point: Point<'a>) -> Self {
        let (totals, errors) = Default::default();
        Self {
            point,
            totals,
            invariants: None,
            fastest: None,
            shift: 0.0,
            first_shift: 0.0,
            factorizations: 0,
            errors,
        }
    }

    /// Prepares a search from the present point, with a shift near `slow`.
    pub fn prepare(&mut self, slow: f64) {
        self.fastest = self.point.fastest_rate();
        // A constraint that was differentiated twice is divided by the square of the shift.
        let least =
            if self.point.info().has_invariants() { LEAST_SHIFT.sqrt() } else { LEAST_SHIFT };
        self.first_shift = self.fastest.map_or(0.0, |fastest| slow.max(least * fastest));
    }

    /// Linearises and factors at the point, with a shift near `slow`. False if that is singular.
    pub fn linearize(&mut self, slow: f64) -> Result<bool, Error> {
        self.prepare(slow);
        self.point.linearize();
        self.factor(self.first_shift)
    }

    /// Factors the last linearisation for this shift. False if that is singular.
    pub fn factor(&mut self, shift: f64) -> Result<bool, Error> {
        self.point.solver.check_interrupt(self.point.t)?;
        (self.shift, self.factorizations) = (shift, self.factorizations + 1);
        let outcome = self.point.equations.factor(shift);
        let is_regular = outcome.map_err(|fault| self.point.failure(fault))?;
        self.invariants = is_regular.then(|| Invariants::new(&mut self.point)).flatten();
        Ok(is_regular)
    }

    /// Solves with the factors, where `misses` gives the right-hand side of the constraints.
    pub fn solve_with(
        &mut self,
        right: &mut [f64],
        misses: impl FnOnce(&mut Invariants<'a>, &Point) -> Vec<f64>,
    ) {
        self.point.equations.solve(right);
        if let Some(invariants) = &mut self.invariants {
            let misses = misses(invariants, &self.point);
            invariants.impose(right, &misses);
        }
    }

    /// The correction for these residuals, which is to be subtracted.
    pub fn solve(&mut self, right: &mut [f64]) {
        self.totals.impose(right, self.shift, Some(&self.point.y));
        self.solve_with(right, |invariants, point| invariants.values(point.t, &point.y));
    }

    /// σ(σM + J)⁻¹M·v, which scales a mode of the rate λ by σ/(σ − λ).
    pub fn propagate(&mut self, v: &[f64]) -> Vec<f64> {
        let mut next = self.point.equations.times_mass(v);
        next.iter_mut().for_each(|entry| *entry *= self.shift);
        self.solve_with(&mut next, |_, _| Vec::new());
        next
    }

    /// The largest part of a change that rounding does not explain, as a share of the sizes.
    pub fn distance(&self, change: &[f64]) -> f64 {
        let parts = change.iter().zip(&self.errors).zip(&self.point.sizes);
        let share = |((change, error), size): ((&f64, &f64), &f64)| match change.abs() - error {
            beyond if beyond <= 0.0 => 0.0,
            beyond if beyond.is_finite() => beyond / size,
            _ => f64::INFINITY,
        };
        parts.map(share).fold(0.0, f64::max)
    }

    /// The same for the states alone.
    fn travel(&self, change: &[f64]) -> f64 {
        self.distance(&change[..self.point.case.start.len()])
    }

    /// Linearises and factors at the present point, and returns the correction for `residuals`.
    /// None if the matrix is singular. The shift stays once the correction is beyond `reach`.
    pub fn refresh(&mut self, residuals: &[f64], reach: f64) -> Result<Option<Vec<f64>>, Error> {
        let (noise, mut shift, mut regular) = (self.point.noise(), self.first_shift, None);
        self.point.linearize();
        for lowerings in 0..=MAX_LOWERINGS {
            let Some(correction) = self.correct(shift, residuals, &noise)? else { break };
            let distance = self.distance(&correction);
            if self.fastest.is_none() || distance == 0.0 || self.travel(&correction) > reach {
                return Ok(Some(correction));
            }
            let held = self.propagate(&correction);
            // A state that has no size yet is measured against its own correction.
            let sizes = correction.iter().zip(&self.point.sizes).map(|(c, size)| size.max(c.abs()));
            let share = |change: &[f64]| {
                let parts = change.iter().zip(&self.errors).zip(sizes.clone());
                parts
                    .fold(0f64, |most, ((part, error), size)| most.max((part.abs() - error) / size))
            };
            let share = share(&held) / share(&correction);
            if share <= HELD_BACK || lowerings == MAX_LOWERINGS {
                return Ok(Some(correction));
            }
            // The share is σ/(σ + |λ|), which tells little of λ once it is near 1.
            regular = Some(shift);
            shift *= if share < 0.5 { HELD_BACK / share / 4.0 } else { 1e-3 };
        }
        regular.map_or(Ok(None), |shift| self.correct(shift, residuals, &noise))
    }

    fn correct(
        &mut self,
        shift: f64,
        residuals: &[f64],
        noise: &[f64],
    ) -> Result<Option<Vec<f64>>, Error> {
        if !self.factor(shift)? {
            return Ok(None);
        }
        self.errors = vec![0.0; noise.len()];
        // Roundings may add up or cancel, so they are given like signs, and two mixtures.
        for pattern in 0..3 {
            let sign = |i| if pattern == 0 { 1.0 } else { scatter(i, pattern) };
            let mut errors = Vec::from_iter(noise.iter().enumerate().map(|(i, own)| sign(i) * own));
            self.totals.impose(&mut errors, shift, None);
            self.totals.add_rounding(&mut errors, shift * sign(noise.len()), &self.point.sizes);
            self.solve_with(&mut errors, |invariants, point| {
                let blur =
                    point.sizes.iter().enumerate().map(|(i, size)| sign(i) * ROUNDING * size);
                invariants.changes(&Vec::from_iter(blur), &[])
            });
            self.errors.iter_mut().zip(errors).for_each(|(most, own)| *most = most.max(own.abs()));
        }
        let mut correction = residuals.to_vec();
        self.solve(&mut correction);
        let is_finite = correction.iter().chain(&self.errors).all(|entry| entry.is_finite());
        Ok(is_finite.then_some(correction))
    }

    /// Moves the point, and returns the next correction by the same factors.
    fn apply(&mut self, correction: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let point = &mut self.point;
        point.y.iter_mut().zip(correction).for_each(|(y, change)| *y -= change);
        let residuals = point.residual();
        let mut next = residuals.clone();
        self.solve(&mut next);
        (residuals, next)
    }

    /// Takes the point to a root that is within `reach`, to rounding. Returns how far that was.
    pub fn refine(&mut self, reach: Reach) -> Result<Option<f64>, Error> {
        let (start, residuals) = (self.point.y.clone(), self.point.residual());
        let Some(mut correction) = self.refresh(&residuals, reach.linear)? else {
            self.errors = vec![0.0; start.len()];
            return Ok(residuals.iter().all(|&residual| residual == 0.0).then_some(0.0));
        };
        let (mut least, mut stalls) = (f64::INFINITY, 0);
        for _ in 0..MAX_ITERATIONS {
            let moved = self.point.y.iter().zip(&start).zip(&correction);
            let moved = self.travel(&Vec::from_iter(moved.map(|((y, start), c)| y - c - start)));
            let size = self.distance(&correction);
            (least, stalls) = if size < least { (size, 0) } else { (least, stalls + 1) };
            if moved > reach.linear || stalls > MAX_STALLS {
                break;
            } else if size == 0.0 {
                self.polish(correction);
                return Ok(Some(moved));
            }
            let (residuals, next) = self.apply(&correction);
            correction = match self.distance(&next) <= CONTRACTION * size {
                true => next,
                false if moved > reach.any => break,
                false => match self.refresh(&residuals, reach.linear)? {
                    Some(fresh) => fresh,
                    None => break,
                },
            };
        }
        Ok(None)
    }

    /// Refines a root again, with the rounding of its own values. That of their sizes can hide a slow
    /// reaction among the traces that are left at the end.
    pub fn sharpen(&mut self, reach: f64) -> Result<(), Error> {
        let mut resolution = self.point.sizes.clone();
        loop {
            let Point { y, sizes, .. } = &self.point;
            let own = y.iter().zip(sizes).map(|(y, size)| y.abs().max(f64::EPSILON * size));
            let (own, known) = (self.point.equations.pooled(own.collect()), self.point.y.clone());
            let mut values = own.iter().zip(&resolution).zip(&known);
            if !values.any(|((own, earlier), &y)| y != 0.0 && *own < SHRUNK * earlier) {
                return Ok(());
            }
            resolution =
                own.iter().zip(resolution).map(|(own, earlier)| own.min(earlier)).collect();
            self.point.resolution = Some(resolution.clone());
            let outcome = self.refine(Reach { linear: reach, any: reach });
            self.point.resolution = None;
            if outcome?.is_none() {
                self.point.y = known;
                return Ok(());
            }
            let Point { y, sizes, .. } = &mut self.point;
            for ((y, size), error) in y.iter_mut().zip(sizes).zip(&self.errors) {
                if y.abs() <= error.min(PROBE * ROUNDING * *size) {
                    *y = 0.0;
                }
            }
        }
    }

    /// Polishes a root again if the shift held back its `slowest` mode, whose distance then passed
    /// for the rounding of faster ones. That bound is far above the true rounding.
    pub fn release(&mut self, slowest: f64, shift: f64) -> Result<(), Error> {
        if shift > HELD_BACK * slowest {
            let (residuals, noise) = (self.point.residual(), self.point.noise());
            self.point.linearize();
            let correction = self.correct(HELD_BACK * slowest, &residuals, &noise)?;
            correction.into_iter().for_each(|correction| self.polish(correction));
        }
        Ok(())
    }

    /// Goes on for values that are far below their size, and sets those to zero that tend to it.
    fn polish(&mut self, mut correction: Vec<f64>) {
        for count in 0..MAX_POLISHES {
            let before = self.point.y.clone();
            let (_, next) = self.apply(&correction);
            if self.distance(&next) > 0.0 {
                // It has crossed a switch or a bound.
                self.point.y = before;
                break;
            }
            let mut parts = next.iter().zip(&correction).zip(&self.point.y);
            let gains = parts.any(|((next, last), y)| {
                next.abs() <= CONTRACTION * last.abs() && next.abs() > f64::EPSILON * y.abs()
            });
            correction = next;
            if !gains && count > 0 {
                break;
            }
        }
        let Point { y, sizes, .. } = &mut self.point;
        for ((y, size), change) in y.iter_mut().zip(sizes).zip(correction) {
            // Such a value has not one digit that the last correction confirms.
            if y.abs() <= PROBE * ROUNDING * *size && change.abs() >= 1e-2 * y.abs() {
                *y = 0.0;
            }
        }
    }
}
