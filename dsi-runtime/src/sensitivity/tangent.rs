//! The derivatives of a model's routines along one direction, and of its constraints.

use std::vec;
use std::vec::Vec;

use super::routines::Routines;
use crate::fault::Fault;
use crate::model::{Input, Kernel, Routine, Varied};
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
pub(crate) struct Change<'a, R> {
    pub time: R,
    pub state: &'a [R],
    pub rates: &'a [R],
    pub parameters: &'a [R],
}

impl<'a, R: Float> Change<'a, R> {
    /// A change at a fixed time.
    pub(crate) fn of(state: &'a [R], parameters: &'a [R]) -> Self {
        Self { time: R::zero(), state, rates: &[], parameters }
    }
}

/// A point of the solution with the sides of its switches. Each θ of sliding is frozen.
pub struct Point<M: Routines<R>, R: Float> {
    pub(crate) model: M,
    pub(crate) t: R,
    pub(crate) y: Vec<R>,
    pub(crate) rates: Vec<R>,
    /// None until the point is consistent.
    pub(crate) factors: Option<M::Factors>,
}

impl<M: Routines<R>, R: Float> Point<M, R> {
    /// The point as it is, without rates.
    pub fn new(model: &M, t: R, y: &[R]) -> Self {
        Self {
            model: model.frozen(),
            t,
            y: y.to_vec(),
            rates: vec![R::zero(); y.len()],
            factors: None,
        }
    }

    /// The point on its constraints, with the rates of all states.
    pub fn consistent(model: &M, t: R, y: &[R]) -> Result<Self, Fault> {
        let mut point = Self::new(model, t, y);
        M::settle(&mut point).map(|()| point)
    }

    /// The first `count` values of a routine.
    pub(crate) fn values(&mut self, routine: Routine, count: usize) -> Vec<R> {
        self.run(routine, &[], count)
    }

    /// The first `count` derivatives of something along a change.
    pub(crate) fn tangent(&mut self, of: Varied, change: Change<'_, R>, count: usize) -> Vec<R> {
        let (n, mut seeds) = (self.y.len(), vec![change.time]);
        let kernel = self.model.kernel();
        let parameters = kernel.info().parameters + kernel.info().variation().recalled.len();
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
        self.model.run(routine, input, &mut out);
        out
    }
}
