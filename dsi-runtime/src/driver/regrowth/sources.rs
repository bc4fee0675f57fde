//! Tells what makes small states grow: they themselves, or something else.

use std::vec;
use std::vec::Vec;

use crate::scalar::Float;
use crate::system::Problem;

/// A state grows by itself if the others account for less than this share of its rate.
const DRIVEN: f64 = 0.01;

/// Whether the `small` fields would stay at rest if they were all zero.
pub(super) fn grows_by_itself<R: Float, P: Problem<R>>(
    problem: &mut P,
    t: R,
    (origin, y): (&[R], &[R]),
    h: R,
    small: &[bool],
) -> bool {
    let states = problem.states();
    let owners = Vec::from_iter((0..states).map(|i| problem.state_of(i)));
    let is_small = |i: usize| i < states && small[owners[i]];
    let without = |values: &[R]| -> Vec<R> {
        (0..y.len()).map(|i| if is_small(i) { R::zero() } else { values[i] }).collect()
    };
    let rates: Vec<R> = y.iter().zip(origin).map(|(&new, &old)| (new - old) / h).collect();
    let (slow, end) = (without(&rates), without(y));
    let [earlier, driven, own] =
        [(&without(origin), &slow), (&end, &slow), (&end, &rates)].map(|(y, rates)| {
            let mut residuals = vec![R::zero(); y.len()];
            problem.residual(t, y, rates, &mut residuals);
            residuals
        });
    // For each field, its own largest rate and the largest that the others give it.
    let mut largest = vec![[R::zero(); 2]; small.len()];
    for (i, &field) in owners.iter().enumerate().filter(|&(i, _)| is_small(i)) {
        let [change, source] = &mut largest[field];
        *change = change.max((own[i] - driven[i]).abs());
        *source = source.max(driven[i].abs() + earlier[i].abs());
    }
    largest.iter().all(|&[change, source]| source <= change.times(DRIVEN))
        && largest.iter().any(|&[change, _]| change > R::zero())
}

/// h·∂y′/∂y among some fields, by differences, row by row. A row without a rate is zero.
pub(super) fn coupling<R: Float, P: Problem<R>>(
    problem: &mut P,
    t: R,
    (y, atol): (&[R], &[R]),
    fields: &[usize],
    h: R,
) -> Vec<f64> {
    let (zeros, states) = (vec![R::zero(); y.len()], problem.states());
    let of = |field: usize| Vec::from_iter((0..states).filter(|&i| problem.state_of(i) == field));
    let members = Vec::from_iter(fields.iter().copied().map(of));
    let mut sums = |moved: &[Vec<usize>], by_rate: bool| {
        let mut arguments = [y.to_vec(), zeros.clone()];
        // Each moves by its own tolerance, which is a similarity and keeps the eigenvalues.
        for &i in moved.iter().flatten() {
            let value = &mut arguments[usize::from(by_rate)][i];
            *value = *value + if by_rate { atol[i] / h } else { atol[i] };
        }
        let mut residuals = zeros.clone();
        problem.residual(t, &arguments[0], &arguments[1], &mut residuals);
        let sum = |own: &Vec<usize>| own.iter().map(|&i| residuals[i].to_f64()).sum();
        Vec::<f64>::from_iter(members.iter().map(sum))
    };
    let (base, masses) = (sums(&[], false), sums(&members, true));
    let columns = Vec::from_iter(members.chunks(1).map(|own| sums(own, false)));
    let entry = |k: usize| {
        let (row, column) = (k / fields.len(), k % fields.len());
        Some((base[row] - columns[column][row]) / (masses[row] - base[row]))
            .filter(|e| e.is_finite())
    };
    (0..fields.len().pow(2)).map(|k| entry(k).unwrap_or(0.0)).collect()
}

/// The largest real part of an eigenvalue, as the rate at which ‖exp(sA)‖ grows for large s.
pub(super) fn spectral_abscissa(matrix: Vec<f64>, n: usize) -> f64 {
    /// exp(sA) starts from its series at ‖sA‖ ≤ this, and s is doubled so many times.
    const START: f64 = 1e-3;
    const DOUBLINGS: i32 = 44;
    let product = |a: &[f64], b: &[f64]| -> Vec<f64> {
        (0..n * n).map(|k| (0..n).map(|j| a[k - k % n + j] * b[j * n + k % n]).sum()).collect()
    };
    let s = START / (n as f64 * crate::scalar::max_norm(&matrix));
    let mut power = vec![0.0; n * n];
    for order in (1..=5).rev() {
        power = product(&matrix, &power)
            .into_iter()
            .map(|entry| entry * s / f64::from(order))
            .collect();
        (0..n).for_each(|i| power[i * n + i] += 1.0);
    }
    let mut rate = 0.0;
    for doubling in 1..=DOUBLINGS {
        power = product(&power, &power);
        let norm = crate::scalar::max_norm(&power);
        power.iter_mut().for_each(|entry| *entry /= norm);
        rate += norm.ln() / (s * 2f64.powi(doubling));
    }
    rate
}
