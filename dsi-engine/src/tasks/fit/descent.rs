//! The Levenberg-Marquardt method with a trust region (Moré, 1978), within bounds.
//!
//! It is written here because a trial may have no solution, a sum of squares is only as exact as the
//! solver, and an unknown may rest on a bound. MINPACK and its ports allow none of these.

use dsi_sparse::svd::decompose;

use super::linear::{Normalized, dot, norm};
use crate::error::{Error, ErrorKind};

/// A step is taken if it gains this share of what the linear model predicts. The region shrinks
/// below the second share and grows above the third. All are MINPACK's.
const RATIOS: [f64; 3] = [1e-4, 0.25, 0.75];
/// The largest step in logarithms, a factor of 20. A longer one often lands where a rate is so fast
/// or so slow that the data no longer see it.
const MAX_LOG_STEP: f64 = 3.0;
/// The search ends where the linear model promises less than this share of the sum.
const LEAST_GAIN: f64 = 1e-14;
/// In logarithms it ends sooner, since an unknown that should change its sign creeps towards zero.
const LEAST_LOG_GAIN: f64 = 1e-7;
/// A step that changes each unknown by under the first share, and the sum by under the second, is
/// the last. The linear model is then exact to about the square of the first, so it is not solved.
const LAST_STEP: (f64, f64) = (1e-5, 1e-12);
/// It also ends after so many trials within the noise of the sum that the linear model has
/// mispredicted, with none between them that it has predicted well.
const MAX_MISPREDICTIONS: u32 = 5;

/// What is estimated.
pub(super) struct Unknown {
    pub name: String,
    pub guess: f64,
    pub low: f64,
    pub high: f64,
}

/// Values of the unknowns, and what the model makes of them.
pub(super) struct Point {
    pub values: Vec<f64>,
    /// Each is the model less the measurement, times its weight.
    pub residuals: Vec<f64>,
    /// Their derivatives by each unknown, if those were asked for.
    pub columns: Vec<Vec<f64>>,
    /// The norm of the error that the solver's tolerance allows in them.
    pub noise: f64,
    /// The steps that solving took.
    pub steps: u64,
}

impl Point {
    /// The sum of squares.
    pub fn cost(&self) -> f64 {
        dot(&self.residuals, &self.residuals)
    }

    /// The error that the solver's tolerance allows in that.
    pub fn cost_noise(&self) -> f64 {
        self.noise * (2.0 * self.cost().sqrt() + self.noise)
    }

    /// Whether moving an unknown in this direction would take it out of its bounds.
    fn is_blocked(&self, k: usize, unknown: &Unknown, direction: f64) -> bool {
        direction < 0.0 && self.values[k] <= unknown.low
            || direction > 0.0 && self.values[k] >= unknown.high
    }

    /// The unknowns that no bound holds back.
    pub fn free(&self, unknowns: &[Unknown]) -> Vec<usize> {
        let downhill = |k: usize| -dot(&self.columns[k], &self.residuals);
        (0..unknowns.len()).filter(|&k| !self.is_blocked(k, &unknowns[k], downhill(k))).collect()
    }

    /// The columns of some unknowns, of which a relative `noise` is in doubt.
    pub fn normalized(&self, chosen: &[usize], noise: f64) -> Normalized {
        Normalized::new(chosen.iter().map(|&k| &self.columns[k][..]), noise)
    }

    /// By how much a Gauss-Newton step in some unknowns would lower the sum.
    pub fn gain(&self, chosen: &[usize], noise: f64) -> f64 {
        norm(&self.normalized(chosen, noise).project(&self.residuals)).powi(2)
    }
}

/// A least-squares problem, and the limits of a search.
pub(super) trait Problem {
    fn unknowns(&self) -> &[Unknown];
    fn max_iterations(&self) -> usize;
    /// The relative error of the Jacobian.
    fn rtol(&self) -> f64;
    /// The point at some values, in not many more steps than those of a point `near` it.
    fn evaluate(&self, values: Vec<f64>, near: Option<u64>) -> Result<Point, Error>;
}

