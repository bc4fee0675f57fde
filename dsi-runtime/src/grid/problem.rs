//! What error control needs of a grid besides its equations: start values and tolerances.

use std::vec;

use super::noise;
use super::system::GridSystem;
use crate::error::Cause;
use crate::fault::{Fault, Label};
use crate::model::{Input, Instance, Kernel, Mode, SurfaceInfo};
use crate::scalar::Interval;
use crate::system::{Problem, System};

impl<K: Kernel> Problem<f64> for GridSystem<K> {
    fn instance(&self) -> &Instance<K, f64> {
        &self.discrete.instance
    }

    fn make_consistent(&mut self, t: f64, y: &mut [f64], rates: &mut [f64]) -> Result<(), Fault> {
        if self.explicit {
            if self.discrete.solve_explicitly(t, y, rates) {
                return Ok(());
            } else if !self.discrete.mesh.can_be_factored() {
                return Err(Cause::NotFinite.into());
            }
            // A capacity of zero makes a field algebraic there.
            self.explicit = false;
        }
        super::start::make_consistent(self, t, y, rates)
    }

    fn check_domain(&mut self, input: Input<'_, f64>) -> Result<(), Fault> {
        self.discrete.check_domain(input)
    }

    fn states(&self) -> usize {
        self.unknowns()
    }

    fn equation(&self, row: usize) -> Label {
        Label::State(self.state_of(row))
    }

    fn state_of(&self, unknown: usize) -> usize {
        let mesh = &self.discrete.mesh;
        // A coupling is blamed on the first field.
        mesh.state_of(mesh.component(unknown)).unwrap_or(0)
    }

    fn is_multiplier(&self, unknown: usize) -> bool {
        self.discrete.mesh.staggered.is_some_and(|[.., pressure]| {
            self.state_of(unknown) == pressure && unknown < self.discrete.mesh.nodal()
        })
    }

    fn position(&self, unknown: usize) -> Option<(f64, Option<f64>)> {
        let mesh = &self.discrete.mesh;
        let [x, y] = mesh.position(mesh.stored_nodes().nth(unknown / mesh.fields)?);
        Some((x, (mesh.nodes[1] > 1).then_some(y)))
    }

    fn can_slide(&self) -> bool {
        false
    }

    fn rounding_noise(
        &mut self,
        input: Input<'_, f64>,
        mut filter: impl FnMut(&mut Self, &mut [f64]),
        out: &mut [f64],
    ) {
        // While steps are explicit there is no Jacobian, and so no measure of noise.
        out.fill(0.0);
        let mut errors = noise::in_residuals(&self.jacobian, input.state);
        filter(self, &mut errors);
        noise::tolerances(&self.jacobian, &self.discrete.mesh, input.state, &errors, out);
    }

    /// For a field that rises alike at all nodes; by the Jacobian in use, if there always is one.
    fn growth_rates(&mut self, input: Input<'_, f64>, out: &mut [f64]) {
        if self.explicit {
            return self.discrete.uniform_growth(input, out);
        }
        let (mesh, rates) = (self.discrete.mesh, self.jacobian.growth_rates(&self.discrete.mesh));
        let mut sums = vec![[0.0; 2]; self.kernel().info().states.len()];
        for (own, [rise, mass]) in mesh
            .components()
            .zip(rates)
            .filter(|(_, [_, mass])| *mass != 0.0 || mesh.staggered.is_none())
        {
            mesh.state_of(own)
                .iter()
                .for_each(|&k| sums[k] = [sums[k][0] + rise, sums[k][1] + mass]);
        }
        out.iter_mut().zip(sums).for_each(|(out, [rise, mass])| *out = rise / mass);
    }

    fn surface(&self, index: usize) -> &SurfaceInfo {
        self.discrete.surface(index)
    }

    fn set_mode(&mut self, index: usize, mode: Mode<f64>) {
        self.discrete.set_mode(index, mode);
    }

    fn enclose_surfaces(&mut self, input: Input<'_, Interval<f64>>, out: &mut [Interval<f64>]) {
        self.discrete.enclose_surfaces(input, out);
    }

    fn keep_modes(&mut self) {
        if self.kernel().info().grid().variation.is_some() && !self.discrete.modes.is_empty() {
            let kept = self.kept.get_or_insert_with(|| self.discrete.clone().into());
            kept.modes.clone_from(&self.discrete.modes);
        }
    }

    fn observe(&mut self, t: f64, y: &[f64], _: bool, out: &mut [f64]) -> Result<(), Fault> {
        super::observe::observe(&mut self.discrete, t, y, out)
    }

    fn check_direction(&self, h: f64) -> Result<(), Fault> {
        self.discrete.check_direction(h)
    }

    fn check_memory(&self) -> Result<(), Fault> {
        self.matrix.check_memory().map_err(Fault::from)
    }
}
