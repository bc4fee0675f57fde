//! Steady states, and the roots of equations that have no rate.
//!
//! `search` leads: `approach` follows a run, with `forcing` to look ahead in time, or `nearest` damps
//! Newton's method. `newton` takes either to rounding and keeps `totals` and `invariants`, and `stability` judges
//! the root. All work on a `point`. `start` begins other runs there, and `programs` compiles
//! the model for each.

mod approach;
mod forcing;
mod invariants;
mod nearest;
mod newton;
mod point;
mod programs;
mod search;
mod stability;
mod start;
mod totals;

use std::ops::Index;

use dsi_runtime::Warning;

use crate::error::Error;
use crate::model::Model;
use crate::output::layout::{Column, Row};
use crate::output::trajectory::Trajectory;
use crate::request::resolved::{Job, Observer, Report};
use crate::request::run::Run;
pub(crate) use point::Point;
pub(crate) use programs::Programs;
pub(crate) use search::Search;
pub use search::Stability;
pub(crate) use start::SteadyStart;

/// How long a run may take to settle, unless it has an end. That is beyond any process in any unit
/// of time, and steps that grow tenfold get there in thirty.
pub(crate) const HORIZON: f64 = 1e30;
/// The most states for which all eigenvalues are found. They then take a few seconds.
pub(crate) const MAX_DENSE: usize = 1000;

/// A steady state, with its stability.
///
/// Indexing by a name gives the value of that column, and panics if there is none or it is a field.
#[derive(Clone, Debug)]
pub struct Steady(Trajectory);

impl Steady {
    /// The names of the columns: by default the states, then the observed quantities.
    pub fn names(&self) -> &[String] {
        self.0.names()
    }

    /// The value of a column that is no field. An observed quantity is NaN where it is undefined.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.column(name).filter(|values| values.len() == 1).map(|values| values[0])
    }

    /// The one value of a column, or a field at each node, the first coordinate changing fastest.
    pub fn column(&self, name: &str) -> Option<&[f64]> {
        self.0.column(name)
    }

    /// The values of each column, in the order of the names.
    #[doc(hidden)]
    pub fn columns(&self) -> impl Iterator<Item = &[f64]> {
        self.0.columns.iter().map(Vec::as_slice)
    }

    /// For each coordinate of a grid, its values at the nodes.
    pub fn coordinates(&self) -> &[Vec<f64>] {
        self.0.coordinates()
    }

    /// Whether no eigenvalue has a positive real part. None for equations without a rate.
    pub fn stable(&self) -> Option<bool> {
        self.0.stability.as_ref()?.stable
    }

    /// The real and the imaginary part of each eigenvalue, the greatest real part first. None on a
    /// grid, for over 1,000 states, and where a derivative is infinite.
    pub fn eigenvalues(&self) -> Option<&[(f64, f64)]> {
        self.0.stability.as_ref()?.eigenvalues.as_deref()
    }

    /// What the numbers cannot show.
    pub fn warnings(&self) -> &[Warning] {
        self.0.warnings()
    }
}

impl Index<&str> for Steady {
    type Output = f64;

    #[track_caller]
    fn index(&self, name: &str) -> &f64 {
        let [value] = &self.0[name] else { panic!("`{name}` is a field; `column` has its values") };
        value
    }
}

impl Model {
    /// The state that the run from the start values tends to, or with [`Run::nearest`] the root that
    /// Newton's method finds from them. Equations without a rate are solved in that second way.
    ///
    /// ```
    /// let isomers = dsi::Model::parse("A' = B - 2*A \n B' = 2*A - B")?;
    /// let rest = isomers.steady(&dsi::engine::Run::new().init("A", 3).init("B", 0))?;
    /// assert!((rest["B"] - 2.0).abs() < 1e-14 && rest.stable() == Some(true));
    /// # Ok::<(), dsi::engine::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `run` has a mistake, the run does not settle on a stable state, or there is no root.
    pub fn steady(&self, run: &Run) -> Result<Steady, Error> {
        self.solve(&run.clone().steady(true)).map(Steady)
    }
}

impl<'a> Job<'a> {
    pub(crate) fn search(&self) -> Search<'_> {
        Search { model: &self.model.0, run: self.run, options: Some(self.stepping.options()) }
    }

    /// Finds the steady state, and shows it as the one row.
    pub(crate) fn settle(&self, observer: &mut dyn Observer, mut report: Report) -> Report {
        let steady = match self.search().settle(self.context.solver(), &self.case) {
            Ok(steady) => steady,
            Err(error) => return Report { failure: Some(error), ..report },
        };
        let (layout, time) = (self.layout(), f64::INFINITY);
        let row = Row { t: time, layout, sample: &steady.sample };
        let is_undefined = |&&column: &&Column| row.values(column).any(f64::is_nan);
        let undefined = layout.columns.iter().filter(is_undefined);
        report.warnings.extend(steady.warnings);
        report.warnings.extend(
            undefined.map(|&own| Warning::Undefined { column: layout.name(own).into(), time }),
        );
        let is_shown = observer.start().is_continue() && observer.row(row).is_continue();
        let failure = (!is_shown).then(|| Error::interrupted(steady.t));
        Report { failure, stats: Some(steady.stats), stability: Some(steady.stability), ..report }
    }
}
