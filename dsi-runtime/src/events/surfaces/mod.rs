//! Switching surfaces in the states: which side each is locked on, and sliding along them.
//!
//! A step sees one side of each surface, and is cut where it crosses one. If the solution chatters,
//! crossing in both directions before it gets clear of its tolerance, there are three cases:
//!
//! - The residuals are continuous there. The surface is unlocked until g is clear, since a stiff g,
//!   as across a diode that conducts, is far below its tolerance and still has a true sign.
//! - They jump, and the solution slides (Filippov, *Differential Equations with Discontinuous
//!   Righthand Sides*). An unknown θ blends the sides so that g stays put, until θ leaves [0, 1].
//! - They jump, and it cannot slide. A side is kept over a band of hysteresis beyond the break.
//!
//! `locate` finds the crossings of a trial, and `sides` decides what follows them. `field` does so
//! without a further trial where the rates on the two sides are clear.

mod field;
mod locate;
mod sides;

use super::crossing::Search;
use super::path::{Scratch, Watched};
use crate::method::StepState;
use crate::model::{Input, Kernel, Mode, Part};
use crate::scalar::{Float, Interval};
use crate::storage::{Buffer, Storage};
use crate::system::Problem;

/// The solution is clear of a break at this many tolerances of g: one for a band, one for the error
/// of a step, and a factor of 2 since that error is only estimated.
const CLEAR: f64 = 4.0;
/// On a grid, where noise would restart the run for each node, a band is at least this many
/// tolerances: a tenth of the error that Newton's iteration may leave there.
const GRID_BAND: f64 = 1e-4;
/// A difference between the sides is no jump if it is within this many times the change that the
/// tolerances make in it. That is above `CLEAR`, since g may be so far from its break.
const CONTINUITY: f64 = 10.0;

/// How the residuals see a surface.
#[derive(Clone, Copy, Default, PartialEq)]
enum Lock<R> {
    /// They see the side between the breaks of its cell.
    #[default]
    Side,
    /// They see its true side.
    Unlocked,
    /// They see a blend, whose θ holds g at this level.
    Sliding(R),
}

#[derive(Clone, Copy, Default)]
struct Track<R> {
    lock: Lock<R>,
    /// The breaks on either side of the locked value.
    cell: Interval<R>,
    /// The break that g was last at, until it is clear of it.
    near: Option<R>,
    /// Whether the solution has reached that break from below, and from above. Both is chattering.
    arrived: [bool; 2],
    /// The direction of the last crossing.
    upward: bool,
    /// The side has changed at this instant, and g may still be a little short of it.
    fresh: bool,
    /// It is among those that are changing sides just now.
    crossing: bool,
    /// The residuals do not jump at that break, to within the tolerances.
    continuous: bool,
    /// The crossings in a row that were chattering.
    chatters: u32,
    /// How far the tolerances can move g.
    slack: R,
    /// The width of its band, as far as that is more than the least.
    band: R,
    /// Its range, while a wider one is watched over a trial.
    narrow: Option<Interval<R>>,
}

struct Locked<'a, P>(&'a mut P);

impl<R: Float, P: Problem<R>> Watched<R> for Locked<'_, P> {
    fn at_point(&mut self, input: Input<'_, R>, out: &mut [R]) {
        self.0.evaluate(Part::Surfaces, input, out);
    }

    fn over_box(&mut self, input: Input<'_, Interval<R>>, out: &mut [Interval<R>]) {
        self.0.enclose_surfaces(input, out);
    }
}

/// The surfaces of a run.
pub(crate) struct Surfaces<P: Problem<R>, R: Float> {
    count: usize,
    tracks: Buffer<P::Watched, Track<R>>,
    search: Search<P::Watched, R>,
    scratch: Scratch<P::Storage, R>,
    /// Whether the sides have been chosen at all.
    chosen: bool,
    /// The last crossing counts as being at the start of its trial.
    at_start: bool,
    /// The least band, in tolerances.
    least_band: f64,
}

fn infinite<R: Float>() -> R {
    R::constant(f64::INFINITY)
}

impl<P: Problem<R>, R: Float> Surfaces<P, R> {
    /// None if the model has no surface.
    pub fn new(problem: &P, rtol: f64) -> Option<Self> {
        let count = problem.outputs(Part::Surfaces) / 3;
        let track = Track { cell: Interval::everything(), ..Track::default() };
        (count > 0).then(|| Self {
            tracks: P::Watched::filled(count, track),
            search: Search::new(count),
            scratch: Scratch::new(problem.unknowns()),
            chosen: false,
            at_start: false,
            least_band: (16.0 * R::EPSILON / rtol).max(if problem.can_slide() {
                0.0
            } else {
                GRID_BAND
            }),
            count,
        })
    }

    fn track(&self, k: usize) -> Track<R> {
        self.tracks.as_ref()[k]
    }

    fn tracks(&mut self) -> &mut [Track<R>] {
        &mut self.tracks.as_mut()[..self.count]
    }

    fn slides(&self, k: usize) -> bool {
        matches!(self.track(k).lock, Lock::Sliding(_))
    }

    /// The unknown θ of each surface that the solution slides along.
    pub fn fractions(&self, problem: &P) -> impl Iterator<Item = usize> {
        (0..self.count).filter(|&k| self.slides(k)).filter_map(|k| problem.surface(k).fraction)
    }

    /// Whether a search has given up.
    pub fn gave_up(&self) -> bool {
        self.search.gave_up.is_some()
    }

    /// The band of a surface around the break `at`.
    fn band(&self, k: usize, at: R) -> Interval<R> {
        let Track { band, slack, .. } = self.track(k);
        Interval::around(at, band.max(slack.times(self.least_band)).min(slack))
    }

