//! A model as equations F(t, y, y′) = 0 over one vector of unknowns, with their linear systems.

mod costs;
mod interface;
mod lumped;
mod masses;
mod pivoting;
mod sliding;
mod static_pivot;

pub use costs::Costs;
pub use interface::{Problem, System};
pub use masses::Masses;
pub use pivoting::PivotingSystem;
pub(crate) use sliding::would_slide;
#[cfg(feature = "grid")]
pub(crate) use static_pivot::MAX_STIFFNESS_LOSS;
pub use static_pivot::StaticPivotSystem;
