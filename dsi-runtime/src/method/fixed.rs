//! One fixed step of a kernel: by its closed form, or as a root of its equations.

use super::step_equations::{Bound, Work};
use crate::error::{Cause, require};
use crate::fault::Fault;
use crate::model::{Input, Instance, Kernel, Part, Routine, StepKind};
use crate::nonlinear::Root;
use crate::nonlinear::tuning::INCREMENT_ERROR;
use crate::options::Stats;
use crate::scalar::{Clock, Float, all_finite};
use crate::storage::{Buffer, Storage};
use crate::system::PivotingSystem;
use crate::system::would_slide;

/// A method that takes a step of any given size.
pub trait FixedStep<R: Float> {
    /// The model, whose events are watched.
    type Kernel: Kernel;
    /// One value per unknown.
    type States: Storage;

    /// The model and its parameters.
    fn instance(&self) -> &Instance<Self::Kernel, R>;

    /// Writes the state `h` after `t`.
    fn step(&mut self, t: R, state: &[R], h: R, next: &mut [R]) -> Result<(), Fault>;

    /// Computes what steps of `h` share.
    fn prepare(&mut self, _h: R) {}

    /// Like [`Self::step`], where no step of another size has been taken since [`Self::prepare`].
    fn step_as_prepared(&mut self, t: R, state: &[R], h: R, next: &mut [R]) -> Result<(), Fault> {
        self.step(t, state, h, next)
    }

    /// Redoes the sum of `state` and its increment in the step just taken, where rounding would lose
    /// that. `rest` holds what the sums so far have left over.
    fn compensate(&mut self, _t: R, _state: &[R], _h: R, _next: &mut [R], _rest: &mut [R]) {}

    /// Writes derivatives, and corrects algebraic states, so that the residuals vanish.
    fn make_consistent(&mut self, t: R, state: &mut [R], rates: &mut [R]) -> Result<(), Fault>;

    /// Notes how far the end of a step may be from the invariants, so that no jump there is blamed.
    fn note_drift(&mut self, _t: R, _origin: &[R], _state: &[R]) {}

    /// Writes the observed quantities.
    fn observe(&mut self, t: R, state: &[R], out: &mut [R]) -> Result<(), Fault>;

    /// The work done so far, apart from the count of steps.
    fn stats(&self) -> Stats;
}

/// Takes fixed steps, and keeps what one step can pass to the next of the same size.
pub struct Stepper<K: Kernel, R: Float> {
    work: Work<K, R>,
    root: Root<Buffer<K::StepUnknowns, R>>,
    /// The step that the memory was prepared for.
    prepared: R,
    /// The factors are those of a constant Jacobian at that step.
    factored: bool,
    /// What [`FixedStep::note_drift`] found last.
    drift: R,
}

impl<K: Kernel, R: Float> Stepper<K, R> {
    /// A stepper for the model and parameters in `instance`.
    #[inline(always)]
    pub fn new(instance: Instance<K, R>) -> Self {
        let (kernel, zero) = (instance.kernel, R::zero());
        let root = Root::new(K::StepUnknowns::filled(kernel.info().step().unknowns, zero));
        let work = Work::new(instance);
        Self { work, root, prepared: R::constant(f64::NAN), factored: false, drift: zero }
    }

    /// Like [`FixedStep::step`], with the switches in time set as for a step of `switch_step`.
    #[inline(always)]
    pub fn step_switched(
        &mut self,
        (t, state): (R, &[R]),
        h: R,
        switch_step: R,
        next: &mut [R],
    ) -> Result<(), Fault> {
        if h != self.prepared {
            require(h.finite(), "the step must be finite")?;
            if h == R::zero() {
                next.copy_from_slice(state);
                return self.check_input(t, state);
            }
            self.prepare(h);
        }
        self.take(Input { h, whole: switch_step, ..Input::at(t, state) }, next)
    }

