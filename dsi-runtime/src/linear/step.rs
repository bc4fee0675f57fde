//! The matrix of a fixed step: a band, unless that would be large and nearly empty, as a ring's is.

#[cfg(feature = "std")]
use std::boxed::Box;

use super::band::{Band, Pivoting};
#[cfg(feature = "std")]
use super::matrix::Matrix;
use crate::model::Kernel;
use crate::scalar::Float;
use crate::storage::{Buffer, Storage};

/// A band of up to this many numbers is kept on the stack.
pub const MAX_INLINE_BAND: usize = 16_384;
/// A sparse LU takes about this many times as long for each entry as a band LU does.
#[cfg(feature = "std")]
const SPARSE_COST: usize = 8;

/// The factors of the Jacobian that [`StepInfo`](crate::model::StepInfo) describes.
pub(crate) struct StepMatrix<K: Kernel, R: Float> {
    band: Buffer<K::StepMatrix, R>,
    exchanges: Buffer<K::StepUnknowns, u32>,
    #[cfg(feature = "std")]
    sparse: Option<Box<Matrix>>,
}

#[inline(always)]
fn band(kernel: impl Kernel) -> Band {
    let info = kernel.info();
    Band::new(info.step().unknowns, info.step().band)
}

impl<K: Kernel, R: Float> StepMatrix<K, R> {
    #[cfg(feature = "std")]
    const ON_HEAP: bool = K::StepMatrix::CAPACITY == usize::MAX;

    #[inline(always)]
    pub fn new(kernel: K) -> Self {
        let (size, storage) = (band(kernel).size(), band(kernel).storage());
        #[cfg(feature = "std")]
        if Self::ON_HEAP
            && storage > MAX_INLINE_BAND.max(SPARSE_COST * kernel.info().step().entries.len())
        {
            let entries = &kernel.info().step().entries;
            let sparse = Some(Box::new(Matrix::lumped(size, entries.iter().copied())));
            let (band, exchanges) =
                (K::StepMatrix::filled(0, R::zero()), K::StepUnknowns::filled(size, 0));
            return Self { band, exchanges, sparse };
        }
        Self {
            band: K::StepMatrix::filled(storage, R::zero()),
            exchanges: K::StepUnknowns::filled(size, 0),
            #[cfg(feature = "std")]
            sparse: None,
        }
    }

    /// False if the matrix with these `entries` is singular.
    #[inline(always)]
    pub fn factor(&mut self, kernel: K, entries: &[R], pivoting: Pivoting) -> bool {
        #[cfg(feature = "std")]
        if Self::ON_HEAP
            && let Some(sparse) = &mut self.sparse
        {
            return sparse.factor_by(pivoting, |k| entries[k].to_f64());
        }
        let (band, matrix) = (band(kernel), self.band.as_mut());
        matrix.fill(R::zero());
        for (&(row, column), &entry) in kernel.info().step().entries.iter().zip(entries) {
            matrix[band.index(row as usize, column as usize)] = entry;
        }
        band.factor::<R, R>(matrix, self.exchanges.as_mut(), pivoting)
    }

    /// The reciprocal of a pivot.
    #[inline(always)]
    pub fn inverse_pivot(&self, kernel: K, k: usize) -> R {
        #[cfg(feature = "std")]
        if Self::ON_HEAP
            && let Some(sparse) = &self.sparse
        {
            return R::constant(sparse.inverse_pivot(k));
        }
        self.band.as_ref()[band(kernel).index(k, k)]
    }

    /// Solves in place.
    #[inline(always)]
    pub fn solve(&mut self, kernel: K, x: &mut [R]) {
        #[cfg(feature = "std")]
        if Self::ON_HEAP
            && let Some(sparse) = &mut self.sparse
        {
            return sparse.solve(x);
        }
        band(kernel).solve::<R, R>(self.band.as_ref(), self.exchanges.as_ref(), x);
    }
}
