//! What interrupts a run: crossings, schedules, switches and sliding.

pub(crate) mod actions;
#[cfg(feature = "std")]
mod agenda;
mod crossing;
pub(crate) mod firing;
mod path;
pub(crate) mod schedule;
pub(crate) mod surfaces;
pub(crate) mod switches;
mod track;
