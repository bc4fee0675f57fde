//! A model on a mesh, as a system of equations for the Radau methods.

use std::thread;
use std::vec::Vec;

use super::discrete::Discrete;
use super::jacobian::Jacobian;
use super::matrix::{Factors, Layout};
use crate::method::{ExplicitGrid, MAX_STAGES};
use crate::model::{Input, Kernel, Part};
use crate::scalar::{Complex, Element};
use crate::storage::Heap;
use crate::system::{MAX_STIFFNESS_LOSS, System};

/// The residuals at all nodes, with their Jacobians and factors.
pub struct GridSystem<K: Kernel> {
    pub(super) discrete: Discrete<K>,
    pub(super) jacobian: Jacobian,
    pub(super) layout: Layout,
    pub(super) real: Factors<f64>,
    complex: [Factors<Complex<f64>>; MAX_STAGES / 2],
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
            jacobian: Jacobian::default(),
            layout: Layout::empty(),
            real: Factors::default(),
            complex: Default::default(),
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
            self.layout = Layout::new(&mesh, mesh.fields, (&jacobian.rows, &jacobian.columns));
            self.jacobian = jacobian;
        }
    }
}

/// Whether both succeed. None, with neither run, if no thread can be started.
fn on_two_threads(
    there: &mut (dyn FnMut() -> bool + Send),
    here: &mut dyn FnMut() -> bool,
) -> Option<bool> {
    thread::scope(|scope| {
        let (other, own) = (thread::Builder::new().spawn_scoped(scope, there).ok()?, here());
        Some(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)) && own)
    })
}

impl<K: Kernel> System<f64> for GridSystem<K> {
    type Kernel = K;
    type Storage = Heap;
    type Watched = Heap;

    const COSTLY: bool = true;

    fn is_banded(&self) -> bool {
        self.discrete.mesh.nodes[1] == 1
    }

    fn explicit_grid(&mut self) -> Option<&mut dyn ExplicitGrid<f64>> {
        if self.explicit && self.kernel().info().grid().explicit {
            Some(&mut self.discrete)
        } else {
            None
        }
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
        let (Jacobian { rows, columns, entries }, layout) = (&self.jacobian, &self.layout);
        let mut factor_real = || {
            real.is_none_or(|shift| {
                self.real.factor(layout, (rows, columns), |k| entries[k][0] + shift * entries[k][1])
            })
        };
        let mut factor_complex = || {
            self.complex.iter_mut().zip(complex).all(|(factors, shift)| {
                let entry = |k: usize| shift.scaled_onto(entries[k][1], entries[k][0]);
                factors.factor(layout, (rows, columns), entry)
            })
        };
        let is_pair = real.is_some() && !complex.is_empty() && layout.pays_for_a_thread();
        let together = is_pair.then(|| on_two_threads(&mut factor_real, &mut factor_complex));
        together.flatten().unwrap_or_else(|| factor_real() && factor_complex())
    }

    fn solve_real(&mut self, x: &mut [f64]) {
        self.real.solve(&self.layout, x);
    }

    fn solve_complex(&mut self, index: usize, re: &mut [f64], im: &mut [f64]) {
        self.complex[index].solve(&self.layout, re, im);
    }
}
