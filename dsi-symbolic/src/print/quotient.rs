//! A term sorted into its sign and the factors above and below the line.

use num_traits::{One, Signed};

use super::decimal::Decimal;
use crate::number::multiply;
use crate::{Expr, Graph, Node, Rational};

pub(super) struct Quotient {
    pub negative: bool,
    pub above: Factors,
    pub below: Factors,
}

#[derive(Default)]
pub(super) struct Factors {
    pub number: Option<Decimal>,
    pub others: Vec<Expr>,
}

impl Factors {
    pub fn len(&self) -> usize {
        usize::from(self.number.is_some()) + self.others.len()
    }
}

impl Quotient {
    /// There is always a factor above the line, if only the number 1.
    pub fn new(graph: &Graph, term: Expr) -> Self {
        let (mut above, mut below) = (Factors::default(), Factors::default());
        let mut coefficient = Rational::one();
        let mut stack = vec![term];
        while let Some(e) = stack.pop() {
            match graph.node(e) {
                Node::Number(value) if coefficient.is_one() => coefficient = (*value).clone(),
                Node::Number(value) => coefficient = multiply(&coefficient, &value),
                Node::Product(factors) => stack.extend(factors.iter().rev()),
                Node::Guard { value, .. } => stack.push(value),
                Node::Power(base, exponent) if is_negative(graph, exponent) => {
                    below.others.push(graph.pow(base, graph.neg(exponent)));
                }
                _ => above.others.push(e),
            }
        }
        let (top, bottom) = coefficient.abs().into_raw();
        let shows_top = !top.is_one() || above.others.is_empty();
        // Lengths with the operator that joins each number to the rest.
        let as_fraction = usize::from(shows_top) * (top.to_string().len() + 1)
            + usize::from(!bottom.is_one()) * (bottom.to_string().len() + 1);
        above.number = Decimal::new(&coefficient).filter(|d| d.text().len() + 1 < as_fraction);
        if above.number.is_none() {
            let whole = |n| Decimal::new(&Rational::from_integer(n));
            above.number = Some(top).filter(|_| shows_top).and_then(whole);
            below.number = Some(bottom).filter(|n| !n.is_one()).and_then(whole);
        }
        Self { negative: coefficient.is_negative(), above, below }
    }
}

pub(super) fn is_negative(graph: &Graph, e: Expr) -> bool {
    graph.as_number(e).is_some_and(|value| value.is_negative())
}
