//! Interval arithmetic, which proves that a switch or an event does not happen within a step.
//!
//! Bounds are not rounded outwards. Rounding is monotonic, so they enclose what the same code
//! computes at any point inside, and that is the function whose sign changes matter.

use core::f64::consts::{FRAC_PI_2, PI, TAU};
use core::ops::{Add, Div, Mul, Neg, Sub};

use super::{Arithmetic, Float, Lookup, Rows};

/// All numbers from `low` to `high`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Interval<R> {
    /// The lower bound.
    pub low: R,
    /// The upper bound.
    pub high: R,
}

impl<R: Float> Interval<R> {
    /// The numbers between `a` and `b`, in either order. All numbers if one is NaN.
    pub fn between(a: R, b: R) -> Self {
        if a <= b {
            Self { low: a, high: b }
        } else if b < a {
            Self { low: b, high: a }
        } else {
            Self::everything()
        }
    }

    /// The number `value` alone.
    pub fn point(value: R) -> Self {
        Self::between(value, value)
    }

    /// The least interval that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// Whether `value` is neither below nor above it. So it is true of NaN.
    pub fn admits(self, value: R) -> bool {
        !(value < self.low || value > self.high)
    }

    /// Whether all of `other` is within it.
    pub fn contains(self, other: Self) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    /// The numbers within `radius` of `middle`.
    pub fn around(middle: R, radius: R) -> Self {
        Self::between(middle - radius, middle + radius)
    }

    /// `high - low`.
    pub fn width(self) -> R {
        self.high - self.low
    }

    /// All numbers.
    pub fn everything() -> Self {
        Self { low: R::constant(f64::NEG_INFINITY), high: R::constant(f64::INFINITY) }
    }

    fn holds_zero(self) -> bool {
        self.low <= R::zero() && R::zero() <= self.high
    }

    fn monotonic(self, function: impl Fn(R) -> R) -> Self {
        Self::between(function(self.low), function(self.high))
    }

    /// The range of a function that is monotonic in each argument.
    fn corners(self, other: Self, function: impl Fn(R, R) -> R) -> Self {
        let edge = |a| other.monotonic(|b| function(a, b));
        edge(self.low).hull(edge(self.high))
    }

    /// Whether it holds `phase` plus a multiple of `period`, or comes within rounding of one.
    fn meets(self, phase: f64, period: f64) -> bool {
        let turns = |x: R, side: f64| {
            let exact = (x.to_f64() - phase) / period;
            Arithmetic::floor(exact + side * 4.0 * f64::EPSILON * (exact.abs() + 1.0))
        };
        self.low != self.high && turns(self.low, -1.0) != turns(self.high, 1.0)
    }

    /// The range of a sine wave whose crest is at `crest`.
    fn wave(self, function: impl Fn(R) -> R, crest: f64) -> Self {
        let ends = self.monotonic(function);
        Self {
            low: if self.meets(crest + PI, TAU) { -R::one() } else { ends.low },
            high: if self.meets(crest, TAU) { R::one() } else { ends.high },
        }
    }

    /// A lower bound of ln |Γ|, unless it holds a pole. Between two poles that function is convex,
    /// so the chord over each half, continued, stays below it over the other.
    fn least_lgamma(self) -> Option<R> {
        let pole = self.low.ceil();
        let [a, middle, b] =
            [self.low, (self.low + self.high).times(0.5), self.high].map(R::lgamma);
        let least = (middle.times(2.0) - a.max(b)).min(a.min(b));
        // The rounding of the three values, which the continued chord doubles.
        let rounding = (middle.abs() + R::one()).times(16.0 * R::EPSILON);
        let least =
            if self.low == self.high { R::constant(f64::INFINITY) } else { least - rounding };
        (pole > self.high.min(R::zero()) && !least.is_nan()).then_some(least)
    }

    fn not_negative(self) -> Self {
        self.greater(Self::constant(0.0))
    }
}

impl<R: Float> Add for Interval<R> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::between(self.low + other.low, self.high + other.high)
    }
}

