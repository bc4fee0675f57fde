//! Solves every experiment at some values of the unknowns.

use std::rc::Rc;

use dsi_codegen::model::Diagnostic;
use dsi_runtime::Options;

use super::data::{Experiment, Measurement};
use super::descent::{Point, Problem, Unknown};
use super::linear::norm;
use crate::drivers::{Case, Moment, Output, Solver};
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
/// The tolerance of the first trials, whose errors are then far below those of most measurements.
const COARSE_RTOL: f64 = 1e-5;

/// The tolerances of a fit, as they were asked for and as they are now.
#[derive(Clone, Copy)]
pub(super) struct Accuracy<'a> {
    pub asked: Options<'a>,
    pub options: Options<'a>,
    pub rtol: f64,
    /// How many times smaller `atol` has become.
    pub depth: f64,
}

/// What starts the runs of an experiment, with its tables.
pub(super) type Runner<'a> = (Solver<'a>, SteadyStart<'a>);

/// What all searches share.
pub(super) struct Setup<'a> {
    pub model: &'a Model,
    pub run: &'a Run,
    /// One for each experiment, or one for all.
    pub solvers: Vec<Runner<'a>>,
    pub accuracy: Accuracy<'a>,
    /// What `rtol` is a share of: the norm of the weighted data, or else of the first residuals.
    pub size: f64,
    pub data: Vec<Experiment>,
    pub unknowns: Vec<Unknown>,
    pub max_iterations: usize,
    /// Is called at each trial.
    pub tick: &'a (dyn Fn() + Sync),
}

/// The formulas of each experiment, which threads cannot share, and the limits of a search.
#[derive(Clone)]
pub(super) struct Objective<'a> {
    setup: &'a Setup<'a>,
    maps: Rc<[Parametrization<'a>]>,
    pub options: Options<'a>,
    rtol: f64,
    max_iterations: usize,
    /// Each run is compared with only so many of its measurements.
    horizon: usize,
    /// If there are any, each output y is compared as asinh(y/s) with its own s.
    floors: Vec<f64>,
}

/// None in the place of a failure of the solver, after which a search goes on.
pub(super) fn solvable<T>(outcome: Result<T, Error>) -> Result<Option<T>, Error> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::Solver => Ok(None),
        outcome => outcome.map(Some),
    }
}

impl Setup<'_> {
    pub fn objective(&self) -> Result<Objective<'_>, Diagnostic> {
        let (estimated, mut maps) = (self.unknowns.iter().map(|own| &own.name), Vec::new());
        for Experiment { conditions, measurements, .. } in &self.data {
            let model = &self.model.0;
            let field = |output: usize| match output.checked_sub(model.states.len()) {
                Some(k) => model.observed_fields[k].then(|| &model.observed[k].name),
                None => (output < model.fields).then(|| &model.states[output].name),
            };
            if let Some(name) = measurements.iter().find_map(|own| field(own.output)) {
                let message = format!("the data has a column `{name}`, but that varies in space");
                let help = format!(
                    "observe it where it was measured, as in `probe = {name}(0.5)`, and name the column so"
                );
                return Err(Diagnostic::new(message).help(help));
            }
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
            None => {
                let (Accuracy { options, rtol, .. }, max_iterations) =
                    (self.accuracy, self.max_iterations);
                let (maps, horizon) = (maps.into(), usize::MAX);
                Ok(Objective {
                    setup: self,
                    maps,
                    options,
                    rtol,
                    max_iterations,
                    horizon,
                    floors: Vec::new(),
                })
            }
        }
    }
}

impl Problem for Objective<'_> {
    fn unknowns(&self) -> &[Unknown] {
        &self.setup.unknowns
    }

    fn max_iterations(&self) -> usize {
        self.max_iterations
    }

    fn rtol(&self) -> f64 {
        self.rtol
    }

    fn evaluate(&self, values: Vec<f64>, near: Option<u64>) -> Result<Point, Error> {
        (self.setup.tick)();
        self.solve(values, near, &self.setup.unknowns)
    }
}

