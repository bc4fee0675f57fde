//! Arrays. A statement with indices is expanded into ordinary ones before it is parsed, in which an
//! element is a name such as `x[3]` or `C[1,2]`. So no later stage knows of arrays.
//!
//! `template` finds the syntax among the tokens, `index` computes indices, and `expand` writes the
//! tokens of each instance. `elements` groups names by their arrays, and `values` gives them values.
//! `whole` lists the elements where a bare name stands for them.

mod elements;
mod expand;
mod index;
mod template;
mod values;
mod whole;

pub use elements::{Array, select, split_list};
pub(super) use elements::{check, group, split};
pub(super) use expand::{Expander, Instance};
pub use index::Constants;
pub use values::Assignments;
