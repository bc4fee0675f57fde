//! Rational functions in lowest terms.

use std::collections::BTreeMap;

use num_traits::{One, ToPrimitive};

use super::gcd::gcd;
use super::polynomial::Polynomial;
use crate::Rational;
use crate::budget::{Bounded, Budget};

/// Coprime polynomials, the denominator leading positive: equal functions are equal values.
#[derive(Clone, Debug)]
pub(super) struct Fraction {
    pub numerator: Polynomial,
    pub denominator: Polynomial,
}

impl From<Polynomial> for Fraction {
    fn from(numerator: Polynomial) -> Self {
        Self { numerator, denominator: Polynomial::one() }
    }
}

impl Fraction {
    /// Cancels common factors. The denominator must not be zero.
    pub fn new(numerator: &Polynomial, denominator: &Polynomial, budget: &Budget) -> Bounded<Self> {
        let common = gcd(&[denominator, numerator], budget)?;
        Ok(Self::coprime(numerator.over(&common, budget)?, denominator.over(&common, budget)?))
    }

    pub fn coprime(numerator: Polynomial, denominator: Polynomial) -> Self {
        if denominator.leads_negative() {
            Self { numerator: numerator.negated(), denominator: denominator.negated() }
        } else {
            Self { numerator, denominator }
        }
    }

    pub fn number(value: &Rational) -> Self {
        let [numerator, denominator] =
            [value.numer(), value.denom()].map(|part| Polynomial::constant(part.clone()));
        Self { numerator, denominator }
    }

    pub fn as_integer(&self) -> Option<i32> {
        self.denominator.as_constant().filter(One::is_one)?;
        self.numerator.as_constant()?.to_i32()
    }

    pub fn terms(&self) -> usize {
        self.numerator.len().max(self.denominator.len())
    }

    pub fn sum(terms: &[&Self], budget: &Budget) -> Bounded<Self> {
        if let [a, b] = terms {
            return a.plus(b, budget);
        }
        // Terms over the same denominator add without rescaling what came before.
        let mut groups: BTreeMap<&Polynomial, Polynomial> = BTreeMap::new();
        for term in terms {
            budget.spend(term.numerator.cost())?;
            let group = groups.entry(&term.denominator).or_default();
            *group = std::mem::take(group).plus(term.numerator.clone());
        }
        let mut total = Self::from(Polynomial::default());
        for (denominator, numerator) in groups {
            total = total.plus(&Self::new(&numerator, denominator, budget)?, budget)?;
            budget.admit(total.denominator.len())?;
        }
        Ok(total)
    }

    /// Only a factor that the denominators share can cancel from their sum.
    pub fn plus(&self, other: &Self, budget: &Budget) -> Bounded<Self> {
        let shared = gcd(&[&self.denominator, &other.denominator], budget)?;
        let own = self.denominator.over(&shared, budget)?;
        let others = other.denominator.over(&shared, budget)?;
        let left = self.numerator.times(&others, budget)?;
        let right = other.numerator.times(&own, budget)?;
        budget.spend(left.len().min(right.len()))?;
        let Self { numerator, denominator } = Self::new(&left.plus(right), &shared, budget)?;
        Ok(Self {
            numerator,
            denominator: denominator.times(&own, budget)?.times(&others, budget)?,
        })
    }

    pub fn times(&self, other: &Self, budget: &Budget) -> Bounded<Self> {
        if self.denominator.is_one() && other.denominator.is_one() {
            return self.numerator.times(&other.numerator, budget).map(Self::from);
        }
        let a = Self::new(&self.numerator, &other.denominator, budget)?;
        let b = Self::new(&other.numerator, &self.denominator, budget)?;
        Ok(Self {
            numerator: a.numerator.times(&b.numerator, budget)?,
            denominator: a.denominator.times(&b.denominator, budget)?,
        })
    }

    /// Zero must not be raised to a negative power.
    pub fn pow(&self, exponent: i32, budget: &Budget) -> Bounded<Self> {
        let top = self.numerator.pow(exponent.unsigned_abs(), budget)?;
        let bottom = self.denominator.pow(exponent.unsigned_abs(), budget)?;
        Ok(if exponent < 0 { Self::coprime(bottom, top) } else { Self::coprime(top, bottom) })
    }
}
