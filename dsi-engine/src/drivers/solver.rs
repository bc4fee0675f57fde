//! Starts a case by the driver and the method that it asks for.

use dsi_runtime::driver::{AdaptiveDriver, ComparedStep, Driver, FixedDriver, Output, Switches};
use dsi_runtime::grid::{Cheapest, Continuation, Discrete, GridSystem, Mesh, fixed_steps};
use dsi_runtime::method::{Automatic, Family, FixedStep, Stepper};
use dsi_runtime::model::{EventTrigger, Input, Instance, ModelInfo, Routine};
use dsi_runtime::sensitivity::{SensitivityDriver, Variational};
use dsi_runtime::system::{PivotingSystem, Problem};
use dsi_runtime::{Fault, Options, Table, Warning};

use super::case::Case;
use super::equations::{Equations, Erased};
use super::integration::Integration;
use super::named::Named;
use crate::backend::interpreter::Interpreted;
use crate::backend::program::Program;
use crate::checks::limits::{check_memory, check_schedules};
use crate::error::Error;
use crate::request::run::{Interrupt, Rows};
use crate::tables::input::Tables;
use crate::tasks::rk4::Rk4;

type Borrowed<'a> = Vec<Table<'a>>;

self_cell::self_cell!(
    /// Rows, and the tables that borrow them.
    struct Owned {
        owner: Vec<Rows>,
        #[covariant]
        dependent: Borrowed,
    }
);

/// What all cases of a run share.
pub struct Context<'a> {
    program: &'a Program,
    tables: Owned,
    interrupt: &'a Interrupt,
    /// What was assumed or left out of the tables.
    pub warnings: Vec<Warning>,
}

impl<'a> Context<'a> {
    /// For a run whose tables are not split by experiments.
    pub(crate) fn new(
        program: &'a Program,
        tables: &Tables,
        interrupt: &'a Interrupt,
    ) -> Result<Self, Error> {
        let context = Self::of_rows(program, tables.rows[0].clone(), interrupt)?;
        Ok(Self { warnings: tables.warnings.clone(), ..context })
    }

    /// Checks the rows of each of the program's tables.
    pub fn of_rows(
        program: &'a Program,
        rows: Vec<Rows>,
        interrupt: &'a Interrupt,
    ) -> Result<Self, Error> {
        let tables = Owned::try_new(rows, |rows| {
            let named = rows.iter().zip(program.interpreter.info.tables.iter());
            let tables = named.map(|(rows, name)| {
                let refuse = |error| Error::input(format_args!("`{name}` is no table: {error}"));
                Table::new(&rows[0], &rows[1]).map_err(refuse)
            });
            tables.collect()
        })?;
        Ok(Self { program, tables, interrupt, warnings: Vec::new() })
    }

    pub fn solver(&self) -> Solver<'_> {
        Solver {
            program: self.program,
            kernel: self.program.interpreter.kernel(self.tables.borrow_dependent()),
            interrupt: self.interrupt,
        }
    }
}

/// The largest cell Péclet number, as a function of time and state.
pub type Peclet<'a> = Box<dyn FnMut(f64, &[f64]) -> f64 + 'a>;
type Started<'a> = Result<Box<dyn Driver<f64> + 'a>, Fault>;

/// Starts runs of one program.
#[derive(Clone, Copy)]
pub struct Solver<'a> {
    pub program: &'a Program,
    kernel: Interpreted<'a>,
    pub(super) interrupt: &'a Interrupt,
}

fn controlled<'a, P: Problem<f64> + 'a, J: ComparedStep<f64> + 'a, M: Family>(
    problem: P,
    judged: J,
    (case, options, output): (&Case, &Options, Output),
) -> Started<'a> {
    let mut run = Box::new(AdaptiveDriver::<P, J, f64, M>::new(problem, judged, options));
    run.start(case.span, &case.start, options, output)?;
    Ok(run)
}

fn with_sensitivities<'a, P: Variational<f64> + 'a, const S: usize>(
    model: P::Routines,
    (case, options, output): (&Case, &Options, Output),
) -> Started<'a> {
    let (from, directions) = ((case.span, &*case.start), case.directions.clone());
    Ok(Box::new(SensitivityDriver::<P, _, _, S>::start(
        (model, ()),
        from,
        directions,
        options,
        output.warnings,
    )?))
}

