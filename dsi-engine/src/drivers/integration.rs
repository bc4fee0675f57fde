//! Steps a run, and samples its solution.

use dsi_runtime::driver::{Driver, Moment, same_time};
use dsi_runtime::grid::Mesh;
use dsi_runtime::model::{EventTrigger, ModelInfo};
use dsi_runtime::{Cause, Fault, Solution, Stats, Warning};

use super::case::Case;
use crate::error::Error;
use crate::request::run::Interrupt;

/// The state and the observed quantities at one moment.
#[derive(Clone, Debug)]
pub struct Sample {
    pub state: Vec<f64>,
    /// Those quantities, and then for each direction the sensitivities of the state and of them.
    pub observed: Vec<f64>,
    pub shape: Shape,
}

/// Where a sample has its values.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub mesh: Option<Mesh>,
    pub states: usize,
    pub observed: usize,
    /// The nodes at which it observes: all if a quantity is a field, and else one.
    nodes: usize,
}

impl Shape {
    pub fn new(info: &ModelInfo, mesh: Option<Mesh>) -> Self {
        let observing = mesh.filter(|_| info.grid().observed_fields.contains(&true));
        let nodes = observing.map_or(1, |mesh| mesh.nodal() / mesh.fields);
        Self { mesh, states: info.states.len(), observed: info.observed.len(), nodes }
    }
}

impl Sample {
    /// A state, with room for its observed quantities and their sensitivities in some `directions`.
    pub fn blank(shape: Shape, state: &[f64], directions: usize) -> Self {
        let count = shape.nodes * shape.observed;
        let observed = vec![f64::NAN; count + directions * (state.len() + count)];
        Self { state: state.to_vec(), observed, shape }
    }

    /// A state or an observed quantity, counted in that order, or its derivative in a direction.
    pub fn output(&self, output: usize, direction: Option<usize>, node: [usize; 2]) -> f64 {
        let (Shape { mesh, states, observed, nodes }, n) = (self.shape, self.state.len());
        let (state, quantities) = match direction {
            Some(k) => self.observed[k * n + (k + 1) * nodes * observed..].split_at(n),
            None => (&self.state[..], &self.observed[..]),
        };
        match (output.checked_sub(states), mesh) {
            (None, mesh) => state[mesh.map_or(output, |mesh| mesh.unknown(output, node))],
            (Some(k), Some(mesh)) if nodes > 1 => {
                quantities[mesh.index(node) / mesh.fields * observed + k]
            }
            (Some(k), _) => quantities[k],
        }
    }

    /// The derivatives of the state in each direction.
    pub(crate) fn slopes(&self) -> impl Iterator<Item = Vec<f64>> {
        let (count, n) = (self.shape.nodes * self.shape.observed, self.state.len());
        self.observed[count..].chunks(n + count).map(move |own| own[..n].to_vec())
    }

    /// Whether both would give the same row.
    pub fn is_same(&self, other: &Self) -> bool {
        let same = |(a, b): (&f64, &f64)| a == b || (a.is_nan() && b.is_nan());
        self.state == other.state && self.observed.iter().zip(&other.observed).all(same)
    }
}

/// A run that has been started.
pub struct Integration<'a> {
    driver: Box<dyn Driver<f64> + 'a>,
    pub span: (f64, f64),
    /// Its fixed step.
    pub step: Option<f64>,
    directions: usize,
    shape: Shape,
    interrupt: &'a Interrupt,
    fault: Option<Fault>,
}

impl<'a> Integration<'a> {
    pub(super) fn new(
        driver: Box<dyn Driver<f64> + 'a>,
        case: &Case,
        step: Option<f64>,
        interrupt: &'a Interrupt,
    ) -> Self {
        let (span, directions) = (case.span, case.directions.len());
        let shape = Shape::new(driver.info(), case.mesh);
        Self { driver, span, step, directions, shape, interrupt, fault: None }
    }

