//! A whole solution, kept in memory.

use core::fmt::{self, Debug, Display, Formatter};
use std::boxed::Box;
use std::vec::Vec;

use crate::driver::{AdaptiveDriver, ComparedStep, Driver, Output, same_time};
use crate::error::{Cause, StepError};
use crate::method::{Family, Interpolant};
use crate::options::{Options, Stats};
use crate::scalar::{Clock, Real};
use crate::state::{State, holding};
use crate::system::Problem;
use crate::warning::Warning;

/// The points of an error-controlled run, the solution between them, its events and its cost.
///
/// ```
/// use dsi::{Options, dissipative_integrator};
///
/// #[dissipative_integrator(residual = "vdot + v*v")]
/// struct Drag;
///
/// let path = Drag.solve((0.0, 3.0), 1.0, &Options::new())?;
/// assert_eq!(path.points()[0], (0.0, 1.0));
/// assert!((path.end().1 - 0.25).abs() < 1e-6);
/// assert!((path.at(1.0).unwrap() - 0.5).abs() < 1e-6);
/// assert_eq!(path.at(4.0), None);
/// # Ok::<(), dsi::SolveError>(())
/// ```
#[derive(Clone)]
pub struct Solution<S: State = f64> {
    points: Vec<(S::Real, S)>,
    /// The step from each point.
    steps: Vec<Step<S::Real>>,
    /// For each step, its first state and then the coefficients of its polynomial.
    polynomials: Vec<S::Real>,
    events: Vec<Event<S>>,
    stats: Stats,
    warnings: Vec<Warning>,
}

#[derive(Clone, Copy)]
struct Step<R> {
    start: Clock<R>,
    h: R,
    degree: usize,
    /// Where its polynomial starts.
    offset: usize,
}

/// An event that fired.
///
/// ```
/// #[dsi::dissipative_integrator(residual = "x'' = -2", event = "x < 0 => stop")]
/// struct Drop;
///
/// let path = Drop.solve((0.0, 9.0), [1.0, 0.0], &dsi::Options::new()).unwrap();
/// let landing = &path.events()[0];
/// assert!((landing.time - 1.0).abs() < 1e-9 && (landing.state[1] + 2.0).abs() < 1e-9);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event<S: State = f64> {
    /// Its place among the model's events, from 0.
    pub index: usize,
    /// When it fired.
    pub time: S::Real,
    /// The state before its action.
    pub state: S,
}

impl<S: State> Solution<S> {
    #[doc(hidden)]
    pub fn starting(point: (S::Real, S)) -> Self {
        Self {
            points: std::vec![point],
            steps: Vec::new(),
            polynomials: Vec::new(),
            events: Vec::new(),
            stats: Stats::default(),
            warnings: Vec::new(),
        }
    }

    /// Adds the last step of a run with dense output.
    #[doc(hidden)]
    pub fn push(&mut self, run: &(impl Driver<S::Real> + ?Sized)) {
        let Some(interpolant) = run.interpolant() else { return };
        let (Interpolant { start, h, degree, .. }, time) = (interpolant, run.time());
        let (n, offset) = (run.state().len(), self.polynomials.len());
        self.steps.push(Step { start, h, degree, offset });
        self.polynomials.extend_from_slice(&interpolant.origin[..n]);
        self.polynomials.extend_from_slice(&interpolant.coefficients[..n * degree]);
        let copy = |values: &[S::Real]| holding(self.points[0].1.clone(), values);
        if let Some(before) = run.before_events() {
            let fired = (0..run.info().events.len()).filter(|&index| run.fired(index));
            self.events.extend(fired.map(|index| Event { index, time, state: copy(before) }));
        }
        self.points.push((time, copy(run.state())));
    }

