//! Straight-line programs, and the facts that the runtime needs beside them.
//!
//! The macro prints a [`Compiled`] model as Rust. The engine interprets the same programs.

mod code;
mod compiled;
mod invariants;
mod lower;
mod lumped;
mod parts;
mod plan;
mod step;
mod variation;

pub use code::{Argument, Binary, Code, Op, Program, Unary, Value};
pub use compiled::Compiled;
pub use lower::Lowering;
pub use parts::Parts;
pub use plan::Plan;
pub(crate) use {
    lumped::{lower_events, quote},
    variation::{Sources, lower as lower_variation},
};
