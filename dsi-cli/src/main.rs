//! The dsi command: derive, analyse and run time integrators.
fn main() {}
