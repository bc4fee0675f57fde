//! Solves every experiment at some values of the unknowns.

use dsi_codegen::model::Diagnostic;
use dsi_runtime::{Options, Warning};

use super::data::{Experiment, Measurement};
use super::descent::{Point, Problem, Unknown};
use super::estimates::Curve;
use super::linear::norm;
use crate::drivers::{Case, Moment, Output, Sample, Solver};
use crate::error::{Error, ErrorKind};
use crate::model::Model;
use crate::request::parametrization::Parametrization;
use crate::request::run::Run;
use crate::request::sensitivity::scale;
use crate::tasks::steady::SteadyStart;

/// A trial is given up after this many times the steps of the point that it came from, and these
/// many more. One that has made the model oscillate wildly would otherwise take most of the time.
const STEP_BUDGET: (u64, u64) = (30, 5000);
/// As an unknown passes through zero, its size counts as at least this share of its guess.
const LEAST_SCALE: f64 = 1e-3;
/// A curve has about this many points besides those of the steps, each of which has some.
const CURVE_POINTS: f64 = 400.0;
const POINTS_PER_STEP: f64 = 4.0;

/// The tolerances of a fit, as they were asked for and as they are now.
#[derive(Clone, Copy)]
pub(super) struct Accuracy<'a> {
    pub asked: Options<'a>,
    pub options: Options<'a>,
    pub rtol: f64,
    /// How many times smaller `atol` has become.
    pub depth: f64,
}

/// What all searches share.
pub(super) struct Setup<'a> {
    pub model: &'a Model,
    pub run: &'a Run,
    pub solver: Solver<'a>,
    pub start: SteadyStart<'a>,
    pub accuracy: Accuracy<'a>,
    /// What `rtol` is a share of: the norm of the weighted data, or else of the first residuals.
    pub size: f64,
    pub data: Vec<Experiment>,
    pub unknowns: Vec<Unknown>,
    pub max_iterations: usize,
    /// Is called at each trial.
    pub tick: &'a (dyn Fn() + Sync),
}

/// The formulas of each experiment, which threads cannot share.
pub(super) struct Objective<'a> {
    setup: &'a Setup<'a>,
    maps: Vec<Parametrization<'a>>,
}

impl Setup<'_> {
    pub fn objective(&self) -> Result<Objective<'_>, Diagnostic> {
        let (estimated, mut maps) = (self.unknowns.iter().map(|own| &own.name), Vec::new());
        for Experiment { conditions, .. } in &self.data {
            let given = conditions.iter().map(|(name, _)| name);
            if let Some(name) = given.clone().find(|&name| estimated.clone().any(|own| own == name))
            {
                let message = format!("`{name}` is estimated, but a column of the data gives it");
                return Err(Diagnostic::new(message).help("rename the column, or leave it out"));
            }
            let names = Vec::from_iter(estimated.clone().chain(given).cloned());
            maps.push(Parametrization::new(&self.model.0, self.run, &names)?);
        }
        match estimated.clone().find(|name| maps.iter().all(|own| own.idle.contains(name))) {
            Some(name) => Err(Diagnostic::new(format!("estimating `{name}` has no effect"))
                .help("all that depends on it is estimated too, or given by the data")),
            None => Ok(Objective { setup: self, maps }),
        }
    }
}

impl Problem for Objective<'_> {
    fn unknowns(&self) -> &[Unknown] {
        &self.setup.unknowns
    }

    fn max_iterations(&self) -> usize {
        self.setup.max_iterations
    }

    fn rtol(&self) -> f64 {
        self.setup.accuracy.rtol
    }

    fn evaluate(&self, values: Vec<f64>, near: Option<u64>) -> Result<Point, Error> {
        (self.setup.tick)();
        let (unknowns, columns) = (&self.setup.unknowns, vec![Vec::new(); values.len()]);
        let budget = near.map_or(u64::MAX, |steps| STEP_BUDGET.0 * steps + STEP_BUDGET.1);
        let residuals = Vec::new();
        let mut point = Point { values: values.clone(), residuals, columns, noise: 0.0, steps: 0 };
        for (experiment, map, cells) in self.experiments(&values) {
            let direction = |(k, unknown): (usize, &Unknown)| {
                let size = values[k].abs().max(LEAST_SCALE * scale(unknown.guess));
                map.direction(&cells, k, size)
            };
            let directions = unknowns.iter().enumerate().map(direction).collect();
            let mut case = self.setup.start.apply(Case { directions, ..map.case(&cells) })?;
            // The run reaches the measurements before its start backwards.
            let all = &experiment.measurements;
            let (earlier, later) = all.split_at(all.partition_point(|own| own.t < case.span.0));
            for side in [Vec::from_iter(earlier.iter().rev()), Vec::from_iter(later)] {
                let Some(last) = side.last() else { continue };
                case.span.1 = last.t;
                let first = point.residuals.len();
                let outcome = self.compare(&case, &side, budget, &mut point);
                outcome.map_err(|error| match &*experiment.label {
                    "" => error,
                    label => error.within(&format!("in the experiment `{label}`")),
                })?;
                if last.t < case.span.0 {
                    point.columns.iter_mut().for_each(|column| column[first..].reverse());
                    point.residuals[first..].reverse();
                }
            }
        }
        point.noise = self.setup.accuracy.rtol * (self.setup.size + norm(&point.residuals));
        match point.cost().is_finite() {
            true => Ok(point),
            false => Err(Error::solver("the sum of squares overflows", None)),
        }
    }
}

