//! The engine's results as dictionaries of arrays.

use dsi_engine::{End, Error, ErrorKind, Linear, Trajectory};
use numpy::{IntoPyArray, ToPyArray};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Array, numbers};
use crate::errors::{failure, input, warning_args};

/// The polynomials of a run's steps.
#[pyclass(frozen, module = "dsi._native")]
pub struct Dense(Trajectory);

#[pymethods]
impl Dense {
    /// The states at each of `times`, one after the other.
    fn at<'py>(&self, times: &Bound<'py, PyAny>) -> PyResult<Array<'py>> {
        let (py, times) = (times.py(), numbers(times)?);
        let states = py.detach(|| {
            times.iter().try_fold(Vec::new(), |mut states, &t| {
                states.extend(self.0.at(t).ok_or(t)?);
                Ok::<_, f64>(states)
            })
        });
        let outside = |t| input(format_args!("the run did not reach t = {t:?}"));
        Ok(states.map_err(outside)?.into_pyarray(py))
    }
}

/// A `Solved` of `_native.pyi`. A failure of the solver is part of it, beside the rows so far.
pub fn solved(py: Python<'_>, outcome: Result<Trajectory, Error>) -> PyResult<Bound<'_, PyDict>> {
    let (mut path, failure) = match outcome {
        Ok(path) => (path, None),
        Err(error) if error.kind() == ErrorKind::Input => return Err(input(error)),
        Err(error) => (error.path().cloned().unwrap_or_default(), Some(failure(&error))),
    };
    let (times, values) = path.take_rows();
    let (solved, columns, errors) = (PyDict::new(py), PyDict::new(py), PyDict::new(py));
    columns.set_item(intern!(py, "t"), times.into_pyarray(py))?;
    for (name, values) in path.names().iter().zip(values) {
        columns.set_item(name, values.into_pyarray(py))?;
    }
    for name in path.names() {
        let Some(error) = path.estimated_error(name) else { break };
        errors.set_item(name, error)?;
    }
    let nodes = Vec::from_iter(path.coordinates().iter().map(|axis| axis.to_pyarray(py)));
    let s = path.stats();
    let stats = (s.steps, s.rejected, s.residuals, s.jacobians, s.factorizations);
    let stats = (stats, Vec::from_iter(s.steps_by_method()));
    solved.set_item(intern!(py, "columns"), columns)?;
    solved.set_item(intern!(py, "errors"), errors)?;
    solved.set_item(intern!(py, "nodes"), nodes)?;
    solved.set_item(intern!(py, "events"), path.events())?;
    solved.set_item(intern!(py, "stats"), stats)?;
    solved.set_item(
        intern!(py, "warnings"),
        Vec::from_iter(path.warnings().iter().map(warning_args)),
    )?;
    solved.set_item(intern!(py, "failure"), failure)?;
    let stability = path.stability.take().unwrap_or_default();
    solved.set_item(intern!(py, "stability"), (stability.stable, stability.eigenvalues))?;
    solved.set_item(intern!(py, "dense"), Dense(path))?;
    Ok(solved)
}

/// A `Linearized` of `_native.pyi`.
pub fn linearized(py: Python<'_>, linear: Linear) -> PyResult<Bound<'_, PyDict>> {
    let Linear { states, inputs, outputs, a, b, c, d, ad, bd, .. } = linear;
    let (found, matrices) = (PyDict::new(py), PyDict::new(py));
    let all = [Some(a), Some(b), Some(c), Some(d), ad, bd];
    for (name, rows) in ["A", "B", "C", "D", "Ad", "Bd"].into_iter().zip(all) {
        matrices.set_item(name, rows)?;
    }
    found.set_item("names", (states, inputs, outputs))?;
    found.set_item("matrices", matrices)?;
    found.set_item("point", linear.point)?;
    found.set_item("eigenvalues", linear.eigenvalues)?;
    found.set_item("warnings", Vec::from_iter(linear.warnings.iter().map(warning_args)))?;
    Ok(found)
}

/// The ends of a sweep, column by column.
pub struct Ends {
    /// The rows of each case.
    rows: usize,
    times: Vec<f64>,
    columns: Vec<(String, Vec<f64>)>,
    failures: Vec<(usize, String)>,
    warnings: Vec<(usize, (String, String))>,
}

impl Ends {
    pub fn new<'a>(names: impl Iterator<Item = &'a str>, rows: usize) -> Self {
        let columns = names.map(|name| (name.to_owned(), Vec::new())).collect();
        Self { rows, times: Vec::new(), columns, failures: Vec::new(), warnings: Vec::new() }
    }

    pub fn push(&mut self, end: Result<End, Error>) {
        let (case, width) = (self.times.len(), self.columns.len());
        for (index, (_, values)) in self.columns.iter_mut().enumerate() {
            let value =
                |row| end.as_ref().map_or(f64::NAN, |end| end.values()[row * width + index]);
            values.extend((0..self.rows).map(value));
        }
        match end {
            Ok(end) => {
                self.times.push(end.time());
                self.warnings
                    .extend(end.warnings().iter().map(|warning| (case, warning_args(warning))));
            }
            Err(error) => {
                self.times.push(error.time().unwrap_or(f64::NAN));
                self.failures.push((case, error.message().to_owned()));
            }
        }
    }

    /// A `Swept` of `_native.pyi`.
    pub fn swept(self, py: Python<'_>) -> PyResult<Bound<'_, PyDict>> {
        let (swept, columns) = (PyDict::new(py), PyDict::new(py));
        columns.set_item("t", self.times.into_pyarray(py))?;
        for (name, values) in self.columns {
            columns.set_item(name, values.into_pyarray(py))?;
        }
        swept.set_item("columns", columns)?;
        swept.set_item("failures", self.failures)?;
        swept.set_item("warnings", self.warnings)?;
        Ok(swept)
    }
}
