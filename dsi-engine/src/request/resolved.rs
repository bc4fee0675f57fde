//! One run of a model, checked and reduced to numbers.

use std::ops::ControlFlow;

use dsi_codegen::model::Diagnostic;
use dsi_runtime::{Solution, Stats, Warning};

use crate::checks::trust::Trust;
use crate::checks::verify::{SUBSTEPS, TIGHTER, Verifier};
use crate::drivers::{Case, Context, Integration, Moment, Output, Sample};
use crate::error::{Error, ErrorKind};
use crate::model::Model;
use crate::output::layout::{Column, Layout, Row};
use crate::output::schedule::{Follower, Schedule};
use crate::request::run::Run;
use crate::request::sensitivity;
use crate::request::stepping::Stepping;
use crate::request::values::Values;
use crate::tasks::steady::{Stability, SteadyStart};

/// What takes the rows of a [`Job`] as they come.
pub trait Observer {
    /// The run has started, and rows follow.
    fn start(&mut self) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// The next row. A break interrupts the run.
    fn row(&mut self, row: Row<'_>) -> ControlFlow<()>;

    /// Whether it wants [`Report::steps`].
    fn keeps_steps(&self) -> bool {
        false
    }

    /// Into how many parts it wants each step of error control cut, where each step is a row.
    fn parts(&self) -> u32 {
        1
    }

    /// The solution at such a cut, which is no row.
    fn between(&mut self, _point: Row<'_>) {}

    /// The share of the span that is done, after each step.
    fn progress(&mut self, _share: f64) {}

    /// The event of this index fired at the time `t`.
    fn event(&mut self, _index: usize, _t: f64) {}
}

/// What came of a [`Job`], besides its rows.
#[derive(Debug, Default)]
pub struct Report {
    /// Why it ended early.
    pub failure: Option<Error>,
    /// The time at which an event stopped it.
    pub stopped: Option<f64>,
    /// The work done, if it started.
    pub stats: Option<Stats>,
    /// Whether routines of the model had become machine code by its end.
    pub machine_code: bool,
    /// What its numbers cannot show.
    pub warnings: Vec<Warning>,
    /// If it was verified, the estimated error of each column.
    pub errors: Vec<f64>,
    /// The polynomials of its steps, if they were asked for and it has them.
    pub steps: Option<Solution<Vec<f64>>>,
    /// That of the steady state, if it asked for one.
    pub stability: Option<Stability>,
}

/// A run that is ready to start. It streams its rows, so its memory does not grow with them.
pub struct Job<'a> {
    pub(crate) model: &'a Model,
    pub(crate) run: &'a Run,
    pub(crate) context: Context<'a>,
    pub(crate) case: Case,
    /// The case that verifies it.
    finer: Option<Case>,
    pub(crate) stepping: Stepping,
    schedule: Schedule,
    layout: Layout,
    /// Whether the start value of each state was given, and not just guessed.
    given: Vec<bool>,
}

impl<'a> Job<'a> {
    /// Evaluates the formulas of `run`, and finds its mistakes.
    pub fn new(model: &'a Model, run: &'a Run) -> Result<Self, Error> {
        run.check_steady()?;
        let model = model.with_history(run)?;
        let mut values = Values::new(&model.0, run)?;
        let (span, parameters) = (values.span()?, values.parameters()?);
        let stepping = Stepping::new(run, &mut values.resolver)?;
        let step = stepping.step(span, &mut values.resolver)?;
        let schedule = Schedule::of(run, span, &mut values.resolver)?;
        check_grid(model, run)?;
        let (variables, directions): (Vec<_>, Vec<_>) =
            sensitivity::directions(&model.0, run, None)?.into_iter().unzip();
        let program = if run.is_steady() {
            model.steady_program(!run.grid.is_empty() && !variables.is_empty())
        } else if variables.is_empty() {
            model.program(step.is_some())
        } else {
            model.varied_program()
        }?;
        let context = Context::new(program, &values.tables()?, &run.interrupt)?;
        let mut case_on = |nodes: &[usize], step| {
            let mesh = (!nodes.is_empty()).then(|| context.solver().mesh(&parameters, nodes));
            let mesh = mesh.transpose()?;
            let start = match &mesh {
                Some(mesh) => values.start_on(mesh)?,
                None => values.start()?,
            };
            let (parameters, mut directions) = (parameters.clone(), directions.clone());
            if mesh.is_some() && !directions.is_empty() {
                let run = &run.clone().grid(nodes.to_vec());
                let named = sensitivity::directions(&model.0, run, Some(context.solver()))?;
                directions = named.into_iter().map(|(_, direction)| direction).collect();
            }
            Ok::<_, Error>(Case { parameters, start, span, step, mesh, directions })
        };
        let case = case_on(&run.grid, step)?;
        let finer = run.verify.then(|| {
            let nodes = Vec::from_iter(run.grid.iter().map(|count| 2 * count - 1));
            let refusal = match case_on(&nodes, step.map(|h| h / SUBSTEPS)) {
                Ok(finer) if stepping.options().tightened(TIGHTER).is_some() => return Ok(finer),
                Ok(_) => format!("a float cannot hold an rtol {TIGHTER} times as small"),
                Err(error) => format!("with half the spacing, {}", error.message()),
            };
            Err(Error::input(format_args!("this run cannot be verified: {refusal}")))
        });
        let finer = finer.transpose()?;
        values.check_all_used()?;
        let start = SteadyStart::new(model, run, &values.tables()?.rows[0])?;
        let (case, finer) = (start.apply(case)?, finer.map(|own| start.apply(own)).transpose()?);
        let by_default = match (run.is_steady(), case.mesh) {
            (true, _) => Schedule::At(vec![span.1]),
            (_, Some(_)) => Schedule::End,
            _ => Schedule::Steps,
        };
        Ok(Self {
            schedule: schedule.unwrap_or(by_default),
            layout: Layout::new(&model.0, case.mesh, &run.columns, &variables)?,
            given: values.init.iter().map(|own| own.is_some() && !run.from_steady).collect(),
            model,
            run,
            context,
            case,
            finer,
            stepping,
        })
    }

