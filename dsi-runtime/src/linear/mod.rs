//! Linear algebra: a band LU that pivots, and a sparse LU in an order planned beforehand.

mod band;
mod planned;

pub use band::{Band, Pivoting};
pub use planned::{Apply, Elimination, Substitution, factor_planned, solve_planned};
