//! Cases as the members of an ensemble.

use std::sync::OnceLock;

use dsi_runtime::driver::{Moment, Output};
use dsi_runtime::ensemble::{Member, across_lanes, across_threads};
use dsi_runtime::method::{Automatic, RadauIIA};
use dsi_runtime::model::Instance;
use dsi_runtime::nonlinear::observe;
use dsi_runtime::{Options, Warning};

use super::case::Case;
use super::integration::{Integration, Sample, Shape};
use super::solver::Solver;
use crate::backend::interpreter::Interpreted;
use crate::error::Error;

impl Solver<'_> {
    /// Runs cases across threads and, where they can, SIMD lanes. `complete` takes each of the
    /// others from its start to its end, and `tick` is called as any is done.
    pub fn run_all(
        self,
        cases: &[Case],
        options: &Options,
        complete: &Complete,
        tick: &(dyn Fn() + Sync),
    ) -> Vec<Result<Ended, Error>> {
        let seat = |case| Seat { solver: self, case, complete, tick, alone: OnceLock::new() };
        let seats: Vec<Seat> = cases.iter().map(seat).collect();
        let info = self.info();
        let ends = match info.stages {
            _ if info.compared
                || cases.iter().any(|case| case.step.is_some() || case.mesh.is_some()) =>
            {
                across_threads(&seats, options)
            }
            _ if info.automatic => across_lanes::<_, Automatic>(&seats, options),
            3 => across_lanes::<_, RadauIIA<3>>(&seats, options),
            5 => across_lanes::<_, RadauIIA<5>>(&seats, options),
            // The low orders are too seldom wanted to be worth a copy for each instruction set.
            _ => across_threads(&seats, options),
        };
        seats.into_iter().zip(ends).map(|(seat, end)| seat.ended(end?)).collect()
    }
}

/// Takes a run of a case to its end, and returns warnings of its own.
pub type Complete = dyn Fn(Solver, &Case, &mut Integration) -> Result<Vec<Warning>, Error> + Sync;

/// The end of a run.
pub struct Ended {
    pub time: f64,
    pub sample: Sample,
    pub warnings: Vec<Warning>,
}

/// A case as a member of an ensemble.
struct Seat<'a> {
    solver: Solver<'a>,
    case: &'a Case,
    complete: &'a Complete,
    tick: &'a (dyn Fn() + Sync),
    /// Its end, if it ran alone.
    alone: OnceLock<Ended>,
}

impl Seat<'_> {
    fn ended(self, (time, state): (f64, Vec<f64>)) -> Result<Ended, Error> {
        if let Some(ended) = self.alone.into_inner() {
            return Ok(ended);
        }
        let info = self.solver.info();
        let mut observed = vec![0.0; info.observed.len()];
        if !observed.is_empty() {
            observe(&mut self.solver.instance(&self.case.parameters), time, &state, &mut observed)
                .map_err(|fault| Error::at(time, fault, info))?;
        }
        Ok(Ended {
            time,
            sample: Sample { state, observed, shape: Shape::new(info, None) },
            warnings: Vec::new(),
        })
    }
}

impl<'a> Member for Seat<'a> {
    type Kernel = Interpreted<'a>;
    type State = Vec<f64>;
    type Error = Error;

    const WARNS: bool = true;

    fn instance(&self) -> Instance<Interpreted<'a>, f64> {
        self.solver.instance(&self.case.parameters)
    }

    /// No lane takes an empty span, so after an interruption each member is left to `alone`.
    fn span(&self) -> (f64, f64) {
        let (from, to) = self.case.span;
        (if self.solver.interrupt.is_set() { to } else { from }, to)
    }

    fn start(&self) -> &Vec<f64> {
        &self.case.start
    }

    fn alone(&self, options: &Options<'_>) -> Result<(f64, Vec<f64>), Error> {
        let mut run =
            self.solver.start(self.case, options, Output { dense: false, warnings: true })?;
        let mut warnings = (self.complete)(self.solver, self.case, &mut run)?;
        warnings.extend(run.warnings());
        let (time, mut sample) = (run.time(), run.blank());
        run.sample(Moment::After, &mut sample)?;
        _ = self.alone.set(Ended { time, sample, warnings });
        Ok((time, Vec::new()))
    }

    fn finished(&self) {
        (self.tick)();
    }
}
