//! Equal forms of quotients that would be 0/0 or ∞/∞ in floating point where they have a value.
//!
//! | as written | as evaluated |
//! |---|---|
//! | x/(1 − e⁻ˣ) | 1/exprel(−x) |
//! | eˣ/(1 + eˣ) | 1/(e⁻ˣ + 1) |
//! | xⁿ/(Kⁿ + xⁿ) | r/(1 + r) with r = (x/K)ⁿ, which may overflow |

mod exponential;
mod hill;

use rustc_hash::FxHashMap;

use num_traits::ToPrimitive;

use crate::graph::{MINUS_ONE, ONE};
use crate::{Expr, Function, Graph, Node};

/// The most terms or factors, and the most levels, that a pattern is looked for in. They keep the
/// search local, and are twice those of the usual spellings.
const MAX_PARTS: usize = 16;
const MAX_DEPTH: usize = 5;

/// A sum of coefficients, each times an atom or alone.
type Terms = Vec<(Expr, Option<Expr>)>;

/// A factor of a quotient.
#[derive(Clone, Copy)]
struct Factor {
    base: Expr,
    divides: bool,
}

/// The stable forms found so far, so that formulas which share parts cost their sum once.
#[derive(Default)]
pub struct StableForms(FxHashMap<Expr, Expr>);

impl StableForms {
    /// `e` with each of its quotients in stable form. `varies` tells the symbols that change in a run.
    pub fn of(&mut self, graph: &Graph, e: Expr, varies: &dyn Fn(Expr) -> bool) -> Expr {
        let rules = Rules { graph, varies };
        let mut rule = |_, rebuilt| match graph.node(rebuilt) {
            Node::Power(base, exponent) => rules.power(base, exponent).unwrap_or(rebuilt),
            Node::Product(_) => rules.product(rebuilt).unwrap_or(rebuilt),
            Node::Guard { value, .. } if graph.unmasked(rebuilt) == Some(value) => {
                graph.unmasked(value).map_or(rebuilt, |_| value)
            }
            _ => rebuilt,
        };
        graph.transform(&[e], &mut self.0, &|_| None, &mut rule)[0]
    }
}

struct Rules<'a> {
    graph: &'a Graph,
    varies: &'a dyn Fn(Expr) -> bool,
}

impl Rules<'_> {
    /// Gives each denominator that can overflow a negative power of its own, for which the
    /// derivative has a rule.
    fn power(&self, base: Expr, exponent: Expr) -> Option<Expr> {
        let graph = self.graph;
        let count = graph.as_number(exponent).filter(|n| n.is_integer())?.to_i64()?;
        if count >= 0 {
            return None;
        }
        if let Node::Power(inner, power) = graph.node(base)
            && graph.is_positive_sum_of_exponentials(inner)
        {
            return Some(graph.pow(inner, graph.mul(power, exponent)));
        }
        let factors = graph.factors(graph.pow(base, exponent))?;
        let can_overflow = |factor: &Factor| factor.divides && !self.shares(factor.base).is_empty();
        factors.iter().any(can_overflow).then(|| self.multiply(&factors))
    }

    fn product(&self, e: Expr) -> Option<Expr> {
        let mut factors = self.graph.factors(e)?;
        let mut changed = false;
        for k in 0..factors.len() {
            changed |= self.graph.remove_singularity(&mut factors, k);
        }
        for k in 0..factors.len() {
            let Factor { base: below, divides: true } = factors[k] else { continue };
            let shares = self.shares(below);
            for above in factors.iter_mut().filter(|factor| !factor.divides && !shares.is_empty()) {
                let rest = || self.reciprocal(below);
                if let Some(quotient) = self.graph.share_out(above.base, &shares, rest) {
                    (above.base, changed) = (quotient, true);
                    factors[k].base = ONE;
                    break;
                }
            }
        }
        changed.then(|| self.multiply(&factors))
    }

    /// Each part of `denominator` that can overflow, with its quotient by the whole in stable form.
    fn shares(&self, denominator: Expr) -> Vec<(Expr, Expr)> {
        self.hill_shares(denominator).unwrap_or_else(|| self.graph.exponential_shares(denominator))
    }

    fn reciprocal(&self, e: Expr) -> Expr {
        let of_one = self.hill_shares(e).and_then(|all| all.into_iter().find(|own| own.0 == ONE));
        match (of_one, self.graph.node(e)) {
            (Some((_, share)), _) => share,
            (_, Node::Call(Function::Exprel, _)) => self.graph.masked_reciprocal(e),
            _ => self.graph.pow(e, MINUS_ONE),
        }
    }

    fn multiply(&self, factors: &[Factor]) -> Expr {
        let value = |own: &Factor| if own.divides { self.reciprocal(own.base) } else { own.base };
        self.graph.product(factors.iter().map(value))
    }
}

