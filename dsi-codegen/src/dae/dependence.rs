//! How expressions depend on symbols.

use std::collections::{HashMap, HashSet};

use dsi_symbolic::{Expr, Function2, Graph, Node};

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
pub fn dependents(graph: &Graph, roots: &[Expr], symbols: &[Expr]) -> HashSet<Expr> {
    let mut found: HashSet<Expr> = symbols.iter().copied().collect();
    for e in graph.topological(roots) {
        if graph.node(e).children().iter().any(|child| found.contains(child)) {
            found.insert(e);
        }
    }
    found
}

/// For each node under `roots`, an expression that is 1 where the branches taken use it, else 0.
pub(super) fn activity(graph: &Graph, roots: &[Expr]) -> HashMap<Expr, Expr> {
    activity_through(graph, roots, &|_, own| own)
}

/// The same, where `product` gives the activity of its factors from that of a product.
pub(super) fn activity_through(
    graph: &Graph,
    roots: &[Expr],
    product: &dyn Fn(&[Expr], Expr) -> Expr,
) -> HashMap<Expr, Expr> {
    let (zero, one) = (graph.integer(0), graph.integer(1));
    let mut active: HashMap<Expr, Expr> = roots.iter().map(|&root| (root, one)).collect();
    for e in graph.topological(roots).into_iter().rev() {
        let (own, node) = (active[&e], graph.node(e));
        let mut note = |child, used: Expr| {
            let known = active.entry(child).or_insert(used);
            *known = if [*known, used].contains(&one) {
                one
            } else {
                graph.call2(Function2::Max, *known, used)
            };
        };
        if let Node::Select { comparison, left, right, then, otherwise } = node {
            note(then, graph.select(comparison, left, right, own, zero));
            note(otherwise, graph.select(comparison, left, right, zero, own));
            [left, right].into_iter().for_each(|side| note(side, own));
        } else if let Node::Product(factors) = node {
            let used = product(&factors, own);
            factors.iter().for_each(|&factor| note(factor, used));
        } else {
            node.children().into_iter().for_each(|child| note(child, own));
        }
    }
    active
}
