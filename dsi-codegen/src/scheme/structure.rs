//! What kind of equations a model has.

use std::collections::{HashMap, HashSet};

use dsi_symbolic::{Expr, Function, Graph, Node};

use super::rank::{self, Echelon};
use crate::model::{Diagnostic, Dynamics, Model};

/// The structure of ∂F/∂y′.
#[derive(Clone, Copy, Debug)]
pub struct Mass {
    /// It is singular: the model has constraints, of index 1.
    pub singular: bool,
    /// It does not depend on the derivatives.
    pub linear: bool,
}

impl Mass {
    /// Fails if the index is above 1.
    pub(super) fn of(model: &Model, residuals: &[Expr]) -> Result<Self, Diagnostic> {
        let (graph, n) = (&model.graph, model.states.len());
        let mut symbols = super::variables(model);
        symbols.rotate_left(n);
        let mut echelon = Echelon::default();
        let rows = rank::jacobian(graph, residuals, &symbols).into_iter().enumerate();
        let constraints: Vec<_> =
            rows.filter_map(|(index, row)| Some((index, echelon.insert(row, n)?))).collect();
        // At index 1, the constraints differentiated once fix the derivatives that are left.
        for (index, constraint) in &constraints {
            let differentiated = constraint.iter().map(|(column, entry)| (column - n, *entry));
            if echelon.insert(differentiated.collect(), n).is_some() {
                let message = "this model has an index above 1, or equations that repeat each \
                               other: its constraints do not determine its algebraic states";
                let error = match &model.dynamics {
                    Dynamics::Residuals(rows) => Diagnostic::at(&rows[*index].place, message),
                    Dynamics::Projected { .. } => Diagnostic::new(message),
                };
                return Err(error.help(
                    "differentiate this constraint in time until it contains an algebraic state",
                ));
            }
        }
        let linear = is_affine(graph, residuals, &symbols[..n]);
        Ok(Self { singular: !constraints.is_empty(), linear })
    }
}

/// Whether each root is, as written, of at most first degree in the symbols taken together.
pub fn is_affine(graph: &Graph, roots: &[Expr], symbols: &[Expr]) -> bool {
    let mut degrees: HashMap<Expr, usize> = symbols.iter().map(|&symbol| (symbol, 1)).collect();
    for e in graph.topological(roots) {
        let node = graph.node(e);
        let children = node.children().into_iter().map(|child| degrees[&child]);
        let degree = match node {
            Node::Symbol(_) => degrees.get(&e).copied().unwrap_or(0),
            Node::Sum(_) => children.max().unwrap_or(0),
            Node::Product(_) => children.sum(),
            Node::Select { left, right, .. } if degrees[&left] + degrees[&right] == 0 => {
                children.max().unwrap_or(0)
            }
            _ => 2 * children.sum::<usize>(),
        };
        degrees.insert(e, degree.min(2));
    }
    roots.iter().all(|root| degrees[root] <= 1)
}

/// The nodes under `roots` in which one of `symbols` occurs.
pub(super) fn dependents(graph: &Graph, roots: &[Expr], symbols: &[Expr]) -> HashSet<Expr> {
    let mut found: HashSet<Expr> = symbols.iter().copied().collect();
    for e in graph.topological(roots) {
        if graph.node(e).children().iter().any(|child| found.contains(child)) {
            found.insert(e);
        }
    }
    found
}

/// For a node with a kink or a jump, the two sides that are equal there.
pub(super) fn switch_of(graph: &Graph, e: Expr) -> Option<(Expr, Expr)> {
    use dsi_symbolic::Function2::Atan2;
    match graph.node(e) {
        Node::Call(Function::Abs | Function::Sign | Function::Step, a)
        | Node::Call2(Atan2, a, _) => Some((a, graph.integer(0))),
        Node::Call2(_, left, right) | Node::Select { left, right, .. } => Some((left, right)),
        _ => None,
    }
}
