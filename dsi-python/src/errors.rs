//! The engine's errors and warnings as Python's.

use std::fmt::Display;

use dsi_engine::{Error, ErrorKind};
use dsi_runtime::Warning;
use pyo3::{PyErr, import_exception};

import_exception!(dsi._errors, InputError);
import_exception!(dsi._errors, SolverError);

pub fn input(mistake: impl Display) -> PyErr {
    InputError::new_err(mistake.to_string())
}

pub fn raised(error: Error) -> PyErr {
    match error.kind() {
        ErrorKind::Input => input(error),
        _ => SolverError::new_err(failure(&error)),
    }
}

/// The arguments of a `SolverError`: its text, its cause and its time.
pub fn failure(error: &Error) -> (String, String, Option<f64>) {
    (error.to_string(), error.message().to_owned(), error.time())
}

/// The arguments of a `SolverWarning`: its text, and the name of its variant.
pub fn warning_args(warning: &Warning) -> (String, String) {
    let kind = format!("{warning:?}").chars().take_while(char::is_ascii_alphanumeric).collect();
    (warning.to_string(), kind)
}
