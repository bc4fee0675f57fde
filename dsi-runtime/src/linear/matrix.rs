//! A matrix of any size and pattern, with the factorisation that suits that pattern.
//!
//! Rows are equilibrated first. On a grid, a condition has entries near 1 and a residual near 1/Δx²,
//! so pivots would otherwise be chosen by that accident.

use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::vec::Vec;

use dsi_sparse::{Analysis, Failure};

use super::band::{Band, Pivoting};
use super::tridiagonal::{self, Row, scale_for};
use crate::error::Cause;
use crate::method::MAX_STAGES;
use crate::scalar::{Complex, Element};

/// A band LU is taken up to this many nodes beside the diagonal: the reach of an eighth derivative
/// from the end of a line.
const MAX_BAND_NODES: usize = 9;
/// From this many unknowns, a sparse factorisation takes milliseconds, and pays for a thread.
const THREAD_FROM: usize = 1000;

/// A square matrix of a fixed pattern, with its factors for one real and several complex shifts.
#[derive(Default)]
pub(crate) struct Matrix {
    pattern: Pattern,
    real: Factors<f64>,
    complex: [Factors<Complex<f64>>; MAX_STAGES / 2],
}

#[derive(Default)]
struct Pattern {
    size: usize,
    rows: Vec<u32>,
    columns: Vec<u32>,
    kind: Kind,
    /// Memory ran out for the analysis or for some factors.
    exhausted: AtomicBool,
}

#[derive(Default)]
enum Kind {
    #[default]
    Tridiagonal,
    /// The band, and the place in it of each unknown, unless they keep their order.
    Band(Band, Vec<u32>),
    /// None if there was no memory for the analysis.
    Sparse(Option<Analysis>),
}

#[inline(always)]
fn place(places: &[u32], unknown: u32) -> usize {
    *places.get(unknown as usize).unwrap_or(&unknown) as usize
}

impl Matrix {
    /// For entries at these rows and columns, with `per_node` unknowns at each node in turn.
    /// Entries at one place add up, if there are several unknowns at a node.
    pub fn new(size: usize, per_node: usize, rows: Vec<u32>, columns: Vec<u32>) -> Self {
        let nodes = size.div_ceil(per_node);
        // The order 0, n − 1, 1, n − 2, ... keeps the ends of a ring close.
        let fold = |unknown: usize| {
            let (node, ring) = (unknown / per_node, size / per_node);
            let place =
                if 2 * node < ring { 2 * node } else { (2 * ring).wrapping_sub(2 * node + 1) };
            (if node < ring { place * per_node + unknown % per_node } else { unknown }) as u32
        };
        let [plain, folded] = [Vec::new(), (0..size).map(fold).collect()].map(|places| {
            let pairs = rows.iter().zip(&columns);
            let pairs = pairs.map(|(&row, &column)| (place(&places, row), place(&places, column)));
            (Band::widths(pairs), places)
        });
        let ((below, above), places) =
            core::cmp::min_by_key(plain, folded, |&((below, above), _)| below.max(above));
        let reach = below.max(above) / per_node;
        let kind = if reach <= 1 && per_node == 1 && places.is_empty() {
            Kind::Tridiagonal
        } else if reach <= MAX_BAND_NODES {
            Kind::Band(Band::new(size, (below, above)), places)
        } else {
            // Supernodes are 1.8 times as fast on 33x33 nodes, and half as fast on a strip of 5.
            Kind::Sparse(Analysis::new(size, &rows, &columns, nodes / reach >= MAX_BAND_NODES))
        };
        let exhausted = matches!(kind, Kind::Sparse(None)).into();
        Self { pattern: Pattern { size, rows, columns, kind, exhausted }, ..Self::default() }
    }

    /// Fails if memory has run out.
    pub fn check_memory(&self) -> Result<(), Cause> {
        if self.pattern.exhausted.load(Relaxed) { Err(Cause::OutOfMemory) } else { Ok(()) }
    }

