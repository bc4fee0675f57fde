//! From the checked arguments of a call to a [`Run`].

use std::path::PathBuf;
use std::sync::Arc;

use dsi_engine::tables::{Dialect, Mark};
use dsi_engine::{Run, Value};
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::arrays::{Array, numbers};
use crate::errors::{warning_args, input};
use crate::waiting::on_pool;

fn value(item: &Bound<'_, PyAny>) -> PyResult<Value> {
    match item.cast::<PyString>() {
        Ok(formula) => Ok(formula.to_str()?.into()),
        Err(_) => Ok(item.extract::<f64>()?.into()),
    }
}

fn values(list: &Bound<'_, PyAny>) -> PyResult<Vec<Value>> {
    list.try_iter()?.map(|item| value(&item?)).collect()
}

/// Gives a builder each item of a dictionary.
pub fn each<T>(
    builder: T,
    items: &Bound<'_, PyAny>,
    give: impl Fn(T, &str, &Bound<'_, PyAny>) -> PyResult<T>,
) -> PyResult<T> {
    let mut items = items.cast::<PyDict>()?.iter();
    items
        .try_fold(builder, |own, (name, item)| give(own, name.cast::<PyString>()?.to_str()?, &item))
}

/// The run that a `Request` of `_arguments.py` describes.
pub fn run(request: &Bound<'_, PyAny>) -> PyResult<Run> {
    each(Run::new().worded_as_keywords(), request, |run, key, item| {
        Ok(match key {
            "params" => each(run, item, |run, name, v| Ok(run.param(name, value(v)?)))?,
            "init" => each(run, item, |run, name, v| Ok(run.init(name, value(v)?)))?,
            "fields" => each(run, item, |run, name, v| Ok(run.init_nodes(name, numbers(v)?)))?,
            "tables" => each(run, item, |run, name, rows| {
                Ok(run.table(name, numbers(&rows.get_item(0)?)?, numbers(&rows.get_item(1)?)?))
            })?,
            "from" => run.from(value(item)?),
            "to" => run.to(value(item)?),
            "step" => run.step(value(item)?),
            "rtol" => run.rtol(value(item)?),
            "atol" => run.atols(values(item)?),
            "first_step" => run.first_step(value(item)?),
            "max_step" => run.max_step(value(item)?),
            "max_steps" => run.max_steps(value(item)?),
            "grid" => run.grid(item.extract::<Vec<usize>>()?),
            "at" => run.at(values(item)?),
            "every" => run.every(value(item)?),
            "columns" => run.columns(item.extract::<Vec<String>>()?),
            "sensitivities" => run.sensitivities(item.extract::<Vec<String>>()?),
            "verify" => run.verify(item.is_truthy()?),
            _ => return Err(input(format_args!("a run has no option `{key}`"))),
        })
    })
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

/// The arguments and the values of a table's file, and what reading it gave cause for.
#[pyfunction]
#[expect(clippy::type_complexity, reason = "it is a tuple in Python")]
pub fn read_table<'py>(
    py: Python<'py>,
    path: PathBuf,
    name: String,
    decimal: Option<&str>,
    encoding: Option<&str>,
) -> PyResult<(Array<'py>, Array<'py>, Vec<(String, String)>)> {
    let dialect = dialect(decimal, encoding)?;
    let (rows, warnings) = on_pool(py, 1, move |_| {
        let mut warnings = Vec::new();
        (dsi_engine::read_table(&path, &name, dialect, &mut warnings), warnings)
    })?;
    let [arguments, values] = Arc::unwrap_or_clone(rows.map_err(input)?);
    Ok((arguments.into_pyarray(py), values.into_pyarray(py), warnings.iter().map(warning_args).collect()))
}
