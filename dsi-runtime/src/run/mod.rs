//! A whole integration: its start, its switches and events, and what to say when it fails.

mod crossing;
mod driver;
mod events;
mod guarded;
mod segment;
mod stall;
mod start;
mod switches;

pub use driver::{Judged, Problem, Run};
pub use events::Events;
pub use guarded::Guarded;
pub use segment::Segment;
pub(crate) use stall::Stall;
pub use start::{check_requirements, check_start, make_consistent};
pub use switches::Switches;

use crate::error::Cause;
use crate::options::Stats;

/// An integration that is pulled along one step at a time.
pub trait Trajectory<R> {
    /// Takes one step. False if the end was reached before, or an event has stopped the run.
    fn advance(&mut self) -> Result<bool, Cause>;

    /// Whether the last step has been taken.
    fn is_finished(&self) -> bool;

    /// The present time.
    fn time(&self) -> R;

    /// The present state, after any event at this time.
    fn state(&self) -> &[R];

    /// Writes the state at a time within the last step, before any event at its end.
    fn state_at(&mut self, t: R, out: &mut [R]) -> Result<(), Cause>;

    /// If events ended the last step, the state before they acted.
    fn before_events(&self) -> Option<&[R]>;

    /// The work done so far.
    fn stats(&self) -> Stats;
}
