//! From faer: the supernodal LU for real and for complex entries, its ordering, and eigenvalues.
//!
//! This crate is an implementation detail of `dsi`. Nothing in its interface is generic, so faer's
//! solvers are compiled here once, and not again for each model.

#[cfg(feature = "dense")]
mod eigenvalues;
#[cfg(feature = "dense")]
pub mod svd;

#[cfg(feature = "dense")]
pub use eigenvalues::eigenvalues;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::lu::{
    LuRef, LuSymbolicParams, NumericLu, SymbolicLu, factorize_symbolic_lu,
};
use faer::sparse::linalg::{LuError, SupernodalThreshold, amd};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat, SymbolicSparseColMatRef};
use faer::traits::ComplexField;
use faer::{Conj, MatMut, Par, c64};

/// Why a matrix has no factors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// Its pattern is singular.
    Singular,
    /// They do not fit into the memory.
    OutOfMemory,
}

/// An order of approximate minimum degree for the pattern of A + Aᵀ (Amestoy, Davis and Duff, 1996),
/// given where each column of A starts among `rows`. With it come the entries of L and the
/// multiplications of the LU factorisation. None if memory runs out.
pub fn minimum_degree(starts: &[usize], rows: &[usize]) -> Option<(Vec<usize>, [f64; 2])> {
    let size = starts.len() - 1;
    let pattern = SymbolicSparseColMatRef::new_unsorted_checked(size, size, starts, None, rows);
    let room = amd::order_maybe_unsorted_scratch::<usize>(size, rows.len());
    let (mut order, mut places, mut scratch) =
        (vec![0; size], vec![0; size], MemBuffer::try_new(room).ok()?);
    let stack = MemStack::new(&mut scratch);
    let count =
        amd::order_maybe_unsorted(&mut order, &mut places, pattern, Default::default(), stack)
            .ok()?;
    Some((order, [count.n_div, count.n_mult_subs_lu]))
}

/// The pattern of a square matrix, and an order of elimination for it.
pub struct Analysis {
    pattern: SymbolicSparseColMat<usize>,
    /// For each entry as given, its place in column order.
    places: Vec<u32>,
    symbolic: SymbolicLu<usize>,
}

impl Analysis {
    /// Analyses the entries at these rows and columns. Those at one place add up.
    /// The factors are supernodal. None if memory runs out.
    pub fn new(size: usize, rows: &[u32], columns: &[u32]) -> Option<Self> {
        let mut sources: Vec<usize> = (0..rows.len()).collect();
        sources.sort_unstable_by_key(|&k| (columns[k], rows[k]));
        let (mut starts, mut indices, mut places) = (vec![0], Vec::new(), vec![0; rows.len()]);
        for same in sources.chunk_by(|&a, &b| (columns[a], rows[a]) == (columns[b], rows[b])) {
            starts.resize(columns[same[0]] as usize + 1, indices.len());
            same.iter().for_each(|&k| places[k] = indices.len() as u32);
            indices.push(rows[same[0]] as usize);
        }
        starts.resize(size + 1, indices.len());
        let pattern = SymbolicSparseColMat::new_checked(size, size, starts, None, indices);
        let parameters = LuSymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
            ..Default::default()
        };
        let symbolic = factorize_symbolic_lu(pattern.as_ref(), parameters).ok()?;
        Some(Self { pattern, places, symbolic })
    }

    fn factor<T: ComplexField>(
        &self,
        factors: &mut NumericLu<usize, T>,
        entry: impl Fn(usize) -> T,
    ) -> Result<(), Failure> {
        let (mut values, count) = (Vec::new(), self.pattern.row_idx().len());
        values.try_reserve_exact(count).map_err(|_| Failure::OutOfMemory)?;
        values.resize(count, T::zero_impl());
        for (k, &place) in self.places.iter().enumerate() {
            values[place as usize] += entry(k);
        }
        let matrix = SparseColMatRef::new(self.pattern.as_ref(), &values);
        let room = self.symbolic.factorize_numeric_lu_scratch::<T>(Par::Seq, Default::default());
        let mut scratch = MemBuffer::try_new(room).map_err(|_| Failure::OutOfMemory)?;
        let stack = MemStack::new(&mut scratch);
        match self.symbolic.factorize_numeric_lu(
            factors,
            matrix,
            Par::Seq,
            stack,
            Default::default(),
        ) {
            Ok(_) => Ok(()),
            Err(LuError::SymbolicSingular { .. }) => Err(Failure::Singular),
            Err(LuError::Generic(_)) => Err(Failure::OutOfMemory),
        }
    }

    fn solve<T: ComplexField>(
        &self,
        factors: &NumericLu<usize, T>,
        parts: &mut [[f64; 2]],
        read: impl Fn([f64; 2]) -> T,
        write: impl Fn(T) -> [f64; 2],
    ) {
        let mut scratch = MemBuffer::new(self.symbolic.solve_in_place_scratch::<T>(1, Par::Seq));
        let mut x = Vec::from_iter(parts.iter().copied().map(read));
        let column = MatMut::from_column_major_slice_mut(&mut x, parts.len(), 1);
        let lu = LuRef::new_unchecked(&self.symbolic, factors);
        lu.solve_in_place_with_conj(Conj::No, column, Par::Seq, MemStack::new(&mut scratch));
        parts.iter_mut().zip(x).for_each(|(to, from)| *to = write(from));
    }
}

/// The factors of one matrix. A zero pivot may show only as a solution that is not finite.
#[derive(Default)]
pub struct Factors {
    real: NumericLu<usize, f64>,
    complex: NumericLu<usize, c64>,
    is_complex: bool,
}

impl Factors {
    /// Factors the matrix whose entries, as real and imaginary parts, are given by their index.
    pub fn factor(
        &mut self,
        analysis: &Analysis,
        is_complex: bool,
        entry: &dyn Fn(usize) -> [f64; 2],
    ) -> Result<(), Failure> {
        self.is_complex = is_complex;
        match is_complex {
            true => analysis.factor(&mut self.complex, |k| complex(entry(k))),
            false => analysis.factor(&mut self.real, |k| entry(k)[0]),
        }
    }

    /// Solves in place, after [`Self::factor`] has succeeded.
    pub fn solve(&self, analysis: &Analysis, x: &mut [[f64; 2]]) {
        match self.is_complex {
            true => analysis.solve(&self.complex, x, complex, |z| [z.re, z.im]),
            false => analysis.solve(&self.real, x, |[re, _]| re, |re| [re, 0.0]),
        }
    }
}

fn complex([re, im]: [f64; 2]) -> c64 {
    c64::new(re, im)
}
