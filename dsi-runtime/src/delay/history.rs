//! The polynomials of the steps that can still be read, and the breaking points among them.

use core::cell::RefCell;
use std::rc::Rc;
use std::vec;
use std::vec::Vec;

use super::pieces::PIECE;
use super::{BEFORE, Past};
use crate::events::schedule::same_time;
use crate::method::Interpolant;
use crate::model::{ModelInfo, Part};
use crate::scalar::{Float, Lookup, Rows};
use crate::table::Table;

/// A jump in a derivative above this one is left to error control. It would cost a method of order
/// 5 nothing, and one of order 8 about a rejected step.
const HIGHEST_ORDER: u32 = 6;
/// With m delays, a jump has C(m + q, q) − 1 descendants up to the order q. The highest order is
/// lowered until they are no more than this, which is about the steps of a short run.
const MAX_DESCENDANTS: f64 = 300.0;
/// The tables of a routine are gathered on the stack if they are this few.
const FEW_TABLES: usize = 8;

/// The past of one run.
pub struct History {
    /// When each piece starts.
    starts: Vec<f64>,
    /// For each table, the `PIECE` values of each piece.
    pieces: Vec<Vec<f64>>,
    /// The last piece is a guess at the next step.
    provisional: bool,
    /// The number of pieces that were left when some were last forgotten.
    kept: usize,
    /// The breaking points.
    breaks: Vec<f64>,
    /// For each, the last time before the next.
    limits: Vec<f64>,
    /// For each, the lowest derivative that may jump there.
    orders: Vec<u32>,
    highest_order: u32,
}

impl History {
    /// For so many tables, of a model with so many delays.
    pub(crate) fn new(tables: usize, delays: usize) -> Self {
        let descendants =
            |q: u32| (1..=q).map(|k| 1.0 + delays as f64 / f64::from(k)).product::<f64>();
        let orders = (2..=HIGHEST_ORDER).take_while(|&q| descendants(q) <= MAX_DESCENDANTS);
        let mut history = Self {
            starts: vec![BEFORE],
            pieces: vec![vec![0.0; PIECE]; tables],
            provisional: false,
            kept: 0,
            // Until a run starts, not even a formula of the history has a value.
            breaks: vec![f64::NAN],
            limits: vec![-BEFORE],
            orders: vec![0],
            highest_order: orders.last().unwrap_or(2),
        };
        history.set_before(|_| f64::NAN);
        history
    }

    /// Sets the constant that each table has before its first step.
    pub(crate) fn set_before(&mut self, value: impl Fn(usize) -> f64) {
        for (table, pieces) in self.pieces.iter_mut().enumerate() {
            (pieces[2], pieces[4]) = (1.0, value(table));
        }
    }

    /// Drops the guess at the next step.
    pub(crate) fn drop_guess(&mut self) {
        if core::mem::take(&mut self.provisional) {
            self.starts.pop();
            self.pieces.iter_mut().for_each(|pieces| pieces.truncate(pieces.len() - PIECE));
        }
    }

    /// Adds the polynomials that a step has for these `unknowns`, in the place of any guess.
    pub(crate) fn push<R: Float>(
        &mut self,
        step: &Interpolant<'_, R>,
        unknowns: &[usize],
        provisional: bool,
    ) {
        self.drop_guess();
        self.provisional = provisional;
        self.starts.push(step.start.time.to_f64());
        for (pieces, &i) in self.pieces.iter_mut().zip(unknowns) {
            let (end, degree) = (pieces.len() + PIECE, step.degree);
            let head = [step.start.rest, step.h, R::constant(degree as f64), step.origin[i]];
            pieces.push(pieces[pieces.len() - PIECE] + 1.0);
            let values = head.iter().chain(&step.coefficients[i * degree..][..degree]);
            pieces.extend(values.map(|value| value.to_f64()));
            pieces.resize(end, 0.0);
        }
    }

    /// Makes a trial the guess, and returns by how many `tolerances` that differs from the last.
    pub(crate) fn revise<R: Float>(
        &mut self,
        step: &Interpolant<'_, R>,
        unknowns: &[usize],
        tolerances: &[R],
    ) -> f64 {
        let mut change = R::zero();
        // Successive guesses part more and more along the step.
        for tau in [0.5, 1.0].map(R::constant) {
            let t = step.start.after(step.h * tau);
            for (table, &i) in unknowns.iter().enumerate() {
                let new = step.value(i, step.start.until(t) / step.h);
                change = ((new - self.read(table, t)).abs() / tolerances[i]).max(change);
            }
        }
        self.push(step, unknowns, true);
        change.to_f64()
    }

