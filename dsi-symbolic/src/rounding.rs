//! Running error analysis (Higham, *Accuracy and Stability of Numerical Algorithms*, section 3.3).

use rustc_hash::FxHashMap;

use crate::graph::ZERO;
use crate::{Expr, Function, Function2, Graph, Node};

impl Graph {
    /// For each root, a first-order bound on its rounding error in units of ε, where each of
    /// `variables` is rounded too. What holds none of them is off by the same every time, and counts
    /// as exact.
    pub fn rounding(&self, roots: &[Expr], variables: &[Expr]) -> Vec<Expr> {
        let size = |e| self.call(Function::Abs, e);
        let mut errors: FxHashMap<Expr, Expr> = variables.iter().map(|&v| (v, size(v))).collect();
        for e in self.topological(roots) {
            let (node, of) = (self.node(e), |e: Expr| errors.get(&e).copied().unwrap_or(ZERO));
            let children = node.children();
            if !children.iter().any(|child| errors.contains_key(child)) {
                continue;
            }
            let passed = children.iter().enumerate().filter(|(_, child)| of(**child) != ZERO);
            let error = match node {
                Node::Sum(terms) => self.sum(terms.iter().map(|&term| of(term)).chain([size(e)])),
                Node::Product(factors) => {
                    // (|a|·|b|, error of a·b), one factor at a time.
                    let multiply = |(a, error), &b: &Expr| {
                        let carried = self.add(self.mul(error, size(b)), self.mul(a, of(b)));
                        (self.mul(a, size(b)), carried)
                    };
                    factors[1..].iter().fold((size(factors[0]), of(factors[0])), multiply).1
                }
                Node::Select { comparison, left, right, then, otherwise } => {
                    self.select(comparison, left, right, of(then), of(otherwise))
                }
                Node::Call2(Function2::Min | Function2::Max, a, b) => {
                    let gap = |x| size(self.sub(x, e));
                    self.select(crate::Comparison::LessEqual, gap(a), gap(b), of(a), of(b))
                }
                Node::Guard { zero, value } => self.guard(zero, of(value)),
                _ => {
                    // An operand that has overflowed passes nothing on through a slope of zero.
                    let carried = |(k, &child): (usize, &Expr)| {
                        let slope = size(self.partial(e, k));
                        self.guard(slope, self.mul(slope, of(child)))
                    };
                    self.sum(passed.map(carried).chain([size(e)]))
                }
            };
            errors.insert(e, error);
        }
        roots.iter().map(|root| errors.get(root).copied().unwrap_or(ZERO)).collect()
    }
}
