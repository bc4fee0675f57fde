//! Starts runs from the steady state of the model as it is just before their start.

use dsi_runtime::sensitivity::Direction;

use super::HORIZON;
use super::search::Search;
use crate::drivers::{Case, Context};
use crate::error::Error;
use crate::model::Model;
use crate::request::run::{Rows, Run};

/// Replaces the start values of cases, if their run asks for that.
pub struct SteadyStart<'a> {
    /// The model with its time as a last parameter, and without its events.
    frozen: Option<Context<'a>>,
    search: Search<'a>,
}

impl<'a> SteadyStart<'a> {
    pub fn new(model: &'a Model, run: &'a Run, tables: &[Rows]) -> Result<Self, Error> {
        let context = || Context::of_rows(model.frozen_program()?, tables.to_vec(), &run.interrupt);
        let search = Search { model: &model.0, run, options: None };
        Ok(Self { frozen: run.from_steady.then(context).transpose()?, search })
    }

    /// The case with its steady state for a start, and the sensitivities of that in its directions.
    pub fn apply(&self, mut case: Case) -> Result<Case, Error> {
        let Some(context) = &self.frozen else { return Ok(case) };
        let settle = |time: f64| {
            let varied = case.directions.iter().map(|own| Direction {
                parameters: [&own.parameters[..], &[own.time]].concat(),
                time: 0.0,
                ..own.clone()
            });
            let parameters = [&case.parameters[..], &[time]].concat();
            let (span, directions) = ((0.0, HORIZON), varied.collect());
            let frozen = Case { parameters, span, step: None, directions, ..case.clone() };
            self.search.settle(context.solver(), &frozen)
        };
        // An input such as `step(t)` has not begun. A table may have no row before the start.
        let has_tables = !self.search.model.tables.is_empty();
        let steady = settle(case.span.0.next_down())
            .or_else(|error| if has_tables { settle(case.span.0) } else { Err(error) })
            .map_err(|error| error.within("there is no steady state to start from"))?;
        let varied = case.directions.iter_mut().zip(steady.sample.slopes());
        varied.for_each(|(own, slopes)| own.start = slopes);
        Ok(Case { start: steady.sample.state, ..case })
    }
}
