//! Conditions, and their two uses: to choose a value, and to trigger an event.

use dsi_symbolic::{Comparison, Expr, Function, Function2, Graph};

/// Advice on a test for equality.
pub(super) const EQUALITY: &str = "a solution passes through a value and does not stay on it: \
    compare by an inequality, or schedule an event with `at`; `==` is for indices and parameters";

/// `<`, `<=`, `>` or `>=`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Relation {
    pub greater: bool,
    pub inclusive: bool,
}

/// `and` or `or`.
#[derive(Clone, Copy, Debug)]
pub(super) enum Junction {
    All,
    Any,
}

impl Junction {
    /// De Morgan's laws.
    pub fn negated_if(self, negated: bool) -> Self {
        match (self, negated) {
            (Self::All, false) | (Self::Any, true) => Self::All,
            (Self::Any, false) | (Self::All, true) => Self::Any,
        }
    }
}

/// Comparisons of expressions, joined. It is as deep as its brackets are nested.
pub(super) enum Condition {
    Compare(Expr, Relation, Expr),
    Join(Junction, Vec<Condition>),
}

impl Condition {
    /// Each value compared with the next.
    pub fn chain(junction: Junction, relations: &[Relation], values: &[Expr]) -> Self {
        let pairs = values.windows(2).zip(relations);
        Self::Join(junction, pairs.map(|(x, &how)| Self::Compare(x[0], how, x[1])).collect())
    }

    /// `a == b` as a ≤ b ≤ a, or `a != b` as its negation.
    pub fn equality(equal: bool, a: Expr, b: Expr) -> Self {
        let relation = Relation { greater: !equal, inclusive: equal };
        Self::chain(Junction::All.negated_if(!equal), &[relation; 2], &[a, b, a])
    }

    /// One selection for each comparison, nested from left to right, so that a comparison need be
    /// defined only where those before it leave the outcome open.
    pub fn select(&self, graph: &Graph, then: Expr, otherwise: Expr) -> Expr {
        match *self {
            Self::Compare(a, Relation { greater, inclusive }, b) => {
                let (left, right) = if greater { (b, a) } else { (a, b) };
                let test = if inclusive { Comparison::LessEqual } else { Comparison::Less };
                graph.select(test, left, right, then, otherwise)
            }
            Self::Join(Junction::All, ref parts) => {
                parts.iter().rfold(then, |rest, part| part.select(graph, rest, otherwise))
            }
            Self::Join(Junction::Any, ref parts) => {
                parts.iter().rfold(otherwise, |rest, part| part.select(graph, then, rest))
            }
        }
    }

    /// An event function, negative where the condition holds and positive where it does not.
    /// `holds_at_zero` needs every comparison to be inclusive.
    pub fn margin(&self, graph: &Graph, holds_at_zero: bool) -> Expr {
        match *self {
            Self::Compare(a, Relation { greater, inclusive }, b) => {
                let gap = if greater { graph.add(graph.neg(a), b) } else { graph.sub(a, b) };
                if inclusive == holds_at_zero {
                    return gap;
                }
                // Among strict comparisons, equality must count as negative.
                let (zero, size) = (graph.integer(0), graph.call(Function::Abs, gap));
                graph.select(Comparison::Less, zero, size, gap, graph.integer(-1))
            }
            Self::Join(junction, ref parts) => {
                let decisive = match junction {
                    Junction::All => Function2::Max,
                    Junction::Any => Function2::Min,
                };
                let margins = parts.iter().map(|part| part.margin(graph, holds_at_zero));
                margins.reduce(|a, b| graph.call2(decisive, a, b)).expect("a join has parts")
            }
        }
    }
}
