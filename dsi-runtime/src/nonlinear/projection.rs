//! Projection onto the invariants: the constraints that index reduction took out of the residuals.
//!
//! The reduced residuals keep them only up to the error of each step, which would add up to a drift
//! (Hairer and Wanner, VII.2).

use super::start::{make_consistent, padded};
use crate::error::Cause;
use crate::fault::{Fault, Label};
use crate::linear::Pivoted;
use crate::model::{Input, Instance, Invariants, Kernel, Routine};
use crate::scalar::Float;
use crate::storage::{Buffer, Storage};

/// A start or a jump that misses an invariant by less than this part of its scale is corrected.
/// Values typed with four digits pass.
const LARGEST_MISS: f64 = 1e-3;
/// A miss of this many roundings passes whatever its scale, as that of sin(π) = 0 must.
const ROUNDINGS: f64 = 1e3;
/// States move in proportion to their size. One near zero counts as this part of the size at which
/// it would matter as much as the others. The normal equations square it, and must stay regular in `f32`.
const LEAST_WEIGHT: f64 = 1e-3;
/// The miss of a step, as a part of the states: the default tolerance.
const USUAL_MISS: f64 = 1e-6;
/// The iteration converges quadratically, so from a miss of 0.1 it needs five.
const MAX_ITERATIONS: usize = 10;

/// Runs [`Routine::Invariants`] or [`Routine::InvariantScales`].
fn run<K: Kernel, R: Float>(
    instance: &mut Instance<K, R>,
    routine: Routine,
    (t, y): (R, &[R]),
) -> Buffer<K::Square, R> {
    let Invariants { all, entries, .. } = &instance.kernel.info().lumped().invariants;
    // There are fewer invariants than states, so a square matrix has room for either.
    let mut out = K::Square::filled(all.len() + entries.len().max(all.len()), R::zero());
    instance.evaluate(routine, Input::at(t, y), out.as_mut());
    // A bound is infinite where a root is taken of 0.
    let bounds = out.as_mut().iter_mut().filter(|_| routine == Routine::InvariantScales);
    bounds.filter(|size| !size.finite()).for_each(|size| *size = R::zero());
    out
}

/// The largest of the states that the invariants hold.
fn largest<R: Float>(invariants: &Invariants, y: &[R]) -> R {
    invariants.entries.iter().fold(R::zero(), |most, &(_, j)| most.max(y[j as usize].abs()))
}

fn blame(invariants: &Invariants, index: usize) -> Fault {
    let row = invariants.all[index].residual;
    Fault::about(Label::Residual(row), Cause::Inconsistent { residual: "" })
}

/// Like [`make_consistent`], and moves a state that is near the invariants onto them. It may have
/// been off them by `drift` before it jumped. For `earlier`, see [`project`].
#[inline(always)]
pub fn restore<K: Kernel, R: Float>(
    instance: &mut Instance<K, R>,
    t: R,
    (state, rates): (&mut [R], &mut [R]),
    (drift, earlier): (R, &[R]),
) -> Result<(), Fault> {
    // An invariant may hold algebraic states, whose start values are only guesses.
    let guessed = make_consistent(instance, t, state, rates);
    if !instance.kernel.info().has_invariants() {
        return guessed;
    }
    check(instance, t, padded(instance, state).as_ref(), drift)?;
    project(instance, t, state, earlier)?;
    make_consistent(instance, t, state, rates)
}

/// How far `state` may be from the invariants where a step from `origin` ends in a jump: by the
/// error of a point within that step, and by that of the jump's place.
pub fn drift<K: Kernel, R: Float>(
    instance: &mut Instance<K, R>,
    t: R,
    origin: &[R],
    state: &[R],
) -> R {
    let (kernel, mut moved) = (instance.kernel, padded(instance, state));
    if project(instance, t, moved.as_mut(), origin).is_err() {
        return R::zero();
    }
    let held = kernel.info().lumped().invariants.entries.iter().map(|entry| entry.1 as usize);
    held.fold(R::zero(), |most, j| {
        let misplaced = (state[j] - origin[j]).abs() * R::constant(R::EPSILON).sqrt();
        most.max((moved.as_ref()[j] - state[j]).abs() + misplaced)
    })
}

