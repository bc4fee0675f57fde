//! The constraints that index reduction has replaced by their derivatives.
//!
//! The reduced equations are at rest on a pendulum of any length. Each such row therefore gives way
//! to its constraint g = 0 again, by the Sherman-Morrison-Woodbury formula.

use dsi_runtime::model::{Input, Routine, Varied};

use super::point::Point;
use crate::tasks::linear::echelon::Echelon;
use crate::tasks::linear::tangents::Tangents;

/// What changes the solutions of the present factors into those with the constraints.
pub struct Invariants<'a> {
    tangents: Tangents<'a>,
    /// The place of each constraint among the model's invariants.
    chosen: Vec<usize>,
    /// For each, the solution z for its row's unit vector, in the form (∂g/∂y·z, z).
    responses: Echelon,
}

impl<'a> Invariants<'a> {
    /// For the factors that the point has. None if the model has no such constraints.
    pub fn new(point: &mut Point<'a>) -> Option<Self> {
        let (info, n) = (point.info(), point.y.len());
        let all =
            &(info.has_invariants() && point.has_tangents()).then(|| info.lumped())?.invariants.all;
        let chosen = Vec::from_iter((0..all.len()).filter(|&k| all[k].order == 0));
        let (tangents, responses) = (point.tangents(vec![0.0; n]), Echelon::new(0.0));
        let mut own = Self { tangents, chosen, responses };
        for k in 0..own.chosen.len() {
            let row = all[own.chosen[k]].residual;
            let mut response = Vec::from_iter((0..n).map(|i| f64::from(i == row)));
            point.equations.solve(&mut response);
            let form = [own.changes(&response, &[]), response].concat();
            own.responses.insert(form, 0..own.chosen.len(), |_| false);
        }
        Some(own)
    }

    /// The change of each constraint with the unknowns and the parameters.
    pub fn changes(&mut self, state: &[f64], parameters: &[f64]) -> Vec<f64> {
        let all = self.tangents.along(Varied::Invariants, state, parameters);
        self.chosen.iter().map(|&k| all[k]).collect()
    }

    /// The value of each constraint.
    pub fn values(&mut self, t: f64, y: &[f64]) -> Vec<f64> {
        let invariants = &self.tangents.info().lumped().invariants;
        let mut all = vec![0.0; invariants.all.len() + invariants.entries.len()];
        self.tangents.instance.evaluate(Routine::Invariants, Input::at(t, y), &mut all);
        self.chosen.iter().map(|&k| all[k]).collect()
    }

    /// Adds responses to a solution x until ∂g/∂y·x = `right`, which is zero if it is empty.
    pub fn impose(&mut self, x: &mut [f64], right: &[f64]) {
        let mut misses = self.changes(x, &[]);
        misses.iter_mut().zip(right).for_each(|(miss, right)| *miss -= right);
        x.copy_from_slice(&self.responses.reduced([&misses, &*x].concat())[misses.len()..]);
    }
}
