//! Where an operation is not smooth in its operands.

use crate::graph::ZERO;
use crate::{Breaks, Expr, Function, Function2, Graph, Node, Singularity};

/// An operation is not smooth where `left - right` is at one of the points `at`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Break {
    /// The argument of a function, or the left side of a comparison.
    pub left: Expr,
    /// The right side of a comparison, or else 0.
    pub right: Expr,
    /// The points.
    pub at: Breaks,
    /// What happens there. A selection and `atan2` jump, but are not constant between their jumps.
    pub kind: Singularity,
}

impl Graph {
    /// The symbol of the table whose rows are the times at which the past is not smooth.
    pub const BREAKING_POINTS: &'static str = "breaking#";

    /// Where the operation at the top of `e` is not smooth, apart from the ends of its domain and
    /// the zero of a power's base.
    pub fn break_of(&self, e: Expr) -> Option<Break> {
        let (left, right, (at, kind)) = match self.node(e) {
            Node::Call(function, x) => (x, ZERO, function.properties().breaks?),
            Node::Call2(Function2::Atan2, y, _) => (y, ZERO, (Breaks::Zero, Singularity::Jump)),
            Node::Call2(Function2::Min | Function2::Max, a, b) => {
                (a, b, (Breaks::Zero, Singularity::Kink))
            }
            Node::Call2(Function2::Interp, table, x) => {
                (x, ZERO, (Breaks::Rows(table), Singularity::Kink))
            }
            Node::Call2(
                Function2::Hold | Function2::TableSlope | Function2::TableArgument,
                table,
                x,
            ) => (x, ZERO, (Breaks::Rows(table), Singularity::Jump)),
            Node::Call2(Function2::Past, _, x) => {
                (x, ZERO, (Breaks::Rows(self.symbol(Self::BREAKING_POINTS)), Singularity::Jump))
            }
            Node::Call2(Function2::PastSlope, ..) => return None,
            Node::Select { left, right, .. } => (left, right, (Breaks::Zero, Singularity::Jump)),
            Node::Call2(..) => return None,
            Node::Number(_) | Node::Symbol(_) | Node::Pi | Node::Guard { .. } => return None,
            Node::Sum(_) | Node::Product(_) | Node::Power(..) => return None,
        };
        Some(Break { left, right, at, kind })
    }
}

impl Break {
    /// An expression that changes its sign at these points and nowhere else, up to rounding. At
    /// the rows of a table it only falls to zero.
    pub fn indicator(self, graph: &Graph) -> Expr {
        let x = graph.sub(self.left, self.right);
        match self.at {
            Breaks::Zero => x,
            Breaks::Integers => graph.call(Function::Sin, graph.mul(graph.pi(), x)),
            Breaks::IntegersToZero => {
                let left = graph.call2(Function2::Min, x, graph.ratio(1, 2));
                graph.call(Function::Sin, graph.mul(graph.pi(), left))
            }
            Breaks::HalfIntegers => graph.call(Function::Cos, graph.mul(graph.pi(), x)),
            Breaks::OddRightAngles => graph.call(Function::Cos, x),
            Breaks::Rows(table) => graph.sub(x, graph.call2(Function2::TableArgument, table, x)),
        }
    }
}
