//! Many runs of one model, each with its own parameters, start values or span.

use std::sync::Arc;

use dsi_codegen::model::{Diagnostic, Place, normalise_name};
use dsi_runtime::Warning;
use dsi_runtime::ensemble::map_on_threads;

use crate::checks::trust::Trust;
use crate::drivers::{Case, Context, Ended, Integration, Moment, Output, Solver};
use crate::error::Error;
use crate::model::Model;
use crate::output::layout::{Column, Layout, Row};
use crate::output::trajectory::position;
use crate::request::parametrization::Parametrization;
use crate::request::resolved::check_grid;
use crate::request::run::{Run, no_such, source};
use crate::request::stepping::Stepping;
use crate::request::values::Values;
use crate::tables::Known;
use crate::tasks::steady::{Search, SteadyStart};

/// The last row of one case of a sweep.
#[derive(Clone, Debug)]
pub struct End {
    time: f64,
    names: Arc<[String]>,
    values: Vec<f64>,
    warnings: Vec<Warning>,
}

impl End {
    /// The end of the span, unless an event stopped the run. That of a steady state is infinite.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The value of a state or an observed quantity, which is NaN if that is undefined.
    pub fn get(&self, name: &str) -> Option<f64> {
        Some(self.values[position(&self.names, name)?])
    }

    /// The value of each column: by default the states, then the observed quantities.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// What the numbers cannot show.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

/// The names that can differ between the cases of a sweep.
pub fn known_names(model: &Model, run: &Run) -> Result<Known, Error> {
    check_grid(model, run)?;
    Ok(Values::new(&model.with_history(run)?.0, run)?.known_names()?)
}

/// A run in which some names take their values from each row of a table.
pub struct Sweep<'a> {
    context: Context<'a>,
    cases: Parametrization<'a>,
    stepping: Stepping,
    /// The fixed step, if all cases have the same.
    step: Option<f64>,
    layout: Layout,
    run: &'a Run,
    start: SteadyStart<'a>,
}

impl<'a> Sweep<'a> {
    /// For rows that give the values of `names`.
    pub fn new(model: &'a Model, run: &'a Run, names: &[String]) -> Result<Self, Error> {
        let (known, model) = (known_names(model, run)?, model.with_history(run)?);
        for (index, name) in names.iter().enumerate() {
            let place = Place::whole(&source(name));
            if !known.contains(name) {
                return Err(no_such("parameter or state", name, &place, known.iter()).into());
            } else if names[..index].contains(name) {
                return Err(Diagnostic::at(&place, format!("two columns give `{name}`")).into());
            }
        }
        run.refuse_output_options("a sweep")?;
        run.check_steady()?;
        let mut cases = Parametrization::new(&model.0, run, names)?;
        let (span, values) = (cases.common_span().unwrap_or_default(), &mut cases.values);
        let stepping = Stepping::new(run, &mut values.resolver)?;
        let step = stepping.step(span, &mut values.resolver)?;
        stepping.options().check::<f64>(model.0.states.len()).map_err(Error::input)?;
        // A parameter may serve only a formula that a column overrides.
        values.resolver.used.extend(known);
        values.check_all_used()?;
        let program = if run.is_steady() {
            model.steady_program(false)
        } else {
            model.program(step.is_some())
        };
        let context = Context::new(program?, &values.tables()?, &run.interrupt)?;
        let start = SteadyStart::new(model, run, &values.tables()?.rows[0])?;
        let mut layout = Layout::new(&model.0, None, &run.columns, &[])?;
        let (fields, values) =
            layout.columns.iter().partition::<Vec<_>, _>(|&&own| layout.is_field(own));
        if let Some(&field) =
            fields.first().filter(|_| values.is_empty() || !run.columns.is_empty())
        {
            let name = layout.name(field);
            let message =
                format!("a sweep has one value in each column, but `{name}` varies in space");
            return Err(Diagnostic::new(message)
                .help(format!("observe it at a point, or as `integral({name})`"))
                .into());
        }
        layout.columns = values;
        Ok(Self { context, cases, stepping, step, layout, run, start })
    }

    /// The columns of each [`End`].
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The names that have no effect, since others give all that depends on them.
    pub fn idle(&self) -> &[String] {
        &self.cases.idle
    }

