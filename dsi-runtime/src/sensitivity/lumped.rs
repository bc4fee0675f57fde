//! Sensitivities of a model without a grid, whose constraints are solved on a null space.

use std::vec;
use std::vec::Vec;

use super::block::{Block, Substituting, solve_one_by_one};
use super::routines::{Routines, Variational};
use super::tangent::{Change, Direction, Point};
use crate::error::Cause;
use crate::fault::Fault;
use crate::linear::{Pivoted, Planned};
use crate::model::{
    Input, Instance, Kernel, Mode, Part, Routine, SurfaceInfo, VariationInfo, Varied,
};
use crate::nonlinear::{NullSpace, make_consistent, project_tangent};
use crate::scalar::Float;
use crate::system::{PivotingSystem, System};

/// The equations for the rates and the algebraic states.
pub struct Factors<K: Kernel, R: Float>(Equations<K, R>);

enum Equations<K: Kernel, R: Float> {
    /// The diagonal mass matrix of an explicit model.
    Masses(Vec<R>),
    Factored(NullSpace<K, R>, Pivoted<K, R>),
}

impl<K: Kernel, R: Float> Routines<R> for Instance<K, R> {
    type Kernel = K;
    type Factors = Factors<K, R>;

    #[inline(always)]
    fn instance(&self) -> &Self {
        self
    }

    #[inline(always)]
    fn run(&mut self, routine: Routine, input: Input<'_, R>, out: &mut [R]) {
        self.evaluate(routine, input, out);
    }

    #[inline(always)]
    fn shape(&self) -> (usize, bool) {
        (self.kernel.info().states.len(), self.kernel.info().lumped().observes_rates)
    }

    #[inline(always)]
    fn surfaces(&self) -> usize {
        self.kernel.info().daes[0].surfaces.len()
    }

    fn side(&self, surface: usize) -> (&SurfaceInfo, Mode<R>) {
        (&self.kernel.info().daes[0].surfaces[surface], self.mode(surface))
    }

    fn lock(&mut self, surface: usize, mode: Mode<R>) {
        self.set_mode(surface, mode, |side| side);
    }

    fn frozen(&self) -> Self {
        let mut copy = self.clone();
        copy.freeze_fractions();
        copy
    }

    fn settle(point: &mut Point<Self, R>) -> Result<(), Fault> {
        let (kernel, t, n) = (point.model.kernel, point.t, point.y.len());
        make_consistent(&mut point.model, t, &mut point.y, &mut point.rates)?;
        let (lumped, zeros) = (kernel.info().lumped(), vec![R::zero(); n]);
        let mut jacobian = point.model.per_entry(R::zero()).as_ref().to_vec();
        let input = Input { rates: &point.rates, tolerances: &zeros, ..Input::at(t, &point.y) };
        point.model.evaluate(Routine::Dae(Part::Jacobian, 0), input, &mut jacobian);
        let masses = &jacobian[lumped.slots.len()..][..lumped.mass.len()];
        if lumped.explicit && masses.iter().all(|&mass| mass != R::zero()) {
            point.factors = Some(Factors(Equations::Masses(masses.to_vec())));
            return Ok(());
        }
        let null = NullSpace::of(&point.model, &jacobian)?;
        let mut factors = Pivoted::new(n + lumped.shared);
        if !factors.factor(null.entries(lumped, &jacobian)) {
            let reason = "the equations for the rates and the algebraic states are singular";
            return Err(Cause::NoSensitivity { reason }.into());
        }
        point.factors = Some(Factors(Equations::Factored(null, factors)));
        // The solution itself is a change that keeps the constraints.
        let mut rates = point.rates.clone();
        Self::constrain(point, R::one(), &mut rates, &[]);
        let finite = |rate: R| if rate.finite() { rate } else { R::zero() };
        point.rates = rates.into_iter().map(finite).collect();
        Ok(())
    }

    fn constrain(point: &mut Point<Self, R>, time: R, state: &mut [R], parameters: &[R]) -> Vec<R> {
        let change = Change { time, ..Change::of(state, parameters) };
        let mut x = point.tangent(Varied::Residuals, change, state.len());
        let (null, factors) = match &mut point.factors.as_mut().expect("the point is consistent").0
        {
            Equations::Factored(null, factors) => (null, factors),
            Equations::Masses(masses) => {
                return x.iter().zip(&*masses).map(|(&residual, &mass)| -residual / mass).collect();
            }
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

    fn project(point: &mut Point<Self, R>, state: &mut [R], parameters: &[R]) {
        let count = point.model.kernel.info().lumped().invariants.all.len();
        if count > 0 {
            let mut misses =
                point.tangent(Varied::Invariants, Change::of(state, parameters), count);
            project_tangent(&mut point.model, (point.t, &point.y), &mut misses, state);
        }
    }

    fn restore(point: &mut Point<Self, R>, state: &mut [R], parameters: &[R]) {
        if matches!(point.factors, Some(Factors(Equations::Factored(..)))) {
            Self::constrain(point, R::zero(), state, parameters);
            Self::project(point, state, parameters);
            Self::constrain(point, R::zero(), state, parameters);
        }
    }
}

impl<K: Kernel, R: Float> Variational<R> for PivotingSystem<K, R> {
    type Routines = Instance<K, R>;

    fn of(instance: Instance<K, R>) -> Self {
        Self::new(instance).with_plain_factors()
    }

    fn routines(&self, kept: bool) -> &Instance<K, R> {
        self.modes(kept)
    }

    fn variation(instance: &mut Instance<K, R>, _: &[Direction<R>]) -> VariationInfo {
        instance.kernel.info().variation().clone()
    }

    #[inline(always)]
    fn solve_block<const S: usize>(&mut self, x: &mut [[Block<R>; S]]) {
        match self.planned_factors() {
            Some((real, complex)) => {
                Planned::substitute(self.kernel(), &mut Substituting { real, complex, x });
            }
            None => solve_one_by_one(self, x),
        }
    }
}
