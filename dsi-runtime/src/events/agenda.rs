//! The actions that wait: for a time, or for their turn among those of the same time.

use std::collections::VecDeque;
use std::vec;
use std::vec::Vec;

use super::firing::Events;
use super::schedule::same_time;
use crate::error::Cause;
use crate::fault::{Fault, Label};
use crate::model::{Input, Kernel, Routine, WaitInfo};
use crate::scalar::Float;
use crate::storage::Storage;

/// An action that has been set off.
pub(super) struct Pending<R> {
    time: R,
    pub event: usize,
    /// What it has kept from the time of its trigger.
    pub values: Vec<R>,
    /// How often its condition had turned false by then.
    releases: u32,
}

/// The pending actions, in the order of their times.
#[derive(Default)]
pub(super) struct Agenda<R> {
    pending: VecDeque<Pending<R>>,
    /// The state of the generator that decides between equal priorities.
    seed: u64,
}

impl<R: Float> Agenda<R> {
    pub fn next_time(&self) -> Option<R> {
        self.pending.front().map(|pending| pending.time)
    }

    /// The next number of SplitMix64 (Steele, Lea and Flood, 2014). Each run draws the same ones.
    fn draw(&mut self) -> u64 {
        self.seed = self.seed.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mix = |z: u64, shift: u32, factor| (z ^ (z >> shift)).wrapping_mul(factor);
        mix(mix(mix(self.seed, 30, 0xbf58_476d_1ce4_e5b9), 27, 0x94d0_49bb_1331_11eb), 31, 1)
    }
}

impl<K: Kernel, B: Storage, R: Float> Events<K, B, R> {
    /// The output of [`Routine::Waits`].
    fn waits(&mut self, t: R, state: &[R]) -> Vec<R> {
        let ends = self.infos().iter().filter_map(|event| event.wait.map(|wait| wait.end));
        let mut out = vec![R::zero(); ends.max().unwrap_or(0)];
        self.functions.points.evaluate(Routine::Waits, Input::at(t, state), &mut out);
        out
    }

    /// Puts the action of event `k` on the agenda.
    pub(super) fn postpone(
        &mut self,
        k: usize,
        wait: WaitInfo,
        t: R,
        state: &[R],
    ) -> Result<(), Fault> {
        let all = self.waits(t, state);
        let (delay, values) = (all[wait.first], all[wait.first + 2..wait.end].to_vec());
        if !(delay >= R::zero() && delay.finite()) {
            return Err(Fault::about(Label::Event(k), Cause::OutOfDomain { reason: "" }).waiting());
        }
        let (time, direction) = (t + delay * self.direction, self.direction);
        let (releases, pending) = (self.tracks()[k].releases, &mut self.agenda.pending);
        let place = pending.partition_point(|other| (time - other.time) * direction >= R::zero());
        pending.insert(place, Pending { time, event: k, values, releases });
        Ok(())
    }

    /// Takes the action that is due at `t` and has the highest priority now. Equal priorities are
    /// decided by lot, and those without one come last, in their order.
    pub(super) fn take_due(&mut self, t: R, state: &[R]) -> Option<Pending<R>> {
        let kernel = self.functions.points.kernel;
        let wait =
            |pending: &Pending<R>| kernel.info().events[pending.event].wait.unwrap_or_default();
        let (all, mut best, mut ties, mut place) = (self.waits(t, state), None::<(usize, R)>, 0, 0);
        while let Some(pending) =
            self.agenda.pending.get(place).filter(|own| same_time(own.time, t))
        {
            if wait(pending).throughout && pending.releases != self.tracks()[pending.event].releases
            {
                self.agenda.pending.remove(place);
                continue;
            }
            let priority = all[wait(pending).first + 1];
            if best.is_none_or(|(_, highest)| priority > highest) {
                (best, ties) = (Some((place, priority)), 1);
            } else if best.is_some_and(|(_, highest)| priority == highest) && priority.finite() {
                ties += 1;
                best = if self.agenda.draw().is_multiple_of(ties) {
                    Some((place, priority))
                } else {
                    best
                };
            }
            place += 1;
        }
        self.agenda.pending.remove(best?.0)
    }
}
