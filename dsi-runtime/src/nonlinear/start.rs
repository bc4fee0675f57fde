//! Start values: checked, and made consistent with the residuals.

use super::null_space::NullSpace;
use super::root::Failure;
use super::start_equations::{StartEquations, solve_start};
use crate::error::{Cause, require};
use crate::fault::{Fault, Label};
use crate::linear::Pivoted;
use crate::model::{Input, Instance, Kernel, Part, Routine};
use crate::scalar::{Float, all_finite};
use crate::storage::{Buffer, Storage};

const RESIDUAL: Routine = Routine::Dae(Part::Residual, 0);
const JACOBIAN: Routine = Routine::Dae(Part::Jacobian, 0);

/// Fails unless the time, the state and the parameters are finite.
#[inline(always)]
pub fn check_start<K: Kernel, R: Float>(
    instance: &Instance<K, R>,
    t: R,
    state: &[R],
) -> Result<(), Fault> {
    require(t.finite(), "the time must be finite")?;
    require(all_finite(state), "the start values must be finite")?;
    Ok(require(all_finite(instance.parameters()), "the parameters must be finite")?)
}

/// Fails if one of the model's conditions on the domain is broken.
pub fn check_domain<K: Kernel, R: Float>(
    instance: &mut Instance<K, R>,
    input: Input<'_, R>,
) -> Result<(), Fault> {
    let kernel = instance.kernel;
    let info = kernel.info();
    let mut margins = K::Watched::filled(info.watched(), R::zero());
    instance.evaluate(Routine::Dae(Part::DomainConditions, 0), input, margins.as_mut());
    let broken = margins.as_ref().iter().position(|margin| *margin < R::zero());
    broken.map_or(Ok(()), |condition| Err(Fault::out_of_domain(kernel, condition)))
}

/// Writes derivatives, and corrects algebraic states, so that the residuals vanish.
///
/// The state moves only within the null space of ∂F/∂y′. So differential states are kept, and so
/// are combinations such as the charge of a capacitor between two nodes. Unknowns that `state`
/// lacks count as zero.
pub fn make_consistent<K: Kernel, R: Float>(
    instance: &mut Instance<K, R>,
    t: R,
    state: &mut [R],
    rates: &mut [R],
) -> Result<(), Fault> {
    let (mut y, n) = (padded(instance, state), state.len());
    let mut all_rates = instance.per_unknown(R::zero());
    solve_consistent(instance, t, (y.as_mut(), all_rates.as_mut()), false)?;
    state.copy_from_slice(&y.as_ref()[..n]);
    rates.copy_from_slice(&all_rates.as_ref()[..n]);
    Ok(())
}

/// Writes the observed quantities of a consistent state.
pub fn observe<K: Kernel, R: Float>(
    instance: &mut Instance<K, R>,
    t: R,
    state: &[R],
    out: &mut [R],
) -> Result<(), Fault> {
    let (kernel, mut rates) = (instance.kernel, instance.per_unknown(R::zero()));
    let y = padded(instance, state);
    if kernel.info().lumped().observes_rates {
        solve_consistent(instance, t, (y.clone().as_mut(), rates.as_mut()), true)?;
    }
    let input = Input { rates: rates.as_ref(), ..Input::at(t, y.as_ref()) };
    instance.evaluate(Routine::Observed, input, out);
    Ok(())
}

pub(super) fn padded<K: Kernel, R: Float>(
    instance: &Instance<K, R>,
    state: &[R],
) -> Buffer<K::Unknowns, R> {
    let mut y = instance.per_unknown(R::zero());
    y.as_mut().iter_mut().zip(state).for_each(|(to, from)| *to = *from);
    y
}

