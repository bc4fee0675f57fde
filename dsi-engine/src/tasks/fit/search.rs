//! The searches of a fit, from the guesses and from random starts, and the choice of the best.

use dsi_runtime::ensemble::map_on_threads;

use super::accuracy::deepen;
use super::descent::{Descent, Point, Problem, Unknown};
use super::objective::Setup;
use super::statistics::Statistics;
use crate::error::{Error, ErrorKind};
use crate::request::sensitivity::scale;

/// Without bounds, a random start lies within this factor of the guess.
const SPREAD: f64 = 100.0;
/// Between 0 and a bound, half of the starts are spread over this many powers of ten below it.
const DECADES: f64 = 6.0;
/// The share by which a start is moved off a point where two switches coincide.
const NUDGE: f64 = 1e-5;
/// The share by which it is moved off a saddle, such as that of two equal rates.
const PERTURBATION: f64 = 0.3;
/// How many powers of ten, each way, the edge of a plateau is looked for.
const PLATEAU_DECADES: i32 = 12;
/// Searches whose sums agree to this share have found the same minimum.
const SAME_MINIMUM: f64 = 1e-6;

/// Returns the best search, and how many starts led to its sum.
pub(super) fn minimize(
    setup: &mut Setup,
    count: usize,
    seed: u64,
) -> Result<(Descent, usize), Error> {
    let guesses = Vec::from_iter(setup.unknowns.iter().map(|unknown| unknown.guess));
    let mut first = begin(&setup.objective()?, &guesses, None);
    // Tighter tolerances would lift a limit on the steps, which may be what has failed.
    let may_deepen = setup.run.max_steps.is_none();
    if may_deepen && first.as_ref().is_err_and(|error| error.kind() == ErrorKind::Solver) {
        first = deepen(setup, &guesses)?.map_or(first, Ok);
    }
    if setup.size == 0.0 {
        setup.size = first.as_ref().map_or(0.0, |point| point.cost().sqrt());
    }
    let setup = &*setup;
    let steps = match first {
        Err(error) if count == 1 || error.kind() != ErrorKind::Solver => {
            return Err(error.within("the model cannot be solved at the guesses"));
        }
        first => first.ok().map(|point| point.steps),
    };
    // The guesses are followed twice, since only a search in plain values can correct a sign early.
    let mut starts = vec![(guesses.clone(), false), (guesses, true)];
    starts.extend(draw(&setup.unknowns, count - 1, seed).map(|start| (start, true)));
    let ends = map_on_threads(&starts, |(start, logarithms)| {
        let objective = &setup.objective()?;
        let mut end =
            search(Descent::new(begin(objective, start, steps)?), objective, *logarithms)?;
        let converged = Statistics::new(&end.point, &setup.unknowns, objective.rtol()).converged;
        // The columns of every start would fill the memory.
        (end.point.residuals, end.point.columns) = (vec![end.point.cost().sqrt()], Vec::new());
        Ok((end, converged))
    });
    let ((mut best, mut agreeing), objective) = (choose(ends)?, &setup.objective()?);
    best.point = objective.evaluate(best.point.values, None)?;
    while let Some(point) = off_plateau(&best, objective)? {
        let start = Descent { iterations: best.iterations + 1, ..Descent::new(point) };
        (best, agreeing) = (search(start, objective, true)?, 1);
    }
    Ok((best, agreeing))
}

/// A better point, if the search has ended where a rate is too fast or too slow for the data to see.
/// No slope leads away from there, so the undetermined unknowns try their guesses times powers of ten.
fn off_plateau(end: &Descent, problem: &dyn Problem) -> Result<Option<Point>, Error> {
    let (at, unknowns) = (&end.point, problem.unknowns());
    let lost = Statistics::new(at, unknowns, problem.rtol()).groups.concat();
    if lost.is_empty() || end.iterations >= problem.max_iterations() {
        return Ok(None);
    }
    let (mut best, mut needed) = (None, at.cost() * (1.0 - SAME_MINIMUM) - at.cost_noise());
    for (base, powers) in [(0.1f64, 0..=PLATEAU_DECADES), (10.0, 1..=PLATEAU_DECADES)] {
        for factor in powers.map(|power| base.powi(power)) {
            let mut values = at.values.clone();
            for &k in &lost {
                values[k] = (unknowns[k].guess * factor).clamp(unknowns[k].low, unknowns[k].high);
            }
            match problem.evaluate(values, Some(at.steps)) {
                Ok(point) if point.cost() < needed => (needed, best) = (point.cost(), Some(point)),
                Ok(_) => {}
                Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
                Err(_) => break,
            }
        }
    }
    Ok(best)
}