    /// Takes the step that was prepared.
    #[inline(always)]
    fn take(&mut self, input: Input<'_, R>, next: &mut [R]) -> Result<(), Fault> {
        let kernel = self.work.instance.kernel;
        let (info, Input { t, state, h, .. }) = (kernel.info(), input);
        let mut equations = Bound { work: &mut self.work, input };
        let found = match info.step().kind {
            StepKind::Closed => {
                self.work.instance.evaluate(Routine::Update, input, next);
                if all_finite(next) { Ok(()) } else { Err(Cause::NotFinite) }
            }
            StepKind::Linear { constant } => {
                let found = self.root.solve_linear(&mut equations, state, h, self.factored);
                self.factored = constant && found.is_ok();
                found
            }
            StepKind::Newton { .. } if info.step().places.is_empty() => {
                self.root.solve(&mut equations, state, h)
            }
            StepKind::Newton { .. } => {
                // The impulse of each jump that can stick is one more state, which starts at zero.
                let (step, zero) = (info.step(), R::zero());
                let mut start = K::StepUnknowns::filled(step.unknowns, zero);
                (0..state.len()).for_each(|i| start.as_mut()[step.places[i] as usize] = state[i]);
                self.root.solve(&mut equations, &start.as_ref()[..step.unknowns / step.knots], h)
            }
        };
        if let Err(cause) = found {
            return self.check_input(t, state).and(Err(self.explain(cause, input)));
        }
        if info.step().kind != StepKind::Closed {
            let values = self.root.values().as_ref();
            (0..next.len()).for_each(|i| next[i] = values[info.step().end_of(i)]);
        }
        if info.has_invariants() {
            // A jump in one of them would be taken for the error of the step.
            let reason =
                "an algebraic equation of index 2 or more that has a switch needs error control";
            require(!info.lumped().invariants.jumps, reason)?;
            crate::nonlinear::project(&mut self.work.instance, t + h, next, state)?;
        }
        if info.domain_conditions.is_empty() { Ok(()) } else { self.check_result(input, next) }
    }

    /// Takes a step, and writes its exact derivatives by the state and by the parameters, row by
    /// row. The kernel must have been compiled with them.
    #[cfg(feature = "std")]
    pub fn derivatives(
        &mut self,
        t: R,
        state: &[R],
        h: R,
        next: &mut [R],
        by_state: &mut [R],
        by_param: &mut [R],
    ) -> Result<(), Fault> {
        use crate::nonlinear::{Equations, Form};
        let (kernel, zero) = (self.work.instance.kernel, R::zero());
        let (info, n) = (kernel.info(), state.len());
        let (step, is_closed) = (info.step(), info.step().kind == StepKind::Closed);
        require(h != zero, "the step must not be zero")?;
        require(!info.has_invariants(), "a step with constraints of index 2 or more is projected")?;
        self.step(t, state, h, next)?;
        let (rates, knots) = (self.root.slopes().as_ref(), self.root.values().as_ref());
        let input = Input { h, whole: h, rates, knots, ..Input::at(t, state) };
        let mut entries = std::vec![zero; step.variation.len()];
        let (instance, [_, sides, ..]) = self.work.parts();
        let locked = Input { coordinates: sides, ..input };
        instance.evaluate(Routine::StepVariation, locked, &mut entries);
        let mut equations = Bound { work: &mut self.work, input };
        let mut column = std::vec![zero; step.unknowns.max(n)];
        if !is_closed {
            equations.evaluate(Form::Step, h, rates, knots, &mut column);
            if !equations.factor(crate::linear::Pivoting::Choose) {
                return Err(Cause::Singular.into());
            }
        }
        for k in 0..n + info.parameters {
            column.fill(zero);
            let own = step.variation.iter().zip(&entries).filter(|(at, _)| at.1 as usize == k);
            own.for_each(|(at, &entry)| column[at.0 as usize] = entry);
            if !is_closed {
                equations.solve(&mut column);
            }
            for i in 0..n {
                let entry = column[if is_closed { i } else { step.end_of(i) }];
                match k.checked_sub(n) {
                    None => by_state[i * n + k] = entry,
                    Some(k) => by_param[i * info.parameters + k] = entry,
                }
            }
        }
        let is_finite = all_finite(by_state) && all_finite(by_param);
        if is_finite { Ok(()) } else { Err(Cause::NotFinite.into()) }
    }

