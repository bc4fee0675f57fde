//! Complex numbers over any [`Real`], and what an LU factorisation needs of its entries.

use core::ops::{Add, Mul, Neg, Sub};

use super::Real;

/// What complex arithmetic needs of its parts.
pub trait Field:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Neg<Output = Self>
{
    /// `1 / self`.
    fn inverse(self) -> Self;

    /// |`self`|.
    fn magnitude(self) -> Self;
}

impl<R: Real> Field for R {
    #[inline(always)]
    fn inverse(self) -> Self {
        R::one() / self
    }

    #[inline(always)]
    fn magnitude(self) -> Self {
        self.abs()
    }
}

/// A complex number.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct Complex<R> {
    /// The real part.
    pub re: R,
    /// The imaginary part.
    pub im: R,
}

impl<R: Field> Add for Complex<R> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<R: Field> Sub for Complex<R> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<R: Field> Mul for Complex<R> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.re * other.re - self.im * other.im,
            im: self.re * other.im + self.im * other.re,
        }
    }
}

/// What a factorisation without pivoting needs of an entry.
pub trait Pivot<R>: Copy + Sub<Output = Self> + Mul<Output = Self> {
    /// `1 / self` without a branch, and a value that is not finite if that went out of range.
    fn quick_reciprocal(self) -> (Self, R);

    /// The magnitude, to within a factor of √2.
    fn size(self) -> R;
}

/// An entry of a matrix: real or complex.
pub trait Element<R: Real>: Pivot<R> + Add<Output = Self> {
    /// Whether it has an imaginary part.
    const IS_COMPLEX: bool = size_of::<Self>() > size_of::<R>();

    /// The number with these real and imaginary parts, as far as it has them.
    fn from_parts(parts: [R; 2]) -> Self;

    /// Its real and imaginary parts.
    fn parts(self) -> [R; 2];

    /// The real number `value`.
    #[inline(always)]
    fn real(value: R) -> Self {
        Self::from_parts([value, R::zero()])
    }

    /// `base + self * factor`.
    fn scaled_onto(self, factor: R, base: R) -> Self;

    /// `1 / self`.
    fn reciprocal(self) -> Self;
}

impl<R: Real> Pivot<R> for R {
    /// The formula of a complex number, so that a real one rounds alike in a lane among those.
    #[inline(always)]
    fn quick_reciprocal(self) -> (Self, R) {
        let inverse = R::one() / (self * self);
        (self * inverse, inverse * (self * self))
    }

    #[inline(always)]
    fn size(self) -> R {
        self.abs()
    }
}

impl<R: Real> Element<R> for R {
    #[inline(always)]
    fn from_parts([re, _]: [R; 2]) -> Self {
        re
    }

    fn parts(self) -> [R; 2] {
        [self, R::zero()]
    }

    #[inline(always)]
    fn scaled_onto(self, factor: R, base: R) -> Self {
        base + self * factor
    }

    #[inline(always)]
    fn reciprocal(self) -> Self {
        R::one() / self
    }
}

impl<R: Field> Pivot<R> for Complex<R> {
    #[inline(always)]
    fn quick_reciprocal(self) -> (Self, R) {
        let squared = self.re * self.re + self.im * self.im;
        let inverse = squared.inverse();
        (Self { re: self.re * inverse, im: -self.im * inverse }, inverse * squared)
    }

    #[inline(always)]
    fn size(self) -> R {
        self.re.magnitude() + self.im.magnitude()
    }
}

impl<R: Real> Element<R> for Complex<R> {
    #[inline(always)]
    fn from_parts([re, im]: [R; 2]) -> Self {
        Self { re, im }
    }

    fn parts(self) -> [R; 2] {
        [self.re, self.im]
    }

    #[inline(always)]
    fn scaled_onto(self, factor: R, base: R) -> Self {
        Self { re: base + self.re * factor, im: self.im * factor }
    }

    #[inline(always)]
    fn reciprocal(self) -> Self {
        // Scaled to size 1, the square stays within the range of the float.
        let scale = R::one() / Pivot::<R>::size(self);
        let (inverse, _) = Self { re: self.re * scale, im: self.im * scale }.quick_reciprocal();
        Self { re: inverse.re * scale, im: inverse.im * scale }
    }
}
