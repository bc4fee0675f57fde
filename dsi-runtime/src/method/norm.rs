//! The norm of errors: the largest of them over its tolerance.
//!
//! A mean would let each state that is at rest loosen the tolerance of the others.

use crate::scalar::Real;

/// Maxima are taken over so many values side by side, which the compiler turns into vectors.
const WIDTH: usize = 8;

/// The larger of the two, where a NaN in `next` counts as infinite.
#[inline(always)]
pub(crate) fn peak<R: Real>(most: R, next: R) -> R {
    let infinite = R::constant(f64::INFINITY);
    most.max(R::select(next.below(infinite), next, infinite))
}

/// The largest (valueᵢ·weightᵢ)². It is infinite if one is undefined, and not by overflow.
#[inline(always)]
pub(crate) fn squared_norm<R: Real>(values: &[R], weights: &[R]) -> R {
    let (values, weights) = (values.as_chunks::<WIDTH>(), weights.as_chunks::<WIDTH>());
    let mut most = R::zero();
    if !values.0.is_empty() {
        let mut peaks = [most; WIDTH];
        for (values, weights) in values.0.iter().zip(weights.0) {
            for k in 0..WIDTH {
                peaks[k] = peak(peaks[k], (values[k] * weights[k]).abs());
            }
        }
        let pair = |k: usize| peaks[k].max(peaks[k + WIDTH / 2]);
        most = pair(0).max(pair(2)).max(pair(1).max(pair(3)));
    }
    for (&value, &weight) in values.1.iter().zip(weights.1) {
        most = peak(most, (value * weight).abs());
    }
    R::select(most.finite(), most.min(R::constant(1e12)), most).square()
}
