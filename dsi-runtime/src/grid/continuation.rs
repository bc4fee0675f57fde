//! A fixed step on a grid: the root of its equations that continues from a step of zero.
//!
//! A factorisation is costly, and a sparse one shows no pivots to compare. So the test for the true
//! root is that Newton's iteration contracts from the start of the step with one Jacobian, which
//! is kept from step to step while it does. Otherwise the root is followed from a short step.

use core::iter::repeat_n;
use std::vec;
use std::vec::Vec;

use super::anderson::Anderson;
use super::system::GridSystem;
use crate::error::Cause;
use crate::fault::Fault;
use crate::method::FixedStep;
use crate::model::{Input, Instance, Kernel, Part};
use crate::options::Stats;
use crate::scalar::{all_finite, max_norm};
use crate::storage::Heap;
use crate::system::{Problem, System, would_slide};

/// The equations of one step, in the changes of each unknown from the start to its knots.
pub(super) trait StepEquations {
    /// The model.
    type Kernel: Kernel;

    /// The model on its mesh.
    fn system(&self) -> &GridSystem<Self::Kernel>;

    /// The same, to work with.
    fn system_mut(&mut self) -> &mut GridSystem<Self::Kernel>;

    /// The pole of the stability function: past hλ = this, Newton may converge to another root.
    fn pole(&self) -> f64;

    /// Sets the start of the step, and the times between which the model is evaluated.
    fn begin(&mut self, t: f64, state: &[f64], window: (f64, f64));

    /// The changes, unknown by unknown, the end of the step last.
    fn increments(&mut self) -> &mut [f64];

    /// Evaluates and factors the Jacobian at the present increments.
    fn linearize(&mut self, h: f64) -> Result<(), Cause>;

    /// One iteration with those factors.
    fn correct(&mut self, h: f64);

    /// The work done so far.
    fn stats(&self) -> Stats;
}

/// The error left by the iteration, relative to the size of each field.
const TOLERANCE: f64 = 1e-13;
/// An iteration that stalls below this has met rounding noise, and one that stalls above has failed.
const NOISE: f64 = 1e-8;
/// Each correction must be at most this fraction of the one before.
const CONTRACTION: f64 = 0.5;
/// Factors are kept for the next step if they took no more iterations than this.
const MAX_ITERATIONS_FOR_REUSE: usize = 12;
const MAX_ITERATIONS: usize = 60;
const MAX_ANDERSON_ITERATIONS: usize = 200;
/// An accelerated iteration has failed if this many corrections bring no progress.
const MAX_STAGNATION: usize = 16;
/// Clear of any pole, a substep may move a field by this fraction of its size in any case.
const NEAR: f64 = 0.1;
/// The least size of a field, as a fraction of the largest: for the error, and for the contraction,
/// which a field that only starts to move would upset.
const FLOORS: [f64; 2] = [1e-6, 1e-2];
/// Each substep of a step adds at most this fraction to it.
const GROWTH: f64 = 0.5;
const MAX_SUBSTEPS: usize = 1000;
/// The branch has ended when a substep this small, as a fraction of the step so far, fails.
const MIN_SUBSTEP: f64 = 1e-6;

/// Takes fixed steps by the equations `I`.
pub(super) struct Continuation<I> {
    equations: I,
    /// The step for which the factors are worth trying again.
    factored: Option<f64>,
    before: Vec<f64>,
    /// The size that each field counts as at least, for the rounding of its equation.
    least_sizes: Vec<f64>,
}

impl<I: StepEquations> Continuation<I> {
    pub fn new(equations: I) -> Self {
        Self { equations, factored: None, before: Vec::new(), least_sizes: Vec::new() }
    }

    /// For each field, the largest distance of the increments from `other`, and its own size.
    fn distances(&mut self, state: &[f64], other: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let fields = self.equations.system().discrete.mesh.fields;
        let (increments, knots) = (&*self.equations.increments(), other.len() / state.len());
        let (mut distances, mut sizes) = (vec![0.0; fields], self.least_sizes.clone());
        let knots = increments.chunks_exact(knots).zip(other.chunks_exact(knots));
        for ((field, &start), (new, old)) in (0..fields).cycle().zip(state).zip(knots) {
            for (new, old) in new.iter().zip(old) {
                distances[field] = (new - old).abs().max(distances[field]);
                sizes[field] = start.abs().max((start + new).abs()).max(sizes[field]);
            }
        }
        (distances, sizes)
    }

    /// One iteration from the increments, which are left in `before`. Returns their distances.
    fn correct(&mut self, state: &[f64], h: f64) -> Result<(Vec<f64>, Vec<f64>), Cause> {
        let mut before = core::mem::take(&mut self.before);
        before.clear();
        before.extend_from_slice(self.equations.increments());
        self.equations.correct(h);
        let distances = self.distances(state, &before);
        self.before = before;
        if all_finite(self.equations.increments()) { Ok(distances) } else { Err(Cause::NotFinite) }
    }

