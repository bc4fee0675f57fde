//! A model as the solvers see it: routines to evaluate, and facts about them.

mod batch;
mod breaks;
mod info;
mod kernel;
mod list;
mod stencil;

pub use batch::{BATCH, Batches, Row, Varying};
pub use breaks::{Breaks, MODE_SIZE, Mode, SurfaceInfo};
pub use info::*;
pub use kernel::{Input, Instance, Kernel, Routine, Varied};
pub use list::{List, Texts};
pub use stencil::*;

/// The variants of the enums among the facts, which generated code names without a path.
pub mod variants {
    pub use super::EventTrigger::*;
    pub use super::GridMethod::*;
    pub use super::ModelForm::*;
    pub use super::StepKind::*;
}
