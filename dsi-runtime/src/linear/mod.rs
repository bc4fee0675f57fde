//! Every LU factorisation.
//!
//! `planned` follows a list of operations without pivoting, for the `shifted` matrices of a step,
//! one after another or `side_by_side`. The others pivot: `dense` is a `band` of full width, and a
//! `matrix` on the heap is `tridiagonal`, a band or sparse, whichever costs least.

mod band;
mod dense;
mod eigenvalues;
#[cfg(feature = "grid")]
mod matrix;
mod planned;
mod shifted;
mod side_by_side;
#[cfg(feature = "grid")]
mod tridiagonal;

#[cfg(feature = "grid")]
pub(crate) use matrix::Matrix;
pub(crate) use {dense::Dense, shifted::Factors, shifted::interleaved, side_by_side::SideBySide};

pub use band::{Band, Pivoting};
pub(crate) use eigenvalues::eigenvalues;
pub use planned::{Apply, Elimination, Planned, SHIFTS, Substitution};
