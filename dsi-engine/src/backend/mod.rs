//! Runs a compiled model without a Rust compiler.

pub(crate) mod interpreter;
mod native;
pub(crate) mod program;
pub(crate) mod stencil;
pub(crate) mod tape;
