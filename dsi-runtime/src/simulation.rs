//! A run that its caller takes forward one interval at a time.

use core::fmt::{self, Debug, Formatter};

use crate::driver::{AdaptiveDriver, Driver, Output};
use crate::error::StepError;
use crate::fault::Fault;
use crate::integrator::{Comparison, Integrator, Reached};
use crate::model::Kernel;
use crate::options::{Options, Stats};
use crate::scalar::Real;
use crate::state::{State, holding};
use crate::storage::Buffer;
use crate::system::{PivotingSystem, Problem, System};

type Run<M> = AdaptiveDriver<
    PivotingSystem<<M as Integrator>::Kernel, <M as Integrator>::Real>,
    <M as Integrator>::__Compared,
    <M as Integrator>::Real,
    <M as Integrator>::__Method,
>;

/// A model under error control whose inputs change between calls, as in a control loop.
///
/// It keeps its step size, its tolerances and the state of its events from call to call, so a short
/// interval costs about one step. Its states are compensated sums, so the small changes of many short
/// intervals add up. It does not need `std`.
///
/// ```
/// use dsi::{Options, Simulation, dissipative_integrator};
///
/// #[dissipative_integrator(residual = "w' = u - w")]
/// struct Motor { u: f64 }
///
/// let mut run = Simulation::new(Motor { u: 0.0 }, 0.0, 0.0, &Options::new())?;
/// for sample in 1..=2000 {
///     run.model_mut().u = 9.0 * (1.0 - run.state());
///     run.advance_to(f64::from(sample) * 1e-3)?;
/// }
/// assert!((run.state() - 0.9).abs() < 1e-6);
/// # Ok::<(), dsi::StepError>(())
/// ```
pub struct Simulation<M: Integrator> {
    model: M,
    run: Run<M>,
    /// The options without their tolerances, which the run has.
    limits: Options<'static>,
    state: M::State,
    /// What rounding has left over of each unknown.
    rest: Buffer<<M::Kernel as Kernel>::Unknowns, M::Real>,
    /// The model, or the state, may have been changed since the last call.
    touched: (bool, bool),
}

impl<M: Integrator> Simulation<M> {
    /// Starts at the time `t`. The limit on steps in `options` holds for each call.
    ///
    /// # Errors
    /// If the input is invalid, or no algebraic states are consistent with it.
    pub fn new(
        model: M,
        t: M::Real,
        state: M::State,
        options: &Options<'_>,
    ) -> Result<Self, StepError<M::State>> {
        let (problem, compared) = parts(&model);
        let (kernel, mut run) = (problem.kernel(), Run::<M>::new(problem, compared, options));
        let started = run.start((t, t), state.values(), options, Output::default());
        started.map_err(|fault| fault.at(t, kernel, state))?;
        let state = holding(state, run.state());
        let rest = run.problem().instance().per_unknown(Real::zero());
        Ok(Self { model, run, limits: options.limits(), state, rest, touched: (false, false) })
    }

    /// Integrates to the time `t`, and returns that time and the state there. An event that stops
    /// the run makes it return earlier, and the next call goes on from that point.
    ///
    /// # Errors
    /// If the solution cannot be continued. The simulation then stands at the last good state.
    pub fn advance_to(&mut self, t: M::Real) -> Reached<M::State> {
        let outcome = self.run_to(t);
        let state = holding(self.state, self.run.state());
        if crate::scalar::all_finite(state.values()) {
            self.state = state;
        }
        // After a failure, whatever the caller mends must count.
        self.touched = (outcome.is_err(), outcome.is_err());
        let failed = |fault: Fault| fault.at(self.time(), self.run.problem().kernel(), self.state);
        outcome.map(|()| (self.time(), self.state)).map_err(failed)
    }

    fn run_to(&mut self, t: M::Real) -> Result<(), Fault> {
        let model = self.touched.0.then(|| parts(&self.model));
        let state = self.touched.1.then(|| self.state.values());
        self.run.resume(t, &self.limits, model, state)?;
        while self.run.advance_compensated(&mut self.rest)? {}
        Ok(())
    }

    /// The present time.
    pub fn time(&self) -> M::Real {
        self.run.time()
    }

    /// The present state.
    pub fn state(&self) -> M::State {
        self.state
    }

    /// Replaces the state. The next call makes its algebraic states consistent, and fires the events
    /// whose conditions it has made true.
    pub fn set_state(&mut self, state: M::State) {
        let changed = self.state.values().iter().zip(state.values()).map(|(old, new)| old != new);
        let rests = self.rest.as_mut().iter_mut().zip(changed);
        rests.filter(|(_, is_changed)| *is_changed).for_each(|(rest, _)| *rest = Real::zero());
        (self.state, self.touched.1) = (state, true);
    }

    /// The model.
    pub fn model(&self) -> &M {
        &self.model
    }

    /// The model, whose parameters hold from the present time on.
    pub fn model_mut(&mut self) -> &mut M {
        self.touched.0 = true;
        &mut self.model
    }

    /// The work done since the start.
    pub fn stats(&self) -> Stats {
        self.run.stats()
    }
}

fn parts<M: Integrator>(model: &M) -> (PivotingSystem<M::Kernel, M::Real>, M::__Compared) {
    let instance = model.__instance();
    let compared = M::__Compared::of(&instance);
    (PivotingSystem::new(instance), compared)
}

impl<M: Integrator> Debug for Simulation<M> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (time, state) = (&self.time(), &self.state);
        f.debug_struct("Simulation")
            .field("time", time)
            .field("state", state)
            .finish_non_exhaustive()
    }
}