    /// Why a factorisation has failed.
    pub fn failure(&self) -> Cause {
        self.check_memory().err().unwrap_or(Cause::Singular)
    }

    /// Factors the matrix whose entries are given by their index. False if it is plainly singular.
    pub fn factor(&mut self, entry: impl Fn(usize) -> f64) -> bool {
        self.real.factor(&self.pattern, entry)
    }

    /// Factors A + shift·B for each shift, given the entries of A and B.
    pub fn factor_shifted(
        &mut self,
        entries: &[[f64; 2]],
        real: Option<f64>,
        complex: &[Complex<f64>],
    ) -> bool {
        let pattern = &self.pattern;
        let mut first = || real.is_none_or(|shift| self.real.shift(pattern, entries, shift));
        let mut others = || {
            let mut pairs = self.complex.iter_mut().zip(complex);
            pairs.all(|(factors, &shift)| factors.shift(pattern, entries, shift))
        };
        let is_slow = matches!(pattern.kind, Kind::Sparse(_)) && pattern.size >= THREAD_FROM;
        let together = (is_slow && real.is_some() && !complex.is_empty()).then(|| {
            thread::scope(|scope| {
                let (other, own) =
                    (thread::Builder::new().spawn_scoped(scope, &mut first).ok()?, others());
                Some(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)) && own)
            })
        });
        together.flatten().unwrap_or_else(|| first() && others())
    }

    /// Solves in place with the real factors.
    pub fn solve(&mut self, mut x: &mut [f64]) {
        self.real.solve(&self.pattern, &mut x, |x, k| x[k], |x, k, value| x[k] = value);
    }

    /// Solves in place for the complex shift of this index.
    pub fn solve_complex(&mut self, index: usize, re: &mut [f64], im: &mut [f64]) {
        self.complex[index].solve(
            &self.pattern,
            &mut (re, im),
            |(re, im), k| Complex { re: re[k], im: im[k] },
            |(re, im), k, value| (re[k], im[k]) = (value.re, value.im),
        );
    }
}

/// The factors of a real or a complex matrix.
#[derive(Default)]
struct Factors<E> {
    /// The factor of each row: a power of two, so that scaling rounds nothing.
    scales: Vec<f64>,
    band: Vec<E>,
    exchanges: Vec<u32>,
    work: Vec<E>,
    tridiagonal: Vec<Row<E>>,
    sparse: dsi_sparse::Factors,
}

impl<E: Element<f64>> Factors<E> {
    fn shift(&mut self, pattern: &Pattern, entries: &[[f64; 2]], shift: E) -> bool {
        self.factor(pattern, |k| shift.scaled_onto(entries[k][1], entries[k][0]))
    }

    #[inline(always)]
    fn factor(&mut self, pattern: &Pattern, entry: impl Fn(usize) -> E) -> bool {
        let (Pattern { size, rows, columns, kind, exhausted }, zero) = (pattern, E::real(0.0));
        let places = rows.iter().zip(columns).enumerate();
        if let Kind::Tridiagonal = kind {
            let entries = places.map(|(k, (&row, &column))| (row, column, entry(k)));
            return tridiagonal::factor(&mut self.tridiagonal, *size, entries);
        }
        self.work.resize(*size, zero);
        self.scales.clear();
        self.scales.resize(*size, 0.0);
        for (k, &row) in rows.iter().enumerate() {
            let (most, size) = (&mut self.scales[row as usize], entry(k).size());
            *most = if size > *most { size } else { *most };
        }
        let regular = self.scales.iter().all(|size| size.is_normal());
        self.scales.iter_mut().for_each(|size| *size = scale_for(*size));
        let scaled = |k: usize| entry(k).scaled_onto(self.scales[rows[k] as usize], 0.0);
        match kind {
            Kind::Band(band, order) if regular => {
                self.band.clear();
                self.band.resize(band.storage(), zero);
                self.exchanges.resize(*size, 0);
                for (k, (&row, &column)) in places {
                    band.add(&mut self.band, place(order, row), place(order, column), scaled(k));
                }
                band.factor(&mut self.band, &mut self.exchanges, Pivoting::Choose)
            }
            Kind::Sparse(Some(analysis)) if regular => {
                let outcome = self.sparse.factor(analysis, E::IS_COMPLEX, &|k| scaled(k).parts());
                exhausted.fetch_or(outcome == Err(Failure::OutOfMemory), Relaxed);
                outcome.is_ok()
            }
            _ => false,
        }
    }