    /// Iterates with the present factors while that contracts, and returns how often.
    fn iterate(&mut self, state: &[f64], h: f64) -> Result<usize, Cause> {
        let mut last: Option<Vec<f64>> = None;
        for iteration in 1..=MAX_ITERATIONS {
            let (change, sizes) = self.correct(state, h)?;
            let [fine, coarse] = FLOORS.map(|floor| norm(&change, &sizes, floor));
            let [last_fine, last_coarse] = FLOORS
                .map(|floor| last.as_ref().map_or(f64::INFINITY, |last| norm(last, &sizes, floor)));
            let rate = if last.is_some() { fine / last_fine } else { 1.0 };
            // The first two corrections can understate the rate of those that follow.
            let left = fine * if iteration > 2 { rate.min(1.0) } else { 1.0 };
            if left <= TOLERANCE || (fine <= NOISE && last.is_some() && rate > CONTRACTION) {
                return Ok(iteration);
            } else if fine > NOISE && coarse > CONTRACTION * last_coarse {
                break;
            }
            last = Some(change);
        }
        Err(Cause::Singular)
    }

    /// Iterates with acceleration, from increments that are near the root.
    fn accelerate(&mut self, state: &[f64], h: f64) -> Result<(), Cause> {
        let (mut anderson, mut weights) = (Anderson::default(), Vec::new());
        let (mut least, mut idle) = (f64::INFINITY, 0);
        for iteration in 0..MAX_ANDERSON_ITERATIONS {
            let (change, sizes) = match self.correct(state, h) {
                // An overflow far from the start is divergence, not a fault of the model.
                Err(_) if iteration > 0 => break,
                outcome => outcome?,
            };
            let fine = norm(&change, &sizes, FLOORS[0]);
            (least, idle) = if fine < CONTRACTION * least { (fine, 0) } else { (least, idle + 1) };
            if fine <= TOLERANCE || (fine <= NOISE && idle >= MAX_STAGNATION / 4) {
                return Ok(());
            } else if idle >= MAX_STAGNATION {
                break;
            }
            if weights.is_empty() {
                let (floor, knots) =
                    (FLOORS[1] * max_norm(&sizes), self.before.len() / state.len());
                weights
                    .extend(sizes.iter().flat_map(|size| repeat_n(1.0 / size.max(floor), knots)));
            }
            let increments = self.equations.increments();
            let changes = increments.iter().zip(&self.before).map(|(new, old)| new - old);
            let weighted = changes.zip(weights.iter().cycle()).map(|(change, w)| change * w);
            let correction = weighted.collect();
            anderson.improve(increments, correction);
        }
        Err(Cause::Singular)
    }

    fn linearize(&mut self, state: &[f64], h: f64) -> Result<(), Cause> {
        self.equations.linearize(h)?;
        let system = self.equations.system();
        self.least_sizes = system.discrete.mesh.sizes(&system.jacobian.cancelling(state));
        self.least_sizes.iter_mut().for_each(|size| *size *= FLOORS[0]);
        Ok(())
    }

    /// The longest step that surely has no pole of the linearised equations within it.
    fn safe_step(&self, h: f64) -> f64 {
        let system = self.equations.system();
        0.5 * self.equations.pole() / system.jacobian.growth(&system.discrete.mesh, h)
    }

    fn solve(&mut self, state: &[f64], h: f64) -> Result<(), Cause> {
        let linear = self.equations.system().discrete.instance.kernel.info().grid().linear;
        let kept = self.factored.take() == Some(h);
        let mut outcome = Err(Cause::Singular);
        for fresh in [false, true].into_iter().filter(|&fresh| fresh || kept) {
            self.equations.increments().fill(0.0);
            let ready = if fresh { self.linearize(state, h) } else { Ok(()) };
            outcome = ready.and_then(|()| self.iterate(state, h));
            if let Ok(iterations) = outcome
                && (linear || h.abs() <= self.safe_step(h))
            {
                self.factored = (iterations <= MAX_ITERATIONS_FOR_REUSE).then_some(h);
                return Ok(());
            }
        }
        match outcome {
            Err(cause @ (Cause::InvalidInput { .. } | Cause::OutOfMemory)) => Err(cause),
            Err(cause) if linear => Err(cause),
            _ => self.continue_root(state, h),
        }
    }

