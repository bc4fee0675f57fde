//! Carries sensitivities across an event or a switch whose time τ moves with the parameters.
//!
//! The state at τ changes by S + y′·dτ/dp. The actions map that change, and the new S is the result
//! less the new y′·dτ/dp (Galán, Feehery and Barton, 1999).

use std::vec::Vec;

use super::routines::Routines;
use super::tangent::{Change, Direction, Point};
use super::trigger::{self, Trigger};
use crate::driver::Acted;
use crate::error::Cause;
use crate::fault::Fault;
use crate::model::{Kernel, Mode, Varied};
use crate::scalar::Float;

/// A condition that would need more than this share of a step to reach its boundary has leapt over it.
const LEAP: f64 = 0.01;

const ONE_SIDED: &str = "two switches or events coincide, or one is at the start, and a change of \
    the variable moves them apart; change its value a little";

const MOVING_JUMP: &str = "a state that is delayed jumps at a time that moves with the variable";

/// The scales by which a jump is judged.
#[derive(Clone, Copy)]
pub(super) struct Scales<'a, R> {
    pub rtol: f64,
    pub atol: &'a [R],
    /// The size of a step there.
    pub step: R,
    /// The length of the run.
    pub span: R,
}

/// The sensitivities, one list for each direction.
pub(super) type Columns<R> = Vec<Vec<R>>;

/// The last jump that changed anything.
pub(super) struct Jumps<R> {
    time: R,
    /// dτ/dp for each direction.
    shifts: Vec<R>,
    /// It is the start of the run.
    is_start: bool,
}

fn refuse<T>(reason: &'static str) -> Result<T, Fault> {
    Err(Cause::NoSensitivity { reason }.into())
}

impl<R: Float> Jumps<R> {
    /// The sensitivities at the start, which is a jump from the values that were given.
    pub fn start<M: Routines<R>>(
        start: &mut Point<M, R>,
        time: R,
        directions: &[Direction<R>],
    ) -> Result<(Self, Columns<R>), Fault> {
        // The run starts a float later, on the far side of any switch.
        let exact = &mut Point::new(&start.model, time, &start.y);
        let (switches, mut columns) = (trigger::on_switches(exact), Vec::new());
        for Direction { parameters, start: given, time: shift, .. } in directions {
            let moves_off = |switch: &Trigger<R>| {
                let own = switch.shift(exact, Change::of(&[], parameters));
                own.is_some_and(|own| (own - *shift).abs() > shift.abs().times(R::EPSILON * 16.0))
            };
            if switches.iter().any(moves_off) {
                return refuse(ONE_SIDED);
            } else if *shift != R::zero() && !start.model.kernel().info().delayed.is_empty() {
                return refuse("the start of a run with a delay moves with the variable");
            }
            let mut column = given.clone();
            column.resize(start.y.len(), R::zero());
            add_scaled(&mut column, -*shift, &start.rates);
            M::restore(start, &mut column, parameters);
            columns.push(column);
        }
        let shifts = directions.iter().map(|direction| direction.time).collect();
        Ok((Self { time, shifts, is_start: true }, columns))
    }

    /// Takes `columns` from the consistent point `before`, through the actions of the `journal`, to
    /// the consistent point `after`.
    pub fn cross<M: Routines<R>>(
        &mut self,
        [before, after]: &mut [Point<M, R>; 2],
        journal: &[Acted<R>],
        (directions, columns): (&[Direction<R>], &mut Columns<R>),
        scales: Scales<'_, R>,
    ) -> Result<(), Fault> {
        if !journal.is_empty() || !is_continuous(before, after, scales) {
            let mut triggers = trigger::of_events(before, journal.iter().map(|acted| acted.event));
            triggers.extend(trigger::of_switches(before, after));
            triggers.extend(trigger::of_surfaces(before, &after.model));
            self.locate(before, triggers, (directions, columns), scales)?;
            let moves = self.shifts.iter().any(|&shift| shift != R::zero());
            let jumps = |&i: &usize| {
                (after.y[i] - before.y[i]).abs()
                    > scales.atol[i] + before.y[i].abs().times(scales.rtol)
            };
            if moves && before.model.kernel().info().delayed.iter().any(jumps) {
                return refuse(MOVING_JUMP);
            }
            for (column, &shift) in columns.iter_mut().zip(&self.shifts) {
                add_scaled(column, shift, &before.rates);
            }
            for (index, acted) in journal.iter().enumerate() {
                let follows = index > 0 && acted.opens_round;
                self.act(&before.model, (before.t, acted, follows), directions, columns)?;
            }
            for (column, &shift) in columns.iter_mut().zip(&self.shifts) {
                add_scaled(column, -shift, &after.rates);
            }
        }
        for (column, direction) in columns.iter_mut().zip(directions) {
            M::restore(after, column, &direction.parameters);
        }
        Ok(())
    }

