//! Keeps the steps short enough for a mode that grows.
//!
//! An L-stable step damps such a mode once hλ is large, and its estimate of the error is no larger
//! than the amplitude. So near an unstable equilibrium nothing else would stop the steps from
//! growing, and the run would stay there. What a step damps is in its defect. Arnoldi's method on
//! that, with the factors at hand, finds the modes that the solution holds, and no others.

use crate::linear::eigenvalues;
use crate::method::{Method, StepState, Trial, defect_at};
use crate::model::Kernel;
use crate::scalar::{Arithmetic, Float, Mask, Real};
use crate::storage::Storage;
use crate::system::System;

/// The most modes that are told apart.
const MODES: usize = 8;
/// A state is at rest if a step moves it by less than this many tolerances. In one that moves, the
/// error of the motion itself hides any smaller mode.
const AT_REST: f64 = 100.0;
/// An amplitude of so many roundings of the state counts as none.
const ROUNDINGS: f64 = 16.0;
/// An oscillation grows if it gains this share of its frequency. A Jacobian that is held fixed can
/// make one that is neutral gain a little.
const LEAST_GAIN: f64 = 1e-3;
/// A step follows a mode up to this |hλ| for each of its stages.
const FOLLOWED: f64 = 0.3;
/// A step that is this many times the last is not held back by any error, and is looked at.
const UNCHECKED: f64 = 2.5;
/// So is one after this many others. That doubles whenever nothing is found.
const PERIOD: f64 = 32.0;

/// When to look for such a mode.
pub(crate) struct Growth<R: Real> {
    /// The last step, or zero after a restart.
    last_h: R,
    /// The steps so far, and the count at which the next look is due.
    steps: R,
    due: R,
    /// The longest step that follows the mode that was found last.
    limit: R,
    /// When a mode was first found that earlier steps have damped.
    pub damped_at: Option<R>,
}

impl<R: Real> Growth<R> {
    #[inline(always)]
    pub fn new() -> Self {
        let (zero, limit) = (R::zero(), R::constant(R::HUGE));
        Self { last_h: zero, steps: zero, due: R::constant(PERIOD), limit, damped_at: None }
    }

    #[inline(always)]
    pub fn restart(&mut self, lanes: R::Mask) {
        self.last_h = R::select(lanes, R::zero(), self.last_h);
        self.steps = R::select(lanes, R::zero(), self.steps);
        self.due = R::select(lanes, R::constant(PERIOD), self.due);
    }

    /// Counts a trial that has passed so far. True where it is to be looked at. Explicit steps,
    /// which have no iterations, damp nothing that they are stable for.
    #[inline(always)]
    fn is_due(&mut self, trial: &Trial<R>) -> R::Mask {
        let (counts, h) = (trial.passes() & R::zero().below(trial.iterations), trial.h.abs());
        let is_late = counts & self.due.at_most(self.steps);
        let is_due = counts & (is_late | self.last_h.times(UNCHECKED).min(self.limit).below(h));
        self.due = R::select(is_late, self.steps.times(2.0), self.due);
        self.steps = R::select(counts, self.steps + R::one(), self.steps);
        self.last_h = R::select(counts, h, self.last_h);
        is_due
    }

    /// The lanes in which a trial may damp a mode that grows, by two steps of Arnoldi's method.
    #[cfg(feature = "ensemble")]
    #[inline(always)]
    pub fn screen<Y: System<R>>(
        &mut self,
        method: &mut impl Method<Y::Storage, R>,
        state: &mut StepState<Y::Storage, R>,
        system: &mut Y,
        trial: &Trial<R>,
    ) -> R::Mask {
        let is_due = self.is_due(trial);
        if !is_due.any() || method.pole() == 0.0 {
            return R::Mask::splat(false);
        }
        let ([[a, b], [c, d]], ..) = arnoldi::<_, _, 2>(method, state, system, trial.h, 2);
        // hλ = γ − 1/κ. A real κ < 0 is past the pole γ, and a pair grows if Re(1/κ) < γ.
        let (mean, product, pole) = ((a + d).times(0.5), a * d - b * c, R::constant(method.pole()));
        let gap = mean.square() - product;
        let (least, most) = (mean - gap.abs().sqrt(), mean + gap.abs().sqrt());
        let real = least.below(-most.abs().times(1e-6)) | R::constant(1.5).below(most * pole);
        let is_pair = gap.below(R::zero());
        is_due & ((!is_pair & real) | (is_pair & mean.below(product * pole)))
    }
}

