//! The stages of an explicit step, and its estimate of the error.

use super::stiffness::is_stiff;
use super::tableau::MAX_STAGES;
use super::{DEFECT_SHARE, RungeKutta, chebyshev};
use crate::method::norm::squared_norm;
use crate::method::stepping::StepState;
use crate::model::Kernel;
use crate::scalar::{Mask, Real};
use crate::storage::Storage;
use crate::system::System;

/// A defect that stands for less than this share of each tolerance needs no closer look.
const NEGLIGIBLE: f64 = 0.1;

/// Gives `apply` Σ weight·rate for each unknown. Once inlined, zero weights cost nothing.
#[inline(always)]
fn combine<R: Real>(
    weights: &[f64],
    stages: &[impl AsRef<[R]>; MAX_STAGES],
    n: usize,
    mut apply: impl FnMut(usize, R),
) {
    // Slices of one length, so that the loop has no checks of bounds and becomes vectors.
    let mut rows = [&stages[0].as_ref()[..n]; MAX_STAGES];
    for k in 1..weights.len() {
        if weights[k] != 0.0 {
            rows[k] = &stages[k].as_ref()[..n];
        }
    }
    for i in 0..n {
        let mut sum = rows[0][i].times(weights[0]);
        for k in 1..weights.len() {
            if weights[k] != 0.0 {
                sum = sum + rows[k][i].times(weights[k]);
            }
        }
        apply(i, sum);
    }
}

/// Runs the stages that the tableau has among those listed.
macro_rules! stages {
    ($own:ident, $state:ident, $system:ident: $($k:literal)* if $limit:expr) => {
        $(if const { $k < $limit } { $own.stage::<Y, $k>($state, $system) })*
    };
}

