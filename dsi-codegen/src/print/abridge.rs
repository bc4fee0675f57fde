//! Shortens the formulas of a model with arrays, in which most terms and equations are alike.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use dsi_symbolic::{Expr, Graph, Node};

/// Up to this many that are alike are all shown: an ellipsis would hide at most two.
const ALL_SHOWN: usize = 4;
/// The name of the symbol that stands for the terms left out.
pub(super) const ELLIPSIS: &str = "...";

/// The form of each expression: a hash of its structure without its numbers and indices.
pub(super) struct Forms<'a> {
    graph: &'a Graph,
    known: HashMap<Expr, u64>,
}

impl<'a> Forms<'a> {
    pub fn new(graph: &'a Graph, roots: &[Expr]) -> Self {
        let mut known = HashMap::<Expr, u64>::new();
        for e in graph.topological(roots) {
            let (node, mut hasher) = (graph.node(e), DefaultHasher::new());
            match &node {
                Node::Symbol(name) => without_index(name).hash(&mut hasher),
                Node::Call(function, _) => function.hash(&mut hasher),
                Node::Call2(function, ..) => function.hash(&mut hasher),
                _ => std::mem::discriminant(&node).hash(&mut hasher),
            }
            // Sums of different lengths are alike too.
            let mut operands = Vec::from_iter(node.children().iter().map(|own| known[own]));
            operands.dedup();
            operands.hash(&mut hasher);
            known.insert(e, hasher.finish());
        }
        Self { graph, known }
    }

    pub fn of(&self, e: Expr) -> u64 {
        self.known[&e]
    }

    /// `e` with an ellipsis in each sum for the terms that are like others.
    pub fn abridged(&self, e: Expr) -> Expr {
        let graph = self.graph;
        graph.rewrite(&[e], |original, rebuilt| match (graph.node(original), graph.node(rebuilt)) {
            (Node::Sum(before), Node::Sum(terms)) if before.len() == terms.len() => {
                let kept = abridge(before.iter().zip(terms.iter()), |(term, _)| self.of(**term));
                graph.sum(
                    kept.into_iter()
                        .map(|own| own.map_or_else(|_| graph.symbol(ELLIPSIS), |own| *own.1)),
                )
            }
            _ => rebuilt,
        })[0]
    }
}

/// The first and the last item of each form, and in place of each run of others its length.
pub(super) fn abridge<T, F: Hash + Eq>(
    items: impl IntoIterator<Item = T>,
    form: impl Fn(&T) -> F,
) -> Vec<Result<T, usize>> {
    let (items, mut counts) = (Vec::from_iter(items), HashMap::<F, (usize, usize)>::new());
    items.iter().for_each(|item| counts.entry(form(item)).or_default().0 += 1);
    let mut kept = Vec::new();
    for item in items {
        let (total, seen) = counts.entry(form(&item)).or_default();
        *seen += 1;
        match kept.last_mut() {
            _ if *total <= ALL_SHOWN || *seen == 1 || seen == total => kept.push(Ok(item)),
            Some(Err(hidden)) => *hidden += 1,
            _ => kept.push(Err(1)),
        }
    }
    kept
}

/// `x[3]_next` as `x_next`, and the residual `R3_1` as `R_1`.
fn without_index(name: &str) -> String {
    match (name.split_once('['), name.strip_prefix('R')) {
        (Some((stem, rest)), _) => {
            format!("{stem}{}", rest.split_once(']').map_or("", |own| own.1))
        }
        (_, Some(row)) if row.contains('_') => {
            format!("R{}", row.trim_start_matches(char::is_numeric))
        }
        _ => name.to_owned(),
    }
}
