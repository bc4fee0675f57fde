//! What is asked of a model, and how its formulas resolve to numbers.

pub(crate) mod numbers;
pub(crate) mod recipe;
pub(crate) mod resolved;
pub(crate) mod run;
pub(crate) mod sensitivity;
pub(crate) mod stepping;
pub(crate) mod values;
