//! Nonlinear equations: Newton's method, its damping, continuation, and consistent start values.

mod branch;
mod damped;
mod null_space;
mod pieces;
mod projection;
mod root;
mod start;
mod start_equations;
pub mod tuning;

#[cfg(feature = "std")]
pub(crate) use {null_space::NullSpace, projection::project_tangent};

pub use pieces::{Rule, Sides};
pub use projection::{drift, project, restore};
pub use root::{Equations, Failure, Form, Root, Traits};
pub use start::{check_domain, check_start, make_consistent, observe};
pub use start_equations::{StartEquations, solve_start};

/// The text of [`tuning`], whose constants emitted code shares.
pub const TUNING: &str = include_str!("tuning.rs");