    /// What holds for all cases alike.
    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        let unstable = self.context.solver().program.unstable.then_some(Warning::UnstableMethod);
        self.context.warnings.iter().cloned().chain(unstable)
    }

    /// The case of a row. Its fixed step must suit its own span.
    pub fn case(&mut self, cells: &[f64]) -> Result<Case, Diagnostic> {
        let case = self.cases.case(cells);
        let has_own_span =
            self.cases.common_span().is_none() && (case.span.1 - case.span.0).is_finite();
        let step = match has_own_span {
            true => self.stepping.step(case.span, &mut self.cases.values.resolver)?,
            false => self.step,
        };
        self.cases.on_grid(self.context.solver(), cells, Case { step, ..case })
    }

    /// Runs cases across threads and SIMD lanes, and calls `tick` as each is done.
    pub fn run(&self, cases: &[Case], tick: &(dyn Fn() + Sync)) -> Vec<Result<End, Error>> {
        let (solver, layout) = (self.context.solver(), &self.layout);
        let names: Arc<[String]> = layout.names().map(str::to_owned).collect();
        let ends = match self.run.is_steady() || self.run.from_steady {
            true => self.run_steady(cases, tick),
            false => solver.run_all(cases, &self.stepping.options(), &complete, tick),
        };
        let end = |Ended { time, sample, mut warnings }| {
            let row = Row { t: time, layout, sample: &sample };
            let value = |&column: &Column| row.value(column, [0, 0]);
            let values: Vec<f64> = layout.columns.iter().map(value).collect();
            let undefined = values.iter().zip(&*names).filter(|(value, _)| value.is_nan());
            warnings.extend(
                undefined.map(|(_, name)| Warning::Undefined { column: name.clone(), time }),
            );
            End { time, names: Arc::clone(&names), values, warnings }
        };
        ends.into_iter().map(|ended| ended.map(end)).collect()
    }

    /// Runs cases that start or end at a steady state, across threads.
    fn run_steady(&self, cases: &[Case], tick: &(dyn Fn() + Sync)) -> Vec<Result<Ended, Error>> {
        let (solver, options, start) =
            (self.context.solver(), self.stepping.options(), &self.start);
        let search =
            Search { model: self.cases.values.model, run: self.run, options: Some(options) };
        let end = |case: &Case| {
            let case = start.apply(case.clone())?;
            if !search.run.is_steady() {
                return solver.run_all(&[case], &options, &complete, &|| {}).swap_remove(0);
            }
            let mut steady = search.settle(solver, &case)?;
            let is_unstable = steady.stability.stable == Some(false);
            steady.warnings.extend(is_unstable.then_some(Warning::UnstableSteadyState));
            Ok(Ended { time: f64::INFINITY, sample: steady.sample, warnings: steady.warnings })
        };
        map_on_threads(cases, |case| {
            let ended = end(case);
            tick();
            ended
        })
    }
}

impl Sweep<'_> {
    /// Runs cases across threads. Each end has the columns at each of `times` in turn, with NaN where
    /// the run does not pass that time.
    pub fn run_at(&self, cases: &[Case], times: &[f64]) -> Vec<Result<End, Error>> {
        let (solver, layout, options) =
            (self.context.solver(), &self.layout, self.stepping.options());
        let names: Arc<[String]> = layout.names().map(str::to_owned).collect();
        let start = &self.start;
        map_on_threads(cases, |case| {
            let case = &start.apply(case.clone())?;
            let (from, to) = case.span;
            let distance = |k: &usize| (times[*k] - from) * (to - from).signum();
            let mut order = Vec::from_iter((0..times.len()).filter(|k| distance(k) >= 0.0));
            order.sort_by(|a, b| distance(b).total_cmp(&distance(a)));
            let mut run = solver.start(case, &options, Output { dense: true, warnings: true })?;
            let (mut trust, mut sample) = (Trust::new(solver, case), run.blank());
            let mut values = vec![f64::NAN; times.len() * names.len()];
            loop {
                trust.step(&mut run)?;
                while let Some(k) = order.pop_if(|k| run.has_reached(times[*k])) {
                    run.sample(Moment::At(times[k]), &mut sample)?;
                    let row = Row { t: times[k], layout, sample: &sample };
                    let cells = values[k * names.len()..].iter_mut().zip(&layout.columns);
                    cells.for_each(|(value, &column)| *value = row.value(column, [0, 0]));
                }
                if !run.advance()? {
                    let warnings = trust.warnings().chain(run.warnings()).collect();
                    return Ok(End {
                        time: run.time(),
                        names: Arc::clone(&names),
                        values,
                        warnings,
                    });
                }
            }
        })
    }
}

/// Takes a run to its end, and returns what speaks against its fixed steps.
fn complete(solver: Solver, case: &Case, run: &mut Integration) -> Result<Vec<Warning>, Error> {
    let mut trust = Trust::new(solver, case);
    trust.step(run)?;
    while run.advance()? {
        trust.step(run)?;
    }
    Ok(trust.warnings().collect())
}

impl Model {
    /// Solves the model once for each row of `columns`, across threads and SIMD lanes.
    ///
    /// A column gives a parameter, the start value of a state, or a name in a formula of `run`.
    /// The results are in the order of the rows, and one that fails does not affect the others.
    ///
    /// ```
    /// let drag = dsi::Model::parse("v' = -k*v^2")?;
    /// let run = dsi::engine::Run::new().init("v", 1).to(1);
    /// let ends = drag.sweep(&run, &[("k", &[1.0, 3.0, -2.0])])?;
    /// assert!((ends[1].as_ref().unwrap().get("v").unwrap() - 0.25).abs() < 1e-6);
    /// assert!(ends[2].as_ref().unwrap_err().message().contains("blows up"));
    /// # Ok::<(), dsi::engine::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `run` or the columns have a mistake that concerns all cases.
    pub fn sweep(
        &self,
        run: &Run,
        columns: &[(&str, &[f64])],
    ) -> Result<Vec<Result<End, Error>>, Error> {
        let Some((_, first)) = columns.first() else {
            return Err(Error::input("a sweep needs a column of values"));
        };
        if let Some((name, other)) = columns.iter().find(|(_, other)| other.len() != first.len()) {
            let (count, wanted) = (other.len(), first.len());
            let message = format!("`{name}` has {count} values, but the first column has {wanted}");
            return Err(Error::input(message));
        }
        let names = Vec::from_iter(columns.iter().map(|(name, _)| normalise_name(name.trim())));
        let mut sweep = Sweep::new(self, run, &names)?;
        let cells = |row: usize| Vec::from_iter(columns.iter().map(|(_, values)| values[row]));
        let cases = (0..first.len()).map(|row| sweep.case(&cells(row)));
        let cases = cases.collect::<Result<Vec<_>, _>>()?;
        let mut ends = sweep.run(&cases, &|| {});
        ends.iter_mut().flatten().for_each(|end| end.warnings.extend(sweep.warnings()));
        Ok(ends)
    }
}
