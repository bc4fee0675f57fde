//! From the checked arguments of `fit` to a [`Fit`], and from its result to a dictionary.

use std::path::PathBuf;

use dsi_engine::tables::Cells;
use dsi_engine::{Estimates, Fit};
use numpy::ToPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::{input, warning_args};
use crate::request::each;
use crate::tables::{columns, dialect};

/// The fit that `fit_request` in `_fit.py` describes.
pub fn fit(request: &Bound<'_, PyAny>) -> PyResult<Fit> {
    each(Fit::new(), request, |fit, key, item| {
        Ok(match key {
            "file" => fit.data(item.extract::<PathBuf>()?),
            "dialect" => {
                let (decimal, encoding): (Option<String>, Option<String>) = item.extract()?;
                fit.dialect(dialect(decimal.as_deref(), encoding.as_deref())?)
            }
            "columns" => columns(item)?.into_iter().fold(fit, |fit, (title, cells)| match cells {
                Cells::Numbers(values) => fit.column(&title, values),
                Cells::Texts(texts) => fit.labels(&title, texts),
            }),
            "bounds" => each(fit, item, |fit, name, ends| {
                ends.extract().map(|(low, high)| fit.bounds(name, low, high))
            })?,
            "estimate" => fit.estimate(item.extract::<Vec<String>>()?),
            "time" => fit.time(&item.extract::<String>()?),
            "experiment" => fit.experiment(&item.extract::<String>()?),
            "starts" => fit.starts(item.extract()?),
            "seed" => fit.seed(item.extract()?),
            "max_iterations" => fit.max_iterations(item.extract()?),
            _ => return Err(input(format_args!("a fit has no option `{key}`"))),
        })
    })
}

/// A `Fitted` of `_native.pyi`.
pub fn fitted<'py>(py: Python<'py>, best: &Estimates) -> PyResult<Bound<'py, PyDict>> {
    let (fitted, names) = (PyDict::new(py), best.names());
    let unknowns = names.iter().zip(best.values()).map(|(name, value)| {
        let correlations = Vec::from_iter(names.iter().map(|other| best.correlation(name, other)));
        (name, value, best.standard_error(name), best.active_bound(name), correlations)
    });
    let curves = best.curves().iter().map(|curve| {
        let (times, values): (Vec<f64>, Vec<f64>) = curve.line.iter().copied().unzip();
        let columns =
            [&curve.times, &curve.measured, &curve.fitted, &curve.residuals, &times, &values];
        (&curve.experiment, &curve.name, columns.map(|column| column.to_pyarray(py)))
    });
    let shortfall = best.shortfall().map(|text| (text, "NotConverged".to_owned()));
    fitted.set_item("unknowns", Vec::from_iter(unknowns))?;
    fitted.set_item("curves", Vec::from_iter(curves))?;
    fitted.set_item("sum_of_squares", best.sum_of_squares())?;
    fitted.set_item("degrees_of_freedom", best.degrees_of_freedom())?;
    fitted.set_item("converged", best.converged())?;
    fitted.set_item("iterations", best.iterations())?;
    fitted.set_item(
        "warnings",
        Vec::from_iter(best.warnings().iter().map(warning_args).chain(shortfall)),
    )?;
    fitted.set_item("report", best.to_string())?;
    Ok(fitted)
}
