//! A fixed step on a grid: the root of its equations that continues from a step of zero.
//!
//! A factorisation is costly, and a sparse one shows no pivots to compare. So the test for the true
//! root is that Newton's iteration contracts from the start of the step with one Jacobian, which
//! is kept from step to step while it does. Otherwise the root is followed from a short step.

use core::iter::repeat_n;
use std::boxed::Box;
use std::vec;
use std::vec::Vec;

use super::anderson::Anderson;
use super::collocation::Collocation;
use super::trapezoid::Trapezoid;
use super::{Discrete, GridSystem};
use crate::driver::ComparedStep;
use crate::error::Cause;
use crate::fault::Fault;
use crate::method::FixedStep;
use crate::model::{GridMethod, Input, Instance, Kernel, Part};
use crate::options::Stats;
use crate::scalar::{all_finite, max_norm};
use crate::storage::Heap;
use crate::system::{Problem, System, would_slide};

/// The time and the state at the start of a step, and the times between which it evaluates the model.
pub(super) type Start<'a> = (f64, &'a [f64], (f64, f64));

/// The equations of one step, in the changes of each unknown from the start to its knots.
pub(super) trait StepEquations<K: Kernel> {
    /// Starts a step. Returns the pole of the stability function, past which hλ has another root.
    fn begin(&mut self, system: &mut GridSystem<K>, start: Start<'_>) -> f64;

    /// The changes, unknown by unknown, the end of the step last.
    fn increments(&mut self) -> &mut [f64];

    /// Evaluates and factors the Jacobian at the present increments.
    fn linearize(&mut self, system: &mut GridSystem<K>, h: f64) -> Result<(), Cause>;

    /// One iteration with those factors.
    fn correct(&mut self, system: &mut GridSystem<K>, h: f64);

    /// The work done so far.
    fn stats(&self) -> Stats;
}

/// The error left by the iteration, relative to the size of each field: 450 roundings.
const TOLERANCE: f64 = 1e-13;
/// An iteration that stalls below √ε has met rounding noise, and one that stalls above has failed.
const NOISE: f64 = 1e-8;
/// The largest ratio of two corrections (Deuflhard, *Newton Methods for Nonlinear Problems*, 2.1).
const CONTRACTION: f64 = 0.5;
/// Factors are kept for the next step if they gained a digit in each iteration.
const MAX_ITERATIONS_FOR_REUSE: usize = 12;
/// Enough to reach the tolerance at the least rate that counts as progress.
const MAX_ITERATIONS: usize = 200;
/// An accelerated iteration has failed if nearly all its directions do not halve the correction.
const MAX_STAGNATION: usize = 16;
/// Clear of any pole, a field that moves by this fraction of its size stays nearly linear.
const NEAR: f64 = 0.1;
/// The least size of a field, as a fraction of the largest: for the error, and for the contraction,
/// which a field that only starts to move would upset.
const FLOORS: [f64; 2] = [1e-6, 1e-2];
/// A substep adds at most this fraction to the step, so that a linear path passes the test for jumps.
const GROWTH: f64 = 0.5;
/// At that growth, 90 cross the digits of a float. The rest are for the approach to a fold.
const MAX_SUBSTEPS: usize = 1000;
/// A fold is located to this fraction of the step so far, which is more than its error quotes.
const MIN_SUBSTEP: f64 = 1e-6;

/// Takes fixed steps on a grid.
pub struct Continuation<K: Kernel> {
    system: GridSystem<K>,
    equations: Box<dyn StepEquations<K>>,
    pole: f64,
    /// The step for which the factors are worth trying again.
    factored: Option<f64>,
    before: Vec<f64>,
    /// The size that each field counts as at least, for the rounding of its equation.
    least_sizes: Vec<f64>,
}

impl<K: Kernel> Continuation<K> {
    /// Steps by the model's method, whose tableau has `S` stages if it is Radau's.
    pub fn new<const S: usize>(discrete: Discrete<K>) -> Self {
        let mut system = GridSystem::implicit(discrete);
        let equations: Box<dyn StepEquations<K>> = match system.kernel().info().grid().method {
            GridMethod::Radau => Box::new(Collocation::<S>::new(system.unknowns())),
            _ => Box::new(Trapezoid::new(&mut system)),
        };
        let (before, least_sizes) = Default::default();
        Self { system, equations, pole: 0.0, factored: None, before, least_sizes }
    }

    /// The method that error control compares with Radau's, if the model names one.
    pub fn compared(discrete: &Discrete<K>) -> Option<Self> {
        discrete.instance.kernel.info().compared.then(|| Self::new::<3>(discrete.clone()))
    }