impl Objective<'_> {
    /// The same with a coarse tolerance.
    pub fn coarse(&self) -> Self {
        let rtol = self.rtol.max(COARSE_RTOL);
        Self { options: self.options.rtol(rtol), rtol, ..self.clone() }
    }

    /// The same on a scale that is logarithmic above the lowest tenth of each output's measurements.
    pub fn compressed(&self) -> Self {
        let all = self.setup.data.iter().flat_map(|experiment| &experiment.measurements);
        let mut sizes = vec![Vec::new(); all.clone().map(|own| own.output + 1).max().unwrap_or(0)];
        all.filter(|own| own.value != 0.0).for_each(|own| sizes[own.output].push(own.value.abs()));
        let floor = |mut sizes: Vec<f64>| {
            sizes.sort_by(f64::total_cmp);
            sizes.get(sizes.len() / 10).copied().unwrap_or(1.0)
        };
        Self { floors: sizes.into_iter().map(floor).collect(), ..self.clone() }
    }

    /// The same with at most so many trials.
    pub fn limited(&self, trials: usize) -> Self {
        Self { max_iterations: self.max_iterations.min(trials), ..self.clone() }
    }

    /// The same with only the first measurements of each run.
    pub fn shortened(&self, horizon: usize) -> Self {
        Self { horizon, ..self.clone() }
    }

    /// The most measurements that an experiment has.
    pub fn longest(&self) -> usize {
        self.setup.data.iter().map(|own| own.measurements.len()).max().unwrap_or(0)
    }

    /// The sum of squares of the best constant for each output.
    pub fn variation(&self) -> f64 {
        let all = self.setup.data.iter().flat_map(|experiment| &experiment.measurements);
        let mut sums = std::collections::BTreeMap::<usize, (f64, f64)>::new();
        for &Measurement { output, value, weight, .. } in all.clone() {
            let (sum, total) = sums.entry(output).or_default();
            (*sum, *total) = (*sum + value * weight * weight, *total + weight * weight);
        }
        let mean = |output| sums[&output].0 / sums[&output].1;
        all.map(|own| ((own.value - mean(own.output)) * own.weight).powi(2)).sum()
    }

    /// A point without its Jacobian, which costs far less.
    pub fn residuals(&self, values: Vec<f64>, near: Option<u64>) -> Result<Point, Error> {
        self.solve(values, near, &[])
    }

    /// The residuals, and their derivatives by all `unknowns` or by none.
    fn solve(
        &self,
        values: Vec<f64>,
        near: Option<u64>,
        unknowns: &[Unknown],
    ) -> Result<Point, Error> {
        let columns = vec![Vec::new(); unknowns.len()];
        let budget = near.map_or(u64::MAX, |steps| STEP_BUDGET.0 * steps + STEP_BUDGET.1);
        let residuals = Vec::new();
        let mut point = Point { values: values.clone(), residuals, columns, noise: 0.0, steps: 0 };
        for (experiment, &(solver, ref start), map, cells) in self.experiments(&values) {
            let direction = |(k, unknown): (usize, &Unknown)| {
                let size = values[k].abs().max(LEAST_SCALE * scale(unknown.guess));
                map.direction(&cells, k, size)
            };
            let directions = unknowns.iter().enumerate().map(direction).collect();
            let case = map.on_grid(solver, &cells, Case { directions, ..map.case(&cells) });
            // A trial may leave the domain empty, or a point outside it.
            let case = case.map_err(|error| match near {
                Some(_) => Error::solver(error.message, None),
                None => error.into(),
            })?;
            let mut case = start.apply(case)?;
            // The run reaches the measurements before its start backwards.
            let all = &experiment.measurements;
            let (earlier, later) = all.split_at(all.partition_point(|own| own.t < case.span.0));
            for side in [Vec::from_iter(earlier.iter().rev()), Vec::from_iter(later)] {
                let side = &side[..side.len().min(self.horizon)];
                let Some(last) = side.last() else { continue };
                case.span.1 = last.t;
                let first = point.residuals.len();
                let outcome = self.compare(solver, &case, side, budget, &mut point);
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
        let size = if self.floors.is_empty() {
            self.setup.size
        } else {
            (point.residuals.len() as f64).sqrt()
        };
        point.noise = self.rtol * (size + norm(&point.residuals));
        match point.cost().is_finite() {
            true => Ok(point),
            false => Err(Error::solver("the sum of squares overflows", None)),
        }
    }

    /// Each experiment with its solver, its parametrization, and the inputs for that.
    pub fn experiments(
        &self,
        values: &[f64],
    ) -> impl Iterator<Item = (&Experiment, &Runner<'_>, &Parametrization<'_>, Vec<f64>)> {
        let all = self.setup.data.iter().zip(self.setup.solvers.iter().cycle()).zip(&*self.maps);
        all.map(move |((experiment, solver), map)| {
            let conditions = experiment.conditions.iter().map(|(_, value)| value);
            (experiment, solver, map, values.iter().chain(conditions).copied().collect())
        })
    }

    pub fn name(&self, output: usize) -> &str {
        let parts = &self.setup.model.0;
        let observed = || &parts.observed[output - parts.states.len()];
        &parts.states.get(output).unwrap_or_else(observed).name
    }

    /// Adds the rows of the measurements that a case passes, in their order, to `point`.
    fn compare(
        &self,
        solver: Solver,
        case: &Case,
        measurements: &[&Measurement],
        budget: u64,
        point: &mut Point,
    ) -> Result<(), Error> {
        let mut run = solver.start(case, &self.options, Output { dense: true, warnings: false })?;
        let (mut sample, mut sampled) = (run.blank(), None);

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
            let slopes = (0..case.directions.len()).map(|k| sample.output(output, Some(k), [0, 0]));
            let model = sample.output(output, None, [0, 0]);
            let (residual, weight) = match self.floors.get(output) {
                Some(&floor) => {
                    ((model / floor).asinh() - (value / floor).asinh(), model.hypot(floor).recip())
                }
                None => ((model - value) * weight, weight),
            };
            let row = slopes.map(|slope| slope * weight).chain([residual]);
            for (entry, column) in row.zip(point.columns.iter_mut().chain([&mut point.residuals])) {
                if !entry.is_finite() {
                    let name = self.name(output);
                    let fault = format!("`{name}` or its derivative is infinite or undefined");
                    return Err(Error::solver(fault, Some(t)));
                }
                column.push(entry);
            }
        }
        Ok(())
    }
}
