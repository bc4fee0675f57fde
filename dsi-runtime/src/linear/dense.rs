//! A dense LU with partial pivoting, in the storage of a model without a grid.

use super::band::{Band, Pivoting};
use crate::model::Kernel;
use crate::scalar::{Element, Float};
use crate::storage::{Buffer, Storage};

/// The factors of a square matrix over the unknowns.
pub(crate) struct Dense<K: Kernel, E: Copy> {
    matrix: Buffer<K::Square, E>,
    exchanges: Buffer<K::Unknowns, u32>,
}

impl<K: Kernel, E: Copy> Dense<K, E> {
    pub fn new(n: usize, zero: E) -> Self {
        Self { matrix: K::Square::filled(n * n, zero), exchanges: K::Unknowns::filled(n, 0) }
    }

    /// Factors the matrix with these rows, columns and entries. Those at one place add up.
    pub fn factor<R: Float>(&mut self, entries: impl Iterator<Item = (usize, usize, E)>) -> bool
    where
        E: Element<R>,
    {
        let (matrix, exchanges) = (self.matrix.as_mut(), self.exchanges.as_mut());
        let band = Band::dense(exchanges.len());
        matrix.fill(E::real(R::zero()));
        entries.for_each(|(row, column, entry)| band.add(matrix, row, column, entry));
        band.factor(matrix, exchanges, Pivoting::Choose)
    }

    /// Solves in place.
    #[cold]
    pub fn solve<R: Float>(&self, x: &mut [E])
    where
        E: Element<R>,
    {
        Band::dense(x.len()).solve(self.matrix.as_ref(), self.exchanges.as_ref(), x);
    }
}