impl<R: Float> Growth<R> {
    /// The step to try in place of a trial that would damp a mode that grows. Unless it is
    /// `thorough`, it tells only half as many modes apart.
    #[inline(always)]
    pub fn shorten<Y: System<R>>(
        &mut self,
        method: &mut impl Method<Y::Storage, R>,
        state: &mut StepState<Y::Storage, R>,
        system: &mut Y,
        trial: &Trial<R>,
        thorough: bool,
    ) -> Option<R> {
        let last_h = self.last_h;
        if trial.iterations == R::zero() {
            self.limit = R::constant(R::HUGE);
        }
        if !self.is_due(trial) || state.sliding || method.pole() == 0.0 {
            return None;
        }
        let modes = if thorough { MODES } else { MODES / 2 };
        let found = fastest_growth(method, state, system, trial.h, modes);
        let (reach, h) = (FOLLOWED * method.nodes().len() as f64, trial.h.abs());
        self.limit = found.map_or(R::constant(R::HUGE), |[size, _]| h.times(reach / size));
        // Up to twice that, the mode still grows at nearly its true rate.
        let [_, gain] = found.filter(|&[size, _]| size > 2.0 * reach)?;
        if last_h > self.limit.times(8.0) && (last_h / h).to_f64() * gain > 1.0 {
            self.damped_at = self.damped_at.or(Some(state.clock.time));
        }
        self.last_h = self.limit;
        Some(self.limit.max(state.least_step().times(2.0)) * trial.h.sign())
            .filter(|next| next.abs() < h)
    }

    /// Keeps the next step from outgrowing a mode by more than the next look can allow.
    #[inline(always)]
    pub fn limit(&self, h: R) -> R {
        let most = self.limit.times(1.5);
        h.max(-most).min(most)
    }
}

/// |hλ| and its real part, for the fastest mode in the trial that grows.
#[inline(never)]
fn fastest_growth<R: Float, Y: System<R>>(
    method: &mut impl Method<Y::Storage, R>,
    state: &mut StepState<Y::Storage, R>,
    system: &mut Y,
    h: R,
    modes: usize,
) -> Option<[f64; 2]> {
    let (matrix, size, residual) = arnoldi::<_, _, MODES>(method, state, system, h, modes);
    let (matrix, pole) = (matrix.map(|row| row.map(R::to_f64)), method.pole());
    // An infinitely stiff mode has κ = 0, which rounding moves to either side: by about ε, and by
    // its cube root for a constraint of up to index 3.
    let is_constrained = system.kernel().info().constrained;
    let most = 0.01 / if is_constrained { Arithmetic::cbrt(R::EPSILON) } else { R::EPSILON };
    let fastest = |n: usize| {
        let modes = eigenvalues(&matrix, n).into_iter().take(n).filter_map(|kappa| {
            let square = kappa.re * kappa.re + kappa.im * kappa.im;
            let (re, im) = (pole - kappa.re / square, kappa.im / square);
            let size = Arithmetic::sqrt(re * re + im * im);
            (re > LEAST_GAIN * size && size < most).then_some([size, re])
        });
        modes.reduce(|a, b| if b[0] > a[0] { b } else { a })
    };
    let found = fastest(size)?;
    // Unless the space is invariant, a Ritz value counts only once it has settled.
    let has_settled = |[size, _]: [f64; 2]| (size / found[0] - 1.0).abs() < 0.1;
    (residual.to_f64() * (pole + found[0]) < 0.1 || fastest(size - 1).is_some_and(has_settled))
        .then_some(found)
}

