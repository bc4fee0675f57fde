//! Writes rational functions back as expressions, in the order and grouping a person would use.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use num_traits::{One, Signed};

use super::field::Field;
use super::fraction::Fraction;
use super::monomial::{Monomial, Variable};
use super::polynomial::Polynomial;
use crate::budget::{Bounded, TooLarge};
use crate::number::{bits, multiply};
use crate::{Expr, MAX_NUMBER_BITS, Node, Rational};

/// Exponents other than zero, which may be negative, by variable.
type Powers = BTreeMap<Variable, i64>;

#[derive(Clone)]
struct Term {
    coefficient: Rational,
    powers: Powers,
}

impl Term {
    fn one() -> Self {
        Self { coefficient: Rational::one(), powers: Powers::new() }
    }

    fn new(monomial: &Monomial, coefficient: Rational) -> Self {
        Self { coefficient, powers: monomial.0.iter().map(|&(v, n)| (v, n.into())).collect() }
    }

    fn over(&self, divisor: &Self) -> Self {
        let mut powers = self.powers.clone();
        for (&variable, exponent) in &divisor.powers {
            *powers.entry(variable).or_default() -= exponent;
        }
        powers.retain(|_, exponent| *exponent != 0);
        Self { coefficient: multiply(&self.coefficient, &divisor.coefficient.recip()), powers }
    }
}

/// What decides the order of terms and their groups.
#[derive(Default)]
pub(super) struct Arrangement {
    /// Terms ascend in this variable.
    pub small: Option<Variable>,
    /// Terms are grouped by their powers of these, which rank in this order.
    pub grouped: Vec<Variable>,
}

impl Field<'_> {
    /// One fraction of expanded polynomials, or a polynomial if the denominator is a number.
    pub fn write(&self, value: &Fraction) -> Bounded<Expr> {
        if let Some(divisor) = value.denominator.as_constant() {
            let arrangement = Arrangement::default();
            let writer = Writer::new(self, value, &arrangement)?;
            let divisor = Term { coefficient: divisor.into(), ..Term::one() };
            return writer.flat(&over(&writer.terms(&value.numerator), &divisor));
        }
        let (numerator, denominator) = self.write_parts(value)?;
        Ok(self.graph.div(numerator, denominator))
    }

    /// Numerator and denominator with whole coefficients, the denominator's first one positive.
    pub fn write_parts(&self, value: &Fraction) -> Bounded<(Expr, Expr)> {
        let arrangement = Arrangement::default();
        let writer = Writer::new(self, value, &arrangement)?;
        let (above, below) = (writer.terms(&value.numerator), writer.terms(&value.denominator));
        let sign = Term { coefficient: below[0].coefficient.signum(), ..Term::one() };
        Ok((writer.flat(&over(&above, &sign))?, writer.flat(&over(&below, &sign))?))
    }

    pub fn write_collected(&self, value: &Fraction, arrangement: &Arrangement) -> Bounded<Expr> {
        let writer = Writer::new(self, value, arrangement)?;
        let (above, below) = (writer.terms(&value.numerator), writer.terms(&value.denominator));
        if let [divisor] = &below[..] {
            return Ok(self.graph.product(writer.grouped(&over(&above, divisor))?));
        }
        let scale = Term { coefficient: below[0].coefficient.clone(), ..Term::one() };
        let mut factors = writer.grouped(&over(&above, &scale))?;
        let divisors = writer.grouped(&over(&below, &scale))?;
        factors.extend(divisors.into_iter().map(|divisor| self.graph.powi(divisor, -1)));
        Ok(self.graph.product(factors))
    }
}

fn over(terms: &[Term], divisor: &Term) -> Vec<Term> {
    terms.iter().map(|term| term.over(divisor)).collect()
}

struct Writer<'a> {
    field: &'a Field<'a>,
    small: Option<Variable>,
    grouped: BTreeSet<Variable>,
    /// The place of each variable in a product: π, names, functions, then the grouped ones.
    ranks: BTreeMap<Variable, usize>,
}

impl<'a> Writer<'a> {
    fn new(field: &'a Field<'a>, value: &Fraction, arrangement: &Arrangement) -> Bounded<Self> {
        field.budget.admit(value.terms())?;
        field.budget.spend(2 * (value.numerator.cost() + value.denominator.cost()))?;
        let grouped: BTreeSet<Variable> = arrangement.grouped.iter().copied().collect();
        let mut present = value.numerator.degrees();
        present.extend(value.denominator.degrees());
        let mut order: Vec<_> = present.into_keys().filter(|v| !grouped.contains(v)).collect();
        order.sort_by_cached_key(|&v| match field.graph.node(field.atoms[v as usize]) {
            Node::Pi => (0, None),
            Node::Symbol(name) => (1, Some(name)),
            _ => (2, None),
        });
        order.extend(&arrangement.grouped);
        let ranks = order.into_iter().zip(0..).collect();
        Ok(Self { field, small: arrangement.small, grouped, ranks })
    }

