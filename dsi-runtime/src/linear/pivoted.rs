//! The LU with pivoting of a model without a grid: dense while that is small, and else a [`Matrix`].

#[cfg(feature = "std")]
use std::{boxed::Box, vec::Vec};

use super::band::{Band, Pivoting};
#[cfg(feature = "std")]
use super::matrix::Matrix;
use super::scaling::equilibrate;
use super::shifted::interleaved;
use crate::error::Cause;
use crate::model::Kernel;
use crate::scalar::{Complex, Element, Float};
use crate::storage::{Buffer, Storage};

/// Up to this many rows a dense matrix is kept on the stack, and factored in the 10 µs that the
/// analysis of a sparse one would take.
pub const MAX_DENSE: usize = 36;

/// Whether a matrix of this size is sparse. Code for a model that is known to be small drops the rest.
#[inline(always)]
pub(crate) const fn is_sparse<K: Kernel>(size: usize) -> bool {
    cfg!(feature = "std") && K::Square::CAPACITY == usize::MAX && size > MAX_DENSE
}

/// Row, column and value of an entry. Entries at one place add up.
pub(crate) type Entry<T> = (usize, usize, T);

struct Dense<K: Kernel, R: Float, E: Copy> {
    band: Band,
    matrix: Buffer<K::Square, E>,
    exchanges: Buffer<K::Unknowns, u32>,
    scales: Buffer<K::Unknowns, R>,
}

impl<K: Kernel, R: Float, E: Element<R>> Dense<K, R, E> {
    fn new(n: usize) -> Self {
        Self {
            band: Band::dense(n),
            matrix: K::Square::filled(n * n, E::real(R::zero())),
            exchanges: K::Unknowns::filled(n, 0),
            scales: K::Unknowns::filled(n, R::zero()),
        }
    }

    fn factor(&mut self, entries: impl Iterator<Item = Entry<E>>, weights: &[R]) -> bool {
        let (band, n) = (self.band, self.band.size());
        let (matrix, scales) = (&mut self.matrix.as_mut()[..n * n], &mut self.scales.as_mut()[..n]);
        matrix.fill(E::real(R::zero()));
        entries.for_each(|(row, column, entry)| band.add(matrix, row, column, entry));
        let rows = matrix.chunks(n).enumerate();
        let sizes = rows.flat_map(|(i, row)| (0..n).map(move |j| (i, j, row[j].size())));
        let regular = equilibrate(sizes, weights, scales);
        for (row, &scale) in matrix.chunks_mut(n).zip(&*scales) {
            row.iter_mut().for_each(|entry| *entry = entry.scaled_onto(scale, R::zero()));
        }
        regular && band.factor(matrix, self.exchanges.as_mut(), Pivoting::Choose)
    }

    fn solve(&self, x: &mut [E]) {
        x.iter_mut().zip(self.scales.as_ref()).for_each(|(x, &s)| *x = x.scaled_onto(s, R::zero()));
        self.band.solve(self.matrix.as_ref(), self.exchanges.as_ref(), x);
    }
}

/// The factors of a real matrix, and of so many `PAIRS` of complex ones. The pattern stays that of
/// the first. A right-hand side may lack the rows of a border, which are then zero.
pub(crate) struct Pivoted<K: Kernel, R: Float, const PAIRS: usize = 0> {
    size: usize,
    real: Dense<K, R, R>,
    complex: [Dense<K, R, Complex<R>>; PAIRS],
    #[cfg(feature = "std")]
    sparse: Option<Box<Matrix>>,
}

impl<K: Kernel, R: Float, const PAIRS: usize> Pivoted<K, R, PAIRS> {
    pub fn new(size: usize) -> Self {
        let n = if is_sparse::<K>(size) { 0 } else { size };
        Self {
            size,
            real: Dense::new(n),
            complex: core::array::from_fn(|_| Dense::new(n)),
            #[cfg(feature = "std")]
            sparse: None,
        }
    }

