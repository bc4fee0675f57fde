//! The equations of one node: one for each field, chosen among conditions and residuals.

use std::collections::HashMap;

use dsi_runtime::model::Tap;
use dsi_symbolic::{Comparison, Expr, Function};

use super::assignment::min_cost_assignment;
use super::conditions::{missing, surplus};
use super::joint::merged;
use super::lattice::{Lattice, radius};
use super::lhopital::limit_on_side;
use super::space::Condition;
use super::volume::{at_node, discretise};
use crate::model::{Diagnostic, Requirement, Side, State};

// The cost of taking an equation for a field. Each outweighs all that follow it.
const IMPOSSIBLE: i64 = 1 << 50;
const CONDITION: i64 = -(1 << 40);
const USES_GHOST: i64 = -(1 << 30);
const PER_ONE_SIDED_ORDER: i64 = 1 << 16;
const COUNTED: i64 = -(1 << 12);
const HAS_RATE: i64 = -(1 << 8);

/// What holds at a node.
#[derive(Default)]
pub struct Equations {
    /// The equation of each field, in differences.
    pub rows: Vec<Expr>,
    /// That the conditions suit the flow through the sides. Their margins lack a tolerance.
    pub outflows: Vec<Requirement>,
    /// For a flow, the change of each value that brings the staggered ones towards those at the nodes.
    pub staggering: Vec<Expr>,
    /// For a flow, what the node adds to each of its totals.
    pub totals: Vec<Expr>,
}

enum Candidate<'a> {
    /// A condition, and its differences.
    Condition(&'a Condition, Expr),
    /// A residual as it holds at the node, unless it is infinite there.
    Residual(Option<Expr>),
}

/// How a residual meets the sides near the node, for one field.
#[derive(Clone, Copy, Default)]
struct Fit {
    uses_ghost: bool,
    one_sided_order: usize,
    /// The axis across which the field would need another condition, were this its equation.
    lacking: Option<usize>,
}

/// With `may_degenerate`, a mixed condition may turn into a value condition at run time.
pub fn equations(lattice: &Lattice, may_degenerate: bool) -> Result<Equations, Diagnostic> {
    let space = lattice.space;
    let candidates = candidates(lattice)?;
    let columns = candidates.iter().enumerate().map(|(k, c)| costs(lattice, c, k));
    let columns = columns.collect::<Result<Vec<_>, _>>()?;
    let costs: Vec<Vec<i64>> =
        (0..space.fields()).map(|f| columns.iter().map(|column| column[f]).collect()).collect();
    let chosen = min_cost_assignment(&costs);
    let possible = |field: usize| costs[field][chosen[field]] < IMPOSSIBLE;
    // In a corner, both sides may fix the same field.
    for (index, candidate) in candidates.iter().enumerate().filter(|_| !is_corner(lattice)) {
        let taken = chosen.iter().position(|&column| column == index).is_some_and(possible);
        if let (Candidate::Condition(condition, _), false) = (candidate, taken) {
            return Err(surplus(space, condition));
        }
    }
    let (mut equations, mut pinned) = (Equations::default(), HashMap::new());
    for (field, &column) in chosen.iter().enumerate() {
        equations.rows.push(match candidates[column] {
            Candidate::Condition(condition, e) if possible(field) => {
                match super::exchange::weak_inflow(lattice, condition, e)? {
                    Some(row) if condition.field == field => row,
                    _ => {
                        pinned.extend(pinned_rate(lattice, field, e));
                        e
                    }
                }
            }
            Candidate::Residual(Some(e)) if possible(field) => {
                equations.outflows.extend(outflows(lattice, field, space.expanded(e))?);
                let mut row = discretise(lattice, e)?;
                for (other, &column) in chosen.iter().enumerate() {
                    if let Candidate::Condition(condition, tie) = candidates[column] {
                        row = merged(lattice, (field, row), (other, condition, tie))?;
                    }
                }
                if may_degenerate { guard_ghost(lattice, field, row)? } else { row }
            }
            _ => return Err(unmatched(lattice, field, &candidates)),
        });
    }
    equations.rows = space.graph.substitute(&equations.rows, &pinned);
    Ok(equations)
}

fn is_corner(lattice: &Lattice) -> bool {
    matches!(lattice.position, [Some((_, 0)), Some((_, 0))])
}

