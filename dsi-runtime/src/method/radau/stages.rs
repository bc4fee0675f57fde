//! The stage equations, solved by simplified Newton iteration in the eigenbasis of the tableau.

use super::newton::{Equations, NOISE, Newton};
use super::{Radau, dot};
use crate::method::norm::peak;
use crate::method::stepping::{Method, StepState, Trial, sizeless};
use crate::model::{Input, Kernel, ModelInfo, Part};
use crate::scalar::{Complex, Mask, Real};
use crate::storage::Storage;
use crate::system::System;
use crate::tableau::{MAX_STAGES, Tableau};

/// Where a stall costs a dear factorisation, the iteration aims no lower than this share of the
/// tolerance, which is its aim at the default `rtol`.
const DEAR_TOLERANCE: f64 = 1e-3;

impl<B: Storage, R: Real, const S: usize> Radau<B, R, S> {
    /// RADAU5's limit, and more for the longer steps of a higher order.
    pub(super) const MAX_ITERATIONS: usize = if S > 3 { 5 + S } else { 7 };

    /// Guesses the increments from the last step's polynomial, or else from the derivative.
    #[inline(always)]
    pub(super) fn predict(&mut self, state: &StepState<B, R>, info: &ModelInfo, h: R) {
        let (tableau, ratio) = (Self::TABLEAU, h / self.control.last_h);
        let mut onward = [[R::zero(); S]; S];
        for j in 0..S {
            onward[j] = tableau.basis_at(R::one() + ratio.times(tableau.nodes[j])).0;
            onward[j][S - 1] = onward[j][S - 1] - R::one();
        }
        let (increments, accepted) = (self.increments.as_mut(), self.accepted.as_ref());
        for i in 0..increments.len() {
            for j in 0..S {
                increments[i][j] = dot(&onward[j], &accepted[i]);
            }
        }
        // A state at rest on a cusp, as the level in y′ = −∛y is, or beside a pole, moves by
        // noise alone. Extrapolated, that would put the Jacobian far off.
        if info.cusps || info.has(Part::Poles) {
            for (i, row) in increments.iter_mut().enumerate() {
                let moved = accepted[i].iter().fold(R::zero(), |most, z| most.max(z.abs()));
                let at_rest = (moved * state.weights.as_ref()[i]).below(R::constant(4.0 * NOISE));
                (0..S).for_each(|j| row[j] = R::select(at_rest, R::zero(), row[j]));
            }
        }
        if (!self.control.started).any() {
            let offsets: [R; S] = scaled(&tableau.nodes, h);
            for (row, &rate) in increments.iter_mut().zip(state.rates.as_ref()) {
                for j in 0..S {
                    row[j] = R::select(self.control.started, row[j], offsets[j] * rate);
                }
            }
        }
    }

    /// Sets `point` and `slope` to the trial polynomial at stage `j`.
    #[inline(always)]
    fn load_stage(&self, state: &mut StepState<B, R>, slopes: &[R; S], j: usize) {
        let (y, increments) = (state.y.as_ref(), self.increments.as_ref());
        let (point, slope) = (state.point.as_mut(), state.slope.as_mut());
        for i in 0..y.len() {
            point[i] = y[i] + increments[i][j];
            slope[i] = dot(slopes, &increments[i]);
        }
    }

    /// Brings weights, Jacobian and factors up to date. True if the Jacobian is new.
    #[inline(always)]
    fn refresh<Y: System<R, Storage = B>>(
        &mut self,
        state: &mut StepState<B, R>,
        system: &mut Y,
        h: R,
    ) -> bool {
        let tableau = Self::TABLEAU;
        let inverse_h = R::one() / h;
        // Otherwise the weights of the last step's error serve. Those of a prediction would not:
        // it can be far larger than the solution.
        let anew = self.control.retrying | !self.control.started;
        if anew.any() {
            for i in 0..state.y.as_ref().len() {
                let tolerance = state.tolerance(i, state.y.as_ref()[i]);
                state.set_tolerance(i, R::select(anew, tolerance, state.tolerances.as_ref()[i]));
            }
        }
        let fresh = self.stale.any();
        if fresh {
            // A Jacobian from within the step serves all its stages better than one from its start.
            let middle = S / 2;
            self.load_stage(state, &scaled(&tableau.slopes[middle], inverse_h), middle);
            let t = state.time(h.times(tableau.nodes[middle]));
            system.linearize(
                t,
                state.point.as_ref(),
                state.slope.as_ref(),
                state.tolerances.as_ref(),
            );
            state.stats.jacobians += 1;
        }
        if fresh || (!(h - self.factored_h).abs().at_most(R::zero())).any() {
            let shifts: [R; S] = scaled(&tableau.eigenvalues, inverse_h);
            let mut complex = [Complex { re: R::zero(), im: R::zero() }; MAX_STAGES / 2];
            for pair in 0..S / 2 {
                let at = S % 2 + 2 * pair;
                complex[pair] = Complex { re: shifts[at], im: shifts[at + 1] };
            }
            let real = if S % 2 == 1 { Some(shifts[0]) } else { None };
            self.regular = system.factor(real, &complex[..S / 2]);
            self.factored_h = h;
            state.stats.factorizations += 1;
        }
        fresh
    }

