//! Finds events within a step, and carries out their actions.

use super::crossing::{Functions, Search};
use super::path::{Scratch, Unlocked, evaluate};
use super::schedule::{next_time, same_time};
use super::track::{Firing, Track};
use crate::error::Cause;
use crate::fault::{Fault, Label};
use crate::method::Interpolant;
use crate::model::{EventInfo, Input, Instance, Kernel, Routine};
use crate::scalar::{Float, Interval, all_finite};
use crate::storage::{Buffer, Storage};

/// An event chatters when it fires this often in a row without getting clear of its boundary, which
/// lets the bounces of a ball shrink by 0.8⁵⁰ ≈ 1e-5 within the tolerance…
const CHATTER_REPEATS: u32 = 50;
/// …and at gaps below this fraction of the time run so far: the default limit on steps, inverted.
const CHATTER_GAP: f64 = 1e-6;
/// The direction of a crossing is a difference over the first of these fractions of the last step
/// that shows above rounding. They span the 16 digits of a float.
const PROBES: [f64; 6] = [1e-6, 1e-3, 1.0, 1e3, 1e6, 1e9];
/// Solving the constraints once more may move a margin by this share of that difference: 1e-9 of its
/// change over a step, which is above Newton's error and below the default tolerance.
const PLAY: f64 = 1e-3;
/// A condition that has touched its boundary holds until it is this many roundings away again, which
/// is past the stretch where rounding decides its sign.
const TOUCH_CLEARANCE: f64 = 16.0;

/// An action, which sensitivities have to retrace.
#[cfg(feature = "std")]
pub(crate) struct Acted<R> {
    pub event: usize,
    /// The unknowns that it acted on.
    pub state: std::vec::Vec<R>,
    /// The unknowns were made consistent since the action before.
    pub opens_round: bool,
}

/// The events of a run whose unknowns are in the storage `B`.
pub struct Events<K: Kernel, B: Storage, R: Float> {
    functions: Unlocked<K, R, true>,
    search: Search<K::Watched, R>,
    tracks: Buffer<K::Watched, Track<R>>,
    scratch: Scratch<B, R>,
    spare: Buffer<B, R>,
    /// The state before the last actions.
    before: Buffer<B, R>,
    /// The actions that ended the last step, if they are wanted.
    #[cfg(feature = "std")]
    pub(crate) journal: Option<std::vec::Vec<Acted<R>>>,
    start: R,
    direction: R,
    last_step: R,
    /// The event that was located fell at the very start of its step.
    immediate: bool,
    /// When a search first gave up.
    gave_up_at: R,
}

impl<K: Kernel, B: Storage, R: Float> Events<K, B, R> {
    /// None if the model has no event. A condition that is true at the start does not fire.
    pub fn new(instance: &Instance<K, R>, span: (R, R), y: &[R]) -> Result<Option<Self>, Fault> {
        let (count, zero, t) = (instance.kernel.info().events.len(), R::zero(), span.0);
        if count == 0 {
            return Ok(None);
        }
        let mut events = Self {
            functions: Unlocked::new(instance),
            search: Search::new(count),
            tracks: K::Watched::filled(count, Track { last_time: t, ..Track::default() }),
            scratch: Scratch::new(y.len()),
            spare: B::filled(y.len(), zero),
            before: B::filled(y.len(), zero),
            #[cfg(feature = "std")]
            journal: None,
            start: t,
            direction: R::one(),
            last_step: zero,
            immediate: false,
            gave_up_at: t,
        };
        events.evaluate(t, y);
        for k in 0..count {
            // One that starts on its boundary, as `x <= 0` does at a launch, is no oversight.
            let (holds, inside) = (events.holds(k), events.search.value(k) < zero);
            let track = &mut events.tracks.as_mut()[k];
            (track.holds, track.true_at_start) = (holds, inside);
        }
        events.plan(span)?;
        Ok(Some(events))
    }

    /// Takes new values of the parameters.
    pub fn rebind(&mut self, instance: &Instance<K, R>) {
        self.functions = Unlocked::new(instance);
    }

    /// Finds the next time of each scheduled event, for a run over `span`.
    pub fn plan(&mut self, (t, end): (R, R)) -> Result<(), Fault> {
        self.direction = if end < t { -R::one() } else { R::one() };
        self.schedule(t)
    }

