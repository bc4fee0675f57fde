//! From the linearised residuals to equations for the rates of independent states.
//!
//! This is Luenberger's shuffle algorithm (1978): an equation whose rates cancel is a constraint,
//! and its derivative takes its place. The constraints then eliminate the dependent states.

use dsi_runtime::model::{Kernel, Varied};

use super::echelon::Echelon;
use super::tangents::Tangents;

/// As where the start values of a run find the algebraic states.
const ROUNDINGS: f64 = 1e3;

/// A linear form in the unknowns, their rates, the inputs, and the rates of the inputs.
pub type Form = Vec<f64>;

/// A linear model with its algebraic states eliminated.
pub struct Reduction {
    /// The unknowns that are left as its states.
    pub states: Vec<usize>,
    unknowns: usize,
    inputs: usize,
    by_rates: Echelon,
    constraints: Echelon,
}

/// A form in the states, the inputs, and the rates of the inputs.
pub struct Reduced {
    pub states: Vec<f64>,
    pub inputs: Vec<f64>,
    pub input_rates: Vec<f64>,
}

impl Reduction {
    /// `algebraic` tells which states to eliminate first. Fails with the reason.
    pub fn new(
        point: &mut Tangents<'_>,
        algebraic: &[bool],
        inputs: &[&[f64]],
    ) -> Result<Self, &'static str> {
        let (n, p) = (point.y.len(), inputs.len());
        let (by_rates, constraints) = (Echelon::new(ROUNDINGS), Echelon::new(ROUNDINGS));
        let mut own = Self { states: Vec::new(), unknowns: n, inputs: p, by_rates, constraints };
        let mut rows = own.forms(point, Varied::Residuals, inputs)?;
        let mut kept = own.forms(point, Varied::Invariants, inputs)?;
        if kept.iter().any(|form| form[2 * n..].iter().any(|&entry| entry != 0.0)) {
            return Err(
                "an input stands in a constraint of higher index, so the model would need \
                        its derivatives",
            );
        }
        // The θ of a switch that the solution does not slide along is no state.
        let surfaces = point.instance.kernel.info().daes[0].surfaces.iter().enumerate();
        let idle = surfaces.filter(|(k, _)| !point.instance.mode(*k).slides());
        kept.extend(idle.filter_map(|(_, surface)| Some(own.value(surface.fraction?))));

        let is_algebraic = |i: usize| algebraic.get(i).is_none_or(|&is| is);
        const SINGULAR: &str = "the equations do not determine the rates and the algebraic states";
        while !rows.is_empty() {
            for row in std::mem::take(&mut rows) {
                let Some(constraint) = own.by_rates.insert(row, n..2 * n, |_| false) else {
                    continue;
                };
                let (values, inputs) = (&constraint[..n], &constraint[2 * n..][..p]);
                rows.push([&vec![0.0; n], values, &vec![0.0; p], inputs].concat());
                // Each round needs a new constraint, so the rounds end.
                own.constraints
                    .insert(constraint, 0..n, is_algebraic)
                    .map_or(Ok(()), |_| Err(SINGULAR))?;
            }
        }
        kept.into_iter().for_each(|form| _ = own.constraints.insert(form, 0..n, is_algebraic));
        let mut is_free = vec![true; n];
        own.constraints.pivots().for_each(|i| is_free[i] = false);
        own.states = (0..n).filter(|&i| is_free[i]).collect();
        Ok(own)
    }

    /// The linearisation of something.
    pub fn forms(
        &self,
        point: &mut Tangents<'_>,
        of: Varied,
        inputs: &[&[f64]],
    ) -> Result<Vec<Form>, &'static str> {
        let mut rows = point.matrix(of, inputs);
        rows.iter_mut().for_each(|row| row.resize(2 * (self.unknowns + self.inputs), 0.0));
        let is_finite = rows.iter().flatten().all(|entry| entry.is_finite());
        is_finite.then_some(rows).ok_or("a derivative is infinite or undefined")
    }

    /// The form of one unknown.
    pub fn value(&self, unknown: usize) -> Form {
        (0..2 * (self.unknowns + self.inputs)).map(|k| f64::from(k == unknown)).collect()
    }

    /// The same form without rates and dependent states.
    pub fn reduce(&self, form: Form) -> Reduced {
        let form = self.constraints.reduced(self.by_rates.reduced(form));
        let (inputs, input_rates) = form[2 * self.unknowns..].split_at(self.inputs);
        let states = self.states.iter().map(|&i| form[i] + 0.0).collect();
        Reduced { states, inputs: inputs.to_vec(), input_rates: input_rates.to_vec() }
    }

    /// The rate of each state.
    pub fn rates(&self) -> Vec<Reduced> {
        self.states.iter().map(|&i| self.reduce(self.value(self.unknowns + i))).collect()
    }
}
