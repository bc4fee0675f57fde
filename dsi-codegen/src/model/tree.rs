//! A parsed expression, and its translation into the graph.

use std::ops::Range;

use dsi_symbolic::{BigInt, Expr, Function, Function2, Graph, Node, Rational, Visited, Zero};

use super::condition::{Condition, Junction, Relation};
use super::lexer::Decimal;
use super::{Diagnostic, Float, Place};

/// In `observe`, the integral over the domain.
pub(super) const INTEGRAL: &str = "integral";

/// The name of a [`Use`] whose operand is a side of `==` or `!=`.
pub(super) const EQUAL: &str = "==";

/// An operation on the values and conditions that the operations before it have left.
#[derive(Clone, Debug)]
pub(super) enum Op {
    Number(Decimal),
    Name(String),
    Negate,
    Invert,
    Sum(usize),
    Product(usize),
    Power,
    Call(Function),
    Call2(Function2),
    /// `interp` or `hold` of the table with this name.
    Table(Function2, String),
    /// `mod(a, b)`, which is `a - b*floor(a/b)`.
    Modulo,
    /// `clamp(x, low, high)`, which is `min(max(x, low), high)`.
    Clamp,
    /// Leaves a condition: each of its values compared with the next.
    Compare(Junction, Vec<Relation>),
    /// Leaves a condition: `==` if true, else `!=`.
    Equal(bool),
    /// Joins this many conditions.
    Join(Junction, usize),
    /// Chooses between two values by a condition.
    If,
    /// The event function of a condition, and whether that holds where the function is zero.
    Margin {
        inclusive: bool,
    },
    /// The argument of this index, in a definition that has some.
    Argument(usize),
    /// A definition with this many arguments.
    Apply(String, usize),
    /// A name at a position with this many coordinates, as in `u(0, y)`.
    At(String, usize),
    /// A name at an earlier time, and the error if it is no state and no definition.
    Earlier(String, Box<Diagnostic>),
    /// The derivative of a formula by this subscript, as in `(k*u_x)_x`.
    Subscript(String),
}

/// A name where it is used.
pub(super) struct Use<'a> {
    pub name: &'a str,
    pub place: Place,
    /// The arguments of `u(0, y)`; empty for a plain name.
    pub position: &'a [Expr],
    /// The formula that is differentiated, if `name` is its subscript.
    pub operand: Option<Expr>,
}

/// An expression in postfix order, so that no walk over it recurses.
#[derive(Clone, Debug)]
pub(super) struct Tree {
    pub ops: Vec<(Op, Range<usize>)>,
    pub place: Place,
}

impl Tree {
    /// The names from left to right, with repeats.
    pub fn names(&self) -> impl DoubleEndedIterator<Item = (&str, Place)> {
        self.ops.iter().filter_map(|(op, range)| match op {
            Op::At(name, _) if name == INTEGRAL => None,
            Op::Name(name) | Op::At(name, _) | Op::Apply(name, _) | Op::Earlier(name, _) => {
                Some((&**name, self.place.with(range.clone())))
            }
            _ => None,
        })
    }

    /// The tables that it reads, with repeats.
    pub fn tables(&self) -> impl Iterator<Item = (&str, Place)> {
        self.ops.iter().filter_map(|(op, range)| match op {
            Op::Table(_, name) => Some((&**name, self.place.with(range.clone()))),
            _ => None,
        })
    }