    /// Factors a real matrix whose unknowns have no known sizes. Those that balance its columns
    /// stand in for them. False if it is singular.
    pub fn factor(&mut self, entries: impl Iterator<Item = Entry<R>> + Clone) -> bool {
        let mut scales = [(); 2].map(|()| K::Unknowns::filled(self.size, R::zero()));
        let [rows, weights] = scales.each_mut().map(|scales| &mut scales.as_mut()[..self.size]);
        equilibrate(entries.clone().map(|(i, j, entry)| (i, j, entry.abs())), &[], rows);
        equilibrate(entries.clone().map(|(i, j, entry)| (j, i, entry.abs())), rows, weights);
        #[cfg(feature = "std")]
        if const { is_sparse::<K>(usize::MAX) } && is_sparse::<K>(self.size) {
            let values = Vec::from_iter(entries.clone().map(|entry| entry.2.to_f64()));
            return self.matrix(entries, weights).factor(|k| values[k]);
        }
        self.real.factor(entries, weights)
    }

    /// Factors A + shift·B for Newton's method, given the entries of A and B and the tolerances.
    pub fn factor_shifted(
        &mut self,
        (entries, weights): (impl Iterator<Item = Entry<[R; 2]>> + Clone, &[R]),
        real: Option<R>,
        complex: &[Complex<R>],
    ) -> bool {
        #[cfg(feature = "std")]
        if const { is_sparse::<K>(usize::MAX) } && is_sparse::<K>(self.size) {
            let values = Vec::from_iter(entries.clone().map(|entry| entry.2.map(R::to_f64)));
            let wide = |z: &Complex<R>| Complex { re: z.re.to_f64(), im: z.im.to_f64() };
            let (real, complex) = (real.map(R::to_f64), Vec::from_iter(complex.iter().map(wide)));
            let matrix = self.matrix(entries, weights);
            matrix.prefer_diagonal();
            return matrix.factor_shifted(&values, real, &complex);
        }
        fn shifted<R: Float, E: Element<R>>(shift: E) -> impl Fn(Entry<[R; 2]>) -> Entry<E> {
            move |(i, j, [a, b])| (i, j, shift.scaled_onto(b, a))
        }
        let mut pairs = self.complex.iter_mut().zip(complex);
        real.is_none_or(|shift| self.real.factor(entries.clone().map(shifted(shift)), weights))
            && pairs.all(|(dense, &z)| dense.factor(entries.clone().map(shifted(z)), weights))
    }

    #[cfg(feature = "std")]
    fn matrix<T>(&mut self, entries: impl Iterator<Item = Entry<T>>, weights: &[R]) -> &mut Matrix {
        let places = entries.map(|(row, column, _)| (row as u32, column as u32));
        let matrix = self.sparse.get_or_insert_with(|| Box::new(Matrix::lumped(self.size, places)));
        matrix.set_weights(weights.iter().map(|weight| weight.to_f64()));
        matrix
    }

    /// The entries of sparse factors and the multiplications that they take, if those are known.
    pub fn counts(&self) -> Option<[f64; 2]> {
        #[cfg(feature = "std")]
        if let Some(matrix) = &self.sparse {
            return Some(matrix.counts());
        }
        None
    }

    /// Fails if a matrix that seemed singular had no memory for its factors.
    pub fn check_memory(&self) -> Result<(), Cause> {
        #[cfg(feature = "std")]
        self.sparse.iter().try_for_each(|matrix| matrix.check_memory())?;
        Ok(())
    }

    /// Solves in place with the real factors.
    #[cold]
    pub fn solve(&mut self, x: &mut [R]) {
        #[cfg(feature = "std")]
        if const { is_sparse::<K>(usize::MAX) }
            && let Some(matrix) = &mut self.sparse
        {
            return matrix.solve(x);
        }
        self.real.solve(x);
    }

    /// Solves in place for the complex shift of this index.
    #[cold]
    pub fn solve_complex(&mut self, index: usize, re: &mut [R], im: &mut [R]) {
        #[cfg(feature = "std")]
        if const { is_sparse::<K>(usize::MAX) }
            && let Some(matrix) = &mut self.sparse
        {
            return matrix.solve_complex(index, re, im);
        }
        let mut x = K::Unknowns::filled(self.size, Complex::real(R::zero()));
        interleaved(x.as_mut(), (re, im), |x| self.complex[index].solve(x));
    }
}
