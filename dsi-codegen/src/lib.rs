//! Derives time integrators from residuals, and prints them.
//!
//! This crate is an implementation detail of `dsi`. Data flows one way: a [`model::Spec`] is
//! checked into a [`model::Model`], derived into a [`scheme::Scheme`], compiled into a
//! [`program::Compiled`], and then printed or interpreted.

pub mod analysis;
pub mod grid;
pub mod model;
pub mod print;
pub mod program;
pub mod scheme;
