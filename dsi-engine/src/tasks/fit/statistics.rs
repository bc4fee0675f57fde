//! What the data say of the unknowns at a minimum, from the linear model there.
//!
//! The covariance is s²(JᵀJ)⁻¹, where s² is the sum of squares over the degrees of freedom (Bates and
//! Watts, *Nonlinear Regression Analysis and Its Applications*, chapter 2).

use super::descent::{Point, Unknown};
use super::linear::{dot, norm};
use crate::request::sensitivity::scale;

/// A singular value of the normalised columns counts as zero below this many times `rtol`, and at
/// any `rtol` within these limits.
const RANK_NOISE: (f64, [f64; 2]) = (10.0, [1e-10, 1e-4]);
/// A fit has converged if a further step is below this share of the confidence region: Bates and
/// Watts' relative offset.
const RELATIVE_OFFSET: f64 = 1e-3;

/// The convergence, the rank and the covariance at a point.
#[derive(Clone, Debug)]
pub(super) struct Statistics {
    pub converged: bool,
    /// The model responds to none of the unknowns that are off their bounds, and misses the data.
    pub is_plateau: bool,
    /// The measurements less the combinations of unknowns that they determine.
    pub freedom: usize,
    /// The bound that each unknown rests on.
    pub bounds: Vec<Option<f64>>,
    /// The sets of unknowns that can change together without effect.
    pub groups: Vec<Vec<usize>>,
    pub errors: Vec<Option<f64>>,
    pub correlations: Vec<Vec<Option<f64>>>,
}

impl Statistics {
    pub fn new(point: &Point, unknowns: &[Unknown], rtol: f64) -> Self {
        let (count, noise) =
            (unknowns.len(), (RANK_NOISE.0 * rtol).clamp(RANK_NOISE.1[0], RANK_NOISE.1[1]));
        // Changing an unknown by its own size must show above the solver's error.
        let matters = |&k: &usize| {
            let size = point.values[k].abs().max(scale(unknowns[k].guess));
            norm(&point.columns[k]) * size > point.noise
        };
        let bounds = Vec::from_iter(unknowns.iter().zip(&point.values).map(|(unknown, &value)| {
            [unknown.low, unknown.high].contains(&value).then_some(value)
        }));
        let (inner, idle): (Vec<_>, Vec<_>) =
            (0..count).filter(|&k| bounds[k].is_none()).partition(matters);
        let parts = point.normalized(&inner, noise);
        let freedom = point.residuals.len().saturating_sub(parts.range.len());
        let variance = point.cost() / freedom.max(1) as f64;
        let movable = Vec::from_iter(point.free(unknowns).into_iter().filter(matters));
        let negligible = RELATIVE_OFFSET.powi(2) * variance * movable.len() as f64;
        let is_plateau = inner.is_empty() && !idle.is_empty() && point.cost().sqrt() > point.noise;
        let is_level = point.gain(&movable, noise) <= negligible.max(point.cost_noise());
        let converged = is_level && !is_plateau;

        // The projector onto the null space links the unknowns that trade off against each other.
        let link = |a: usize, b: usize| {
            parts.null.iter().map(|own| own.right[a] * own.right[b]).sum::<f64>().abs() > noise
        };
        let mut groups = Vec::<Vec<usize>>::new();
        for a in (0..inner.len()).filter(|&a| link(a, a)) {
            let joined = groups.extract_if(.., |group| group.iter().any(|&b| link(a, b)));
            let mut group = Vec::from_iter(joined.flatten().chain([a]));
            group.sort_unstable();
            groups.push(group);
        }
        let rows = Vec::from_iter((0..count).map(|k| {
            let a = inner.iter().position(|&own| own == k).filter(|&a| converged && !link(a, a))?;
            Some((Vec::from_iter(parts.range.iter().map(|own| own.right[a] / own.value)), a))
        }));
        let error = |(row, a): &(Vec<f64>, usize)| variance.sqrt() * norm(row) / parts.lengths[*a];
        let correlation = |a: usize, b: usize| {
            let ((first, _), (second, _)) = rows[a].as_ref().zip(rows[b].as_ref())?;
            let cosine = dot(first, second) / (norm(first) * norm(second));
            Some(if a == b { 1.0 } else { cosine.clamp(-1.0, 1.0) })
        };
        groups.iter_mut().flatten().for_each(|member| *member = inner[*member]);
        groups.extend(idle.into_iter().map(|k| vec![k]));
        Self {
            errors: rows
                .iter()
                .map(|row| row.as_ref().filter(|_| freedom > 0).map(error))
                .collect(),
            correlations: (0..count)
                .map(|a| (0..count).map(|b| correlation(a, b)).collect())
                .collect(),
            converged,
            is_plateau,
            freedom,
            bounds,
            groups,
        }
    }

    /// The unknowns of which the data do not determine even the sign.
    pub fn lost(&self, values: &[f64]) -> Vec<usize> {
        let is_lost = |&k: &usize| self.errors[k].is_none_or(|error| error > values[k].abs());
        (0..values.len()).filter(is_lost).collect()
    }
}
