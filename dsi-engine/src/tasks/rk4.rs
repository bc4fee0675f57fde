//! The classical Runge-Kutta method, which the paper measures its methods against.

use dsi_runtime::method::FixedStep;
use dsi_runtime::model::{Input, Instance, Kernel, Part, Routine};
use dsi_runtime::nonlinear::{check_domain, make_consistent, observe};
use dsi_runtime::{Cause, Fault, Stats};

/// The node and the weight of each stage, which starts along the slope of the one before.
const STAGES: [(f64, f64); 4] =
    [(0.0, 1.0 / 6.0), (0.5, 1.0 / 3.0), (0.5, 1.0 / 3.0), (1.0, 1.0 / 6.0)];

/// The method on a model without algebraic equations.
pub struct Rk4<K: Kernel>(pub Instance<K, f64>);

impl<K: Kernel> Rk4<K> {
    fn slopes(&mut self, t: f64, state: &mut [f64], rates: &mut [f64]) -> Result<(), Fault> {
        make_consistent(&mut self.0, t, state, rates)?;
        // That gives the slope zero where the model is undefined, which the residuals reveal.
        let (zeros, n) = (vec![0.0; self.0.kernel.info().lumped().unknowns], state.len());
        let [state, rates] = [&*state, rates].map(|values| [values, &zeros[n..]].concat());
        let (input, mut residuals) =
            (Input { rates: &rates, tolerances: &zeros, ..Input::at(t, &state) }, vec![0.0; n]);
        self.0.evaluate(Routine::Dae(Part::Residual, 0), input, &mut residuals);
        finite(&residuals)?;
        check_domain(&mut self.0, input)
    }
}

fn finite(values: &[f64]) -> Result<(), Fault> {
    values.iter().all(|value| value.is_finite()).then_some(()).ok_or(Cause::NotFinite.into())
}

impl<K: Kernel> FixedStep<f64> for Rk4<K> {
    type Kernel = K;
    type States = K::States;

    fn instance(&self) -> &Instance<K, f64> {
        &self.0
    }

    fn step(&mut self, t: f64, state: &[f64], h: f64, next: &mut [f64]) -> Result<(), Fault> {
        let (mut slopes, mut mean) = (vec![0.0; state.len()], vec![0.0; state.len()]);
        let along = |slopes: &[f64], length: f64, out: &mut [f64]| {
            (0..state.len()).for_each(|i| out[i] = state[i] + length * slopes[i]);
            finite(out)
        };
        for (node, weight) in STAGES {
            along(&slopes, node * h, next)?;
            self.slopes(t + node * h, next, &mut slopes)?;
            mean.iter_mut().zip(&slopes).for_each(|(mean, slope)| *mean += weight * slope);
        }
        along(&mean, h, next)
    }

    fn make_consistent(&mut self, t: f64, y: &mut [f64], rates: &mut [f64]) -> Result<(), Fault> {
        self.slopes(t, y, rates)
    }

    fn observe(&mut self, t: f64, state: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        observe(&mut self.0, t, state, out)
    }

    fn stats(&self) -> Stats {
        Stats::default()
    }
}
