//! The result of a fit, and its report.

use std::fmt::{self, Display, Formatter};

use dsi_runtime::Warning;

use super::statistics::Statistics;
use crate::output::trajectory::position;

/// The best values that a fit found, and what the data say of them. `Display` is the report that
/// `dsi fit` prints.
#[derive(Clone, Debug)]
pub struct Estimates {
    pub(super) names: Vec<String>,
    pub(super) values: Vec<f64>,
    pub(super) sum_of_squares: f64,
    pub(super) statistics: Statistics,
    pub(super) iterations: usize,
    /// Why the last trial beyond the best point had no solution.
    pub(super) failure: Option<String>,
    /// How many starts led to this sum, and how many there were.
    pub(super) starts: (usize, usize),
    pub(super) curves: Vec<Curve>,
    pub(super) warnings: Vec<Warning>,
}

/// One measured quantity of one experiment, beside the fitted model.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Curve {
    /// The label of the experiment, or its conditions. Empty if the data has neither.
    pub experiment: String,
    /// The state or the observed quantity.
    pub name: String,
    /// The times of the measurements, ascending.
    pub times: Vec<f64>,
    /// The measurements.
    pub measured: Vec<f64>,
    /// The model at those times.
    pub fitted: Vec<f64>,
    /// Each measurement less the model, over its standard deviation if it has one.
    pub residuals: Vec<f64>,
    /// Whether the measurements have standard deviations other than 1.
    pub weighted: bool,
    /// Times and values of the model, close enough to be joined by straight lines.
    pub line: Vec<(f64, f64)>,
}

impl Estimates {
    /// The names of the unknowns.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Their values, in the same order.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The value of one.
    pub fn get(&self, name: &str) -> Option<f64> {
        Some(self.values[position(&self.names, name)?])
    }

    /// Its standard error, scaled by the scatter of the residuals. None if the data do not determine
    /// it, it rests on a bound, no degree of freedom is left, or the fit has not converged.
    pub fn standard_error(&self, name: &str) -> Option<f64> {
        self.statistics.errors[position(&self.names, name)?]
    }

    /// The correlation of two estimates, if the data determine both.
    pub fn correlation(&self, first: &str, second: &str) -> Option<f64> {
        self.statistics.correlations[position(&self.names, first)?][position(&self.names, second)?]
    }

    /// The bound that an estimate rests on.
    pub fn active_bound(&self, name: &str) -> Option<f64> {
        self.statistics.bounds[position(&self.names, name)?]
    }

    /// The sum of the squares of the weighted residuals.
    pub fn sum_of_squares(&self) -> f64 {
        self.sum_of_squares
    }

    /// The number of measurements, less that of the combinations of unknowns that they determine.
    pub fn degrees_of_freedom(&self) -> usize {
        self.statistics.freedom
    }

    /// Whether the values are a minimum. If not, they are the best that was found.
    pub fn converged(&self) -> bool {
        self.statistics.converged
    }

    /// The trials of the search that found them.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The data and the model, by experiment and then by quantity.
    pub fn curves(&self) -> &[Curve] {
        &self.curves
    }

    /// What the numbers cannot show.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// What to tell of a fit that has not converged.
    #[doc(hidden)]
    pub fn shortfall(&self) -> Option<String> {
        let cause = match &self.failure {
            _ if self.statistics.is_plateau => {
                "the model does not respond to its unknowns there, so try other guesses".to_owned()
            }
            Some(failure) => format!("beyond it, {failure}"),
            None => "try other guesses, bounds, or more starts".to_owned(),
        };
        let trials = self.iterations;
        (!self.converged()).then(|| {
            format!("the fit has not converged after {trials} trials, and this is its best point; {cause}")
        })
    }
}

/// A number to so many significant digits, with an exponent only where it is large or small.
fn rounded(value: f64, digits: usize) -> String {
    let scientific = format!("{:.*e}", digits - 1, value + 0.0);
    match scientific.rsplit('e').next().and_then(|power| power.parse::<i32>().ok()) {
        Some(power) if (-3..digits as i32).contains(&power) => {
            format!("{:.*}", (digits as i32 - 1 - power) as usize, value + 0.0)
        }
        _ => scientific,
    }
}

/// Writes rows with their columns aligned.
fn table(rows: &[Vec<String>], f: &mut Formatter<'_>) -> fmt::Result {
    let length = |row: &Vec<String>, k: usize| row.get(k).map_or(0, |cell| cell.chars().count());
    let width = |k: usize| rows.iter().map(|row| length(row, k)).max().unwrap_or(0);
    let widths = Vec::from_iter((0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width));
    rows.iter().try_for_each(|row| {
        let cells = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}"));
        writeln!(f, "{}", Vec::from_iter(cells).join("  ").trim_end())
    })
}

impl Display for Estimates {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (statistics, count) = (&self.statistics, self.names.len());
        let mut rows = vec![["name", "estimate", "standard error"].map(String::from).into()];
        rows.extend((0..count).map(|k| {
            let error = match statistics.errors[k] {
                Some(error) => rounded(error, 3),
                None if statistics.bounds[k].is_some() => "none: on its bound".into(),
                None if !statistics.converged => "none: not converged".into(),
                None if statistics.correlations[k][k].is_none() => "none: not determined".into(),
                None => "none: too few measurements".into(),
            };
            vec![self.names[k].clone(), rounded(self.values[k], 7), error]
        }));
        table(&rows, f)?;

        let known = Vec::from_iter((0..count).filter(|&k| statistics.correlations[k][k].is_some()));
        if let [columns @ .., _] = &known[..]
            && !columns.is_empty()
        {
            let titles = columns.iter().map(|&k| format!(" {}", self.names[k]));
            let mut rows = vec![Vec::from_iter(["correlation".into()].into_iter().chain(titles))];
            rows.extend((1..known.len()).map(|row| {
                let cells =
                    known[..row].iter().filter_map(|&k| statistics.correlations[known[row]][k]);
                let name = self.names[known[row]].clone();
                [name].into_iter().chain(cells.map(|cell| format!("{cell:6.3}"))).collect()
            }));
            writeln!(f)?;
            table(&rows, f)?;
        }

        let measurements: usize = self.curves.iter().map(|curve| curve.times.len()).sum();
        let ((agreeing, starts), freedom) = (self.starts, statistics.freedom);
        let scatter = rounded((self.sum_of_squares / freedom as f64).sqrt(), 4);
        let verdict = if statistics.converged { "yes" } else { "no" };
        let lines = [
            ("sum of squares", Some(rounded(self.sum_of_squares, 7))),
            ("measurements", Some(measurements.to_string())),
            ("degrees of freedom", Some(freedom.to_string())),
            ("residual deviation", (freedom > 0).then_some(scatter)),
            ("starts with this sum", (starts > 1).then(|| format!("{agreeing} of {starts}"))),
            ("converged", Some(verdict.to_owned())),
        ];
        let rows = lines.into_iter().filter_map(|(title, text)| Some(vec![title.into(), text?]));
        writeln!(f)?;
        table(&Vec::from_iter(rows), f)
    }
}
