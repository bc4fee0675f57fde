//! `f32` and `f64` as scalars, with the platform's functions or, without `std`, those of `libm`.

use super::{Arithmetic, Float, Lookup, Real, Rows};

macro_rules! forward {
    ($float:ident: $($name:ident($($other:ident)?) or $portable:ident,)*) => { $(
        #[inline(always)]
        fn $name(self $(, $other: Self)?) -> Self {
            #[cfg(feature = "std")]
            return $float::$name(self $(, $other)?);
            #[cfg(not(feature = "std"))]
            return libm::Libm::<$float>::$portable(self $(, $other)?);
        }
    )* };
}

macro_rules! float {
    ($float:ident) => {
        impl Arithmetic for $float {
            #[inline(always)]
            fn constant(value: f64) -> Self {
                value as $float
            }

            forward! { $float:
                sin() or sin, cos() or cos, tan() or tan,
                asin() or asin, acos() or acos, atan() or atan, atan2(x) or atan2,
                sinh() or sinh, cosh() or cosh, tanh() or tanh,
                asinh() or asinh, acosh() or acosh, atanh() or atanh,
                floor() or floor, ceil() or ceil, round() or round,
                exp() or exp, ln() or log, log10() or log10,
                sqrt() or sqrt, cbrt() or cbrt, powf(exponent) or pow,
            }

            #[inline]
            fn erf(self) -> Self {
                libm::Libm::<$float>::erf(self)
            }

            #[inline(always)]
            fn abs(self) -> Self {
                $float::abs(self)
            }

            #[inline(always)]
            fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
                let chosen = if self < other { then } else { otherwise };
                if self.is_nan() || other.is_nan() { $float::NAN } else { chosen }
            }

            #[inline(always)]
            fn guard(self, value: Self) -> Self {
                if self == 0.0 { 0.0 } else { value }
            }

            #[inline(always)]
            fn lookup(self, rows: Rows<'_>, lookup: Lookup) -> Self {
                rows.read(lookup, self)
            }
        }

        impl Real for $float {
            type Mask = bool;

            const EPSILON: f64 = $float::EPSILON as f64;
            const TINY: f64 = $float::MIN_POSITIVE as f64;
            const HUGE: f64 = $float::MAX as f64;

            #[inline(always)]
            fn to_f64(self) -> f64 {
                f64::from(self)
            }

            #[inline(always)]
            fn below(self, other: Self) -> bool {
                self < other
            }

            #[inline(always)]
            fn at_most(self, other: Self) -> bool {
                self <= other
            }

            #[inline(always)]
            fn select(mask: bool, then: Self, otherwise: Self) -> Self {
                if mask { then } else { otherwise }
            }
        }

        impl Float for $float {
            #[inline]
            fn next_toward(self, target: Self) -> Self {
                if target > self {
                    self.next_up()
                } else if target < self {
                    self.next_down()
                } else {
                    self
                }
            }
        }
    };
}

float!(f32);
float!(f64);
