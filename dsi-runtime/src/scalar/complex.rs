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
        use super::Mask;
        let squared = self.re * self.re + self.im * self.im;
        let in_range = R::constant(R::TINY).below(squared) & squared.finite();
        let inverse = R::one() / squared;
        let plain = Self { re: self.re * inverse, im: -self.im * inverse };
        if !(!in_range).any() {
            return plain;
        }
        // The square left the range of the float, so scale to size 1 first.
        let scale = R::one() / Element::<R>::size(self);
        let (re, im) = (self.re * scale, self.im * scale);
        let inverse = scale / (re * re + im * im);
        Self {
            re: R::select(in_range, plain.re, re * inverse),
            im: R::select(in_range, plain.im, -im * inverse),
        }
    }

    #[inline(always)]
    fn size(self) -> R {
        self.re.abs() + self.im.abs()
    }
}
