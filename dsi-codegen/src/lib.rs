//! Derives time integrators from residuals and prints them, for dsi.

pub mod model;
