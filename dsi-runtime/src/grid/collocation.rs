//! The stage equations of a Radau method, for a fixed step on a grid.

use super::continuation::StepEquations;
use super::system::GridSystem;
use crate::error::Cause;
use crate::method::{Method, Radau, StepState, Tableau};
use crate::model::Kernel;
use crate::options::Stats;
use crate::scalar::Clock;
use crate::storage::Heap;
use crate::system::System;

/// Stands for a tolerance where the slope of a root has to be bounded.
const RESOLUTION: f64 = 1e-10;

/// A Radau method with `S` stages.
pub(super) struct Collocation<K: Kernel, const S: usize> {
    system: GridSystem<K>,
    radau: Radau<Heap, f64, S>,
    state: StepState<Heap, f64>,
}

impl<K: Kernel, const S: usize> Collocation<K, S> {
    pub fn new(system: GridSystem<K>) -> Self {
        let n = system.unknowns();
        Self { radau: Radau::new(n, RESOLUTION), state: StepState::new(n, RESOLUTION), system }
    }
}

impl<K: Kernel, const S: usize> StepEquations for Collocation<K, S> {
    type Kernel = K;

    fn system(&self) -> &GridSystem<K> {
        &self.system
    }

    fn system_mut(&mut self) -> &mut GridSystem<K> {
        &mut self.system
    }

    fn pole(&self) -> f64 {
        Tableau::radau(S).eigenvalues[0]
    }

    fn begin(&mut self, t: f64, state: &[f64], window: (f64, f64)) {
        (self.state.clock, self.state.window) = (Clock::new(t), window);
        self.state.y.copy_from_slice(state);
        let sizes = self.system.discrete.mesh.sizes(state);
        for (atol, size) in self.state.atol.iter_mut().zip(sizes.iter().cycle()) {
            *atol = RESOLUTION * size;
        }
    }

    fn increments(&mut self) -> &mut [f64] {
        self.radau.increments.as_flattened_mut()
    }

    fn linearize(&mut self, h: f64) -> Result<(), Cause> {
        if self.radau.linearize_stages(&mut self.state, &mut self.system, h) {
            Ok(())
        } else {
            Err(self.system.matrix.failure())
        }
    }

    fn correct(&mut self, h: f64) {
        self.radau.correct_stages(&mut self.state, &mut self.system, h);
    }

    fn stats(&self) -> Stats {
        self.state.stats
    }
}
