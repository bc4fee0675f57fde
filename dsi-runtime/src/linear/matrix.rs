//! A matrix of any size and pattern, with the factorisation that suits that pattern.
//!
//! Rows are equilibrated first. On a grid, a condition has entries near 1 and a residual near 1/Δx²,
//! so pivots would otherwise be chosen by that accident.

use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::vec::Vec;

use super::band::{Band, Pivoting};
use super::scaling::equilibrate;
use super::sparse::{self, Columns, Lu, NullBasis};
use super::tridiagonal::{self, Row};
use crate::error::Cause;
use crate::method::MAX_STAGES;
use crate::scalar::{Complex, Element, Float};

/// A band LU is taken up to this many nodes beside the diagonal: the reach of an eighth derivative
/// from the end of a line.
const MAX_BAND_NODES: usize = 9;
/// A diagonal entry is the pivot of a sparse LU if it has this share of the largest, as in KLU.
const THRESHOLD: f64 = 1e-3;
/// The same where half the digits will do, as for the planned LU.
const LOOSE_THRESHOLD: f64 = 1e-8;
/// Pivots are kept until a multiplier is this many times what a new choice would allow.
const HYSTERESIS: f64 = 10.0;
/// From this many multiplications, a factorisation takes ten times as long as the start of a thread.
const THREAD_FROM: f64 = 1e6;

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
    /// The sizes of the unknowns, as far as they are known.
    weights: Vec<f64>,
    threshold: f64,
    /// Memory ran out for the analysis or for some factors.
    exhausted: AtomicBool,
}

#[derive(Default)]
enum Kind {
    #[default]
    Tridiagonal,
    /// The band, and the place in it of each unknown, unless they keep their order.
    Band(Band, Vec<u32>),
    Sparse(Columns),
    #[cfg(feature = "grid")]
    Supernodal(dsi_sparse::Analysis),
    /// There is no memory for its factors.
    TooLarge,
}

#[inline(always)]
fn place(places: &[u32], unknown: u32) -> usize {
    *places.get(unknown as usize).unwrap_or(&unknown) as usize
}

impl Matrix {
    /// For a grid with entries at these rows and columns, and `per_node` unknowns at each node in
    /// turn. Other unknowns may follow. Entries at one place add up, if a node has several unknowns.
    #[cfg(feature = "grid")]
    pub fn new(size: usize, per_node: usize, rows: Vec<u32>, columns: Vec<u32>) -> Self {
        Self::analyse(size, Some(per_node), rows, columns)
    }

    /// For any entries. Those at one place add up. It can show its pivots, and repeat them.
    pub fn lumped(size: usize, places: impl Iterator<Item = (u32, u32)>) -> Self {
        let (rows, columns) = places.unzip();
        Self::analyse(size, None, rows, columns)
    }

    fn analyse(size: usize, on_grid: Option<usize>, rows: Vec<u32>, columns: Vec<u32>) -> Self {
        let per_node = on_grid.unwrap_or(1);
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
        let (band, reach) = (Band::new(size, (below, above)), below.max(above) / per_node);
        let kind = match on_grid {
            Some(1) if reach <= 1 && places.is_empty() => Kind::Tridiagonal,
            // A band that is half full has little fill to save.
            _ if reach <= MAX_BAND_NODES || band.storage() <= 2 * rows.len() => {
                Kind::Band(band, places)
            }
            // A plane without a border. Supernodes are 1.8 times as fast as single columns on 33x33
            // nodes, and half as fast on a strip of 5.
            #[cfg(feature = "grid")]
            Some(_) if size / per_node / reach >= MAX_BAND_NODES => {
                dsi_sparse::Analysis::new(size, &rows, &columns)
                    .map_or(Kind::TooLarge, Kind::Supernodal)
            }
            _ => Columns::new(size, per_node, &rows, &columns).map_or(Kind::TooLarge, Kind::Sparse),
        };
        let (exhausted, weights) = (matches!(kind, Kind::TooLarge).into(), Vec::new());
        let pattern =
            Pattern { size, rows, columns, kind, weights, threshold: THRESHOLD, exhausted };
        Self { pattern, ..Self::default() }
    }

