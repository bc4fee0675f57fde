//! Several directions side by side, so that one pass over a matrix serves them all.

use core::array::from_fn;
use core::ops::{Add, Mul, Sub};

use crate::linear::{Apply, Substitution};
use crate::method::peak;

use crate::scalar::{Complex, Float};
use crate::storage::Storage;
use crate::system::System;

/// The directions in a block: as many `f64` as an AVX register holds.
pub(super) const WIDTH: usize = 4;

/// One number for each direction of a block.
#[derive(Clone, Copy)]
pub struct Block<R>(pub [R; WIDTH]);

impl<R: Float> Block<R> {
    #[inline(always)]
    pub(super) fn zero() -> Self {
        Self([R::zero(); WIDTH])
    }

    #[inline(always)]
    pub(super) fn zip(self, other: Self, operation: impl Fn(R, R) -> R) -> Self {
        let ([a, b, c, d], [e, f, g, h]) = (self.0, other.0);
        Self([operation(a, e), operation(b, f), operation(c, g), operation(d, h)])
    }

    /// In each direction, the larger of this and the square of `error`·`weight`.
    #[inline(always)]
    pub(super) fn peak(self, error: Self, weight: Self) -> Self {
        self.zip(error.zip(weight, |error, weight| (error * weight).square()), peak)
    }

    #[inline(always)]
    pub(super) fn largest(self) -> R {
        self.0.into_iter().fold(R::zero(), R::max)
    }

    /// Σ `weights[k]` × `blocks[k]`.
    #[inline(always)]
    pub(super) fn dot<const S: usize>(weights: &[R; S], blocks: &[Self; S]) -> Self {
        let mut sum = blocks[0] * weights[0];
        for k in 1..S {
            sum = sum + blocks[k] * weights[k];
        }
        sum
    }
}

impl<R: Float> Add for Block<R> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.zip(other, R::add)
    }
}

impl<R: Float> Sub for Block<R> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.zip(other, R::sub)
    }
}

impl<R: Float> Mul<R> for Block<R> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: R) -> Self {
        self.zip(Self([factor; WIDTH]), R::mul)
    }
}

/// Substitution for `S` right-hand sides in the eigenbasis of a Radau method: one for the real
/// shift if `S` is odd, then the real and imaginary parts for each complex one.
pub(super) struct Substituting<'a, R, C, const S: usize> {
    pub real: &'a [R],
    pub complex: &'a [C],
    pub x: &'a mut [[Block<R>; S]],
}

impl<R: Float, C: AsRef<[Complex<R>]>, const S: usize> Substituting<'_, R, C, S> {
    #[inline(always)]
    fn product(&self, slot: u32, unknown: u32) -> [Block<R>; S] {
        let mut x = self.x[unknown as usize];
        if S % 2 == 1 {
            x[0] = x[0] * self.real[slot as usize];
        }
        for pair in 0..S / 2 {
            let (at, factor) = (S % 2 + 2 * pair, self.complex[pair].as_ref()[slot as usize]);
            let (re, im) = (x[at], x[at + 1]);
            (x[at], x[at + 1]) = (re * factor.re - im * factor.im, re * factor.im + im * factor.re);
        }
        x
    }
}

impl<R: Float, C: AsRef<[Complex<R>]>, const S: usize> Apply<Substitution>
    for Substituting<'_, R, C, S>
{
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apply(&mut self, operation: Substitution) {
        match operation {
            Substitution::Subtract(a, slot, c) => {
                let (product, x) = (self.product(slot, c), &mut self.x[a as usize]);
                for k in 0..S {
                    x[k] = x[k] - product[k];
                }
            }
            Substitution::Multiply(a, slot) => self.x[a as usize] = self.product(slot, a),
        }
    }
}

/// Solves in place with the present factors of `system`, for each direction that is not zero.
#[inline(never)]
pub(super) fn solve_one_by_one<Y: System<R>, R: Float, const S: usize>(
    system: &mut Y,
    x: &mut [[Block<R>; S]],
) {
    let mut columns: [_; S] = from_fn(|_| Y::Storage::filled(x.len(), R::zero()));
    for lane in 0..WIDTH {
        if x.as_flattened().iter().all(|block| block.0[lane] == R::zero()) {
            continue;
        }
        for (k, column) in columns.iter_mut().enumerate() {
            column.as_mut().iter_mut().zip(&*x).for_each(|(to, row)| *to = row[k].0[lane]);
        }
        let (real, complex) = columns.split_at_mut(S % 2);
        real.iter_mut().for_each(|column| system.solve_real(column.as_mut()));
        for (pair, [re, im]) in complex.as_chunks_mut().0.iter_mut().enumerate() {
            system.solve_complex(pair, re.as_mut(), im.as_mut());
        }
        for (k, column) in columns.iter().enumerate() {
            x.iter_mut().zip(column.as_ref()).for_each(|(row, &from)| row[k].0[lane] = from);
        }
    }
}
