//! The equations of a kernel's fixed step, as the root finder sees them.

use crate::linear::{Pivoting, StepMatrix};
use crate::model::{Input, Instance, Kernel, Routine, StepKind};
use crate::nonlinear::tuning::MAX_PATTERNS;
use crate::nonlinear::{Equations, Form, Rule, Sides, Traits};
use crate::options::Stats;
use crate::scalar::Float;
use crate::storage::{Buffer, Storage};

/// A model, and room for its equations and their factors.
pub(super) struct Work<K: Kernel, R: Float> {
    pub instance: Instance<K, R>,
    /// The equations and their Jacobian, the sides, their copy, and the output of `Routine::Pieces`.
    output: Buffer<K::StepOutput, R>,
    matrix: StepMatrix<K, R>,
    pub stats: Stats,
}

#[inline(always)]
fn unknowns(kernel: impl Kernel) -> usize {
    kernel.info().step().unknowns
}

impl<K: Kernel, R: Float> Work<K, R> {
    #[inline(always)]
    pub fn new(instance: Instance<K, R>) -> Self {
        let (kernel, zero) = (instance.kernel, R::zero());
        Self {
            instance,
            output: K::StepOutput::filled(kernel.info().step().outputs(), zero),
            matrix: StepMatrix::new(kernel),
            stats: Stats::default(),
        }
    }

    /// The model, and the four parts of `output`.
    #[inline(always)]
    pub fn parts(&mut self) -> (&mut Instance<K, R>, [&mut [R]; 4]) {
        let kernel = self.instance.kernel;
        let step = kernel.info().step();
        let (equations, rest) =
            self.output.as_mut().split_at_mut(step.unknowns + step.entries.len());
        let (sides, rest) = rest.split_at_mut(step.pieces);
        let (saved, proposed) = rest.split_at_mut(step.pieces);
        (&mut self.instance, [equations, sides, saved, proposed])
    }
}

/// The equations of the step that `input` describes.
pub(super) struct Bound<'a, K: Kernel, R: Float> {
    pub work: &'a mut Work<K, R>,
    pub input: Input<'a, R>,
}

impl<K: Kernel, R: Float> Equations<R> for Bound<'_, K, R> {
    #[inline(always)]
    fn traits(&self) -> Traits {
        let kernel = self.work.instance.kernel;
        let info = kernel.info();
        Traits {
            knots: info.step().knots,
            slope: matches!(info.step().kind, StepKind::Newton { slope: true, .. }),
            affine: matches!(info.step().kind, StepKind::Newton { affine: true, .. }),
            pieces: info.step().pieces,
            sticks: !info.step().places.is_empty(),
            constrained: info.constrained,
            smooth: info.is_smooth(),
        }
    }

    #[inline(always)]
    fn evaluate(&mut self, form: Form, h: R, slopes: &[R], values: &[R], out: &mut [R]) {
        let (instance, [output, sides, ..]) = self.work.parts();
        let input = Input { h, rates: slopes, knots: values, coordinates: sides, ..self.input };
        match form {
            Form::Step => instance.evaluate(Routine::Step, input, output),
            Form::Slope => instance.evaluate(Routine::Slope, input, output),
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
        let entries = &work.output.as_ref()[unknowns(kernel)..];
        work.matrix.factor(kernel, &entries[..kernel.info().step().entries.len()], pivoting)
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

impl<K: Kernel, R: Float> Sides<R> for Bound<'_, K, R> {
    fn switch(&mut self, rule: Rule, h: R, slopes: &[R], values: &[R]) -> bool {
        let (instance, [_, sides, _, proposed]) = self.work.parts();
        let input = Input { h, rates: slopes, knots: values, coordinates: sides, ..self.input };
        instance.evaluate(Routine::Pieces, input, proposed);
        let proposed = &proposed[if rule == Rule::Cross { 0 } else { sides.len() }..];
        let mut moved = false;
        for (side, &next) in sides.iter_mut().zip(proposed) {
            if *side != next && !(side.is_nan() && next.is_nan() || moved && rule == Rule::First) {
                (*side, moved) = (next, true);
            }
        }
        moved
    }

    fn set_sides(&mut self, pattern: usize) {
        let (base, mut place) = (2 + usize::from(self.traits().sticks), 1);
        for side in self.work.parts().1[1].iter_mut() {
            *side = R::constant([-1.0, 1.0, 2.0][pattern / place % base]);
            place = if place * base < MAX_PATTERNS { place * base } else { 1 };
        }
    }

    #[inline(always)]
    fn save_sides(&mut self) {
        let (_, [_, sides, saved, _]) = self.work.parts();
        saved.copy_from_slice(sides);
    }

    #[inline(always)]
    fn restore_sides(&mut self) {
        let (_, [_, sides, saved, _]) = self.work.parts();
        sides.copy_from_slice(saved);
    }
}
