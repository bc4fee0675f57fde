//! NumPy's arrays of floats.

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

pub type Array<'py> = Bound<'py, PyArray1<f64>>;

/// A copy, since other threads may change the array while the GIL is released.
pub fn numbers(array: &Bound<'_, PyAny>) -> PyResult<Vec<f64>> {
    // An array that came over a network may lie in its message, unaligned.
    let aligned = array.call_method1("astype", ("float64",))?;
    Ok(aligned.extract::<PyReadonlyArray1<f64>>()?.to_vec()?)
}