/// The axes across which the node lies on a side, with that side.
pub fn sides(lattice: &Lattice) -> impl Iterator<Item = (usize, Side)> + use<> {
    let position = lattice.position;
    (0..2).filter_map(move |axis| position[axis].filter(|at| at.1 == 0).map(|at| (axis, at.0)))
}

/// The conditions in the order given, then the residuals.
fn candidates<'a>(lattice: &Lattice<'a>) -> Result<Vec<Candidate<'a>>, Diagnostic> {
    let (space, mut conditions) = (lattice.space, Vec::new());
    for (axis, _) in sides(lattice) {
        conditions.extend(lattice.closure(axis, 0)?.equations.iter().copied());
    }
    let given = &space.conditions;
    conditions.sort_by_key(|(own, _)| given.iter().position(|other| std::ptr::eq(other, *own)));
    let mut candidates: Vec<_> =
        conditions.into_iter().map(|(condition, e)| Candidate::Condition(condition, e)).collect();
    for &balance in &space.balances {
        let limit = limit_on_side(lattice, balance, 0)?;
        candidates
            .push(Candidate::Residual(limit.map_or(Ok(None), |e| limit_on_side(lattice, e, 1))?));
    }
    Ok(candidates)
}

/// The cost of the candidate at `index` as the equation of each field.
fn costs(lattice: &Lattice, candidate: &Candidate, index: usize) -> Result<Vec<i64>, Diagnostic> {
    let (space, graph) = (lattice.space, lattice.space.graph);
    let states = space.states[..space.fields()].iter().enumerate();
    Ok(match *candidate {
        Candidate::Condition(condition, e) => {
            let holds = |symbol| !space.vanishes(graph.derivative(e, symbol));
            let cost = CONDITION + index as i64;
            // No ghost tells which field of first order a condition is for, but their count does.
            let is_own = |f| f == condition.field && space.highest_order(f, condition.axis) == 1;
            let own = |field| COUNTED * i64::from(is_own(field));
            let fixes = |state: &State| holds(state.value) || holds(state.rate);
            states.map(|(f, state)| if fixes(state) { cost + own(f) } else { IMPOSSIBLE }).collect()
        }
        Candidate::Residual(None) => vec![IMPOSSIBLE; space.fields()],
        Candidate::Residual(Some(e)) => {
            let e = space.expanded(e);
            let fits = (0..space.fields()).map(|field| fit(lattice, e, field));
            let fits = fits.collect::<Result<Vec<_>, _>>()?;
            let uses_ghost = !is_corner(lattice) && fits.iter().any(|fit| fit.uses_ghost);
            let one_sided: usize = fits.iter().map(|fit| fit.one_sided_order).sum();
            let shared =
                USES_GHOST * i64::from(uses_ghost) + PER_ONE_SIDED_ORDER * one_sided as i64;
            let cost = |field: usize| {
                let jets = space.jets(e).into_iter().filter(|(_, jet)| jet.field == field);
                let merit = jets.map(|(_, jet)| {
                    HAS_RATE * i64::from(jet.rate) - (jet.orders[0] + jet.orders[1]) as i64
                });
                let merit = merit.min().filter(|_| fits[field].lacking.is_none());
                merit.map_or(IMPOSSIBLE, |merit| shared + merit)
            };
            (0..space.fields()).map(cost).collect()
        }
    })
}

fn fit(lattice: &Lattice, e: Expr, field: usize) -> Result<Fit, Diagnostic> {
    let mut fit = Fit::default();
    for axis in 0..2 {
        let Some((_, distance)) = lattice.position[axis] else { continue };
        let order = lattice.space.order(e, field, axis).unwrap_or(0);
        let deepest = radius(order).saturating_sub(distance);
        for depth in 1..=deepest {
            if lattice.defines(field, axis, depth)? {
                fit.uses_ghost = true;
            } else {
                fit.one_sided_order = fit.one_sided_order.max(order);
                // A derivative of odd order has one condition less on one of its sides.
                fit.lacking =
                    fit.lacking.or((depth < deepest || order.is_multiple_of(2)).then_some(axis));
            }
        }
    }
    Ok(fit)
}

