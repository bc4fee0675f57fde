//! Functions that only derivatives and stable forms call, written out in the others.
//!
//! That happens last, when their branches can no longer be taken for switches of the model.

use std::collections::HashMap;

use num_traits::ToPrimitive;

use crate::graph::{ONE, ZERO};
use crate::{Comparison, Expr, Function, Function2, Graph, Node};

/// B₂ₖ/2k in the asymptotic series of ψ (Abramowitz and Stegun, 6.3.18).
const DIGAMMA_SERIES: [(i64, i64); 7] =
    [(1, 12), (-1, 120), (1, 252), (-1, 240), (1, 132), (-691, 32_760), (1, 12)];
/// From this argument on, the next term of that series is below the rounding of an `f64`.
const DIGAMMA_SHIFT: i64 = 10;
/// Beyond this power of ten, r/(1 + r) rounds to 1. An `f32` holds it.
const SATURATED: i64 = 30;

impl Graph {
    /// `e` in operations that the runtime has, if the one at its top is none of those.
    pub fn written_out(&self, e: Expr) -> Option<Expr> {
        let Node::Call2(function, a, b) = self.node(e) else { return None };
        let (order, x) = (self.as_number(a).and_then(|n| n.to_i64()), || self.symbol("x#"));
        let (formula, argument) = match function {
            Function2::Saturation => (self.saturation(x()), self.div(a, b)),
            Function2::ExprelDerivative => (self.exprel_derivative(order?, x()), b),
            Function2::Polygamma => {
                ((0..order?).fold(self.digamma(x()), |psi, _| self.derivative(psi, x())), b)
            }
            _ => return None,
        };
        // A substitution skips the branch that a constant rules out, and any pole in it.
        Some(self.substitute(&[formula], &HashMap::from([(x(), argument)]))[0])
    }

    fn saturation(&self, ratio: Expr) -> Expr {
        let most = self.powi(self.integer(10), SATURATED);
        let capped = self.call2(Function2::Min, ratio, most);
        let capped = self.call2(Function2::Max, capped, self.neg(most));
        self.div(capped, self.add(ONE, capped))
    }

    /// Iₙ = ∫₀¹ sⁿ eˢˣ ds. The recurrence Iₙ = (eˣ − n Iₙ₋₁)/x amplifies rounding by n!/|x|ⁿ, so near 0
    /// the series Σ xᵏ/(k! (n + k + 1)) takes over.
    fn exprel_derivative(&self, n: i64, x: Expr) -> Expr {
        let exp = self.call(Function::Exp, x);
        let by_parts = |lower, k| self.div(self.sub(exp, self.mul(self.integer(k), lower)), x);
        let far = (1..=n).fold(self.call(Function::Exprel, x), by_parts);
        let (mut coefficients, mut inverse_factorial, mut size) = (Vec::new(), ONE, 1.0);
        while size > f64::EPSILON / 4.0 {
            let k = coefficients.len() as i64 + 1;
            coefficients.push(self.mul(inverse_factorial, self.ratio(1, n + k)));
            inverse_factorial = self.mul(inverse_factorial, self.ratio(1, k));
            size *= n as f64 / (4 * k) as f64;
        }
        let near = self.horner(&coefficients, x);
        self.select(Comparison::Less, self.call(Function::Abs, x), self.ratio(n, 4), near, far)
    }

    /// By the recurrence ψ(x) = ψ(x + 1) − 1/x up to the asymptotic series, and below 0 by the
    /// reflection ψ(x) = ψ(1 − x) − π cot πx.
    fn digamma(&self, x: Expr) -> Expr {
        let if_negative = |then, otherwise| self.select(Comparison::Less, x, ZERO, then, otherwise);
        let positive = if_negative(self.sub(ONE, x), x);
        let inverse = |k| self.powi(self.add(positive, self.integer(k)), -1);
        let square = self.powi(inverse(DIGAMMA_SHIFT), 2);
        let series = self.horner(&DIGAMMA_SERIES.map(|(p, q)| self.ratio(p, q)), square);
        let cotangent = self.div(self.pi(), self.call(Function::Tan, self.mul(self.pi(), x)));
        let small = [self.mul(series, square), self.mul(self.ratio(1, 2), inverse(DIGAMMA_SHIFT))];
        let rest = small.into_iter().chain((0..DIGAMMA_SHIFT).rev().map(inverse));
        let log = self.call(Function::Ln, self.add(positive, self.integer(DIGAMMA_SHIFT)));
        self.sub(log, self.sum(rest.chain([if_negative(cotangent, ZERO)])))
    }

    fn horner(&self, ascending: &[Expr], x: Expr) -> Expr {
        ascending.iter().rfold(ZERO, |higher, &own| self.add(own, self.mul(x, higher)))
    }
}
