//! The Runge-Kutta-Chebyshev method of second order, whose s stages are stable on a stretch of the
//! negative axis that grows as s².
//!
//! The formulas are those of Sommeijer, Shampine and Verwer, *RKC: an explicit solver for parabolic
//! PDEs*, J. Comput. Appl. Math. 88 (1998).

use core::mem::swap;

use crate::scalar::{Arithmetic, Real, widened};

/// Keeps the stability polynomial within about 0.95.
const DAMPING: f64 = 2.0 / 13.0;
/// The stable stretch is at least this times s² − 1.
const REACH: f64 = 0.653;
/// More stages would make a step slow to interrupt.
const MAX_STAGES: f64 = 1000.0;

/// The longest stable stretch at a tolerance of so many roundings, since the rounding errors of s
/// stages grow as s².
pub(in crate::method) fn reach(roundings: f64) -> f64 {
    REACH * (0.1 * roundings).clamp(100.0, MAX_STAGES * MAX_STAGES - 1.0)
}

/// The fewest stages that are stable for a step times a spectral radius of `stiffness`.
pub(in crate::method) fn stages(stiffness: f64) -> usize {
    (Arithmetic::ceil(Arithmetic::sqrt(1.0 + stiffness / REACH)) as usize).max(2)
}

/// Tⱼ(w) with its first and second derivative, from those of the two degrees below.
fn recur(w: f64, [t, d, dd]: [f64; 3], older: [f64; 3]) -> [f64; 3] {
    [2.0 * w * t - older[0], 2.0 * (t + w * d) - older[1], 2.0 * (2.0 * d + w * dd) - older[2]]
}

/// Writes the step `h` from `y`, whose rates are `f`, to the first of three vectors. `rates` gets
/// the fraction of the step and a stage, which it may complete, and writes its rates.
pub(super) fn step<R: Real, V: AsMut<[R]>>(
    (y, f): (&[R], &[R]),
    (h, stages): (R, usize),
    [end, older, slope]: [&mut V; 3],
    rates: &mut impl FnMut(f64, &mut [R], &mut [R]),
) {
    let w0 = 1.0 + DAMPING / (stages * stages) as f64;
    let first = [[1.0, 0.0, 0.0], [w0, 1.0, 0.0]];
    let [_, top] = (2..=stages).fold(first, |[older, last], _| [last, recur(w0, last, older)]);
    let (w1, b) = (top[1] / top[2], |[_, d, dd]: [f64; 3]| dd / (d * d));
    // The degrees 0 and 1 take the b of degree 2.
    let (mut polynomials, mut bs) = (first, [b(recur(w0, first[1], first[0])); 2]);

    older.as_mut().copy_from_slice(y);
    let lead = h.times(w1 * bs[1]);
    end.as_mut().iter_mut().zip(y.iter().zip(f)).for_each(|(end, (&y, &f))| *end = y + lead * f);
    for _ in 2..=stages {
        let (last, next) = (polynomials[1], recur(w0, polynomials[1], polynomials[0]));
        rates(w1 * bs[1] * last[1], end.as_mut(), slope.as_mut());
        let (mu, nu, own) =
            (2.0 * w0 * b(next) / bs[1], -b(next) / bs[0], 2.0 * w1 * b(next) / bs[1]);
        let (own, start) = (h.times(own), h.times(-own * (1.0 - bs[1] * last[0])));
        (polynomials, bs) = ([last, next], [bs[1], b(next)]);
        // In differences from y, so that a value at rest stays exactly as it is.
        widened(
            #[inline(always)]
            || {
                let (n, own, start, mu, nu) = (y.len(), own, start, mu, nu);
                let (older, last, slope, f) =
                    (&mut older.as_mut()[..n], &end.as_mut()[..n], &slope.as_mut()[..n], &f[..n]);
                for i in 0..n {
                    let change = (last[i] - y[i]).times(mu) + (older[i] - y[i]).times(nu);
                    older[i] = y[i] + (change + (own * slope[i] + start * f[i]));
                }
            },
        );
        swap(older, end);
    }
}

#[cfg(test)]
mod tests {
    use super::{REACH, step};

    fn once(y: f64, h: f64, stages: usize, f: impl Fn(f64, f64) -> f64) -> f64 {
        let [mut end, mut older, mut slope] = [[0.0]; 3];
        let rates = &mut |tau, y: &mut [f64], out: &mut [f64]| out[0] = f(tau * h, y[0]);
        step((&[y], &[f(0.0, y)]), (h, stages), [&mut end, &mut older, &mut slope], rates);
        end[0]
    }

    #[test]
    fn it_is_stable_as_far_as_it_is_used() {
        for stages in [2, 3, 4, 7, 20, 301] {
            let reach = REACH * (stages * stages - 1) as f64;
            for h in (1..=500).map(|k| reach * f64::from(k) / 500.0) {
                assert!(once(1.0, h, stages, |_, y| -y).abs() < 1.0, "{stages} stages, h = {h}");
            }
        }
    }

    #[test]
    fn a_step_has_an_error_of_third_order() {
        for stages in [2, 5, 40] {
            // y′ = (1 + t) y², from 1.
            let error = |h: f64| {
                once(1.0, h, stages, |t, y| (1.0 + t) * y * y) - 1.0 / (1.0 - h - h * h / 2.0)
            };
            let ratio = error(2e-3) / error(1e-3);
            assert!((ratio - 8.0).abs() < 0.1, "{stages} stages: {ratio}");
        }
    }
}
