//! The conserved totals of a lumped model: cᵀ(∂F/∂y′)y, where cᵀF(y, 0) = 0 for every y.
//!
//! A step with σ·∂F/∂y′ + ∂F/∂y keeps them but for rounding, which it divides by the small shift σ.
//! In a stiff network that would cost most digits, so one row of each gives way to the total itself.

use dsi_runtime::model::Varied;

use super::MAX_DENSE;
use super::point::{Point, ROUNDING, scatter};
use crate::tasks::linear::echelon::Echelon;

/// A slow leak must not pass for a total, and a total that is missed only loses digits.
const ROUNDINGS: f64 = 8.0;

struct Total {
    /// The residual that the others determine. Its coefficient is 1, and 0 in the other totals.
    row: usize,
    combination: Vec<f64>,
    weights: Vec<f64>,
    value: f64,
}

/// The totals, with the values that they must keep.
#[derive(Default)]
pub struct Totals(Vec<Total>);

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Totals {
    /// Those that hold at two scattered points near `point`, with their values at `state`.
    pub fn near(point: &mut Point<'_>, state: &[f64]) -> Self {
        let n = point.y.len();
        if !point.has_tangents() || n > MAX_DENSE || point.info().lumped().varying_mass {
            return Self::default();
        }
        let (y, weights) = (point.y.clone(), point.weights());
        let [first, second] = [0, 1].map(|pattern| {
            // Within a tenth of the sizes, and above, where concentrations have their meaning.
            (0..n)
                .for_each(|i| point.y[i] = y[i] + weights[i] * (2.0 + scatter(i, pattern)) / 30.0);
            (point.residual(), point.tangents(vec![0.0; n]).matrix(Varied::Residuals, &[]))
        });
        point.y = y;
        // A switch may hide a term at both points, so the residuals here must agree as well.
        let (here, mut echelon, mut totals) =
            (point.residual(), Echelon::new(ROUNDINGS), Vec::new());
        let noise = point.noise();
        for row in 0..n {
            let mut entries = [&first.1[row][..n], &second.1[row][..n], &[first.0[row]]].concat();
            if !entries.iter().all(|entry| entry.is_finite()) {
                return Self::default();
            }
            entries.extend((0..n).map(|k| f64::from(k == row)));
            let Some(left) = echelon.insert(entries, 0..2 * n, |_| false) else { continue };
            let combination = left[2 * n + 1..].to_vec();
            let rounding: f64 = combination.iter().zip(&noise).map(|(c, own)| c.abs() * own).sum();
            let terms: f64 = combination.iter().zip(&here).map(|(c, f)| (c * f).abs()).sum();
            let mass = |j: usize| (0..n).map(|i| combination[i] * first.1[i][n + j]).sum();
            if left[2 * n] == 0.0 && dot(&combination, &here).abs() <= rounding + ROUNDING * terms {
                let weights = Vec::from_iter((0..n).map(mass));
                totals.push(Total { row, value: dot(&weights, state), combination, weights });
            }
        }
        Self(totals)
    }

    /// Changes a right-hand side so that the correction which it gives for this `shift` brings `y`
    /// back to the totals. Without `y`, it keeps them as they are.
    pub fn impose(&self, right: &mut [f64], shift: f64, y: Option<&[f64]>) {
        for Total { row, combination, weights, value } in &self.0 {
            right[*row] = 0.0;
            let miss = y.map_or(0.0, |y| dot(weights, y) - value);
            right[*row] = shift * miss - dot(combination, right);
        }
    }

    /// Adds the right-hand side of a rounding of each total.
    pub fn add_rounding(&self, right: &mut [f64], shift: f64, sizes: &[f64]) {
        for Total { row, weights, .. } in &self.0 {
            let terms: f64 = weights.iter().zip(sizes).map(|(w, size)| w.abs() * size).sum();
            right[*row] += shift * ROUNDING * terms;
        }
    }
}
