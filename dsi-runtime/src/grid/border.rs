//! The border of a grid: lumped states, and the couplings, which are sums over the nodes.

use std::vec::Vec;

use super::discrete::Discrete;
use super::mesh::{Mesh, Rule, quadrature};
use crate::model::{Input, Kernel, Part};
use crate::scalar::Arithmetic;

/// The knots of the stencils: the border of each vector of `input`, and then its own knots.
pub(super) fn knots<A: Arithmetic>(mesh: &Mesh, input: &Input<'_, A>) -> Vec<A> {
    let mut knots = Vec::with_capacity(4 * mesh.border + input.knots.len());
    for vector in [input.state, input.rates, input.tolerances, input.origin] {
        let own = |k| vector.get(mesh.nodal() + k).copied().unwrap_or(A::constant(0.0));
        knots.extend((0..mesh.border).map(own));
    }
    knots.extend(input.knots);
    knots
}

impl<K: Kernel> Discrete<K> {
    /// The rules of the couplings, whose places depend on the parameters alone.
    pub(super) fn coupling_rules(&mut self) -> Vec<[Rule; 2]> {
        let (kernel, zeros) = (self.instance.kernel, std::vec![0.0; self.mesh.unknowns()]);
        let couplings = &kernel.info().grid().couplings;
        let table =
            self.collect(Part::Integrands, Input { rates: &zeros, ..Input::at(0.0, &zeros) });
        let places = table[table.len() - 2 * couplings.len()..].chunks(2);
        couplings.iter().zip(places).map(|(probe, places)| self.mesh.rules(probe, places)).collect()
    }

    /// Subtracts from the row of each coupling the sum of what `part` gives for it at the nodes.
    pub(super) fn subtract_sums(
        &mut self,
        part: Part,
        input: Input<'_, f64>,
        out: &mut [f64],
    ) -> Vec<f64> {
        let (table, mesh, count) = (self.collect(part, input), &self.mesh, self.rules.len());
        for (k, (row, rules)) in
            out[mesh.nodal() + mesh.lumped..].iter_mut().zip(&self.rules).enumerate()
        {
            *row -= quadrature(rules, |node| table[mesh.index(node) / mesh.fields * count + k]);
        }
        table
    }

    /// For each coupling, the weight of each stored node.
    pub(super) fn coupling_weights(&self) -> Vec<Vec<f64>> {
        let mesh = &self.mesh;
        let spread = |[across, along]: &[Rule; 2]| {
            let mut weights = std::vec![0.0; mesh.nodal() / mesh.fields];
            for (&(j, a), &(i, b)) in along.iter().flat_map(|a| across.iter().map(move |b| (a, b)))
            {
                weights[mesh.index([i, j]) / mesh.fields] += a * b;
            }
            weights
        };
        self.rules.iter().map(spread).collect()
    }

    /// Gives each coupling the value of its sum, as a guess for the search for start values.
    pub(super) fn guess_couplings(&mut self, t: f64, state: &mut [f64]) {
        let (kernel, rates) = (self.instance.kernel, std::vec![0.0; state.len()]);
        let first = self.mesh.nodal() + self.mesh.lumped;
        for _ in
            0..kernel.info().grid().couplings.iter().map(|own| own.depth + 1).max().unwrap_or(0)
        {
            let mut sums = rates.clone();
            self.subtract_sums(
                Part::Integrands,
                Input { rates: &rates, ..Input::at(t, state) },
                &mut sums,
            );
            let pairs = state[first..].iter_mut().zip(&sums[first..]);
            pairs.filter(|(_, sum)| sum.is_finite()).for_each(|(value, sum)| *value = -sum);
        }
    }

    /// Moves the staggered velocities of a flow by as much as those at the nodes differ from their
    /// mean: wholly at a start, and not at all within a run. A second pass leaves an error of Δx⁴.
    pub(super) fn stagger(&mut self, state: &mut [f64]) {
        for _ in 0..self.mesh.staggered.map_or(0, |_| 2) {
            let changes = self.collect(Part::Staggering, Input::at(0.0, state));
            state.iter_mut().zip(changes).for_each(|(value, change)| *value += change);
        }
    }

    /// The knots for a change of the time and the parameters, and of the observed probes.
    pub(super) fn seeds(&self, time: f64, parameters: &[f64], probes: [&[f64]; 2]) -> Vec<f64> {
        let (info, grid) = (self.instance.kernel.info(), self.instance.kernel.info().grid());
        let padded = |own: &[f64], count| {
            Vec::from_iter((0..count).map(|k| own.get(k).copied().unwrap_or(0.0)))
        };
        let [values, changes] = probes.map(|own| padded(own, grid.probes.len()));
        [values, std::vec![time], padded(parameters, info.parameters - grid.axes.len()), changes]
            .concat()
    }

    /// The derivatives of the residuals along the direction that `input` holds.
    pub(super) fn residual_tangents(&mut self, input: Input<'_, f64>, out: &mut [f64]) {
        self.evaluate(Part::ResidualTangents, input, out);
        let changes = self.subtract_sums(Part::IntegrandTangents, input, out);
        let (kernel, mesh, count) = (self.instance.kernel, self.mesh, self.rules.len());
        let last = changes.len() - 2 * count;
        if changes[last..].iter().any(|&moved| moved != 0.0) {
            let table = self.collect(Part::Integrands, input);
            for (k, probe) in kernel.info().grid().couplings.iter().enumerate() {
                let value = |node| table[mesh.index(node) / mesh.fields * count + k];
                let (places, moves) = (&table[last + 2 * k..], &changes[last + 2 * k..]);
                out[mesh.nodal() + mesh.lumped + k] -= mesh.drift((probe, places), moves, value);
            }
        }
    }

    /// ∂F/∂t, for a model that was compiled with tangents.
    pub(super) fn time_derivative(&mut self, t: f64, state: &[f64], rates: &[f64]) -> Vec<f64> {
        let (knots, zeros) = (&self.seeds(1.0, &[], [&[]; 2]), &std::vec![0.0; state.len()]);
        let (mut out, at) = (zeros.clone(), Input::at(t, state));
        self.residual_tangents(
            Input { rates, knots, origin: zeros, tolerances: zeros, ..at },
            &mut out,
        );
        out
    }
}
