//! A run of fixed steps, with its events.

use super::interface::{Driver, Moment};
use crate::error::require;
use crate::events::firing::Events;
use crate::events::schedule::same_time;
use crate::fault::Fault;
use crate::method::{FixedStep, Interpolant, MAX_STAGES, Tableau};
use crate::model::{Kernel, ModelInfo};
use crate::nonlinear::check_start;
use crate::options::Stats;
use crate::scalar::{Clock, Float};
use crate::storage::{Buffer, Storage};

/// The number of steps of `h` that cover `span`. A remainder that is only rounding is no step.
pub fn count_steps<R: Float>((from, to): (R, R), h: R) -> u64 {
    // Both ends, their difference and the quotient are each rounded once.
    let rounding = 4.0 * R::EPSILON * ((from.abs() + to.abs()) / h.abs()).to_f64();
    let count =
        -crate::scalar::Arithmetic::floor(rounding.min(0.25) - ((to - from) / h).to_f64()) as u64;
    count.max(u64::from(from != to))
}

/// Steps on the grid of times `start + k * h`. An event adds a point between two of them.
pub struct FixedDriver<F: FixedStep<R>, R: Float> {
    method: F,
    watch: Option<Watch<F::Kernel, F::States, R>>,
    start: R,
    h: R,
    /// The end, and the number of steps to it.
    end: Option<(R, u64)>,
    /// The number of grid times passed.
    count: u64,
    /// An event has left the time between two grid times.
    off_grid: bool,
    /// Every step so far and to come has the size `h`.
    uniform: bool,
    finished: bool,
    time: R,
    state: Buffer<F::States, R>,
    /// What rounding has left over of each state.
    rest: Buffer<F::States, R>,
    last_time: R,
    last_state: Buffer<F::States, R>,
}

struct Watch<K: Kernel, B: Storage, R: Float> {
    events: Events<K, B, R>,
    /// The changes to the nodes, and then the polynomial through them.
    increments: Buffer<B, [R; MAX_STAGES]>,
    scratch: Buffer<B, R>,
    /// Differences below these are no sign that a solution got clear of an event.
    blur: Buffer<B, R>,
}

impl<F: FixedStep<R>, R: Float> FixedDriver<F, R> {
    /// Steps of `h` from `t` and `state`, which [`Self::start`] checks.
    #[inline(always)]
    pub fn new(method: F, t: R, state: &[R], h: R) -> Self {
        let mut own = F::States::filled(state.len(), R::zero());
        own.as_mut().copy_from_slice(state);
        Self {
            method,
            watch: None,
            start: t,
            h,
            end: None,
            count: 0,
            off_grid: false,
            uniform: false,
            finished: false,
            time: t,
            rest: F::States::filled(state.len(), R::zero()),
            last_time: t,
            last_state: own.clone(),
            state: own,
        }
    }

    /// Checks the input and makes algebraic states consistent. With an `end`, the last step is cut
    /// to land on it.
    #[inline(always)]
    pub fn start(&mut self, end: Option<R>) -> Result<(), Fault> {
        self.method.prepare(self.h);
        let (t, h, instance) = (self.start, self.h, self.method.instance());
        self.uniform = end.is_none() && instance.kernel.info().events.is_empty();
        check_start(instance, t, self.state.as_ref())?;
        let reason = "a fixed step cannot take a delay; use `advance` or `solve`";
        require(instance.kernel.info().delayed.is_empty(), reason)?;
        require(h.finite() && h != R::zero(), "the step must be finite and not zero")?;
        if let Some(end) = end {
            let steps = ((end - t) / h).to_f64();
            require(
                steps >= 0.0 && steps < 1.0 / R::EPSILON,
                "the step is too small for the span",
            )?;
            self.end = Some((end, count_steps((t, end), h)));
            self.finished = end == t;
        }
        if instance.kernel.info().constrained {
            self.method.make_consistent(t, self.state.as_mut(), self.last_state.as_mut())?;
        }
        let instance = self.method.instance();
        if !instance.kernel.info().events.is_empty() {
            self.watch =
                Events::new(instance, (t, t + h), self.state.as_ref())?.map(|events| Watch {
                    events,
                    increments: F::States::filled(
                        self.state.as_ref().len(),
                        [R::zero(); MAX_STAGES],
                    ),
                    scratch: F::States::filled(self.state.as_ref().len(), R::zero()),
                    blur: F::States::filled(self.state.as_ref().len(), R::zero()),
                });
        }
        Ok(())
    }

    /// The first event that ended the last step.
    pub fn event(&self) -> Option<usize> {
        (0..self.info().events.len()).find(|&event| self.fired(event))
    }

    /// The model.
    pub fn kernel(&self) -> F::Kernel {
        self.method.instance().kernel
    }

    /// Cuts the last step at its first event, and carries that out. Events are sought on a
    /// polynomial through shorter steps of the same method.
    fn handle_events(&mut self, h: R) -> Result<(), Fault> {
        let Some(watch) = &mut self.watch else { return Ok(()) };
        let kernel = self.method.instance().kernel;
        let tableau = Tableau::radau(kernel.info().stages);
        let (origin, state) = (self.last_state.as_ref(), self.state.as_mut());
        let (increments, node) =
            (watch.increments.as_mut().as_flattened_mut(), watch.scratch.as_mut());
        for j in 0..tableau.stages {
            if j + 1 < tableau.stages {
                self.method.step(self.last_time, origin, h.times(tableau.nodes[j]), node)?;
            } else {
                node.copy_from_slice(state);
            }
            (0..node.len()).for_each(|i| increments[i * tableau.stages + j] = node[i] - origin[i]);
        }
        for row in increments.chunks_exact_mut(tableau.stages).take(origin.len()) {
            let mut changes = [R::zero(); MAX_STAGES];
            changes[..row.len()].copy_from_slice(row);
            tableau.polynomial(&changes[..row.len()], row);
        }
        let noise = R::constant(R::EPSILON).sqrt();
        for (blur, value) in watch.blur.as_mut().iter_mut().zip(origin) {
            *blur = blur.max(value.abs() * noise);
        }
        let (start, end, degree) = (Clock::new(self.last_time), self.time, tableau.stages);
        let interpolant = Interpolant { start, h, end, degree, origin, coefficients: increments };
        let Some(tau) = watch.events.locate(&interpolant, R::one())? else { return Ok(()) };
        interpolant.state(tau, state);
        let time = interpolant.clock(tau).time;
        if kernel.info().has_invariants() {
            self.method.note_drift(time, origin, state);
        }
        if time != self.time {
            (self.time, self.count) = (time, self.count - u64::from(!self.off_grid));
            (self.off_grid, self.finished) = (true, false);
        }
        self.act(false)
    }

