//! A side that joins two fields, by their values and by their fluxes.
//!
//! With `A(1) = B(1)` as the equation of `B`, the half cell of `B` would have no balance, and the
//! total would drift. So the two half cells become one, and the flux between them drops out.

use std::collections::HashMap;

use dsi_runtime::model::Tap;
use dsi_symbolic::Expr;

use super::lattice::{Lattice, Sampled, moved};
use super::lhopital::limit_on_side;
use super::space::{Condition, Space};
use super::transport::capacity;
use super::volume::discretise;
use crate::model::Side;

/// How many nodes the extrapolated ghost of a field of second order reaches into the domain.
const GHOST_REACH: i32 = 3;

/// The multiple of `balance` that holds as much of the field's extrapolated ghost, beyond the side of
/// the condition, as `row` does. None if either holds none.
pub fn share_of_ghost(
    space: &Space,
    (field, condition): (usize, &Condition),
    [row, balance]: [Expr; 2],
) -> Option<Expr> {
    // Only the ghost reaches this node, so it stands for the ghost.
    let inward = if condition.side == Side::Lower { GHOST_REACH } else { -GHOST_REACH };
    let ghost = space.tap(Tap { field, offset: moved([0, 0], condition.axis, inward) }, false);
    let graph = space.graph;
    let [in_row, in_balance] = [row, balance].map(|e| graph.derivative(e, ghost));
    (!graph.is_zero(in_row) && !graph.is_zero(in_balance))
        .then(|| graph.guard(in_balance, space.simplified(graph.div(in_row, in_balance))))
}

/// The `row` of a field, merged with the balance of the `other`, whose equation is this condition.
/// It stays as it is unless the condition ties their values, and the row holds the other's ghost.
pub fn merged(
    lattice: &Lattice,
    (field, row): (usize, Expr),
    (other, condition, tie): (usize, &Condition, Expr),
) -> Sampled {
    let (space, graph, axis) = (lattice.space, lattice.space.graph, condition.axis);
    let mut tied = space.taps(tie);
    tied.sort_unstable();
    let centres =
        [field.min(other), field.max(other)].map(|field| (Tap { field, offset: [0, 0] }, false));
    let own = (0..space.fields()).find(|&row| !graph.is_zero(capacity(space, row, other)));
    let Some(own) = own.filter(|_| tied == centres && space.highest_order(other, axis) == 2) else {
        return Ok(row);
    };
    let Some(balance) = limit_on_side(lattice, space.balances[own], axis)? else { return Ok(row) };
    let balance = discretise(lattice, balance)?;
    let Some(multiple) = share_of_ghost(space, (other, condition), [row, balance]) else {
        return Ok(row);
    };
    // The rate of the other follows from the tie, which keeps the index at 1.
    let zero = graph.integer(0);
    let drift =
        space.in_time(tie, |tap| if tap.field == other { zero } else { space.tap(tap, true) });
    let state = &space.model.states[other];
    let rate = graph.neg(graph.div(drift, graph.derivative(tie, state.value)));
    let balance = graph.substitute(&[balance], &HashMap::from([(state.rate, rate)]))[0];
    Ok(graph.sub(row, graph.mul(multiple, balance)))
}
