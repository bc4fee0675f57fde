//! A whole integration: its start, its switches and events, and what to say when it fails.

mod acceptance;
mod adaptive;
mod fixed;
mod growth;
mod interface;
#[cfg(feature = "std")]
mod regrowth;
mod stall;
mod tolerances;

pub use crate::events::schedule::{ROUNDINGS, same_time};
pub use crate::events::switches::Switches;
pub use adaptive::{AdaptiveDriver, ComparedStep, Output};
pub use fixed::{FixedDriver, count_steps};
pub use interface::{Driver, Moment};
#[cfg(feature = "ensemble")]
pub(crate) use regrowth::{Descent, screen_regrowth};
#[cfg(feature = "std")]
pub(crate) use {crate::events::actions::Acted, adaptive::Taken};
#[cfg(feature = "ensemble")]
pub(crate) use {acceptance::StepTests, growth::Growth, stall::Stall, tolerances::Tolerances};
