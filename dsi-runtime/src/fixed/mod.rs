//! Steps of a size that the user chose.

mod branch;
mod damped;
mod root;
mod stepper;
pub mod tuning;
mod walk;

pub use damped::{settle, settle_or_guess};
pub use root::{Equations, Failure, Form, Root, Traits};
pub use stepper::Stepper;
pub use walk::{FixedStep, Walk, count_steps};
