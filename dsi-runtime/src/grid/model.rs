//! Starts runs on a grid, for the command line and for the methods that the macro generates.

use core::fmt::{self, Debug, Formatter};
use std::boxed::Box;
use std::vec;
use std::vec::Vec;

use super::continuation::Continuation;
use super::observe::observe;
use super::{Cheapest, Discrete, Fields, GridError, GridSystem, Mesh};
use crate::driver::{Driver, FixedDriver, same_time};
use crate::error::{Cause, StepError, require};
use crate::fault::{Fault, Label};
use crate::integrator::{Reached, advance};
use crate::model::{Instance, Kernel};
use crate::options::Options;
use crate::sensitivity::{Rows, Variable, rows};
use crate::solution::{Solution, SolveError};
use crate::state::{State, holding};

/// Starts fixed steps from `t`, for a model whose tableau has `S` stages.
pub fn fixed_steps<'a, K: Kernel + 'a, const S: usize>(
    discrete: Discrete<K>,
    (t, end): (f64, Option<f64>),
    state: &[f64],
    h: f64,
) -> Result<Box<dyn Driver<f64> + 'a>, Fault> {
    let reason =
        "fixed steps factor matrices, and the grid is too large for that; use error control";
    require(discrete.mesh.can_be_factored(), reason)?;
    discrete.check_direction(h)?;
    let mut run = Box::new(FixedDriver::new(Continuation::new::<S>(discrete), t, state, h));
    run.start(end)?;
    Ok(run)
}

/// A model with `D` coordinates, `N` fields and a tableau of `S` stages, and its parameters.
pub struct GridModel<K: Kernel, const D: usize, const N: usize, const S: usize>(
    pub Instance<K, f64>,
);

impl<K: Kernel, const D: usize, const N: usize, const S: usize> GridModel<K, D, N, S> {
    /// The fields that `values` gives at each node, and the `lumped` states.
    pub fn start(
        self,
        nodes: [usize; D],
        values: impl FnMut([f64; D]) -> [f64; N],
        lumped: &[f64],
    ) -> Result<Fields<D, N>, GridError> {
        let mesh = Mesh::new(&self.0, &nodes).map_err(|refusal| refusal.error)?;
        Ok(Fields::new(mesh, self.0.kernel.info().states.constants(), values, lumped))
    }

    fn on(self, t: f64, state: &Fields<D, N>) -> Result<Discrete<K>, StepError<Fields<D, N>>> {
        let fits = Mesh::new(&self.0, &state.nodes()) == Ok(*state.mesh);
        require(fits, "the fields are on a grid that does not fit this model's domain and stencil")
            .map_err(|cause| StepError::new(t, cause, state.clone()))?;
        Ok(Discrete::new(self.0, *state.mesh))
    }

    /// One fixed step.
    pub fn step(
        self,
        t: f64,
        state: Fields<D, N>,
        h: f64,
    ) -> Result<Fields<D, N>, StepError<Fields<D, N>>> {
        let kernel = self.0.kernel;
        let next = match h {
            0.0 => crate::nonlinear::check_start(&self.0, t, state.values()).map(|()| None),
            _ => fixed_steps::<K, S>(self.on(t, &state)?, (t, None), state.values(), h).and_then(
                |mut run| {
                    run.advance()?;
                    if run.is_due() && !same_time(run.time(), t + h) {
                        run.advance()?;
                    }
                    let fired = (0..kernel.info().events.len()).find(|&event| run.fired(event));
                    let refuse =
                        |k| Err(Fault::about(Label::Event(k), Cause::EventInStep { event: "" }));
                    fired.map_or(Ok(Some(run)), refuse)
                },
            ),
        };
        match next {
            Ok(None) => Ok(state),
            Ok(Some(run)) => Ok(holding(state, run.state())),
            Err(fault) => Err(fault.at(t, kernel, state)),
        }
    }

    /// Fixed steps without end.
    pub fn steps(self, t: f64, state: Fields<D, N>, h: f64) -> GridSteps<D, N>
    where
        K: 'static,
    {
        let kernel = self.0.kernel;
        let discrete = self.on(t, &state).map_err(|error| error.cause().into());
        let run = discrete.and_then(|d| fixed_steps::<K, S>(d, (t, None), state.values(), h));
        let error = Box::new(move |fault: Fault, t, state| fault.at(t, kernel, state));
        GridSteps { run: Some(run), t, template: state, error }
    }

    /// A run under error control, of which the last point is kept.
    pub fn advance(
        self,
        span: (f64, f64),
        state: Fields<D, N>,
        options: &Options<'_>,
    ) -> Reached<Fields<D, N>> {
        let discrete = self.on(span.0, &state)?;
        let compared = Continuation::compared(&discrete);
        advance::<_, _, _, Cheapest<S>>(GridSystem::new(discrete), compared, span, state, options)
    }