    /// The columns of its rows.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Whether its one row is a steady state, which has no time.
    pub fn is_steady(&self) -> bool {
        self.run.is_steady()
    }

    /// Whether it reports just one time.
    pub fn has_one_row(&self) -> bool {
        matches!(self.schedule, Schedule::End)
            || matches!(&self.schedule, Schedule::At(times) if times.len() == 1)
    }

    /// About how many rows it reports, if that is known before it runs.
    pub(crate) fn rows(&self) -> Option<f64> {
        let length = self.case.span.1 - self.case.span.0;
        match &self.schedule {
            Schedule::At(times) => Some(times.len() as f64),
            Schedule::End => Some(1.0),
            // An event may stop a run whose span is only a bound.
            _ if self.model.0.first_event.is_some() => None,
            Schedule::Every(interval) => Some(length / interval),
            Schedule::Steps => self.case.step.map(|step| length / step),
        }
    }

    /// Runs it, and shows each row to `observer`.
    pub fn run(&self, observer: &mut dyn Observer) -> Report {
        let mut report = Report { warnings: self.context.warnings.clone(), ..Report::default() };
        if self.run.is_steady() {
            return self.settle(observer, report);
        }
        let (solver, options) = (self.context.solver(), self.stepping.options());
        let is_controlled = self.case.step.is_none();
        let parts = match self.schedule {
            Schedule::Steps if is_controlled => observer.parts(),
            _ => 1,
        };
        // The steps of a grid would fill the memory.
        let keeps_steps = observer.keeps_steps() && is_controlled && self.case.mesh.is_none();
        let dense = match &self.schedule {
            Schedule::Steps => parts > 1 || keeps_steps,
            Schedule::At(times) => self.case.mesh.is_none() || times[..] != [self.case.span.1],
            Schedule::Every(_) => true,
            Schedule::End => false,
        };
        let mut run = match solver.start(&self.case, &options, Output { dense, warnings: true }) {
            Ok(run) => run,
            Err(error) => return Report { failure: Some(self.explained(error)), ..report },
        };
        report.warnings.extend(self.corrections(run.before_events()));
        report.warnings.extend(solver.program.unstable.then_some(Warning::UnstableMethod));
        let verifier = self.finer.as_ref().zip(options.tightened(TIGHTER)).map(|(finer, tight)| {
            Verifier::new(
                finer,
                solver.start(finer, &tight, Output { dense: true, warnings: false }),
                &self.layout,
            )
        });
        let mut watch = Watch {
            layout: &self.layout,
            trust: Trust::new(solver, &self.case),
            undefined: Vec::new(),
            last: None,
            parts,
            keeps_steps,
            steps: None,
            verifier,
            observer,
        };
        let outcome = match watch.observer.start() {
            ControlFlow::Continue(()) => self.schedule.follow(&mut run, &mut watch),
            ControlFlow::Break(()) => Err(Error::interrupted(run.time())),
        };
        report.stats = Some(run.stats());
        report.machine_code = solver.program.interpreter.has_machine_code();
        report.stopped = Some(run.time()).filter(|&t| outcome.is_ok() && t != self.case.span.1);
        report.warnings.extend(run.warnings().into_iter().chain(watch.trust.warnings()));
        report.warnings.extend(watch.undefined.into_iter().map(|(column, time)| {
            Warning::Undefined { column: self.layout.name(column).to_owned(), time }
        }));
        if let Some(verifier) = watch.verifier.filter(|_| outcome.is_ok()) {
            report.errors = verifier.finish(&self.layout, &mut report.warnings);
        }
        Report {
            failure: outcome.err().map(|error| self.explained(error)),
            steps: watch.steps,
            ..report
        }
    }