    /// Finds dτ/dp from the trigger that is nearest to its break. Any other that is as near, and a
    /// jump that has just been made, must move with it.
    fn locate<M: Routines<R>>(
        &mut self,
        before: &mut Point<M, R>,
        mut triggers: Vec<Trigger<R>>,
        (directions, columns): (&[Direction<R>], &Columns<R>),
        Scales { rtol, step, span, .. }: Scales<'_, R>,
    ) -> Result<(), Fault> {
        let instant = step.times(rtol) + before.t.abs().times(16.0 * R::EPSILON);
        let nearest = triggers.iter().map(|trigger| trigger.distance).reduce(R::min);
        triggers.retain(|own| nearest.is_some_and(|nearest| own.distance <= nearest + instant));
        let has_leapt = |own: &Trigger<R>| {
            own.of == Varied::Events && own.distance > step.times(LEAP) + instant
        };
        if triggers.iter().any(has_leapt) {
            return refuse(
                "the condition of an event turns true by a jump within it; compare smooth \
                 quantities, or use a schedule",
            );
        }
        // A dose at the start can be delayed, and its derivative is taken to that side.
        let is_dose = self.is_start && triggers.iter().all(|own| own.of == Varied::Schedules);
        let is_linked = (before.t - self.time).abs() <= instant && !is_dose;
        for ((direction, column), shift) in directions.iter().zip(columns).zip(&mut self.shifts) {
            let change = Change::of(column, &direction.parameters);
            let own = triggers.iter().filter_map(|trigger| trigger.shift(before, change));
            let all = Vec::from_iter(own.chain(is_linked.then_some(*shift)));
            *shift = all.first().copied().unwrap_or(R::zero());
            let allowed = (shift.abs() + span / direction.scale * R::constant(rtol).sqrt())
                * R::constant(rtol).sqrt();
            if !shift.finite() {
                return refuse("the solution touches a switch or an event without crossing it");
            } else if all.iter().any(|&other| !((other - *shift).abs() <= allowed)) {
                return refuse(ONE_SIDED);
            }
        }
        (self.time, self.is_start) = (before.t, false);
        Ok(())
    }

    /// Maps the changes by one action. If it `follows` from others, they have moved the constraints.
    fn act<M: Routines<R>>(
        &self,
        model: &M,
        (t, acted, follows): (R, &Acted<R>, bool),
        directions: &[Direction<R>],
        columns: &mut Columns<R>,
    ) -> Result<(), Fault> {
        let (kernel, mut point) = (model.kernel(), Point::new(model, t, &acted.state));
        let constrains = follows && kernel.info().constrained;
        if constrains {
            for k in (0..model.surfaces()).filter(|&k| !model.side(k).1.slides()) {
                point.model.lock(k, Mode::side(R::constant(f64::INFINITY)));
            }
            point = Point::consistent(&point.model, t, &acted.state)?;
        }
        for ((direction, column), &time) in directions.iter().zip(columns).zip(&self.shifts) {
            if constrains {
                M::constrain(&mut point, time, column, &direction.parameters);
            }
            let change = Change { time, ..Change::of(column, &direction.parameters) };
            let mapped = point.tangent(Varied::Action(acted.event), change, model.shape().0);
            column[..mapped.len()].copy_from_slice(&mapped);
        }
        Ok(())
    }
}

/// Whether the rates are the same on both sides, so that the time of the change does not matter.
fn is_continuous<M: Routines<R>, R: Float>(
    before: &Point<M, R>,
    after: &Point<M, R>,
    Scales { rtol, atol, span, .. }: Scales<'_, R>,
) -> bool {
    let slides = |point: &Point<M, R>, k| point.model.side(k).1.slides();
    let surfaces = before.model.surfaces();
    let is_kept = |i: usize| {
        let (old, new) = (before.rates[i], after.rates[i]);
        (new - old).abs() <= (old.abs() + new.abs()).times(rtol) + atol[i] / span
    };
    // The θ of a new slide is not known yet, and with it the rates.
    (0..surfaces).all(|k| slides(before, k) || !slides(after, k))
        && (0..before.model.shape().0).all(is_kept)
}

fn add_scaled<R: Float>(values: &mut [R], factor: R, others: &[R]) {
    if factor != R::zero() {
        values.iter_mut().zip(others).for_each(|(value, &other)| *value = *value + factor * other);
    }
}
