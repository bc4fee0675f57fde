//! Derives time integrators from residuals, and prints them.
//!
//! This crate is an implementation detail of `dsi`. Data flows one way: a [`model::Spec`] is
//! checked into a [`model::Model`], which [`compile`] takes through `dae` and `scheme` to a
//! [`program::Compiled`]. That is then printed or interpreted.
#![cfg_attr(not(feature = "full"), allow(dead_code, unused_imports))]

mod compile;
#[cfg(feature = "full")]
mod stencil;

#[cfg(feature = "full")]
pub mod analysis;
pub mod dae;
pub mod model;
pub mod print;
pub mod program;
pub mod scheme;

pub use compile::{Compilation, Purpose, compile};
