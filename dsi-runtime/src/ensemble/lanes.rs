//! A SIMD register of floats as one [`Real`], in the instructions that the CPU turns out to have.
//!
//! No operation is fused, so every instruction set rounds as one float does.

// A SIMD crate wants proof of the instruction set to make a constant, and `Arithmetic::constant`
// has no argument to carry one. So the proof is in the type: see `Detected`.
#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use fearless_simd::{Select, Simd, SimdFloat, SimdMask};

use crate::scalar::{Arithmetic, Float, Lookup, Mask, Real, Rows};

/// The most lanes of any float.
pub const MAX_LANES: usize = 16;

/// A [`Real`] whose lanes can be reached one by one. An `f64` holds an `f32` exactly.
pub trait Lanes: Real {
    /// The value in one lane.
    fn get(&self, lane: usize) -> f64;

    /// Changes one lane.
    fn set(&mut self, lane: usize, value: f64);

    /// One bit for each lane, the first lane lowest.
    fn bits(mask: Self::Mask) -> u64;

    /// The inverse of [`Self::bits`].
    fn mask(bits: u64) -> Self::Mask;
}

/// Work that can be done on any kind of lanes.
pub trait Job {
    /// Does it. Only what is inlined here is compiled for the instruction set of `L`.
    fn run<L: Lanes>(self);
}

/// An instruction set that the CPU has.
///
/// This trait and the types that use it are private, and only `run_with` hands them out, with a
/// token of that instruction set in hand. So no call of `proof` can precede the detection.
trait Detected: Simd {
    fn proof() -> Self;
}