    /// Says so if a step has no root because the solution slides along a switch.
    #[inline(always)]
    fn explain(&self, cause: Cause, Input { t, state, h, .. }: Input<'_, R>) -> Fault {
        let instance = &self.work.instance;
        let slides = instance.kernel.info().has(Part::Surfaces)
            && cause != Cause::NotFinite
            && would_slide(&mut PivotingSystem::new(instance.clone()), t, state, h);
        if slides { Fault::from(cause).sliding() } else { cause.into() }
    }

    #[inline(always)]
    fn check_input(&self, t: R, state: &[R]) -> Result<(), Fault> {
        crate::nonlinear::check_start(&self.work.instance, t, state)
    }

    fn check_result(&mut self, input: Input<'_, R>, next: &[R]) -> Result<(), Fault> {
        let instance = &mut self.work.instance;
        let (mut rates, mut rounding) =
            (instance.per_state(R::zero()), instance.per_state(R::zero()));
        for i in 0..next.len() {
            rates.as_mut()[i] = (next[i] - input.state[i]) / input.h;
            rounding.as_mut()[i] = (next[i].abs() + input.state[i].abs()).times(R::EPSILON);
        }
        let (rates, tolerances) = (rates.as_ref(), rounding.as_ref());
        let end = Input { rates, tolerances, ..Input::at(input.t + input.h, next) };
        crate::nonlinear::check_domain(instance, end)
    }
}

impl<K: Kernel, R: Float> FixedStep<R> for Stepper<K, R> {
    type Kernel = K;
    type States = K::States;

    #[inline(always)]
    fn instance(&self) -> &Instance<K, R> {
        &self.work.instance
    }

    #[inline(always)]
    fn step(&mut self, t: R, state: &[R], h: R, next: &mut [R]) -> Result<(), Fault> {
        self.step_switched((t, state), h, h, next)
    }

    #[inline(always)]
    fn prepare(&mut self, h: R) {
        let input = Input { h, ..Input::at(R::zero(), &[]) };
        self.work.instance.evaluate(Routine::PrepareStep, input, &mut []);
        (self.prepared, self.factored) = (h, false);
    }

    #[inline(always)]
    fn step_as_prepared(&mut self, t: R, state: &[R], h: R, next: &mut [R]) -> Result<(), Fault> {
        self.take(Input { h, whole: h, ..Input::at(t, state) }, next)
    }

    #[inline(always)]
    fn compensate(&mut self, t: R, state: &[R], h: R, next: &mut [R], rest: &mut [R]) {
        let kernel = self.work.instance.kernel;
        let (info, share) = (kernel.info(), (R::EPSILON / INCREMENT_ERROR).min(0.5));
        let is_small = |from: R, to: R| (to - from).abs() < from.abs().times(share);
        if info.has_invariants() || !(0..next.len()).any(|i| is_small(state[i], next[i])) {
            return rest.fill(R::zero());
        }
        let mut increments = self.work.instance.per_state(R::zero());
        let increments = increments.as_mut();
        if info.step().kind == StepKind::Closed {
            let input = Input { h, whole: h, ..Input::at(t, state) };
            self.work.instance.evaluate(Routine::Increment, input, increments);
        } else {
            let slopes = self.root.slopes().as_ref();
            (0..next.len()).for_each(|i| increments[i] = h * slopes[info.step().end_of(i)]);
        }
        for i in 0..next.len() {
            let sum = Clock { time: state[i], rest: rest[i] }.advanced(increments[i]);
            let is_better = is_small(state[i], next[i]) && sum.time.finite();
            (next[i], rest[i]) =
                if is_better { (sum.time, sum.rest) } else { (next[i], R::zero()) };
        }
    }

    fn make_consistent(&mut self, t: R, state: &mut [R], rates: &mut [R]) -> Result<(), Fault> {
        crate::nonlinear::restore(&mut self.work.instance, t, (state, rates), (self.drift, &[]))
    }

    fn note_drift(&mut self, t: R, origin: &[R], state: &[R]) {
        self.drift = crate::nonlinear::drift(&mut self.work.instance, t, origin, state);
    }

    fn observe(&mut self, t: R, state: &[R], out: &mut [R]) -> Result<(), Fault> {
        crate::nonlinear::observe(&mut self.work.instance, t, state, out)
    }

    fn stats(&self) -> Stats {
        self.work.stats
    }
}