/// The rate of a field that a condition fixes, in terms of that condition. Left as an unknown, it
/// would raise the index of the other equations at the node.
fn pinned_rate(lattice: &Lattice, field: usize, condition: Expr) -> Option<(Expr, Expr)> {
    let (space, graph) = (lattice.space, lattice.space.graph);
    let state = &space.model.states[field];
    let is_alone = space.taps(condition) == [(Tap { field, offset: [0, 0] }, false)];
    (is_alone && !space.is_coupled(condition)).then(|| {
        let by = |symbol| graph.derivative(condition, symbol);
        (state.rate, graph.neg(graph.div(by(space.model.time), by(state.value))))
    })
}

/// `row`, but the condition itself wherever its derivative drops out, as in `a*u + b*u_x` at b = 0.
fn guard_ghost(lattice: &Lattice, field: usize, mut row: Expr) -> Result<Expr, Diagnostic> {
    let (space, graph) = (lattice.space, lattice.space.graph);
    for (axis, _) in sides(lattice) {
        for ghost in lattice.closure(axis, 0)?.ghosts.iter().filter(|ghost| ghost.field == field) {
            let (condition, slope) = ghost.source;
            let is_mixed = graph.depends_on(condition.expr, &[space.model.states[field].value]);
            if is_mixed && graph.symbols(slope).iter().any(|s| !space.spacings.contains(s)) {
                let (zero, size) = (graph.integer(0), graph.call(Function::Abs, slope));
                row = graph.select(Comparison::Less, zero, size, row, ghost.remainder);
            }
        }
    }
    Ok(row)
}

/// Where a field's highest derivative across a side is of odd order and lacks a condition, its sign
/// must carry the field out of the domain. Between coupled fields no one sign tells.
fn outflows(lattice: &Lattice, field: usize, e: Expr) -> Result<Vec<Requirement>, Diagnostic> {
    let (space, graph, mut found) = (lattice.space, lattice.space.graph, Vec::new());
    let by_rate = graph.derivative(e, space.model.states[field].rate);
    for axis in 0..2 {
        let Some((side, distance)) = lattice.position[axis] else { continue };
        let order = space.order(e, field, axis).unwrap_or(0);
        let across = space.jets(e).into_iter().filter(|(_, jet)| jet.orders[axis] >= order);
        let [(symbol, jet)] = across.collect::<Vec<_>>()[..] else { continue };
        let is_open = order % 2 == 1 && radius(order) == distance + 1;
        if !is_open || jet.rate || jet.orders[1 - axis] > 0 || lattice.defines(field, axis, 1)? {
            continue;
        }
        let outward = if (side == Side::Upper) == (order % 4 == 1) { 1 } else { -1 };
        let speed = graph.product([graph.integer(outward), by_rate, graph.derivative(e, symbol)]);
        let message = format!(
            "a boundary condition is missing for `{}` at {}, where its flow enters the domain",
            space.name(field),
            space.side_name(axis, side)
        );
        found.push(Requirement { margin: at_node(lattice, speed)?, message });
    }
    Ok(found)
}

/// Why a field has no equation at the node.
fn unmatched(lattice: &Lattice, field: usize, candidates: &[Candidate]) -> Diagnostic {
    let space = lattice.space;
    let residuals = &candidates[candidates.len() - space.residuals.len()..];
    let mut lacking = None;
    for (candidate, residual) in residuals.iter().zip(&space.residuals) {
        match (candidate, sides(lattice).next()) {
            (Candidate::Residual(Some(e)), _) => {
                lacking = lacking
                    .or(fit(lattice, space.expanded(*e), field).ok().and_then(|fit| fit.lacking));
            }
            (_, Some((axis, side))) => {
                let at = space.side_name(axis, side);
                return Diagnostic::at(
                    &residual.place,
                    format!("this residual is infinite at {at}"),
                )
                .help("give the field's value there, or a condition under which it has a limit");
            }
            _ => {}
        }
    }
    match lacking.and_then(|axis| Some((axis, lattice.position[axis]?.0))) {
        Some((axis, side)) => missing(space, field, axis, side),
        None => {
            let state = &space.model.states[field];
            let message = format!("no residual is left to determine `{}`", state.name);
            Diagnostic::at(&state.place, message)
        }
    }
}
