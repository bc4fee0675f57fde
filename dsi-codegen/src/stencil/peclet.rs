//! Cell Péclet numbers: how far central differences of advection outweigh diffusion.

use dsi_symbolic::{Expr, Function};

use super::lattice::Lattice;
use super::space::{Jet, Space};
use super::transport::{Transport, waves};
use super::volume::at_node;
use crate::model::{Advection, Diagnostic};

/// |a|Δx/ν at an interior node, for each field and axis with central advection. It is 0 where
/// nothing flows, and infinite where something does and nothing diffuses or disperses.
pub fn numbers(interior: &Lattice) -> Result<Vec<Expr>, Diagnostic> {
    let (space, graph, mut numbers) = (interior.space, interior.space.graph, Vec::new());
    // The graph has no constant for it, and this overflows to one.
    let infinity = graph.call(Function::Exp, graph.integer(1000));
    for axis in space.axes() {
        let of_flow = space.flow.iter().filter(|_| space.grid.advection == Advection::Central);
        let rows = space.balances.iter().zip(space.residuals.iter().map(|row| row.expr));
        let rows =
            rows.chain(of_flow.flat_map(|own| &own.balances).map(|e| (e, space.expanded(*e))));
        for ((&balance, row), field) in rows.flat_map(|r| (0..space.fields()).map(move |f| (r, f)))
        {
            let Some(second) = space.find(Jet::along(field, axis, 2)) else { continue };
            let diffusion = graph.derivative(row, second);
            if !graph.is_zero(diffusion) {
                let flow = advection(space, balance, field, axis);
                let ratio = graph.div(graph.mul(flow, space.spacings[axis]), diffusion);
                numbers.push(graph.guard(flow, graph.call(Function::Abs, ratio)));
            }
        }
        for wave in waves(space, axis) {
            if wave.iter().all(|c| space.highest_along(space.residuals[c.row].expr, axis) < 2) {
                let pairs = wave.iter().flat_map(|a| wave.iter().map(|b| (a.row, b.field)));
                let flows =
                    pairs.map(|(row, field)| advection(space, space.balances[row], field, axis));
                numbers.extend(flows.map(|flow| graph.guard(flow, infinity)));
            }
        }
    }
    numbers.retain(|&number| !graph.is_zero(number));
    numbers.into_iter().map(|number| at_node(interior, number)).collect()
}

/// The coefficient of a field's gradient in a balance, in the terms that are not upwinded. A
/// conductivity that varies within a flux is no flow.
pub fn advection(space: &Space, e: Expr, field: usize, axis: usize) -> Expr {
    let graph = space.graph;
    let bare = space.find(Jet::along(field, axis, 1)).map(|gradient| graph.derivative(e, gradient));
    graph.sum(
        bare.into_iter().chain([Transport::new(space, e, &[field], axis).of_fluxes(space, field)]),
    )
}
