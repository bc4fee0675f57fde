//! The sensitivities of a model in generated code.

use core::array::from_fn;
use std::vec;
use std::vec::Vec;

use super::driver::SensitivityDriver;
use super::routines::{Routines, Variational};
use super::tangent::Direction;
use crate::driver::{ComparedStep, Driver, Moment, same_time};
use crate::error::{StepError, require};
use crate::fault::Fault;
use crate::integrator::{Comparison, Integrator};
use crate::model::Kernel;
use crate::options::Options;
use crate::scalar::{Arithmetic, Float, Real};
use crate::state::{State, holding};
use crate::system::PivotingSystem;

/// A state at one time, with its derivatives by the `N` names of the key `sensitivities`, and
/// those of the model's `M` observed quantities.
///
/// ```
/// #[dsi::dissipative_integrator(residual = "v' = -k*v^2", sensitivities = "k, v")]
/// struct Drag { k: f64 }
///
/// let rows = Drag { k: 2.0 }.sensitivities(0.0, 3.0, &[1.0], &dsi::Options::new())?;
/// let [by_k, by_start] = rows[0].of_state;
/// assert!((by_k + 9.0 / 49.0).abs() < 1e-6 && (by_start - 1.0 / 49.0).abs() < 1e-6);
/// # Ok::<(), dsi::StepError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sensitivities<S: State, const N: usize, const M: usize> {
    /// The time.
    pub time: S::Real,
    /// The state.
    pub state: S,
    /// For each name, the derivative of the state.
    pub of_state: [S; N],
    /// For each name, the derivatives of the observed quantities.
    pub of_observed: [[S::Real; M]; N],
}

/// What a sensitivity is taken by, by its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    /// A parameter.
    Parameter(usize),
    /// The start value of a state.
    Start(usize),
}

impl Variable {
    /// `state_of` tells which state each start value belongs to.
    pub(crate) fn direction<R: Float>(
        self,
        parameters: &[R],
        start: &[R],
        state_of: impl Fn(usize) -> Option<usize>,
    ) -> Direction<R> {
        let unit = |is_own: bool| if is_own { R::one() } else { R::zero() };
        let by_parameter =
            Vec::from_iter((0..parameters.len()).map(|i| unit(self == Self::Parameter(i))));
        let by_start = Vec::from_iter(
            (0..start.len()).map(|i| unit(state_of(i).map(Self::Start) == Some(self))),
        );
        let moved = by_parameter.iter().zip(parameters).chain(by_start.iter().zip(start));
        let value = moved.fold(R::zero(), |most, (&rate, &value)| most.max(rate * value.abs()));
        Direction {
            parameters: by_parameter,
            start: by_start,
            time: R::zero(),
            scale: if value == R::zero() { R::one() } else { value.abs() },
        }
    }
}

/// The rows of a run, or why it failed.
pub type Rows<S, const N: usize, const M: usize> =
    Result<Vec<Sensitivities<S, N, M>>, StepError<S>>;

/// Integrates from `t` with `S` stages, and returns a row for each of `times` that the run reaches.
pub fn sensitivities<I: Integrator, const S: usize, const N: usize, const M: usize>(
    (model, variables): (&I, [Variable; N]),
    (t, start): (I::Real, I::State),
    times: &[I::Real],
    options: &Options<'_>,
) -> Rows<I::State, N, M> {
    let instance = model.__instance();
    let directions =
        variables.map(|own| own.direction(instance.parameters(), start.values(), Some));
    let compared = I::__Compared::of(&instance);
    rows::<PivotingSystem<_, _>, _, S, N, M>(
        (instance, compared, directions),
        (t, start),
        times,
        options,
        from_fn(|i| i),
    )
}

/// The same for any model, with the derivatives of the `observed` quantities.
pub(crate) fn rows<
    P: Variational<T::Real>,
    T: State,
    const S: usize,
    const N: usize,
    const M: usize,
>(
    (model, compared, directions): (
        P::Routines,
        impl ComparedStep<T::Real>,
        [Direction<T::Real>; N],
    ),
    (t, start): (T::Real, T),
    times: &[T::Real],
    options: &Options<'_>,
    observed: [usize; M],
) -> Rows<T, N, M> {
    let (kernel, end) = (model.kernel(), times.last().copied().unwrap_or(t));
    let (n, m) = (start.values().len(), kernel.info().observed.len());
    let (sign, zero) = ((end - t).sign(), T::Real::zero());
    let at_start = |fault: Fault| fault.at(t, kernel, start.clone());
    let follows = |(&a, &b): (&T::Real, &T::Real)| a == b || (b - a) * sign > zero;
    let reason = "the times must be finite, and in order from the start";
    require([&t].into_iter().chain(times).zip(times).all(follows), reason)
        .map_err(|cause| at_start(cause.into()))?;
    let mut run = SensitivityDriver::<P, _, _, S>::start(
        (model, compared),
        ((t, end), start.values()),
        directions.into(),
        options,
        false,
    )
    .map_err(at_start)?;
    let (mut rows, mut outputs) = (Vec::new(), vec![zero; m + N * (n + m)]);
    let mut follow = || {
        for &time in times {
            // A time that is asked for shows the state before an event that is scheduled for it.
            let is_now = |run: &dyn Driver<_>| run.is_due() && same_time(time, run.time());
            while (time - run.time()) * sign > zero && !is_now(&run) {
                if !run.advance()? {
                    return Ok(());
                }
            }
            let (mut state, at) = (start.clone(), if is_now(&run) { run.time() } else { time });
            run.sample(Moment::At(at), state.values_mut(), &mut outputs)?;
            let part = |name: usize| &outputs[m + name * (n + m)..];
            let of_state = from_fn(|name| holding(start.clone(), &part(name)[..n]));
            let of_observed = from_fn(|name| observed.map(|i| part(name)[n + i]));
            rows.push(Sensitivities { time, state, of_state, of_observed });
        }
        Ok::<_, Fault>(())
    };
    match follow() {
        Ok(()) => Ok(rows),
        Err(fault) => Err(fault.at(run.time(), kernel, holding(start, run.state()))),
    }
}
