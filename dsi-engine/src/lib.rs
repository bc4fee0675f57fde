//! Models that are given at run time: parsed, interpreted, and freed when they are dropped.
//!
//! `dsi` re-exports the part meant for users. The rest serves the front ends, and may change in
//! any release.
//!
//! A [`Model`] and a [`Run`] of it, which holds formulas, resolve to a [`Job`], which holds numbers
//! and shows its rows to an [`Observer`]. A [`Sweep`] resolves them once for each row of a table.
//! A [`Fit`] resolves them for each trial and experiment, with the directions of `sensitivity`.
//! Only `drivers` starts and steps the runtime's drivers.

mod backend;
mod checks;
mod drivers;
mod emit;
mod error;
mod model;
mod output;
mod request;
mod tasks;

pub mod tables;

pub use backend::interpreter::{Interpreted, Interpreter};
pub use drivers::Case;
pub use emit::{Emit, Emitted, Language};
pub use error::{Error, ErrorKind};
pub use model::Model;
pub use output::layout::{Column, Layout, Row};
pub use output::trajectory::Trajectory;
pub use request::resolved::{Job, Observer, Report};
pub use request::resolver::constant;
pub use request::run::{Run, Value, source};
pub use request::values::exact_parameters;
pub use tasks::compare::{Comparison, Entrant, Measured};
pub use tasks::fit::{Curve, Estimates, Fit};
pub use tasks::linear::Linear;
pub use tasks::steady::{Stability, Steady};
pub use tasks::sweep::{End, Sweep, known_names};