    /// Runs to the end and keeps every step.
    #[doc(hidden)]
    pub fn record<P: Problem<S::Real>, J: ComparedStep<S::Real>, M: Family>(
        problem: P,
        compared: J,
        span: (S::Real, S::Real),
        start: S,
        options: &Options<'_>,
    ) -> Result<Self, SolveError<S>> {
        let kernel = problem.kernel();
        let mut run = AdaptiveDriver::<P, J, S::Real, M>::new(problem, compared, options);
        let output = Output { dense: true, warnings: true };
        let mut outcome = run.start(span, start.values(), options, output).map(|()| true);
        let mut path = Self::starting((span.0, holding(start, run.state())));
        while outcome == Ok(true) {
            outcome = run.advance();
            if outcome == Ok(true) {
                path.push(&run);
            }
        }
        (path.stats, path.warnings) = (run.stats(), run.warnings());
        let Err(cause) = outcome else { return Ok(path) };
        let (time, state) = path.end();
        let error = cause.at(time, kernel, state);
        Err(SolveError(Box::new((error, path))))
    }

    /// The time and the state at the start and after each step. Where an event changes the state,
    /// the point holds the new one. A scheduled event adds a point, after the one that it changes.
    pub fn points(&self) -> &[(S::Real, S)] {
        &self.points
    }

    /// The last point: the end of the span, unless an event stopped the run.
    pub fn end(&self) -> (S::Real, S) {
        self.points[self.points.len() - 1].clone()
    }

    /// The state at any time, to the tolerance. None outside the times that were reached.
    /// At the time of a scheduled event, it is the state before that event.
    pub fn at(&self, t: S::Real) -> Option<S> {
        let (zero, last) = (S::Real::zero(), self.points[self.points.len() - 1].0);
        let direction = if last < self.points[0].0 { -S::Real::one() } else { S::Real::one() };
        let reached = |time: S::Real| (t - time) * direction >= zero;
        let index = self.points.partition_point(|(time, _)| reached(*time)).checked_sub(1)?;
        let (time, mut state) = self.points[index].clone();
        let scheduled = index.checked_sub(1).filter(|&before| self.steps[before].h == zero);
        if let Some(before) = scheduled.filter(|_| same_time(t, time)) {
            return Some(self.points[before].1.clone());
        } else if t != time {
            let &Step { start, h, degree, offset } = self.steps.get(index)?;
            let (origin, coefficients) = self.polynomials[offset..].split_at(state.values().len());
            let interpolant =
                Interpolant { start, h, end: start.after(h), degree, origin, coefficients };
            interpolant.state_at(t, state.values_mut());
        }
        Some(state)
    }

    /// The reasons to doubt the solution. Most runs have none.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The events that fired, in order.
    pub fn events(&self) -> &[Event<S>] {
        &self.events
    }

    /// The work that the run took.
    pub fn stats(&self) -> Stats {
        self.stats
    }
}

impl<S: State> Debug for Solution<S> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution")
            .field("start", &self.points[0])
            .field("end", &self.end())
            .field("events", &self.events.len())
            .field("stats", &self.stats)
            .finish_non_exhaustive()
    }
}

/// A failed `solve`: a [`StepError`], and the path up to it.
///
/// ```
/// #[dsi::dissipative_integrator(residual = "y' = y^2")]
/// struct Runaway;
///
/// let error = Runaway.solve((0.0, 2.0), 1.0, &dsi::Options::new()).unwrap_err();
/// assert!((error.path().at(0.5).unwrap() - 2.0).abs() < 1e-5);
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SolveError<S: State = f64>(Box<(StepError<S>, Solution<S>)>);

impl<S: State> SolveError<S> {
    /// A failure before the run has started at `t`.
    #[cfg(feature = "grid")]
    pub(crate) fn at_start(error: StepError<S>, t: S::Real) -> Self {
        let path = Solution::starting((t, error.state().clone()));
        Self(Box::new((error, path)))
    }

    /// The time of the last good state.
    pub fn time(&self) -> f64 {
        self.0.0.time()
    }

    /// Why the integration could not go on.
    pub fn cause(&self) -> Cause {
        self.0.0.cause()
    }

    /// The last good state.
    pub fn state(&self) -> &S {
        self.0.0.state()
    }

    /// The solution up to the failure.
    pub fn path(&self) -> &Solution<S> {
        &self.0.1
    }
}

impl<S: State> From<SolveError<S>> for StepError<S> {
    fn from(error: SolveError<S>) -> Self {
        error.0.0
    }
}

impl<S: State> Display for SolveError<S> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Display::fmt(&self.0.0, f)
    }
}

impl<S: State> core::error::Error for SolveError<S> {}
