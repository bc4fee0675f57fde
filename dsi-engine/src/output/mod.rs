//! The rows and columns of a solution.

pub(crate) mod layout;
pub(crate) mod schedule;
pub(crate) mod trajectory;
