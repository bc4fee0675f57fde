//! Norms, and the rank of a Jacobian by the singular values of its normalised columns.

use dsi_sparse::svd::{Triplet, decompose};

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The Euclidean norm, without overflow or underflow in its squares.
pub(super) fn norm(values: &[f64]) -> f64 {
    let largest = values.iter().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
    largest * values.iter().map(|value| (value / largest).powi(2)).sum::<f64>().sqrt()
}

/// The singular triplets of some columns that were scaled to length 1.
pub(super) struct Normalized {
    /// The lengths that they had.
    pub lengths: Vec<f64>,
    /// Those whose singular values are above the noise.
    pub range: Vec<Triplet>,
    /// The others.
    pub null: Vec<Triplet>,
}

impl Normalized {
    /// A singular value below `noise` counts as zero.
    pub fn new<'a>(columns: impl Iterator<Item = &'a [f64]>, noise: f64) -> Self {
        let (lengths, scaled): (Vec<f64>, Vec<Vec<f64>>) = columns
            .map(|column| {
                let length = norm(column).max(f64::MIN_POSITIVE);
                (length, column.iter().map(|entry| entry / length).collect())
            })
            .unzip();
        let (range, null) = decompose(&scaled).into_iter().partition(|own| own.value > noise);
        Self { lengths, range, null }
    }

    /// The coordinates of `residuals` along the left singular vectors of the range.
    pub fn project(&self, residuals: &[f64]) -> Vec<f64> {
        self.range.iter().map(|own| dot(&own.left, residuals)).collect()
    }
}
