//! The planned LU factors of shift·∂F/∂y′ + ∂F/∂y, for the real and the complex shifts of a step.

use core::convert::identity;

use super::planned::{factor_planned, is_sound, solve_planned};
use crate::model::Kernel;
use crate::scalar::{Complex, Element, Mask, Pivot, Real};
use crate::storage::{Buffer, Storage};

/// The factors for one shift after another, of which `PAIRS` are complex.
pub struct Factors<K: Kernel, R: Real, const PAIRS: usize> {
    real: Buffer<K::Slots, R>,
    complex: [Buffer<K::Slots, Complex<R>>; PAIRS],
    unknown: Buffer<K::Unknowns, Complex<R>>,
}

/// Writes the matrix, given the output of [`Part::Jacobian`](crate::model::Part::Jacobian).
/// `shifted` makes an entry from ∂F/∂y′ and ∂F/∂y.
#[inline(always)]
pub(super) fn assemble<R: Copy, E>(
    kernel: impl Kernel,
    jacobian: &[R],
    (plain, shifted): (impl Fn(R) -> E, impl Fn(R, R) -> E),
    matrix: &mut [E],
) {
    let (by_state, by_rate) = jacobian.split_at(matrix.len());
    for slot in 0..matrix.len() {
        matrix[slot] = plain(by_state[slot]);
    }
    for (&slot, &mass) in kernel.info().lumped().mass.iter().zip(by_rate) {
        matrix[slot as usize] = shifted(mass, by_state[slot as usize]);
    }
}

#[inline(always)]
fn factor<R: Real, E: Element<R>>(
    kernel: impl Kernel,
    jacobian: &[R],
    shift: E,
    factors: &mut [E],
) -> R::Mask {
    let entries = (
        E::real,
        #[inline(always)]
        |mass, slope| shift.scaled_onto(mass, slope),
    );
    assemble(kernel, jacobian, entries, factors);
    is_sound(factor_planned(kernel, factors, R::zero()))
}

/// Solves a complex system, given as two real vectors, by `solve`.
#[inline(always)]
pub(crate) fn interleaved<R: Real>(
    unknown: &mut [Complex<R>],
    (re, im): (&mut [R], &mut [R]),
    solve: impl FnOnce(&mut [Complex<R>]),
) {
    for i in 0..unknown.len() {
        unknown[i] = Complex { re: re[i], im: im[i] };
    }
    solve(unknown);
    for i in 0..unknown.len() {
        (re[i], im[i]) = (unknown[i].re, unknown[i].im);
    }
}

impl<K: Kernel, R: Real, const PAIRS: usize> Factors<K, R, PAIRS> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(kernel: K) -> Self {
        let (lumped, zero) = (kernel.info().lumped(), Complex::real(R::zero()));
        Self {
            real: K::Slots::filled(lumped.slots.len(), R::zero()),
            complex: core::array::from_fn(|_| K::Slots::filled(lumped.slots.len(), zero)),
            unknown: K::Unknowns::filled(lumped.unknowns, zero),
        }
    }

    /// The factors for the real shift, and for each complex one.
    #[cfg(feature = "std")]
    #[inline(always)]
    pub fn entries(&self) -> (&[R], &[impl AsRef<[Complex<R>]>]) {
        (self.real.as_ref(), &self.complex)
    }

    /// The size of the reciprocal of a pivot, for the real shift or else for the first complex one.
    #[inline(always)]
    pub fn inverse_pivot(&self, k: usize, real: bool) -> R {
        match self.complex.first() {
            Some(complex) if !real => complex.as_ref()[k].size(),
            _ => self.real.as_ref()[k].abs(),
        }
    }

    /// True where the pivots were sound.
    #[inline(always)]
    pub fn factor(
        &mut self,
        kernel: K,
        jacobian: &[R],
        real: Option<R>,
        complex: &[Complex<R>],
    ) -> R::Mask {
        let mut sound = R::Mask::splat(kernel.info().lumped().planned);
        if let Some(shift) = real {
            sound = sound & factor::<R, R>(kernel, jacobian, shift, self.real.as_mut());
        }
        for (pair, &shift) in complex.iter().enumerate() {
            sound = sound & factor(kernel, jacobian, shift, self.complex[pair].as_mut());
        }
        sound
    }

    #[inline(always)]
    pub fn solve_real(&self, kernel: K, x: &mut [R]) {
        solve_planned(kernel, self.real.as_ref(), identity, x);
    }

    #[inline(always)]
    pub fn solve_complex(&mut self, kernel: K, index: usize, x: (&mut [R], &mut [R])) {
        let factors = self.complex[index].as_ref();
        interleaved(
            self.unknown.as_mut(),
            x,
            #[inline(always)]
            |x| solve_planned(kernel, factors, identity, x),
        );
    }
}
