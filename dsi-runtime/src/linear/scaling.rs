//! Row equilibration, which makes the choice of pivots independent of the units of the equations.
//!
//! A row is divided by Σ|aᵢⱼ|wⱼ. With the sizes of the unknowns as the weights w, that choice is
//! independent of their units too (Skeel, *Scaling for numerical stability in Gaussian
//! elimination*, 1979).

use crate::scalar::Float;

/// The power of two that brings `size` between 1 and 2. Scaling by it rounds nothing.
#[inline(always)]
pub(super) fn scale_for(size: f64) -> f64 {
    f64::from_bits(2046u64.saturating_sub(size.to_bits() >> 52).max(1) << 52)
}

/// Writes the factor of each row, given the row, the column and the size of each entry. A weight
/// that is not given is 1. False if a row is empty or not finite.
#[inline(always)]
pub(super) fn equilibrate<R: Float>(
    entries: impl Iterator<Item = (usize, usize, R)>,
    weights: &[R],
    scales: &mut [R],
) -> bool {
    scales.fill(R::zero());
    entries.for_each(|(row, column, size)| {
        scales[row] = scales[row] + weights.get(column).map_or(size, |&weight| size * weight);
    });
    scales.iter_mut().fold(true, |regular, scale| {
        let sum = core::mem::replace(scale, R::constant(scale_for(scale.to_f64().max(R::TINY))));
        regular & (sum > R::zero()) & sum.finite()
    })
}
