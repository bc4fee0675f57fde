//! Finds new starts where no slope leads on, by moving the unknowns in powers of ten.
//!
//! A rate that is far too fast or too slow has no effect on the data, so the sum of squares has a
//! plateau there. The sum has another where the model is far below the data, so points are compared
//! on a logarithmic scale here, and at a coarse tolerance.

use super::descent::{Point, Problem};
use super::linear::norm;
use super::local::descend;
use super::objective::{Objective, solvable};
use super::starts::draw;
use crate::error::Error;

/// How many powers of ten, each way, a guess may be off.
const DECADES: i32 = 12;
/// The most passes over all unknowns.
const PASSES: usize = 3;
/// A plateau ends where the residuals have changed by this share of the most that they can.
const EDGE: f64 = 0.1;
/// A sample has so many points for each unknown, within this factor of the guesses.
const SAMPLE: (usize, f64) = (30, 1e5);
/// So many of its points become starts.
const SAMPLE_STARTS: usize = 4;

pub(super) struct Scan<'a> {
    objective: Objective<'a>,
    /// The steps of a run that is known to be sound.
    steps: u64,
}

impl<'a> Scan<'a> {
    pub fn new(objective: &Objective<'a>, steps: u64) -> Self {
        Self { objective: objective.coarse().compressed(), steps }
    }

    fn at(&self, values: Vec<f64>) -> Result<Option<Point>, Error> {
        solvable(self.objective.residuals(values, Some(self.steps)))
    }

    /// The points at which the unknowns of `group` have their values in `base` times a power of
    /// ten, and the others those in `values`.
    fn line(&self, values: &[f64], group: &[usize], base: &[f64]) -> Result<Vec<Point>, Error> {
        let (unknowns, mut points) = (self.objective.unknowns(), Vec::<Point>::new());
        for (ratio, powers) in [(0.1f64, 0..=DECADES), (10.0, 1..=DECADES)] {
            let (mut values, first) = (values.to_vec(), points.len());
            for power in powers {
                for &k in group {
                    values[k] =
                        (base[k] * ratio.powi(power)).clamp(unknowns[k].low, unknowns[k].high);
                }
                if points.iter().any(|point| point.values == values) {
                    continue;
                }
                match self.at(values.clone())? {
                    Some(point) => points.push(point),
                    // Beyond the values that can be solved, runs only fail more slowly.
                    None if points.len() > first => break,
                    None => {}
                }
            }
        }
        Ok(points)
    }

    pub fn guesses(&self) -> Vec<f64> {
        self.objective.unknowns().iter().map(|unknown| unknown.guess).collect()
    }

    /// A coordinate search from `start`. All unknowns first move together, as rates do with the unit
    /// of time. None if the model can be solved nowhere.
    pub fn lowest(&self, start: &[f64]) -> Result<Option<Vec<f64>>, Error> {
        let (all, guesses) = (Vec::from_iter(0..start.len()), self.guesses());
        let (mut values, mut least) = (start.to_vec(), f64::INFINITY);
        least = self.at(values.clone())?.map_or(least, |point| point.cost() - point.cost_noise());
        let groups = [&all[..]].into_iter().filter(|all| all.len() > 1).chain(all.chunks(1));
        let (count, mut unchanged) = (groups.clone().count(), 0);
        for group in groups.cycle().take(PASSES * count) {
            let base = if group.len() > 1 { values.clone() } else { guesses.clone() };
            for point in self.line(&values, group, &base)? {
                if point.cost() < least {
                    (least, values, unchanged) =
                        (point.cost() - point.cost_noise(), point.values, 0);
                }
            }
            unchanged += 1;
            if unchanged == count {
                break;
            }
        }
        Ok(least.is_finite().then_some(values))
    }

    /// The end of a descent from `start`.
    pub fn descend(&self, start: Vec<f64>) -> Result<Vec<f64>, Error> {
        let end = solvable(descend(&self.objective, &start, true, Some(self.steps)))?;
        Ok(end.map_or(start, |end| end.point.values))
    }

    /// `start`, with the unknowns that are `lost` moved to the edges of their plateaus: each on its
    /// own, or all together if none has an effect alone.
    pub fn edge(&self, start: &[f64], lost: &[usize]) -> Result<Option<Vec<f64>>, Error> {
        let Some(mut here) = self.at(start.to_vec())? else { return Ok(None) };
        for group in lost.chunks(1).chain((lost.len() > 1).then_some(lost)) {
            if group.len() > 1 && here.values != start {
                break;
            }
            let change = |point: &Point| {
                norm(&Vec::from_iter(
                    point.residuals.iter().zip(&here.residuals).map(|(a, b)| a - b),
                ))
            };
            let points = self.line(&here.values, group, &self.guesses())?;
            let most = points.iter().map(change).fold(0.0, f64::max).min(norm(&here.residuals));
            let beyond = points.into_iter().filter(|own| change(own) > here.noise.max(EDGE * most));
            if let Some(point) = beyond.min_by(|a, b| a.cost().total_cmp(&b.cost())) {
                here = point;
            }
        }
        Ok(Some(here.values).filter(|values| values != start))
    }

    /// The lowest points of a wide random sample.
    pub fn sample(&self) -> Result<Vec<Vec<f64>>, Error> {
        let (unknowns, mut found) = (self.objective.unknowns(), Vec::new());
        for values in draw(unknowns, SAMPLE.0 * unknowns.len(), SAMPLE.1, 0) {
            found.extend(self.at(values)?.map(|point| (point.cost(), point.values)));
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(found.into_iter().take(SAMPLE_STARTS).map(|(_, values)| values).collect())
    }

    /// Values whose runs reach every measurement, from `guesses` whose runs do not. They are fitted
    /// to the measurements that they reach, for as long as that takes them further.
    pub fn solvable_start(&self, guesses: &[f64]) -> Result<Option<Vec<f64>>, Error> {
        let (mut values, mut reached) = (guesses.to_vec(), 0);
        let counts = Vec::from_iter(1..=self.objective.longest());
        loop {
            let solves = |&count: &usize| {
                self.objective.shortened(count).residuals(values.clone(), Some(self.steps)).is_ok()
            };
            let count = counts.partition_point(solves);
            if count == counts.len() && reached > 0 {
                return Ok(Some(values));
            }
            let part = self.objective.shortened(count);
            let end = (count > reached)
                .then(|| solvable(descend(&part, &values, true, Some(self.steps))));
            let Some(end) = end.transpose()?.flatten() else { return self.lowest(guesses) };
            (values, reached) = (end.point.values, count);
        }
    }
}
