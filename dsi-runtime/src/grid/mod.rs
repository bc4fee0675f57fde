//! Models on a grid: the same step control as for small systems, on band or sparse matrices.
//!
//! `mesh` places the nodes, and `discrete` runs the stencils over each `segment` of them, for an
//! interpreter in `batches`. `system` adds the linear algebra, and `problem` what error control needs
//! besides. `explicit` solves it for its rates. `collocation` and `trapezoid` are
//! the equations of fixed steps, which `continuation` solves. `fields` and `model` are what users of
//! the macro see.

mod anderson;
mod batches;
mod border;
mod collocation;
mod continuation;
mod discrete;
mod explicit;
mod fields;
mod jacobian;
mod mesh;
mod model;
mod noise;
mod observe;
pub(crate) mod pointwise;
mod problem;
mod segment;
mod start;
mod system;
mod trapezoid;
mod variation;

pub use continuation::Continuation;
pub use discrete::Discrete;
pub use fields::Fields;
pub use mesh::{GridError, Mesh, MeshError};
pub use model::{GridModel, GridSteps, fixed_steps};
pub use system::GridSystem;

pub use crate::method::Cheapest;
