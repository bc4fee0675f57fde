//! Tables as people save them: in any encoding, with any separator and either decimal mark.
//!
//! A `source` gives `lines`, in which `header` finds the table and `rows` its rows of data. `reader`
//! makes numbers and `stamp`s of their `cells`. Which columns it reads is decided by `titles`: in
//! `cases` for a sweep, in `columns` for the `input` of a model, and by a fit for its data. `clock`
//! turns the stamps of a `stamped` column into times.

mod cases;
mod cells;
pub(crate) mod clock;
mod columns;
mod header;
pub(crate) mod input;
mod lines;
mod number;
mod reader;
mod rows;
mod source;
mod stamp;
mod stamped;
pub(crate) mod titles;

pub use cases::case_names;
pub use input::Input;
pub use lines::Encoding;
pub use number::{Mark, is_number};
pub use reader::{Column, Record, Sheet};
pub use source::{Cells, Dialect, Source, file_and_picks};

/// The names that a column can give a value to.
pub type Known = std::collections::BTreeSet<String>;
