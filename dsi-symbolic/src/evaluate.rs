//! Values in floating point.

use rustc_hash::FxHashMap;

use crate::{Comparison, Expr, Function2, Graph, Node, to_f64};

impl Graph {
    /// The values of the roots, given those of the symbols.
    ///
    /// `sign(0)` is 0 and `step(0)` is 1. NaN passes through `min`, `max`, `sign`, `step` and
    /// conditions, but not out of an inactive branch. A graph holds no rows, so a table gives NaN.
    pub fn evaluate(&self, roots: &[Expr], symbol: &dyn Fn(Expr) -> f64) -> Vec<f64> {
        self.evaluator(roots)(symbol)
    }

    /// [`Self::evaluate`] as a function of the symbols, for many sets of values.
    pub fn evaluator(&self, roots: &[Expr]) -> impl Fn(&dyn Fn(Expr) -> f64) -> Vec<f64> + use<> {
        let (mut roots, mut order) = (roots.to_vec(), self.topological(roots));
        if order.iter().any(|&e| self.written_out(e).is_some()) {
            roots = self.rewrite(&roots, |_, e| self.written_out(e).unwrap_or(e));
            order = self.topological(&roots);
        }
        let places: FxHashMap<Expr, usize> = order.iter().copied().zip(0..).collect();
        let nodes = Vec::from_iter(order.into_iter().map(|e| (e, self.node(e))));
        let numbers = Vec::from_iter(nodes.iter().map(|(_, node)| match node {
            Node::Number(number) => to_f64(number),
            _ => f64::NAN,
        }));
        let roots = Vec::from_iter(roots.iter().map(|root| places[root]));
        move |symbol| {
            let mut values = numbers.clone();
            for (place, (e, node)) in nodes.iter().enumerate() {
                let of = |operand: Expr| values[places[&operand]];
                values[place] = match *node {
                    Node::Number(_) => continue,
                    Node::Symbol(_) => symbol(*e),
                    Node::Pi => std::f64::consts::PI,
                    Node::Sum(ref terms) => terms.iter().copied().map(of).sum(),
                    Node::Product(ref factors) => factors.iter().copied().map(of).product(),
                    Node::Power(base, exponent) => of(base).powf(of(exponent)),
                    Node::Call(_, a) if of(a).is_nan() => f64::NAN,
                    Node::Call(function, a) => (function.properties().value)(of(a)),
                    Node::Call2(function, a, b) => apply2(function, of(a), of(b)),
                    Node::Select { comparison, left, right, then, otherwise } => {
                        match of(left).partial_cmp(&of(right)) {
                            None => f64::NAN,
                            Some(order) if comparison.accepts(order) => of(then),
                            Some(_) => of(otherwise),
                        }
                    }
                    Node::Guard { zero, .. } if of(zero) == 0.0 => 0.0,
                    Node::Guard { value, .. } => of(value),
                };
            }
            roots.iter().map(|&root| values[root]).collect()
        }
    }
}

impl Comparison {
    pub(crate) fn accepts(self, order: std::cmp::Ordering) -> bool {
        match self {
            Self::Less => order.is_lt(),
            Self::LessEqual => order.is_le(),
        }
    }
}

fn apply2(function: Function2, a: f64, b: f64) -> f64 {
    match function {
        _ if a.is_nan() || b.is_nan() => f64::NAN,
        Function2::Atan2 => a.atan2(b),
        Function2::Min => a.min(b),
        Function2::Max => a.max(b),
        _ => f64::NAN,
    }
}
