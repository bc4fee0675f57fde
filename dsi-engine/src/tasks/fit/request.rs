//! What is asked of a fit: its data, its unknowns, and how to search.

use std::path::PathBuf;

use dsi_codegen::model::Diagnostic;

use crate::request::run::Wording;
use crate::tables::{Cells, Dialect};

/// The starts are drawn beforehand, so their number is bounded.
const MAX_STARTS: usize = 1_000_000;

/// The data and the unknowns of a fit. Its methods are named as the flags of `dsi fit`.
///
/// The data has a column of times, and columns named as states or observed quantities. A column
/// `<name>_sd` holds the standard deviations of its partner. A column named as a parameter, or as
/// `x(0)` or `x_0` for a start value, gives what differs between experiments.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Fit {
    pub(super) estimate: Vec<String>,
    pub(super) file: Option<PathBuf>,
    pub(super) dialect: Dialect,
    pub(super) columns: Vec<(String, Cells)>,
    pub(super) time: Option<String>,
    pub(super) experiment: Option<String>,
    pub(super) bounds: Vec<(String, f64, f64)>,
    pub(super) starts: Option<usize>,
    pub(super) seed: u64,
    pub(super) max_iterations: Option<usize>,
}

impl Fit {
    /// A fit from the guesses alone, with no data and no unknowns yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The unknowns: parameters, names in the run's formulas, or states for their start values.
    pub fn estimate(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { estimate: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Reads the data from a table in this file. `FILE[time, C=3]` picks some of its columns.
    pub fn data(self, path: impl Into<PathBuf>) -> Self {
        Self { file: Some(path.into()), ..self }
    }

    /// Adds a column to data in memory. NaN is a missing value.
    pub fn column(mut self, title: &str, values: impl Into<Vec<f64>>) -> Self {
        self.columns.push((title.trim().to_owned(), Cells::Numbers(values.into())));
        self
    }

    /// Adds a column of text, such as the names of the experiments, or time stamps.
    pub fn labels(mut self, title: &str, labels: impl IntoIterator<Item: Into<String>>) -> Self {
        let labels = labels.into_iter().map(Into::into).collect();
        self.columns.push((title.trim().to_owned(), Cells::Texts(labels)));
        self
    }

    /// The title of the column of times: by default `t` or `time`.
    pub fn time(self, title: &str) -> Self {
        Self { time: Some(title.trim().to_owned()), ..self }
    }

    /// The title of the column that tells experiments apart: by default `experiment`.
    pub fn experiment(self, title: &str) -> Self {
        Self { experiment: Some(title.trim().to_owned()), ..self }
    }

    /// Keeps an unknown between two values, of which either may be infinite.
    pub fn bounds(mut self, name: &str, low: f64, high: f64) -> Self {
        self.bounds.push((name.to_owned(), low, high));
        self
    }

    /// Searches from so many starts on threads: the guesses, and others that are drawn at random.
    pub fn starts(self, starts: usize) -> Self {
        Self { starts: Some(starts), ..self }
    }

    /// Chooses the random starts: by default 0. The same seed gives the same result.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The limit on the trials of each search: by default 1000.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations: Some(max_iterations), ..self }
    }

    /// Says what the file cannot show of itself.
    #[doc(hidden)]
    pub fn dialect(self, dialect: Dialect) -> Self {
        Self { dialect, ..self }
    }

    pub(super) fn check(&self, wording: Wording) -> Result<(), Diagnostic> {
        let [estimate, data, starts] =
            ["estimate", "data", "starts"].map(|own| wording.option(own));
        let fault = match (&self.file, self.columns.is_empty()) {
            _ if self.estimate.is_empty() => format!("a fit needs names in {estimate}"),
            (None, true) => format!("a fit needs {data}, or columns"),
            (Some(_), false) => format!("give either {data} or columns"),
            _ if self.starts.is_some_and(|count| !(1..=MAX_STARTS).contains(&count)) => {
                format!("{starts} must be from 1 to {MAX_STARTS}")
            }
            _ => return Ok(()),
        };
        Err(Diagnostic::new(fault))
    }
}
