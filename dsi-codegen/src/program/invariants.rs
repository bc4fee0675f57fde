//! Lowers the constraints that index reduction took out of the residuals.

use dsi_runtime::model::{InvariantInfo, Invariants, Routine};
use dsi_symbolic::{Expr, Singularity};

use super::lower::Lowering;
use crate::dae::Setting;
use crate::dae::index::Invariant;

/// `locked` has their functions with the switches locked, and `rows` the order of the residuals.
pub(super) fn lower(
    invariants: &[Invariant],
    (locked, rows): (&[Expr], &[usize]),
    setting: &Setting,
    lowering: &mut Lowering,
) -> Invariants {
    let (graph, variables) = (setting.graph, [setting.values, &[setting.time]].concat());
    let mut entries = graph.jacobian(locked, setting.values);
    entries.sort_by_key(|&(row, column, _)| (column, row));
    let linear = locked.iter().copied().chain(entries.iter().map(|entry| entry.2));
    lowering.routine(Routine::Invariants, &Vec::from_iter(linear));
    let (given, scales): (Vec<_>, Vec<_>) = invariants.iter().map(|g| (g.expr, g.scale)).unzip();
    let sizes = [scales, graph.rounding(&given, &variables)].concat();
    lowering.routine(Routine::InvariantScales, &setting.within_bounds(&sizes));
    let breaks = graph.topological(&given).into_iter().filter_map(|e| graph.break_of(e));
    let mut jumps = breaks.filter(|at| at.kind == Singularity::Jump);
    let mut places = vec![0; rows.len()];
    rows.iter().enumerate().for_each(|(place, &row)| places[row] = place);
    let info = |invariant: &Invariant| InvariantInfo {
        residual: places[invariant.row],
        order: invariant.order,
    };
    Invariants {
        all: invariants.iter().map(info).collect(),
        entries: entries.iter().map(|&(row, column, _)| (row as u32, column as u32)).collect(),
        jumps: jumps.any(|at| graph.depends_on(graph.sub(at.left, at.right), &variables)),
    }
}
