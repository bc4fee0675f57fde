//! A model on a plane as y′ = f(t, y), without a matrix.

use std::vec;
use std::vec::Vec;

use crate::grid::discrete::Discrete;
use crate::model::{Input, Kernel, Part};
use crate::scalar::all_finite;
use crate::system::Costs;

/// Iterations towards the Perron vector of the couplings. Each gives a bound.
const PERRON_ITERATIONS: usize = 30;

impl<K: Kernel> Discrete<K> {
    #[inline(never)]
    fn locked_rates(&mut self, t: f64, y: &[f64], out: &mut [f64]) {
        self.evaluate(Part::Rates, Input::at(t, y), out);
    }

    /// Writes the prescribed values and the rates. False if some are not finite.
    pub(super) fn solve_explicitly(&mut self, t: f64, y: &mut [f64], rates: &mut [f64]) -> bool {
        let values = self.collect(Part::Prescribed, Input::at(t, y));
        if !all_finite(&values) {
            return false;
        }
        self.prescribed.iter().zip(values).for_each(|(&i, value)| y[i] = value);
        self.rates(t, y, rates);
        all_finite(rates)
    }

    /// Writes how fast each field would grow if it rose alike at all nodes, by its tolerances.
    pub(super) fn uniform_growth(&mut self, input: Input<'_, f64>, out: &mut [f64]) {
        let (fields, n) = (self.mesh.fields, input.state.len());
        let (mut base, mut rates) = (vec![0.0; n], vec![0.0; n]);
        self.rates(input.t, input.state, &mut base);
        for field in 0..fields {
            let (mut y, own) = (input.state.to_vec(), (field..n).step_by(fields));
            let rise = input.tolerances[field];
            own.clone().for_each(|i| y[i] += rise);
            self.rates(input.t, &y, &mut rates);
            out[field] =
                own.map(|i| rates[i] - base[i]).sum::<f64>() / (rise * (n / fields) as f64);
        }
    }

    pub(super) fn prescribe(&mut self, t: f64, y: &mut [f64]) {
        if self.instance.kernel.info().time_dependent && !self.prescribed.is_empty() {
            let values = self.collect(Part::Prescribed, Input::at(t, y));
            self.prescribed.iter().zip(values).for_each(|(&i, value)| y[i] = value);
        }
    }

    pub(super) fn rates(&mut self, t: f64, y: &[f64], out: &mut [f64]) {
        self.locked_rates(t, y, out);
        self.unlock_undefined(out, |own, out| own.locked_rates(t, y, out));
    }

    /// Gershgorin's bound, with each field in the unit that makes it least.
    pub(super) fn spectral_bound(&mut self, t: f64, y: &[f64]) -> f64 {
        let fields = self.mesh.fields;
        let mut largest = vec![0.0; fields * fields];
        for node in self.collect(Part::Couplings, Input::at(t, y)).chunks_exact(fields * fields) {
            // As in the Jacobian, an entry that is undefined counts as zero.
            largest
                .iter_mut()
                .zip(node)
                .for_each(|(most, &sum)| *most = if sum > *most { sum } else { *most });
        }
        perron_bound(&largest, fields)
    }

    /// Fitted to the times of diffusion and of reactions on lines, and on squares of 33 to 257 nodes.
    pub(super) fn costs(&self) -> Costs {
        let (mesh, grid) = (&self.mesh, self.instance.kernel.info().grid());
        let (fields, across) = (mesh.fields as f64, mesh.nodes[0].min(mesh.nodes[1]) as f64);
        let evaluation = 1.5 + 0.15 * grid.operations as f64 / fields;
        if across == 1.0 {
            let (iteration, factorization) =
                (3.0 * evaluation + 20.0 * fields, 30.0 * fields * fields);
            return Costs { evaluation, iteration, factorization };
        }
        // A ring or a torus has longer separators than a square.
        let rings = grid.axes.iter().filter(|axis| axis.periodic).count() as f64;
        let fill = fields * fields * (1.0 + 0.2 * rings);
        let room = if mesh.can_be_factored() { 1.0 } else { f64::INFINITY };
        Costs {
            evaluation,
            iteration: 3.0 * evaluation + 30.0 * fill.sqrt() * across.log2(),
            factorization: room * fill * (600.0 + 30.0 * across),
        }
    }
}

/// An upper bound on the spectral radius of a square matrix without negative entries: for any
/// positive d it is at most the largest (Ad)ᵢ/dᵢ (Collatz and Wielandt).
fn perron_bound(matrix: &[f64], size: usize) -> f64 {
    let (mut scales, mut bound) = (vec![1.0; size], f64::INFINITY);
    for _ in 0..PERRON_ITERATIONS {
        let product = |row: &[f64]| row.iter().zip(&scales).map(|(a, d)| a * d).sum::<f64>();
        let ratios =
            Vec::from_iter(matrix.chunks(size).zip(&scales).map(|(row, d)| product(row) / d));
        let most = ratios.iter().copied().fold(0.0, f64::max);
        if !most.is_normal() {
            return most.min(bound);
        }
        bound = bound.min(most);
        // Half a step of the power method, since whole steps cycle on a wave equation.
        scales.iter_mut().zip(ratios).for_each(|(d, ratio)| *d *= (ratio / most).max(1e-12).sqrt());
    }
    bound
}

#[cfg(test)]
mod tests {
    use super::perron_bound;

    #[test]
    fn the_bound_is_free_of_the_units_of_the_fields() {
        let close = |matrix: &[f64], radius: f64| {
            let bound = perron_bound(matrix, 2);
            assert!((radius..=1.01 * radius).contains(&(bound * (1.0 + 1e-12))), "{bound}");
        };
        close(&[0.0, 1.0, 4e6, 0.0], 2e3);
        close(&[5.0, 1e6, 0.0, 3.0], 5.0);
        close(&[2.0, 1e-3, 1e3, 2.0], 3.0);
        assert_eq!(perron_bound(&[0.0; 4], 2), 0.0);
        assert_eq!(perron_bound(&[f64::INFINITY, 0.0, 0.0, 1.0], 2), f64::INFINITY);
    }
}
