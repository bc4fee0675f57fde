//! Tables from files and from columns.

use std::path::PathBuf;
use std::sync::Arc;

use dsi_engine::tables::{Cells, Dialect, Input, Mark, Source};
use numpy::{IntoPyArray, ToPyArray};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::arrays::numbers;
use crate::errors::{input, warning_args};
use crate::waiting::on_pool;

/// A table whose time stamps or experiments are left to each run.
#[pyclass(frozen, module = "dsi._native")]
pub struct Table(pub Input, String);

#[pymethods]
impl Table {
    #[new]
    fn new(name: &str, given: &Bound<'_, PyAny>) -> PyResult<Self> {
        Input::read(Source::Columns(&columns(given)?), name, &mut Vec::new())
            .map(|table| Self(table, name.into()))
            .map_err(input)
    }

    /// The arguments that make this table again: its name and its columns.
    fn __getnewargs__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let (name, columns) = (&self.1, self.0.columns(&self.1));
        let column = |(title, cells)| match cells {
            Cells::Numbers(values) => (title, values.to_pyarray(py)).into_bound_py_any(py),
            Cells::Texts(texts) => (title, texts).into_bound_py_any(py),
        };
        (name, columns.into_iter().map(column).collect::<PyResult<Vec<_>>>()?).into_bound_py_any(py)
    }
}

/// Pairs of a title and an array of numbers or a list of texts.
pub fn columns(given: &Bound<'_, PyAny>) -> PyResult<Vec<(String, Cells)>> {
    let column = |pair: PyResult<Bound<'_, PyAny>>| {
        let (title, cells): (String, Bound<'_, PyAny>) = pair?.extract()?;
        Ok(match cells.is_instance_of::<PyList>() {
            true => (title, Cells::Texts(cells.extract()?)),
            false => (title, Cells::Numbers(numbers(&cells)?)),
        })
    };
    given.try_iter()?.map(column).collect()
}

pub fn dialect(decimal: Option<&str>, encoding: Option<&str>) -> PyResult<Dialect> {
    let mark = |word| match word {
        "point" | "." => Ok(Mark::Point),
        "comma" | "," => Ok(Mark::Comma),
        _ => Err(input("`decimal` is either \"point\" or \"comma\"")),
    };
    let encoding = encoding.map(str::parse).transpose();
    let encoding =
        encoding.map_err(|advice| input(format_args!("unknown `encoding`; {advice}")))?;
    Ok(Dialect { decimal: decimal.map(mark).transpose()?, encoding })
}

/// The `Rows` of `_tables.py` from a path or from columns, and what reading them gave cause for.
#[pyfunction]
pub fn read_table<'py>(
    source: &Bound<'py, PyAny>,
    name: String,
    decimal: Option<&str>,
    encoding: Option<&str>,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, dialect) = (source.py(), dialect(decimal, encoding)?);
    let (path, given) = match source.is_instance_of::<PyList>() {
        true => (None, columns(source)?),
        false => (Some(source.extract::<PathBuf>()?), Vec::new()),
    };
    let own = name.clone();
    let (table, warnings) = on_pool(py, 1, move |_| {
        let (file, mut warnings) =
            (path.as_deref().map(|path| Source::File(path, dialect)), Vec::new());
        (Input::read(file.unwrap_or(Source::Columns(&given)), &name, &mut warnings), warnings)
    })?;
    let warnings = Vec::from_iter(warnings.iter().map(warning_args));
    match table.map_err(input)? {
        Input::Rows(rows) => {
            let [arguments, values] = Arc::unwrap_or_clone(rows).map(|part| part.into_pyarray(py));
            ((arguments, values), warnings).into_bound_py_any(py)
        }
        records => (Table(records, own), warnings).into_bound_py_any(py),
    }
}
