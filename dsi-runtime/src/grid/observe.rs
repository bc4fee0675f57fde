//! Observed quantities on a grid: values at points, integrals, and further fields.

use std::vec;
use std::vec::Vec;

use super::discrete::Discrete;
use super::jacobian::Jacobian;
use super::mesh::{Mesh, quadrature};
use super::start::make_consistent;
use super::system::GridSystem;
use crate::fault::Fault;
use crate::model::{Input, Kernel, Part};
use crate::system::System;

/// Writes the observed quantities node by node, for as many nodes as `out` has room. Those that are
/// no fields are the same at each.
pub(super) fn observe<K: Kernel>(
    discrete: &mut Discrete<K>,
    t: f64,
    state: &[f64],
    out: &mut [f64],
) -> Result<(), Fault> {
    let (kernel, mesh) = (discrete.instance.kernel, discrete.mesh);
    let (info, grid) = (kernel.info(), kernel.info().grid());
    let (count, width) = (info.observed.len(), info.daes[0].outputs[Part::Observed as usize]);
    let rates = if grid.observes_rates { rates(discrete, t, state)? } else { Vec::new() };
    let (mut probes, mut table) = (vec![0.0; grid.probes.len()], Vec::new());
    // A pass settles the probes of one depth, and the last one the quantities themselves.
    for pass in 0..=grid.probes.iter().map(|probe| probe.depth + 1).max().unwrap_or(0) {
        let input = Input { rates: &rates, knots: &probes, ..Input::at(t, state) };
        table = discrete.collect(Part::Observed, input);
        for (k, probe) in grid.probes.iter().enumerate().filter(|(_, probe)| probe.depth == pass) {
            let column = &table[count + 3 * k..];
            let rules = [0, 1].map(|axis| match probe.integrates[axis] {
                true => trapezoid_rule(&mesh, axis),
                false => mesh.interpolation(axis, column[1 + axis]),
            });
            probes[k] = quadrature(&rules, |node| column[mesh.index(node) / mesh.fields * width]);
        }
    }
    let nodes = out.chunks_exact_mut(count).zip(table.chunks_exact(width));
    nodes.for_each(|(out, node)| out.copy_from_slice(&node[..count]));
    Ok(())
}

fn trapezoid_rule(mesh: &Mesh, axis: usize) -> Vec<(usize, f64)> {
    (0..mesh.stored[axis]).map(|node| (node, mesh.share(axis, node) * mesh.spacing(axis))).collect()
}

/// The rate of every value. That of an algebraic one follows from its equation, differentiated.
fn rates<K: Kernel>(discrete: &Discrete<K>, t: f64, state: &[f64]) -> Result<Vec<f64>, Fault> {
    // The run's own system keeps its factors.
    let mut system = GridSystem::implicit(Discrete::new(discrete.instance.clone(), discrete.mesh));
    let (mut state, mut rates) = (state.to_vec(), vec![0.0; state.len()]);
    make_consistent(&mut system, t, &mut state, &mut rates)?;
    system.linearize(t, &state, &rates, &[]);
    let knots = &vec![0.0; system.kernel().info().grid().probes.len()];
    let table = system
        .discrete
        .collect(Part::Observed, Input { rates: &rates, knots, ..Input::at(t, &state) });
    let fields = discrete.mesh.fields;
    let width = table.len() / (state.len() / fields);
    let by_time = table.chunks_exact(width).flat_map(|node| &node[width - fields..]);
    let (mut right, mut has_rate) = (vec![0.0; state.len()], vec![false; state.len()]);
    for (row, column, [_, mass]) in system.jacobian.iter() {
        right[row] += mass * rates[column];
        has_rate[row] |= mass != 0.0;
    }
    for (row, slope) in by_time.enumerate().filter(|&(row, _)| !has_rate[row]) {
        right[row] = -slope;
    }
    let Jacobian { rows, entries, .. } = &system.jacobian;
    let entry = |k: usize| entries[k][usize::from(has_rate[rows[k] as usize])];
    if !system.matrix.factor(entry) {
        return Err(system.matrix.failure().into());
    }
    system.solve_real(&mut right);
    Ok(right)
}
