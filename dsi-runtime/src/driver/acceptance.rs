//! The tests that a trial must pass besides its method's own estimate, for one float, for SIMD
//! lanes and for grids.

use crate::method::{Method, StepState, Trial, defect_at};
use crate::model::{Input, Kernel, Part};
use crate::scalar::{Mask, Real};
use crate::storage::{Buffer, Storage};
use crate::system::System;

/// The search for pulses rejects a trial that needs more samples than this.
const MAX_SAMPLES: u32 = 1024;
/// A defect that is this many times the method's estimate belongs to a pulse that it has not seen.
const UNSEEN: f64 = 30.0;
/// Such a pulse must be this far below the tolerance, since the loss of each has the same sign.
const PULSE_MARGIN: f64 = 1e4;
/// Below this many roundings of `t`, a step is tested for whether their spacing shows in it.
const TIME_ROUNDINGS: f64 = 8.0;

/// What the tests found that a smaller step alone does not mend, in the lanes that had passed.
#[derive(Clone, Copy)]
pub(crate) struct Findings<M> {
    /// The end is not finite.
    pub not_finite: M,
    /// The end breaks a condition on the domain.
    pub out_of_domain: M,
    /// The end is just past a bound, and has to be moved back to it.
    pub past_bound: M,
    /// The trial crossed a pole that the tolerances are too loose to keep it from.
    pub trapped: M,
    /// The step is so short that the spacing of `t` shows in the result, as at a pole in t.
    pub outruns_time: M,
    /// A pulse may lie between the nodes. Only one float at a time can look for it.
    #[cfg_attr(not(feature = "ensemble"), expect(dead_code))]
    pub unsampled: M,
}

impl<M: Mask> Findings<M> {
    /// Where there is any finding.
    #[cfg(feature = "ensemble")]
    #[inline(always)]
    pub fn any(&self) -> M {
        let at_end = self.not_finite | self.out_of_domain | self.past_bound;
        at_end | self.trapped | self.outruns_time | self.unsampled
    }
}

/// Room for the tests.
pub(crate) struct StepTests<W: Storage, R: Real> {
    margins: Buffer<W, R>,
    /// The pulse indicators at three points.
    samples: [Buffer<W, [R; 2]>; 3],
    indicators: usize,
}

impl<W: Storage, R: Real> StepTests<W, R> {
    #[inline(always)]
    pub fn new(system: &impl System<R>) -> Self {
        let indicators = system.outputs(Part::Pulses) / 2;
        Self {
            margins: W::filled(system.outputs(Part::DomainConditions), R::zero()),
            samples: core::array::from_fn(|_| W::filled(indicators, [R::zero(); 2])),
            indicators,
        }
    }

