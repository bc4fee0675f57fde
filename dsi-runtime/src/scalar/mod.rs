//! The numbers that models and solvers are generic over.
//!
//! Generated code needs only [`Arithmetic`], so it also runs on intervals. The Radau step needs
//! [`Real`], whose comparisons give masks, so it also runs on SIMD lanes. Whatever branches freely
//! needs [`Float`].

mod clock;
mod complex;
mod float;
mod interval;
mod rows;
mod wide;

use core::fmt::Debug;
use core::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

pub use clock::Clock;
pub use complex::{Complex, Element, Field, Pivot};
pub use interval::Interval;
pub use rows::{Lookup, Rows};
pub use wide::widened;

macro_rules! functions {
    ($($name:ident)*) => { $(
        #[doc = concat!("The function `", stringify!($name), "` of the model language.")]
        fn $name(self) -> Self;
    )* };
}

/// The operations of the model language. Each passes a NaN on, so that no fault is hidden.
pub trait Arithmetic:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// If it is so many `f64` side by side and nothing else, on each of which its operations work
    /// as on one. Otherwise 0. The engine's machine code relies on this.
    const F64_LANES: usize = 0;

    /// The number nearest to `value`.
    fn constant(value: f64) -> Self;

    functions!(sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh);
    functions!(exp ln log10 erf sqrt cbrt abs floor ceil round);
    functions!(expm1 log1p exprel gamma lgamma);

    /// `self * self`, which an interval knows not to be negative.
    #[inline(always)]
    fn square(self) -> Self {
        self * self
    }

    /// `self` to the power `exponent`.
    fn powf(self, exponent: Self) -> Self;

    /// The angle of the point (`x`, `self`).
    fn atan2(self, x: Self) -> Self;

    /// `then` where `self < other`, else `otherwise`.
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self;

    /// 0 where `self` is 0, else `value`.
    fn guard(self, value: Self) -> Self;

    /// What a table has at the argument `self`.
    fn lookup(self, rows: Rows<'_>, lookup: Lookup) -> Self;

    /// The smaller of the two.
    #[inline(always)]
    fn lesser(self, other: Self) -> Self {
        self.if_less(other, self, other)
    }

    /// The larger of the two.
    #[inline(always)]
    fn greater(self, other: Self) -> Self {
        self.if_less(other, other, self)
    }

    /// −1, 0 or 1.
    #[inline(always)]
    fn sign(self) -> Self {
        let (zero, one) = (Self::constant(0.0), Self::constant(1.0));
        self.if_less(zero, -one, zero.if_less(self, one, zero))
    }

    /// 1 from zero upwards, else 0.
    #[inline(always)]
    fn step(self) -> Self {
        let zero = Self::constant(0.0);
        self.if_less(zero, zero, Self::constant(1.0))
    }

    /// Runs `code`, compiled for the instructions that this type needs. A function that may not be
    /// inlined into its caller wraps its body in this, as an `#[inline(always)]` closure.
    #[inline(always)]
    fn vectorized<T>(code: impl FnOnce() -> T) -> T {
        code()
    }
}

/// One truth value for each lane of a [`Real`].
pub trait Mask: Copy + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self> {
    /// The same value in every lane.
    fn splat(value: bool) -> Self;

    /// Whether some lane is true.
    fn any(self) -> bool;
}

impl Mask for bool {
    #[inline(always)]
    fn splat(value: bool) -> Self {
        value
    }

    #[inline(always)]
    fn any(self) -> bool {
        self
    }
}

/// One number, or several in SIMD lanes. Comparisons with NaN are false.
pub trait Real: Arithmetic {
    /// The result of a comparison.
    type Mask: Mask;

    /// How many numbers it holds.
    const LANES: usize = 1;
    /// The spacing of numbers just above 1.
    const EPSILON: f64;
    /// The least positive number of full precision.
    const TINY: f64;
    /// The largest finite number.
    const HUGE: f64;

    /// The same value as an `f64`; of lanes, the first.
    fn to_f64(self) -> f64;

    /// `self < other`.
    fn below(self, other: Self) -> Self::Mask;

    /// `self <= other`.
    fn at_most(self, other: Self) -> Self::Mask;

    /// `then` in the lanes where `mask` is true, `otherwise` in the others.
    fn select(mask: Self::Mask, then: Self, otherwise: Self) -> Self;

    /// Zero.
    #[inline(always)]
    fn zero() -> Self {
        Self::constant(0.0)
    }

    /// One.
    #[inline(always)]
    fn one() -> Self {
        Self::constant(1.0)
    }

    /// `self * factor`.
    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self * Self::constant(factor)
    }

    /// Neither infinite nor NaN.
    #[inline(always)]
    fn finite(self) -> Self::Mask {
        self.abs().at_most(Self::constant(Self::HUGE))
    }

    /// The larger of the two. A NaN in `self` stays.
    #[inline(always)]
    fn max(self, floor: Self) -> Self {
        Self::select(self.below(floor), floor, self)
    }

    /// The smaller of the two. A NaN in `self` stays.
    #[inline(always)]
    fn min(self, cap: Self) -> Self {
        Self::select(cap.below(self), cap, self)
    }
}

/// `f32` or `f64`.
pub trait Float: Real<Mask = bool> + PartialOrd + Debug + Default + Send + Sync + 'static {
    /// The values themselves, if they are `f64`.
    fn as_f64s(values: &mut [Self]) -> Option<&mut [f64]>;

    /// Whether it is NaN.
    #[inline(always)]
    fn is_nan(self) -> bool {
        self.partial_cmp(&self).is_none()
    }

    /// The neighbouring number on the side of `target`, or `self` if they are equal.
    fn next_toward(self, target: Self) -> Self;
}

/// Whether every value is finite.
#[inline(always)]
pub fn all_finite<R: Float>(values: &[R]) -> bool {
    values.iter().fold(true, |finite, value| finite & value.finite())
}

/// The largest magnitude, ‖·‖∞.
#[inline(always)]
pub fn max_norm<R: Float>(values: &[R]) -> R {
    values.iter().fold(R::zero(), |most, value| most.max(value.abs()))
}