/// The first search that converged to the least sum, or else the one that has it.
fn choose(mut ends: Vec<Result<(Descent, bool), Error>>) -> Result<(Descent, usize), Error> {
    let mut errors = ends.iter().filter_map(|end| end.as_ref().err());
    if let Some(error) = errors.find(|error| error.kind() == ErrorKind::Interrupted) {
        return Err(error.clone());
    }
    let all = || ends.iter().zip(0..).filter_map(|(end, k)| Some((k, end.as_ref().ok()?)));
    let least = all().map(|(_, (end, _))| end.point.cost()).fold(f64::INFINITY, f64::min);
    let excess = |point: &Point| point.cost() - least * (1.0 + SAME_MINIMUM);
    let agreeing = all().filter(|(_, (end, _))| excess(&end.point) <= end.point.cost_noise());
    let rank = |(_, (end, converged)): &(usize, &(Descent, bool))| {
        (!converged, excess(&end.point) > end.point.noise.powi(2))
    };
    let best = agreeing.clone().min_by_key(rank).map_or(0, |(k, _)| k);
    // The first two searches are from the same start.
    let mut starts = Vec::from_iter(agreeing.map(|(k, _)| k.max(1)));
    starts.dedup();
    let best = ends.swap_remove(best);
    Ok((best.map_err(|e| e.within("the model cannot be solved at any start"))?.0, starts.len()))
}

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

/// Descends from a point, at first in `logarithms` if asked. Where that ends with unknowns that the
/// data cannot tell apart, it may be a saddle, so it tries once more from nearby.
fn search(start: Descent, problem: &dyn Problem, logarithms: bool) -> Result<Descent, Error> {
    let run = |mut descent: Descent| {
        if logarithms {
            descent.descend(problem, true)?;
        }
        descent.descend(problem, false).map(|()| descent)
    };
    let first = run(start)?;
    let is_regular =
        Statistics::new(&first.point, problem.unknowns(), problem.rtol()).groups.is_empty();
    if is_regular || first.iterations >= problem.max_iterations() {
        return Ok(first);
    }
    let point = match problem.evaluate(
        moved(&first.point.values, problem.unknowns(), PERTURBATION),
        Some(first.point.steps),
    ) {
        Err(error) if error.kind() != ErrorKind::Interrupted => return Ok(first),
        point => point?,
    };
    let second = run(Descent { iterations: first.iterations + 1, ..Descent::new(point) })?;
    let needed = first.point.cost() * (1.0 - SAME_MINIMUM) - first.point.cost_noise();
    Ok(if second.point.cost() < needed { second } else { first })
}

/// A Latin hypercube of starts: each unknown takes each of `count` strata once.
fn draw(unknowns: &[Unknown], count: usize, seed: u64) -> impl Iterator<Item = Vec<f64>> {
    // SplitMix64 (Steele, Lea and Flood, 2014), so that a seed means the same in every release.
    let mut state = seed;
    let mut uniform = move || {
        state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) >> 11) as f64 / (1u64 << 53) as f64
    };
    let columns = Vec::from_iter(unknowns.iter().map(|unknown| {
        let mut keyed =
            Vec::from_iter((0..count).map(|k| (uniform(), (k as f64 + uniform()) / count as f64)));
        keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
        Vec::from_iter(keyed.into_iter().map(|(_, share)| quantile(unknown, share)))
    }));
    (0..count).map(move |k| columns.iter().map(|column| column[k]).collect())
}

/// The start that lies above this `share` of all starts.
fn quantile(&Unknown { guess, low, high, .. }: &Unknown, share: f64) -> f64 {
    let linear = |from: f64, to: f64, share: f64| from * (1.0 - share) + to * share;
    let geometric = |from: f64, to: f64, share: f64| {
        linear(from.abs().ln(), to.abs().ln(), share).exp().copysign(to)
    };
    let value = match (low.is_finite() && high.is_finite(), low == 0.0 || high == 0.0) {
        (true, true) if share < 0.5 => (low + high) * 10f64.powf(DECADES * (2.0 * share - 1.0)),
        (true, true) => linear(low, high, 2.0 * share - 1.0),
        (true, false) if (low < 0.0) == (high < 0.0) => geometric(low, high, share),
        (true, false) => linear(low, high, share),
        (false, _) if guess == 0.0 => linear(low.max(-1.0), high.min(1.0), share),
        (false, _) => {
            let [from, to] = [guess / SPREAD, guess * SPREAD].map(|end| end.clamp(low, high));
            geometric(from, to, share)
        }
    };
    value.clamp(low, high)
}