    fn rows(&self, table: usize) -> Rows<'_> {
        Rows { arguments: &self.starts, values: &self.pieces[table] }
    }

    /// The value of a table at the time `t`.
    pub(crate) fn read<R: Float>(&self, table: usize, t: R) -> R {
        self.rows(table).read(Lookup::Interp, t)
    }

    /// The order of the jump that a delay brings from a breaking point within `reach` of `t`.
    pub(crate) fn order_near(&self, t: f64, reach: f64) -> Option<u32> {
        let first = self.breaks.partition_point(|&at| at < t - reach);
        let near = (first..self.breaks.len()).take_while(|&k| self.breaks[k] <= t + reach);
        near.map(|k| self.orders[k]).min()
    }

    /// Notes that the derivative of this order may jump at `t`, which is the present time.
    pub(crate) fn add_break<R: Float>(&mut self, t: R, order: u32) {
        self.breaks[0] = BEFORE;
        let last = self.breaks.len() - 1;
        let earlier = R::constant(self.breaks[last]);
        // A jump in the values must be exactly where its piece starts.
        if earlier == t || order > 0 && same_time(earlier, t) {
            self.orders[last] = self.orders[last].min(order);
        } else if order < self.highest_order {
            self.limits[last] = t.next_toward(earlier).to_f64();
            self.breaks.push(t.to_f64());
            self.limits.push(-BEFORE);
            self.orders.push(order);
        }
    }

    /// Whether it has doubled since it last forgot, so that forgetting costs a step nothing much.
    pub(crate) fn has_grown(&self) -> bool {
        self.starts.len() > 2 * self.kept
    }

    /// When its first piece starts.
    pub(crate) fn earliest(&self) -> f64 {
        self.starts.get(1).copied().unwrap_or(BEFORE)
    }

    /// Forgets what lies before the time `t`, which then reads as NaN.
    pub(crate) fn forget(&mut self, t: f64) {
        let needed = |times: &[f64]| times.partition_point(|&at| at <= t).saturating_sub(1).max(1);
        let (piece, point) = (needed(&self.starts), needed(&self.breaks));
        if piece > 1 {
            self.starts.drain(1..piece);
            self.pieces.iter_mut().for_each(|pieces| _ = pieces.drain(PIECE..piece * PIECE));
            self.set_before(|_| f64::NAN);
        }
        // The first breaking point is the start, which tells the formula of the history from the run.
        if point > 2 {
            self.breaks.drain(2..point);
            self.limits.drain(1..point - 1);
            self.orders.drain(2..point);
        }
        self.kept = self.starts.len();
    }
}

/// A [`History`] that the instances of a run share, if its model has delays.
#[derive(Clone)]
pub struct Shared(Option<Rc<RefCell<History>>>);

impl Past for Shared {
    const POSSIBLE: bool = true;

    fn new(info: &ModelInfo) -> Self {
        let delays = || info.daes[0].outputs[Part::Delays as usize] / 2;
        let history = || Rc::new(RefCell::new(History::new(info.delayed.len(), delays())));
        Self((!info.delayed.is_empty()).then(history))
    }

    #[inline(always)]
    fn shared(&self) -> Option<&RefCell<History>> {
        self.0.as_deref()
    }

    #[inline(always)]
    fn exists(&self) -> bool {
        self.0.is_some()
    }

    fn with_tables(&self, own: &[Table<'_>], code: &mut dyn FnMut(&[Table<'_>])) {
        let Some(history) = self.shared().map(RefCell::borrow) else { return code(own) };
        let breaks = Table::of(Rows { arguments: &history.breaks, values: &history.limits });
        let count = own.len() + 1 + history.pieces.len();
        let table = |k: usize| match k.checked_sub(own.len() + 1) {
            Some(table) => Table::of(history.rows(table)),
            None => own.get(k).copied().unwrap_or(breaks),
        };
        if count <= FEW_TABLES {
            let mut tables = [breaks; FEW_TABLES];
            (0..count).for_each(|k| tables[k] = table(k));
            code(&tables[..count]);
        } else {
            code(&Vec::from_iter((0..count).map(table)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scalar::Clock;

    #[test]
    fn only_the_past_that_can_be_read_is_kept() {
        let mut history = History::new(1, 1);
        for t in (0..10_000).map(f64::from) {
            let (start, origin, coefficients) = (Clock::new(t), &[2.0 * t], &[2.0]);
            history.add_break(t, 0);
            let step = Interpolant { start, h: 1.0, end: t + 1.0, degree: 1, origin, coefficients };
            history.push(&step, &[0], false);
            if history.has_grown() {
                history.forget(t - 10.5);
            }
            assert!(history.starts.len() < 30 && history.breaks.len() < 30);
            assert!(t < 11.0 || history.read(0, t - 10.5) == 2.0 * t - 21.0);
        }
        assert!(history.read(0, 5.0).is_nan());
    }
}