/// Fails unless the unknowns `y` are near enough to every invariant to be projected onto it.
fn check<K: Kernel, R: Float>(
    instance: &mut Instance<K, R>,
    t: R,
    y: &[R],
    drift: R,
) -> Result<(), Fault> {
    let kernel = instance.kernel;
    let invariants = &kernel.info().lumped().invariants;
    let (m, mut linear) = (invariants.all.len(), run(instance, Routine::Invariants, (t, y)));
    let (g, slopes) = linear.as_mut().split_at(m);
    let mut sizes = run(instance, Routine::InvariantScales, (t, y));
    let (allowed, rounding) = sizes.as_mut().split_at_mut(m);
    let noise = |size: R| size.times(ROUNDINGS * R::EPSILON);
    (0..m).for_each(|i| allowed[i] = allowed[i].times(LARGEST_MISS) + noise(rounding[i]));
    let blur = noise(largest(invariants, y).max(R::constant(R::TINY).sqrt())) + drift + drift;
    for (&(i, _), slope) in invariants.entries.iter().zip(slopes) {
        allowed[i as usize] = allowed[i as usize] + slope.abs() * blur;
    }
    let missed =
        (0..m).filter(|&i| !(g[i].abs() <= allowed[i])).min_by_key(|&i| invariants.all[i].order);
    missed.map_or(Ok(()), |i| Err(blame(invariants, i).missed(invariants.all[i].order)))
}

/// Moves `state` onto the invariants by the Gauss-Newton method. `earlier` may have sizes that the
/// states have had, which tell their units where they pass through zero.
pub fn project<K: Kernel, R: Float>(
    instance: &mut Instance<K, R>,
    t: R,
    state: &mut [R],
    earlier: &[R],
) -> Result<(), Fault> {
    let (kernel, mut y) = (instance.kernel, padded(instance, state));
    let (y, invariants) = (y.as_mut(), &kernel.info().lumped().invariants);
    let (m, mut sizes, mut suspect) =
        (invariants.all.len(), run(instance, Routine::InvariantScales, (t, y)), 0);
    let rounding = &sizes.as_mut()[m..];
    for _ in 0..MAX_ITERATIONS {
        let mut linear = run(instance, Routine::Invariants, (t, y));
        let (g, slopes) = linear.as_mut().split_at_mut(m);
        // What rounding explains is left alone, so that a zero stays a zero.
        let is_met = |i: usize| g[i].abs() <= rounding[i].times(2.0 * R::EPSILON);
        let Some(missed) = (0..m).find(|&i| !is_met(i)) else { return Ok(()) };
        suspect = missed;
        let weights = weigh(instance, [y, earlier], (g, slopes));
        let weights = weights.as_ref();
        let Some(converged) = correct(instance, (weights, slopes), g, state) else { break };
        y[..state.len()].copy_from_slice(state);
        if converged {
            return Ok(());
        }
    }
    Err(blame(invariants, suspect))
}

/// Corrects a change of the unknowns `y` as [`project`] would, given how it changes the invariants.
#[cfg(feature = "std")]
pub(crate) fn project_tangent<K: Kernel, R: Float>(
    instance: &mut Instance<K, R>,
    (t, y): (R, &[R]),
    misses: &mut [R],
    change: &mut [R],
) {
    let mut linear = run(instance, Routine::Invariants, (t, y));
    let (g, slopes) = linear.as_mut().split_at_mut(misses.len());
    // These misses are not in the units of the states, and say nothing of their sizes.
    g.fill(R::constant(f64::INFINITY));
    let weights = weigh(instance, [y, &[]], (g, slopes));
    if correct(instance, (weights.as_ref(), slopes), misses, change).is_none() {
        change.fill(R::constant(f64::NAN));
    }
}