    /// Raises the error of a trial, or marks it as failed, wherever a test speaks against it. With
    /// `dense`, the polynomial between the nodes must meet the tolerance too. Afterwards
    /// `state.point` is the end of the trial, if the model has conditions on its domain.
    #[inline(always)]
    pub fn run<Y: System<R>>(
        &mut self,
        method: &mut impl Method<Y::Storage, R>,
        state: &mut StepState<Y::Storage, R>,
        system: &mut Y,
        trial: &mut Trial<R>,
        dense: bool,
    ) -> Findings<R::Mask> {
        let (kernel, no) = (system.kernel(), R::Mask::splat(false));
        let (info, h) = (kernel.info(), trial.h);
        let nodes = method.nodes();
        if dense {
            // For stiff components this can be far above the error at the end of the step.
            let tau = 0.5 * (1.0 + nodes.len().checked_sub(2).map_or(0.0, |k| nodes[k]));
            let error = R::vectorized(
                #[inline(always)]
                || {
                    method.refine(state, system);
                    defect_at(method, state, system, (h, tau))
                },
            );
            trial.error = R::select(trial.passes(), error.max(trial.error), trial.error);
        }
        let (mut trapped, mut unsampled) =
            (no, R::Mask::splat(self.indicators > 0 && nodes.len() < 2));
        if info.has(Part::Poles) || info.has(Part::Pulses) {
            let start = input(state, state.time(R::zero()), state.y.as_ref());
            self.sample(system, Input { rates: state.rates.as_ref(), ..start }, 0);
            for (k, &tau) in nodes.iter().enumerate() {
                method.load(state, h, tau);
                let (t, point) = (state.time(h.times(tau)), state.point.as_ref());
                if info.has(Part::Poles) {
                    let [leapt, trap] = system.crossed_poles(input(state, t, point));
                    trapped = trapped | (trap & trial.passes());
                    trial.converged = trial.converged & !(leapt | trap);
                }
                self.sample(system, input(state, t, point), (k + 1) % 2);
                unsampled = unsampled | !self.is_resolved(0, 1);
            }
        }
        unsampled = unsampled & trial.passes();
        if R::LANES == 1 && unsampled.any() {
            self.look_for_pulses(method, state, system, trial);
            unsampled = no;
        }
        let mut outruns_time = no;
        if info.time_dependent {
            let rounding = state.time(R::zero()).abs().times(R::EPSILON);
            let short = trial.passes() & h.abs().below(rounding.times(TIME_ROUNDINGS));
            if short.any() {
                let error = time_error(method, state, system, rounding * h.sign());
                outruns_time = short & !error.at_most(R::one());
            }
        }
        Findings { trapped, outruns_time, unsampled, ..self.test_end(method, state, system, trial) }
    }

    /// The tests of the end alone.
    #[inline(always)]
    pub fn test_end<Y: System<R>>(
        &mut self,
        method: &impl Method<Y::Storage, R>,
        state: &mut StepState<Y::Storage, R>,
        system: &mut Y,
        trial: &mut Trial<R>,
    ) -> Findings<R::Mask> {
        let (kernel, no, passes) = (system.kernel(), R::Mask::splat(false), trial.passes());
        let (info, t) = (kernel.info(), state.time(trial.h));
        method.load(state, trial.h, 1.0);
        let (mut not_finite, mut out_of_domain, mut past_bound) = (no, no, no);
        state.point.as_ref().iter().for_each(|value| not_finite = not_finite | !value.finite());
        if info.has(Part::DomainConditions) {
            state.load_point_tolerances();
            let end = Input {
                tolerances: state.defect.as_ref(),
                ..input(state, t, state.point.as_ref())
            };
            let margins = &mut self.margins.as_mut()[..system.outputs(Part::DomainConditions)];
            system.evaluate(Part::DomainConditions, end, margins);
            margins
                .iter()
                .for_each(|margin| out_of_domain = out_of_domain | margin.below(R::zero()));
        }
        if info.has(Part::Clip) {
            let StepState { point, y, tolerances, defect, .. } = state;
            let (origin, tolerances) = (y.as_ref(), tolerances.as_ref());
            let end = Input { origin, tolerances, ..Input::at(t, point.as_ref()) };
            let changes = &mut defect.as_mut()[..system.outputs(Part::Clip)];
            system.evaluate(Part::Clip, end, changes);
            changes
                .iter()
                .for_each(|change| past_bound = past_bound | R::zero().below(change.abs()));
        }
        trial.converged = trial.converged & !(not_finite | out_of_domain);
        Findings {
            not_finite: not_finite & passes,
            out_of_domain: out_of_domain & passes,
            past_bound: past_bound & trial.passes(),
            trapped: no,
            outruns_time: no,
            unsampled: no,
        }
    }

    #[inline(always)]
    fn sample<Y: System<R>>(&mut self, system: &mut Y, at: Input<'_, R>, slot: usize) {
        if system.kernel().info().has(Part::Pulses) {
            let out = self.samples[slot].as_mut()[..self.indicators].as_flattened_mut();
            system.evaluate(Part::Pulses, at, out);
        }
    }

