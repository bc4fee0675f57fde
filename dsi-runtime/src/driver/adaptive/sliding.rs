//! The start values and the tolerances of the unknowns θ of sliding.

use super::{AdaptiveDriver, ComparedStep};
use crate::driver::tolerances::measure_noise;
use crate::fault::Fault;
use crate::method::{Family, Method, sizeless};
use crate::model::Kernel;
use crate::scalar::Float;
use crate::system::Problem;

/// A θ this far outside [0, 1] is wrong whatever the error of its trial, whose tolerance is 1.
const ABSURD_FRACTION: f64 = 100.0;
/// The tolerance of θ shrinks with its distance from 0 and 1, down to the default `rtol`.
const LEAST_FRACTION: f64 = 1e-6;
/// Unequal shifts of the θ, so that the effects of two slides do not cancel.
const SHARES: [f64; 3] = [1.0, -0.7, 0.6];

impl<P: Problem<R>, J: ComparedStep<R>, R: Float, M: Family> AdaptiveDriver<P, J, R, M> {
    /// θ is of index 2, so no equation gives it at the start of a slide. The stages of a trial do
    /// not depend on that value, and are extrapolated to it. True if that ended a slide.
    pub(super) fn start_fractions(&mut self) -> Result<bool, Fault> {
        let (kernel, state) = (self.problem.kernel(), &mut self.state);
        let Some(surfaces) = &mut self.surfaces else { return Ok(false) };
        surfaces.fractions(&self.problem).for_each(|i| state.atol.as_mut()[i] = R::one());
        let trial = self.method.attempt(state, &mut self.problem);
        if trial.regular {
            measure_noise(&mut self.method, state, &mut self.problem);
            let noise = state.defect.as_ref();
            let noises = surfaces.fractions(&self.problem).map(|i| noise[i]).filter(|n| n.finite());
            self.fraction_noise = noises.fold(R::zero(), R::max) * trial.h.abs();
        }
        if !trial.converged {
            let asked = self.tolerances.asked.as_mut();
            surfaces.fractions(&self.problem).for_each(|i| asked[i] = R::one());
            return Ok(false);
        }
        let (nodes, start) = (self.method.nodes(), self.before.as_mut());
        start.fill(R::zero());
        for &node in nodes {
            let others = nodes.iter().filter(|&&other| other != node);
            let weight: f64 = others.map(|other| other / (other - node)).product();
            self.method.load(state, trial.h, node);
            start
                .iter_mut()
                .zip(state.point.as_ref())
                .for_each(|(sum, y)| *sum = *sum + y.times(weight));
        }
        for i in surfaces.fractions(&self.problem) {
            (state.y.as_mut()[i], self.tolerances.asked.as_mut()[i]) = (start[i], R::zero());
        }
        let is_plausible = |theta: R| theta.abs() < R::constant(ABSURD_FRACTION);
        let released = surfaces.abandon_unless(&self.problem, state.y.as_ref(), is_plausible);
        if released {
            state.stats.rejected += 1;
            surfaces.reconcile(&mut self.problem, state, false)?;
        } else {
            surfaces.make_consistent(&mut self.problem, state)?;
        }
        self.method.restart(true);
        self.scale_fractions();
        self.allow_for_noise();
        if kernel.info().constrained && !released {
            self.loosen_tolerances()?;
        }
        Ok(released)
    }

    /// An algebraic state that follows θ, such as a force of friction, is no more accurate than θ.
    fn loosen_tolerances(&mut self) -> Result<(), Fault> {
        let (Some(surfaces), state) = (&mut self.surfaces, &mut self.state) else { return Ok(()) };
        let asked = self.unloosened.get_or_insert_with(|| self.tolerances.asked.clone());
        self.before.as_mut().copy_from_slice(state.y.as_ref());
        for (i, share) in surfaces.fractions(&self.problem).zip(SHARES.into_iter().cycle()) {
            state.y.as_mut()[i] = state.y.as_ref()[i] + state.atol.as_ref()[i].times(share);
        }
        let shifted = surfaces.make_consistent(&mut self.problem, state).is_ok();
        for i in (0..self.problem.states()).filter(|_| shifted) {
            let atol = asked.as_ref()[i].max((state.y.as_ref()[i] - self.before.as_ref()[i]).abs());
            (self.tolerances.asked.as_mut()[i], state.atol.as_mut()[i]) = (atol, atol);
        }
        state.y.as_mut().copy_from_slice(self.before.as_ref());
        surfaces.make_consistent(&mut self.problem, state)
    }