impl Graph {
    /// 1/`e` for a pure number `e`. It is 0 with all its derivatives where `e`² overflows, before
    /// they become ∞/∞.
    fn masked_reciprocal(&self, e: Expr) -> Expr {
        let reciprocal = self.pow(e, MINUS_ONE);
        self.guard(self.powi(reciprocal, 2), reciprocal)
    }

    /// The reciprocal in a [`Self::masked_reciprocal`].
    fn unmasked(&self, e: Expr) -> Option<Expr> {
        let Node::Guard { zero, value } = self.node(e) else { return None };
        matches!(self.node(zero), Node::Power(base, _) if base == value).then_some(value)
    }

    /// The factors of `e`, through products and whole powers. None if there are too many.
    fn factors(&self, e: Expr) -> Option<Vec<Factor>> {
        let (mut factors, mut pending) = (Vec::new(), vec![Factor { base: e, divides: false }]);
        for _ in 0..MAX_PARTS * MAX_DEPTH {
            let Some(Factor { base, divides }) = pending.pop() else { return Some(factors) };
            let base = self.unmasked(base).unwrap_or(base);
            let whole = |n| self.as_number(n).filter(|n| n.is_integer())?.to_i8();
            match self.node(base) {
                Node::Product(parts) if parts.len() <= MAX_PARTS => {
                    pending.extend(parts.iter().rev().map(|&base| Factor { base, divides }));
                }
                // Squares are common, as in the slope of a logistic; a higher power is one factor.
                Node::Power(base, n) if let Some(n @ -2..=2) = whole(n) => {
                    let factor = Factor { base, divides: divides != (n < 0) };
                    pending.extend(std::iter::repeat_n(factor, n.unsigned_abs().into()));
                }
                _ => factors.push(Factor { base, divides }),
            }
        }
        None
    }

    /// `e` as a linear combination of atoms, as far as its top levels show that.
    fn terms(&self, e: Expr, is_atom: &dyn Fn(Expr) -> bool, depth: usize) -> Terms {
        let has_atom = |terms: &Terms| terms.iter().any(|term| term.1.is_some());
        let within = |part| self.terms(part, is_atom, depth - 1);
        let found = match self.node(e) {
            _ if is_atom(e) => return vec![(ONE, Some(e))],
            Node::Sum(parts) if depth > 0 && parts.len() <= MAX_PARTS => {
                Some(parts.iter().copied().flat_map(within).collect())
            }
            Node::Product(parts) if depth > 0 && parts.len() <= MAX_PARTS => {
                (0..parts.len()).rev().find_map(|k| {
                    let scale = |(coefficient, atom)| {
                        (
                            self.product([&parts[..k], &[coefficient], &parts[k + 1..]].concat()),
                            atom,
                        )
                    };
                    Some(Some(within(parts[k])).filter(has_atom)?.into_iter().map(scale).collect())
                })
            }
            _ => None,
        };
        let found = found.filter(|terms| has_atom(terms) && terms.len() <= MAX_PARTS);
        found.unwrap_or_else(|| vec![(e, None)])
    }

    /// `numerator` over the denominator that has these `shares`, if it holds one of their atoms.
    /// Its other terms are multiplied by the denominator's `reciprocal`.
    pub(crate) fn share_out(
        &self,
        numerator: Expr,
        shares: &[(Expr, Expr)],
        reciprocal: impl Fn() -> Expr,
    ) -> Option<Expr> {
        let share = |e| shares.iter().find(|own| own.0 == e).map(|own| own.1);
        let terms = self.terms(numerator, &|e| share(e).is_some(), MAX_DEPTH);
        let divide = |&(coefficient, atom): &(Expr, Option<Expr>)| {
            self.mul(coefficient, atom.and_then(share).unwrap_or_else(&reciprocal))
        };
        terms.iter().any(|term| term.1.is_some()).then(|| self.sum(terms.iter().map(divide)))
    }
}
