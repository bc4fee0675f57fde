//! From derivations and programs to text.

pub mod formulas;
pub mod rust;

mod abridge;
mod expression;
mod table;