    /// Undoes that at a restart.
    pub(super) fn restore_tolerances(&mut self) {
        if let Some(asked) = self.unloosened.take() {
            let states = self.problem.states();
            self.state.atol.as_mut()[..states].copy_from_slice(&asked.as_ref()[..states]);
            self.tolerances.asked.as_mut()[..states].copy_from_slice(&asked.as_ref()[..states]);
        }
    }

    /// An error δ in θ ends a slide late or early by about δ, and the solution leaves along a
    /// tangent, so θ needs fewer digits than the states.
    pub(super) fn scale_fractions(&mut self) {
        let (Some(surfaces), state) = (&self.surfaces, &mut self.state) else { return };
        let tolerance = R::constant(state.rtol).cbrt().square();
        for i in surfaces.fractions(&self.problem) {
            let (theta, atol) = (state.y.as_ref()[i], &mut self.tolerances.asked.as_mut()[i]);
            let scale = theta.abs().min((R::one() - theta).abs()).max(R::constant(LEAST_FRACTION));
            *atol = atol.max(tolerance * scale);
            state.atol.as_mut()[i] = *atol;
        }
    }

    /// θ makes up for the rounding of g within each step, so its noise grows as the step shrinks.
    pub(super) fn allow_for_noise(&mut self) {
        let (Some(surfaces), state) = (&self.surfaces, &mut self.state) else { return };
        let noise = (self.fraction_noise / state.next_step().0.abs()).min(R::one());
        for i in surfaces.fractions(&self.problem) {
            state.atol.as_mut()[i] = self.tolerances.asked.as_ref()[i].max(noise);
        }
        if self.tolerances.asked.as_ref()[..self.problem.states()].contains(&sizeless()) {
            self.allow_for_rest();
        }
    }

    /// A body that sticks from the start moves by rounding alone, which must not become its size. So
    /// each state may be off by what the rounding of θ would do to it over the step, if θ were free.
    #[cold]
    fn allow_for_rest(&mut self) {
        let (Some(surfaces), state) = (&self.surfaces, &mut self.state) else { return };
        let (t, problem) = (state.time(R::zero()), &mut self.problem);
        let (y, rates) = (state.y.as_ref(), state.rates.as_ref());
        surfaces.apply(problem, true);
        self.method.forget_factors();
        problem.linearize(t, y, rates, state.tolerances.as_ref());
        if problem.factor(Some(R::one() / state.next_step().0), &[]) {
            state.point.as_mut().copy_from_slice(y);
            for (i, share) in surfaces.fractions(problem).zip(SHARES.into_iter().cycle()) {
                state.point.as_mut()[i] = y[i] + R::constant(share);
            }
            problem.residual(t, y, rates, state.slope.as_mut());
            problem.residual(t, state.point.as_ref(), rates, state.defect.as_mut());
            let pairs = state.defect.as_mut().iter_mut().zip(state.slope.as_ref());
            pairs.for_each(|(change, &base)| *change = (*change - base).times(R::EPSILON));
            problem.solve_real(state.defect.as_mut());
            let pairs = state.atol.as_mut().iter_mut().zip(state.defect.as_ref());
            pairs.take(problem.states()).for_each(|(atol, noise)| *atol = atol.max(noise.abs()));
        }
        surfaces.apply(problem, false);
    }

    pub(super) fn abandon_slide(&mut self) -> Result<(), Fault> {
        let Some(surfaces) = &mut self.surfaces else { return Ok(()) };
        surfaces.abandon(&self.problem);
        self.restart(false)
    }
}