/// A search from one start.
pub(super) struct Descent {
    /// The best so far.
    pub point: Point,
    /// The trials so far.
    pub iterations: usize,
    /// Why the last trial that had no solution had none, unless a better point came after it.
    pub failure: Option<Error>,
}

/// The coordinates in which the trust region is a ball.
struct Metric {
    /// Whether an unknown moves by factors, and so keeps its sign.
    logarithmic: Vec<bool>,
    /// For each other one, the longest that its column has been, over the first residuals' norm.
    weights: Vec<f64>,
}

impl Metric {
    /// How far an unknown moves, to first order, in a step of 1.
    fn unit(&self, k: usize, point: &Point) -> f64 {
        match self.weights[k] {
            _ if self.logarithmic[k] => point.values[k],
            weight if weight.recip().is_finite() => weight.recip(),
            _ => 0.0,
        }
    }

    /// The best step of at most `radius` for the linear model, with the unknowns `free`.
    fn step(&self, point: &Point, free: &[usize], radius: f64, noise: f64) -> Vec<f64> {
        // What the data cannot see is dropped first, so that no step follows noise.
        let full = point.normalized(free, noise);
        let reduced = free.iter().enumerate().map(|(i, &k)| {
            let length = full.lengths[i] * self.unit(k, point);
            full.range.iter().map(|own| own.value * own.right[i] * length).collect()
        });
        let (residuals, mut parts) =
            (full.project(&point.residuals), decompose(&Vec::from_iter(reduced)));
        parts.truncate(full.range.len());
        parts.retain(|own| (own.value * own.value).is_normal());
        let slopes = Vec::from_iter(parts.iter().map(|own| own.value * dot(&own.left, &residuals)));
        let damped = |damping: f64| {
            let each = parts.iter().zip(&slopes);
            Vec::from_iter(each.map(|(own, slope)| -slope / (own.value * own.value + damping)))
        };
        let mut damping = 0.0;
        if norm(&damped(0.0)) > radius {
            // The length falls as the damping grows. Bisect its logarithm.
            let mut low = f64::MIN_POSITIVE;
            damping = (norm(&slopes) / radius).min(f64::MAX);
            while damping > 1.01 * low {
                let middle = low.sqrt() * damping.sqrt();
                *(if norm(&damped(middle)) > radius { &mut low } else { &mut damping }) = middle;
            }
        }
        let mut step = vec![0.0; point.values.len()];
        for (own, length) in parts.iter().zip(damped(damping)) {
            free.iter().zip(&own.right).for_each(|(&k, entry)| step[k] += length * entry);
        }
        step
    }

    /// The values after a step that is cut off at the bounds, its length before that, and the
    /// change of the residuals in the linear model.
    fn propose(
        &self,
        point: &Point,
        problem: &dyn Problem,
        radius: f64,
    ) -> (Vec<f64>, f64, Vec<f64>) {
        let (mut free, unknowns) = (point.free(problem.unknowns()), problem.unknowns());
        let step = loop {
            let (step, count) = (self.step(point, &free, radius, problem.rtol()), free.len());
            free.retain(|&k| !point.is_blocked(k, &unknowns[k], step[k] * self.unit(k, point)));
            if free.len() == count {
                break step;
            }
        };
        let (mut values, mut change) = (point.values.clone(), vec![0.0; point.residuals.len()]);
        for k in free {
            let (old, is_log) = (point.values[k], self.logarithmic[k]);
            let new =
                if is_log { old * step[k].exp() } else { old + step[k] * self.unit(k, point) };
            values[k] = new.clamp(unknowns[k].low, unknowns[k].high);
            let moved = if is_log { old * (values[k] / old).ln() } else { values[k] - old };
            change.iter_mut().zip(&point.columns[k]).for_each(|(sum, slope)| *sum += slope * moved);
        }
        (values, norm(&step), change)
    }
}

