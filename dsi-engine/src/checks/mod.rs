//! Verification of a run, and the warnings that come of it.

pub(crate) mod limits;
pub(crate) mod reference;
pub(crate) mod trust;
pub(crate) mod verify;