/// The rates of algebraic states are zero, unless `all_rates` asks for them.
fn solve_consistent<K: Kernel, R: Float>(
    instance: &mut Instance<K, R>,
    t: R,
    (state, rates): (&mut [R], &mut [R]),
    all_rates: bool,
) -> Result<(), Fault> {
    let kernel = instance.kernel;
    let info = kernel.info();
    let mut jacobian = instance.per_entry(R::zero());
    let (zeros, mut residuals) = (instance.per_unknown(R::zero()), instance.per_unknown(R::zero()));
    let zeros = zeros.as_ref();
    let at_rest = Input { rates: zeros, tolerances: zeros, ..Input::at(t, state) };
    instance.evaluate(RESIDUAL, at_rest, residuals.as_mut());
    if info.lumped().explicit {
        instance.evaluate(JACOBIAN, at_rest, jacobian.as_mut());
        let masses = &jacobian.as_ref()[info.lumped().slots.len()..][..rates.len()];
        if masses.iter().all(|mass| *mass != R::zero()) {
            if !all_finite(residuals.as_ref()) {
                look_beside(instance, at_rest, masses, residuals.as_mut());
            }
            for i in 0..rates.len() {
                let rate = -residuals.as_ref()[i] / masses[i];
                rates[i] = if rate.finite() { rate } else { R::zero() };
            }
            return Ok(());
        }
    }
    match solve_implicit(instance, t, (state, rates), jacobian.as_mut(), all_rates) {
        Err(_) if !info.constrained && !all_finite(residuals.as_ref()) => {
            rates.fill(R::zero());
            Ok(())
        }
        outcome => outcome,
    }
}

/// A model may be 0/0 or infinite at its start alone, as the direction of a velocity is at rest.
/// Residuals from just beside that point get the first step off it. They are not taken where the
/// solution could leave to either side, as that of y′ = 1/y could.
#[cold]
fn look_beside<K: Kernel, R: Float>(
    instance: &mut Instance<K, R>,
    start: Input<'_, R>,
    masses: &[R],
    residuals: &mut [R],
) {
    let [above, below] = [1.0, -1.0].map(|side| {
        let (mut state, mut residuals) =
            (instance.per_unknown(R::zero()), instance.per_unknown(R::zero()));
        for (beside, &value) in state.as_mut().iter_mut().zip(start.state) {
            let least = R::constant(R::TINY).cbrt();
            let offset = if value == R::zero() { least } else { value.abs().times(R::EPSILON) };
            *beside = value + offset.times(side);
        }
        let input = Input { state: state.as_ref(), ..start };
        instance.evaluate(RESIDUAL, input, residuals.as_mut());
        residuals
    });
    for i in 0..residuals.len() {
        let (above, below) = (above.as_ref()[i], below.as_ref()[i]);
        let forks = above / masses[i] < R::zero() && below / masses[i] > R::zero();
        if !residuals[i].finite() && !forks {
            residuals[i] = if above.finite() { above } else { below };
        }
    }
}

/// The unknown of each state is its derivative, or its value if it is free: if its column of
/// ∂F/∂y′ depends on the columns before it.
struct Implicit<'a, K: Kernel, R: Float> {
    instance: &'a mut Instance<K, R>,
    t: R,
    given: &'a [R],
    null: NullSpace<K, R>,
    moved: Buffer<K::Unknowns, R>,
    rates: &'a mut [R],
    jacobian: &'a mut [R],
    factors: Pivoted<K, R>,
    ever_regular: bool,
}

impl<K: Kernel, R: Float> StartEquations<R> for Implicit<'_, K, R> {
    fn residual(&mut self, unknowns: &[R], out: &mut [R]) {
        self.null.place(unknowns, self.given, self.moved.as_mut(), self.rates);
        let input = Input { rates: self.rates, ..Input::at(self.t, self.moved.as_ref()) };
        self.instance.evaluate(RESIDUAL, input, out);
    }

    fn factor(&mut self) -> bool {
        let (zeros, at) =
            (self.instance.per_unknown(R::zero()), Input::at(self.t, self.moved.as_ref()));
        let input = Input { rates: self.rates, tolerances: zeros.as_ref(), ..at };
        self.instance.evaluate(JACOBIAN, input, self.jacobian);
        let regular = self
            .factors
            .factor(self.null.entries(self.instance.kernel.info().lumped(), self.jacobian));
        self.ever_regular |= regular;
        regular
    }

    fn solve(&mut self, x: &mut [R]) {
        self.factors.solve(x);
    }

    fn limit_exponents(&mut self, limit: f64) {
        self.instance.limit_exponents(limit);
    }
}

