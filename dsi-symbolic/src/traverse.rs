//! Walks over expressions. Each visits a shared node once and keeps its stack on the heap.

use std::cell::RefCell;
use std::collections::HashMap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::graph::ZERO;
use crate::{Expr, Graph, Node};

/// The nodes that [`Graph::unvisited`] has returned.
#[derive(Default)]
pub struct Visited(FxHashSet<Expr>);

impl Graph {
    /// Every node under the roots once, children first and from left to right.
    pub fn topological(&self, roots: &[Expr]) -> Vec<Expr> {
        self.unvisited(roots, &mut Visited::default())
    }

    /// The same without the nodes of earlier calls, so that formulas which share parts cost their
    /// sum once.
    pub fn unvisited(&self, roots: &[Expr], Visited(seen): &mut Visited) -> Vec<Expr> {
        let mut order = Vec::new();
        let mut stack: Vec<(Expr, bool)> = roots.iter().rev().map(|&e| (e, false)).collect();
        while let Some((e, opened)) = stack.pop() {
            if opened {
                order.push(e);
            } else if seen.insert(e) {
                stack.push((e, true));
                let mut children = self.node(e).children();
                while let Some(child) = children.pop() {
                    stack.push((child, false));
                }
            }
        }
        order
    }

    /// The symbols in `e`, in the order of their first appearance.
    pub fn symbols(&self, e: Expr) -> Vec<Expr> {
        let mut nodes = self.topological(&[e]);
        nodes.retain(|&node| matches!(self.node(node), Node::Symbol(_)));
        nodes
    }

    /// Whether any of `parts` occurs in `e`.
    pub fn depends_on(&self, e: Expr, parts: &[Expr]) -> bool {
        let nodes: FxHashSet<Expr> = self.topological(&[e]).into_iter().collect();
        parts.iter().any(|part| nodes.contains(part))
    }

    /// Replaces all keys at once. Any node may be a key; replacements are not searched again.
    pub fn substitute(&self, roots: &[Expr], replacements: &HashMap<Expr, Expr>) -> Vec<Expr> {
        let replacement = |e| replacements.get(&e).copied();
        self.transform(roots, &mut FxHashMap::default(), &replacement, &mut |_, rebuilt| rebuilt)
    }

    /// Replaces each node, from the leaves up, by `rule(original, rebuilt)`, where `rebuilt` is the
    /// same operation on the rewritten children.
    ///
    /// A branch that the rewritten condition rules out is skipped, so a pole in it is no fault.
    pub fn rewrite(&self, roots: &[Expr], mut rule: impl FnMut(Expr, Expr) -> Expr) -> Vec<Expr> {
        self.transform(roots, &mut FxHashMap::default(), &|_| None, &mut rule)
    }

    /// The children that printers and normal forms see: not the condition of a guard.
    pub(crate) fn operands(&self, e: Expr) -> Vec<Expr> {
        match self.node(e) {
            Node::Guard { value, .. } => vec![value],
            node => node.children(),
        }
    }

    /// `done` has the results so far, which may be those of earlier calls with the same rule.
    pub(crate) fn transform(
        &self,
        roots: &[Expr],
        done: &mut FxHashMap<Expr, Expr>,
        replacement: &dyn Fn(Expr) -> Option<Expr>,
        rule: &mut dyn FnMut(Expr, Expr) -> Expr,
    ) -> Vec<Expr> {
        let mut stack: Vec<Expr> = roots.iter().rev().copied().collect();
        while let Some(e) = stack.pop() {
            if done.contains_key(&e) {
                continue;
            }
            if let Some(replaced) = replacement(e) {
                done.insert(e, replaced);
                continue;
            }
            let node = self.node(e);
            let needed = self.live_children(&node, done);
            if needed.iter().all(|child| done.contains_key(child)) {
                let mut children = node.children();
                for child in &mut children {
                    *child = done.get(child).copied().unwrap_or(*child);
                }
                done.insert(e, rule(e, self.with_children(e, &children)));
            } else {
                stack.push(e);
                stack.extend(needed.into_iter().rev());
            }
        }
        roots.iter().map(|root| done[root]).collect()
    }

    /// The children to rewrite next: a condition first, then the branches that it leaves open.
    fn live_children(&self, node: &Node, done: &FxHashMap<Expr, Expr>) -> Vec<Expr> {
        match *node {
            Node::Guard { zero, value } => match done.get(&zero) {
                None | Some(&ZERO) => vec![zero],
                Some(_) => vec![value],
            },
            Node::Select { comparison, left, right, then, otherwise } => {
                let sides = done.get(&left).zip(done.get(&right));
                match sides.map(|(&left, &right)| self.decide(comparison, left, right)) {
                    None => vec![left, right],
                    Some(None) => vec![then, otherwise],
                    Some(Some(holds)) => vec![if holds { then } else { otherwise }],
                }
            }
            _ => node.children(),
        }
    }
}

/// Remembers how many nodes expressions have when written out as trees.
#[derive(Default)]
pub(crate) struct TreeSizes(RefCell<FxHashMap<Expr, usize>>);

impl TreeSizes {
    pub fn of(&self, graph: &Graph, root: Expr) -> usize {
        let mut sizes = self.0.borrow_mut();
        let mut stack = vec![(root, false)];
        while let Some((e, opened)) = stack.pop() {
            if opened {
                let operands = graph.operands(e).into_iter();
                let size = operands.map(|operand| sizes[&operand]).fold(1, usize::saturating_add);
                sizes.insert(e, size);
            } else if !sizes.contains_key(&e) {
                stack.push((e, true));
                stack.extend(graph.operands(e).into_iter().map(|operand| (operand, false)));
            }
        }
        sizes[&root]
    }
}
