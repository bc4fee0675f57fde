//! The directions in which a state can jump: those that no derivative in the residuals sees.

use crate::linear::Dense;
use crate::model::{Instance, Kernel};
use crate::scalar::Float;
use crate::storage::{Buffer, Storage};

/// An entry that has cancelled to this many roundings is zero. That leaves room for the errors of
/// earlier eliminations.
const ROUNDINGS: f64 = 1e3;

/// The null space of ∂F/∂y′, from its reduced row echelon form.
pub(crate) struct NullSpace<K: Kernel, R: Float> {
    echelon: Buffer<K::Square, R>,
    /// For each column, the row of its pivot.
    pivots: Buffer<K::Unknowns, Option<usize>>,
}

impl<K: Kernel, R: Float> NullSpace<K, R> {
    /// From the output of [`Part::Jacobian`](crate::model::Part::Jacobian).
    pub fn of(instance: &Instance<K, R>, jacobian: &[R]) -> Self {
        let lumped = instance.kernel.info().lumped();
        let n = lumped.unknowns;
        let mut null = Self {
            echelon: K::Square::filled(n * n, R::zero()),
            pivots: instance.per_unknown(None),
        };
        let (matrix, mut used) = (null.echelon.as_mut(), instance.per_unknown(false));
        for (row, column, mass) in lumped.by_rate(jacobian) {
            matrix[row * n + column] = if mass.finite() { mass } else { R::one() };
        }
        for column in 0..n {
            let size = |row: usize| matrix[row * n + column].abs();
            let candidates = (0..n).filter(|&row| !used.as_ref()[row] && size(row) > R::zero());
            let Some(pivot) = candidates.reduce(|a, b| if size(b) > size(a) { b } else { a })
            else {
                continue;
            };
            (used.as_mut()[pivot], null.pivots.as_mut()[column]) = (true, Some(pivot));
            let scale = matrix[pivot * n + column];
            matrix[pivot * n..][..n].iter_mut().for_each(|entry| *entry = *entry / scale);
            for row in (0..n).filter(|&row| row != pivot) {
                let multiplier = matrix[row * n + column];
                for k in (0..n).take_while(|_| multiplier != R::zero()) {
                    let before = matrix[row * n + k];
                    let after = before - multiplier * matrix[pivot * n + k];
                    let cancelled = after.abs() <= before.abs().times(ROUNDINGS * R::EPSILON);
                    matrix[row * n + k] = if cancelled { R::zero() } else { after };
                }
            }
        }
        null
    }

    pub fn is_free(&self, column: usize) -> bool {
        self.pivots.as_ref()[column].is_none()
    }

    /// For each free state, how far `state` moves when that one moves by 1.
    pub fn moves(&self, state: usize) -> impl Iterator<Item = (usize, R)> {
        let n = self.pivots.as_ref().len();
        let row = self.pivots.as_ref()[state].map(|row| &self.echelon.as_ref()[row * n..][..n]);
        let tied = row.into_iter().flatten().enumerate().map(|(free, &entry)| (free, -entry));
        let tied = tied.filter(move |&(free, weight)| free != state && weight != R::zero());
        tied.chain(row.is_none().then_some((state, R::one())))
    }

    /// Writes the state and the derivatives that `unknowns` stand for.
    pub fn place(&self, unknowns: &[R], start: &[R], state: &mut [R], rates: &mut [R]) {
        for i in 0..state.len() {
            (state[i], rates[i]) = if self.is_free(i) {
                (unknowns[i], R::zero())
            } else {
                let shifts = self.moves(i).map(|(k, weight)| weight * (unknowns[k] - start[k]));
                (shifts.fold(start[i], R::add), unknowns[i])
            };
        }
    }

    /// Factors the Jacobian by the unknowns. False if it is singular.
    pub fn factor(&self, kernel: K, jacobian: &[R], factors: &mut Dense<K, R>) -> bool {
        let lumped = kernel.info().lumped();
        let slopes = lumped.by_state(jacobian).filter(|(.., slope)| slope.finite());
        let by_free = slopes.flat_map(|(row, column, slope)| {
            self.moves(column).map(move |(free, weight)| (row, free, slope * weight))
        });
        let by_rate = lumped.by_rate(jacobian).filter(|&(_, column, _)| !self.is_free(column));
        factors.factor::<R>(by_free.chain(by_rate))
    }

    /// The residual to blame: an undefined one, else the largest constraint, else the largest.
    pub fn culprit(&self, residuals: &[R]) -> usize {
        let rank = |row: usize| {
            let value = residuals[row];
            let constraint = !self.pivots.as_ref().contains(&Some(row)) && value != R::zero();
            (!value.finite(), constraint, value.abs())
        };
        let worst = (0..residuals.len()).reduce(|a, b| if rank(b) > rank(a) { b } else { a });
        worst.unwrap_or(0)
    }
}
