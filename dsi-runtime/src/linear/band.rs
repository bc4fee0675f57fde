//! LU factorisation with partial pivoting. A dense matrix is a band of full width.

use core::ops::Add;

use crate::scalar::{Element, Float};

/// Whether a factorisation chooses its row exchanges.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pivoting {
    /// Take the largest entry of each column.
    Choose,
    /// Repeat the exchanges of the last factorisation, so that the pivots can be compared.
    Keep,
}

/// The layout of a square band matrix, row by row, with room for the fill of row exchanges.
#[derive(Clone, Copy, Debug)]
pub struct Band {
    size: usize,
    below: usize,
    above: usize,
    stride: usize,
    offset: usize,
}

impl Band {
    /// A matrix of `size` rows with `below` and `above` diagonals beside the main one.
    #[inline(always)]
    pub const fn new(size: usize, (below, above): (usize, usize)) -> Self {
        let width = 2 * below + above + 1;
        let (stride, offset) = if width < size { (width - 1, below) } else { (size, 0) };
        Self { size, below, above, stride, offset }
    }

    /// How far entries at these rows and columns reach below and above the diagonal.
    pub fn widths(places: impl Iterator<Item = (usize, usize)>) -> (usize, usize) {
        places.fold((0, 0), |(below, above), (row, column)| {
            (row.saturating_sub(column).max(below), column.saturating_sub(row).max(above))
        })
    }

    /// A dense matrix of `size` rows.
    #[inline(always)]
    pub const fn dense(size: usize) -> Self {
        Self::new(size, (size, size))
    }

    /// The number of rows.
    #[inline(always)]
    pub const fn size(self) -> usize {
        self.size
    }

    /// The number of values to store.
    #[inline(always)]
    pub const fn storage(self) -> usize {
        self.size * if self.stride < self.size { self.stride + 1 } else { self.size }
    }

    /// Where an entry is stored.
    #[inline(always)]
    pub const fn index(self, row: usize, column: usize) -> usize {
        row * self.stride + column + self.offset
    }

    /// Adds to an entry.
    #[inline(always)]
    pub fn add<E: Copy + Add<Output = E>>(self, matrix: &mut [E], row: usize, column: usize, e: E) {
        matrix[self.index(row, column)] = matrix[self.index(row, column)] + e;
    }

    /// One past the last row of column `k` in L, and one past the last column of row `k` in U.
    #[inline(always)]
    fn reach(self, k: usize) -> (usize, usize) {
        (self.size.min(k + self.below + 1), self.size.min(k + self.below + self.above + 1))
    }

    /// Factors in place, leaving the reciprocals of the pivots on the diagonal.
    /// False if a pivot is zero or not finite.
    #[inline(always)]
    pub fn factor<R: Float, E: Element<R>>(
        self,
        matrix: &mut [E],
        exchanges: &mut [u32],
        pivoting: Pivoting,
    ) -> bool {
        for k in 0..self.size {
            let (rows, columns) = self.reach(k);
            if pivoting == Pivoting::Choose {
                let mut best = k;
                for row in k + 1..rows {
                    if matrix[self.index(row, k)].size() > matrix[self.index(best, k)].size() {
                        best = row;
                    }
                }
                exchanges[k] = best as u32;
            }
            if rows > k + 1 && exchanges[k] as usize != k {
                for column in k..columns {
                    matrix.swap(self.index(k, column), self.index(exchanges[k] as usize, column));
                }
            }
            let diagonal = self.index(k, k);
            let inverse = matrix[diagonal].reciprocal();
            if !(inverse.size().finite() && inverse.size() > R::zero()) {
                return false;
            }
            matrix[diagonal] = inverse;
            for row in k + 1..rows {
                let (upper, lower) = matrix.split_at_mut(self.index(row, k));
                if lower[0].size() == R::zero() {
                    continue;
                }
                let multiplier = lower[0] * inverse;
                lower[0] = multiplier;
                let pivot_row = &upper[diagonal + 1..diagonal + columns - k];
                for (entry, &above) in lower[1..].iter_mut().zip(pivot_row) {
                    *entry = *entry - multiplier * above;
                }
            }
        }
        true
    }

    /// Solves in place with the result of [`Self::factor`].
    #[inline(always)]
    pub fn solve<R: Float, E: Element<R>>(self, factors: &[E], exchanges: &[u32], x: &mut [E]) {
        for k in 0..self.size {
            let rows = self.reach(k).0;
            if rows > k + 1 {
                x.swap(k, exchanges[k] as usize);
            }
            for row in k + 1..rows {
                x[row] = x[row] - factors[self.index(row, k)] * x[k];
            }
        }
        for k in (0..self.size).rev() {
            let mut sum = x[k];
            for column in (k + 1..self.reach(k).1).rev() {
                sum = sum - factors[self.index(k, column)] * x[column];
            }
            x[k] = sum * factors[self.index(k, k)];
        }
    }
}
