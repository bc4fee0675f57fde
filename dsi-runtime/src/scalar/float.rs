//! `f32` and `f64` as scalars, with the platform's functions or, without `std`, those of `libm`.

use super::{Arithmetic, Float, Lookup, Real, Rows};

macro_rules! forward {
    ($float:ident: $($name:ident($($other:ident)?) $standard:ident or $portable:ident,)*) => { $(
        #[inline(always)]
        fn $name(self $(, $other: Self)?) -> Self {
            #[cfg(feature = "std")]
            return $float::$standard(self $(, $other)?);
            #[cfg(not(feature = "std"))]
            return libm::Libm::<$float>::$portable(self $(, $other)?);
        }
    )* };
}

macro_rules! float {
    ($float:ident, |$values:pat_param| $as_f64s:expr) => {
        impl Arithmetic for $float {
            const F64_LANES: usize = size_of::<Self>() / size_of::<f64>();

            #[inline(always)]
            fn constant(value: f64) -> Self {
                value as $float
            }

            forward! { $float:
                sin() sin or sin, cos() cos or cos, tan() tan or tan, asin() asin or asin,
                acos() acos or acos, atan() atan or atan, atan2(x) atan2 or atan2,
                sinh() sinh or sinh, cosh() cosh or cosh, tanh() tanh or tanh,
                asinh() asinh or asinh, acosh() acosh or acosh, atanh() atanh or atanh,
                floor() floor or floor, ceil() ceil or ceil, round() round or round,
                exp() exp or exp, expm1() exp_m1 or expm1, ln() ln or log, log1p() ln_1p or log1p,
                log10() log10 or log10, sqrt() sqrt or sqrt, cbrt() cbrt or cbrt,
                powf(exponent) powf or pow,
            }

            #[inline]
            fn erf(self) -> Self {
                libm::Libm::<$float>::erf(self)
            }

            #[inline]
            fn exprel(self) -> Self {
                if self == 0.0 { 1.0 } else { self.expm1() / $float::min(self, $float::MAX) }
            }

            #[inline]
            fn gamma(self) -> Self {
                libm::Libm::<$float>::tgamma(self)
            }

            #[inline]
            fn lgamma(self) -> Self {
                libm::Libm::<$float>::lgamma(self)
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
            #[inline(always)]
            fn as_f64s($values: &mut [Self]) -> Option<&mut [f64]> {
                $as_f64s
            }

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

float!(f32, |_| None);
float!(f64, |values| Some(values));
