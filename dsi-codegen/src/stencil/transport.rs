//! Finds what carries the fields along an axis, and which of them travel together as waves.

use std::collections::HashMap;

use dsi_symbolic::{Expr, Node};

use super::assignment::min_cost_assignment;
use super::space::{Jet, MAX_TERMS, Space};
use super::term::Divergence;
use crate::dae::is_affine;

/// A field, and the balance that holds its rate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Carried {
    pub field: usize,
    pub row: usize,
}

/// The terms of first order in some fields, in one balance and along one axis.
#[derive(Default)]
pub struct Transport {
    /// Each `a*u_x` whose `a` holds no gradient of those fields: the field, `u_x` and `a`.
    pub bare: Vec<(usize, Expr, Expr)>,
    pub fluxes: Vec<AdvectiveFlux>,
}

/// A divergence whose flux depends on those fields where they have no gradient.
pub struct AdvectiveFlux {
    pub symbol: Expr,
    pub divergence: Divergence,
    /// What multiplies it in the balance.
    pub coefficient: Expr,
    /// The part of the flux that is left without those gradients.
    pub advective: Expr,
}

impl Transport {
    pub fn new(space: &Space, e: Expr, fields: &[usize], axis: usize) -> Self {
        let (graph, mut found) = (space.graph, Self::default());
        for &field in fields {
            let Some(symbol) = space.find(Jet::along(field, axis, 1)) else { continue };
            let coefficient = graph.derivative(e, symbol);
            if !graph.is_zero(coefficient) && gradients(space, coefficient, fields, axis).is_empty()
            {
                found.bare.push((field, symbol, coefficient));
            }
        }
        let values: Vec<Expr> = fields.iter().map(|&f| space.model.states[f].value).collect();
        for (symbol, divergence) in space.divergences(e) {
            if divergence.axis == axis && divergence.flux == divergence.numerical {
                let advective = without_gradients(space, divergence.flux, fields, axis);
                if graph.depends_on(advective, &values) && is_affine(graph, &[e], &[symbol]) {
                    let coefficient = graph.derivative(e, symbol);
                    found.fluxes.push(AdvectiveFlux { symbol, divergence, coefficient, advective });
                }
            }
        }
        found
    }

    /// The coefficient that the gradient of a field would have by the chain rule.
    pub fn coefficient(&self, space: &Space, field: usize) -> Expr {
        let bare = self.bare.iter().filter(|term| term.0 == field).map(|term| term.2);
        space.graph.sum(bare.chain([self.of_fluxes(space, field)]))
    }

    /// The share of the fluxes in that.
    pub fn of_fluxes(&self, space: &Space, field: usize) -> Expr {
        let (graph, value) = (space.graph, space.model.states[field].value);
        graph.sum(self.fluxes.iter().map(|flux| {
            let slope = graph.mul(flux.coefficient, graph.derivative(flux.advective, value));
            graph.div(slope, flux.divergence.area)
        }))
    }
}

/// The symbols in `e` that differentiate one of the fields along the axis.
fn gradients(space: &Space, e: Expr, fields: &[usize], axis: usize) -> Vec<Expr> {
    let mut symbols = space.graph.symbols(e);
    symbols.retain(|&s| fields.iter().any(|&f| space.order(space.expanded(s), f, axis) > Some(0)));
    symbols
}

fn without_gradients(space: &Space, flux: Expr, fields: &[usize], axis: usize) -> Expr {
    let (graph, gradients) = (space.graph, gradients(space, flux, fields, axis));
    let inner = |&e: &Expr| without_gradients(space, e, fields, axis);
    match graph.node(flux) {
        _ if is_affine(graph, &[flux], &gradients) => {
            let zeros: HashMap<_, _> = gradients.iter().map(|&e| (e, graph.integer(0))).collect();
            graph.substitute(&[flux], &zeros)[0]
        }
        Node::Sum(terms) => graph.sum(terms.iter().map(inner)),
        Node::Product(factors) => graph.product(factors.iter().map(inner)),
        _ => graph.integer(0),
    }
}

/// The coefficient of a field's rate in a balance.
pub fn capacity(space: &Space, row: usize, field: usize) -> Expr {
    space.graph.derivative(space.balances[row], space.model.states[field].rate)
}

/// −B, row by row, for the system u_t + B u_x = 0 that these fields form. Its eigenvalues are the
/// speeds of their waves towards the lower side.
pub fn speeds(
    space: &Space,
    members: &[Carried],
    transports: &[Transport],
) -> Result<Vec<Vec<Expr>>, String> {
    let graph = space.graph;
    let symbol = |kind, k| graph.symbol(&format!("{kind}#{k}"));
    let [rates, gradients] = ["rate", "gradient"]
        .map(|kind| Vec::from_iter((0..members.len()).map(|k| symbol(kind, k))));
    let equations = members.iter().zip(transports).map(|(member, transport)| {
        graph.sum(members.iter().enumerate().flat_map(|(k, &Carried { field, .. })| {
            let stored = graph.mul(capacity(space, member.row, field), rates[k]);
            [stored, graph.mul(transport.coefficient(space, field), gradients[k])]
        }))
    });
    let solved = graph.solve_linear(&equations.collect::<Vec<_>>(), &rates, MAX_TERMS);
    let row = |rate| gradients.iter().map(|&gradient| graph.derivative(rate, gradient)).collect();
    Ok(solved.map_err(|why| why.to_string())?.into_iter().map(row).collect())
}

/// The fields with a rate, in sets whose members each move all the others along this axis: the
/// strongly connected components of that relation.
pub fn waves(space: &Space, axis: usize) -> Vec<Vec<Carried>> {
    let (graph, all) = (space.graph, 0..space.fields());
    let has_rate = |row, field| !graph.is_zero(capacity(space, row, field));
    let costs = |field| all.clone().map(|row| i64::from(!has_rate(row, field))).collect();
    let rows = min_cost_assignment(&all.clone().map(costs).collect::<Vec<_>>());
    let mut carried: Vec<_> =
        all.clone().map(|field| Carried { field, row: rows[field] }).collect();
    carried.retain(|c| has_rate(c.row, c.field));
    let moves = |a: &Carried, b: &Carried| {
        let (e, fields) = (space.balances[a.row], [a.field, b.field]);
        let differentiates = space.order(space.residuals[a.row].expr, b.field, axis) > Some(0);
        has_rate(a.row, b.field)
            || has_rate(b.row, a.field)
            || differentiates
                && !graph
                    .is_zero(Transport::new(space, e, &fields, axis).coefficient(space, b.field))
    };
    let mut reaches: Vec<Vec<bool>> =
        carried.iter().map(|a| carried.iter().map(|b| moves(a, b)).collect()).collect();
    let indices = 0..carried.len();
    for through in indices.clone() {
        let onward = reaches[through].clone();
        for row in reaches.iter_mut().filter(|row| row[through]) {
            row.iter_mut().zip(&onward).for_each(|(known, new)| *known |= new);
        }
    }
    let together = |a: usize| {
        let members = indices.clone().filter(|&b| reaches[a][b] && reaches[b][a]);
        let members: Vec<usize> = members.collect();
        (members[0] == a).then(|| members.into_iter().map(|b| carried[b]).collect())
    };
    indices.clone().filter_map(together).collect()
}
