//! The methods that take a step.

mod automatic;
mod controller;
mod explicit;
#[cfg(feature = "grid")]
mod explicit_grid;
mod fixed;
mod interpolant;
mod radau;
mod stepping;

pub use automatic::Automatic;
pub use explicit::{DormandPrince, Rates};
#[cfg(feature = "grid")]
pub use explicit_grid::{Costs, ExplicitGrid};
pub use fixed::{FixedStep, Stepper};
pub use interpolant::{Interpolant, MAX_DEGREE};
pub use radau::{MAX_STAGES, Radau, RadauIIA, Tableau};
pub use stepping::{Family, Method, StepState, Trial, defect_at, filtered_defect};
