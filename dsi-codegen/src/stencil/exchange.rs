//! What passes between a field and a lumped state through a side where the field's value is given.
//!
//! That value takes the place of the balance of the half cell there, so the total would drift. For
//! diffusion, the flux that a probe reads is therefore the one that closes this balance. For
//! advection, the balance stays, and the value sets the flux into it.

use std::collections::HashMap;

use dsi_symbolic::Expr;

use super::joint::share_of_ghost;
use super::lattice::{Lattice, Sampled};
use super::lhopital::limit_on_side;
use super::node::sides;
use super::observe::contribution;
use super::space::{Condition, Jet, Space};
use super::transport::{capacity, waves};
use super::volume::{at_node, discretise};
use crate::dae::is_affine;
use crate::model::{Diagnostic, Extent, Probe, Side};

/// The balance of the field of a condition, if the field has this order across the side and the
/// condition gives its value.
fn displaced_row(space: &Space, condition: &Condition, order: usize) -> Option<usize> {
    let (field, axis) = (condition.field, condition.axis);
    let value = Jet::along(field, axis, 0);
    let gives_value = space.jets(condition.expr).iter().all(|(_, jet)| *jet == value);
    let has_rate = |&row: &usize| !space.graph.is_zero(capacity(space, row, field));
    (0..space.fields())
        .find(has_rate)
        .filter(|_| gives_value && space.highest_order(field, axis) == order)
}

/// Whether a condition feeds a field, which alone is carried in, from what reads that field.
pub fn is_weak(space: &Space, condition: &Condition) -> bool {
    let value = [space.states[condition.field].value];
    let is_read = || {
        let probes = space.probes_in(space.equations());
        probes.iter().any(|probe| space.graph.depends_on(space.expanded(probe.expr), &value))
    };
    space.is_coupled(condition.expr)
        && is_affine(space.graph, &[condition.expr], &value)
        && displaced_row(space, condition, 1).is_some()
        && condition.is_scalar
        && is_read()
}

/// Notes which conditions are on a field that forms no wave with others, before upwinding hides that.
pub fn mark_scalars(space: &mut Space) {
    for axis in space.axes() {
        let scalars = Vec::from_iter(waves(space, axis).into_iter().filter(|wave| wave.len() == 1));
        for condition in space.conditions.iter_mut().filter(|condition| condition.axis == axis) {
            condition.is_scalar = scalars.iter().any(|wave| wave[0].field == condition.field);
        }
    }
}

/// The value that such a condition, or its differences `e`, gives.
fn given_value(space: &Space, condition: &Condition, e: Expr) -> Expr {
    let (graph, value) = (space.graph, space.states[condition.field].value);
    let rest = graph.substitute(&[e], &HashMap::from([(value, graph.integer(0))]))[0];
    graph.neg(graph.div(rest, graph.derivative(e, value)))
}

/// The balance of the half cell for a weak condition with the differences `e`: a simultaneous
/// approximation term (Carpenter, Gottlieb and Abarbanel) turns the flux of the node's own value
/// into that of the given one.
pub fn weak_inflow(
    lattice: &Lattice,
    condition: &Condition,
    e: Expr,
) -> Result<Option<Expr>, Diagnostic> {
    let (space, graph, Condition { field, axis, side, .. }) =
        (lattice.space, lattice.space.graph, condition);
    let row = displaced_row(space, condition, 1).filter(|_| is_weak(space, condition));
    let Some((row, gradient)) = row.zip(space.find(Jet::along(*field, *axis, 1))) else {
        return Ok(None);
    };
    let speed = at_node(lattice, graph.derivative(space.residuals[row].expr, gradient))?;
    let excess = graph.sub(space.states[*field].value, given_value(space, condition, e));
    let per_width =
        graph.div(graph.integer(if *side == Side::Lower { 2 } else { -2 }), space.spacings[*axis]);
    Ok(Some(
        graph.add(
            discretise(lattice, space.balances[row])?,
            graph.product([per_width, speed, excess]),
        ),
    ))
}

/// The conditions of the sides on which both the node and the probe lie.
fn conditions_at<'a>(lattice: &Lattice<'a>, probe: &Probe) -> impl Iterator<Item = &'a Condition> {
    let (space, extents) = (lattice.space, probe.extents);
    let holds = move |&(axis, side): &(usize, Side)| matches!(extents[axis], Extent::At(at) if space.vanishes(space.graph.sub(at, space.end(axis, side))));
    sides(lattice).filter(holds).flat_map(move |(axis, side)| space.conditions(axis, side))
}

/// The probe, with what enters by a weak condition in the place of the value in the half cell.
pub fn with_inflow(lattice: &Lattice, probe: &Probe) -> Probe {
    let space = lattice.space;
    let weak = conditions_at(lattice, probe).filter(|condition| is_weak(space, condition));
    let plain = weak.filter(|condition| space.probes_in([condition.expr]).is_empty());
    let values = plain.map(|c| (space.states[c.field].value, given_value(space, c, c.expr)));
    Probe { expr: space.graph.substitute(&[probe.expr], &values.collect())[0], ..*probe }
}

/// What a node contributes to a probe that an equation holds. A flux through a side takes the
/// ghost from the balance of the half cell, and so holds the rate of the node.
pub fn balanced(lattice: &Lattice, probe: &Probe) -> Sampled {
    let (space, graph) = (lattice.space, lattice.space.graph);
    let (mut flux, mut is_balanced) = (None, false);
    for condition in conditions_at(lattice, probe) {
        let (field, axis) = (condition.field, condition.axis);
        let is_flux = space.order(space.expanded(probe.expr), field, axis) == Some(1);
        let Some(row) = displaced_row(space, condition, 2).filter(|_| is_flux) else { continue };
        let Some(balance) = limit_on_side(lattice, space.balances[row], axis)? else { continue };
        let balance = discretise(lattice, balance)?;
        let flux = flux.insert(flux.map_or_else(|| at_node(lattice, probe.expr), Ok)?);
        if let Some(multiple) = share_of_ghost(space, (field, condition), [*flux, balance]) {
            (*flux, is_balanced) = (graph.sub(*flux, graph.mul(multiple, balance)), true);
        }
    }
    match flux.filter(|_| is_balanced) {
        Some(flux) => Ok(graph.mul(flux, super::observe::cell_size(space, probe))),
        None => contribution(lattice, probe),
    }
}