impl<'a> Solver<'a> {
    pub fn info(self) -> &'a ModelInfo {
        &self.program.interpreter.info
    }

    pub(super) fn instance(self, parameters: &[f64]) -> Instance<Interpreted<'a>, f64> {
        Instance::new(self.kernel, parameters.iter().copied())
    }

    fn discrete(self, case: &Case) -> Option<Discrete<Interpreted<'a>>> {
        case.mesh.map(|mesh| Discrete::new(self.instance(&case.parameters), mesh))
    }

    /// The equations of a case, to be solved without a run.
    pub fn equations(self, case: &Case) -> Box<dyn Equations<'a> + 'a> {
        match self.discrete(case) {
            Some(discrete) => Box::new(Erased(GridSystem::new(discrete))),
            None => Box::new(Erased(PivotingSystem::new(self.instance(&case.parameters)))),
        }
    }

    /// Fails if the work at the time `t` has been asked to stop.
    pub fn check_interrupt(self, t: f64) -> Result<(), Error> {
        if self.interrupt.is_set() { Err(Error::interrupted(t)) } else { Ok(()) }
    }

    /// The derivatives of a fixed step of `h` by the states and by the parameters, row by row.
    pub fn step_derivatives(
        self,
        case: &Case,
        (t, state): (f64, &[f64]),
        h: f64,
    ) -> Result<[Vec<Vec<f64>>; 2], Error> {
        let widths = [state.len(), self.info().parameters];
        let [mut by_state, mut by_parameter] = widths.map(|width| vec![0.0; state.len() * width]);
        let (mut stepper, mut next) =
            (Stepper::new(self.instance(&case.parameters)), state.to_vec());
        let outcome = stepper.derivatives(t, state, h, &mut next, &mut by_state, &mut by_parameter);
        outcome.map_err(|fault| Error::at(t, fault, self.info()))?;
        let rows = |all: Vec<f64>, width: usize| -> Vec<Vec<f64>> {
            (0..state.len()).map(|i| all[i * width..][..width].to_vec()).collect()
        };
        Ok([rows(by_state, widths[0]), rows(by_parameter, widths[1])])
    }

    /// The mesh of a grid model.
    pub fn mesh(self, parameters: &[f64], nodes: &[usize]) -> Result<Mesh, Error> {
        let mesh = Mesh::new(&self.instance(parameters), nodes)
            .map_err(|error| Error::input(error.describe(self.info())))?;
        check_memory(self.info(), &mesh).map(|()| mesh)
    }

    /// Both ends of each of its coordinates.
    pub fn domain(self, parameters: &[f64]) -> [f64; 6] {
        let mut ends = [0.0; 6];
        self.instance(parameters).evaluate(Routine::Domain, Input::at(0.0, &[]), &mut ends);
        ends
    }

    /// Starts a case as it asks: by its fixed step, or under error control.
    pub fn start(
        self,
        case: &Case,
        options: &Options,
        output: Output,
    ) -> Result<Integration<'a>, Error> {
        check_schedules(self, case)?;
        match case.step {
            Some(h) => self.start_fixed(case, h),
            None if !case.directions.is_empty() => {
                let (instance, run) = (self.instance(&case.parameters), (case, options, output));
                let started = match (self.discrete(case), self.info().sensitivity_stages()) {
                    (Some(grid), _) => with_sensitivities::<GridSystem<_>, 3>(grid, run),
                    (None, 5) => with_sensitivities::<PivotingSystem<_, _>, 5>(instance, run),
                    (None, _) => with_sensitivities::<PivotingSystem<_, _>, 3>(instance, run),
                };
                self.integration(started, case, None)
            }
            None => self.start_controlled(case, options, output, self.info().compared),
        }
    }

    /// Starts a case under error control by Radau alone, whatever its method, with dense output.
    pub fn start_radau(self, case: &Case, options: &Options) -> Result<Integration<'a>, Error> {
        self.start_controlled(case, options, Output { dense: true, warnings: false }, false)
    }

    fn start_controlled(
        self,
        case: &Case,
        options: &Options,
        output: Output,
        judged: bool,
    ) -> Result<Integration<'a>, Error> {
        let run = (case, options, output);
        let started = if let Some(discrete) = self.discrete(case) {
            let judged = judged.then(|| Continuation::compared(&discrete)).flatten();
            let system = GridSystem::new(discrete);
            match self.info().automatic {
                true => controlled::<_, _, Cheapest<3>>(system, judged, run),
                false => controlled::<_, _, Named>(system, judged, run),
            }
        } else {
            let instance = self.instance(&case.parameters);
            let judged = judged.then(|| Stepper::new(instance.clone()));
            let system = PivotingSystem::new(instance);
            match self.info().automatic {
                true => controlled::<_, _, Automatic>(system, judged, run),
                false => controlled::<_, _, Named>(system, judged, run),
            }
        };
        self.integration(started, case, None)
    }

    /// Starts steps of `h` by the model's method.
    pub fn start_fixed(self, case: &Case, h: f64) -> Result<Integration<'a>, Error> {
        let span = (case.span.0, Some(case.span.1));
        let started = match self.discrete(case) {
            Some(grid) => match self.info().stages {
                1 => fixed_steps::<_, 1>(grid, span, &case.start, h),
                2 => fixed_steps::<_, 2>(grid, span, &case.start, h),
                3 => fixed_steps::<_, 3>(grid, span, &case.start, h),
                _ => fixed_steps::<_, 5>(grid, span, &case.start, h),
            },
            None => self.fixed(Stepper::new(self.instance(&case.parameters)), case, h),
        };
        self.integration(started, case, Some(h))
    }

    /// Starts steps of `h` by the classical Runge-Kutta method.
    pub fn start_rk4(self, case: &Case, h: f64) -> Result<Integration<'a>, Error> {
        self.integration(self.fixed(Rk4(self.instance(&case.parameters)), case, h), case, Some(h))
    }

    fn fixed(self, method: impl FixedStep<f64> + 'a, case: &Case, h: f64) -> Started<'a> {
        // Momenta that the method carries start at zero, after the states.
        let mut state = case.start.clone();
        state.resize(self.info().states.len(), 0.0);
        let mut run = FixedDriver::new(method, case.span.0, &state, h);
        run.start(Some(case.span.1))?;
        Ok(Box::new(run))
    }

    fn integration(
        self,
        started: Started<'a>,
        case: &Case,
        step: Option<f64>,
    ) -> Result<Integration<'a>, Error> {
        let driver = started.map_err(|fault| Error::at(case.span.0, fault, self.info()))?;
        Ok(Integration::new(driver, case, step, self.interrupt))
    }

    /// None unless the case is on a grid.
    pub fn peclet(self, case: &Case) -> Option<Peclet<'a>> {
        let mut discrete = self.discrete(case)?;
        Some(Box::new(move |t, state| discrete.peclet(t, state)))
    }

    /// For each event, the time after which no schedule fires it, and how often it fires in
    /// the span of the case, if it is periodic.
    pub fn schedules(self, case: &Case) -> impl Iterator<Item = (f64, f64)> + use<'a> {
        let mut times = vec![0.0; self.info().scheduled_times()];
        if !times.is_empty() {
            let input = Input::at(case.span.0, &case.start);
            self.instance(&case.parameters).evaluate(Routine::Schedules, input, &mut times);
        }
        let (low, high) = (case.span.0.min(case.span.1), case.span.0.max(case.span.1));
        self.info().events.iter().map(move |event| match event.trigger {
            EventTrigger::Condition { .. } => (f64::MIN, 0.0),
            EventTrigger::At(first, end) => {
                (times[first..end].iter().copied().fold(f64::MIN, f64::max), 0.0)
            }
            EventTrigger::Rows(table, first) => {
                let rows = dsi_runtime::model::Kernel::tables(&self.kernel)[table];
                (times[first] * rows.range().1 + times[first + 1], 0.0)
            }
            EventTrigger::Every(first) => {
                let [period, from, until] = [0, 1, 2].map(|k| times[first + k]);
                (until, if period > 0.0 { (until.min(high) - from.max(low)) / period } else { 0.0 })
            }
        })
    }

    /// The first `most` times at which the model switches, told apart on the scale of the step `h`.
    pub fn switch_times(self, case: &Case, h: f64, most: usize) -> Vec<f64> {
        let Some(mut switches) = Switches::new(&self.instance(&case.parameters)) else {
            return Vec::new();
        };
        let next = |&last: &f64| {
            // Start clear of the rounding around the last switch.
            switches.reset(last + h * 1e-9 + (last * 4.0 * f64::EPSILON).copysign(h), case.span.1);
            switches.next(case.span.1, h.signum())
        };
        std::iter::successors(Some(case.span.0), next).skip(1).take(most).collect()
    }
}
