//! What set off a jump, and how its time τ moves.
//!
//! Where g(t, y, p) reaches a break, dτ/dp = −(∂g/∂y·S + ∂g/∂p)/ġ.

use std::vec::Vec;

use super::routines::Routines;
use super::tangent::{Change, Point};
use crate::driver::same_time;
use crate::model::{Breaks, EventTrigger, Instance, Kernel, Part, Routine, Varied};
use crate::scalar::Float;

/// Something that may have set off a jump.
pub(super) struct Trigger<R> {
    /// How far in time it is from its break.
    pub distance: R,
    pub of: Varied,
    /// The number of values of `of`.
    count: usize,
    /// g is the sum of these values with these weights.
    terms: Vec<(usize, R)>,
    /// ġ.
    rate: R,
}

impl<R: Float> Trigger<R> {
    /// dτ/dp for a sensitivity just before the jump. None if g neither moves nor changes.
    pub fn shift<M: Routines<R>>(
        &self,
        before: &mut Point<M, R>,
        change: Change<'_, R>,
    ) -> Option<R> {
        let slopes = before.tangent(self.of, change, self.count);
        let term = |sum: R, &(k, weight): &(usize, R)| sum + weight * slopes[k];
        let slope = self.terms.iter().fold(R::zero(), term);
        (slope != R::zero() || self.rate != R::zero()).then(|| -slope / self.rate)
    }
}

/// The functions that a routine watches, each with its value and its rate.
struct Watched<R> {
    of: Varied,
    values: Vec<R>,
}

impl<R: Float> Watched<R> {
    fn new<M: Routines<R>>(
        point: &mut Point<M, R>,
        routine: Routine,
        of: Varied,
        count: usize,
    ) -> Self {
        Self { of, values: point.values(routine, 3 * count) }
    }

    fn value(&self, k: usize) -> R {
        self.values[3 * k]
    }

    /// Function `k`, which is `gap` from its break.
    fn trigger(&self, k: usize, gap: R) -> Trigger<R> {
        let (rate, count) = (self.values[3 * k + 1], self.values.len() / 3);
        let distance = if gap == R::zero() { gap } else { (gap / rate).abs() };
        let distance = if distance.is_nan() { R::constant(f64::INFINITY) } else { distance };
        Trigger { distance, of: self.of, count, terms: [(k, R::one())].into(), rate }
    }

    fn at_break(
        &self,
        k: usize,
        breaks: &Breaks,
        instance: &Instance<impl Kernel, R>,
    ) -> Trigger<R> {
        let (value, cell) = (self.value(k), instance.cell(breaks, self.value(k)));
        self.trigger(k, (value - cell.low).min(cell.high - value))
    }
}

/// The triggers of the `events` that have acted.
pub(super) fn of_events<M: Routines<R>, R: Float>(
    before: &mut Point<M, R>,
    events: impl Iterator<Item = usize>,
) -> Vec<Trigger<R>> {
    let (kernel, t, mut found) = (before.model.kernel(), before.t, Vec::new());
    let (infos, count) = (&kernel.info().events, kernel.info().scheduled_times());
    let margins = Watched::new(before, Routine::EventFunctions, Varied::Events, infos.len());
    let times = before.values(Routine::Schedules, count);
    // The g of a scheduled time is that time less t.
    let scheduled = |terms: &[(usize, R)]| {
        let (distance, rate) = (R::zero(), -R::one());
        Trigger { distance, of: Varied::Schedules, count, terms: terms.into(), rate }
    };
    for event in events {
        match infos[event].trigger {
            EventTrigger::Condition { .. } => {
                found.push(margins.trigger(event, margins.value(event)));
            }
            EventTrigger::At(first, end) => {
                let due = (first..end).filter(|&k| same_time(times[k], t));
                found.extend(due.map(|k| scheduled(&[(k, R::one())])));
            }
            EventTrigger::Rows(_, first) => {
                let argument = (t - times[first + 1]) / times[first];
                found.push(scheduled(&[(first, argument), (first + 1, R::one())]));
            }
            EventTrigger::Every(first) => {
                let periods = ((t - times[first + 1]) / times[first]).round();
                found.push(scheduled(&[(first, periods), (first + 1, R::one())]));
            }
        }
    }
    found
}

/// The switches in time at which the model jumps, and that stand otherwise at `after`.
pub(super) fn of_switches<M: Routines<R>, R: Float>(
    before: &mut Point<M, R>,
    after: &mut Point<M, R>,
) -> Vec<Trigger<R>> {
    let kernel = before.model.kernel();
    let (switches, jumping) = (&kernel.info().switches, &kernel.info().variation().jumping);
    let instance = before.model.instance().clone();
    let [old, new] = [before, after]
        .map(|point| Watched::new(point, Routine::Switches, Varied::Switches, switches.len()));
    let has_changed = |&k: &usize| {
        let [old, new] = [&old, &new].map(|side| instance.cell(&switches[k], side.value(k)));
        (old.low, old.high) != (new.low, new.high)
    };
    let changed = jumping.iter().copied().filter(has_changed);
    changed.map(|k| old.at_break(k, &switches[k], &instance)).collect()
}

/// The switches in time at which the model jumps, and that a point is on to within rounding.
pub(super) fn on_switches<M: Routines<R>, R: Float>(point: &mut Point<M, R>) -> Vec<Trigger<R>> {
    let (kernel, rounding) = (point.model.kernel(), point.t.abs().times(16.0 * R::EPSILON));
    let (switches, jumping) = (&kernel.info().switches, &kernel.info().variation().jumping);
    let watched = Watched::new(point, Routine::Switches, Varied::Switches, switches.len());
    let all = jumping.iter().map(|&k| watched.at_break(k, &switches[k], point.model.instance()));
    all.filter(|switch| switch.distance <= rounding).collect()
}

/// The surfaces at which the model jumps, and whose side differs in `after`. The end of a slide is
/// not among them, since the solution leaves it along a tangent.
pub(super) fn of_surfaces<M: Routines<R>, R: Float>(
    before: &mut Point<M, R>,
    after: &M,
) -> Vec<Trigger<R>> {
    let count = before.model.surfaces();
    let routine = Routine::Dae(Part::Surfaces, 0);
    let watched = Watched::new(before, routine, Varied::Surfaces, count);
    let has_changed = |&k: &usize| {
        let [(facts, old), (_, new)] = [before.model.side(k), after.side(k)];
        let was_locked = old.below == old.above && old.below.finite();
        let differs = (old.below, old.above) != (new.below, new.above);
        facts.jumps && was_locked && new.below.finite() && differs
    };
    let changed = (0..count).filter(has_changed);
    changed.map(|k| watched.at_break(k, &after.side(k).0.breaks, before.model.instance())).collect()
}
