//! A formula on a side where it is 0/0, as `u_r/r` is on the axis: its limit, by l'Hôpital's rule.

use dsi_symbolic::Expr;

use super::end::End;
use super::lattice::Lattice;
use super::space::MAX_TERMS;
use super::volume::discretise;
use crate::model::Diagnostic;

/// The highest order of a zero that is looked for.
const MAX_ORDER: usize = 4;

type Limit = Result<Option<Expr>, Diagnostic>;

/// The residual `e` as it holds on the side across `axis`, without any factor that would make it
/// 0 = 0 there. None if it is infinite there.
pub fn limit_on_side(lattice: &Lattice, e: Expr, axis: usize) -> Limit {
    limit(lattice, e, axis, true)
}

/// The value of `e` on that side, which may be 0. None if it is infinite.
pub fn value_on_side(lattice: &Lattice, e: Expr, axis: usize) -> Limit {
    limit(lattice, e, axis, false)
}

fn limit(lattice: &Lattice, e: Expr, axis: usize, is_residual: bool) -> Limit {
    let (space, graph) = (lattice.space, lattice.space.graph);
    let Some((side, 0)) = lattice.position[axis] else { return Ok(Some(e)) };
    if !graph.depends_on(e, &[space.grid.coordinates[axis].symbol]) {
        return Ok(Some(e));
    }
    let end = End { space, axis, side };
    let singular = end.has_pole(e);
    // A flux counts as a constant in a derivative, so a value needs it by the chain rule.
    let e = if singular && !is_residual { space.expanded(e) } else { e };
    let (mut above, mut below) = match graph.fraction(e, MAX_TERMS) {
        _ if !singular => (e, graph.integer(1)),
        Ok((above, below)) if !end.has_pole(above) && !end.has_pole(below) => (above, below),
        // The pole is within a function, which may well have a value there.
        _ => return Ok(Some(e)),
    };
    for order in 0..=MAX_ORDER {
        if end.has_pole(above) || end.has_pole(below) {
            break;
        }
        let (top, bottom) = (end.value(above), end.value(below));
        let (top_vanishes, bottom_vanishes) =
            (space.vanishes(discretise(lattice, top)?), space.vanishes(bottom));
        match (top_vanishes, bottom_vanishes) {
            (false, true) => return Ok(None),
            (true, true) => below = space.along(below, axis),
            (true, false) if is_residual => {}
            (_, false) if order == 0 && !singular => break,
            (_, false) => return Ok(Some(graph.div(top, bottom))),
        }
        above = space.along(above, axis);
    }
    Ok(Some(e))
}
