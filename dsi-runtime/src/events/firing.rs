//! Finds events within a step. `actions` carries them out.

use super::actions::CHATTER_GAP;
use super::crossing::{Functions, Search};
use super::path::{Scratch, Unlocked, evaluate};
use super::schedule::{next_time, same_time};
use super::track::Track;
use crate::error::{Cause, require};
use crate::fault::Fault;
use crate::method::Interpolant;
use crate::model::{EventInfo, EventTrigger, Input, Instance, Kernel, Routine};
use crate::scalar::{Float, Interval};
use crate::storage::{Buffer, Storage};

/// A condition that has touched its boundary holds until it is this many roundings away again, which
/// is past the stretch where rounding decides its sign.
const TOUCH_CLEARANCE: f64 = 16.0;

/// The events of a run whose unknowns are in the storage `B`.
pub struct Events<K: Kernel, B: Storage, R: Float> {
    pub(super) functions: Unlocked<K, R, true>,
    pub(super) search: Search<K::Watched, R>,
    pub(super) tracks: Buffer<K::Watched, Track<R>>,
    pub(super) scratch: Scratch<B, R>,
    pub(super) spare: Buffer<B, R>,
    /// The state before the last actions.
    pub(super) before: Buffer<B, R>,
    /// The actions that ended the last step, if they are wanted.
    #[cfg(feature = "std")]
    pub(crate) journal: Option<std::vec::Vec<super::actions::Acted<R>>>,
    pub(super) start: R,
    pub(super) direction: R,
    #[cfg(feature = "std")]
    pub(super) agenda: super::agenda::Agenda<R>,
    pub(super) last_step: R,
    /// The event that was located fell at the very start of its step.
    pub(super) immediate: bool,
    /// When a search first gave up.
    gave_up_at: R,
}

impl<K: Kernel, B: Storage, R: Float> Events<K, B, R> {
    /// None if the model has no event. A condition that is true at the start does not fire, unless
    /// it says so.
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
            #[cfg(feature = "std")]
            agenda: Default::default(),
            last_step: zero,
            immediate: false,
            gave_up_at: t,
        };
        events.evaluate(t, y);
        for k in 0..count {
            // One that starts on its boundary, as `x <= 0` does at a launch, is no oversight.
            let (holds, inside) = (events.holds(k), events.search.value(k) < zero);
            let (waits, track) = (!events.infos()[k].from_start, &mut events.tracks.as_mut()[k]);
            (track.holds, track.true_at_start) = (holds && waits, inside && waits);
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
        let direction = if end < t { -R::one() } else { R::one() };
        let is_free = self.next_pending().is_none() || direction == self.direction;
        require(is_free, "a run cannot turn round while the action of an event is pending")?;
        self.direction = direction;
        self.schedule(t)
    }

    pub(super) fn schedule(&mut self, t: R) -> Result<(), Fault> {
        let kernel = self.functions.points.kernel;
        let mut times = K::Watched::filled(kernel.info().scheduled_times(), R::zero());
        self.functions.points.evaluate(Routine::Schedules, Input::at(t, &[]), times.as_mut());
        for (event, track) in kernel.info().events.iter().zip(self.tracks.as_mut()) {
            if let (EventTrigger::At(first, end), Some(due)) = (event.trigger, track.scheduled.1) {
                let listed = times.as_ref()[first..end].iter().filter(|&&at| same_time(at, due));
                track.coincided = track.coincided.or((listed.count() > 1).then_some(due));
            }
            let fired = track.scheduled.1.is_some_and(|last| same_time(last, t));
            track.scheduled.0 = next_time(
                event.trigger,
                (times.as_ref(), kernel.tables()),
                (t, self.direction),
                fired,
            )?;
        }
        Ok(())
    }

    /// The time of the next action that waits.
    fn next_pending(&self) -> Option<R> {
        #[cfg(feature = "std")]
        return self.agenda.next_time();
        #[cfg(not(feature = "std"))]
        None
    }

    /// Whether an action has waited for the time `t`.
    pub fn has_waited(&self, t: R) -> bool {
        self.next_pending().is_some_and(|time| same_time(time, t))
    }

    /// The time of the next scheduled event or pending action.
    pub fn next_scheduled(&self) -> Option<R> {
        let times = self.tracks().iter().filter_map(|track| track.scheduled.0);
        times
            .chain(self.next_pending())
            .reduce(|a, b| if (b - a) * self.direction < R::zero() { b } else { a })
    }

    /// Whether an event is scheduled for the time `t`.
    pub fn is_due(&self, t: R) -> bool {
        self.next_scheduled().is_some_and(|time| same_time(time, t))
    }

    pub(super) fn infos(&self) -> &[EventInfo] {
        &self.functions.points.kernel.info().events
    }

    pub(super) fn tracks(&self) -> &[Track<R>] {
        &self.tracks.as_ref()[..self.infos().len()]
    }

    pub(super) fn evaluate(&mut self, t: R, y: &[R]) {
        evaluate(&mut self.functions, t, y, self.search.values_mut());
    }

    /// Whether condition `k` is true of the margins last evaluated.
    pub(super) fn holds(&self, k: usize) -> bool {
        self.tracks()[k].holds_at(&self.infos()[k], self.search.value(k))
    }

    pub(super) fn turned_true(&self, k: usize) -> bool {
        self.holds(k) && !self.tracks()[k].holds
    }

    pub(super) fn note_conditions(&mut self) {
        let kernel = self.functions.points.kernel;
        for (k, event) in kernel.info().events.iter().enumerate() {
            self.tracks.as_mut()[k].note(event, self.search.value(k));
        }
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
        let merged = self.tracks().iter().enumerate().filter_map(move |(k, track)| {
            Some(crate::Warning::TimesCoincide { event: text(k), time: track.coincided?.to_f64() })
        });
        skipped.chain(merged).chain(self.search.gave_up.map(unsure))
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
        if self.tracks().iter().any(|track| track.rest.is_some()) {
            self.evaluate_at(interpolant, limit);
            (0..self.infos().len())
                .for_each(|k| self.tracks.as_mut()[k].wake(self.search.value(k)));
        }
        loop {
            let all =
                kernel.info().events.iter().zip(self.tracks.as_ref()).zip(self.search.watches());
            for ((event, track), watch) in all {
                let (threshold, all) = (track.threshold(event), Interval::everything());
                watch.touches = !track.holds && threshold > R::zero() && track.pinned.is_none();
                watch.stay = match track.holds {
                    _ if track.rest.is_some() => all,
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
            let is_near = |&level: &R| margin <= level.max(R::zero()) || track.rest.is_some();
            track.pinned = track.pinned.filter(is_near);
        }
        Ok(None)
    }
}
