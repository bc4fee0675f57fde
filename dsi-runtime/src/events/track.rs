//! What a run remembers of each event.

use crate::model::{EventInfo, EventTrigger};
use crate::scalar::Float;

/// An event just before its action.
#[derive(Clone, Copy, Default)]
pub(crate) struct Firing<R> {
    pub margin: R,
    /// The direction of the crossing: the change of the margin over the time `probe`.
    pub slope: R,
    pub probe: R,
}

/// An event between its firings.
#[derive(Clone, Copy, Default)]
pub(crate) struct Track<R> {
    /// The condition is true.
    pub holds: bool,
    /// An action turned the solution back at this margin, a rounding past the boundary. It serves
    /// as the boundary until the solution is clear, so that a bounce too small to see still fires.
    /// It is positive after a touch, so that the same touch does not fire again.
    pub pinned: Option<R>,
    /// It fired at the end of the last step.
    pub fired: bool,
    /// It fires in the present round of actions.
    pub firing: Option<Firing<R>>,
    pub last_time: R,
    /// The largest margin seen since it last fired.
    pub clearance: R,
    pub repeats: u32,
    /// The next time at which it is scheduled, and the last at which it was.
    pub scheduled: (Option<R>, Option<R>),
    pub true_at_start: bool,
}

impl<R: Float> Track<R> {
    /// The least margin at which the condition is false.
    pub fn threshold(&self, event: &EventInfo) -> R {
        let inclusive = event.trigger == EventTrigger::Condition { inclusive: true };
        self.pinned.unwrap_or(if inclusive { R::zero().next_toward(R::one()) } else { R::zero() })
    }

    pub fn holds_at(&self, event: &EventInfo, margin: R) -> bool {
        margin < self.threshold(event)
    }
}
