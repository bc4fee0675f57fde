//! Whether time itself will still move a state that is steady for now.

use dsi_runtime::model::{Input, Part, Routine};

use super::point::Point;
use crate::drivers::Case;

/// The ratio of the times ahead at which the residuals are sampled. What could hide between two samples
/// is a switch or a pulse, and those are looked for in the formulas.
const SAMPLING: f64 = 1.5;
/// The first lies this share of the time so far ahead, to see a pulse that is about to begin.
const FIRST: f64 = 1e-9;

impl Point<'_> {
    /// Which conditions of events hold.
    pub fn conditions(&self) -> Vec<bool> {
        let (mut values, rates) =
            (vec![0.0; 3 * self.info().events.len()], vec![0.0; self.y.len()]);
        if !values.is_empty() {
            let input = Input { rates: &rates, ..Input::at(self.t, &self.y) };
            self.equations.instance().clone().evaluate(Routine::EventFunctions, input, &mut values);
        }
        values.into_iter().step_by(3).map(|value| value < 0.0).collect()
    }

    /// Whether the residuals or the events at this state change before the end of the span.
    /// `step` is a scale of time for a run that has not begun.
    pub fn is_forced_later(&mut self, step: f64) -> bool {
        let (info, now, (from, to)) = (self.info(), self.t, self.case.span);
        if !info.time_dependent && info.events.is_empty() {
            return false;
        }
        let later = Case { span: (now, to), ..self.case.clone() };
        let switches = || self.solver.switch_times(&later, step, 1);
        let is_scheduled = self.solver.schedules(self.case).any(|(last, _)| last >= now);
        if is_scheduled || (info.time_dependent && !switches().is_empty()) {
            return true;
        }
        let (residuals, noise, conditions) = (self.residual(), self.noise(), self.conditions());
        let (mut ahead, mut arguments) = (FIRST * (now - from).max(step), self.part(Part::Pulses));
        let mut is_forced = false;
        while !is_forced && self.t < to {
            ahead *= SAMPLING;
            self.t = to.min(now + ahead);
            let changes = self.residual().into_iter().zip(&residuals).map(|(new, old)| new - old);
            is_forced = !changes.zip(&noise).all(|(change, noise)| change.abs() <= *noise);
            // A pulse is still to come while its argument moves towards zero.
            let earlier = std::mem::replace(&mut arguments, self.part(Part::Pulses));
            let mut pairs = earlier.iter().zip(&arguments).step_by(2);
            is_forced |= pairs.any(|(old, new)| new / old < 1.0) || self.conditions() != conditions;
        }
        self.t = now;
        is_forced
    }
}