    /// Points out parameters of zero, if the solver could not leave the start.
    fn explained(&self, error: Error) -> Error {
        let values = self.model.parameters().into_iter().zip(&self.case.parameters);
        let zero = Vec::from_iter(values.filter(|(_, value)| **value == 0.0).map(|(name, _)| name));
        let is_at_start =
            error.kind() == ErrorKind::Solver && error.time() == Some(self.case.span.0);
        if zero.is_empty() || !is_at_start {
            return error;
        }
        let effect =
            "a parameter of 0 can divide by zero, or remove the terms that determine a state";
        error.help(format!("{effect}; these are 0: `{}`", zero.join("`, `")))
    }

    /// The given start values that had to change in order to satisfy the constraints.
    pub(crate) fn corrections(&self, consistent: &[f64]) -> impl Iterator<Item = Warning> {
        /// A smaller change is the rounding of Newton's method.
        const LEAST_CHANGE: f64 = 1e-12;
        let states = (0..self.given.len()).filter(|&i| self.given[i] && self.case.mesh.is_none());
        states.filter_map(|i| {
            let (given, used) = (self.case.start[i], consistent[i]);
            ((used - given).abs() > LEAST_CHANGE * given.abs()).then(|| Warning::StartCorrected {
                state: self.layout.name(Column::State(i)).to_owned(),
                given,
                used,
            })
        })
    }
}

/// Checks that the run has a count of nodes for each coordinate of the model, and no other.
pub(crate) fn check_grid(model: &Model, run: &Run) -> Result<(), Diagnostic> {
    let coordinates = model.coordinates();
    if run.grid.len() == coordinates.len() {
        return Ok(());
    }
    let option = run.wording.option("grid");
    if coordinates.is_empty() {
        let message = format!("the nodes of {option} need a model with a `domain` and no `ansatz`");
        return Err(Diagnostic::new(message));
    }
    let message = match run.grid[..] {
        [] => format!("a model with a `domain` and no `ansatz` needs {option}"),
        _ => format!("{option} takes one whole number for each coordinate"),
    };
    let example = if coordinates.len() == 1 { "201" } else { "65x65" };
    let help = format!("give the nodes in {}, such as {example}", coordinates.join(" and "));
    Err(Diagnostic::new(message).help(help))
}

/// All that follows a run.
struct Watch<'a> {
    layout: &'a Layout,
    observer: &'a mut dyn Observer,
    trust: Trust<'a>,
    verifier: Option<Verifier<'a>>,
    /// The columns that have lacked a value, each with the first such time.
    undefined: Vec<(Column, f64)>,
    /// The end of the step before, and the parts into which a step is cut.
    last: Option<f64>,
    parts: u32,
    keeps_steps: bool,
    steps: Option<Solution<Vec<f64>>>,
}

impl Follower for Watch<'_> {
    fn row(&mut self, t: f64, moment: Moment<f64>, sample: &Sample) -> Result<(), Error> {
        let row = Row { t, layout: self.layout, sample };
        for &column in &self.layout.columns {
            let is_undefined =
                !matches!(column, Column::State(_)) && row.values(column).any(f64::is_nan);
            if is_undefined && self.undefined.iter().all(|u| u.0 != column) {
                self.undefined.push((column, t));
            }
        }
        self.trust.row(t, sample);
        self.verifier.iter_mut().for_each(|verifier| verifier.row(row, moment));
        self.observer.row(row).continue_value().ok_or_else(|| Error::interrupted(t))
    }

    fn step(&mut self, run: &mut Integration<'_>) -> Result<(), Error> {
        self.observer.progress((run.time() - run.span.0) / (run.span.1 - run.span.0));
        run.fired().into_iter().for_each(|index| self.observer.event(index, run.time()));
        if let Some(last) = self.last.replace(run.time()).filter(|_| self.parts > 1) {
            let (mut sample, length) = (run.blank(), run.time() - last);
            let times =
                (1..self.parts).map(|k| last + length * f64::from(k) / f64::from(self.parts));
            for t in times.filter(|&t| t != last && t != last + length) {
                run.sample(Moment::At(t), &mut sample)?;
                self.observer.between(Row { t, layout: self.layout, sample: &sample });
            }
        }
        if self.keeps_steps {
            run.record(&mut self.steps);
        }
        self.trust.step(run)
    }
}