    fn schedule(&mut self, t: R) -> Result<(), Fault> {
        let kernel = self.functions.points.kernel;
        let mut times = K::Watched::filled(kernel.info().scheduled_times(), R::zero());
        self.functions.points.evaluate(Routine::Schedules, Input::at(t, &[]), times.as_mut());
        for (event, track) in kernel.info().events.iter().zip(self.tracks.as_mut()) {
            let fired = track.scheduled.1.is_some_and(|last| same_time(last, t));
            track.scheduled.0 =
                next_time(event.trigger, times.as_ref(), (t, self.direction), fired)?;
        }
        Ok(())
    }

    /// The time of the next scheduled event.
    pub fn next_scheduled(&self) -> Option<R> {
        let times = self.tracks().iter().filter_map(|track| track.scheduled.0);
        times.reduce(|a, b| if (b - a) * self.direction < R::zero() { b } else { a })
    }

    /// Whether an event is scheduled for the time `t`.
    pub fn is_due(&self, t: R) -> bool {
        self.next_scheduled().is_some_and(|time| same_time(time, t))
    }

    fn infos(&self) -> &[EventInfo] {
        &self.functions.points.kernel.info().events
    }

    fn tracks(&self) -> &[Track<R>] {
        &self.tracks.as_ref()[..self.infos().len()]
    }

    fn evaluate(&mut self, t: R, y: &[R]) {
        evaluate(&mut self.functions, t, y, self.search.values_mut());
    }

    /// Whether condition `k` is true of the margins last evaluated.
    fn holds(&self, k: usize) -> bool {
        self.tracks()[k].holds_at(&self.infos()[k], self.search.value(k))
    }

    fn turned_true(&self, k: usize) -> bool {
        self.holds(k) && !self.tracks()[k].holds
    }

    fn note_conditions(&mut self) {
        (0..self.infos().len()).for_each(|k| self.tracks.as_mut()[k].holds = self.holds(k));
    }

    /// Whether the event of this index ended the last step.
    pub fn fired(&self, event: usize) -> bool {
        self.tracks()[event].fired
    }

    /// If events ended the last step, the state before they acted.
    pub fn before(&self) -> Option<&[R]> {
        self.tracks().iter().any(|track| track.fired).then(|| self.before.as_ref())
    }

    /// Forgets which events ended the last step.
    pub fn begin_step(&mut self) {
        self.tracks.as_mut().iter_mut().for_each(|track| track.fired = false);
        #[cfg(feature = "std")]
        self.journal.iter_mut().for_each(|journal| journal.clear());
    }

    /// What the user should know of the events.
    #[cfg(feature = "std")]
    pub fn warnings(&self) -> impl Iterator<Item = crate::Warning> {
        let text = |k: usize| self.functions.points.kernel.info().event_texts[k].into();
        let skipped = (0..self.infos().len()).filter(|&k| self.tracks()[k].true_at_start);
        let time = self.gave_up_at.to_f64();
        let unsure = move |k| crate::Warning::SearchIncomplete { event: Some(text(k)), time };
        let skipped = skipped.map(move |k| crate::Warning::TrueAtStart { event: text(k) });
        skipped.chain(self.search.gave_up.map(unsure))
    }

    /// Evaluates the margins at a fraction of the step.
    fn evaluate_at(&mut self, interpolant: &Interpolant<'_, R>, tau: R) {
        let path = (interpolant, Interval::everything());
        self.scratch.along(&mut self.functions, path).values(tau, self.search.values_mut());
    }

    fn note_clearance(&mut self, interpolant: &Interpolant<'_, R>, tau: R) -> Result<(), Fault> {
        self.evaluate_at(interpolant, tau);
        for k in 0..self.infos().len() {
            let (margin, track) = (self.search.value(k), &mut self.tracks.as_mut()[k]);
            if margin.is_nan() {
                let reason = "an event's condition must be defined";
                return Err(Cause::OutOfDomain { reason }.into());
            }
            track.clearance = track.clearance.max(margin);
        }
        Ok(())
    }