    /// Gives the sizes of the unknowns, by which rows are equilibrated.
    pub fn set_weights(&mut self, weights: impl Iterator<Item = f64>) {
        self.pattern.weights.clear();
        self.pattern.weights.extend(weights);
    }

    /// Gives up half the digits to keep the fill small, which Newton's method can afford.
    pub fn prefer_diagonal(&mut self) {
        self.pattern.threshold = LOOSE_THRESHOLD;
    }

    /// Fails if memory has run out.
    pub fn check_memory(&self) -> Result<(), Cause> {
        if self.pattern.exhausted.load(Relaxed) { Err(Cause::OutOfMemory) } else { Ok(()) }
    }

    /// Why a factorisation has failed.
    #[cfg(feature = "grid")]
    pub fn failure(&self) -> Cause {
        self.check_memory().err().unwrap_or(Cause::Singular)
    }

    /// Factors the matrix whose entries are given by their index. False if it is plainly singular.
    pub fn factor(&mut self, entry: impl Fn(usize) -> f64) -> bool {
        self.real.factor(&self.pattern, entry, Pivoting::Choose)
    }

    /// The same with a say in the pivots, for a [lumped](Self::lumped) matrix.
    pub fn factor_by(&mut self, pivoting: Pivoting, entry: impl Fn(usize) -> f64) -> bool {
        self.real.factor(&self.pattern, entry, pivoting)
    }

    /// The reciprocal of a real pivot of a lumped matrix, whose rows are scaled as they were when the
    /// pivots were chosen.
    pub fn inverse_pivot(&self, k: usize) -> f64 {
        let inverse = match self.pattern.kind {
            Kind::Band(band, _) => self.real.values.get(band.index(k, k)),
            _ => self.real.sparse.inverses.get(k),
        };
        inverse.copied().unwrap_or(f64::NAN)
    }

    /// Factors A + shift·B for each shift, given the entries of A and B.
    #[inline]
    pub fn factor_shifted(
        &mut self,
        entries: &[[f64; 2]],
        real: Option<f64>,
        complex: &[Complex<f64>],
    ) -> bool {
        let (is_slow, pattern) = (self.counts()[1] >= THREAD_FROM, &self.pattern);
        let mut first = || real.is_none_or(|shift| self.real.shift(pattern, entries, shift));
        let mut others = || {
            let mut pairs = self.complex.iter_mut().zip(complex);
            pairs.all(|(factors, &shift)| factors.shift(pattern, entries, shift))
        };
        let together = (is_slow && real.is_some() && !complex.is_empty()).then(|| {
            thread::scope(|scope| {
                let (other, own) =
                    (thread::Builder::new().spawn_scoped(scope, &mut first).ok()?, others());
                Some(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)) && own)
            })
        });
        together.flatten().unwrap_or_else(|| first() && others())
    }

    /// About how many entries the factors have, and how many multiplications they take.
    pub fn counts(&self) -> [f64; 2] {
        let n = self.pattern.size as f64;
        match &self.pattern.kind {
            Kind::Tridiagonal => [3.0 * n, n],
            Kind::Band(band, _) => {
                [band.storage() as f64, (band.storage() as f64).powi(2) / (3.0 * n)]
            }
            Kind::Sparse(columns) => columns.counts,
            // Twice those of the nested dissection of a square (George, 1973).
            #[cfg(feature = "grid")]
            Kind::Supernodal(_) => [16.0 * n * n.log2(), 40.0 * n * n.sqrt()],
            Kind::TooLarge => [f64::INFINITY; 2],
        }
    }

    /// Solves in place with the real factors. Rows past the end of `x` are zero.
    pub fn solve<R: Float>(&mut self, x: &mut [R]) {
        self.real.solve(&self.pattern, &mut &mut *x, |x, k| read(x, k), |x, k, v| write(x, k, v));
    }

    /// The same for the complex shift of this index.
    pub fn solve_complex<R: Float>(&mut self, index: usize, re: &mut [R], im: &mut [R]) {
        self.complex[index].solve(
            &self.pattern,
            &mut (re, im),
            |(re, im), k| Complex { re: read(re, k), im: read(im, k) },
            |(re, im), k, value| _ = (write(re, k, value.re), write(im, k, value.im)),
        );
    }
}

