//! Linear algebra: a band LU that pivots, and a sparse LU in an order planned beforehand.

mod band;
pub(crate) mod factors;
mod operations;
mod planned;

pub use band::{Band, Pivoting};
pub use operations::{Apply, Elimination, Planned, Substitution};
pub use planned::{factor_planned, is_sound, solve_planned};
