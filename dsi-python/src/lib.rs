//! `dsi._native`: plain Python values in, NumPy arrays out, and `dsi-engine` between them.
//!
//! The package in `python/dsi` checks the arguments and dresses the results. `_native.pyi` there
//! has the types of all that crosses.

mod arrays;
mod errors;
mod fit;
mod model;
mod request;
mod results;
mod tables;
mod waiting;

use pyo3::prelude::*;

/// The spelling under which a model knows a name.
#[pyfunction]
fn normalise_name(name: &str) -> String {
    dsi_codegen::model::normalise_name(name)
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<model::Model>()?;
    module.add_class::<results::Dense>()?;
    module.add_class::<tables::Table>()?;
    module.add_function(wrap_pyfunction!(normalise_name, module)?)?;
    module.add_function(wrap_pyfunction!(tables::read_table, module)?)
}