/// The size of each unknown, in its own units.
fn weigh<K: Kernel, R: Float>(
    instance: &Instance<K, R>,
    [y, earlier]: [&[R]; 2],
    (g, slopes): (&[R], &[R]),
) -> Buffer<K::Unknowns, R> {
    let invariants = &instance.kernel.info().lumped().invariants;
    let (mut sizes, mut terms) = (padded(instance, earlier), instance.per_unknown(R::zero()));
    let terms = terms.as_mut();
    sizes.as_mut().iter_mut().zip(y).for_each(|(size, y)| *size = size.abs().max(y.abs()));
    // The state that is to mend a miss counts as far larger than that, even if it is still zero. Else
    // a position would have to mend the miss of velocities that are all near zero.
    (0..g.len()).for_each(|i| terms[i] = g[i].abs().times(1.0 / (USUAL_MISS * LEAST_WEIGHT)));
    for (&(i, j), &slope) in invariants.entries.iter().zip(slopes) {
        terms[i as usize] = terms[i as usize] + slope.abs() * sizes.as_ref()[j as usize];
    }
    // Where its slopes vanish too, only the other states tell what is large for a state.
    let most = Some(largest(invariants, sizes.as_ref())).filter(|most| *most > R::zero());
    for (j, column) in columns(invariants, slopes) {
        let reaches = column.map(|(i, slope)| terms[i] / slope.abs()).filter(|r| *r > R::zero());
        let reach = reaches.fold(most.unwrap_or(R::one()), R::min);
        sizes.as_mut()[j] = sizes.as_ref()[j] + reach.times(LEAST_WEIGHT);
    }
    sizes
}

/// Subtracts W²Gᵀ(G W²Gᵀ)⁻¹g from `target`, with the `weights` W. None if G is singular, and true if
/// what is left, which is of the order of the square, is rounding.
fn correct<K: Kernel, R: Float>(
    instance: &Instance<K, R>,
    (weights, slopes): (&[R], &[R]),
    g: &mut [R],
    target: &mut [R],
) -> Option<bool> {
    let (invariants, mut norms) =
        (&instance.kernel.info().lumped().invariants, instance.per_unknown(R::zero()));
    // Each row of G W is brought to size 1, so that its square stays within the range of the float.
    for (&(i, j), &slope) in invariants.entries.iter().zip(slopes) {
        norms.as_mut()[i as usize] =
            norms.as_ref()[i as usize] + (slope * weights[j as usize]).abs();
    }
    let norms = norms.as_ref();
    let scaled = columns(invariants, slopes)
        .map(|(j, column)| (j, column.map(move |(i, slope)| (i, slope * weights[j] / norms[i]))));
    let products = scaled.clone().flat_map(|(_, column)| {
        column
            .clone()
            .flat_map(move |(a, left)| column.clone().map(move |(b, right)| (a, b, left * right)))
    });
    let (mut factors, mut converged) = (Pivoted::<K, R>::new(g.len()), true);
    factors.factor(products).then_some(())?;
    g.iter_mut().zip(norms).for_each(|(miss, &norm)| *miss = *miss / norm);
    factors.solve(g);
    for (j, column) in scaled {
        let share = column.fold(R::zero(), |sum, (i, slope)| sum + slope * g[i]);
        converged &= share.abs() <= R::constant(R::EPSILON).sqrt();
        target[j] = target[j] - share * weights[j];
    }
    Some(converged)
}

/// Each state that G has entries for, with those entries by row.
fn columns<'a, R: Float>(
    invariants: &'a Invariants,
    slopes: &'a [R],
) -> impl Iterator<Item = (usize, impl Iterator<Item = (usize, R)> + Clone)> + Clone {
    let entries = &invariants.entries[..];
    let starts = (0..entries.len()).filter(move |&k| k == 0 || entries[k].1 != entries[k - 1].1);
    starts.map(move |k| {
        let column = entries[k..].iter().take_while(move |entry| entry.1 == entries[k].1);
        (
            entries[k].1 as usize,
            column.map(|entry| entry.0 as usize).zip(slopes[k..].iter().copied()),
        )
    })
}