    /// Takes one step. False if the run had ended.
    pub fn advance(&mut self) -> Result<bool, Error> {
        if self.interrupt.is_set() && !self.is_finished() {
            return Err(Error::interrupted(self.time()));
        }
        self.driver.advance().map_err(|fault| {
            self.fault = Some(fault);
            Error::at(self.time(), fault, self.driver.info())
        })
    }

    pub fn time(&self) -> f64 {
        self.driver.time()
    }

    pub fn state(&self) -> &[f64] {
        self.driver.state()
    }

    /// The state before any events that ended the last step.
    pub fn before_events(&self) -> &[f64] {
        self.driver.before_events().unwrap_or(self.state())
    }

    pub fn is_finished(&self) -> bool {
        self.driver.is_finished()
    }

    /// Whether `t` is the present time but for the rounding of a schedule, a switch or fixed steps.
    fn is_now(&self, t: f64) -> bool {
        let gap = (t - self.time()).abs();
        let rounding = 4.0 * f64::EPSILON * t.abs().max(self.span.0.abs());
        let waits = |event: usize| self.driver.info().events[event].wait.is_some();
        gap == 0.0
            || same_time(t, self.time())
                && (self.driver.is_due() || self.jumped() && self.fired().into_iter().all(waits))
            || self.step.is_some_and(|h| gap <= rounding.min(1e-6 * h.abs()))
    }

    /// Whether `t`, which is not before the last step, can be sampled.
    pub fn has_reached(&self, t: f64) -> bool {
        (self.time() - t) * (self.span.1 - self.span.0).signum() >= 0.0 || self.is_now(t)
    }

    /// Room for a sample.
    pub fn blank(&self) -> Sample {
        Sample::blank(self.shape, self.state(), self.directions)
    }

    /// Whether it carries sensitivities.
    pub fn has_directions(&self) -> bool {
        self.directions > 0
    }

    /// Writes the solution at a moment of the last step.
    pub fn sample(&mut self, moment: Moment<f64>, out: &mut Sample) -> Result<(), Error> {
        let (t, moment) = match moment {
            Moment::At(t) if self.is_now(t) => (t, Moment::At(self.time())),
            Moment::At(t) => (t, moment),
            _ => (self.time(), moment),
        };
        let outcome = self.driver.sample(moment, &mut out.state, &mut out.observed);
        outcome.map_err(|fault| Error::at(t, fault, self.driver.info()))
    }

    /// Whether a switch or an event ended the last step.
    pub fn jumped(&self) -> bool {
        self.driver.jumped()
    }

    /// The indices of the events that ended the last step.
    pub fn fired(&self) -> Vec<usize> {
        let events = if self.jumped() { self.driver.info().events.len() } else { 0 };
        (0..events).filter(|&event| self.driver.fired(event)).collect()
    }

    /// Whether one of them waits for a condition, and so fires at another time in another run.
    pub fn met_condition(&self) -> bool {
        let trigger = |event: usize| self.driver.info().events[event].trigger;
        self.fired().into_iter().any(|i| matches!(trigger(i), EventTrigger::Condition { .. }))
    }

    /// The state whose growth without bound has ended the run.
    pub fn blown_up(&self) -> Option<&str> {
        let fault = self.fault.filter(|fault| matches!(fault.kind(), Cause::BlowUp { .. }))?;
        Some(fault.label()?.text(self.driver.info()))
    }

    pub fn warnings(&self) -> Vec<Warning> {
        self.driver.warnings()
    }

    /// Adds the start, or else the last step, to `steps`.
    pub fn record(&self, steps: &mut Option<Solution<Vec<f64>>>) {
        match steps {
            Some(steps) => steps.push(&*self.driver),
            None => *steps = Some(Solution::starting((self.time(), self.state().to_vec()))),
        }
    }

    pub fn stats(&self) -> Stats {
        self.driver.stats()
    }
}
