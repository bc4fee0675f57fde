//! Steps of a size that the user chose.

mod damped;
mod root;
mod stepper;
mod walk;

pub use damped::{Failure, settle, settle_or_guess};
pub use root::{Equations, Form, Root, Traits};
pub use stepper::Stepper;
pub use walk::{FixedStep, Walk, count_steps};
