//! Products of powers of numbered variables.

use crate::budget::{Bounded, TooLarge};

pub(super) type Variable = u32;

/// Variables, descending, with exponents above zero. The derived order is thus lexicographic.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Monomial(pub Vec<(Variable, u32)>);

impl Monomial {
    pub fn power(variable: Variable, exponent: u32) -> Self {
        Self(if exponent == 0 { Vec::new() } else { vec![(variable, exponent)] })
    }

    pub fn is_one(&self) -> bool {
        self.0.is_empty()
    }

    pub fn degree_in(&self, variable: Variable) -> u32 {
        self.0.binary_search_by(|power| variable.cmp(&power.0)).map_or(0, |at| self.0[at].1)
    }

    pub fn times(&self, other: &Self) -> Bounded<Self> {
        let (mut a, mut b) = (self.0.as_slice(), other.0.as_slice());
        let mut product = Vec::with_capacity(a.len() + b.len());
        while let ([x, after_x @ ..], [y, after_y @ ..]) = (a, b) {
            let power;
            (power, a, b) = if x.0 == y.0 {
                ((x.0, x.1.checked_add(y.1).ok_or(TooLarge)?), after_x, after_y)
            } else if x.0 > y.0 {
                (*x, after_x, b)
            } else {
                (*y, a, after_y)
            };
            product.push(power);
        }
        product.extend_from_slice(if a.is_empty() { b } else { a });
        Ok(Self(product))
    }

    /// The quotient, if the division is exact.
    pub fn over(&self, divisor: &Self) -> Option<Self> {
        let mut left = divisor.0.as_slice();
        let mut quotient = Vec::with_capacity(self.0.len());
        for &(variable, mut exponent) in &self.0 {
            if let [first, rest @ ..] = left
                && first.0 == variable
            {
                exponent = exponent.checked_sub(first.1)?;
                left = rest;
            }
            if exponent > 0 {
                quotient.push((variable, exponent));
            }
        }
        left.is_empty().then_some(Self(quotient))
    }

    /// Lowers `self` to its greatest common divisor with `other`.
    pub fn intersect(&mut self, other: &Self) {
        self.0.retain_mut(|(variable, exponent)| {
            *exponent = other.degree_in(*variable).min(*exponent);
            *exponent > 0
        });
    }

    /// The powers of the chosen variables, and those of the others.
    pub fn split(&self, chosen: impl Fn(Variable) -> bool) -> (Self, Self) {
        let (inside, outside) = self.0.iter().partition(|power| chosen(power.0));
        (Self(inside), Self(outside))
    }
}
