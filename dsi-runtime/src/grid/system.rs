//! A model on a mesh, as a system of equations for the Radau methods.

use std::boxed::Box;
use std::vec::Vec;

use super::discrete::Discrete;
use super::jacobian::Jacobian;
use crate::linear::Matrix;
use crate::model::{Input, Kernel, Part};
use crate::scalar::Complex;
use crate::storage::Heap;
use crate::system::{Costs, MAX_STIFFNESS_LOSS, Masses, Problem, System};

/// The residuals at all nodes, with their Jacobians and factors.
pub struct GridSystem<K: Kernel> {
    pub(super) discrete: Discrete<K>,
    /// The same with the sides of the last step, for sensitivities across a switching surface.
    pub(super) kept: Option<Box<Discrete<K>>>,
    pub(super) jacobian: Jacobian,
    pub(super) matrix: Matrix,
    /// Room for the entries of the Jacobians at another point.
    probe: Vec<[f64; 2]>,
    /// Explicit methods may run on it.
    pub(super) explicit: bool,
    analysed: bool,
}

impl<K: Kernel> GridSystem<K> {
    /// For error control. Where explicit methods can run, matrices wait until they are needed.
    pub fn new(discrete: Discrete<K>) -> Self {
        let explicit = discrete.instance.kernel.info().grid().explicit;
        let mut system = Self {
            discrete,
            kept: None,
            jacobian: Jacobian::default(),
            matrix: Matrix::default(),
            probe: Vec::new(),
            explicit,
            analysed: false,
        };
        if !explicit {
            system.analyse();
        }
        system
    }

    /// For a method that always needs its matrices.
    pub(super) fn implicit(discrete: Discrete<K>) -> Self {
        let mut system = Self { explicit: false, ..Self::new(discrete) };
        system.analyse();
        system
    }

    /// Analyses the pattern of the Jacobians, once.
    fn analyse(&mut self) {
        if !core::mem::replace(&mut self.analysed, true) {
            let (jacobian, mesh) = (self.discrete.pattern(), self.discrete.mesh);
            let (rows, columns) = (jacobian.rows.clone(), jacobian.columns.clone());
            self.matrix = Matrix::new(mesh.unknowns(), mesh.fields, rows, columns);
            self.jacobian = jacobian;
        }
    }
}

impl<K: Kernel> System<f64> for GridSystem<K> {
    type Kernel = K;
    type Storage = Heap;
    type Watched = Heap;

    fn costs(&self) -> Costs {
        self.discrete.costs()
    }

    fn is_explicit(&self) -> bool {
        self.explicit && self.kernel().info().grid().explicit
    }

    fn rates(&mut self, _: &mut Masses<Heap, f64>, t: f64, y: &[f64], out: &mut [f64]) {
        self.discrete.rates(t, y, out);
    }

    fn prescribed(&self) -> &[usize] {
        &self.discrete.prescribed
    }

    fn prescribe(&mut self, t: f64, y: &mut [f64]) {
        self.discrete.prescribe(t, y);
    }

    fn spectral_bound(&mut self, t: f64, y: &[f64]) -> Option<f64> {
        Some(self.discrete.spectral_bound(t, y))
    }

    fn has_skew_spectrum(&self) -> bool {
        self.kernel().info().grid().upwind
    }

    #[inline(always)]
    fn kernel(&self) -> K {
        self.discrete.instance.kernel
    }

    fn unknowns(&self) -> usize {
        self.discrete.mesh.unknowns()
    }

    #[inline(always)]
    fn outputs(&self, part: Part) -> usize {
        self.discrete.outputs(part)
    }

    #[inline(always)]
    fn evaluate(&mut self, part: Part, input: Input<'_, f64>, out: &mut [f64]) {
        self.discrete.evaluate(part, input, out);
    }

    fn crossed_poles(&mut self, input: Input<'_, f64>) -> [bool; 2] {
        let margins = self.discrete.collect(Part::Poles, input);
        [0, 1].map(|kind| margins.iter().skip(kind).step_by(2).any(|&margin| margin < 0.0))
    }

    fn residual(&mut self, t: f64, y: &[f64], rates: &[f64], out: &mut [f64]) {
        self.discrete.residual(t, y, rates, out);
        self.discrete.unlock_undefined(out, |own, out| own.residual(t, y, rates, out));
    }

    fn linearize(&mut self, t: f64, y: &[f64], rates: &[f64], tolerances: &[f64]) {
        self.analyse();
        let input = Input { rates, tolerances, ..Input::at(t, y) };
        self.discrete.linearize(input, &mut self.jacobian.entries);
    }

    fn keeps_stiffness(&mut self, at: Input<'_, f64>) -> bool {
        self.probe.resize(self.jacobian.entries.len(), [0.0; 2]);
        self.discrete.linearize(at, &mut self.probe);
        let stiffness = |[slope, mass]: [f64; 2]| slope.abs() + (mass / at.h).abs();
        self.jacobian.iter().zip(&self.probe).all(|((row, column, in_use), &here)| {
            row != column || stiffness(in_use) <= MAX_STIFFNESS_LOSS * stiffness(here)
        })
    }

    fn factor(&mut self, real: Option<f64>, complex: &[Complex<f64>]) -> bool {
        self.matrix.factor_shifted(&self.jacobian.entries, real, complex)
    }

    fn times_mass(&self, x: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.jacobian.iter().for_each(|(row, column, [_, mass])| out[row] += mass * x[column]);
    }

    /// The components of a velocity share one size, and a coupling has at least that of its terms.
    fn pool(&self, sizes: &mut [f64]) {
        let mesh = &self.discrete.mesh;
        let couplings = mesh.nodal() + mesh.lumped;
        let mut largest = std::vec![f64::MIN; self.kernel().info().states.len()];
        for (i, &size) in sizes[..couplings].iter().enumerate() {
            let most = &mut largest[self.state_of(i)];
            *most = most.max(size);
        }
        if let Some([u, v, pressure]) = mesh.staggered {
            let speed = largest[u].max(largest[v]);
            (largest[u], largest[v], largest[pressure]) = (speed, speed, 0.0);
        }
        if mesh.fields > 1 && mesh.staggered.is_none() {
            for (field, size) in
                self.jacobian.inherited(mesh.nodal(), |i| self.state_of(i), &largest)
            {
                largest[field] = largest[field].max(size);
            }
        }
        (0..couplings).for_each(|i| sizes[i] = largest[self.state_of(i)]);
        if couplings < sizes.len() {
            for (row, column, [slope, _]) in
                self.jacobian.iter().filter(|e| e.0 >= couplings && e.1 < e.0)
            {
                sizes[row] = sizes[row].max(slope.abs() * sizes[column]);
            }
        }
    }

    fn solve_real(&mut self, x: &mut [f64]) {
        self.matrix.solve(x);
    }

    fn solve_complex(&mut self, index: usize, re: &mut [f64], im: &mut [f64]) {
        self.matrix.solve_complex(index, re, im);
    }
}
