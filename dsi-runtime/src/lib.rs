//! The numerics behind the integrators that `dsi` generates.
//!
//! This crate is an implementation detail of `dsi`, which re-exports the part meant for users.
//! It knows nothing of symbols: a model arrives as a [`model::Kernel`], compiled by the macro or
//! interpreted by the engine, and both run the solvers here.
#![no_std]
// Numerical loops index several arrays in step, which iterator chains would obscure.
#![allow(clippy::needless_range_loop)]
// `!(a <= b)` is how a test is made to fail on NaN.
#![allow(clippy::neg_cmp_op_on_partial_ord)]

#[cfg(feature = "std")]
extern crate std;

mod error;
mod events;
mod fault;
mod integrator;
mod options;
mod simulation;
#[cfg(feature = "std")]
mod solution;
mod state;
mod table;
mod tableau;
#[cfg(feature = "std")]
mod warning;

pub mod delay;
pub mod driver;
#[cfg(feature = "ensemble")]
pub mod ensemble;
#[cfg(feature = "grid")]
pub mod grid;
pub mod linear;
pub mod method;
pub mod model;
pub mod nonlinear;
pub mod scalar;
#[cfg(feature = "std")]
pub mod sensitivity;
pub mod storage;
pub mod system;

pub use error::{Cause, StepError};
pub use fault::{Fault, Label};
pub use integrator::{Comparison, Integrator, Reached, Steps, advance, observe};
pub use options::{Options, Stats};
pub use simulation::Simulation;
#[cfg(feature = "std")]
pub use solution::{Event, Solution, SolveError};
pub use state::State;
pub use table::{Table, TableError};
#[cfg(feature = "std")]
pub use warning::Warning;

/// Keeps its items only with the feature `std`, which generated code cannot test for itself.
#[cfg(feature = "std")]
#[macro_export]
macro_rules! with_std {
    ($($item:tt)*) => { $($item)* };
}

/// Keeps its items only with the feature `std`, which generated code cannot test for itself.
#[cfg(not(feature = "std"))]
#[macro_export]
macro_rules! with_std {
    ($($item:tt)*) => {};
}

/// Fails with this message without the feature `std`.
#[cfg(feature = "std")]
#[macro_export]
macro_rules! needs_std {
    ($message:literal) => {};
}

/// Fails with this message without the feature `std`.
#[cfg(not(feature = "std"))]
#[macro_export]
macro_rules! needs_std {
    ($message:literal) => {
        ::core::compile_error!($message);
    };
}