    /// Solves in place, for values that `x` reads and writes by their index.
    #[inline(always)]
    fn solve<X>(
        &mut self,
        pattern: &Pattern,
        x: &mut X,
        read: impl Fn(&X, usize) -> E,
        write: impl Fn(&mut X, usize, E),
    ) {
        let scaled = |x: &X, row: usize| read(x, row).scaled_onto(self.scales[row], 0.0);
        let (rows, work) = (0..pattern.size, &mut self.work);
        match &pattern.kind {
            Kind::Tridiagonal => tridiagonal::solve(&self.tridiagonal, x, &read, write),
            Kind::Band(band, order) => {
                rows.clone().for_each(|row| work[place(order, row as u32)] = scaled(x, row));
                band.solve(&self.band, &self.exchanges, work);
                rows.for_each(|row| write(x, row, work[place(order, row as u32)]));
            }
            Kind::Sparse(Some(analysis)) => {
                let mut parts = Vec::from_iter(rows.clone().map(|row| scaled(x, row).parts()));
                self.sparse.solve(analysis, &mut parts);
                rows.for_each(|row| write(x, row, E::from_parts(parts[row])));
            }
            Kind::Sparse(None) => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Three diagonals, bands, a dense matrix, a ring and a plane, by the offsets of their entries.
    #[test]
    fn solves_each_kind_with_rows_of_unlike_size_and_zeros_on_the_diagonal() {
        let kinds: [(i32, &[i32]); 6] = [
            (8, &[-1, 0, 1]),
            (8, &[-1, 0, 1, 2, 3]),
            (8, &[-2, -1, 0, 1]),
            (4, &[-3, -2, -1, 0, 1, 2, 3]),
            (30, &[-29, -1, 0, 1, 29]),
            (120, &[-11, -1, 0, 1, 11]),
        ];
        for (size, offsets) in kinds {
            let places = (0..size).flat_map(|r| offsets.iter().map(move |offset| (r, r + offset)));
            let (rows, columns): (Vec<_>, Vec<_>) = places
                .filter(|(_, c)| (0..size).contains(c))
                .map(|(r, c)| (r as u32, c as u32))
                .unzip();
            let entry = |k: usize| match (rows[k], columns[k]) {
                (r, c) if r == c && r % 3 == 0 => 0.0,
                (r, c) => 1e3f64.powi(r as i32 % 8) * f64::from(3 * r * r + 7 * c + 1).sin(),
            };
            let mut x = std::vec![0.0; size as usize];
            (0..rows.len()).for_each(|k| x[rows[k] as usize] += entry(k) * f64::from(columns[k]));
            let mut matrix = Matrix::new(x.len(), 1, rows.clone(), columns.clone());
            assert!(matrix.factor(entry));
            matrix.solve(&mut x);
            assert!((0..x.len()).all(|k| (x[k] - k as f64).abs() < 1e-9), "{offsets:?}: {x:?}");
        }
    }

    #[test]
    fn reports_a_singular_matrix() {
        let mut matrix = Matrix::new(2, 2, [0, 0, 1, 1].into(), [0, 1, 0, 1].into());
        assert!(!matrix.factor(|k| [1.0, 2.0, 2.0, 4.0][k]));
    }
}
