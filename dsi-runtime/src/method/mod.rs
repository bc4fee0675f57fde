//! The methods that take a step.

mod automatic;
mod choice;
mod controller;
mod explicit;
mod fixed;
mod interpolant;
mod norm;
mod radau;
mod step_equations;
mod stepping;

pub use automatic::{Automatic, Cheapest};
pub use explicit::DormandPrince;
pub use fixed::{FixedStep, Stepper};
pub use interpolant::{Interpolant, MAX_DEGREE};
pub use radau::{Radau, RadauIIA};
pub(crate) use stepping::sizeless;
pub use stepping::{Family, Method, StepState, Trial, defect_at, filtered_defect};

pub use crate::tableau::{MAX_STAGES, Tableau};
#[cfg(feature = "std")]
pub(crate) use {
    controller::{Controller, MAX_FACTOR},
    norm::peak,
    radau::newton::{Equations, Newton},
};