impl<B: Storage, R: Real, const D: usize> RungeKutta<B, R, D> {
    /// Writes h·Σ weight·rate for the weights that `row` gives.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sum(
        stages: &[impl AsRef<[R]>; MAX_STAGES],
        h: R,
        row: impl Fn() -> &'static [f64],
        out: &mut [R],
    ) {
        Self::looped(
            #[inline(always)]
            || {
                combine(
                    row(),
                    stages,
                    out.len(),
                    #[inline(always)]
                    |i, sum: R| out[i] = h * sum,
                )
            },
        );
    }

    /// Evaluates the rates at stage `K`, whose unknowns it leaves in `state.point`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn stage<Y, const K: usize>(&mut self, state: &mut StepState<B, R>, system: &mut Y)
    where
        Y: System<R, Storage = B>,
    {
        let (h, stages, y) = (self.h, &self.stages, state.y.as_ref());
        let (point, change) = (state.point.as_mut(), self.change.as_mut());
        Self::looped(
            #[inline(always)]
            || {
                let (h, point, change) = (h, &mut point[..y.len()], &mut change[..y.len()]);
                combine(
                    Self::PAIR.stages[K],
                    stages,
                    y.len(),
                    #[inline(always)]
                    |i, sum: R| {
                        point[i] = y[i] + h * sum;
                        if K == Self::END {
                            change[i] = h * sum;
                        }
                    },
                );
            },
        );
        let t = state.time(h.times(Self::PAIR.nodes[K]));
        system.prescribe(t, state.point.as_mut());
        system.rates(&mut self.masses, t, state.point.as_ref(), self.stages[K].as_mut());
        state.stats.residuals += 1;
    }

    /// Tries a step of the pair, and returns its squared error.
    #[inline(always)]
    pub(super) fn pair_step<Y>(
        &mut self,
        state: &mut StepState<B, R>,
        system: &mut Y,
        cusps: bool,
    ) -> R
    where
        Y: System<R, Storage = B>,
    {
        stages!(self, state, system: 1 2 3 4 5 6 7 8 9 10 11 if Self::END);
        if const { Self::LEAN } {
            self.stage::<Y, 6>(state, system);
        } else {
            state.slope.as_mut().copy_from_slice(state.point.as_ref());
            self.stage::<Y, 12>(state, system);
        }
        Self::sum(&self.stages, self.h, || Self::PAIR.errors[0], state.defect.as_mut());
        let error = self.measure(state);
        self.follow_prescribed(state, system);
        if const { Self::LEAN } {
            self.stiff = R::Mask::splat(false);
            return error;
        }
        let (stiff, is_defined) = is_stiff(self, state, cusps);
        self.stiff = stiff;
        // The ratio to the estimate of order 3 makes that of order 5 behave as one of order 8.
        Self::sum(&self.stages, self.h, || Self::PAIR.errors[1], state.defect.as_mut());
        let share = error / (error + state.error().times(0.01)).max(R::constant(R::TINY));
        R::select(is_defined, error * share, R::constant(f64::INFINITY))
    }

    /// Sets the tolerances for a trial that ends at `state.point`, and measures `state.defect`.
    #[inline(always)]
    fn measure(&self, state: &mut StepState<B, R>) -> R {
        Self::looped(
            #[inline(always)]
            || {
                let change = &self.change.as_ref()[..state.y.as_ref().len()];
                state.weigh_step(
                    #[inline(always)]
                    |i| change[i],
                );
                state.error()
            },
        )
    }

    /// Computes the terms of the polynomial beyond the cubic.
    #[inline(always)]
    pub(super) fn add_higher_terms<Y>(&mut self, state: &mut StepState<B, R>, system: &mut Y)
    where
        Y: System<R, Storage = B>,
    {
        stages!(self, state, system: 13 14 15 if Self::PAIR.nodes.len());
        macro_rules! terms {
            ($($k:literal)*) => { $(if const { $k + 3 < D } {
                Self::sum(&self.stages, self.h, || Self::PAIR.dense[$k], self.higher[$k].as_mut());
                system.prescribed().iter().for_each(|&i| self.higher[$k].as_mut()[i] = R::zero());
            })* };
        }
        terms!(0 1 2 3);
    }

    /// Gives each prescribed value that moves the cubic through four of its values. The end of the
    /// trial is in `state.point`.
    #[inline(always)]
    fn follow_prescribed(&mut self, state: &mut StepState<B, R>, system: &mut impl System<R>) {
        if system.prescribed().is_empty() || !system.kernel().info().time_dependent {
            return;
        }
        let times = [1.0 / 3.0, 2.0 / 3.0].map(|tau| state.time(self.h.times(tau)));
        let (early, late) = (state.slope.as_mut(), self.higher[0].as_mut());
        system.prescribe(times[0], early);
        system.prescribe(times[1], late);
        for &i in system.prescribed() {
            let [a, b, c] = [early[i], late[i], state.point.as_ref()[i]]
                .map(|value| value - state.y.as_ref()[i]);
            self.change.as_mut()[i] = c;
            self.stages[0].as_mut()[i] = (a.times(9.0) - b.times(4.5) + c) / self.h;
            self.stages[Self::END].as_mut()[i] =
                (a.times(4.5) - b.times(9.0) + c.times(5.5)) / self.h;
        }
    }

    /// Tries a Chebyshev step for this bound on the eigenvalues, and returns its squared error.
    pub(super) fn chebyshev_step<Y>(
        &mut self,
        state: &mut StepState<B, R>,
        system: &mut Y,
        radius: f64,
    ) -> R
    where
        Y: System<R, Storage = B>,
    {
        let (h, stages) = (self.h, chebyshev::stages(self.h.to_f64().abs() * radius));
        let [start, end, older, slope, _, _, last, ..] = &mut self.stages;
        let rates = &mut |tau: f64, y: &mut [R], out: &mut [R]| {
            let t = state.time(h.times(tau));
            system.prescribe(t, y);
            system.rates(&mut self.masses, t, y, out);
        };
        let (y, start) = (state.y.as_ref(), start.as_ref());
        chebyshev::step((y, start), (h, stages), [end, older, slope], rates);
        rates(1.0, end.as_mut(), last.as_mut());
        state.stats.residuals += stages as u64;
        state.point.as_mut().copy_from_slice(end.as_ref());
        let changes = self.change.as_mut().iter_mut().zip(end.as_ref().iter().zip(y));
        changes.for_each(|(change, (&end, &y))| *change = end - y);
        self.follow_prescribed(state, system);
        // The estimate is 4/5 of the distance from the trapezoid rule.
        let ends = self.stages[0].as_ref().iter().zip(self.stages[Self::END].as_ref());
        for ((error, &change), (&f0, &f1)) in
            state.defect.as_mut().iter_mut().zip(self.change.as_ref()).zip(ends)
        {
            *error = h.times(0.4) * (f0 + f1) - change.times(0.8);
        }
        let error = self.measure(state);
        self.stages[5].as_mut().copy_from_slice(state.weights.as_ref());
        self.higher[0].as_mut().copy_from_slice(state.point.as_ref());
        self.stiff = R::Mask::splat(false);
        error
    }

    /// A long Chebyshev step damps the stiff part of the `errors` that a defect would make. What is
    /// left is the change that this defect makes to a short run from the end of the trial.
    pub(super) fn damp<Y>(&mut self, system: &mut Y, errors: &mut [R], radius: f64)
    where
        Y: System<R, Storage = B>,
    {
        let [_, moved, older, slope, defect, weights, last, ..] = &mut self.stages;
        let (end, length) = (self.higher[0].as_ref(), self.h.times(DEFECT_SHARE));
        if squared_norm(errors, weights.as_ref()).at_most(R::constant(NEGLIGIBLE).square()).any() {
            return;
        }
        defect.as_mut().iter_mut().zip(&*errors).for_each(|(rate, &error)| *rate = error / length);
        system.prescribed().iter().for_each(|&i| defect.as_mut()[i] = R::zero());
        let (defect, last) = (defect.as_ref(), last.as_ref());
        let rates = &mut |_, y: &mut [R], out: &mut [R]| {
            system.rates(&mut self.masses, self.end_time, y, out);
            (0..out.len()).for_each(|i| out[i] = out[i] - last[i] + defect[i]);
            system.prescribed().iter().for_each(|&i| out[i] = R::zero());
        };
        let stages = chebyshev::stages(length.to_f64().abs() * radius);
        chebyshev::step((end, defect), (length, stages), [moved, older, slope], rates);
        let moved = moved.as_mut();
        if squared_norm(moved, weights.as_ref()).finite().any() {
            system.prescribed().iter().for_each(|&i| moved[i] = end[i] + errors[i]);
            (0..errors.len()).for_each(|i| errors[i] = moved[i] - end[i]);
        }
    }
}