impl Objective<'_> {
    /// Each experiment with its parametrization, and the inputs for that.
    fn experiments(
        &self,
        values: &[f64],
    ) -> impl Iterator<Item = (&Experiment, &Parametrization<'_>, Vec<f64>)> {
        self.setup.data.iter().zip(&self.maps).map(move |(experiment, map)| {
            let conditions = experiment.conditions.iter().map(|(_, value)| value);
            (experiment, map, values.iter().chain(conditions).copied().collect())
        })
    }

    fn name(&self, output: usize) -> &str {
        let parts = &self.setup.model.0;
        let observed = || &parts.observed[output - parts.states.len()];
        &parts.states.get(output).unwrap_or_else(observed).name
    }

    /// Adds the rows of the measurements that a case passes, in their order, to `point`.
    fn compare(
        &self,
        case: &Case,
        measurements: &[&Measurement],
        budget: u64,
        point: &mut Point,
    ) -> Result<(), Error> {
        let Setup { solver, accuracy: Accuracy { options, .. }, .. } = self.setup;
        let mut run = solver.start(case, options, Output { dense: true, warnings: false })?;
        let (mut sample, mut sampled) = (run.blank(), None);
        let observed = solver.info().observed.len();
        for &&Measurement { t, output, value, weight } in measurements {
            while !run.has_reached(t) {
                point.steps += 1;
                let fault = match run.advance()? {
                    false => format!("an event stops the run before the measurement at {t:?}"),
                    true if point.steps > budget => "the run takes far too many steps".to_owned(),
                    true => continue,
                };
                return Err(Error::solver(fault, Some(run.time())));
            }
            if sampled.replace(t) != Some(t) {
                run.sample(Moment::At(t), &mut sample)?;
            }
            let slopes = sample.observed[observed..].chunks(sample.state.len() + observed);
            let row = slopes.map(|own| own[output]).chain([output_of(&sample, output) - value]);
            for (entry, column) in row.zip(point.columns.iter_mut().chain([&mut point.residuals])) {
                if !(entry * weight).is_finite() {
                    let name = self.name(output);
                    let fault = format!("`{name}` or its derivative is infinite or undefined");
                    return Err(Error::solver(fault, Some(t)));
                }
                column.push(entry * weight);
            }
        }
        Ok(())
    }

    /// The data beside the model at a point. The lines go on to `end`, where the model does.
    pub fn curves(
        &self,
        point: &Point,
        end: Option<f64>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Curve>, Error> {
        let (mut curves, mut residuals) = (Vec::new(), point.residuals.iter());
        for (experiment, map, cells) in self.experiments(&point.values) {
            let mut own = std::collections::BTreeMap::<usize, Curve>::new();
            for (measurement, residual) in experiment.measurements.iter().zip(&mut residuals) {
                let curve = own.entry(measurement.output).or_insert_with(|| Curve {
                    experiment: experiment.label.clone(),
                    name: self.name(measurement.output).to_owned(),
                    ..Curve::default()
                });
                curve.times.push(measurement.t);
                curve.measured.push(measurement.value);
                curve.fitted.push(measurement.value + residual / measurement.weight);
                curve.residuals.push(-residual);
                curve.weighted |= measurement.weight != 1.0;
            }
            let case = self.setup.start.apply(map.case(&cells))?;
            let times = experiment.measurements.iter().map(|m| m.t);
            for pick in [f64::min, f64::max] {
                let span = (case.span.0, times.clone().chain(end).fold(case.span.0, pick));
                own.values_mut().for_each(|curve| curve.line.reverse());
                let outcome = self.trace(&Case { span, ..case.clone() }, warnings, |t, sample| {
                    own.iter_mut()
                        .for_each(|(&k, curve)| curve.line.push((t, output_of(sample, k))));
                });
                if let Some(error) = outcome.err().filter(|error| error.kind() != ErrorKind::Solver)
                {
                    return Err(error);
                }
            }
            curves.extend(own.into_values());
        }
        Ok(curves)
    }

    /// Shows `visit` enough points of a run to draw it, and adds its new warnings.
    fn trace(
        &self,
        case: &Case,
        warnings: &mut Vec<Warning>,
        mut visit: impl FnMut(f64, &Sample),
    ) -> Result<(), Error> {
        let Setup { solver, accuracy: Accuracy { options, .. }, .. } = self.setup;
        let (mut last, length) = (case.span.0, case.span.1 - case.span.0);
        if length == 0.0 {
            return Ok(());
        }
        let mut run = solver.start(case, options, Output { dense: true, warnings: true })?;
        let mut sample = run.blank();
        loop {
            let (now, step) = (run.time(), run.time() - last);
            let parts = (CURVE_POINTS * step / length).max(POINTS_PER_STEP).ceil();
            let within = (1..parts as u32).map(|k| last + step * f64::from(k) / parts);
            let within = within.filter(|&t| t != last && t != now).map(|t| (t, Moment::At(t)));
            let before = run.jumped().then_some((now, Moment::Before));
            for (t, moment) in within.chain(before).chain([(now, Moment::After)]) {
                run.sample(moment, &mut sample)?;
                visit(t, &sample);
            }
            last = now;
            if !run.advance()? {
                let new =
                    Vec::from_iter(run.warnings().into_iter().filter(|w| !warnings.contains(w)));
                warnings.extend(new);
                return Ok(());
            }
        }
    }
}

fn output_of(sample: &Sample, output: usize) -> f64 {
    let observed = || sample.observed[output - sample.state.len()];
    sample.state.get(output).copied().unwrap_or_else(observed)
}
