//! The search from one start, and whether to trust its end.

use super::descent::{Descent, Point, Problem, Unknown};
use super::objective::{Objective, solvable};
use super::statistics::Statistics;
use crate::error::{Error, ErrorKind};
use crate::request::sensitivity::scale;

/// The share by which a start is moved off a point where two switches coincide.
const NUDGE: f64 = 1e-5;
/// The share by which it is moved off a saddle, such as that of two equal rates.
const PERTURBATION: f64 = 0.3;
/// Searches whose sums agree to this share have found the same minimum.
pub(super) const SAME_MINIMUM: f64 = 1e-6;
/// An estimate within this factor of its guess shows that the guess was good.
const NEAR: f64 = 10.0;

/// The values moved by about a `share` of their sizes, each by another, within their bounds.
fn moved(values: &[f64], unknowns: &[Unknown], share: f64) -> Vec<f64> {
    let each = values.iter().zip(unknowns).zip(1..).map(|((&value, unknown), k)| {
        // Multiples of the golden ratio have no two fractions alike.
        let change = share * scale(value) * (f64::from(k) * 0.618_033_988_75).fract();
        let change = if value + change > unknown.high { -change } else { change };
        (value + change).clamp(unknown.low, unknown.high)
    });
    each.collect()
}

/// The point at a start, or else just beside it: round guesses put switches on each other.
fn begin(objective: &dyn Problem, start: &[f64], steps: Option<u64>) -> Result<Point, Error> {
    objective.evaluate(start.to_vec(), steps).or_else(|error| match error.kind() {
        ErrorKind::Solver => {
            let beside = objective.evaluate(moved(start, objective.unknowns(), NUDGE), steps);
            beside.map_err(|own| if own.kind() == ErrorKind::Interrupted { own } else { error })
        }
        _ => Err(error),
    })
}

/// Descends from a start, in `logarithms` or in plain values.
pub(super) fn descend(
    objective: &Objective,
    start: &[f64],
    logarithms: bool,
    steps: Option<u64>,
) -> Result<Descent, Error> {
    let mut descent = Descent::new(begin(objective, start, steps)?);
    descent.descend(objective, logarithms).map(|()| descent)
}

/// Descends in logarithms. That takes most of the trials and needs few digits, so it has a coarse
/// tolerance where the model allows.
pub(super) fn approach(
    objective: &Objective,
    start: &[f64],
    steps: Option<u64>,
) -> Result<Descent, Error> {
    let coarse = solvable(descend(&objective.coarse(), start, true, steps))?;
    coarse.map_or_else(|| descend(objective, start, true, steps), Ok)
}

/// Goes on in plain values, at the full tolerance. Where that ends with unknowns that the data cannot
/// tell apart, it may be a saddle, so it tries once more from nearby.
pub(super) fn finish(objective: &Objective, rough: Descent) -> Result<Descent, Error> {
    let polish = |mut end: Descent| {
        end.point = begin(objective, &end.point.values, Some(end.point.steps))?;
        end.descend(objective, false).map(|()| end)
    };
    let (first, unknowns) = (polish(rough)?, objective.unknowns());
    let groups = Statistics::new(&first.point, unknowns, objective.rtol()).groups;
    if groups.is_empty() || first.iterations >= objective.max_iterations() {
        return Ok(first);
    }
    let (start, steps) = (moved(&first.point.values, unknowns, PERTURBATION), first.point.steps);
    let second = solvable(approach(objective, &start, Some(steps)).and_then(polish))?;
    Ok(second.filter(|second| is_lower(&second.point, &first.point)).unwrap_or(first))
}

pub(super) fn is_lower(new: &Point, old: &Point) -> bool {
    new.cost() < old.cost() * (1.0 - SAME_MINIMUM) - old.cost_noise().max(new.cost_noise())
}

pub(super) fn is_near(value: f64, unknown: &Unknown) -> bool {
    (1.0 / NEAR..=NEAR).contains(&(value / unknown.guess))
}

/// Whether the model explains less than half of the variance of the data.
pub(super) fn is_poor(objective: &Objective, point: &Point) -> bool {
    point.cost() > 0.5 * objective.variation() + point.cost_noise()
}

/// Whether a search may have ended on a plateau or in a poor minimum.
pub(super) fn is_suspect(objective: &Objective, point: &Point) -> bool {
    let (unknowns, values) = (objective.unknowns(), &point.values);
    let statistics = Statistics::new(point, unknowns, objective.rtol());
    let has_drifted = |&k: &usize| unknowns[k].guess != 0.0 && !is_near(values[k], &unknowns[k]);
    let is_exact = point.cost().sqrt() <= point.noise;
    let is_vague = !statistics.groups.is_empty() || statistics.lost(values).iter().any(has_drifted);
    !is_exact && (!statistics.converged || is_vague || is_poor(objective, point))
}