    /// The same at `state.point`, with the tolerances of that point rather than of the whole trial.
    fn sample_closely<Y: System<R>>(
        &mut self,
        system: &mut Y,
        state: &mut StepState<Y::Storage, R>,
        t: R,
        slot: usize,
    ) {
        state.load_point_tolerances();
        let at =
            Input { tolerances: state.defect.as_ref(), ..input(state, t, state.point.as_ref()) };
        self.sample(system, at, slot);
    }

    /// Where no indicator changes between two samples by more than both allow.
    #[inline(always)]
    fn is_resolved(&self, first: usize, second: usize) -> R::Mask {
        let mut resolved = R::Mask::splat(true);
        for k in 0..self.indicators {
            let ([a, at_a], [b, at_b]) =
                (self.samples[first].as_ref()[k], self.samples[second].as_ref()[k]);
            resolved = resolved & !at_a.min(at_b).below((a - b).abs());
        }
        resolved
    }

    /// Cuts the trial into stretches over which every indicator is resolved, and tests the defect
    /// in each. Three points on a line cannot all be equally far from a peak, so none is passed over.
    #[inline(never)]
    fn look_for_pulses<Y: System<R>>(
        &mut self,
        method: &mut impl Method<Y::Storage, R>,
        state: &mut StepState<Y::Storage, R>,
        system: &mut Y,
        trial: &mut Trial<R>,
    ) {
        let (h, estimate, mut from, mut width) = (trial.h, trial.error, 0.0, 0.5);
        method.refine(state, system);
        method.load(state, h, 0.0);
        self.sample(system, input(state, state.time(R::zero()), state.y.as_ref()), 0);
        for _ in 0..MAX_SAMPLES / 2 {
            let (middle, next) = (from + 0.5 * width, from + width);
            for (tau, slot) in [(middle, 1), (next, 2)] {
                method.load(state, h, tau);
                self.sample_closely(system, state, state.time(h.times(tau)), slot);
            }
            if !(self.is_resolved(0, 1) & self.is_resolved(1, 2)).any() && width > 16.0 * R::EPSILON
            {
                width *= 0.5;
                continue;
            }
            // The filter takes a defect to last for about a quarter of the step.
            let share = f64::min(4.0 * width, 1.0);
            let defect = defect_at(method, state, system, (h, middle));
            // However narrow it is, a dip in a rate can stop a state, as that of s²/(K² + s²) does.
            let unseen = estimate.times(UNSEEN * UNSEEN).below(defect).any();
            let share = if unseen { f64::max(PULSE_MARGIN * share, 1.0) } else { share };
            let error = defect.times(share * share);
            trial.error = R::select(error.finite(), error.max(trial.error), trial.error);
            if next >= 1.0 || !trial.passes().any() {
                return;
            }
            self.samples.swap(0, 2);
            (from, width) = (next, f64::min(2.0 * width, 1.0 - next));
        }
        trial.converged = R::Mask::splat(false);
    }
}

/// The arguments of a part at a point of the trial.
#[inline(always)]
fn input<'a, B: Storage, R: Real>(state: &'a StepState<B, R>, t: R, y: &'a [R]) -> Input<'a, R> {
    let (rates, origin) = (state.slope.as_ref(), state.y.as_ref());
    Input { rates, origin, tolerances: state.tolerances.as_ref(), ..Input::at(t, y) }
}

/// The error that it would make to shift the time by `offset` throughout the trial.
#[inline(always)]
fn time_error<R: Real, Y: System<R>>(
    method: &mut impl Method<Y::Storage, R>,
    state: &mut StepState<Y::Storage, R>,
    system: &mut Y,
    offset: R,
) -> R {
    let (now, later) = (state.time(R::zero()), state.time(offset));
    let (y, rates) = (state.y.as_ref(), state.rates.as_ref());
    system.residual(now, y, rates, state.point.as_mut());
    system.residual(later, y, rates, state.defect.as_mut());
    for (change, &base) in state.defect.as_mut().iter_mut().zip(state.point.as_ref()) {
        *change = *change - base;
    }
    state.stats.residuals += 2;
    method.filter(system, state.defect.as_mut());
    state.error()
}
