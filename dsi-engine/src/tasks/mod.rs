//! What the front ends offer: solving, sweeps, fits, steady states, linear models and comparisons.

pub(crate) mod compare;
pub(crate) mod fit;
pub(crate) mod linear;
pub(crate) mod rk4;
pub(crate) mod solve;
pub(crate) mod steady;
pub(crate) mod sweep;
