//! The Radau IIA step under error control, for F(t, y, y′) = 0.
//!
//! The algorithm is that of Hairer and Wanner, *Solving Ordinary Differential Equations II*,
//! section IV.8, which is also the source of the constants not explained here.

mod control;
pub(super) mod newton;
mod stages;

use newton::Newton;

use super::controller::Controller;
use super::stepping::{Family, Method, StepState, Trial};
use crate::model::{Kernel, ModelForm};
use crate::scalar::{Mask, Real};
use crate::storage::{Buffer, Storage};
use crate::system::System;
use crate::tableau::Tableau;

/// The Radau IIA method with `S` stages, of order 2S − 1.
pub struct RadauIIA<const S: usize>;

impl<const S: usize> Family for RadauIIA<S> {
    type Method<B: Storage, R: Real> = Radau<B, R, S>;
}

/// What that method keeps from step to step.
pub struct Radau<B: Storage, R: Real, const S: usize> {
    /// The changes of each unknown from `y` to the stages of the trial.
    pub increments: Buffer<B, [R; S]>,
    /// The increments of the last accepted step.
    accepted: Buffer<B, [R; S]>,
    polynomial: Buffer<B, [R; S]>,
    /// Residuals at the stages, then their corrections.
    work: [Buffer<B, R>; S],
    newton: Newton<R>,
    control: Controller<R>,
    /// The Jacobian is due to be evaluated again.
    stale: R::Mask,
    factored_h: R,
    /// A factorisation costs many iterations.
    dear: bool,
    /// The Jacobian is constant.
    linear: bool,
    regular: R::Mask,
}

impl<B: Storage, R: Real, const S: usize> Radau<B, R, S> {
    const TABLEAU: &'static Tableau = Tableau::radau(S);

    /// θ/(1 − θ) for the contraction θ of Newton's iteration, when it was last seen.
    pub(super) fn contraction(&self) -> R {
        self.newton.contraction
    }

    /// Whether the system holds a Jacobian that will never change.
    pub(super) fn has_constant_jacobian(&self) -> bool {
        self.linear && !self.stale.any()
    }

    /// Uses that Jacobian.
    pub(super) fn keep_jacobian(&mut self) {
        self.stale = R::Mask::splat(false);
    }

    /// Goes on from the last step of another order.
    pub(super) fn follow<const T: usize>(&mut self, other: &Radau<B, R, T>) {
        self.control = other.control.without_trend();
        for j in 0..S {
            let values = Tableau::radau(T).basis_at(R::constant(Self::TABLEAU.nodes[j])).0;
            for (row, old) in self.accepted.as_mut().iter_mut().zip(other.accepted.as_ref()) {
                row[j] = dot(&values, old);
            }
        }
    }
}

