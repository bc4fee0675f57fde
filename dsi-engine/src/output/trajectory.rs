//! The rows of a solution, kept in memory.

use std::fmt::{self, Debug, Formatter};
use std::ops::Index;
use std::sync::OnceLock;

use dsi_codegen::model::{Array, normalise_name};
use dsi_runtime::{Solution, Stats, Warning};

/// The rows of a solution, as `dsi solve` prints them, with its events, its warnings and its cost.
///
/// Indexing by a name gives that column, and panics if there is none.
///
/// ```
/// let model = dsi::Model::new([("residual", "A' = -A"), ("observe", "C = A/20")])?;
/// let path = model.solve(&dsi::engine::Run::new().init("A", 100).at([0, 1]))?;
/// assert_eq!(path.names(), ["A", "C"]);
/// assert_eq!(path["A"][0], 100.0);
/// assert!((path.last("C").unwrap() - 5.0 / 1f64.exp()).abs() < 1e-5);
/// assert!((path.at(0.5).unwrap()[0] - 100.0 / 0.5f64.exp()).abs() < 1e-4);
/// # Ok::<(), dsi::engine::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Trajectory {
    pub(crate) times: Vec<f64>,
    pub(crate) names: Vec<String>,
    pub(crate) columns: Vec<Vec<f64>>,
    pub(crate) coordinates: Vec<Vec<f64>>,
    pub(crate) events: Vec<(usize, f64)>,
    pub(crate) errors: Vec<f64>,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) stats: Stats,
    /// The columns of each array side by side, once one is asked for.
    pub(crate) arrays: OnceLock<Vec<(String, Vec<f64>)>>,
    #[doc(hidden)]
    pub stability: Option<crate::Stability>,
    pub(crate) steps: Option<Solution<Vec<f64>>>,
}

/// The place of `name`, in any of its spellings, among `names`.
pub(crate) fn position(names: &[String], name: &str) -> Option<usize> {
    let name = normalise_name(name);
    names.iter().position(|own| *own == name)
}

impl Trajectory {
    /// The time of each row. It repeats where the rows show both sides of a jump.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The names of the columns: by default the states, then the observed quantities.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// A column's value in each row, with NaN where an observed quantity is undefined.
    ///
    /// A field has a value for each node in each row, and the first coordinate changes fastest. The
    /// bare name of an array has a value for each element in each row, in the order of [`Self::names`].
    pub fn column(&self, name: &str) -> Option<&[f64]> {
        if let Some(place) = position(&self.names, name) {
            return Some(&self.columns[place]);
        }
        let joined = |array: Array| {
            let columns = || array.elements.iter().map(|own| &self.columns[own.0]);
            let rows = self.times.len();
            let row = |k| {
                columns()
                    .flat_map(move |all| &all[k * all.len() / rows..(k + 1) * all.len() / rows])
            };
            (array.name.clone(), (0..rows).flat_map(row).copied().collect())
        };
        let arrays =
            self.arrays.get_or_init(|| Array::all(&self.names).into_iter().map(joined).collect());
        let name = normalise_name(name);
        arrays.iter().find(|own| own.0 == name).map(|own| &own.1[..])
    }

    /// Moves out the times and the columns.
    #[doc(hidden)]
    pub fn take_rows(&mut self) -> (Vec<f64>, Vec<Vec<f64>>) {
        (std::mem::take(&mut self.times), self.columns.iter_mut().map(std::mem::take).collect())
    }

    /// The last value of a column.
    pub fn last(&self, name: &str) -> Option<f64> {
        self.column(name)?.last().copied()
    }

    /// All states at any time, to the tolerance. None outside the times that were reached, and for
    /// fixed steps or a grid.
    pub fn at(&self, t: f64) -> Option<Vec<f64>> {
        self.steps.as_ref()?.at(t)
    }

    /// For each coordinate of a grid, its values at the nodes.
    pub fn coordinates(&self) -> &[Vec<f64>] {
        &self.coordinates
    }

    /// The events that fired, in order: the place of each among the model's events, and its time.
    pub fn events(&self) -> &[(usize, f64)] {
        &self.events
    }

    /// The estimate of a column's largest error, if the run was verified.
    pub fn estimated_error(&self, name: &str) -> Option<f64> {
        self.errors.get(position(&self.names, name)?).copied()
    }

    /// What the numbers cannot show.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The work that the run took.
    pub fn stats(&self) -> Stats {
        self.stats
    }
}

impl Index<&str> for Trajectory {
    type Output = [f64];

    #[track_caller]
    fn index(&self, name: &str) -> &[f64] {
        self.column(name).unwrap_or_else(|| panic!("no column `{name}` among {:?}", self.names))
    }
}

impl Debug for Trajectory {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trajectory")
            .field("names", &self.names)
            .field("rows", &self.times.len())
            .field("warnings", &self.warnings)
            .field("stats", &self.stats)
            .finish_non_exhaustive()
    }
}
