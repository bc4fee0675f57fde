//! LU factorisation with partial pivoting. A dense matrix is a band of full width.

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

    /// A dense matrix of `size` rows.
    #[inline(always)]
    pub const fn dense(size: usize) -> Self {
        Self::new(size, (size, size))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solves_bands_of_every_width_with_a_zero_diagonal() {
        const N: usize = 8;
        for (below, above) in [(1, 1), (1, 3), (2, 1), (3, 3), (N, N)] {
            let band = Band::new(N, (below, above));
            let mut matrix = [0.0; N * N];
            let matrix = &mut matrix[..band.storage()];
            let mut x = [0.0; N];
            for row in 0..N {
                for column in row.saturating_sub(below)..N.min(row + above + 1) {
                    let value = libm::sin((3 * row * row + 7 * column + 1) as f64);
                    let value = if row == column { 0.0 } else { value };
                    matrix[band.index(row, column)] = value;
                    x[row] += value * column as f64;
                }
            }
            let mut exchanges = [0; N];
            assert!(band.factor::<f64, f64>(matrix, &mut exchanges, Pivoting::Choose));
            band.solve::<f64, f64>(matrix, &exchanges, &mut x);
            for (k, value) in x.into_iter().enumerate() {
                assert!((value - k as f64).abs() < 1e-11, "band {below}, {above}: {x:?}");
            }
        }
    }

    #[test]
    fn reports_a_singular_matrix() {
        let mut matrix = [1.0, 2.0, 2.0, 4.0];
        assert!(!Band::dense(2).factor::<f64, f64>(&mut matrix, &mut [0; 2], Pivoting::Choose));
    }
}