    /// Follows the root from a short step to `whole`. No substep may move it by more than it has
    /// moved so far, as a jump across a pole would.
    #[cold]
    fn continue_root(&mut self, state: &[f64], whole: f64) -> Result<(), Cause> {
        let rest = vec![0.0; self.equations.increments().len()];
        let (mut known, mut h, mut failure) = (rest.clone(), 0.0, Cause::Singular);
        let mut substep = (whole.abs() / 2.0).min(self.safe_step(whole)).copysign(whole);
        for _ in 0..MAX_SUBSTEPS {
            let next = if substep.abs() < (whole - h).abs() { h + substep } else { whole };
            self.equations.increments().copy_from_slice(&known);
            let outcome = self.linearize(state, next).and_then(|()| {
                if h == 0.0 {
                    self.iterate(state, next)?;
                } else {
                    self.accelerate(state, next)?;
                }
                let ((moved, sizes), so_far) = (self.distances(state, &known), self.reach(&known));
                let [moved, so_far] = [moved, so_far].map(|d| norm(&d, &sizes, FLOORS[1]));
                let is_clear = next.abs() <= self.safe_step(whole);
                if moved <= so_far || (is_clear && (h == 0.0 || moved <= NEAR)) {
                    Ok(())
                } else {
                    Err(Cause::Singular)
                }
            });
            match outcome {
                Ok(()) if next == whole => return Ok(()),
                Ok(()) => {
                    known.copy_from_slice(self.equations.increments());
                    let most = GROWTH * next.abs();
                    (h, substep) = (next, (2.0 * (next - h).abs()).min(most).copysign(whole));
                }
                Err(Cause::OutOfMemory) => return outcome,
                Err(cause) => (failure, substep) = (cause, (next - h) / 4.0),
            }
            if substep.abs() < (MIN_SUBSTEP * h.abs()).max(f64::EPSILON * whole.abs()) {
                break;
            }
        }
        Err(if h == 0.0 || failure == Cause::NotFinite {
            failure
        } else {
            Cause::NoRoot { reach: h }
        })
    }

    /// The largest of the `increments` of each field.
    fn reach(&self, increments: &[f64]) -> Vec<f64> {
        let mesh = &self.equations.system().discrete.mesh;
        let by_unknown = increments.chunks_exact(increments.len() / mesh.unknowns()).map(max_norm);
        mesh.sizes(&by_unknown.collect::<Vec<_>>())
    }

    fn check_result(&mut self, t: f64, state: &[f64], h: f64, next: &[f64]) -> Result<(), Fault> {
        let system = self.equations.system_mut();
        let rates: Vec<f64> = next.iter().zip(state).map(|(new, old)| (new - old) / h).collect();
        let sizes = system.discrete.mesh.sizes(next);
        let noise: Vec<f64> = sizes.iter().cycle().take(next.len()).map(|s| s * NOISE).collect();
        system.check_domain(Input { rates: &rates, tolerances: &noise, ..Input::at(t, next) })
    }
}

/// The largest of the distances relative to their sizes, none of which counts as below `floor`
/// times the largest.
fn norm(distances: &[f64], sizes: &[f64], floor: f64) -> f64 {
    let least = (floor * max_norm(sizes)).max(f64::MIN_POSITIVE);
    distances.iter().zip(sizes).map(|(d, size)| d / size.max(least)).fold(0.0, f64::max)
}

impl<I: StepEquations> FixedStep<f64> for Continuation<I> {
    type Kernel = I::Kernel;
    type States = Heap;

    fn instance(&self) -> &Instance<I::Kernel, f64> {
        &self.equations.system().discrete.instance
    }

    fn step(&mut self, t: f64, state: &[f64], h: f64, next: &mut [f64]) -> Result<(), Fault> {
        next.copy_from_slice(state);
        if h == 0.0 {
            return Ok(());
        }
        let kernel = self.equations.system().kernel();
        let info = kernel.info();
        // A switch on an end of the step belongs to the step beyond it.
        let rounding = 4.0 * f64::EPSILON * (t.abs() + h.abs());
        let inset = if !info.switches.is_empty() { rounding.min(h.abs() / 4.0) } else { 0.0 };
        self.equations.begin(t, state, (t.min(t + h) + inset, t.max(t + h) - inset));
        if let Err(cause) = self.solve(state, h) {
            let system = self.equations.system_mut();
            let slides = info.has(Part::Surfaces) && would_slide(system, t, state, h);
            return Err(if slides { Fault::from(cause).sliding() } else { cause.into() });
        }
        let increments = self.equations.increments();
        let knots = increments.len() / state.len();
        next.iter_mut().zip(increments.chunks_exact(knots)).for_each(|(y, d)| *y += d[knots - 1]);
        if !all_finite(next) {
            return Err(Cause::NotFinite.into());
        }
        if info.domain_conditions.is_empty() {
            Ok(())
        } else {
            self.check_result(t + h, state, h, next)
        }
    }

    fn make_consistent(&mut self, t: f64, y: &mut [f64], rates: &mut [f64]) -> Result<(), Fault> {
        self.factored = None;
        self.equations.system_mut().make_consistent(t, y, rates)
    }

    fn observe(&mut self, t: f64, state: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        self.equations.system_mut().observe(t, state, false, out)
    }

    fn stats(&self) -> Stats {
        self.equations.stats()
    }
}
