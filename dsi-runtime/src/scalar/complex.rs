//! Complex numbers over any [`Real`], and what an LU factorisation needs of its entries.

use core::ops::{Mul, Sub};

use super::Real;

/// A complex number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Complex<R> {
    /// The real part.
    pub re: R,
    /// The imaginary part.
    pub im: R,
}

impl<R: Real> Sub for Complex<R> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<R: Real> Mul for Complex<R> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.re * other.re - self.im * other.im,
            im: self.re * other.im + self.im * other.re,
        }
    }
}

/// An entry of a matrix: real or complex.
pub trait Element<R: Real>: Copy + Sub<Output = Self> + Mul<Output = Self> {
    /// The real number `value`.
    fn real(value: R) -> Self;

    /// `base + self * factor`.
    fn scaled_onto(self, factor: R, base: R) -> Self;

    /// `1 / self`.
    fn reciprocal(self) -> Self;

    /// `1 / self` without a branch, and a value that is not finite if that went out of range.
    fn quick_reciprocal(self) -> (Self, R);

    /// The magnitude, to within a factor of √2.
    fn size(self) -> R;
}

impl<R: Real> Element<R> for R {
    #[inline(always)]
    fn real(value: R) -> Self {
        value
    }

    #[inline(always)]
    fn scaled_onto(self, factor: R, base: R) -> Self {
        base + self * factor
    }

    #[inline(always)]
    fn reciprocal(self) -> Self {
        R::one() / self
    }

    #[inline(always)]
    fn quick_reciprocal(self) -> (Self, R) {
        let inverse = R::one() / self;
        (inverse, inverse * self)
    }

    #[inline(always)]
    fn size(self) -> R {
        self.abs()
    }
}

impl<R: Real> Element<R> for Complex<R> {
    #[inline(always)]
    fn real(value: R) -> Self {
        Self { re: value, im: R::zero() }
    }

    #[inline(always)]
    fn scaled_onto(self, factor: R, base: R) -> Self {
        Self { re: base + self.re * factor, im: self.im * factor }
    }

    #[inline(always)]
    fn reciprocal(self) -> Self {
        // Scaled to size 1, the square stays within the range of the float.
        let scale = R::one() / Element::<R>::size(self);
        let (inverse, _) = Self { re: self.re * scale, im: self.im * scale }.quick_reciprocal();
        Self { re: inverse.re * scale, im: inverse.im * scale }
    }

    #[inline(always)]
    fn quick_reciprocal(self) -> (Self, R) {
        let squared = self.re * self.re + self.im * self.im;
        let inverse = R::one() / squared;
        (Self { re: self.re * inverse, im: -self.im * inverse }, inverse * squared)
    }

    #[inline(always)]
    fn size(self) -> R {
        self.re.abs() + self.im.abs()
    }
}
