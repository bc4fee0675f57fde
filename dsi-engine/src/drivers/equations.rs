//! The runtime's `Problem` behind a pointer, for tasks that solve its equations without stepping.

use dsi_runtime::Fault;
use dsi_runtime::model::{Input, Instance, Mode, Part, Routine, SurfaceInfo, Varied};
use dsi_runtime::sensitivity::{Routines, Variational};

use crate::backend::interpreter::Interpreted;

/// F(t, y, y′) = 0 over one vector of unknowns, lumped or on a grid.
pub trait Equations<'a> {
    fn instance(&self) -> &Instance<Interpreted<'a>, f64>;
    fn unknowns(&self) -> usize;
    fn state_of(&self, unknown: usize) -> usize;
    fn part(&mut self, part: Part, input: Input<'_, f64>) -> Vec<f64>;
    fn residual(&mut self, t: f64, y: &[f64], rates: &[f64]) -> Vec<f64>;
    /// The exact derivatives of something along the change in `input.knots`.
    fn tangent(&self, of: Varied, input: Input<'_, f64>, out: &mut [f64]);
    fn linearize(&mut self, t: f64, y: &[f64], rates: &[f64], tolerances: &[f64]);
    /// Factors `shift`·∂F/∂y′ + ∂F/∂y. False if that is singular.
    fn factor(&mut self, shift: f64) -> Result<bool, Fault>;
    fn solve(&mut self, x: &mut [f64]);
    fn times_mass(&self, x: &[f64]) -> Vec<f64>;
    fn pooled(&self, sizes: Vec<f64>) -> Vec<f64>;
    fn make_consistent(&mut self, t: f64, y: &mut [f64], rates: &mut [f64]) -> Result<(), Fault>;
    fn check_domain(&mut self, input: Input<'_, f64>) -> Result<(), Fault>;
    fn surface(&self, index: usize) -> &SurfaceInfo;
    fn set_mode(&mut self, index: usize, mode: Mode<f64>);
    fn observe(&mut self, t: f64, y: &[f64], out: &mut [f64]) -> Result<(), Fault>;
}

/// Keeps the two traits' methods of one name apart.
pub(super) struct Erased<P>(pub P);

impl<'a, P: Variational<f64, Kernel = Interpreted<'a>>> Equations<'a> for Erased<P> {
    fn instance(&self) -> &Instance<Interpreted<'a>, f64> {
        self.0.instance()
    }

    fn unknowns(&self) -> usize {
        self.0.unknowns()
    }

    fn state_of(&self, unknown: usize) -> usize {
        self.0.state_of(unknown)
    }

    fn part(&mut self, part: Part, input: Input<'_, f64>) -> Vec<f64> {
        let mut out = vec![0.0; self.0.outputs(part)];
        if !out.is_empty() {
            self.0.evaluate(part, input, &mut out);
        }
        out
    }

    fn residual(&mut self, t: f64, y: &[f64], rates: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; y.len()];
        self.0.residual(t, y, rates, &mut out);
        out
    }

    fn tangent(&self, of: Varied, input: Input<'_, f64>, out: &mut [f64]) {
        if !out.is_empty() {
            self.0.routines(false).clone().run(Routine::Tangent(of), input, out);
        }
    }

    fn linearize(&mut self, t: f64, y: &[f64], rates: &[f64], tolerances: &[f64]) {
        self.0.linearize(t, y, rates, tolerances);
    }

    fn factor(&mut self, shift: f64) -> Result<bool, Fault> {
        let is_regular = self.0.factor(Some(shift), &[]);
        self.0.check_memory().map(|()| is_regular)
    }

    fn times_mass(&self, x: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; x.len()];
        self.0.times_mass(x, &mut out);
        out
    }

    fn pooled(&self, mut sizes: Vec<f64>) -> Vec<f64> {
        self.0.pool(&mut sizes);
        sizes
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.0.solve_real(x);
    }

    fn make_consistent(&mut self, t: f64, y: &mut [f64], rates: &mut [f64]) -> Result<(), Fault> {
        self.0.make_consistent(t, y, rates)
    }

    fn check_domain(&mut self, input: Input<'_, f64>) -> Result<(), Fault> {
        self.0.check_domain(input)
    }

    fn surface(&self, index: usize) -> &SurfaceInfo {
        self.0.surface(index)
    }

    fn set_mode(&mut self, index: usize, mode: Mode<f64>) {
        self.0.set_mode(index, mode);
    }

    fn observe(&mut self, t: f64, y: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        if out.is_empty() { Ok(()) } else { self.0.observe(t, y, false, out) }
    }
}
