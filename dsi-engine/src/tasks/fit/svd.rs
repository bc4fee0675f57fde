//! The singular value decomposition of a matrix with few columns.
//!
//! One-sided Jacobi rotations find even the small singular values to high relative accuracy (Demmel
//! and Veselić, 1992), and those decide what the data determine.

/// The rotations converge quadratically, and need under ten sweeps.
const MAX_SWEEPS: usize = 60;

/// A singular value σ of a matrix A, with its right singular vector v.
pub(super) struct Component {
    pub value: f64,
    pub vector: Vec<f64>,
    /// A·v, which is σ times the left singular vector.
    pub image: Vec<f64>,
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The Euclidean norm, without overflow or underflow in its squares.
pub(super) fn norm(values: &[f64]) -> f64 {
    let largest = values.iter().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
    largest * values.iter().map(|value| (value / largest).powi(2)).sum::<f64>().sqrt()
}

/// One component for each of `columns`, the largest first.
pub(super) fn decompose(columns: Vec<Vec<f64>>) -> Vec<Component> {
    let count = columns.len();
    let unit = |k: usize| (0..count).map(|i| f64::from(i == k)).collect();
    let component = |(k, image)| Component { value: 0.0, vector: unit(k), image };
    let mut all = Vec::from_iter(columns.into_iter().enumerate().map(component));
    for _ in 0..MAX_SWEEPS {
        let mut has_rotated = false;
        for second in 1..count {
            let (earlier, [b, ..]) = all.split_at_mut(second) else { continue };
            earlier.iter_mut().for_each(|a| has_rotated |= orthogonalize(a, b));
        }
        if !has_rotated {
            break;
        }
    }
    all.iter_mut().for_each(|own| own.value = norm(&own.image));
    all.sort_by(|a, b| b.value.total_cmp(&a.value));
    all
}

/// Rotates two components so that their images are orthogonal. False if they were.
fn orthogonalize(a: &mut Component, b: &mut Component) -> bool {
    let (aa, bb, ab) = (dot(&a.image, &a.image), dot(&b.image, &b.image), dot(&a.image, &b.image));
    let rounding = f64::EPSILON * (a.image.len() as f64).sqrt();
    if ab.abs() <= rounding * aa.sqrt() * bb.sqrt() || aa.min(bb) < f64::MIN_POSITIVE {
        return false;
    }
    let cotangent = (bb - aa) / (2.0 * ab);
    let tangent = cotangent.signum() / (cotangent.abs() + cotangent.hypot(1.0));
    let cosine = 1.0 / tangent.hypot(1.0);
    let firsts = a.image.iter_mut().chain(&mut a.vector);
    for (x, y) in firsts.zip(b.image.iter_mut().chain(&mut b.vector)) {
        (*x, *y) = (cosine * (*x - tangent * *y), cosine * (tangent * *x + *y));
    }
    true
}

/// The components of some columns that were scaled to length 1.
pub(super) struct Normalized {
    /// The lengths that they had.
    pub lengths: Vec<f64>,
    /// Those whose singular values are above the noise.
    pub range: Vec<Component>,
    /// The others.
    pub null: Vec<Component>,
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
        let (range, null) = decompose(scaled).into_iter().partition(|own| own.value > noise);
        Self { lengths, range, null }
    }

    /// The coordinates of `residuals` along the left singular vectors of the range.
    pub fn project(&self, residuals: &[f64]) -> Vec<f64> {
        self.range.iter().map(|own| dot(&own.image, residuals) / own.value).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_a_tiny_singular_value_to_its_own_digits() {
        // Läuchli's matrix has the singular values √(2 + ε²) and ε.
        let parts = decompose(vec![vec![1.0, 1e-10, 0.0], vec![1.0, 0.0, 1e-10]]);
        assert!((parts[0].value - 2f64.sqrt()).abs() < 1e-15);
        assert!((parts[1].value / 1e-10 - 1.0).abs() < 1e-10);
        assert!((parts[1].vector[0] + parts[1].vector[1]).abs() < 1e-15);
    }
}