impl<R: Float> Sub for Interval<R> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::between(self.low - other.high, self.high - other.low)
    }
}

impl<R: Float> Mul for Interval<R> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        self.corners(other, R::mul)
    }
}

impl<R: Float> Div for Interval<R> {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        if other.holds_zero() { Self::everything() } else { self.corners(other, R::div) }
    }
}

impl<R: Float> Neg for Interval<R> {
    type Output = Self;

    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

macro_rules! monotonic {
    ($($name:ident)*) => { $(
        fn $name(self) -> Self {
            self.monotonic(R::$name)
        }
    )* };
}

impl<R: Float> Arithmetic for Interval<R> {
    fn constant(value: f64) -> Self {
        Self::point(R::constant(value))
    }

    monotonic!(asin acos atan sinh tanh asinh acosh atanh);
    monotonic!(exp ln log10 erf cbrt sign floor ceil round);
    monotonic!(expm1 log1p exprel);

    fn gamma(self) -> Self {
        let (ends, least) = (self.monotonic(R::gamma), self.least_lgamma());
        match least.map(R::exp) {
            None => Self::everything(),
            Some(size) if ends.low >= R::zero() => Self { low: size.min(ends.low), ..ends },
            Some(size) => Self { high: (-size).max(ends.high), ..ends },
        }
    }

    fn lgamma(self) -> Self {
        let ends = self.monotonic(R::lgamma);
        self.least_lgamma()
            .map_or(Self::everything(), |least| Self { low: least.min(ends.low), ..ends })
    }

    fn sin(self) -> Self {
        self.wave(R::sin, FRAC_PI_2)
    }

    fn cos(self) -> Self {
        self.wave(R::cos, 0.0)
    }

    fn tan(self) -> Self {
        if self.meets(FRAC_PI_2, PI) { Self::everything() } else { self.monotonic(R::tan) }
    }

    fn cosh(self) -> Self {
        self.abs().monotonic(R::cosh)
    }

    fn sqrt(self) -> Self {
        self.not_negative().monotonic(R::sqrt)
    }

    fn abs(self) -> Self {
        let ends = self.monotonic(R::abs);
        if self.holds_zero() { Self { low: R::zero(), ..ends } } else { ends }
    }

    fn square(self) -> Self {
        self.abs().monotonic(R::square)
    }

    fn powf(self, exponent: Self) -> Self {
        let ends = self.corners(exponent, R::powf);
        if self.low > R::zero() || self.low == R::zero() && exponent.low >= R::zero() {
            ends
        } else if exponent.low != exponent.high {
            Self::everything()
        } else if !self.holds_zero() {
            ends
        } else if exponent.low >= R::zero() {
            ends.hull(Self::constant(0.0))
        } else {
            Self::everything()
        }
    }

    fn atan2(self, x: Self) -> Self {
        if self.holds_zero() && x.low <= R::zero() {
            Self::between(R::constant(-PI), R::constant(PI))
        } else {
            self.corners(x, R::atan2)
        }
    }

    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        if self.high < other.low {
            then
        } else if self.low >= other.high {
            otherwise
        } else {
            then.hull(otherwise)
        }
    }

    fn guard(self, value: Self) -> Self {
        if self.holds_zero() { value.hull(Self::constant(0.0)) } else { value }
    }

    fn lookup(self, rows: Rows<'_>, lookup: Lookup) -> Self {
        if rows.has_pieces() {
            return rows.enclose_pieces(lookup == Lookup::Slope, self);
        }
        let inner = rows.count_to(self.low) + 1..=rows.count_to(self.high);
        let at_row = |count: usize| {
            let x = R::constant(rows.arguments[count - 1]);
            Self::point(rows.read_after(count, lookup, x))
        };
        inner.map(at_row).fold(self.monotonic(|x| rows.read(lookup, x)), Self::hull)
    }

    fn lesser(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.min(other.high) }
    }

    fn greater(self, other: Self) -> Self {
        -(-self).lesser(-other)
    }
}
