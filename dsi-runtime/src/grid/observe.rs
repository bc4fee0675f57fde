//! Observed quantities on a grid: values at points, integrals, and further fields.

use std::vec;
use std::vec::Vec;

use super::discrete::Discrete;
use super::mesh::quadrature;
use super::start::all_rates;
use super::system::GridSystem;
use crate::fault::Fault;
use crate::model::{Input, Kernel, Part};

/// Writes the observed quantities node by node, for as many nodes as `out` has room. Those that are
/// no fields are the same at each.
pub(super) fn observe<K: Kernel>(
    discrete: &mut Discrete<K>,
    t: f64,
    state: &[f64],
    out: &mut [f64],
) -> Result<(), Fault> {
    let (kernel, mut rates, mut staggered) = (discrete.instance.kernel, Vec::new(), None);
    if kernel.info().grid().observes_rates {
        // The run's own system keeps its factors.
        let mut system =
            GridSystem::implicit(Discrete::new(discrete.instance.clone(), discrete.mesh));
        rates = all_rates(&mut system, t, &mut state.to_vec())?;
    }
    if discrete.mesh.staggered.is_some() {
        discrete.stagger(staggered.insert(state.to_vec()));
    }
    let at = Input::at(t, staggered.as_deref().unwrap_or(state));
    let (_, table) = discrete.observed(Input { rates: &rates, ..at });
    discrete.copy_observed(&table, out);
    Ok(())
}

impl<K: Kernel> Discrete<K> {
    /// The observed probes, and the outputs of [`Part::Observed`] with them.
    fn observed(&mut self, input: Input<'_, f64>) -> (Vec<f64>, Vec<f64>) {
        let outputs =
            |own: &mut Self, knots: &[f64]| own.collect(Part::Observed, Input { knots, ..input });
        self.settle_probes(outputs, None)
    }

    /// A pass settles the probes of one depth, and the last one the quantities themselves. If
    /// `outputs` are tangents, `values` are the outputs that they are tangents of.
    fn settle_probes(
        &mut self,
        outputs: impl Fn(&mut Self, &[f64]) -> Vec<f64>,
        values: Option<&[f64]>,
    ) -> (Vec<f64>, Vec<f64>) {
        let (kernel, mesh) = (self.instance.kernel, self.mesh);
        let (info, grid) = (kernel.info(), kernel.info().grid());
        let (count, width) = (info.observed.len(), info.daes[0].outputs[Part::Observed as usize]);
        let (mut probes, mut table) = (vec![0.0; grid.probes.len()], Vec::new());
        for pass in 0..=grid.probes.iter().map(|probe| probe.depth + 1).max().unwrap_or(0) {
            table = outputs(self, &probes);
            for (k, probe) in
                grid.probes.iter().enumerate().filter(|(_, probe)| probe.depth == pass)
            {
                let (first, values_or_own) = (count + 3 * k, values.unwrap_or(&table));
                let at =
                    |table: &[f64], node| table[mesh.index(node) / mesh.fields * width + first];
                let places = &values_or_own[first + 1..];
                probes[k] = quadrature(&mesh.rules(probe, places), |node| at(&table, node));
                if let Some(values) = values {
                    probes[k] +=
                        mesh.drift((probe, places), &table[first + 1..], |node| at(values, node));
                }
            }
        }
        (probes, table)
    }

    fn copy_observed(&self, table: &[f64], out: &mut [f64]) {
        let info = self.instance.kernel.info();
        let (count, width) = (info.observed.len(), info.daes[0].outputs[Part::Observed as usize]);
        let nodes = out.chunks_exact_mut(count).zip(table.chunks_exact(width));
        nodes.for_each(|(out, node)| out.copy_from_slice(&node[..count]));
    }

    /// Writes the derivatives of the observed quantities along the direction that `input` holds,
    /// with these changes of the time and the parameters.
    pub(super) fn observed_tangents(
        &mut self,
        input: Input<'_, f64>,
        (time, parameters): (f64, &[f64]),
        out: &mut [f64],
    ) {
        let (probes, values) = self.observed(input);
        let outputs = |own: &mut Self, changes: &[f64]| {
            let knots = &own.seeds(time, parameters, [&probes, changes]);
            own.collect(Part::ObservedTangents, Input { knots, ..input })
        };
        let (_, table) = self.settle_probes(outputs, Some(&values));
        self.copy_observed(&table, out);
    }
}