    /// The terms ascending in the small variable, then in the grouped ones, then in the rest.
    fn terms(&self, polynomial: &Polynomial) -> Vec<Term> {
        let graded = |monomial: Monomial| {
            let mut powers: Vec<_> =
                monomial.0.iter().map(|&(v, n)| (self.ranks[&v], Reverse(n))).collect();
            powers.sort_unstable();
            (monomial.0.iter().map(|power| u64::from(power.1)).sum::<u64>(), powers)
        };
        let mut terms: Vec<_> = polynomial.0.iter().collect();
        terms.sort_by_cached_key(|(monomial, _)| {
            let (grouped, rest) = monomial.split(|variable| self.grouped.contains(&variable));
            (self.small.map(|small| monomial.degree_in(small)), graded(grouped), graded(rest))
        });
        terms.into_iter().map(|(m, c)| Term::new(m, Rational::from_integer(c.clone()))).collect()
    }

    fn factors(&self, term: &Term) -> Bounded<Vec<Expr>> {
        if bits(&term.coefficient) > MAX_NUMBER_BITS {
            return Err(TooLarge);
        }
        let graph = self.field.graph;
        let mut powers: Vec<_> = term.powers.iter().collect();
        powers.sort_by_key(|(variable, _)| self.ranks[variable]);
        let mut factors = vec![graph.number(term.coefficient.clone())];
        factors.extend(powers.iter().map(|&(&v, &n)| graph.powi(self.field.atoms[v as usize], n)));
        Ok(factors)
    }

    fn products(&self, terms: &[Term]) -> Bounded<Vec<Expr>> {
        terms.iter().map(|term| Ok(self.field.graph.product(self.factors(term)?))).collect()
    }

    fn flat(&self, terms: &[Term]) -> Bounded<Expr> {
        Ok(self.field.graph.sum(self.products(terms)?))
    }

    /// The factor to pull out of the terms: their common powers of the variables that are not
    /// grouped, and their common coefficient if they have one.
    fn common(&self, terms: &[Term]) -> Term {
        let first = &terms[0];
        let mut powers = first.powers.clone();
        powers.retain(|variable, exponent| {
            let exponents = terms.iter().map(|term| term.powers.get(variable).map_or(0, |&n| n));
            *exponent = exponents.min().unwrap_or(0);
            *exponent > 0 && !self.grouped.contains(variable)
        });
        let size = |term: &Term| term.coefficient.abs().into_raw();
        let shared = terms.iter().all(|term| size(term) == size(first));
        let coefficient = if shared { first.coefficient.abs() } else { Rational::one() };
        Term { coefficient, powers }
    }

    /// The factors of a sum of terms, one of which is the sum of their groups.
    fn grouped(&self, terms: &[Term]) -> Bounded<Vec<Expr>> {
        if terms.is_empty() {
            return Ok(vec![self.field.graph.integer(0)]);
        }
        let mut common = self.common(terms);
        if common.powers.is_empty() {
            common = Term::one();
        }
        let mut positions = BTreeMap::new();
        let mut groups: Vec<(Term, Vec<Term>)> = Vec::new();
        for Term { coefficient, powers } in over(terms, &common) {
            let (key, powers): (Powers, Powers) =
                powers.into_iter().partition(|(variable, _)| self.grouped.contains(variable));
            let position = *positions.entry(key.clone()).or_insert(groups.len());
            if position == groups.len() {
                groups.push((Term { powers: key, ..Term::one() }, Vec::new()));
            }
            groups[position].1.push(Term { coefficient, powers });
        }
        // `b - a` reads better than `-a + b`, where neither is of higher order.
        let order = |terms: &[Term]| self.small.and_then(|v| terms[0].powers.get(&v).copied());
        let mut leading = groups.iter().take_while(|group| order(&group.1) == order(&groups[0].1));
        if let Some(positive) = leading.position(|group| group.1[0].coefficient.is_positive()) {
            groups[..=positive].rotate_right(1);
        }
        let graph = self.field.graph;
        let mut factors = self.factors(&common)?;
        if let [(key, terms)] = &groups[..]
            && !key.powers.is_empty()
        {
            factors.extend(self.group(key, terms)?);
            return Ok(factors);
        }
        let mut sum = Vec::new();
        for (key, terms) in &groups {
            if key.powers.is_empty() && self.common(terms).powers.is_empty() {
                sum.extend(self.products(terms)?);
            } else {
                sum.push(graph.product(self.group(key, terms)?));
            }
        }
        factors.push(graph.sum(sum));
        Ok(factors)
    }

    /// The factors of `key` times the sum of `terms`, with that sum starting positive.
    fn group(&self, key: &Term, terms: &[Term]) -> Bounded<Vec<Expr>> {
        let mut common = self.common(terms);
        common.coefficient = multiply(&common.coefficient, &terms[0].coefficient.signum());
        let mut factors = self.factors(&common)?;
        factors.push(self.flat(&over(terms, &common))?);
        factors.extend(self.factors(key)?);
        Ok(factors)
    }
}
