//! What the harness asks of a solver.

use anyhow::Result;

use crate::problems::Problem;

/// One method of one library.
pub trait Solver {
    /// Its name in tables and legends.
    fn name(&self) -> &str;

    /// Whether it is one of those that speeds are measured against.
    fn is_peer(&self) -> bool;

    /// Integrates over the problem's span and writes the last state to `end`. The whole call is
    /// timed, with whatever it sets up.
    fn solve(&self, problem: &Problem, rtol: f64, atol: f64, end: &mut [f64]) -> Result<()>;
}