/// The Hessenberg matrix of K = (γM + hJ)⁻¹M on the defect of the states at rest, where M = ∂F/∂y′
/// and J = ∂F/∂y. Its eigenvalues are κ = 1/(γ − hλ). Also its size, and the
/// part of K on its last vector that it leaves out.
#[inline(always)]
fn arnoldi<R: Real, Y: System<R>, const M: usize>(
    method: &mut impl Method<Y::Storage, R>,
    state: &mut StepState<Y::Storage, R>,
    system: &mut Y,
    h: R,
    modes: usize,
) -> ([[R; M]; M], usize, R) {
    let (n, zero) = (state.y.as_ref().len(), R::zero());
    let (mut matrix, mut any_at_rest) = ([[zero; M]; M], R::Mask::splat(false));
    method.load(state, h, 1.0);
    let is_at_rest = |state: &StepState<Y::Storage, R>, i: usize| {
        let change = state.point.as_ref()[i] - state.y.as_ref()[i];
        (change * state.weights.as_ref()[i]).abs().below(R::constant(AT_REST))
    };
    (0..n).for_each(|i| any_at_rest = any_at_rest | is_at_rest(state, i));
    if !any_at_rest.any() {
        return (matrix, 0, zero);
    }
    defect_at(method, state, system, (h, 0.0));
    method.load(state, h, 1.0);
    let mut next = state.defect.clone();
    for (i, value) in next.as_mut().iter_mut().enumerate() {
        let counts = state.y.as_ref()[i].abs().times(ROUNDINGS * R::EPSILON).below(value.abs());
        *value = R::select(counts & is_at_rest(state, i), *value * state.weights.as_ref()[i], zero);
    }
    let dot = |a: &[R], b: &[R]| a.iter().zip(b).fold(zero, |sum, (&a, &b)| sum + a * b);
    let mut basis: [_; M] = core::array::from_fn(|_| Y::Storage::filled(0, zero));
    // The amplitude, in tolerances, that is left for further modes.
    let (mut length, mut amplitude) = [dot(next.as_ref(), next.as_ref()).sqrt(); 2].into();
    let noise = R::constant(ROUNDINGS * R::EPSILON / state.rtol).min(length.times(1e-3));
    for j in 0..modes.min(n) {
        let goes_on = noise.below(amplitude) & amplitude.finite();
        if !goes_on.any() {
            return (matrix, j, length);
        } else if j > 0 {
            matrix[j][j - 1] = R::select(goes_on, length, zero);
        }
        next.as_mut().iter_mut().for_each(|x| *x = R::select(goes_on, *x / length, zero));
        let unweighted = state.point.as_mut().iter_mut().zip(state.tolerances.as_ref());
        unweighted.zip(next.as_ref()).for_each(|((x, &tolerance), &v)| *x = v * tolerance / h);
        basis[j] = next.clone();
        system.times_mass(state.point.as_ref(), next.as_mut());
        method.filter(system, next.as_mut());
        next.as_mut()
            .iter_mut()
            .zip(state.weights.as_ref())
            .for_each(|(x, &weight)| *x = *x * weight);
        let whole = dot(next.as_ref(), next.as_ref()).sqrt();
        // Twice, since what is left may be far smaller than what is taken away.
        for k in (0..=j).chain(0..=j) {
            let share = dot(basis[k].as_ref(), next.as_ref());
            next.as_mut().iter_mut().zip(basis[k].as_ref()).for_each(|(x, &v)| *x = *x - share * v);
            matrix[k][j] = matrix[k][j] + share;
        }
        length = dot(next.as_ref(), next.as_ref()).sqrt();
        amplitude = amplitude * length / whole;
    }
    (matrix, modes.min(n), length)
}
