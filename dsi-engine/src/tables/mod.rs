//! Tables as people save them: in any encoding, with any separator and either decimal mark.

mod cases;
mod cells;
mod header;
pub(crate) mod input;
mod lines;
mod number;
mod reader;
pub(crate) mod titles;

pub use lines::Encoding;
pub use number::{Mark, is_number};
pub use reader::{Column, Dialect, Record, Sheet};

/// The names that a column can give a value to.
pub type Known = std::collections::BTreeSet<String>;
