//! What is asked of a model, and how its formulas resolve to numbers.

pub(crate) mod history;
pub(crate) mod parametrization;
pub(crate) mod profile;
pub(crate) mod resolved;
pub(crate) mod resolver;
pub(crate) mod run;
pub(crate) mod sensitivity;
pub(crate) mod stepping;
pub(crate) mod values;
