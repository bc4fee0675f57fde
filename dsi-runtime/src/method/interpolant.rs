//! The polynomial of one step.

use crate::scalar::{Clock, Float, Interval};

/// The highest degree of any method's polynomial.
pub const MAX_DEGREE: usize = 7;

/// The solution over one step, as y(τ) = y₀ + τΔ + τ(1 − τ)q(τ) in the fraction τ of that step.
/// In this form both ends are exact.
#[derive(Clone, Copy)]
pub struct Interpolant<'a, R> {
    /// The time at τ = 0.
    pub start: Clock<R>,
    /// The step.
    pub h: R,
    /// The time at τ = 1.
    pub end: R,
    /// The degree, which is also the number of coefficients of each unknown.
    pub degree: usize,
    /// y₀.
    pub origin: &'a [R],
    /// For each unknown, Δ and then the coefficients of q, the lowest first.
    pub coefficients: &'a [R],
}

impl<R: Float> Interpolant<'_, R> {
    /// The time at `tau`.
    pub fn clock(&self, tau: R) -> Clock<R> {
        let clock = self.start.advanced(self.h * tau);
        let inside = tau < R::one() && clock.until(self.end) * self.h.sign() > R::zero();
        if inside { clock } else { Clock::new(self.end) }
    }

    /// Writes the first unknowns at the time `t`.
    pub fn state_at(&self, t: R, out: &mut [R]) {
        self.state(self.start.until(t) / self.h, out);
    }

    /// Writes the first unknowns at `tau`.
    pub fn state(&self, tau: R, out: &mut [R]) {
        let tau = tau.min(R::one());
        out.iter_mut().enumerate().for_each(|(i, value)| *value = self.value(i, tau));
    }

    /// Unknown `i` at `tau`, which may lie beyond the step.
    #[inline(always)]
    pub fn value(&self, i: usize, tau: R) -> R {
        let [change, q @ ..] = self.row(i) else { return self.origin[i] };
        let q = q.iter().rev().fold(R::zero(), |sum, &next| sum * tau + next);
        self.origin[i] + tau * (*change + (R::one() - tau) * q)
    }

    /// Writes the rates of the first unknowns at `tau`.
    #[inline(always)]
    pub fn rates(&self, tau: R, out: &mut [R]) {
        let (rest, inverse_h) = (R::one() - tau, R::one() / self.h);
        for (i, rate) in out.iter_mut().enumerate() {
            *rate = R::zero();
            if let [change, q @ ..] = self.row(i) {
                let horner = |(q, slope): (R, R), &next| (q * tau + next, slope * tau + q);
                let (q, slope) = q.iter().rev().fold((R::zero(), R::zero()), horner);
                *rate = (*change + (rest - tau) * q + tau * rest * slope) * inverse_h;
            }
        }
    }

    fn row(&self, unknown: usize) -> &[R] {
        &self.coefficients[unknown * self.degree..][..self.degree]
    }

    /// Writes bounds on the unknowns and on their rates between two fractions, from the Taylor
    /// series at their middle.
    pub fn enclose(
        &self,
        (from, to): (R, R),
        values: &mut [Interval<R>],
        rates: &mut [Interval<R>],
    ) {
        let (degree, zero) = (self.degree, R::zero());
        let (middle, radius) = ((from + to).times(0.5), (to - from).times(0.5));
        for (i, (value, rate)) in values.iter_mut().zip(rates).enumerate() {
            let (row, mut taylor, mut size) = (self.row(i), [zero; MAX_DEGREE + 1], zero);
            for p in 0..degree {
                let lower = if p == 0 { row[0] } else { -row[p] };
                taylor[p + 1] = lower + row.get(p + 1).copied().unwrap_or(zero);
                size = size + row[p].abs();
            }
            for done in 0..degree {
                (done..degree).rev().for_each(|p| taylor[p] = taylor[p] + middle * taylor[p + 1]);
            }
            let (mut spread, mut bend) = (zero, zero);
            for p in (2..=degree).rev() {
                spread = (spread + taylor[p].abs()) * radius;
                bend = (bend + taylor[p].abs().times(p as f64)) * radius;
            }
            // Horner's rule rounds by about 2d·ε·Σ|coefficients|, here and in `state`.
            let rounding = size.times(8.0 * degree as f64 * R::EPSILON);
            let spread = (spread + taylor[1].abs()) * radius + rounding * to;
            let (origin, change) = (self.origin[i], taylor[0]);
            *value = Interval::between(origin + (change - spread), origin + (change + spread));
            let bend = bend + rounding;
            *rate = Interval::between((taylor[1] - bend) / self.h, (taylor[1] + bend) / self.h);
        }
    }
}
