//! One fixed step of a kernel: by its closed form, or as a root of its equations.

use super::root::{Equations, Form, Root, Traits};
use super::walk::FixedStep;
use crate::error::{Cause, require};
use crate::kernel::{Input, Kernel, Memory, Routine, StepKind};
use crate::linear::{Band, Pivoting};
use crate::options::Stats;
use crate::scalar::{Float, all_finite};
use crate::storage::{Buffer, Storage};

/// Takes fixed steps, and keeps what one step can pass to the next of the same size.
pub struct Stepper<K: Kernel, R: Float> {
    work: Work<K, R>,
    root: Root<Buffer<K::Unknowns, R>>,
    /// The step that the memory was prepared for.
    prepared: R,
    /// The factors are those of a constant Jacobian at that step.
    factored: bool,
}

struct Work<K: Kernel, R: Float> {
    memory: Memory<K, R>,
    output: Buffer<K::StepOutput, R>,
    matrix: Buffer<K::StepMatrix, R>,
    exchanges: Buffer<K::Unknowns, u32>,
    stats: Stats,
}

#[inline(always)]
fn unknowns(kernel: impl Kernel) -> usize {
    kernel.shape().states.len() * kernel.shape().step.knots
}

#[inline(always)]
fn band(kernel: impl Kernel) -> Band {
    Band::new(unknowns(kernel), kernel.shape().step.band)
}

impl<K: Kernel, R: Float> Stepper<K, R> {
    /// A stepper for the model and parameters in `memory`.
    #[inline(always)]
    pub fn new(memory: Memory<K, R>) -> Self {
        let (kernel, zero) = (memory.kernel, R::zero());
        let size = unknowns(kernel);
        let work = Work {
            memory,
            output: K::StepOutput::filled(size + kernel.shape().step.entries.len(), zero),
            matrix: K::StepMatrix::filled(band(kernel).storage(), zero),
            exchanges: K::Unknowns::filled(size, 0),
            stats: Stats::default(),
        };
        let root = Root::new(K::Unknowns::filled(size, zero));
        Self { work, root, prepared: R::constant(f64::NAN), factored: false }
    }

    /// Like [`FixedStep::step`], with the switches in time set as for a step of `switch_step`.
    #[inline(always)]
    pub fn step_switched(
        &mut self,
        (t, state): (R, &[R]),
        h: R,
        switch_step: R,
        next: &mut [R],
    ) -> Result<(), Cause> {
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
    fn take(&mut self, input: Input<'_, R>, next: &mut [R]) -> Result<(), Cause> {
        let (shape, Input { t, state, h, .. }) = (self.work.memory.kernel.shape(), input);
        let mut equations = Bound { work: &mut self.work, input };
        let found = match shape.step.kind {
            StepKind::Closed => {
                self.work.memory.evaluate(Routine::Update, input, next);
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
            return self.check_input(t, state).and(Err(cause));
        }
        if shape.step.kind != StepKind::Closed {
            let (values, knots) = (self.root.values().as_ref(), shape.step.knots);
            (0..next.len()).for_each(|i| next[i] = values[(i + 1) * knots - 1]);
        }
        if shape.requirements.is_empty() { Ok(()) } else { self.check_result(input, next) }
    }

    #[inline(always)]
    fn check_input(&self, t: R, state: &[R]) -> Result<(), Cause> {
        crate::run::check_start(&self.work.memory, t, state)
    }

    fn check_result(&mut self, input: Input<'_, R>, next: &[R]) -> Result<(), Cause> {
        let memory = &mut self.work.memory;
        let (mut rates, mut rounding) = (memory.per_state(R::zero()), memory.per_state(R::zero()));
        for i in 0..next.len() {
            rates.as_mut()[i] = (next[i] - input.state[i]) / input.h;
            rounding.as_mut()[i] = (next[i].abs() + input.state[i].abs()).times(R::EPSILON);
        }
        let (rates, tolerances) = (rates.as_ref(), rounding.as_ref());
        let end = Input { rates, tolerances, ..Input::at(input.t + input.h, next) };
        crate::run::check_requirements(memory, end)
    }
}

impl<K: Kernel, R: Float> FixedStep<R> for Stepper<K, R> {
    type Kernel = K;
    type States = K::States;

    #[inline(always)]
    fn memory(&self) -> &Memory<K, R> {
        &self.work.memory
    }

    #[inline(always)]
    fn step(&mut self, t: R, state: &[R], h: R, next: &mut [R]) -> Result<(), Cause> {
        self.step_switched((t, state), h, h, next)
    }

    #[inline(always)]
    fn prepare(&mut self, h: R) {
        let input = Input { h, ..Input::at(R::zero(), &[]) };
        self.work.memory.evaluate(Routine::PrepareStep, input, &mut []);
        (self.prepared, self.factored) = (h, false);
    }

    #[inline(always)]
    fn step_as_prepared(&mut self, t: R, state: &[R], h: R, next: &mut [R]) -> Result<(), Cause> {
        self.take(Input { h, whole: h, ..Input::at(t, state) }, next)
    }

    fn make_consistent(&mut self, t: R, state: &mut [R], rates: &mut [R]) -> Result<(), Cause> {
        crate::run::make_consistent(&mut self.work.memory, t, state, rates)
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
        let shape = self.work.memory.kernel.shape();
        Traits {
            knots: shape.step.knots,
            slope: shape.step.kind == StepKind::Newton { slope: true },
            constrained: shape.constrained,
            smooth: shape.smooth,
        }
    }

    #[inline(always)]
    fn evaluate(&mut self, form: Form, h: R, slopes: &[R], values: &[R], out: &mut [R]) {
        let input = Input { h, rates: slopes, knots: values, ..self.input };
        let output = self.work.output.as_mut();
        match form {
            Form::Step => self.work.memory.evaluate(Routine::Step, input, output),
            Form::Slope => self.work.memory.evaluate(Routine::Slope, input, output),
        }
        out.copy_from_slice(&output[..out.len()]);
        self.work.stats.residuals += 1;
    }

    #[inline(always)]
    fn factor(&mut self, pivoting: Pivoting) -> bool {
        let work = &mut *self.work;
        let kernel = work.memory.kernel;
        let (band, matrix) = (band(kernel), work.matrix.as_mut());
        matrix.fill(R::zero());
        let entries = &work.output.as_ref()[unknowns(kernel)..];
        for (&(row, column), &entry) in kernel.shape().step.entries.iter().zip(entries) {
            matrix[band.index(row as usize, column as usize)] = entry;
        }
        work.stats.jacobians += 1;
        work.stats.factorizations += 1;
        band.factor::<R, R>(matrix, work.exchanges.as_mut(), pivoting)
    }

    #[inline(always)]
    fn inverse_pivot(&self, k: usize) -> R {
        self.work.matrix.as_ref()[band(self.work.memory.kernel).index(k, k)]
    }

    #[inline(always)]
    fn solve(&mut self, x: &mut [R]) {
        let work = &*self.work;
        band(work.memory.kernel).solve::<R, R>(work.matrix.as_ref(), work.exchanges.as_ref(), x);
    }
}