    /// Finds the first fraction of the step, up to `limit`, at which a condition turns true.
    /// [`Self::act`] must follow.
    pub fn locate(
        &mut self,
        interpolant: &Interpolant<'_, R>,
        limit: R,
    ) -> Result<Option<R>, Fault> {
        let (kernel, mut from) = (self.functions.points.kernel, R::zero());
        self.begin_step();
        (self.last_step, self.immediate) = (interpolant.h, false);
        if self.search.gave_up.is_none() {
            self.gave_up_at = interpolant.start.time;
        }
        loop {
            let all =
                kernel.info().events.iter().zip(self.tracks.as_ref()).zip(self.search.watches());
            for ((event, track), watch) in all {
                let (threshold, all) = (track.threshold(event), Interval::everything());
                watch.touches = !track.holds && threshold > R::zero() && track.pinned.is_none();
                watch.stay = match track.holds {
                    true => Interval { high: threshold.next_toward(all.low), ..all },
                    false => Interval { low: threshold, ..all },
                };
            }
            let path = (interpolant, Interval::everything());
            let along = &mut self.scratch.along(&mut self.functions, path);
            let Some(crossing) = self.search.find(along, from, limit) else { break };
            self.note_clearance(interpolant, crossing.at.times(0.5))?;
            self.evaluate_at(interpolant, crossing.at);
            if let Some(blur) = crossing.touch {
                let level = (blur + self.search.value(crossing.index)).times(TOUCH_CLEARANCE);
                self.tracks.as_mut()[crossing.index].pinned = Some(level.max(R::constant(R::TINY)));
            }
            if (0..self.infos().len()).any(|k| self.turned_true(k)) {
                self.immediate = crossing.at <= R::constant(CHATTER_GAP);
                return Ok(Some(crossing.at));
            }
            self.note_conditions();
            from = crossing.at;
        }
        self.note_clearance(interpolant, limit)?;
        for k in 0..self.infos().len() {
            let (margin, track) = (self.search.value(k), &mut self.tracks.as_mut()[k]);
            track.pinned = track.pinned.filter(|&level| margin <= level.max(R::zero()));
        }
        Ok(None)
    }

    /// Whether [`Self::act`] has anything to do.
    pub fn would_act(&mut self, t: R, y: &[R], scheduled: bool) -> bool {
        self.evaluate(t, y);
        let acts = scheduled || (0..self.infos().len()).any(|k| self.turned_true(k));
        if !acts {
            self.note_conditions();
        }
        acts
    }

    /// Carries out every event whose condition has turned true, with `scheduled` those that are due,
    /// and those that these set off. `consistent` corrects algebraic states and writes the
    /// derivatives, at the given time after `t`. True if the run stops.
    pub fn act(
        &mut self,
        (t, mut scheduled): (R, bool),
        (state, rates): (&mut [R], &mut [R]),
        tolerances: &[R],
        mut consistent: impl FnMut(R, &mut [R], &mut [R]) -> Result<(), Fault>,
    ) -> Result<bool, Fault> {
        let count = self.infos().len();
        if self.before().is_none() {
            self.before.as_mut().copy_from_slice(state);
        }
        while self.would_act(t, state, scheduled) {
            if self.begin_round((t, core::mem::take(&mut scheduled)), state, tolerances)? {
                return Ok(true);
            }
            // The state is off the constraints by the error of its step, which must not count as motion.
            self.scratch.point.as_mut().copy_from_slice(state);
            consistent(R::zero(), self.scratch.point.as_mut(), rates)?;
            evaluate(&mut self.functions, t, self.scratch.point.as_ref(), self.search.values_mut());
            for (k, track) in self.tracks.as_mut()[..count].iter_mut().enumerate() {
                track.firing.iter_mut().for_each(|firing| firing.margin = self.search.value(k));
            }
            for k in 0..count {
                for share in PROBES {
                    let flat = self.tracks()[k].firing.filter(|firing| firing.slope == R::zero());
                    let Some(flat) = flat else { break };
                    let firing = Firing { probe: self.last_step.times(share), ..flat };
                    let slope = self.slope(k, t, state, rates, firing, &mut consistent);
                    self.tracks.as_mut()[k].firing = Some(Firing { slope, ..firing });
                }
            }
            for k in 0..count {
                if self.tracks()[k].firing.is_some() {
                    self.assign(k, t, state)?;
                }
            }
            consistent(R::zero(), state, rates)?;
            for k in 0..count {
                self.pin_if_turned_back(k, t, state, rates, &mut consistent);
            }
        }
        Ok(false)
    }

    /// Carries out the action of one event.
    fn assign(&mut self, k: usize, t: R, state: &mut [R]) -> Result<(), Fault> {
        #[cfg(feature = "std")]
        if let Some(journal) = &mut self.journal {
            let opens_round = self.tracks.as_ref()[..k].iter().all(|track| track.firing.is_none());
            journal.push(Acted { event: k, state: state.to_vec(), opens_round });
        }
        let (instance, next) = (&mut self.functions.points, self.scratch.point.as_mut());
        let (kernel, input) = (instance.kernel, Input::at(t, &*state));
        let mut margins = K::Watched::filled(kernel.tables().len(), R::zero());
        instance.evaluate(Routine::ActionDomain(k), input, margins.as_mut());
        if let Some(table) = margins.as_ref().iter().position(|margin| *margin < R::zero()) {
            return Err(Fault::out_of_domain(kernel, table));
        }
        next.copy_from_slice(state);
        instance.evaluate(Routine::Action(k), input, next);
        if !all_finite(next) {
            return Err(Fault::about(Label::Event(k), Cause::NotFinite));
        }
        state.copy_from_slice(next);
        Ok(())
    }

