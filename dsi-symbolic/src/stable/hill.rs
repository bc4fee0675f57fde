//! Hill functions, whose powers leave the range of a float when they are steep or in small units.

use num_traits::Signed;

use super::Rules;
use crate::graph::{MINUS_ONE, ONE};
use crate::{Expr, Function2, Node, Rational};

/// Up to this exponent, the square of Kⁿ + xⁿ in a derivative is in range from K = 1e-19 to 1e19.
const LOW_POWER: i8 = 8;

impl Rules<'_> {
    /// For a steep power P plus a constant Q, these two, each with its quotient by their sum.
    pub(super) fn hill_shares(&self, sum: Expr) -> Option<Vec<(Expr, Expr)>> {
        let graph = self.graph;
        let Node::Sum(terms) = graph.node(sum) else { return None };
        let [a, b] = *terms else { return None };
        let (power, constant) = [(a, b), (b, a)]
            .into_iter()
            .find(|&(power, constant)| self.is_steep(power) && !self.holds_variable(constant))?;
        let pair = |ratio, unit| {
            let falling = graph.masked_reciprocal(graph.add(ONE, graph.div(ratio, unit)));
            [graph.call2(Function2::Saturation, ratio, unit), falling]
        };
        let [of_power, of_constant] = match (graph.node(power), graph.node(constant)) {
            (Node::Power(x, n), Node::Power(k, m)) if n == m => {
                pair(graph.pow(graph.div(x, k), n), ONE)
            }
            // (K/x)ⁿ has a pole at x = 0, where many runs start.
            (Node::Power(base, n), _)
                if constant == ONE
                    && let Some(x) = self.inverted(base) =>
            {
                let [rising, falling] = pair(graph.pow(x, n), ONE);
                [falling, rising]
            }
            _ => pair(power, constant),
        };
        Some(vec![(power, of_power), (constant, of_constant)])
    }

    fn holds_variable(&self, e: Expr) -> bool {
        self.graph.symbols(e).into_iter().any(self.varies)
    }

    /// Whether `e` is a high or an inverse power of what varies, or a multiple of one.
    fn is_steep(&self, e: Expr) -> bool {
        let graph = self.graph;
        let is_low = |n: &Rational| n.abs() <= Rational::from_integer(LOW_POWER.into());
        let is_steep = |e| match graph.node(e) {
            Node::Power(base, n) if graph.as_number(n).is_some_and(|n| is_low(&n)) => {
                self.inverted(base).is_some()
            }
            Node::Power(base, _) => self.holds_variable(base),
            _ => false,
        };
        match graph.node(e) {
            Node::Product(factors) => factors.iter().copied().any(is_steep),
            _ => is_steep(e),
        }
    }

    /// x/K, if `e` is K/x and only x varies.
    fn inverted(&self, e: Expr) -> Option<Expr> {
        let graph = self.graph;
        let factors = graph.factors(e).filter(|all| all.iter().any(|own| own.divides))?;
        let varying = Vec::from_iter(factors.iter().filter(|own| self.holds_variable(own.base)));
        let inverse =
            |own: &super::Factor| graph.pow(own.base, if own.divides { ONE } else { MINUS_ONE });
        (!varying.is_empty() && varying.iter().all(|own| own.divides))
            .then(|| graph.product(factors.iter().map(inverse)))
    }
}
