//! Dense polynomials in one variable.

use std::ops::{Add, Mul, Neg, Sub};

use num_traits::{One, Zero};

use crate::Rational;
use crate::number::{add, multiply};

/// A polynomial in one variable with exact coefficients.
///
/// ```
/// use dsi_symbolic::{Rational, Univariate};
///
/// let whole = |n: i64| Rational::from_integer(n.into());
/// let parabola = Univariate::new([whole(-4), whole(0), whole(1)]);
/// assert_eq!(parabola.real_roots(&whole(0), &whole(5), 64), [whole(2)]);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Univariate(Vec<Rational>);

impl Univariate {
    /// The polynomial with these coefficients, the constant one first.
    pub fn new(coefficients: impl IntoIterator<Item = Rational>) -> Self {
        let mut coefficients: Vec<Rational> = coefficients.into_iter().collect();
        while coefficients.last().is_some_and(Zero::is_zero) {
            coefficients.pop();
        }
        Self(coefficients)
    }

    /// The coefficients, ascending. The last is not zero, so the zero polynomial has none.
    pub fn coefficients(&self) -> &[Rational] {
        &self.0
    }

    /// The degree, which the zero polynomial does not have.
    pub fn degree(&self) -> Option<usize> {
        self.0.len().checked_sub(1)
    }

    /// Whether this is the zero polynomial.
    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    /// The value at `x`.
    pub fn evaluate(&self, x: &Rational) -> Rational {
        self.0.iter().rev().fold(Rational::zero(), |value, c| add(&multiply(&value, x), c))
    }

    /// Every coefficient multiplied by `factor`.
    pub fn scale(&self, factor: &Rational) -> Self {
        Self::new(self.0.iter().map(|c| multiply(c, factor)))
    }

    /// The derivative.
    pub fn derivative(&self) -> Self {
        let terms = self.0.iter().enumerate().skip(1);
        Self::new(terms.map(|(n, c)| multiply(c, &Rational::from_integer(n.into()))))
    }

    /// The antiderivative that is 0 at 0.
    pub fn antiderivative(&self) -> Self {
        let terms = self.0.iter().zip(1usize..);
        let terms = terms.map(|(c, n)| multiply(c, &Rational::new_raw(One::one(), n.into())));
        Self::new([Rational::zero()].into_iter().chain(terms))
    }

    /// Quotient and remainder. The zero polynomial goes 0 times into anything and leaves it all.
    pub fn div_rem(&self, divisor: &Self) -> (Self, Self) {
        let Some((lead, lower)) = divisor.0.split_last() else {
            return (Self::default(), self.clone());
        };
        let (mut quotient, mut remainder) = (Vec::new(), self.0.clone());
        while remainder.len() > lower.len()
            && let Some(top) = remainder.pop()
        {
            let factor = multiply(&top, &lead.recip());
            for (target, c) in remainder.iter_mut().rev().zip(lower.iter().rev()) {
                *target = add(target, &-multiply(&factor, c));
            }
            quotient.push(factor);
        }
        (Self::new(quotient.into_iter().rev()), Self::new(remainder))
    }
}

impl Neg for &Univariate {
    type Output = Univariate;

    fn neg(self) -> Univariate {
        Univariate::new(self.0.iter().map(|c| -c))
    }
}

impl Add for &Univariate {
    type Output = Univariate;

    fn add(self, other: Self) -> Univariate {
        let zero = Rational::zero();
        let term = |n| add(self.0.get(n).unwrap_or(&zero), other.0.get(n).unwrap_or(&zero));
        Univariate::new((0..self.0.len().max(other.0.len())).map(term))
    }
}

impl Sub for &Univariate {
    type Output = Univariate;

    fn sub(self, other: Self) -> Univariate {
        self + &-other
    }
}

impl Mul for &Univariate {
    type Output = Univariate;

    fn mul(self, other: Self) -> Univariate {
        let mut product = vec![Rational::zero(); self.0.len().saturating_add(other.0.len())];
        for (shift, a) in self.0.iter().enumerate() {
            for (target, b) in product[shift..].iter_mut().zip(&other.0) {
                *target = add(target, &multiply(a, b));
            }
        }
        Univariate::new(product)
    }
}

macro_rules! by_value {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Univariate {
            type Output = Univariate;

            fn $method(self, other: Self) -> Univariate {
                (&self).$method(&other)
            }
        }
    )*};
}

by_value!(Add add, Sub sub, Mul mul);
