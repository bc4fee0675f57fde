//! Forward sensitivities: the derivatives S of a solution by its parameters and start values.
//!
//! They obey the linear equations ∂F/∂y′·S′ + ∂F/∂y·S + ∂F/∂p = 0. A [`SensitivityDriver`] lets
//! the solution take a step, and then solves those over the same step with the same LU factors: the
//! staggered corrector of Feehery, Tolsma and Barton (1997).
//!
//! `collocation` takes those steps, and solves their `stages` for a `block` of directions at a time.
//! `jump` carries S across
//! events and switches, at a time that moves as `trigger` finds, and `tangent` keeps it on the
//! constraints. `routines` says what all that needs of a model, which `lumped` gives for one without a
//! grid. `generated` serves the macro.

mod block;
mod collocation;
mod delays;
mod driver;
mod generated;
mod jump;
mod lumped;
mod routines;
mod stages;
mod tangent;
mod trigger;

pub use driver::SensitivityDriver;
pub use generated::{Rows, Sensitivities, Variable, sensitivities};
pub use routines::{Routines, Variational};
pub use tangent::{Direction, Point};
#[cfg(feature = "grid")]
pub(crate) use {generated::rows, tangent::Change};