    /// Builds the expression, asking `resolve` for the value of every name but `pi`. That of a
    /// definition with arguments is in the symbols of [`argument`].
    pub fn lower(
        &self,
        graph: &Graph,
        mut resolve: impl FnMut(Use) -> Result<Expr, Diagnostic>,
    ) -> Result<Expr, Diagnostic> {
        let (mut stack, mut conditions) = (Vec::<Expr>::new(), Vec::new());
        for (op, range) in &self.ops {
            let place = || self.place.with(range.clone());
            let start = stack.len() - op.operands();
            let x = &stack[start..];
            let value = match *op {
                Op::Number(ref decimal) => graph.number(exact(decimal)),
                Op::Name(ref name) if name == "pi" => graph.pi(),
                Op::Name(ref name) | Op::At(ref name, _) | Op::Earlier(ref name, _) => {
                    resolve(Use { name, place: place(), position: x, operand: None })?
                }
                Op::Subscript(ref name) => {
                    resolve(Use { name, place: place(), position: &[], operand: Some(x[0]) })?
                }
                Op::Negate => graph.neg(x[0]),
                Op::Invert => graph.powi(x[0], -1),
                Op::Sum(_) => graph.sum(x.iter().copied()),
                Op::Product(_) => graph.product(x.iter().copied()),
                Op::Power => graph.pow(x[0], x[1]),
                Op::Call(function) => graph.call(function, x[0]),
                Op::Call2(function) => graph.call2(function, x[0], x[1]),
                Op::Table(function, ref name) => graph.call2(function, graph.symbol(name), x[0]),
                Op::Modulo => {
                    let turns = graph.call(Function::Floor, graph.div(x[0], x[1]));
                    graph.sub(x[0], graph.mul(x[1], turns))
                }
                Op::Clamp => {
                    graph.call2(Function2::Min, graph.call2(Function2::Max, x[0], x[1]), x[2])
                }
                Op::Compare(junction, ref relations) => {
                    conditions.push(Condition::chain(junction, relations, x));
                    stack.truncate(start);
                    continue;
                }
                Op::Equal(equal) => {
                    for &side in x {
                        resolve(Use {
                            name: EQUAL,
                            place: place(),
                            position: &[],
                            operand: Some(side),
                        })?;
                    }
                    conditions.push(Condition::equality(equal, x[0], x[1]));
                    stack.truncate(start);
                    continue;
                }
                Op::Join(junction, count) => {
                    let parts = conditions.split_off(conditions.len() - count);
                    conditions.push(Condition::Join(junction, parts));
                    continue;
                }
                Op::If => last(&mut conditions).select(graph, x[0], x[1]),
                Op::Margin { inclusive } => last(&mut conditions).margin(graph, inclusive),
                Op::Argument(index) => argument(graph, index),
                Op::Apply(ref name, _) => {
                    let body = resolve(Use { name, place: place(), position: &[], operand: None })?;
                    let given = x.iter().enumerate().map(|(i, &value)| (argument(graph, i), value));
                    graph.substitute(&[body], &given.collect())[0]
                }
            };
            check_fault(graph, &place())?;
            stack.truncate(start);
            stack.push(value);
        }
        Ok(stack[0])
    }

    /// Passes on `value`, the lowered tree, if `float` holds the numbers that are left in it.
    pub fn in_range(&self, graph: &Graph, value: Expr, float: Float) -> Result<Expr, Diagnostic> {
        self.new_in_range(graph, (value, &mut Visited::default()), float)
    }

    /// The same for the numbers that were not `checked` before.
    pub fn new_in_range(
        &self,
        graph: &Graph,
        (value, checked): (Expr, &mut Visited),
        float: Float,
    ) -> Result<Expr, Diagnostic> {
        match number_beyond(graph, graph.unvisited(&[value], checked), float) {
            None => Ok(value),
            Some(number) => {
                let written = self.ops.iter().find(
                    |(op, _)| matches!(op, Op::Number(d) if graph.number(exact(d)) == number),
                );
                let place = written.map_or(self.place.clone(), |op| self.place.with(op.1.clone()));
                let message = format!("a number here is beyond the range of {}", float.name());
                Err(Diagnostic::at(&place, message).help("choose units that bring it nearer to 1"))
            }
        }
    }
}

impl Op {
    pub fn operands(&self) -> usize {
        match *self {
            Op::Number(_) | Op::Name(_) | Op::Argument(_) | Op::Join(..) | Op::Margin { .. } => 0,
            Op::Negate | Op::Invert | Op::Call(_) | Op::Table(..) | Op::Subscript(_) => 1,
            Op::Earlier(..) => 1,
            Op::Power | Op::Call2(_) | Op::Modulo | Op::Equal(_) | Op::If => 2,
            Op::Clamp => 3,
            Op::Compare(_, ref relations) => relations.len() + 1,
            Op::Sum(count) | Op::Product(count) | Op::At(_, count) | Op::Apply(_, count) => count,
        }
    }
}

/// What stands for an argument in a definition, until a call replaces it.
pub(crate) fn argument(graph: &Graph, index: usize) -> Expr {
    graph.symbol(&format!("argument#{index}"))
}

fn last(conditions: &mut Vec<Condition>) -> Condition {
    conditions.pop().expect("the parser puts a condition before its use")
}

/// Blames `place` for a limit that the graph has passed, or a division by zero.
pub(super) fn check_fault(graph: &Graph, place: &Place) -> Result<(), Diagnostic> {
    graph.fault().map_or(Ok(()), |fault| Err(Diagnostic::at(place, fault.to_string())))
}

fn number_beyond(graph: &Graph, nodes: Vec<Expr>, float: Float) -> Option<Expr> {
    nodes.into_iter().find(|&e| match graph.node(e) {
        Node::Number(value) => !value.is_zero() && !float.holds(dsi_symbolic::to_f64(&value)),
        _ => false,
    })
}

pub(super) fn exact(decimal: &Decimal) -> Rational {
    let digits: BigInt = decimal.digits.parse().expect("the lexer keeps only digits");
    let scale = BigInt::from(10).pow(decimal.exponent.unsigned_abs());
    if decimal.exponent < 0 {
        Rational::new(digits, scale)
    } else {
        Rational::from_integer(digits * scale)
    }
}
