//! What sensitivities need of a model, with or without a grid.

use std::vec::Vec;

use super::block::{Block, solve_one_by_one};
use super::tangent::{Direction, Point};
use crate::delay::Past;
use crate::fault::Fault;
use crate::model::{Input, Instance, Kernel, Mode, Routine, SurfaceInfo, VariationInfo};
use crate::scalar::Float;
use crate::system::Problem;

/// The routines of a model over all its unknowns, with a side for each switching surface.
pub trait Routines<R: Float>: Clone {
    /// The model.
    type Kernel: Kernel;
    /// The factored matrix of the equations for the rates and the algebraic states.
    type Factors;
    /// Whether the model may have delays.
    const DELAYS: bool = <Self::Kernel as Kernel>::Past::POSSIBLE;

    /// The model and its parameters.
    fn instance(&self) -> &Instance<Self::Kernel, R>;

    /// The model.
    #[inline(always)]
    fn kernel(&self) -> Self::Kernel {
        self.instance().kernel
    }

    /// Runs one routine.
    fn run(&mut self, routine: Routine, input: Input<'_, R>, out: &mut [R]);

    /// How many of the unknowns are states, and whether an observed quantity holds a rate.
    fn shape(&self) -> (usize, bool);

    /// The number of switching surfaces.
    fn surfaces(&self) -> usize;

    /// The facts of one, and its side.
    fn side(&self, surface: usize) -> (&SurfaceInfo, Mode<R>);

    /// Locks it.
    fn lock(&mut self, surface: usize, mode: Mode<R>);

    /// Whether the solution slides along any.
    fn is_sliding(&self) -> bool {
        (0..self.surfaces()).any(|k| self.side(k).1.slides())
    }

    /// A copy in which each θ of sliding stays as it is.
    fn frozen(&self) -> Self {
        self.clone()
    }

    /// Moves a point onto its constraints, and gives it the rates of all states and its factors.
    fn settle(point: &mut Point<Self, R>) -> Result<(), Fault>;

    /// Corrects the algebraic part of a change of a consistent point, and returns the change of the
    /// rates. That of a rate which only the derivative of a constraint fixes is NaN.
    fn constrain(point: &mut Point<Self, R>, time: R, state: &mut [R], parameters: &[R]) -> Vec<R>;

    /// Moves a sensitivity onto the derivatives of the invariants.
    fn project(_point: &mut Point<Self, R>, _state: &mut [R], _parameters: &[R]) {}

    /// Makes a sensitivity consistent as the run does a state.
    fn restore(point: &mut Point<Self, R>, state: &mut [R], parameters: &[R]);
}

/// A [`Problem`] that can carry sensitivities.
pub trait Variational<R: Float>: Problem<R> {
    /// Its routines.
    type Routines: Routines<R, Kernel = Self::Kernel>;

    /// The problem of these routines.
    fn of(routines: Self::Routines) -> Self;

    /// The routines with the modes that were `kept`, or else with the present ones.
    fn routines(&self, kept: bool) -> &Self::Routines;

    /// Prepares `routines` for these directions, and lists what [`Routine::Variation`] then writes.
    fn variation(routines: &mut Self::Routines, directions: &[Direction<R>]) -> VariationInfo;

    /// Solves in place with the present factors, for a block of directions.
    #[inline(always)]
    fn solve_block<const S: usize>(&mut self, x: &mut [[Block<R>; S]]) {
        solve_one_by_one(self, x);
    }
}
