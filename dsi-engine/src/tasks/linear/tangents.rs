//! The exact derivatives of a lumped model at one point.

use dsi_runtime::model::{Input, Instance, Kernel, ModelInfo, Routine, Varied};

use crate::backend::interpreter::Interpreted;

/// A point of a model that was compiled with its variation.
pub struct Tangents<'a> {
    /// With the sides of its switches.
    pub instance: Instance<Interpreted<'a>, f64>,
    pub t: f64,
    pub y: Vec<f64>,
    pub rates: Vec<f64>,
}

impl Tangents<'_> {
    pub fn info(&self) -> &ModelInfo {
        self.instance.kernel.info()
    }

    /// The derivatives of something along a change of the unknowns and of the parameters.
    pub fn along(&mut self, of: Varied, state: &[f64], parameters: &[f64]) -> Vec<f64> {
        let mut seeds = self.no_change();
        seeds[1..][..state.len()].copy_from_slice(state);
        seeds[1 + 2 * self.y.len()..][..parameters.len()].copy_from_slice(parameters);
        self.evaluate(of, &seeds)
    }

    /// The derivatives of something, row by row: by the unknowns, by their rates, and along each of
    /// `inputs`, which are changes of the parameters.
    pub fn matrix(&mut self, of: Varied, inputs: &[&[f64]]) -> Vec<Vec<f64>> {
        let (mut seeds, mut rows) = (self.no_change(), vec![Vec::new(); self.count(of)]);
        let mut add = |column: Vec<f64>| rows.iter_mut().zip(column).for_each(|(r, e)| r.push(e));
        for k in 1..=2 * self.y.len() {
            seeds[k] = 1.0;
            add(self.evaluate(of, &seeds));
            seeds[k] = 0.0;
        }
        inputs.iter().for_each(|parameters| add(self.along(of, &[], parameters)));
        rows
    }

    /// The changes of the time, the unknowns, their rates and the parameters.
    fn no_change(&self) -> Vec<f64> {
        vec![0.0; 1 + 2 * self.y.len() + self.instance.parameters().len()]
    }

    fn count(&self, of: Varied) -> usize {
        let info = self.info();
        match of {
            Varied::Observed => info.observed.len(),
            Varied::Invariants => info.lumped().invariants.all.len(),
            _ => self.y.len(),
        }
    }

    fn evaluate(&mut self, of: Varied, seeds: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; self.count(of)];
        let input = Input { rates: &self.rates, knots: seeds, ..Input::at(self.t, &self.y) };
        if !out.is_empty() {
            self.instance.evaluate(Routine::Tangent(of), input, &mut out);
        }
        out
    }
}