    /// For each field, the largest distance of the increments from `other`, and its own size.
    fn distances(&mut self, state: &[f64], other: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let mesh = self.system.discrete.mesh;
        let (increments, knots) = (&*self.equations.increments(), other.len() / state.len());
        let (mut distances, mut sizes) =
            (vec![0.0; mesh.fields + mesh.border], self.least_sizes.clone());
        let knots = increments.chunks_exact(knots).zip(other.chunks_exact(knots));
        for ((field, &start), (new, old)) in mesh.components().zip(state).zip(knots) {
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
        self.equations.correct(&mut self.system, h);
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
        for iteration in 0..MAX_ITERATIONS {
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
                let sizes = self.system.discrete.mesh.components().map(|own| sizes[own].max(floor));
                weights.extend(sizes.flat_map(|size| repeat_n(1.0 / size, knots)));
            }
            let increments = self.equations.increments();
            let changes = increments.iter().zip(&self.before).map(|(new, old)| new - old);
            let weighted = changes.zip(&weights).map(|(change, w)| change * w);
            let correction = weighted.collect();
            anderson.improve(increments, correction);
        }
        Err(Cause::Singular)
    }

    fn linearize(&mut self, state: &[f64], h: f64) -> Result<(), Cause> {
        self.equations.linearize(&mut self.system, h)?;
        let terms = self.system.jacobian.cancelling(state).into_iter();
        self.least_sizes = self.system.discrete.mesh.sizes(terms.map(|size| size * FLOORS[0]));
        Ok(())
    }

    /// The longest step that surely has no pole of the linearised equations within it.
    fn safe_step(&self, h: f64) -> f64 {
        let rates = self.system.jacobian.growth_rates(&self.system.discrete.mesh).into_iter();
        let rates =
            rates.filter(|rate| rate[1] != 0.0).map(|[rise, mass]| h.signum() * rise / mass);
        0.5 * self.pole / rates.fold(0.0, f64::max).abs()
    }

    fn solve(&mut self, state: &[f64], h: f64) -> Result<(), Cause> {
        let linear = self.system.discrete.instance.kernel.info().grid().linear;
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
        let (mut known, mut h) = (vec![0.0; self.equations.increments().len()], 0.0);
        let mut failure = Cause::Singular;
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
                let (moved, sizes) = self.distances(state, &known);
                let so_far = known.chunks_exact(known.len() / state.len()).map(max_norm);
                let so_far = self.system.discrete.mesh.sizes(so_far);
                let [moved, so_far] = [moved, so_far].map(|d| norm(&d, &sizes, FLOORS[1]));
                let is_clear = next.abs() <= self.safe_step(whole);
                let is_near = moved <= so_far || (is_clear && (h == 0.0 || moved <= NEAR));
                is_near.then_some(()).ok_or(Cause::Singular)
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

    fn check_result(&mut self, t: f64, state: &[f64], h: f64, next: &[f64]) -> Result<(), Fault> {
        let rates: Vec<f64> = next.iter().zip(state).map(|(new, old)| (new - old) / h).collect();
        let sizes = self.system.discrete.mesh.sizes(next.iter().copied());
        let noise: Vec<f64> =
            self.system.discrete.mesh.components().map(|own| sizes[own] * NOISE).collect();
        self.system.check_domain(Input { rates: &rates, tolerances: &noise, ..Input::at(t, next) })
    }
}

/// The largest of the distances relative to their sizes, none of which counts as below `floor`
/// times the largest.
fn norm(distances: &[f64], sizes: &[f64], floor: f64) -> f64 {
    let least = (floor * max_norm(sizes)).max(f64::MIN_POSITIVE);
    distances.iter().zip(sizes).map(|(d, size)| d / size.max(least)).fold(0.0, f64::max)
}

impl<K: Kernel> ComparedStep<f64> for Option<Continuation<K>> {
    fn step(&mut self, t: f64, y: &[f64], h: f64, next: &mut [f64]) -> Option<Result<(), Fault>> {
        self.as_mut().map(|method| method.step(t, y, h, next))
    }
}

impl<K: Kernel> FixedStep<f64> for Continuation<K> {
    type Kernel = K;
    type States = Heap;

    fn instance(&self) -> &Instance<K, f64> {
        &self.system.discrete.instance
    }

    fn step(&mut self, t: f64, state: &[f64], h: f64, next: &mut [f64]) -> Result<(), Fault> {
        next.copy_from_slice(state);
        if h == 0.0 {
            return Ok(());
        }
        let kernel = self.system.kernel();
        let info = kernel.info();
        // A switch on an end of the step belongs to the step beyond it.
        let rounding = 4.0 * f64::EPSILON * (t.abs() + h.abs());
        let inset = if !info.switches.is_empty() { rounding.min(h.abs() / 4.0) } else { 0.0 };
        let window = (t.min(t + h) + inset, t.max(t + h) - inset);
        self.pole = self.equations.begin(&mut self.system, (t, state, window));
        if let Err(cause) = self.solve(state, h) {
            let slides = info.has(Part::Surfaces) && would_slide(&mut self.system, t, state, h);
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
        self.system.make_consistent(t, y, rates)
    }

    fn observe(&mut self, t: f64, state: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        self.system.observe(t, state, false, out)
    }

    fn stats(&self) -> Stats {
        self.equations.stats()
    }
}
