//! The searches of a fit, from the guesses and from other starts, and the choice of the best.

use dsi_runtime::ensemble::map_on_threads;

use super::accuracy::deepen;
use super::descent::{Descent, Point, Problem};
use super::local::{
    SAME_MINIMUM, approach, descend, finish, is_lower, is_near, is_poor, is_suspect,
};
use super::objective::{Objective, Setup, solvable};
use super::scan::Scan;
use super::starts::draw;
use super::statistics::Statistics;
use crate::error::{Error, ErrorKind};

/// Without bounds, a random start lies within this factor of the guess.
const SPREAD: f64 = 100.0;
/// A fit that leaves under this share of the variance of the data is not searched for again.
const CLOSE: f64 = 0.01;
/// A restart that is still far from a minimum after so many trials is on another plateau.
const RESTART_ITERATIONS: usize = 60;

/// Returns the best search, and how many of `count` starts led to its sum.
pub(super) fn minimize(
    setup: &mut Setup,
    count: usize,
    seed: u64,
) -> Result<(Descent, usize), Error> {
    let (start, mut rough) = from_guesses(setup)?;
    let (setup, objective) = (&*setup, &setup.objective()?);
    // On a plateau, steps in plain values are wild and slow to solve, so it is left first.
    let (mut was_poor, mut has_restarted) = (false, false);
    if let Some(end) = rough.as_mut().ok().filter(|end| is_poor(objective, &end.point)) {
        was_poor = true;
        if let Some(better) = restart(objective, end)? {
            (*end, has_restarted) = (better, true);
        }
    }
    let first = rough.and_then(|end| finish(objective, end));
    match &first {
        Err(error) if error.kind() != ErrorKind::Solver => return Err(error.clone()),
        Ok(Descent { point, .. }) if count == 1 && !is_suspect(objective, point) => {
            let mut pairs = point.values.iter().zip(&setup.unknowns);
            let is_close = point.cost() < CLOSE * objective.variation();
            if has_restarted || is_close || pairs.all(|(&value, unknown)| is_near(value, unknown)) {
                return first.map(|end| (end, 1));
            }
        }
        _ => {}
    }
    let steps = Some(first.as_ref().map_or(0, |end| end.point.steps));
    // The guesses are followed twice, since only a search in plain values can correct a sign early.
    let mut starts = vec![(start, false)];
    starts.extend(draw(&setup.unknowns, count - 1, SPREAD, seed).map(|start| (start, true)));
    let to_beat = first.as_ref().ok().filter(|end| !is_suspect(objective, &end.point));
    let to_beat = to_beat.map(|end| end.point.cost());
    let summary = |mut end: Descent| {
        let converged = Statistics::new(&end.point, &setup.unknowns, setup.accuracy.rtol).converged;
        // The columns of every start would fill the memory.
        (end.point.residuals, end.point.columns) = (vec![end.point.cost().sqrt()], Vec::new());
        (end, converged)
    };
    let mut ends = map_on_threads(&starts, |(start, is_random)| {
        let objective = &setup.objective()?;
        let rough = match is_random {
            true => approach(objective, start, steps),
            // Unless it is the better soon, it has strayed to where each run is slow.
            false => {
                let end = descend(&objective.limited(RESTART_ITERATIONS), start, false, steps)?;
                if to_beat.is_some_and(|cost| end.point.cost() > cost) {
                    return Ok(summary(end));
                }
                Ok(end)
            }
        };
        finish(objective, rough?).map(summary)
    });
    ends.insert(1, first.map(summary));
    let (mut best, agreeing) = choose(ends).map_err(|error| match count {
        1 => error.within("the model cannot be solved at the guesses"),
        _ => error.within("the model cannot be solved at any start"),
    })?;
    best.point = objective.evaluate(best.point.values, None)?;
    if is_suspect(objective, &best.point)
        && !(was_poor && is_poor(objective, &best.point))
        && let Some(rough) = restart(objective, &best)?
        && let Some(end) = solvable(finish(objective, rough))?
        && is_lower(&end.point, &best.point)
    {
        return Ok((end, 1));
    }
    Ok((best, agreeing))
}

/// The guesses, or else values near them whose runs reach every measurement, and the approach from there.
fn from_guesses(setup: &mut Setup) -> Result<(Vec<f64>, Result<Descent, Error>), Error> {
    let guesses = Vec::from_iter(setup.unknowns.iter().map(|unknown| unknown.guess));
    if setup.size == 0.0 {
        let first = solvable(setup.objective()?.residuals(guesses.clone(), None))?;
        setup.size = first.map_or(0.0, |point| point.cost().sqrt());
    }
    let failure = match approach(&setup.objective()?, &guesses, None) {
        Err(error) if error.kind() == ErrorKind::Solver => error,
        end => return Ok((guesses, end)),
    };
    // Tighter tolerances would lift a limit on the steps, which may be what has failed.
    let start = match setup.run.max_steps.is_none() && deepen(setup, &guesses)? {
        true => Some(guesses.clone()),
        false => Scan::new(&setup.objective()?, 0).solvable_start(&guesses)?,
    };
    let objective = &setup.objective()?;
    let end = start.as_ref().map(|start| solvable(approach(objective, start, None))).transpose()?;
    Ok(match start.zip(end.flatten()) {
        Some((start, end)) => (start, Ok(end)),
        None => (guesses, Err(failure)),
    })
}

/// A lower end than `old`, from the starts that a [`Scan`] offers, which are tried until one is not
/// suspect. A start may be worse than `old`, whose other unknowns have made up for a wrong one.
fn restart(objective: &Objective, old: &Descent) -> Result<Option<Descent>, Error> {
    let (limit, steps) = (objective.max_iterations(), Some(old.point.steps));
    if old.iterations >= limit && limit < RESTART_ITERATIONS {
        return Ok(None);
    }
    let coarse = &objective.coarse().limited(RESTART_ITERATIONS);
    let (scan, mut best) = (Scan::new(coarse, old.point.steps), None::<Descent>);
    let (mut tried, mut stage) = (Vec::new(), 0);
    loop {
        let at = &best.as_ref().unwrap_or(old).point;
        let lost = Statistics::new(at, coarse.unknowns(), coarse.rtol()).lost(&at.values);
        let starts = match stage {
            0 => Vec::from_iter(scan.lowest(&scan.guesses())?),
            1 => Vec::from_iter(scan.edge(&at.values, &lost)?),
            2 => Vec::from_iter(scan.lowest(&at.values)?),
            3 => scan.sample()?,
            _ => return Ok(best),
        };
        // The edge of a plateau keeps what the other unknowns have found.
        let (is_edge, before) = (stage == 1, at.cost());
        for start in starts {
            if tried.contains(&start) {
                continue;
            }
            tried.push(start.clone());
            let start = if is_edge { start } else { scan.descend(start)? };
            let Some(end) = solvable(descend(coarse, &start, true, steps))? else { continue };
            if is_lower(&end.point, &best.as_ref().unwrap_or(old).point) {
                if !is_suspect(coarse, &end.point) {
                    return Ok(Some(end));
                }
                best = Some(end);
            }
        }
        let has_halved = best.as_ref().is_some_and(|end| end.point.cost() < 0.5 * before);
        stage = if has_halved { 1 } else { stage + 1 };
    }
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
    let best = agreeing.clone().min_by_key(rank).map_or(1, |(k, _)| k);
    // The first two searches are from the same start.
    let mut starts = Vec::from_iter(agreeing.map(|(k, _)| k.max(1)));
    starts.dedup();
    Ok((ends.swap_remove(best)?.0, starts.len()))
}
