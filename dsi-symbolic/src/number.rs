//! Exact numbers.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive, Zero};

/// An exact fraction of integers of any size.
pub type Rational = num_rational::BigRational;

/// The nearest `f64`, ties to even; infinite beyond its range.
pub fn to_f64(value: &Rational) -> f64 {
    value.to_f64().unwrap_or(f64::NAN)
}

/// The length of the longer of numerator and denominator.
pub(crate) fn bits(value: &Rational) -> u64 {
    value.numer().bits().max(value.denom().bits())
}

/// Compares by cross-multiplying: the library's `Ord` recurses along a continued fraction.
pub(crate) fn compare(a: &Rational, b: &Rational) -> Ordering {
    (a.numer() * b.denom()).cmp(&(b.numer() * a.denom()))
}

/// Euclid's algorithm. The library's binary one takes a pass per bit even when one side is 1.
pub(crate) fn gcd(a: &BigInt, b: &BigInt) -> BigInt {
    let (mut a, mut b) = (a.abs(), b.abs());
    while !b.is_zero() {
        let remainder = &a % &b;
        a = std::mem::replace(&mut b, remainder);
    }
    a
}

/// `numerator / denominator` in lowest terms, for a denominator that is not zero.
pub(crate) fn reduced(numerator: BigInt, denominator: BigInt) -> Rational {
    if denominator.is_one() {
        return Rational::from_integer(numerator);
    }
    let common = gcd(&numerator, &denominator) * denominator.signum();
    Rational::new_raw(numerator / &common, denominator / common)
}

/// Cancels only by what the denominators share, which is quick when either of them is short.
pub(crate) fn add(a: &Rational, b: &Rational) -> Rational {
    if a.denom() == b.denom() {
        return reduced(a.numer() + b.numer(), a.denom().clone());
    }
    let shared = gcd(a.denom(), b.denom());
    let (of_a, of_b) = (a.denom() / &shared, b.denom() / &shared);
    let (numerator, rest) = reduced(a.numer() * &of_b + b.numer() * &of_a, shared).into_raw();
    Rational::new_raw(numerator, rest * of_a * of_b)
}

/// Cancels crosswise first, which is quick when either factor is short.
pub(crate) fn multiply(a: &Rational, b: &Rational) -> Rational {
    let left = reduced(a.numer().clone(), b.denom().clone());
    let right = reduced(b.numer().clone(), a.denom().clone());
    Rational::new_raw(left.numer() * right.numer(), left.denom() * right.denom())
}

/// The root of a number that is not negative, where that root is rational.
pub(crate) fn exact_root(value: &Rational, degree: u32) -> Option<Rational> {
    if value.is_negative() || u64::from(degree) > bits(value).max(3) {
        return None;
    }
    let root = |n: &BigInt| Some(n.nth_root(degree)).filter(|root| root.pow(degree) == *n);
    Some(Rational::new_raw(root(value.numer())?, root(value.denom())?))
}
