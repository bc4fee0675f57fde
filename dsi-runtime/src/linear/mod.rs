//! Every LU factorisation.
//!
//! `planned` follows a list of operations without pivoting, for the `shifted` matrices of a step,
//! one after another or `side_by_side`. The others pivot, after `scaling`. A `matrix` on the heap is
//! `tridiagonal`, a `band`, `sparse` or supernodal, whichever costs least. A model without a grid
//! reaches it through `pivoted`, which keeps a small matrix dense and on the stack, or through `step`.

mod band;
mod eigenvalues;
#[cfg(feature = "std")]
mod matrix;
mod pivoted;
mod planned;
mod scaling;
mod shifted;
mod side_by_side;
#[cfg(feature = "std")]
mod sparse;
mod step;
#[cfg(feature = "std")]
mod tridiagonal;

#[cfg(feature = "grid")]
pub(crate) use matrix::Matrix;
#[cfg(feature = "std")]
pub(crate) use matrix::null_basis;
pub(crate) use pivoted::{Pivoted, is_sparse};
pub(crate) use {shifted::Factors, side_by_side::SideBySide, step::StepMatrix};

pub use band::{Band, Pivoting};
pub(crate) use eigenvalues::eigenvalues;
pub use pivoted::MAX_DENSE;
pub use planned::{Apply, Elimination, Planned, SHIFTS, Substitution};
pub use step::MAX_INLINE_BAND;