#[inline(always)]
fn read<R: Float>(x: &[R], k: usize) -> f64 {
    x.get(k).map_or(0.0, |value| value.to_f64())
}

#[inline(always)]
fn write<R: Float>(x: &mut [R], k: usize, value: f64) {
    x.get_mut(k).into_iter().for_each(|to| *to = R::constant(value));
}

/// The null space of a matrix with these entries, in which what cancels to the share `noise` is zero.
/// None if its factors would be too large.
pub(crate) fn null_basis(
    size: usize,
    entries: &[(usize, usize, f64)],
    noise: f64,
) -> Option<NullBasis> {
    let mut scales = std::vec![0.0; size];
    equilibrate(entries.iter().map(|&(i, j, entry)| (i, j, entry.abs())), &[], &mut scales);
    let (rows, columns): (Vec<_>, Vec<_>) =
        entries.iter().map(|e| (e.0 as u32, e.1 as u32)).unzip();
    let scaled = Vec::from_iter(entries.iter().map(|&(row, _, entry)| entry * scales[row]));
    Some(sparse::null_basis(&Columns::new(size, 1, &rows, &columns)?, &scaled, THRESHOLD, noise))
}

/// The factors of a real or a complex matrix.
#[derive(Default)]
struct Factors<E> {
    /// The factor of each row: a power of two, so that scaling rounds nothing.
    scales: Vec<f64>,
    /// The band, or the scaled entries of a sparse matrix.
    values: Vec<E>,
    exchanges: Vec<u32>,
    work: Vec<E>,
    tridiagonal: Vec<Row<E>>,
    sparse: Lu<E>,
    #[cfg(feature = "grid")]
    supernodal: dsi_sparse::Factors,
}

impl<E: Element<f64>> Factors<E> {
    fn shift(&mut self, pattern: &Pattern, entries: &[[f64; 2]], shift: E) -> bool {
        self.factor(pattern, |k| shift.scaled_onto(entries[k][1], entries[k][0]), Pivoting::Choose)
    }

    #[inline(always)]
    fn factor(
        &mut self,
        pattern: &Pattern,
        entry: impl Fn(usize) -> E,
        pivoting: Pivoting,
    ) -> bool {
        let (Pattern { size, rows, columns, kind, weights, threshold, .. }, zero) =
            (pattern, E::real(0.0));
        let places = rows.iter().zip(columns).enumerate();
        if let Kind::Tridiagonal = kind {
            let entries = places.map(|(k, (&row, &column))| (row, column, entry(k)));
            return tridiagonal::factor(&mut self.tridiagonal, *size, entries);
        }
        self.work.resize(*size, zero);
        self.scales.resize(*size, 0.0);
        let sizes = places.clone().map(|(k, (&i, &j))| (i as usize, j as usize, entry(k).size()));
        if pivoting == Pivoting::Choose && !equilibrate(sizes, weights, &mut self.scales) {
            return false;
        }
        let scaled = |k: usize| entry(k).scaled_onto(self.scales[rows[k] as usize], 0.0);
        self.values.clear();
        let outcome = match kind {
            Kind::Band(band, order) => {
                self.values.resize(band.storage(), zero);
                self.exchanges.resize(*size, 0);
                for (k, (&row, &column)) in places {
                    band.add(&mut self.values, place(order, row), place(order, column), scaled(k));
                }
                return band.factor(&mut self.values, &mut self.exchanges, pivoting);
            }
            Kind::Sparse(columns) => {
                self.values.extend((0..rows.len()).map(scaled));
                let largest = self.sparse.refactor(columns, &self.values, &mut self.work);
                match pivoting {
                    Pivoting::Keep => return largest.is_some(),
                    _ if largest.is_some_and(|largest| largest * threshold <= HYSTERESIS) => Ok(()),
                    _ => self.sparse.factor(columns, &self.values, *threshold),
                }
            }
            #[cfg(feature = "grid")]
            Kind::Supernodal(analysis) => {
                match self.supernodal.factor(analysis, E::IS_COMPLEX, &|k| scaled(k).parts()) {
                    Err(dsi_sparse::Failure::OutOfMemory) => Err(Cause::OutOfMemory),
                    outcome => outcome.or(Err(Cause::Singular)),
                }
            }
            _ => Err(Cause::OutOfMemory),
        };
        pattern.exhausted.fetch_or(outcome == Err(Cause::OutOfMemory), Relaxed);
        outcome.is_ok()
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
                band.solve(&self.values, &self.exchanges, work);
                rows.for_each(|row| write(x, row, work[place(order, row as u32)]));
            }
            Kind::Sparse(columns) if self.sparse.inverses.len() == pattern.size => {
                rows.for_each(|row| work[self.sparse.steps[row] as usize] = scaled(x, row));
                self.sparse.solve(work);
                columns
                    .order
                    .iter()
                    .zip(&*work)
                    .for_each(|(&j, &value)| write(x, j as usize, value));
            }
            #[cfg(feature = "grid")]
            Kind::Supernodal(analysis) => {
                let mut parts = Vec::from_iter(rows.clone().map(|row| scaled(x, row).parts()));
                self.supernodal.solve(analysis, &mut parts);
                rows.for_each(|row| write(x, row, E::from_parts(parts[row])));
            }
            _ => rows.for_each(|row| write(x, row, E::real(f64::NAN))),
        }
    }
}

