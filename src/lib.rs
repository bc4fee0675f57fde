//! Time integrators from residuals.
