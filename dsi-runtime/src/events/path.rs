//! A model's watched functions along the polynomial of a step.

use super::crossing::Functions;
use crate::method::Interpolant;
use crate::model::{Input, Instance, Kernel, Routine};
use crate::scalar::{Float, Interval};
use crate::storage::{Buffer, Storage};

/// A routine that runs on points and on intervals.
pub(crate) trait Watched<R> {
    fn at_point(&mut self, input: Input<'_, R>, out: &mut [R]);

    fn over_box(&mut self, input: Input<'_, Interval<R>>, out: &mut [Interval<R>]);
}

/// A routine that no mode bears on.
pub(crate) struct Unlocked<K: Kernel, R: Float, const EVENTS: bool> {
    pub points: Instance<K, R>,
    ranges: Instance<K, Interval<R>>,
}

impl<K: Kernel, R: Float, const EVENTS: bool> Unlocked<K, R, EVENTS> {
    const ROUTINE: Routine = if EVENTS { Routine::EventFunctions } else { Routine::Switches };

    pub fn new(instance: &Instance<K, R>) -> Self {
        Self { points: instance.unlocked(|value| value), ranges: instance.on_intervals() }
    }
}

impl<K: Kernel, R: Float, const EVENTS: bool> Watched<R> for Unlocked<K, R, EVENTS> {
    fn at_point(&mut self, input: Input<'_, R>, out: &mut [R]) {
        self.points.evaluate(Self::ROUTINE, input.of_events(self.points.kernel.info()), out);
    }

    fn over_box(&mut self, input: Input<'_, Interval<R>>, out: &mut [Interval<R>]) {
        self.ranges.evaluate(Self::ROUTINE, input.of_events(self.points.kernel.info()), out);
    }
}

/// Writes the values at a time and a state. Their rates mean nothing.
pub(crate) fn evaluate<R: Float>(watched: &mut impl Watched<R>, t: R, y: &[R], out: &mut [R]) {
    watched.at_point(Input { rates: y, ..Input::at(t, y) }, out);
}

/// Room for a point of the solution, and for bounds on it and its rates.
pub(crate) struct Scratch<B: Storage, R: Float> {
    pub point: Buffer<B, R>,
    boxes: [Buffer<B, Interval<R>>; 2],
}

impl<B: Storage, R: Float> Scratch<B, R> {
    pub fn new(unknowns: usize) -> Self {
        let boxes = core::array::from_fn(|_| B::filled(unknowns, Interval::point(R::zero())));
        Self { point: B::filled(unknowns, R::zero()), boxes }
    }

    /// Writes how far the values can move while each unknown stays `within` its tolerance.
    pub fn blur(
        &mut self,
        watched: &mut impl Watched<R>,
        t: R,
        within: impl Fn(usize) -> Interval<R>,
        out: &mut [Interval<R>],
    ) {
        let blurred = self.boxes[0].as_mut();
        blurred.iter_mut().enumerate().for_each(|(i, range)| *range = within(i));
        watched.over_box(Input { rates: blurred, ..Input::at(Interval::point(t), blurred) }, out);
    }

    /// The functions of `watched` along a step, whose model may be evaluated within a window of time.
    pub fn along<'a, W>(
        &'a mut self,
        watched: &'a mut W,
        (interpolant, window): (&'a Interpolant<'a, R>, Interval<R>),
    ) -> Along<'a, W, B, R> {
        Along { watched, scratch: self, interpolant, window }
    }
}

/// The functions of `watched` over the fraction τ of a step.
pub(crate) struct Along<'a, W, B: Storage, R: Float> {
    watched: &'a mut W,
    scratch: &'a mut Scratch<B, R>,
    interpolant: &'a Interpolant<'a, R>,
    window: Interval<R>,
}

impl<W: Watched<R>, B: Storage, R: Float> Functions<R> for Along<'_, W, B, R> {
    fn values(&mut self, tau: R, out: &mut [R]) {
        self.interpolant.state(tau, self.scratch.point.as_mut());
        evaluate(self.watched, self.time(tau), self.scratch.point.as_ref(), out);
    }

    fn ranges(&mut self, from: R, to: R, out: &mut [Interval<R>]) {
        let times = Interval::between(self.time(from), self.time(to));
        let [values, rates] = self.scratch.boxes.each_mut().map(AsMut::as_mut);
        self.interpolant.enclose((from, to), values, rates);
        self.watched.over_box(Input { rates, ..Input::at(times, values) }, out);
    }

    fn time(&self, tau: R) -> R {
        self.interpolant.clock(tau).time.max(self.window.low).min(self.window.high)
    }

    fn time_scale(&self) -> R {
        self.interpolant.h
    }
}
