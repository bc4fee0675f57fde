//! From derivations and programs to text.

pub mod formulas;
pub mod rust;
#[cfg(feature = "full")]
pub mod standalone;

mod abridge;
mod expression;
mod table;
