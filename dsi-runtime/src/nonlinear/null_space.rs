//! The directions in which a state can jump: those that no derivative in the residuals sees.

#[cfg(feature = "std")]
use std::vec::Vec;

use crate::error::Cause;
use crate::linear::is_sparse;
#[cfg(feature = "std")]
use crate::linear::null_basis;
use crate::model::{Instance, Kernel, LumpedInfo};
use crate::scalar::Float;
use crate::storage::{Buffer, Storage};

/// An entry that has cancelled to this many roundings is zero. That leaves room for the errors of
/// earlier eliminations.
const ROUNDINGS: f64 = 1e3;

/// The null space of ∂F/∂y′: from its reduced row echelon form, or from sparse factors if it is large.
pub(crate) struct NullSpace<K: Kernel, R: Float> {
    echelon: Buffer<K::Square, R>,
    /// For each column, the row of its pivot.
    pivots: Buffer<K::Unknowns, Option<usize>>,
    /// In the place of `echelon`, the [moves](Self::moves) of each state that is not free.
    #[cfg(feature = "std")]
    ties: Vec<Vec<(usize, f64)>>,
}

impl<K: Kernel, R: Float> NullSpace<K, R> {
    /// From the output of [`Part::Jacobian`](crate::model::Part::Jacobian).
    pub fn of(instance: &Instance<K, R>, jacobian: &[R]) -> Result<Self, Cause> {
        let lumped = instance.kernel.info().lumped();
        let n = if is_sparse::<K>(lumped.unknowns) { 0 } else { lumped.unknowns };
        let mut null = Self {
            echelon: K::Square::filled(n * n, R::zero()),
            pivots: instance.per_unknown(None),
            #[cfg(feature = "std")]
            ties: Vec::new(),
        };
        let masses = lumped.by_rate(jacobian);
        let masses = masses.map(|(i, j, mass)| (i, j, if mass.finite() { mass } else { R::one() }));
        #[cfg(feature = "std")]
        if const { is_sparse::<K>(usize::MAX) } && n == 0 {
            let entries = Vec::from_iter(masses.map(|(i, j, mass)| (i, j, mass.to_f64())));
            let basis = null_basis(lumped.unknowns, &entries, ROUNDINGS * R::EPSILON);
            let basis = basis.ok_or(Cause::OutOfMemory)?;
            null.pivots.as_mut().copy_from_slice(&basis.pivots);
            return Ok(Self { ties: basis.ties, ..null });
        }
        let (matrix, mut used) = (null.echelon.as_mut(), instance.per_unknown(false));
        masses.for_each(|(row, column, mass)| matrix[row * n + column] = mass);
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
        Ok(null)
    }

    pub fn is_free(&self, column: usize) -> bool {
        self.pivots.as_ref()[column].is_none()
    }

    /// For each free state, how far `state` moves when that one moves by 1. A shared value is free.
    pub fn moves(&self, state: usize) -> impl Iterator<Item = (usize, R)> + Clone {
        let (n, pivot) =
            (self.pivots.as_ref().len(), self.pivots.as_ref().get(state).copied().flatten());
        let row = pivot.and_then(|row| self.echelon.as_ref().get(row * n..(row + 1) * n));
        let tied = row.into_iter().flatten().enumerate().map(|(free, &entry)| (free, -entry));
        let tied = tied.filter(move |&(free, weight)| free != state && weight != R::zero());
        #[cfg(feature = "std")]
        let tied = tied
            .chain(self.ties.get(state).into_iter().flatten().map(|&(k, w)| (k, R::constant(w))));
        tied.chain(pivot.is_none().then_some((state, R::one())))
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

    /// The entries of the Jacobian by the unknowns.
    pub fn entries(
        &self,
        lumped: &LumpedInfo,
        jacobian: &[R],
    ) -> impl Iterator<Item = (usize, usize, R)> + Clone {
        let slopes = lumped.bordered(jacobian);
        let by_free = slopes.flat_map(|(row, column, slope)| {
            let slope = if slope.finite() { slope } else { R::zero() };
            self.moves(column).map(move |(free, weight)| (row, free, slope * weight))
        });
        let by_rate = lumped.by_rate(jacobian).filter(|&(_, column, _)| !self.is_free(column));
        by_free.chain(by_rate)
    }

    /// Two residuals whose rows of that Jacobian depend on each other, perhaps with further ones.
    #[cfg(feature = "std")]
    #[cold]
    pub fn dependent_rows(&self, lumped: &LumpedInfo, jacobian: &[R]) -> Option<[usize; 2]> {
        let transposed = self.entries(lumped, jacobian).map(|(i, j, entry)| (j, i, entry.to_f64()));
        let size = lumped.unknowns + lumped.shared;
        let basis = null_basis(size, &Vec::from_iter(transposed), ROUNDINGS * R::EPSILON)?;
        let (row, tie) =
            basis.ties.iter().enumerate().find_map(|(i, own)| Some((i, own.first()?.0)))?;
        (row.max(tie) < lumped.residuals.len()).then_some([row.min(tie), row.max(tie)])
    }

    /// The residual to blame: an undefined one, else the largest constraint, else the largest.
    pub fn culprit(&self, residuals: &[R]) -> usize {
        let mut has_rate = K::Unknowns::filled(self.pivots.as_ref().len(), false);
        self.pivots.as_ref().iter().flatten().for_each(|&row| has_rate.as_mut()[row] = true);
        let rank = |row: usize| {
            let value = residuals[row];
            let constraint = !has_rate.as_ref()[row] && value != R::zero();
            (!value.finite(), constraint, value.abs())
        };
        let worst = (0..residuals.len()).reduce(|a, b| if rank(b) > rank(a) { b } else { a });
        worst.unwrap_or(0)
    }
}
