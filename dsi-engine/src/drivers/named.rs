//! The Radau method that a model names, whatever its stages, so that one driver serves them all.

use dsi_runtime::method::{Family, Method, RadauIIA, StepState, Trial};
use dsi_runtime::model::Kernel;
use dsi_runtime::scalar::Real;
use dsi_runtime::storage::Storage;
use dsi_runtime::system::System;

pub struct Named;

impl Family for Named {
    type Method<B: Storage, R: Real> = AnyRadau<B, R>;
}

type Radau<B, R, const S: usize> = <RadauIIA<S> as Family>::Method<B, R>;

/// By its stages. It starts with one, and learns the model's at the first trial.
pub enum AnyRadau<B: Storage, R: Real> {
    One(Radau<B, R, 1>),
    Two(Radau<B, R, 2>),
    Three(Radau<B, R, 3>),
    Five(Radau<B, R, 5>),
}

macro_rules! forward {
    ($any:ident.$($call:tt)*) => {
        match $any {
            Self::One(method) => method.$($call)*,
            Self::Two(method) => method.$($call)*,
            Self::Three(method) => method.$($call)*,
            Self::Five(method) => method.$($call)*,
        }
    };
}

impl<B: Storage, R: Real> Method<B, R> for AnyRadau<B, R> {
    fn new(unknowns: usize, rtol: f64) -> Self {
        Self::One(Method::new(unknowns, rtol))
    }

    fn restart(&mut self, lanes: R::Mask) {
        forward!(self.restart(lanes));
    }

    #[inline(never)]
    fn attempt<Y>(&mut self, state: &mut StepState<B, R>, system: &mut Y) -> Trial<R>
    where
        Y: System<R, Storage = B>,
    {
        let (unknowns, rtol) = (state.y.as_ref().len(), state.rtol);
        match (&*self, system.kernel().info().stages) {
            (Self::One(_), 2) => *self = Self::Two(Method::new(unknowns, rtol)),
            (Self::One(_), 3) => *self = Self::Three(Method::new(unknowns, rtol)),
            (Self::One(_), 5) => *self = Self::Five(Method::new(unknowns, rtol)),
            _ => {}
        }
        forward!(self.attempt(state, system))
    }

    fn conclude(&mut self, state: &mut StepState<B, R>, trial: &Trial<R>) -> R::Mask {
        forward!(self.conclude(state, trial))
    }

    fn pole(&self) -> f64 {
        forward!(self.pole())
    }

    fn forget_factors(&mut self) {
        forward!(self.forget_factors());
    }

    fn nodes(&self) -> &'static [f64] {
        forward!(self.nodes())
    }

    fn load(&self, state: &mut StepState<B, R>, h: R, tau: f64) {
        forward!(self.load(state, h, tau));
    }

    fn filter<Y: System<R, Storage = B>>(&mut self, system: &mut Y, residual: &mut [R]) {
        forward!(self.filter(system, residual));
    }

    fn shift_end(&mut self, shift: &[R]) {
        forward!(self.shift_end(shift));
    }

    fn interpolate(&mut self) {
        forward!(self.interpolate());
    }

    fn polynomial(&self) -> (usize, &[R]) {
        forward!(self.polynomial())
    }
}
