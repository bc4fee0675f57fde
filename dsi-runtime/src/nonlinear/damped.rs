//! Newton's method from a poor guess, for the start of a path or of a run.
//!
//! Damping follows the natural monotonicity test of Deuflhard, *Newton Methods for Nonlinear
//! Problems*, section 3.3, which does not depend on how the equations are scaled.

use super::root::Failure;
use super::tuning::{MAX_DAMPED_ITERATIONS, MAX_HALVINGS, PATIENCE};
use crate::scalar::{Float, all_finite, max_norm};

/// Moves `x` to a root. Components count as zero below `floor`.
///
/// `correction(x, fresh, out)` writes J⁻¹F(x), with J evaluated at `x` if `fresh` and kept from the
/// last such call otherwise.
pub fn settle<R: Float, V: AsRef<[R]> + AsMut<[R]> + Clone>(
    x: &mut V,
    floor: &[R],
    correction: &mut impl FnMut(&[R], bool, &mut [R]) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let (mut step, mut trial, mut next) = (x.clone(), x.clone(), x.clone());
    let (x, step, trial, next) = (x.as_mut(), step.as_mut(), trial.as_mut(), next.as_mut());
    let noise = R::constant(R::EPSILON).sqrt();
    let mut halvings = 0;
    for iteration in 0..MAX_DAMPED_ITERATIONS {
        correction(x, true, step)?;
        if !all_finite(step) {
            return Err(Failure::Singular);
        }
        let size = |change: &[R]| {
            (0..x.len()).fold(R::zero(), |most, i| {
                let scale = x[i].abs() + (x[i] - step[i]).abs() + floor[i];
                most.max(scale.guard(change[i].abs() / scale))
            })
        };
        let full = size(step);
        // A component that is itself only rounding noise never settles relative to its own size.
        let negligible = max_norm(step) <= noise * max_norm(x);
        if negligible && iteration >= PATIENCE {
            return Ok(());
        }
        let mut damping = R::one();
        loop {
            for i in 0..x.len() {
                trial[i] = x[i] - damping * step[i];
            }
            let usable = correction(trial, false, next).is_ok() && all_finite(next);
            // Nor may it hold the others back for good, once they contract a hundredfold.
            let overruled = halvings > PATIENCE && max_norm(next) <= max_norm(step).times(0.01);
            if usable && (full <= noise || size(next) <= full || overruled) {
                break;
            }
            (damping, halvings) = (damping.times(0.5), halvings + 1);
            if halvings > MAX_HALVINGS || (0..x.len()).all(|i| trial[i] == x[i]) {
                return if full <= noise || negligible { Ok(()) } else { Err(Failure::Diverged) };
            }
        }
        x.copy_from_slice(trial);
        if full <= noise {
            return Ok(());
        }
    }
    Err(Failure::Diverged)
}

/// Like [`settle`], but where `x` is a singular point, as 0 is for `x^3 = 2`, it tries again from
/// 1 and from −1. Two different roots are a failure: choosing one would be a guess.
pub fn settle_or_guess<R: Float, V: AsRef<[R]> + AsMut<[R]> + Clone>(
    x: &mut V,
    floor: &[R],
    correction: &mut impl FnMut(&[R], bool, &mut [R]) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let start = x.clone();
    let Err(failure) = settle(x, floor, correction) else { return Ok(()) };
    let mut from = |guess: R| {
        let mut x = start.clone();
        x.as_mut().iter_mut().filter(|value| **value == R::zero()).for_each(|value| *value = guess);
        settle(&mut x, floor, correction).ok().map(|()| x)
    };
    let close = R::constant(R::EPSILON).cbrt();
    let agree = |a: &[R], b: &[R]| {
        (0..a.len()).all(|i| (a[i] - b[i]).abs() <= close * (a[i].abs() + floor[i]))
    };
    *x = match (from(R::one()), from(-R::one())) {
        (Some(a), Some(b)) if !agree(a.as_ref(), b.as_ref()) => return Err(Failure::Singular),
        (Some(root), _) | (_, Some(root)) => root,
        (None, None) => return Err(failure),
    };
    Ok(())
}
