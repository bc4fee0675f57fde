//! Estimates the error of a whole run from a second, more accurate one.
use dsi_runtime::Warning;

use crate::checks::reference::Reference;
use crate::drivers::{Case, Integration, Moment};
use crate::error::Error;
use crate::output::layout::{Layout, Row};

/// How many times tighter the tolerances of the second run are.
pub const TIGHTER: f64 = 100.0;
/// How many steps it takes for each fixed step.
pub const SUBSTEPS: f64 = 4.0;
/// With a quarter of the step at first order, or half the spacing at second, its error is a quarter
/// of the first's. So the difference is three quarters of that (Richardson).
const RICHARDSON: f64 = 4.0 / 3.0;
/// An error above this share of a column's size leaves under two digits.
const TWO_DIGITS: f64 = 0.01;

/// Compares the rows of a run with the second.
pub struct Verifier<'a> {
    finer: &'a Case,
    reference: Result<Reference<'a>, Error>,
    /// For each column, its largest difference and its largest magnitude.
    extremes: Vec<(f64, f64)>,
    /// The last row, if it is not yet compared because an event may have stopped the run there.
    pending: Option<crate::drivers::Sample>,
}

impl<'a> Verifier<'a> {
    /// For the run of `finer`, with dense output.
    pub fn new(finer: &'a Case, run: Result<Integration<'a>, Error>, layout: &Layout) -> Self {
        let extremes = vec![(0.0, 0.0); layout.columns.len()];
        Self { finer, reference: run.map(Reference::new), extremes, pending: None }
    }

    /// Takes in a row. One at a jump is not compared, as the runs jump at slightly different times.
    pub fn row(&mut self, row: Row<'_>, moment: Moment<f64>) {
        self.pending = matches!(moment, Moment::After).then(|| row.sample.clone());
        if let Moment::At(t) = moment {
            self.compare(t, row);
        }
    }

    fn compare(&mut self, t: f64, row: Row<'_>) {
        let Ok(reference) = &mut self.reference else { return };
        let better = match reference.at(t, |_| {}) {
            Ok(better) => better,
            Err(error) => return self.reference = Err(error),
        };
        for (&column, (difference, size)) in row.layout.columns.iter().zip(&mut self.extremes) {
            for node in row.layout.nodes(column) {
                let value = row.value(column, node);
                let better = better.value(column, node.map(|i| 2 * i));
                *difference = difference.max((value - better).abs());
                *size = size.max(value.abs());
            }
        }
    }

    /// The estimated error of each column. Adds warnings for those that have lost their digits.
    pub fn finish(mut self, layout: &Layout, warnings: &mut Vec<Warning>) -> Vec<f64> {
        if let Some(sample) = &self.pending.take() {
            let t = self.finer.span.1;
            self.compare(t, Row { t, layout, sample });
        }
        if let Err(error) = &self.reference {
            warnings.push(Warning::Unverified { cause: error.to_string() });
            return Vec::new();
        }
        let is_refined = self.finer.step.is_some() || self.finer.mesh.is_some();
        let factor = if is_refined { RICHARDSON } else { 1.0 };
        // A column that is zero but for the rounding of the others has no digits to lose.
        let rounding = self.extremes.iter().map(|e| 16.0 * f64::EPSILON * e.1).fold(0.0, f64::max);
        let estimate = |(&(difference, size), name): (&(f64, f64), &str)| {
            let error = factor * difference;
            if error > (TWO_DIGITS * size).max(rounding) {
                warnings.push(Warning::Inaccurate { column: name.to_owned(), error, size });
            }
            error
        };
        self.extremes.iter().zip(layout.names()).map(estimate).collect()
    }
}
