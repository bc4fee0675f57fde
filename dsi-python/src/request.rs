//! From the checked arguments of a call to a [`Run`].

use dsi_engine::{Run, Value};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::arrays::numbers;
use crate::errors::input;
use crate::tables::Table;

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
                if let Ok(table) = rows.cast::<Table>() {
                    return Ok(run.input(name, table.get().0.clone()));
                }
                Ok(run.table(name, numbers(&rows.get_item(0)?)?, numbers(&rows.get_item(1)?)?))
            })?,
            "epoch" => run.epoch(&item.extract::<String>()?),
            "time_unit" => run.time_unit(&item.extract::<String>()?),
            "time_zone" => run.time_zone(&item.extract::<String>()?),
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
            "steady" => run.steady(item.is_truthy()?),
            "nearest" => run.nearest(item.is_truthy()?),
            "from_steady" => run.from_steady(item.is_truthy()?),
            "verify" => run.verify(item.is_truthy()?),
            _ => return Err(input(format_args!("a run has no option `{key}`"))),
        })
    })
}
