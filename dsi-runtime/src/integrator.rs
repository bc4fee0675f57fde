//! The methods that a model gets.

use crate::driver::{AdaptiveDriver, ComparedStep, Driver, FixedDriver, Output, same_time};
use crate::error::{Cause, StepError};
use crate::fault::{Fault, Label};
use crate::method::{Family, FixedStep, Stepper};
use crate::model::{Input, Instance, Kernel, Routine};
use crate::options::Options;
use crate::scalar::{Arithmetic, Float};
#[cfg(feature = "std")]
use crate::solution::{Solution, SolveError};
use crate::state::{State, holding};
use crate::system::{PivotingSystem, Problem};

/// The time and the state that a step or a run ends at, or why it failed.
pub type Reached<S> = Result<(<S as State>::Real, S), StepError<S>>;

/// The methods of a model, for code that is generic over models.
///
/// The macro implements this trait, and nothing else should. It also gives the struct the same
/// methods directly, so that they can be called without importing the trait.
///
/// ```
/// use dsi::{Integrator, Options, dissipative_integrator};
///
/// fn after_one<M: Integrator<Real = f64, State = f64>>(model: &M) -> f64 {
///     model.advance((0.0, 1.0), 1.0, &Options::new()).unwrap().1
/// }
///
/// #[dissipative_integrator(residual = "vdot + v*v")]
/// struct Drag;
///
/// assert!((after_one(&Drag) - 0.5).abs() < 1e-6);
/// ```
pub trait Integrator: Sized {
    /// `f64`, or `f32`.
    type Real: Float;
    /// [`Self::Real`] for one state, an array for several.
    type State: State<Real = Self::Real> + Copy;
    #[doc(hidden)]
    type Kernel: Kernel;
    /// The method of error control.
    #[doc(hidden)]
    type __Method: Family;
    /// The method whose steps that one only measures, if there is one.
    #[doc(hidden)]
    type __Compared: Comparison<Self::Kernel, Self::Real>;

    /// The names of the states, in order.
    const STATES: &'static [&'static str];

    #[doc(hidden)]
    fn __instance(&self) -> Instance<Self::Kernel, Self::Real>;

    /// Takes one step of size `h` from the time `t`.
    ///
    /// For a system of equations, give the model `method = "radau5"`: the default can be far off.
    ///
    /// # Errors
    /// If the step has no solution that continues from `h` = 0, or an event falls within it.
    #[inline(always)]
    fn step(
        &self,
        t: Self::Real,
        state: Self::State,
        h: Self::Real,
    ) -> Result<Self::State, StepError<Self::State>> {
        let mut stepper = Stepper::new(self.__instance());
        let (mut next, kernel) = (state, stepper.instance().kernel);
        let info = kernel.info();
        let outcome = if info.events.is_empty() && !info.has_invariants() && info.delayed.is_empty()
        {
            stepper.step(t, state.values(), h, next.values_mut())
        } else {
            step_as_run(stepper, t, h, next.values_mut())
        };
        outcome.map(|()| next).map_err(|fault| fault.at(t, kernel, state))
    }

    /// Takes steps of size `h` for as long as they are asked for, and yields the time and the state
    /// at the end of each. An event adds a point. A `stop` event or an error ends the steps.
    #[inline(always)]
    fn steps(&self, t: Self::Real, state: Self::State, h: Self::Real) -> Steps<Self> {
        let mut driver = FixedDriver::new(Stepper::new(self.__instance()), t, state.values(), h);
        let refusal = driver.start(None).err();
        Steps { driver, running: refusal.is_none(), refusal, template: state }
    }

    /// Integrates over `span` under error control, and returns the last time and state. That time
    /// is the end of the span, unless an event stopped the run.
    ///
    /// # Errors
    /// If the input is invalid or the solution cannot be continued: see [`Cause`].
    fn advance(
        &self,
        span: (Self::Real, Self::Real),
        state: Self::State,
        options: &Options<'_>,
    ) -> Reached<Self::State> {
        let instance = self.__instance();
        let compared = Self::__Compared::of(&instance);
        advance::<_, _, _, Self::__Method>(
            PivotingSystem::new(instance),
            compared,
            span,
            state,
            options,
        )
    }

    /// Like [`Self::advance`], but keeps the points, dense output, events and counts of work.
    ///
    /// # Errors
    /// As for [`Self::advance`], with the path so far.
    #[cfg(feature = "std")]
    fn solve(
        &self,
        span: (Self::Real, Self::Real),
        state: Self::State,
        options: &Options<'_>,
    ) -> Result<Solution<Self::State>, SolveError<Self::State>> {
        let instance = self.__instance();
        let compared = Self::__Compared::of(&instance);
        let problem = PivotingSystem::new(instance);
        Solution::record::<_, _, Self::__Method>(problem, compared, span, state, options)
    }
}

