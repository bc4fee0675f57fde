//! The factors for all shifts at once, each in a lane of an AVX register.
//!
//! The real shift takes the first lane, with no imaginary part. No operation is fused, so the
//! results have the bits of one shift after another.

// Operators cannot be functions with a target feature, so they call the intrinsics as unsafe ones.
#![allow(unsafe_code)]

use core::convert::identity;
use core::marker::PhantomData;
use core::ops::{Add, Mul, Neg, Sub};

use super::planned::{factor_planned, is_sound, solve_planned};
use super::shifted::assemble;
use crate::method::{MAX_STAGES, Tableau};
use crate::model::Kernel;
use crate::scalar::{Complex, Field, Float};
use crate::storage::{Buffer, Storage};

/// With fewer slots than this, the solves wait on single operations, and lanes gain nothing.
const LEAST_SLOTS: usize = 4;
const LANES: usize = crate::linear::SHIFTS;
const _: () = assert!(MAX_STAGES / 2 < LANES);

/// Private, and computed with only by a [`SideBySide`], which exists only where there is AVX.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct Quad([f64; LANES]);

impl Quad {
    #[inline(always)]
    const fn splat(value: f64) -> Self {
        Self([value; LANES])
    }
}

/// Applies an intrinsic to two quads.
macro_rules! avx {
    ($intrinsic:ident($a:expr, $b:expr)) => {{
        let _quads: [Quad; 2] = [$a, $b];
        #[cfg(target_arch = "x86_64")]
        // SAFETY: both types are four floats, and the processor has AVX: see `Quad`.
        unsafe {
            use core::arch::x86_64::{__m256d, $intrinsic};
            let [a, b] = core::mem::transmute::<[Quad; 2], [__m256d; 2]>(_quads);
            core::mem::transmute::<__m256d, Quad>($intrinsic(a, b))
        }
        #[cfg(not(target_arch = "x86_64"))]
        unreachable!("no quad is made without AVX")
    }};
}

macro_rules! operators {
    ($($operator:ident $method:ident $intrinsic:ident,)*) => { $(
        impl $operator for Quad {
            type Output = Self;

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn $method(self, other: Self) -> Self {
                avx!($intrinsic(self, other))
            }
        }
    )* };
}

operators! { Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd, }

impl Neg for Quad {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        avx!(_mm256_xor_pd(Self::splat(-0.0), self))
    }
}

impl Field for Quad {
    #[inline(always)]
    fn inverse(self) -> Self {
        avx!(_mm256_div_pd(Self::splat(1.0), self))
    }

    #[inline(always)]
    fn magnitude(self) -> Self {
        avx!(_mm256_andnot_pd(Self::splat(-0.0), self))
    }
}

const ZERO: Complex<Quad> = Complex { re: Quad::splat(0.0), im: Quad::splat(0.0) };

#[inline(always)]
fn floats(entries: &[Complex<Quad>]) -> &[f64] {
    // SAFETY: an entry is that many floats, without padding.
    unsafe { core::slice::from_raw_parts(entries.as_ptr().cast(), 2 * LANES * entries.len()) }
}

#[inline(always)]
fn floats_mut(entries: &mut [Complex<Quad>]) -> &mut [f64] {
    // SAFETY: as above.
    unsafe {
        core::slice::from_raw_parts_mut(entries.as_mut_ptr().cast(), 2 * LANES * entries.len())
    }
}

/// Where a coordinate of the eigenbasis of so many stages lies.
#[inline(always)]
const fn part(lanes: &mut Complex<Quad>, stages: usize, row: usize) -> &mut f64 {
    match row.checked_sub(stages % 2) {
        None => &mut lanes.re.0[0],
        Some(k) if k % 2 == 0 => &mut lanes.re.0[1 + k / 2],
        Some(k) => &mut lanes.im.0[1 + k / 2],
    }
}

/// The columns of T⁻¹.
const fn columns<const S: usize>() -> [Complex<Quad>; S] {
    let (mut columns, mut entry) = ([ZERO; S], 0);
    while entry < S * S {
        let (row, column) = (entry / S, entry % S);
        *part(&mut columns[column], S, row) = Tableau::radau(S).inverse[row][column];
        entry += 1;
    }
    columns
}

/// The factors. Its functions are those of a [`System`](crate::system::System).
pub struct SideBySide<K: Kernel, R> {
    factors: Buffer<K::Slots, Complex<Quad>>,
    unknown: Buffer<K::Unknowns, Complex<Quad>>,
    float: PhantomData<R>,
}

impl<K: Kernel, R: Float> SideBySide<K, R> {
    /// Whether a model with this storage gains from it.
    pub const PAYS: bool = cfg!(all(feature = "std", target_arch = "x86_64"))
        && R::EPSILON == f64::EPSILON
        && K::Slots::CAPACITY >= LEAST_SLOTS;