    fn widen(&mut self, k: usize, by: Interval<R>) {
        let stay = &mut self.search.watches()[k].stay;
        *stay = stay.hull(by);
    }

    /// The mode of a surface. A `frozen` θ stays as it is.
    fn mode(&self, k: usize, frozen: bool) -> Mode<R> {
        let Track { lock, near, cell: Interval { low, high }, .. } = self.track(k);
        match (lock, near, low.finite(), high.finite()) {
            (Lock::Sliding(level), Some(at), ..) => {
                let [below, above] = [false, true].map(|side| Mode::beside(at, side).above);
                Mode { below, above, level: if frozen { infinite() } else { level } }
            }
            (Lock::Side, _, true, true) => Mode::side(low + (high - low).times(0.5)),
            (Lock::Side, _, true, false) => Mode::beside(low, true),
            (Lock::Side, _, false, true) => Mode::beside(high, false),
            _ => Mode::side(infinite()),
        }
    }

    /// Gives a problem the present modes, with each θ `frozen` or not.
    pub fn apply(&self, problem: &mut P, frozen: bool) {
        (0..self.count).for_each(|k| problem.set_mode(k, self.mode(k, frozen)));
    }

    /// Lets each surface that the solution does not slide along follow the state, until the next
    /// [`Self::apply`].
    pub fn unlock(&self, problem: &mut P) {
        self.apply(problem, true);
        let free = (0..self.count).filter(|&k| !self.slides(k));
        free.for_each(|k| problem.set_mode(k, Mode::side(infinite())));
    }

    /// While θ is not `frozen`, the routine gives θ in the place of g.
    fn measure_slack(&mut self, problem: &mut P, state: &StepState<P::Storage, R>, frozen: bool) {
        let (t, y) = (state.time(R::zero()), state.y.as_ref());
        let blurred = |i: usize| Interval::around(y[i], state.tolerance(i, y[i]));
        self.scratch.blur(&mut Locked(problem), t, blurred, self.search.ranges_mut());
        for k in 0..self.count {
            let range = self.search.range(k);
            let slack = range.width().times(0.5) + range.high.abs().times(4.0 * R::EPSILON);
            if frozen || !self.slides(k) {
                self.tracks()[k].slack = if slack.finite() { slack } else { R::zero() };
            }
        }
    }

    /// Finds out whether the residuals jump at the break `near` of each surface that is `picked`.
    /// On a grid one test serves them all, since each would take a pass over every node.
    fn classify(
        &mut self,
        problem: &mut P,
        state: &StepState<P::Storage, R>,
        picked: impl Fn(&Track<R>) -> bool,
    ) {
        // Other jumps count on the side that they move to. One that is unlocked, since its
        // branch was not taken, would pass for a steep slope, and one on its break may hide a gap.
        for k in 0..self.count {
            let Track { lock, cell, .. } = self.track(k);
            let is_open = lock == Lock::Unlocked || lock == Lock::Side && cell.low == cell.high;
            if is_open && problem.surface(k).jumps {
                problem.set_mode(k, Mode::side(self.search.value(k)));
            }
        }
        let (tracks, mut joint) = (&mut self.tracks.as_mut()[..self.count], None);
        let tested = |problem: &P, k: usize, track: &Track<R>| {
            track.near.filter(|_| picked(track) && problem.surface(k).jumps)
        };
        for k in 0..tracks.len() {
            if tested(problem, k, &tracks[k]).is_none() {
                tracks[k].continuous |= !problem.surface(k).jumps;
                continue;
            }
            let group = if problem.can_slide() { k..k + 1 } else { k..tracks.len() };
            let set_side = |problem: &mut P, above| {
                for j in group.clone() {
                    if let Some(at) = tested(problem, j, &tracks[j]) {
                        problem.set_mode(j, Mode::beside(at, above));
                    }
                }
            };
            let continuous = joint.unwrap_or_else(|| is_continuous(problem, state, set_side));
            (tracks[k].continuous, joint) =
                (continuous, (!problem.can_slide()).then_some(continuous));
        }
    }
}

/// Whether the residuals are the same on the two sides that `set_side` chooses.
fn is_continuous<R: Float, P: Problem<R>>(
    problem: &mut P,
    state: &StepState<P::Storage, R>,
    set_side: impl Fn(&mut P, bool),
) -> bool {
    let (t, y, fields) =
        (state.time(R::zero()), state.y.as_ref(), problem.kernel().info().states.len());
    // The present state, and two moved by its tolerances, of which one at least is off the surface.
    // Multiples of the golden angle, 2.4, give weights without a pattern.
    let [here, first, second] = [None, Some(0.0), Some(2.4)].map(|frequency| {
        let mut moved = state.y.clone();
        for (i, value) in moved.as_mut().iter_mut().enumerate() {
            let share = frequency.map_or(R::zero(), |f| R::constant(f * (i % fields) as f64).cos());
            *value = *value + share * state.tolerance(i, y[i]);
        }
        let [below, mut gap] = [false, true].map(|above| {
            let mut residuals = state.y.clone();
            set_side(problem, above);
            problem.residual(t, moved.as_ref(), state.slope.as_ref(), residuals.as_mut());
            residuals
        });
        gap.as_mut().iter_mut().zip(below.as_ref()).for_each(|(gap, &below)| *gap = *gap - below);
        gap
    });
    (0..problem.states()).all(|i| {
        let [gap, first, second] = [&here, &first, &second].map(|gaps| gaps.as_ref()[i]);
        gap.abs() <= ((first - gap).abs() + (second - gap).abs()).times(CONTINUITY)
    })
}

/// A trial that has passed its tests.
#[derive(Clone, Copy)]
pub(crate) struct Candidate<'a, R> {
    pub h: R,
    pub end: R,
    pub polynomial: (usize, &'a [R]),
}