impl Descent {
    pub fn new(point: Point) -> Self {
        Self { point, iterations: 0, failure: None }
    }

    /// Goes downhill until no step gains. With `logarithms`, each unknown that is not zero moves by
    /// factors, which suits a guess that is off by orders of magnitude. Fails only if interrupted.
    pub fn descend(&mut self, problem: &dyn Problem, logarithms: bool) -> Result<(), Error> {
        let (count, first) = (problem.unknowns().len(), norm(&self.point.residuals));
        let logarithmic = self.point.values.iter().map(|&own| logarithms && own != 0.0).collect();
        let mut metric = Metric { logarithmic, weights: vec![0.0; count] };
        let gain_at = |point: &Point| point.gain(&point.free(problem.unknowns()), problem.rtol());
        let (mut radius, mut gain, mut last_predicted) = (1.0, gain_at(&self.point), 0.0);
        let mut mispredicted = 0;
        while self.iterations < problem.max_iterations() && mispredicted < MAX_MISPREDICTIONS {
            let (point, cost) = (&self.point, self.point.cost());
            let floor = if logarithms { point.noise.powi(2) } else { 0.0 };
            if gain <= floor.max(LEAST_GAIN * cost) || radius < f64::EPSILON {
                break;
            }
            for (weight, column) in metric.weights.iter_mut().zip(&point.columns) {
                *weight = weight.max(norm(column) / first);
            }
            let (values, length, change) = metric.propose(point, problem, radius);
            let predicted = -2.0 * dot(&change, &point.residuals) - dot(&change, &change);
            let creeps = predicted < LEAST_LOG_GAIN * cost && predicted < last_predicted;
            if values == point.values || predicted > 0.0 && logarithms && creeps {
                break;
            } else if predicted.is_nan() || predicted <= 0.0 {
                // The bounds have cut the step so that it no longer leads downhill.
                radius = 0.5 * length.min(radius);
                continue;
            }
            let mut pairs = values.iter().zip(&point.values);
            let is_short = pairs.all(|(new, old)| (new - old).abs() <= LAST_STEP.0 * old.abs());
            if is_short && gain <= LAST_STEP.1 * cost {
                self.point.residuals.iter_mut().zip(change).for_each(|(own, more)| *own += more);
                self.point.values = values;
                break;
            }
            self.iterations += 1;
            let trial = match problem.evaluate(values, Some(point.steps)) {
                Ok(trial) => trial,
                Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
                Err(error) => {
                    (self.failure, radius) = (Some(error), 0.25 * length);
                    continue;
                }
            };
            let (ratio, next_gain) = ((cost - trial.cost()) / predicted, gain_at(&trial));
            // Within the noise of the sum, its slope still tells which point is the better.
            let is_level = gain.max((trial.cost() - cost).abs()) <= point.cost_noise();
            let is_flatter = is_level && next_gain < RATIOS[1] * gain;
            let is_better = is_flatter || ratio > RATIOS[0];
            mispredicted += u32::from(is_level && !(RATIOS[1]..1.0 / RATIOS[1]).contains(&ratio));
            if !is_better && predicted <= LEAST_GAIN * cost {
                break;
            } else if ratio < RATIOS[1] && !is_flatter {
                radius = length * if ratio < 0.0 { 0.25 } else { 0.5 };
            } else if ratio > RATIOS[2] {
                radius = radius.max(2.0 * length);
                mispredicted *= u32::from(ratio > 1.0 / RATIOS[2]);
            }
            radius = if logarithms { radius.min(MAX_LOG_STEP) } else { radius };
            if is_better {
                (self.point, self.failure, gain, last_predicted) =
                    (trial, None, next_gain, predicted);
            }
        }
        Ok(())
    }
}