    /// None if it does not pay, or the processor has no AVX.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(kernel: K) -> Option<Self> {
        let lumped = kernel.info().lumped();
        #[cfg(all(feature = "std", target_arch = "x86_64"))]
        std::is_x86_feature_detected!("avx").then_some(())?;
        (Self::PAYS && lumped.planned).then(|| Self {
            factors: K::Slots::filled(lumped.slots.len(), ZERO),
            unknown: K::Unknowns::filled(lumped.unknowns, ZERO),
            float: PhantomData,
        })
    }

    /// Runs `job`, compiled for AVX as far as it is inlined.
    #[inline(always)]
    fn with_avx<T>(
        &mut self,
        job: impl FnOnce(&mut [Complex<Quad>], &mut [Complex<Quad>]) -> T,
    ) -> T {
        #[cfg_attr(all(feature = "std", target_arch = "x86_64"), target_feature(enable = "avx"))]
        #[inline(never)]
        unsafe fn run<A, B, T>(a: &mut A, b: &mut B, job: impl FnOnce(&mut A, &mut B) -> T) -> T {
            job(a, b)
        }
        type Buffers<S> = Buffer<S, Complex<Quad>>;
        // SAFETY: `new` has detected AVX.
        unsafe {
            run::<Buffers<K::Slots>, Buffers<K::Unknowns>, T>(
                &mut self.factors,
                &mut self.unknown,
                #[inline(always)]
                |factors, unknown| job(factors.as_mut(), unknown.as_mut()),
            )
        }
    }

    #[inline(always)]
    pub fn factor(
        &mut self,
        kernel: K,
        jacobian: &[R],
        real: Option<R>,
        complex: &[Complex<R>],
    ) -> bool {
        let growth = self.with_avx(
            #[inline(always)]
            |factors, _| {
                // A lane without a shift of its own repeats the first.
                let first = real.map_or_else(|| complex[0], |re| Complex { re, im: R::zero() });
                let shift = |k: usize| complex.get(k).unwrap_or(&first);
                let shifts = [&first, shift(0), shift(1), shift(2)];
                let re = Quad(shifts.map(|shift| shift.re.to_f64()));
                let im = Quad(shifts.map(|shift| shift.im.to_f64()));
                let lift = |entry: R| Quad::splat(entry.to_f64());
                let entries = (
                    #[inline(always)]
                    |slope| Complex { re: lift(slope), ..ZERO },
                    #[inline(always)]
                    |mass, slope| Complex {
                        re: lift(slope) + re * lift(mass),
                        im: im * lift(mass),
                    },
                );
                assemble(kernel, jacobian, entries, factors);
                match kernel.factor_shifts(floats_mut(factors)) {
                    Some(growth) => Quad(growth),
                    None => factor_planned(kernel, factors, ZERO.re),
                }
            },
        );
        growth.0.into_iter().all(is_sound::<f64>)
    }

    /// The size of the reciprocal of a pivot, for the first shift.
    #[inline(always)]
    pub fn inverse_pivot(&self, k: usize) -> R {
        let Complex { re, im } = &self.factors.as_ref()[k];
        R::constant(re.0[0].abs() + im.0[0].abs())
    }

    #[inline(always)]
    pub fn solve_real(&self, kernel: K, x: &mut [R]) {
        let factors = floats(self.factors.as_ref());
        if R::as_f64s(x).and_then(|x| kernel.solve_shifts(factors, false, x)).is_some() {
            return;
        }
        solve_planned(kernel, self.factors.as_ref(), |lanes| R::constant(lanes.re.0[0]), x);
    }

    #[inline(always)]
    fn solve(&mut self, kernel: K) {
        let (factors, unknown) = (floats(self.factors.as_ref()), floats_mut(self.unknown.as_mut()));
        if kernel.solve_shifts(factors, true, unknown).is_some() {
            return;
        }
        self.with_avx(
            #[inline(always)]
            |factors, unknown| solve_planned(kernel, factors, identity, unknown),
        );
    }

    pub fn solve_complex(&mut self, kernel: K, index: usize, (re, im): (&mut [R], &mut [R])) {
        for (i, lanes) in self.unknown.as_mut().iter_mut().enumerate() {
            *lanes = Complex { re: Quad::splat(re[i].to_f64()), im: Quad::splat(im[i].to_f64()) };
        }
        self.solve(kernel);
        for (i, lanes) in self.unknown.as_ref().iter().enumerate() {
            (re[i], im[i]) =
                (R::constant(lanes.re.0[1 + index]), R::constant(lanes.im.0[1 + index]));
        }
    }

    #[inline(always)]
    pub fn solve_stages<const S: usize>(
        &mut self,
        kernel: K,
        residuals: &[Buffer<K::Unknowns, R>; S],
        mut apply: impl FnMut(usize, [R; S]),
    ) {
        self.with_avx(
            #[inline(always)]
            |_, unknown| {
                let columns = &const { columns::<S>() };
                for i in 0..unknown.len() {
                    let value = Quad::splat(residuals[0].as_ref()[i].to_f64());
                    let (mut re, mut im) = (columns[0].re * value, columns[0].im * value);
                    for k in 1..S {
                        let value = Quad::splat(residuals[k].as_ref()[i].to_f64());
                        (re, im) = (re + columns[k].re * value, im + columns[k].im * value);
                    }
                    unknown[i] = Complex { re, im };
                }
            },
        );
        self.solve(kernel);
        for (i, lanes) in self.unknown.as_mut().iter_mut().enumerate() {
            let mut values = [R::zero(); S];
            for row in 0..S {
                values[row] = R::constant(*part(lanes, S, row));
            }
            apply(i, values);
        }
    }
}
