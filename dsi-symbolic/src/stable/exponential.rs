//! Quotients of exponentials: logistics, and the removable singularity of x/(eˣ − 1).

use num_traits::Signed;

use super::{Factor, MAX_DEPTH, MAX_PARTS, Terms};
use crate::graph::{MINUS_ONE, ONE, ZERO};
use crate::{Expr, Function, Graph, Node};

impl Graph {
    /// The u for which `e` is exp(u), as 10ˣ is.
    fn exponent_of(&self, e: Expr) -> Option<Expr> {
        match self.node(e) {
            Node::Call(Function::Exp, u) => Some(u),
            Node::Power(base, u) if self.as_number(u).is_none() => {
                let is_positive = self.as_number(base)?.is_positive();
                is_positive.then(|| self.mul(u, self.call(Function::Ln, base)))
            }
            _ => None,
        }
    }

    /// Each exponential stands once, or its terms could be ∞ − ∞.
    fn exponential_terms(&self, e: Expr) -> Terms {
        let mut merged = Terms::new();
        for (c, atom) in self.terms(e, &|part| self.exponent_of(part).is_some(), MAX_DEPTH) {
            match merged.iter_mut().find(|own| own.1 == atom) {
                Some(own) => own.0 = self.add(own.0, c),
                None => merged.push((c, atom)),
            }
        }
        merged
    }

    /// Whether `e` is the like of 1 + eˣ, which has every power.
    pub(crate) fn is_positive_sum_of_exponentials(&self, e: Expr) -> bool {
        let terms = self.exponential_terms(e);
        let is_positive = |e| self.as_number(e).is_some_and(|n| n.is_positive());
        matches!(self.node(e), Node::Call(Function::Cosh, _))
            || terms.len() > 1 && terms.iter().all(|term| is_positive(term.0))
    }

    /// Each exponential that can make `denominator` overflow, with its quotient by that:
    /// exp(uᵢ)/Σ cⱼ exp(uⱼ) = 1/Σ cⱼ exp(uⱼ − uᵢ).
    pub(crate) fn exponential_shares(&self, denominator: Expr) -> Vec<(Expr, Expr)> {
        if let Node::Call(function, u) = self.node(denominator) {
            let mirrored = || self.call(function, self.neg(u));
            let (atom, share) = match function {
                Function::Cosh => (Function::Sinh, self.call(Function::Tanh, u)),
                Function::Expm1 => (Function::Exp, self.div(MINUS_ONE, mirrored())),
                Function::Exprel => (Function::Exp, self.masked_reciprocal(mirrored())),
                _ => return Vec::new(),
            };
            return vec![(self.call(atom, u), share)];
        }
        let terms = self.exponential_terms(denominator);
        let exponent = |atom: Option<Expr>| atom.and_then(|e| self.exponent_of(e)).unwrap_or(ZERO);
        let share = |own: Expr| {
            let scale = |&(coefficient, atom): &(Expr, Option<Expr>)| {
                let gap = self.sub(exponent(atom), exponent(Some(own)));
                let ratio = if atom == Some(own) { ONE } else { self.call(Function::Exp, gap) };
                self.mul(coefficient, ratio)
            };
            let scaled = self.sum(terms.iter().map(scale));
            (scaled != ZERO).then(|| (own, self.pow(scaled, MINUS_ONE)))
        };
        terms.iter().filter_map(|term| share(term.1.filter(|_| terms.len() > 1)?)).collect()
    }

    /// The c and u for which `e` is c·(exp(u) − 1).
    fn as_expm1(&self, e: Expr) -> Option<(Expr, Expr)> {
        if let Node::Call(Function::Expm1, u) = self.node(e) {
            return Some((ONE, u));
        }
        let ([(a, None), (c, Some(atom))] | [(c, Some(atom)), (a, None)]) =
            self.exponential_terms(e)[..]
        else {
            return None;
        };
        (self.simplify(self.add(a, c), MAX_PARTS) == Ok(ZERO))
            .then_some((c, self.exponent_of(atom)?))
    }

    /// Writes the factor at `k` as c·u·exprel(u), if a part of u then cancels against factors on the
    /// other side of the line.
    pub(super) fn remove_singularity(&self, factors: &mut Vec<Factor>, k: usize) -> bool {
        let Factor { base, divides } = factors[k];
        let is_opposite =
            |own: &Factor| own.divides != divides && self.as_number(own.base).is_none();
        let found = factors.iter().any(is_opposite).then(|| self.as_expm1(base));
        let Some((c, u)) = found.flatten() else { return false };
        let mut rest = None;
        for other in factors.iter_mut().filter(|own| is_opposite(own)) {
            let Ok((top, bottom)) = self.fraction(rest.unwrap_or(u), MAX_PARTS) else { break };
            if top != ZERO
                && let Ok((above, below)) = self.fraction(self.div(other.base, top), MAX_PARTS)
                && self.symbols(top).into_iter().any(|own| !self.depends_on(below, &[own]))
            {
                (other.base, rest) = (self.mul(above, bottom), Some(below));
            }
        }
        let Some(rest) = rest else { return false };
        factors[k].base = self.call(Function::Exprel, u);
        factors.extend([c, rest].map(|base| Factor { base, divides }));
        true
    }
}