macro_rules! instruction_sets {
    ($($name:ident if $target:meta => $token:expr;)*) => {
        /// Proof that the CPU has an instruction set.
        #[derive(Clone, Copy, Debug)]
        pub enum InstructionSet {
            $(#[cfg($target)] $name(fearless_simd::$name),)*
        }

        impl InstructionSet {
            /// Those of this CPU, the fastest first.
            pub fn available() -> impl Iterator<Item = Self> {
                [$(#[cfg($target)] $token.map(Self::$name),)*].into_iter().flatten()
            }

            /// Runs `job` on lanes of `R`.
            pub fn run<R: Float>(self, job: impl Job) {
                match self {
                    $(#[cfg($target)] Self::$name(token) => run_with::<_, R>(token, job),)*
                }
            }
        }
    };
}

instruction_sets! {
    Avx512 if target_arch = "x86_64" => fearless_simd::Level::new().as_avx512();
    Avx2 if target_arch = "x86_64" => fearless_simd::Level::new().as_avx2();
    Sse2 if target_arch = "x86_64" => fearless_simd::Level::new().as_sse2();
    Neon if target_arch = "aarch64" => fearless_simd::Level::new().as_neon();
    Fallback if not(any(target_arch = "x86_64", target_arch = "aarch64")) =>
        Some(fearless_simd::Fallback::new());
}

macro_rules! detected {
    ($($name:ident if $target:meta;)*) => { $(
        #[cfg($target)]
        impl Detected for fearless_simd::$name {
            #[inline(always)]
            fn proof() -> Self {
                // SAFETY: the CPU has these instructions, for the reason given at the trait.
                unsafe { Self::assume_supported() }
            }
        }
    )* };
}

detected! {
    Avx512 if target_arch = "x86_64";
    Avx2 if target_arch = "x86_64";
    Sse2 if target_arch = "x86_64";
    Neon if target_arch = "aarch64";
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
impl Detected for fearless_simd::Fallback {
    #[inline(always)]
    fn proof() -> Self {
        Self::new()
    }
}

fn run_with<S: Detected, R: Float>(token: S, job: impl Job) {
    token.vectorize(
        #[inline(always)]
        || {
            if const { R::EPSILON > f64::EPSILON } {
                job.run::<Pack<S, S::f32s>>();
            } else {
                job.run::<Pack<S, S::f64s>>();
            }
        },
    );
}

/// A vector of numbers, or the mask of one.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Pack<S, V>(V, PhantomData<S>);

#[inline(always)]
fn pack<S, V>(vector: V) -> Pack<S, V> {
    Pack(vector, PhantomData)
}

/// Functions that are inlined only when optimising: otherwise each call would take stack of its own.
macro_rules! inlined {
    ($($function:item)*) => { $(#[cfg_attr(not(debug_assertions), inline(always))] $function)* };
}

macro_rules! operators {
    ($($operator:ident $method:ident($($other:ident)?),)*) => { $(
        impl<S, V: $operator<Output = V>> $operator for Pack<S, V> {
            type Output = Self;

            inlined! {
                fn $method(self $(, $other: Self)?) -> Self {
                    pack(self.0.$method($($other.0)?))
                }
            }
        }
    )* };
}

operators! {
    Add add(other), Sub sub(other), Mul mul(other), Div div(other), Neg neg(),
    BitAnd bitand(other), BitOr bitor(other), Not not(),
}

/// The functions that have no instruction, by the same code as for one float.
macro_rules! lane_by_lane {
    ($($name:ident($($other:ident)?))*) => { $(
        #[inline(never)]
        fn $name(mut self $(, $other: Self)?) -> Self {
            for lane in 0..V::LEN {
                self.0[lane] = Arithmetic::$name(self.0[lane] $(, $other.0[lane])?);
            }
            self
        }
    )* };
}

impl<S: Detected, V: SimdFloat<S, Element: Float>> Arithmetic for Pack<S, V> {
    const F64_LANES: usize = V::LEN * <V::Element as Arithmetic>::F64_LANES;

    lane_by_lane! {
        sin() cos() tan() asin() acos() atan() sinh() cosh() tanh() exp() ln() log10() cbrt()
        asinh() acosh() atanh() erf() floor() ceil() round() powf(exponent) atan2(x)
        expm1() log1p() exprel() gamma() lgamma()
    }

    #[inline(never)]
    fn lookup(mut self, rows: Rows<'_>, lookup: Lookup) -> Self {
        (0..V::LEN).for_each(|lane| self.0[lane] = self.0[lane].lookup(rows, lookup));
        self
    }

    inlined! {
        fn constant(value: f64) -> Self {
            pack(V::splat(S::proof(), V::Element::constant(value)))
        }

        fn sqrt(self) -> Self {
            pack(self.0.sqrt())
        }

        fn abs(self) -> Self {
            pack(self.0.abs())
        }

        fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
            let otherwise = Self::select(other.at_most(self), otherwise, Self::constant(f64::NAN));
            Self::select(self.below(other), then, otherwise)
        }

        fn guard(self, value: Self) -> Self {
            Self::select(pack(self.0.simd_eq(Self::zero().0)), Self::zero(), value)
        }

        fn vectorized<T>(code: impl FnOnce() -> T) -> T {
            S::proof().vectorize(code)
        }
    }
}

impl<S: Detected, M: SimdMask<S>> Mask for Pack<S, M> {
    inlined! {
        fn splat(value: bool) -> Self {
            pack(M::splat(S::proof(), value))
        }

        fn any(self) -> bool {
            self.0.any_true()
        }
    }
}

impl<S: Detected, V: SimdFloat<S, Element: Float>> Real for Pack<S, V> {
    type Mask = Pack<S, V::Mask>;

    const LANES: usize = V::LEN;
    const EPSILON: f64 = <V::Element as Real>::EPSILON;
    const TINY: f64 = <V::Element as Real>::TINY;
    const HUGE: f64 = <V::Element as Real>::HUGE;

    inlined! {
        fn to_f64(self) -> f64 {
            self.0[0].to_f64()
        }

        fn below(self, other: Self) -> Self::Mask {
            pack(self.0.simd_lt(other.0))
        }

        fn at_most(self, other: Self) -> Self::Mask {
            pack(self.0.simd_le(other.0))
        }

        fn select(mask: Self::Mask, then: Self, otherwise: Self) -> Self {
            pack(mask.0.select(then.0, otherwise.0))
        }
    }
}

impl<S: Detected, V: SimdFloat<S, Element: Float>> Lanes for Pack<S, V> {
    inlined! {
        fn get(&self, lane: usize) -> f64 {
            self.0[lane].to_f64()
        }

        fn set(&mut self, lane: usize, value: f64) {
            self.0[lane] = V::Element::constant(value);
        }

        fn bits(mask: Self::Mask) -> u64 {
            mask.0.to_bitmask()
        }

        fn mask(bits: u64) -> Self::Mask {
            pack(V::Mask::from_bitmask(S::proof(), bits))
        }
    }
}