    fn act(&mut self, scheduled: bool) -> Result<(), Fault> {
        let Some(Watch { events, scratch, blur, .. }) = &mut self.watch else { return Ok(()) };
        let (t, method) = (self.time, &mut self.method);
        let consistent =
            |later, y: &mut [R], rates: &mut [R]| method.make_consistent(t + later, y, rates);
        let values = (self.state.as_mut(), scratch.as_mut());
        self.finished |= events.act((t, scheduled), values, blur.as_ref(), consistent)?;
        for (i, before) in events.before().unwrap_or_default().iter().enumerate() {
            if *before != self.state.as_ref()[i] {
                self.rest.as_mut()[i] = R::zero();
            }
        }
        Ok(())
    }
}

impl<F: FixedStep<R>, R: Float> Driver<R> for FixedDriver<F, R> {
    #[inline(always)]
    fn advance(&mut self) -> Result<bool, Fault> {
        if self.finished {
            return Ok(false);
        } else if self.is_due() {
            self.watch.iter_mut().for_each(|watch| watch.events.begin_step());
            return self.act(true).map(|()| true);
        }
        let has_events = !self.method.instance().kernel.info().events.is_empty();
        let mut target = self.start + self.h.times((self.count + 1) as i64 as f64);
        let mut h = if has_events && self.off_grid { target - self.time } else { self.h };
        let lands = self.end.filter(|&(_, count)| count == self.count + 1);
        if let Some((end, _)) = lands {
            // From the start, since the present time carries the rounding of a large `t`.
            let passed = self.h.times(self.count as f64);
            h = if self.off_grid { end - self.time } else { (end - self.start) - passed };
            target = end;
        }
        let scheduled =
            self.watch.as_ref().filter(|_| has_events).and_then(|w| w.events.next_scheduled());
        let cut =
            scheduled.filter(|&time| (target - time) * h > R::zero() && !same_time(time, target));
        if let Some(time) = cut {
            (target, h) = (time, time - self.time);
        }
        self.last_state.as_mut().copy_from_slice(self.state.as_ref());
        self.last_time = self.time;
        let (from, next) = (self.last_state.as_ref(), self.state.as_mut());
        let outcome = if self.uniform {
            self.method.step_as_prepared(self.time, from, h, next)
        } else {
            self.method.step(self.time, from, h, next)
        };
        if let Err(cause) = outcome {
            self.state.as_mut().copy_from_slice(self.last_state.as_ref());
            return Err(cause);
        }
        let (from, next) = (self.last_state.as_ref(), self.state.as_mut());
        self.method.compensate(self.time, from, h, next, self.rest.as_mut());
        (self.time, self.count) = (target, self.count + u64::from(cut.is_none()));
        (self.off_grid, self.finished) = (cut.is_some(), lands.is_some() && cut.is_none());
        if has_events {
            self.handle_events(h)?;
        }
        Ok(true)
    }

    fn is_finished(&self) -> bool {
        self.finished
    }

    #[inline(always)]
    fn is_due(&self) -> bool {
        !self.info().events.is_empty()
            && !self.finished
            && self.watch.as_ref().is_some_and(|watch| watch.events.is_due(self.time))
    }

    #[inline(always)]
    fn time(&self) -> R {
        self.time
    }

    #[inline(always)]
    fn state(&self) -> &[R] {
        self.state.as_ref()
    }

    fn sample(&mut self, at: Moment<R>, out: &mut [R], observed: &mut [R]) -> Result<(), Fault> {
        let mut t = self.time;
        match at {
            Moment::At(time) if time != t => {
                (self.uniform, t) = (false, time);
                self.method.step(
                    self.last_time,
                    self.last_state.as_ref(),
                    t - self.last_time,
                    out,
                )?;
            }
            Moment::Before => out.copy_from_slice(self.before_events().unwrap_or(self.state())),
            _ => out.copy_from_slice(self.state()),
        }
        if observed.is_empty() { Ok(()) } else { self.method.observe(t, out, observed) }
    }

    fn jumped(&self) -> bool {
        self.before_events().is_some()
    }

    fn fired(&self, event: usize) -> bool {
        self.watch.as_ref().is_some_and(|watch| watch.events.fired(event))
    }

    fn before_events(&self) -> Option<&[R]> {
        self.watch.as_ref().and_then(|watch| watch.events.before())
    }

    #[inline(always)]
    fn info(&self) -> &ModelInfo {
        self.method.instance().kernel.info()
    }

    fn stats(&self) -> Stats {
        Stats { steps: self.count, ..self.method.stats() }
    }

    #[cfg(feature = "std")]
    fn warnings(&self) -> std::vec::Vec<crate::Warning> {
        self.watch.iter().flat_map(|watch| watch.events.warnings()).collect()
    }
}
