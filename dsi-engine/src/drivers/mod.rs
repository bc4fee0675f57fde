//! All contact with the runtime's drivers: `solver` starts an interpreted model, `integration` steps
//! it, and `ensemble` runs many cases of it.

mod case;
mod ensemble;
mod equations;
mod integration;
mod named;
mod solver;

pub use case::Case;
pub use dsi_runtime::driver::{Moment, Output, count_steps};
pub use ensemble::Ended;
pub use equations::Equations;
pub use integration::{Integration, Sample, Shape};
pub use solver::{Context, Peclet, Solver};