impl<K: Kernel, R: Float> Implicit<'_, K, R> {
    /// Adds the motion within the null space. It solves dF/dt = 0, whose matrix is Newton's.
    fn complete_rates(&mut self) -> Result<(), Fault> {
        if !self.factor() {
            return Err(Cause::HigherIndex.into());
        }
        let (kernel, n) = (self.instance.kernel, self.rates.len());
        let mut drift = K::Unknowns::filled(n + kernel.info().lumped().shared, R::zero());
        let (drift, at) = (drift.as_mut(), Input::at(self.t, self.moved.as_ref()));
        self.instance.evaluate(
            Routine::TimeDerivative,
            Input { rates: self.rates, ..at },
            &mut drift[..n],
        );
        for (row, column, slope) in kernel.info().lumped().bordered(self.jacobian) {
            drift[row] =
                self.rates.get(column).map_or(drift[row], |&rate| drift[row] + slope * rate);
        }
        self.solve(drift);
        for (i, rate) in self.rates.iter_mut().enumerate() {
            self.null.moves(i).for_each(|(free, weight)| *rate = *rate - weight * drift[free]);
        }
        Ok(())
    }
}

#[inline(never)]
fn solve_implicit<K: Kernel, R: Float>(
    instance: &mut Instance<K, R>,
    t: R,
    (state, rates): (&mut [R], &mut [R]),
    jacobian: &mut [R],
    all_rates: bool,
) -> Result<(), Fault> {
    let kernel = instance.kernel;
    let (info, n, zeros) = (kernel.info(), state.len(), instance.per_unknown(R::zero()));
    // Derivatives that are not special, as 0 is for a residual with y′³.
    (0..n).for_each(|i| rates[i] = R::constant(0.618 + 0.1 / (i + 1) as f64));
    let input = Input { rates, tolerances: zeros.as_ref(), ..Input::at(t, state) };
    instance.evaluate(JACOBIAN, input, jacobian);
    let null = NullSpace::<K, R>::of(instance, jacobian)?;
    let mut unknowns = zeros.clone();
    (0..n).filter(|&i| null.is_free(i)).for_each(|i| unknowns.as_mut()[i] = state[i]);
    let mut equations = Implicit {
        moved: zeros.clone(),
        factors: Pivoted::new(n + info.lumped().shared),
        given: state,
        ever_regular: false,
        instance,
        t,
        null,
        rates,
        jacobian,
    };
    let outcome = solve_start(&mut equations, &mut unknowns, zeros.as_ref(), info.controls > 0);
    equations.factors.check_memory()?;
    let mut residuals = zeros;
    equations.residual(unknowns.as_ref(), residuals.as_mut());
    let is_constrained = (0..n).any(|i| equations.null.is_free(i));
    match outcome {
        Ok(()) => {
            if all_rates && is_constrained {
                equations.complete_rates()?;
            }
            let moved = equations.moved;
            state.copy_from_slice(moved.as_ref());
            Ok(())
        }
        Err(Failure::Singular) if !equations.ever_regular && is_constrained => {
            #[cfg(feature = "std")]
            if let Some([a, b]) = equations.null.dependent_rows(info.lumped(), equations.jacobian) {
                let fault = Fault::about(Label::Residual(a), Cause::HigherIndex);
                return Err(fault.with_rank_lost(Some(Label::Residual(b))));
            }
            Err(Cause::HigherIndex.into())
        }
        Err(_) => {
            let row = equations.null.culprit(&residuals.as_ref()[..info.states.len()]);
            Err(Fault::about(Label::Residual(row), Cause::Inconsistent { residual: "" }))
        }
    }
}