#[cfg(all(test, feature = "grid"))]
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
            let places = rows.iter().copied().zip(columns.iter().copied());
            for mut matrix in [
                Matrix::new(x.len(), 1, rows.clone(), columns.clone()),
                Matrix::lumped(x.len(), places),
            ] {
                let mut x = x.clone();
                // The second factorisation repeats the pivots of the first.
                assert!(matrix.factor(|k| 2.0 * entry(k)));
                assert!(matrix.factor(entry));
                matrix.solve(&mut x);
                assert!((0..x.len()).all(|k| (x[k] - k as f64).abs() < 1e-9), "{offsets:?}: {x:?}");
            }
        }
    }

    /// A Laplacian with free ends fixes its solution only up to a constant, which the mean then does.
    #[test]
    fn a_border_makes_a_singular_matrix_regular_without_fill() {
        let (n, mut entries) = (500, Vec::new());
        for i in 0..n - 1 {
            entries.extend([(i, i, 1.0), (i, i + 1, -1.0), (i + 1, i, -1.0), (i + 1, i + 1, 1.0)]);
        }
        let basis = null_basis(n, &entries, 1e-13).unwrap();
        assert_eq!(basis.pivots.iter().filter(|pivot| pivot.is_none()).count(), 1);
        assert_eq!(
            basis.ties.iter().flatten().filter(|tie| (tie.1 - 1.0).abs() < 1e-9).count(),
            n - 1
        );
        entries.extend((0..n).flat_map(|i| [(i, n, 1.0), (n, i, 1.0)]));
        let mut matrix = Matrix::lumped(n + 1, entries.iter().map(|e| (e.0 as u32, e.1 as u32)));
        let mut x = std::vec![0.0; n + 1];
        entries.iter().for_each(|&(i, j, entry)| x[i] += entry * (j as f64).sin());
        assert!(matrix.factor(|k| entries[k].2) && matrix.counts()[1] < 10.0 * n as f64);
        matrix.solve(&mut x);
        assert!((0..=n).all(|k| (x[k] - (k as f64).sin()).abs() < 1e-8), "{x:?}");
    }

    #[test]
    fn reports_a_singular_matrix() {
        let mut matrix = Matrix::new(2, 2, [0, 0, 1, 1].into(), [0, 1, 0, 1].into());
        assert!(!matrix.factor(|k| [1.0, 2.0, 2.0, 4.0][k]));
    }
}