/// A [`ComparedStep`] that can be made for a model without a grid.
pub trait Comparison<K: Kernel, R: Float>: ComparedStep<R> {
    /// Whether there is such a method.
    const EXISTS: bool;

    /// The method for this model.
    fn of(instance: &Instance<K, R>) -> Self;
}

impl<K: Kernel, R: Float> Comparison<K, R> for () {
    const EXISTS: bool = false;

    #[inline(always)]
    fn of(_: &Instance<K, R>) {}
}

impl<K: Kernel, R: Float> Comparison<K, R> for Option<Stepper<K, R>> {
    const EXISTS: bool = true;

    fn of(instance: &Instance<K, R>) -> Self {
        Some(Stepper::new(instance.clone()))
    }
}

/// The `N` observed quantities of a model. Those that need a derivative are NaN if the state has none.
pub fn observe<M: Integrator, const N: usize>(
    model: &M,
    t: M::Real,
    state: M::State,
) -> [M::Real; N] {
    let (mut instance, mut out) = (model.__instance(), [Arithmetic::constant(f64::NAN); N]);
    if crate::nonlinear::observe(&mut instance, t, state.values(), &mut out).is_err() {
        let rates = instance.per_unknown(out[0]);
        let input = Input { rates: rates.as_ref(), ..Input::at(t, state.values()) };
        let mut y = instance.per_unknown(Arithmetic::constant(0.0));
        y.as_mut()[..input.state.len()].copy_from_slice(input.state);
        instance.evaluate(Routine::Observed, Input { state: y.as_ref(), ..input }, &mut out);
    }
    out
}

/// One step with the checks of a run: on its start values, and for events.
fn step_as_run<K: Kernel, R: Float>(
    stepper: Stepper<K, R>,
    t: R,
    h: R,
    state: &mut [R],
) -> Result<(), Fault> {
    if h == R::zero() {
        return crate::nonlinear::check_start(stepper.instance(), t, state);
    }
    let mut driver = FixedDriver::new(stepper, t, state, h);
    driver.start(None)?;
    driver.advance()?;
    // A schedule cuts the step short, and acts in the next.
    if driver.is_due() && !same_time(driver.time(), t + h) {
        driver.advance()?;
    }
    state.copy_from_slice(driver.state());
    driver.event().map_or(Ok(()), |event| {
        Err(Fault::about(Label::Event(event), Cause::EventInStep { event: "" }))
    })
}

/// Runs to the end and keeps nothing but the last point.
pub fn advance<S: State, P: Problem<S::Real>, J: ComparedStep<S::Real>, M: Family>(
    problem: P,
    compared: J,
    span: (S::Real, S::Real),
    start: S,
    options: &Options<'_>,
) -> Reached<S> {
    let kernel = problem.kernel();
    let mut run = AdaptiveDriver::<P, J, S::Real, M>::new(problem, compared, options);
    let mut outcome = run.start(span, start.values(), options, Output::default()).map(|()| true);
    while let Ok(true) = outcome {
        outcome = run.advance();
    }
    let state = holding(start, run.state());
    match outcome {
        Ok(_) => Ok((run.time(), state)),
        Err(fault) => Err(fault.at(run.time(), kernel, state)),
    }
}

/// The iterator of [`Integrator::steps`].
///
/// ```
/// #[dsi::dissipative_integrator(residual = "vdot + v")]
/// struct Decay;
///
/// let (t, v) = Decay.steps(0.0, 1.0, 0.5).nth(1).unwrap()?;
/// assert_eq!(t, 1.0);
/// assert!((v - 1.0 / (1.625 * 1.625)).abs() < 1e-15);
/// # Ok::<(), dsi::StepError>(())
/// ```
#[must_use = "steps are taken only as the iterator is consumed"]
pub struct Steps<M: Integrator> {
    driver: FixedDriver<Stepper<M::Kernel, M::Real>, M::Real>,
    running: bool,
    /// Why the steps could not start, until that has been reported.
    refusal: Option<Fault>,
    template: M::State,
}

impl<M: Integrator> Iterator for Steps<M> {
    type Item = Result<(M::Real, M::State), StepError<M::State>>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let cause = match self.running.then(|| self.driver.advance()) {
            Some(Ok(true)) => {
                return Some(Ok((self.driver.time(), holding(self.template, self.driver.state()))));
            }
            Some(ended) => ended.err(),
            None => self.refusal.take(),
        };
        core::hint::cold_path();
        self.running = false;
        let state = holding(self.template, self.driver.state());
        cause.map(|fault| Err(fault.at(self.driver.time(), self.driver.kernel(), state)))
    }
}

impl<M: Integrator> core::iter::FusedIterator for Steps<M> {}

impl<M: Integrator> core::fmt::Debug for Steps<M> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        let (time, state) = (self.driver.time(), self.driver.state());
        f.debug_struct("Steps").field("time", &time).field("state", &state).finish_non_exhaustive()
    }
}
