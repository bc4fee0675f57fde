//! What the front ends offer: solving, sweeps, fits and comparisons.

pub(crate) mod compare;
pub(crate) mod fit;
pub(crate) mod rk4;
pub(crate) mod solve;
pub(crate) mod sweep;