    /// A run under error control, of which every step is kept.
    pub fn solve(
        self,
        span: (f64, f64),
        state: Fields<D, N>,
        options: &Options<'_>,
    ) -> Result<Solution<Fields<D, N>>, SolveError<Fields<D, N>>> {
        let discrete = self.on(span.0, &state).map_err(|e| SolveError::at_start(e, span.0))?;
        let compared = Continuation::compared(&discrete);
        Solution::record::<_, _, Cheapest<S>>(
            GridSystem::new(discrete),
            compared,
            span,
            state,
            options,
        )
    }

    /// A row for each of `times`, with the derivatives of the `observed` quantities, which are no fields.
    pub fn sensitivities<const V: usize, const M: usize>(
        self,
        (variables, observed): ([Variable; V], [usize; M]),
        (t, start): (f64, Fields<D, N>),
        times: &[f64],
        options: &Options<'_>,
    ) -> Rows<Fields<D, N>, V, M> {
        let (discrete, mesh) = (self.on(t, &start)?, *start.mesh);
        let state_of = |unknown| mesh.state_of(mesh.component(unknown));
        let directions = variables
            .map(|own| own.direction(discrete.instance.parameters(), start.values(), state_of));
        rows::<GridSystem<K>, _, 3, V, M>(
            (discrete, (), directions),
            (t, start),
            times,
            options,
            observed,
        )
    }

    /// The observed quantities at the first `nodes` nodes, all NaN if they cannot be had.
    fn observed(self, t: f64, state: &Fields<D, N>, nodes: usize) -> Vec<f64> {
        let mut values = vec![f64::NAN; nodes * self.0.kernel.info().observed.len()];
        if let Ok(mut discrete) = self.on(t, state) {
            _ = observe(&mut discrete, t, state.values(), &mut values);
        }
        values
    }

    /// The observed quantities with these indices, which are no fields.
    pub fn observe<const M: usize>(
        self,
        t: f64,
        state: &Fields<D, N>,
        indices: [usize; M],
    ) -> [f64; M] {
        let values = self.observed(t, state, 1);
        indices.map(|index| values[index])
    }

    /// The observed fields with these indices and names.
    pub fn observe_fields<const M: usize>(
        self,
        t: f64,
        state: &Fields<D, N>,
        indices: [usize; M],
        names: &'static [&'static str],
    ) -> Fields<D, M> {
        let count = self.0.kernel.info().observed.len();
        let values = self.observed(t, state, state.mesh.nodal() / state.mesh.fields);
        let mut nodes = values.chunks_exact(count).map(|node| indices.map(|index| node[index]));
        let mesh = Mesh { fields: M, staggered: None, lumped: 0, border: 0, ..*state.mesh };
        Fields::new(mesh, names, |_| nodes.next().unwrap_or([f64::NAN; M]), &[])
    }

    /// The largest cell Péclet number. None if the fields are not this model's.
    pub fn cell_peclet(self, t: f64, state: &Fields<D, N>) -> Option<f64> {
        Some(self.on(t, state).ok()?.peclet(t, state.values()))
    }
}

type Describe<S> = dyn Fn(Fault, f64, S) -> StepError<S>;

/// The iterator of the method `steps` of a grid model.
///
/// ```
/// #[dsi::dissipative_integrator(residual = "u_t = u_xx", domain = "x = 0..2*pi", boundary = "periodic")]
/// struct Ring;
///
/// let start = Ring.start([101], |[x]| [x.cos()])?;
/// let (t, end) = Ring.steps(0.0, start, 0.25).nth(3).unwrap()?;
/// assert!((end.node([0]).unwrap()[0] - (-t).exp()).abs() < 2e-4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "steps are taken only as the iterator is consumed"]
pub struct GridSteps<const D: usize, const N: usize> {
    /// The run, or an error that is still to be reported. None after that.
    run: Option<Result<Box<dyn Driver<f64>>, Fault>>,
    t: f64,
    template: Fields<D, N>,
    /// Gives a fault the texts of the model.
    error: Box<Describe<Fields<D, N>>>,
}

impl<const D: usize, const N: usize> Iterator for GridSteps<D, N> {
    type Item = Reached<Fields<D, N>>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut run = match self.run.take()? {
            Ok(run) => run,
            Err(fault) => return Some(Err((self.error)(fault, self.t, self.template.clone()))),
        };
        let outcome = Some(run.advance()).filter(|stepped| *stepped != Ok(false))?;
        let (t, state) = (run.time(), holding(self.template.clone(), run.state()));
        self.run = outcome.is_ok().then_some(Ok(run));
        Some(match outcome {
            Ok(_) => Ok((t, state)),
            Err(fault) => Err((self.error)(fault, t, state)),
        })
    }
}

impl<const D: usize, const N: usize> core::iter::FusedIterator for GridSteps<D, N> {}

impl<const D: usize, const N: usize> Debug for GridSteps<D, N> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("GridSteps").field("start", &self.template).finish_non_exhaustive()
    }
}