    /// One Newton iteration on the `active` lanes. Returns the norm of the correction, as the root
    /// mean square over the stages.
    #[inline(always)]
    fn iterate<Y: System<R, Storage = B>>(
        &mut self,
        state: &mut StepState<B, R>,
        system: &mut Y,
        h: R,
        active: R::Mask,
    ) -> R {
        let tableau = Self::TABLEAU;
        let inverse_h = R::one() / h;
        for j in 0..S {
            self.load_stage(state, &scaled(&tableau.slopes[j], inverse_h), j);
            let t = state.time(h.times(tableau.nodes[j]));
            system.residual(t, state.point.as_ref(), state.slope.as_ref(), self.work[j].as_mut());
        }
        state.stats.residuals += S as u64;

        let (increments, weights) = (self.increments.as_mut(), state.weights.as_ref());
        let (mut peaks, tolerances) = ([R::zero(); S], state.tolerances.as_ref());
        system.solve_stages(
            &mut self.work,
            #[inline(always)]
            |i, solved| {
                let (row, corrections) =
                    (&mut increments[i], Tableau::times(&tableau.transform, solved));
                // A state that has no size yet gets one from this trial, which is then repeated.
                let has_none = (tolerances[i] - sizeless()).abs().at_most(R::zero());
                let weight = R::select(has_none, R::zero(), weights[i]);
                for j in 0..S {
                    row[j] = R::select(active, row[j] - corrections[j], row[j]);
                    peaks[j] = peak(peaks[j], (corrections[j] * weight).square());
                }
            },
        );
        dot(&peaks, &[R::constant(1.0 / S as f64); S]).sqrt()
    }

    /// Improves the prediction by full Newton iterations. An algebraic state has no rate to predict
    /// it by, so however short the step is, the first Jacobian may be from the wrong side of a kink.
    #[cold]
    #[inline(never)]
    pub(super) fn find_side<Y: System<R, Storage = B>>(
        &mut self,
        state: &mut StepState<B, R>,
        system: &mut Y,
        h: R,
    ) {
        let yes = R::Mask::splat(true);
        for _ in 0..2 {
            self.stale = yes;
            self.refresh(state, system, h);
            if !self.regular.any() || !R::one().below(self.iterate(state, system, h, yes)).any() {
                return;
            }
        }
        self.stale = yes;
    }

    /// Evaluates the Jacobian at `increments`, and factors it for `h`. True where that succeeded.
    pub fn linearize_stages<Y: System<R, Storage = B>>(
        &mut self,
        state: &mut StepState<B, R>,
        system: &mut Y,
        h: R,
    ) -> R::Mask {
        self.restart(R::Mask::splat(true));
        self.refresh(state, system, h);
        self.regular
    }

    /// One iteration with those factors, for a caller that has its own test of convergence.
    pub fn correct_stages<Y: System<R, Storage = B>>(
        &mut self,
        state: &mut StepState<B, R>,
        system: &mut Y,
        h: R,
    ) {
        self.iterate(state, system, h, R::Mask::splat(true));
    }

    /// Solves the stage equations for the step `h`, starting from `increments`.
    #[inline(always)]
    pub(super) fn solve_stages<Y: System<R, Storage = B>>(
        &mut self,
        state: &mut StepState<B, R>,
        system: &mut Y,
        h: R,
    ) -> Trial<R> {
        let kernel = system.kernel();
        let info = kernel.info();
        let fresh = self.refresh(state, system, h) || self.linear;
        let equations = Equations {
            regular: self.regular,
            predictable: self.control.started & R::Mask::splat(state.is_smooth(info)),
            // Sliding is a constraint too.
            noisy: fresh && (info.constrained || !info.is_smooth()),
            lagging: info.cusps,
            max_iterations: Self::MAX_ITERATIONS,
        };
        let tolerance = self.newton.tolerance.max(if self.dear { DEAR_TOLERANCE } else { 0.0 });
        let mut newton = Newton { tolerance, ..self.newton };
        let end = newton.solve(
            equations,
            #[inline(always)]
            |active| self.iterate(state, system, h, active),
        );
        (self.newton.contraction, self.stale) = (newton.contraction, end.lagged);
        let mut trial = Trial {
            regular: self.regular,
            converged: end.converged,
            finite: end.finite,
            iterations: end.iterations,
            ..Trial::of(h, R::Mask::splat(false), R::zero())
        };
        if info.abrupt && trial.converged.any() {
            trial.converged = trial.converged & self.jacobian_holds(state, system, h);
        }
        trial
    }

    /// Where a stage is far less stiff than the Jacobian in use, as when a diode has turned off,
    /// its corrections and its error estimate are tiny however wrong it is.
    #[inline(always)]
    fn jacobian_holds<Y: System<R, Storage = B>>(
        &mut self,
        state: &mut StepState<B, R>,
        system: &mut Y,
        h: R,
    ) -> R::Mask {
        let (tableau, mut holds) = (Self::TABLEAU, R::Mask::splat(true));
        for j in 0..S {
            self.load_stage(state, &scaled(&tableau.slopes[j], R::one() / h), j);
            let at = Input::at(state.time(h.times(tableau.nodes[j])), state.point.as_ref());
            let (rates, tolerances) = (state.slope.as_ref(), state.tolerances.as_ref());
            let h = h.times(1.0 / tableau.eigenvalues[0]);
            holds = holds & system.keeps_stiffness(Input { h, rates, tolerances, ..at });
        }
        holds
    }
}

/// The first `S` entries of `row`, times `factor`.
#[inline(always)]
fn scaled<R: Real, const S: usize>(row: &[f64; MAX_STAGES], factor: R) -> [R; S] {
    let mut result = [factor; S];
    for k in 0..S {
        result[k] = factor.times(row[k]);
    }
    result
}
