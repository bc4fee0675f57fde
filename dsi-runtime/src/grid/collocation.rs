//! The stage equations of a Radau method, for a fixed step on a grid.

use super::continuation::{Start, StepEquations};
use super::system::GridSystem;
use crate::error::Cause;
use crate::method::{Method, Radau, StepState, Tableau};
use crate::model::Kernel;
use crate::options::Stats;
use crate::scalar::Clock;
use crate::storage::Heap;

/// Stands for a tolerance where the slope of a root has to be bounded: the tightest one in common use.
const RESOLUTION: f64 = 1e-10;

/// A Radau method with `S` stages.
pub(super) struct Collocation<const S: usize>(Radau<Heap, f64, S>, StepState<Heap, f64>);

impl<const S: usize> Collocation<S> {
    pub fn new(unknowns: usize) -> Self {
        Self(Radau::new(unknowns, RESOLUTION), StepState::new(unknowns, RESOLUTION))
    }
}

impl<K: Kernel, const S: usize> StepEquations<K> for Collocation<S> {
    fn begin(&mut self, system: &mut GridSystem<K>, (t, y, window): Start<'_>) -> f64 {
        let (state, sizes) = (&mut self.1, system.discrete.mesh.sizes(y.iter().copied()));
        (state.clock, state.window) = (Clock::new(t), window);
        state.y.copy_from_slice(y);
        let atols = state.atol.iter_mut().zip(system.discrete.mesh.components());
        atols.for_each(|(atol, own)| *atol = RESOLUTION * sizes[own]);
        Tableau::radau(S).eigenvalues[0]
    }

    fn increments(&mut self) -> &mut [f64] {
        self.0.increments.as_flattened_mut()
    }

    fn linearize(&mut self, system: &mut GridSystem<K>, h: f64) -> Result<(), Cause> {
        let regular = self.0.linearize_stages(&mut self.1, system, h);
        if regular { Ok(()) } else { Err(system.matrix.failure()) }
    }

    fn correct(&mut self, system: &mut GridSystem<K>, h: f64) {
        self.0.correct_stages(&mut self.1, system, h);
    }

    fn stats(&self) -> Stats {
        self.1.stats
    }
}
