//! One fixed step of a kernel: by its closed form, or as a root of its equations.

use crate::error::{Cause, require};
use crate::fault::Fault;
use crate::linear::{Pivoting, StepMatrix};
use crate::model::{Input, Instance, Kernel, Part, Routine, StepKind};
use crate::nonlinear::{Equations, Form, Root, Traits};
use crate::options::Stats;
use crate::scalar::{Float, all_finite};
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

struct Work<K: Kernel, R: Float> {
    instance: Instance<K, R>,
    output: Buffer<K::StepOutput, R>,
    matrix: StepMatrix<K, R>,
    stats: Stats,
}

#[inline(always)]
fn unknowns(kernel: impl Kernel) -> usize {
    kernel.info().states.len() * kernel.info().step().knots
}

impl<K: Kernel, R: Float> Stepper<K, R> {
    /// A stepper for the model and parameters in `instance`.
    #[inline(always)]
    pub fn new(instance: Instance<K, R>) -> Self {
        let (kernel, zero) = (instance.kernel, R::zero());
        let size = unknowns(kernel);
        let work = Work {
            instance,
            output: K::StepOutput::filled(size + kernel.info().step().entries.len(), zero),
            matrix: StepMatrix::new(kernel),
            stats: Stats::default(),
        };
        let root = Root::new(K::StepUnknowns::filled(size, zero));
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
            StepKind::Newton { .. } => self.root.solve(&mut equations, state, h),
        };
        if let Err(cause) = found {
            return self.check_input(t, state).and(Err(self.explain(cause, input)));
        }
        if info.step().kind != StepKind::Closed {
            let (values, knots) = (self.root.values().as_ref(), info.step().knots);
            (0..next.len()).for_each(|i| next[i] = values[(i + 1) * knots - 1]);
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

/// The equations of the step that `input` describes.
struct Bound<'a, K: Kernel, R: Float> {
    work: &'a mut Work<K, R>,
    input: Input<'a, R>,
}

impl<K: Kernel, R: Float> Equations<R> for Bound<'_, K, R> {
    #[inline(always)]
    fn traits(&self) -> Traits {
        let kernel = self.work.instance.kernel;
        let info = kernel.info();
        Traits {
            knots: info.step().knots,
            slope: info.step().kind == StepKind::Newton { slope: true },
            constrained: info.constrained,
            smooth: info.is_smooth(),
        }
    }

    #[inline(always)]
    fn evaluate(&mut self, form: Form, h: R, slopes: &[R], values: &[R], out: &mut [R]) {
        let input = Input { h, rates: slopes, knots: values, ..self.input };
        let output = self.work.output.as_mut();
        match form {
            Form::Step => self.work.instance.evaluate(Routine::Step, input, output),
            Form::Slope => self.work.instance.evaluate(Routine::Slope, input, output),
        }
        out.copy_from_slice(&output[..out.len()]);
        self.work.stats.residuals += 1;
    }

    #[inline(always)]
    fn factor(&mut self, pivoting: Pivoting) -> bool {
        let work = &mut *self.work;
        let kernel = work.instance.kernel;
        work.stats.jacobians += 1;
        work.stats.factorizations += 1;
        work.matrix.factor(kernel, &work.output.as_ref()[unknowns(kernel)..], pivoting)
    }

    #[inline(always)]
    fn inverse_pivot(&self, k: usize) -> R {
        self.work.matrix.inverse_pivot(self.work.instance.kernel, k)
    }

    #[inline(always)]
    fn solve(&mut self, x: &mut [R]) {
        self.work.matrix.solve(self.work.instance.kernel, x);
    }
}