impl<B: Storage, R: Real, const S: usize> Method<B, R> for Radau<B, R, S> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn new(unknowns: usize, rtol: f64) -> Self {
        let (zero, no) = (R::zero(), R::Mask::splat(false));
        Self {
            increments: B::filled(unknowns, [zero; S]),
            accepted: B::filled(unknowns, [zero; S]),
            polynomial: B::filled(unknowns, [zero; S]),
            work: core::array::from_fn(|_| B::filled(unknowns, zero)),
            // A higher order is more accurate still.
            newton: Newton::new(rtol, if S > 3 { 0.1 } else { 1.0 }),
            control: Controller::new(),
            stale: !no,
            factored_h: zero,
            dear: false,
            linear: false,
            regular: no,
        }
    }

    #[inline(always)]
    fn restart(&mut self, lanes: R::Mask) {
        self.control.restart(lanes);
        self.stale = self.stale | lanes;
        self.newton.contraction = R::select(lanes, R::one(), self.newton.contraction);
    }

    #[inline(always)]
    fn attempt<Y>(&mut self, state: &mut StepState<B, R>, system: &mut Y) -> Trial<R>
    where
        Y: System<R, Storage = B>,
    {
        let (h, lands) = state.next_step();
        let kernel = system.kernel();
        let info = kernel.info();
        self.linear = matches!(&info.form, ModelForm::Lumped(lumped) if lumped.constant_jacobian);
        self.dear = system.costs().factors_are_dear();
        self.predict(state, info, h);
        let doubtful = self.control.retrying | !self.control.started;
        if R::LANES == 1
            && !self.dear
            && info.constrained
            && (state.unlocked || info.kinks)
            && doubtful.any()
        {
            self.find_side(state, system, h);
        }
        let mut trial = Trial { lands, ..self.solve_stages(state, system, h) };
        if trial.converged.any() {
            trial.error = self.estimate(state, system, h);
        }
        trial
    }

    #[inline(always)]
    fn conclude(&mut self, state: &mut StepState<B, R>, trial: &Trial<R>) -> R::Mask {
        let (taken, factor) = (trial.passes(), self.choose_step(trial));
        if taken.any() {
            let (y, accepted) = (state.y.as_mut(), self.accepted.as_mut());
            for (i, row) in self.increments.as_ref().iter().enumerate() {
                y[i] = R::select(taken, y[i] + row[S - 1], y[i]);
                for j in 0..S {
                    accepted[i][j] = R::select(taken, row[j], accepted[i][j]);
                }
            }
        }
        state.conclude(trial, factor);
        taken
    }

    #[inline(always)]
    fn pole(&self) -> f64 {
        if S % 2 == 1 { Self::TABLEAU.eigenvalues[0] } else { 0.0 }
    }

    #[inline(always)]
    fn forget_factors(&mut self) {
        self.stale = R::Mask::splat(true);
    }

    #[inline(always)]
    fn nodes(&self) -> &'static [f64] {
        &Self::TABLEAU.nodes[..S]
    }

    #[inline(always)]
    fn load(&self, state: &mut StepState<B, R>, h: R, tau: f64) {
        let (basis, inverse_h) = (Self::TABLEAU.basis_at::<f64, S>(tau), R::one() / h);
        let (mut values, mut slopes) = ([R::zero(); S], [R::zero(); S]);
        for k in 0..S {
            (values[k], slopes[k]) = (R::constant(basis.0[k]), inverse_h.times(basis.1[k]));
        }
        let (y, increments) = (state.y.as_ref(), self.increments.as_ref());
        for i in 0..y.len() {
            state.point.as_mut()[i] = match tau {
                0.0 => y[i],
                1.0 => y[i] + increments[i][S - 1],
                _ => y[i] + dot(&values, &increments[i]),
            };
            state.slope.as_mut()[i] = dot(&slopes, &increments[i]);
        }
    }

    /// The factors of the stage system scale a residual by about h for slow components, and by the
    /// inverse stiffness for fast ones.
    #[inline(always)]
    fn filter<Y: System<R, Storage = B>>(&mut self, system: &mut Y, residual: &mut [R]) {
        if S % 2 == 1 {
            system.solve_real(residual);
        } else {
            self.work[0].as_mut().fill(R::zero());
            system.solve_complex(0, residual, self.work[0].as_mut());
        }
    }

    fn shift_end(&mut self, shift: &[R]) {
        for (row, shift) in self.increments.as_mut().iter_mut().zip(shift) {
            (0..S).for_each(|j| row[j] = row[j] + shift.times(Self::TABLEAU.nodes[j]));
        }
    }

    #[inline(always)]
    fn interpolate(&mut self) {
        for (row, out) in self.increments.as_ref().iter().zip(self.polynomial.as_mut()) {
            Self::TABLEAU.polynomial(row, out);
        }
    }

    #[inline(always)]
    fn polynomial(&self) -> (usize, &[R]) {
        (S, self.polynomial.as_ref().as_flattened())
    }
}

#[inline(always)]
fn dot<R: Real, const S: usize>(weights: &[R; S], values: &[R; S]) -> R {
    let mut sum = weights[0] * values[0];
    for k in 1..S {
        sum = sum + weights[k] * values[k];
    }
    sum
}
