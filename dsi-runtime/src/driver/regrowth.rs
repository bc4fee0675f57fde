//! Notices a state that sinks below its absolute tolerance and grows back from there.
//!
//! What is left of such a state is error, and growth multiplies it. A state that a source or a
//! larger state brings back is as accurate as any other.

use std::vec;
use std::vec::Vec;

use crate::method::StepState;
use crate::model::{Input, Kernel};
use crate::scalar::Float;
use crate::system::Problem;

/// A state has correct digits from this many absolute tolerances on.
pub(crate) const RESOLVED: f64 = 1e3;
/// One node in so many is looked at first, which finds a field that is large in one place.
const SPARSE_LOOK: usize = 61;
/// A state grows by itself if the others account for less than this share of its rate.
const DRIVEN: f64 = 0.01;
/// Up to this many states that have sunk may also feed each other's growth. The cost is cubic.
const MAX_COUPLED: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// It has had no digits since it started, or since an event set it.
    Small,
    Resolved,
    /// Since `time` it should have grown by the factor exp(`growth`).
    Sunk {
        time: f64,
        growth: f64,
    },
    /// It has grown back since it sank at this time.
    Regrown(f64),
}

/// The phase of each state, or on a grid of each field.
pub(super) struct Regrowth(Vec<Phase>);

impl Regrowth {
    pub fn new(states: usize) -> Self {
        Self(vec![Phase::Small; states])
    }

    /// Each state that has grown back, and when it had sunk.
    pub fn found(&self) -> impl Iterator<Item = (usize, f64)> {
        self.0.iter().enumerate().filter_map(|(i, phase)| match phase {
            Phase::Regrown(time) => Some((i, *time)),
            _ => None,
        })
    }

    /// Forgets the past of the states that have jumped from `before`.
    pub fn note_jump<R: Float>(&mut self, before: &[R], after: &[R]) {
        for ((phase, before), after) in self.0.iter_mut().zip(before).zip(after) {
            if before != after && !matches!(phase, Phase::Regrown(_)) {
                *phase = Phase::Small;
            }
        }
    }

    /// Follows a step of `h` that went from `origin` to the present state.
    pub fn note_step<R: Float, P: Problem<R>>(
        &mut self,
        problem: &mut P,
        state: &mut StepState<P::Storage, R>,
        (origin, h): (&[R], R),
    ) {
        let (count, unknowns) = (problem.kernel().info().states.len(), problem.states());
        let size = |y: &[R], field: usize| {
            let every = |nodes: usize| (field..unknowns).step_by(nodes * count);
            let order = every(SPARSE_LOOK).skip(1).chain(every(1));
            let mut scaled = order.map(|i| y[i].abs() / state.atol.as_ref()[i]);
            // How far a field is above that bound does not matter, so a large grid is seldom read.
            let larger = |most: f64, size: R| match most.max(size.to_f64()) {
                most if most > RESOLVED => Err(most),
                most => Ok(most),
            };
            scaled.try_fold(0.0, larger).unwrap_or_else(|most| most)
        };
        let (y, now) = (state.y.as_ref(), state.time(R::zero()));
        let has_sunk = |&f: &usize| matches!(self.0[f], Phase::Sunk { .. }) && size(y, f) > 0.0;
        let (sunk, mut joint) = (Vec::from_iter((0..count).filter(has_sunk)), None);
        if (2..=MAX_COUPLED).contains(&sunk.len()) {
            let scaled =
                coupling(problem, state.time(h.times(-0.5)), (y, state.atol.as_ref()), &sunk, h);
            joint = Some(spectral_abscissa(scaled, sunk.len()));
        } else if !sunk.is_empty() {
            let (rates, tolerances) = (state.slope.as_ref(), state.tolerances.as_ref());
            let middle =
                Input { rates, tolerances, ..Input::at(state.time(h.times(-0.5)), origin) };
            problem.growth_rates(middle, state.defect.as_mut());
        }
        for field in 0..count {
            let (before, after) = (size(origin, field), size(y, field));
            self.0[field] = match self.0[field] {
                Phase::Small | Phase::Resolved if before.max(after) > RESOLVED && after >= 1.0 => {
                    Phase::Resolved
                }
                Phase::Small if before <= RESOLVED => Phase::Small,
                Phase::Small | Phase::Resolved if after < 1.0 => {
                    Phase::Sunk { time: now.to_f64(), growth: after.max(f64::MIN_POSITIVE).ln() }
                }
                Phase::Sunk { time, .. } if after > RESOLVED => {
                    let small: Vec<bool> =
                        (0..count).map(|f| size(origin, f) <= RESOLVED).collect();
                    let regrown = grows_by_itself(problem, now, (origin, y), h, &small);
                    if regrown { Phase::Regrown(time) } else { Phase::Resolved }
                }
                // Large steps damp even a growing state, so it may never be seen to come back.
                Phase::Sunk { time, growth } if after > 0.0 => {
                    let gain = joint.unwrap_or((state.defect.as_ref()[field] * h).to_f64());
                    let growth = if gain.is_finite() { growth + gain } else { growth };
                    let is_lost = growth > 2.0 * RESOLVED.ln();
                    if is_lost { Phase::Regrown(time) } else { Phase::Sunk { time, growth } }
                }
                phase => phase,
            };
        }
    }
}

