//! Tables as people save them: in any encoding, with any separator and either decimal mark.

mod cells;
mod header;
pub(crate) mod input;
mod lines;
mod number;
mod reader;

pub use header::{Column, Known};
pub(crate) use header::{START_SUFFIXES, is_titled};
pub use lines::Encoding;
pub use number::{Mark, is_number};
pub use reader::{Dialect, Record, Sheet};
