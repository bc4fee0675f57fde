//! Whether small disturbances of a steady state grow.

use super::MAX_DENSE;
use super::newton::Newton;
use super::point::{ROUNDING, scatter};
use crate::error::Error;
use crate::tasks::linear::reduction::Reduction;
use crate::tasks::linear::spectrum::{Eigenvalue, eigenvalues};

/// The dimension of each Krylov space, and of the smaller one whose Ritz values must agree with its.
const DIMENSIONS: [usize; 2] = [24, 20];
/// The ratio of one shift to the next. An outlier at a gap of 1/100 takes about 2√100 dimensions.
const SHIFT_RATIO: f64 = 100.0;
/// Solves with a stiff matrix leave a Ritz value no more accurate than this.
const RITZ_ERROR: f64 = 1e-7;

/// The eigenvalues at a steady state.
#[derive(Clone, Debug, Default)]
pub struct Spectrum {
    /// With exact zeros for parts that rounding explains.
    pub eigenvalues: Vec<Eigenvalue>,
    /// Whether those are all. Else they are what a search found along the real axis.
    pub is_complete: bool,
}

impl Spectrum {
    /// The rate of the fastest mode that grows.
    pub fn growth(&self) -> Option<f64> {
        self.eigenvalues.iter().map(|own| own.0).filter(|&re| re > 0.0).reduce(f64::max)
    }

    /// Whether a mode oscillates and neither grows nor decays.
    pub fn is_undamped(&self) -> bool {
        self.eigenvalues.iter().any(|&(re, im)| re == 0.0 && im != 0.0)
    }

    /// Whether there may be further steady states beside this one.
    pub fn has_zero(&self) -> bool {
        self.eigenvalues.contains(&(0.0, 0.0))
    }

    /// Whether a mode is slower than this rate.
    pub fn has_slower(&self, rate: f64) -> bool {
        self.eigenvalues.iter().any(|own| own.0.hypot(own.1) <= rate)
    }

    /// The least modulus that is not zero.
    pub fn slowest(&self) -> Option<f64> {
        self.eigenvalues
            .iter()
            .map(|own| own.0.hypot(own.1))
            .filter(|&own| own > 0.0)
            .reduce(f64::min)
    }
}

impl Newton<'_> {
    /// The spectrum at the point, for which there must be factors. They are then those of any shift.
    /// It tells how to gain the last digits of the point.
    pub fn spectrum(&mut self, algebraic: &[bool]) -> Result<Spectrum, Error> {
        let (shift, spectrum) = (self.shift, self.search_spectrum(algebraic)?);
        spectrum.slowest().map(|slowest| self.release(slowest, shift)).transpose()?;
        Ok(spectrum)
    }

    fn search_spectrum(&mut self, algebraic: &[bool]) -> Result<Spectrum, Error> {
        let Some(fastest) = self.fastest else {
            return Ok(Spectrum { eigenvalues: Vec::new(), is_complete: true });
        };
        if self.point.has_tangents() && self.point.y.len() <= MAX_DENSE && !self.point.is_on_cusp()
        {
            let mut tangents = self.point.tangents(vec![0.0; self.point.y.len()]);
            let rates = Reduction::new(&mut tangents, algebraic, &[]).map(|own| own.rates());
            let matrix = rates.map(|rows| Vec::from_iter(rows.into_iter().map(|row| row.states)));
            if let Some(eigenvalues) = matrix.ok().and_then(|matrix| eigenvalues(&matrix)) {
                return Ok(Spectrum { eigenvalues, is_complete: true });
            }
        }
        let (mut spectrum, mut shift) = (Spectrum::default(), self.shift.max(ROUNDING * fastest));
        self.point.linearize();
        loop {
            shift *= SHIFT_RATIO;
            if self.factor(shift)? {
                spectrum.eigenvalues.extend(self.ritz_values(ROUNDING * fastest));
            }
            if shift * SHIFT_RATIO > fastest || spectrum.growth().is_some() {
                return Ok(spectrum);
            }
        }
    }

    /// The eigenvalues near the shift, by Arnoldi's method on [`Self::propagate`].
    fn ritz_values(&mut self, noise: f64) -> Vec<Eigenvalue> {
        let (weights, shift) = (self.point.weights(), self.shift);
        let mut apply = |v: &[f64]| {
            let next = self.propagate(&Vec::from_iter(v.iter().zip(&weights).map(|(v, w)| v * w)));
            Vec::from_iter(next.iter().zip(&weights).map(|(v, w)| v / w))
        };
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        // Two products purge the start of what the constraints rule out.
        let mut next = Vec::from_iter((0..weights.len()).map(|i| scatter(i, 0)));
        (0..2).for_each(|_| next = apply(&next));
        let (mut basis, mut columns) = (Vec::<Vec<f64>>::new(), Vec::<Vec<f64>>::new());
        let (mut length, mut whole) = (dot(&next, &next).sqrt(), 0.0);
        while basis.len() < DIMENSIONS[0] && length > RITZ_ERROR * whole {
            basis.push(next.iter().map(|entry| entry / length).collect());
            next = apply(&basis[basis.len() - 1]);
            let mut column = vec![0.0; DIMENSIONS[0] + 1];
            whole = dot(&next, &next).sqrt();
            // Gram-Schmidt twice is orthogonal to rounding.
            for (k, vector) in basis.iter().enumerate().chain(basis.iter().enumerate()) {
                let part = dot(vector, &next);
                next.iter_mut().zip(vector).for_each(|(entry, own)| *entry -= part * own);
                column[k] += part;
            }
            length = dot(&next, &next).sqrt();
            column[basis.len()] = length;
            columns.push(column);
        }
        // A space that has ended early is invariant, and its Ritz values are exact.
        let lesser = if basis.len() < DIMENSIONS[0] { basis.len() } else { DIMENSIONS[1] };
        let [found, rougher] = [basis.len(), lesser].map(|m| {
            let transposed = Vec::from_iter(columns[..m].iter().map(|column| column[..m].to_vec()));
            let is_finite = transposed.iter().flatten().all(|entry| entry.is_finite());
            let factors = is_finite.then(|| eigenvalues(&transposed)).flatten().unwrap_or_default();
            // The factor is μ = σ/(σ − λ). One near 0 belongs to a constraint, or to a later shift.
            let near = factors.into_iter().filter(|mu| mu.0.hypot(mu.1) > 0.1 / SHIFT_RATIO);
            Vec::from_iter(near.map(|(re, im)| {
                let square = re * re + im * im;
                (shift * (1.0 - re / square), shift * im / square)
            }))
        });
        let settled = found.into_iter().filter_map(|(re, im)| {
            let error =
                rougher.iter().map(|own| (own.0 - re).hypot(own.1 - im)).reduce(f64::min)?;
            let noise = noise + RITZ_ERROR * (shift + re.hypot(im));
            let clean = |part: f64| if part.abs() > noise { part } else { 0.0 };
            (error <= noise.max(0.1 * re.abs())).then(|| (clean(re), clean(im)))
        });
        settled.collect()
    }
}
