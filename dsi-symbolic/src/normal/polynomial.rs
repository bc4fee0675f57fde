//! Sparse polynomials in several variables over the integers.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, Zero};

use super::monomial::{Monomial, Variable};
use crate::budget::{Bounded, Budget};

/// Coefficients, none of them zero, by monomial. The last term leads.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Polynomial(pub BTreeMap<Monomial, BigInt>);

/// The cost of arithmetic on a term, relative to a short one with a small coefficient.
fn cost(monomial: &Monomial, coefficient: &BigInt) -> usize {
    1 + monomial.0.len() / 16 + coefficient.bits() as usize / 512
}

impl Polynomial {
    pub fn term(monomial: Monomial, coefficient: BigInt) -> Self {
        let mut polynomial = Self::default();
        polynomial.add_term(monomial, coefficient);
        polynomial
    }

    pub fn constant(value: BigInt) -> Self {
        Self::term(Monomial::default(), value)
    }

    pub fn one() -> Self {
        Self::constant(BigInt::one())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The work of one pass over the terms.
    pub fn cost(&self) -> usize {
        self.0.iter().map(|(monomial, coefficient)| cost(monomial, coefficient)).sum()
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_one(&self) -> bool {
        self.len() == 1 && self.0.first_key_value().is_some_and(|(m, c)| m.is_one() && c.is_one())
    }

    pub fn as_constant(&self) -> Option<BigInt> {
        match self.0.last_key_value() {
            None => Some(BigInt::zero()),
            Some((monomial, coefficient)) => monomial.is_one().then(|| coefficient.clone()),
        }
    }

    pub fn leads_negative(&self) -> bool {
        self.0.last_key_value().is_some_and(|(_, coefficient)| coefficient.is_negative())
    }

    /// The degree in each variable that occurs.
    pub fn degrees(&self) -> BTreeMap<Variable, u32> {
        let mut degrees = BTreeMap::new();
        for monomial in self.0.keys() {
            for &(variable, exponent) in &monomial.0 {
                let degree = degrees.entry(variable).or_insert(0);
                *degree = exponent.max(*degree);
            }
        }
        degrees
    }

    /// The polynomial that multiplies each monomial in the chosen variables.
    pub fn group(&self, chosen: impl Fn(Variable) -> bool) -> BTreeMap<Monomial, Self> {
        let mut groups: BTreeMap<Monomial, Self> = BTreeMap::new();
        for (monomial, coefficient) in &self.0 {
            let (key, rest) = monomial.split(&chosen);
            groups.entry(key).or_default().0.insert(rest, coefficient.clone());
        }
        groups
    }

    pub fn add_term(&mut self, monomial: Monomial, coefficient: BigInt) {
        match self.0.entry(monomial) {
            Entry::Vacant(_) if coefficient.is_zero() => {}
            Entry::Vacant(slot) => {
                slot.insert(coefficient);
            }
            Entry::Occupied(mut slot) => {
                *slot.get_mut() += coefficient;
                if slot.get().is_zero() {
                    slot.remove();
                }
            }
        }
    }

    pub fn plus(mut self, mut other: Self) -> Self {
        if self.len() < other.len() {
            std::mem::swap(&mut self, &mut other);
        }
        for (monomial, coefficient) in other.0 {
            self.add_term(monomial, coefficient);
        }
        self
    }

    pub fn negated(mut self) -> Self {
        for coefficient in self.0.values_mut() {
            *coefficient = -std::mem::take(coefficient);
        }
        self
    }

    pub fn times(&self, other: &Self, budget: &Budget) -> Bounded<Self> {
        if self.is_one() || other.is_one() {
            let product = if self.is_one() { other } else { self };
            budget.spend(product.cost() / 4)?;
            return Ok(product.clone());
        }
        budget.spend(self.cost().saturating_mul(other.cost()))?;
        let mut product = Self::default();
        for (m, a) in &self.0 {
            for (n, b) in &other.0 {
                product.add_term(m.times(n)?, a * b);
            }
        }
        Ok(product)
    }

    pub fn pow(&self, exponent: u32, budget: &Budget) -> Bounded<Self> {
        let mut power = Self::one();
        for bit in (0..u32::BITS - exponent.leading_zeros()).rev() {
            power = power.times(&power, budget)?;
            if exponent >> bit & 1 == 1 {
                power = power.times(self, budget)?;
            }
            budget.admit(power.len())?;
        }
        Ok(power)
    }

    /// The quotient, if the division is exact.
    pub fn try_over(&self, divisor: &Self, budget: &Budget) -> Bounded<Option<Self>> {
        if divisor.is_one() {
            return self.times(divisor, budget).map(Some);
        }
        let mut lower_terms = divisor.0.iter();
        let Some((lead, lead_coefficient)) = lower_terms.next_back() else { return Ok(None) };
        // The lowest terms must divide too, which rules out most divisors at no cost.
        if let Some(((m, a), (n, b))) = self.0.first_key_value().zip(divisor.0.first_key_value())
            && (m.over(n).is_none() || !a.is_multiple_of(b))
        {
            return Ok(None);
        }
        budget.spend(self.cost() / 4)?;
        let divisor_cost = divisor.cost();
        let (mut remainder, mut quotient) = (self.clone(), Self::default());
        while let Some((monomial, coefficient)) = remainder.0.pop_last() {
            budget.spend(divisor_cost.saturating_mul(cost(&monomial, &coefficient)))?;
            let (factor, rest) = coefficient.div_rem(lead_coefficient);
            let Some(monomial) = monomial.over(lead).filter(|_| rest.is_zero()) else {
                return Ok(None);
            };
            for (m, a) in lower_terms.clone() {
                remainder.add_term(m.times(&monomial)?, -(a * &factor));
            }
            quotient.0.insert(monomial, factor);
        }
        Ok(Some(quotient))
    }

    /// The quotient by a known factor.
    pub fn over(&self, factor: &Self, budget: &Budget) -> Bounded<Self> {
        Ok(self.try_over(factor, budget)?.expect("a common divisor divides exactly"))
    }
}