    /// How margin `k` changes over a short step along the derivatives, on the constraints.
    fn slope(
        &mut self,
        k: usize,
        t: R,
        state: &[R],
        rates: &[R],
        Firing { margin, probe, .. }: Firing<R>,
        consistent: &mut impl FnMut(R, &mut [R], &mut [R]) -> Result<(), Fault>,
    ) -> R {
        let ahead = self.scratch.point.as_mut();
        (0..ahead.len()).for_each(|i| ahead[i] = state[i] + probe * rates[i]);
        let constrained = self.functions.points.kernel.info().constrained;
        if constrained && consistent(probe, ahead, self.spare.as_mut()).is_err() {
            return R::zero();
        }
        evaluate(&mut self.functions, t + probe, ahead, self.search.values_mut());
        self.search.value(k) - margin
    }

    /// Marks the events that fire now, and watches them for chatter. True if one stops the run.
    fn begin_round(
        &mut self,
        (t, scheduled): (R, bool),
        state: &[R],
        tolerances: &[R],
    ) -> Result<bool, Fault> {
        let blurred = |i: usize| Interval::around(state[i], tolerances[i]);
        self.scratch.blur(&mut self.functions, t, blurred, self.search.ranges_mut());
        let (kernel, mut stops) = (self.functions.points.kernel, false);
        for (k, event) in kernel.info().events.iter().enumerate() {
            let (turned_true, holds) = (self.turned_true(k), self.holds(k));
            let track = &mut self.tracks.as_mut()[k];
            let due = scheduled && track.scheduled.0.is_some_and(|time| same_time(time, t));
            track.holds = holds;
            track.firing = (turned_true || due).then(Firing::default);
            if due {
                track.scheduled.1 = Some(t);
            } else if !turned_true {
                continue;
            }
            let blur = self.search.range(k).width();
            let soon = (t - track.last_time).abs() <= (t - self.start).abs().times(CHATTER_GAP);
            let stuck = !due && (soon || self.immediate) && track.clearance <= blur;
            track.repeats = if stuck { track.repeats + 1 } else { 0 };
            if track.repeats > CHATTER_REPEATS {
                return Err(Fault::about(Label::Event(k), Cause::Chatter { event: "" }));
            }
            (track.fired, track.last_time, track.clearance) = (true, t, R::zero());
            stops |= event.stops;
        }
        if scheduled {
            self.schedule(t)?;
        }
        Ok(stops)
    }

    /// An action that leaves its condition true has either let the solution pass, as a counter
    /// does, or turned it back, as a bounce does. Only in the second case may it fire again.
    fn pin_if_turned_back(
        &mut self,
        k: usize,
        t: R,
        state: &[R],
        rates: &[R],
        consistent: &mut impl FnMut(R, &mut [R], &mut [R]) -> Result<(), Fault>,
    ) {
        let Some(before) = self.tracks.as_ref()[k].firing else { return };
        self.evaluate(t, state);
        let margin = self.search.value(k);
        let slope = self.slope(k, t, state, rates, Firing { margin, ..before }, consistent);
        let blur = self.search.range(k).width();
        let turned_back = before.slope < R::zero() && slope >= R::zero();
        // The constraints may move the point back over the boundary, and it must not pass twice.
        let constrained = self.functions.points.kernel.info().constrained;
        let passes = constrained && slope < R::zero() && (margin - before.margin).abs() <= -slope;
        let play = if constrained { slope.max(R::zero()).times(PLAY) } else { R::zero() };
        let (event, track) = (&{ self.infos()[k] }, &mut self.tracks.as_mut()[k]);
        track.pinned = track.pinned.filter(|&level| R::zero() < level && margin < level);
        track.holds = track.holds_at(event, margin);
        let is_near = track.holds_at(event, margin - play) && margin >= -blur;
        if is_near && turned_back && track.pinned.is_none() {
            (track.pinned, track.holds) = (Some(margin - play), false);
        } else if passes && track.repeats == 0 && track.pinned.is_none() {
            (track.pinned, track.holds) = (Some(margin.max(R::zero()) - slope), true);
        }
    }
}
