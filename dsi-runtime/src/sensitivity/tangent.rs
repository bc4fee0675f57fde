//! The derivatives of a model's routines along one direction, and of its constraints.

use std::vec;
use std::vec::Vec;

use crate::error::Cause;
use crate::fault::Fault;
use crate::linear::Pivoted;
use crate::model::{Input, Instance, Kernel, Part, Routine, Varied};
use crate::nonlinear::{NullSpace, make_consistent, project_tangent};
use crate::scalar::Float;

/// What a sensitivity is taken by: how fast each input of a run changes with one variable.
#[derive(Clone, Debug)]
pub struct Direction<R> {
    /// The rates of the parameters.
    pub parameters: Vec<R>,
    /// Those of the start values.
    pub start: Vec<R>,
    /// That of the start time.
    pub time: R,
    /// The size of the variable. A state's absolute tolerance over this is that of its sensitivity.
    pub scale: R,
}

/// A change of the time, the unknowns, their rates and the parameters. An empty list is no change.
#[derive(Clone, Copy)]
pub(super) struct Change<'a, R> {
    pub time: R,
    pub state: &'a [R],
    pub rates: &'a [R],
    pub parameters: &'a [R],
}

impl<'a, R: Float> Change<'a, R> {
    /// A change at a fixed time.
    pub fn of(state: &'a [R], parameters: &'a [R]) -> Self {
        Self { time: R::zero(), state, rates: &[], parameters }
    }
}

/// A point of the solution with the sides of its switches. Each θ of sliding is frozen.
pub(super) struct Point<K: Kernel, R: Float> {
    pub instance: Instance<K, R>,
    pub t: R,
    pub y: Vec<R>,
    pub rates: Vec<R>,
    /// The output of [`Part::Jacobian`], once the point is consistent.
    jacobian: Vec<R>,
    /// The equations for the rates and the algebraic states. None if the model is explicit.
    factors: Option<(NullSpace<K, R>, Pivoted<K, R>)>,
}

impl<K: Kernel, R: Float> Point<K, R> {
    /// The point as it is, without rates.
    pub fn new(instance: &Instance<K, R>, t: R, y: &[R]) -> Self {
        let (mut instance, rates) = (instance.clone(), vec![R::zero(); y.len()]);
        instance.freeze_fractions();
        Self { instance, t, y: y.to_vec(), rates, jacobian: Vec::new(), factors: None }
    }

    /// The point on its constraints, with the rates of all states.
    pub fn consistent(instance: &Instance<K, R>, t: R, y: &[R]) -> Result<Self, Fault> {
        let (mut point, kernel, n) = (Self::new(instance, t, y), instance.kernel, y.len());
        make_consistent(&mut point.instance, t, &mut point.y, &mut point.rates)?;
        let (lumped, zeros) = (kernel.info().lumped(), vec![R::zero(); n]);
        point.jacobian = instance.per_entry(R::zero()).as_ref().to_vec();
        let input = Input { rates: &point.rates, tolerances: &zeros, ..Input::at(t, &point.y) };
        point.instance.evaluate(Routine::Dae(Part::Jacobian, 0), input, &mut point.jacobian);
        let masses = &point.jacobian[lumped.slots.len()..][..lumped.mass.len()];
        if lumped.explicit && masses.iter().all(|&mass| mass != R::zero()) {
            return Ok(point);
        }
        let null = NullSpace::of(&point.instance, &point.jacobian)?;
        let mut factors = Pivoted::new(n + lumped.shared);
        if !factors.factor(null.entries(lumped, &point.jacobian)) {
            let reason = "the equations for the rates and the algebraic states are singular";
            return Err(Cause::NoSensitivity { reason }.into());
        }
        point.factors = Some((null, factors));
        // The solution itself is a change that keeps the constraints.
        let mut rates = point.rates.clone();
        point.constrain(R::one(), &mut rates, &[]);
        let finite = |rate: R| if rate.finite() { rate } else { R::zero() };
        point.rates = rates.into_iter().map(finite).collect();
        Ok(point)
    }

    /// The first `count` values of a routine.
    pub fn values(&mut self, routine: Routine, count: usize) -> Vec<R> {
        self.run(routine, &[], count)
    }

    /// The first `count` derivatives of something along a change.
    pub fn tangent(&mut self, of: Varied, change: Change<'_, R>, count: usize) -> Vec<R> {
        let (n, mut seeds) = (self.y.len(), vec![change.time]);
        let info = self.instance.kernel.info();
        let parameters = info.parameters + info.variation().recalled.len();
        for (part, length) in
            [(change.state, n), (change.rates, n), (change.parameters, parameters)]
        {
            seeds.extend((0..length).map(|i| part.get(i).copied().unwrap_or(R::zero())));
        }
        self.run(Routine::Tangent(of), &seeds, count)
    }

    fn run(&mut self, routine: Routine, knots: &[R], count: usize) -> Vec<R> {
        let mut out = vec![R::zero(); count];
        let input = Input { rates: &self.rates, knots, ..Input::at(self.t, &self.y) };
        self.instance.evaluate(routine, input, &mut out);
        out
    }

    /// Corrects the algebraic part of a change of a consistent point, and returns the change of the
    /// rates. That of a rate which only the derivative of a constraint fixes is NaN.
    pub fn constrain(&mut self, time: R, state: &mut [R], parameters: &[R]) -> Vec<R> {
        let change = Change { time, ..Change::of(state, parameters) };
        let mut x = self.tangent(Varied::Residuals, change, state.len());
        let Some((null, factors)) = &mut self.factors else {
            let masses = &self.jacobian[self.instance.kernel.info().lumped().slots.len()..];
            return x.iter().zip(masses).map(|(&residual, &mass)| -residual / mass).collect();
        };
        factors.solve(&mut x);
        let rate = |(i, value): (usize, &mut R)| {
            null.moves(i).fold(-x[i], |_, (free, weight)| {
                *value = *value - weight * x[free];
                R::constant(f64::NAN)
            })
        };
        state.iter_mut().enumerate().map(rate).collect()
    }

    /// Moves a sensitivity onto the derivatives of the invariants.
    pub fn project(&mut self, state: &mut [R], parameters: &[R]) {
        let count = self.instance.kernel.info().lumped().invariants.all.len();
        if count > 0 {
            let mut misses = self.tangent(Varied::Invariants, Change::of(state, parameters), count);
            project_tangent(&mut self.instance, (self.t, &self.y), &mut misses, state);
        }
    }

    /// Makes a sensitivity consistent as the run does a state: with the constraints, then with the
    /// invariants.
    pub fn restore(&mut self, state: &mut [R], parameters: &[R]) {
        if self.factors.is_some() {
            self.constrain(R::zero(), state, parameters);
            self.project(state, parameters);
            self.constrain(R::zero(), state, parameters);
        }
    }
}