/// Whether the `small` fields would stay at rest if they were all zero.
fn grows_by_itself<R: Float, P: Problem<R>>(
    problem: &mut P,
    t: R,
    (origin, y): (&[R], &[R]),
    h: R,
    small: &[bool],
) -> bool {
    let states = problem.states();
    let is_small = |i: usize| i < states && small[i % small.len()];
    let without = |values: &[R]| -> Vec<R> {
        (0..y.len()).map(|i| if is_small(i) { R::zero() } else { values[i] }).collect()
    };
    let rates: Vec<R> = y.iter().zip(origin).map(|(&new, &old)| (new - old) / h).collect();
    let (slow, end) = (without(&rates), without(y));
    let [earlier, driven, own] =
        [(&without(origin), &slow), (&end, &slow), (&end, &rates)].map(|(y, rates)| {
            let mut residuals = vec![R::zero(); y.len()];
            problem.residual(t, y, rates, &mut residuals);
            residuals
        });
    let largest = |of: &dyn Fn(usize) -> R, field: usize| {
        (field..states).step_by(small.len()).fold(R::zero(), |most, i| most.max(of(i).abs()))
    };
    let mut moves = false;
    let undriven = (0..small.len()).filter(|&field| small[field]).all(|field| {
        let change = largest(&|i| own[i] - driven[i], field);
        moves |= change > R::zero();
        largest(&|i| driven[i].abs() + earlier[i].abs(), field) <= change.times(DRIVEN)
    });
    undriven && moves
}

/// h·∂y′/∂y among some fields, by differences, row by row. A row without a rate is zero.
fn coupling<R: Float, P: Problem<R>>(
    problem: &mut P,
    t: R,
    (y, atol): (&[R], &[R]),
    fields: &[usize],
    h: R,
) -> Vec<f64> {
    let (count, states, zeros) =
        (problem.kernel().info().states.len(), problem.states(), vec![R::zero(); y.len()]);
    let step = fields.iter().map(|&field| atol[field]).fold(R::zero(), R::max);
    let mut sums = |moved: &[usize], by_rate: bool| {
        let mut arguments = [y.to_vec(), zeros.clone()];
        for i in moved.iter().flat_map(|&field| (field..states).step_by(count)) {
            let value = &mut arguments[usize::from(by_rate)][i];
            *value = *value + if by_rate { step / h } else { step };
        }
        let mut residuals = zeros.clone();
        problem.residual(t, &arguments[0], &arguments[1], &mut residuals);
        let sum =
            |&field: &usize| (field..states).step_by(count).map(|i| residuals[i].to_f64()).sum();
        Vec::<f64>::from_iter(fields.iter().map(sum))
    };
    let (base, masses) = (sums(&[], false), sums(fields, true));
    let columns = Vec::from_iter(fields.iter().map(|&field| sums(&[field], false)));
    let entry = |k: usize| {
        let (row, column) = (k / fields.len(), k % fields.len());
        Some((base[row] - columns[column][row]) / (masses[row] - base[row]))
            .filter(|e| e.is_finite())
    };
    (0..fields.len().pow(2)).map(|k| entry(k).unwrap_or(0.0)).collect()
}

/// The largest real part of an eigenvalue, as the rate at which ‖exp(sA)‖ grows for large s.
fn spectral_abscissa(matrix: Vec<f64>, n: usize) -> f64 {
    /// exp(sA) starts from its series at ‖sA‖ ≤ this, and s is doubled so many times.
    const START: f64 = 1e-3;
    const DOUBLINGS: i32 = 44;
    let product = |a: &[f64], b: &[f64]| -> Vec<f64> {
        (0..n * n).map(|k| (0..n).map(|j| a[k - k % n + j] * b[j * n + k % n]).sum()).collect()
    };
    let s = START / (n as f64 * crate::scalar::max_norm(&matrix));
    let mut power = vec![0.0; n * n];
    for order in (1..=5).rev() {
        power = product(&matrix, &power)
            .into_iter()
            .map(|entry| entry * s / f64::from(order))
            .collect();
        (0..n).for_each(|i| power[i * n + i] += 1.0);
    }
    let mut rate = 0.0;
    for doubling in 1..=DOUBLINGS {
        power = product(&power, &power);
        let norm = crate::scalar::max_norm(&power);
        power.iter_mut().for_each(|entry| *entry /= norm);
        rate += norm.ln() / (s * 2f64.powi(doubling));
    }
    rate
}
