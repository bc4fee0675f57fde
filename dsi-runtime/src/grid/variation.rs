//! The routines of a grid over all its unknowns, as sensitivities need them.

use std::vec;
use std::vec::Vec;

use super::start::{Kinds, all_rates};
use super::{Discrete, GridSystem, pointwise};
use crate::error::Cause;
use crate::fault::Fault;
use crate::model::{
    Input, Instance, Kernel, Mode, Part, Routine, SurfaceInfo, VariationInfo, Varied,
};
use crate::sensitivity::{Change, Direction, Point, Routines, Variational};
use crate::system::System;

/// The system with the factors of its equations for the rates and the algebraic values.
pub struct Factors<K: Kernel>(GridSystem<K>, Kinds);

impl<K: Kernel> Discrete<K> {
    /// The entries of ∂F/∂y, those of ∂F/∂y′, and a whole column for each varied parameter.
    fn variation(&mut self, input: Input<'_, f64>, out: &mut [f64]) {
        let (n, mut entries) =
            (input.state.len(), vec![[0.0; 2]; self.outputs(Part::Jacobian) / 2]);
        let zeros = &vec![0.0; n];
        let input = Input { origin: zeros, tolerances: zeros, ..input };
        self.linearize(input, &mut entries);
        let (matrices, columns) = out.split_at_mut(2 * entries.len());
        let all = [0, 1].into_iter().flat_map(|k| entries.iter().map(move |entry| entry[k]));
        matrices.iter_mut().zip(all).for_each(|(out, entry)| *out = entry);
        for (column, parameter) in columns.chunks_exact_mut(n).zip(self.varied.clone()) {
            let unit = Vec::from_iter((0..=parameter).map(|k| f64::from(k == parameter)));
            let knots = &self.seeds(0.0, &unit, [&[]; 2]);
            self.residual_tangents(Input { knots, ..input }, column);
        }
    }
}

impl<K: Kernel> Routines<f64> for Discrete<K> {
    type Kernel = K;
    type Factors = Factors<K>;

    fn instance(&self) -> &Instance<K, f64> {
        &self.instance
    }

    fn run(&mut self, routine: Routine, input: Input<'_, f64>, out: &mut [f64]) {
        let Routine::Tangent(of @ (Varied::Residuals | Varied::Observed | Varied::Surfaces)) =
            routine
        else {
            return match routine {
                Routine::Variation => self.variation(input, out),
                Routine::Dae(part, _) => self.evaluate(part, input, out),
                _ => pointwise::evaluate(&mut self.instance, routine, input, out),
            };
        };
        let (time, n) = (input.knots[0], input.state.len());
        let (origin, rest) = input.knots[1..].split_at(n);
        let (tolerances, parameters) = rest.split_at(n);
        let knots = &self.seeds(time, parameters, [&[]; 2]);
        let input = Input { origin, tolerances, knots, ..input };
        match of {
            Varied::Residuals => self.residual_tangents(input, out),
            Varied::Observed => self.observed_tangents(input, (time, parameters), out),
            _ => self.evaluate(Part::SurfaceTangents, input, out),
        }
    }

    fn shape(&self) -> (usize, bool) {
        (self.mesh.unknowns(), self.instance.kernel.info().grid().observes_rates)
    }

    fn surfaces(&self) -> usize {
        self.modes.len()
    }

    fn side(&self, surface: usize) -> (&SurfaceInfo, Mode<f64>) {
        (self.surface(surface), self.modes[surface])
    }

    fn lock(&mut self, surface: usize, mode: Mode<f64>) {
        self.set_mode(surface, mode);
    }

    fn settle(point: &mut Point<Self, f64>) -> Result<(), Fault> {
        let mut system = GridSystem::implicit(point.model.clone());
        point.rates = all_rates(&mut system, point.t, &mut point.y)?;
        let kinds = Kinds::of(&system);
        let entries = Vec::from_iter(system.jacobian.iter().map(|entry| kinds.entry(entry)));
        if !system.matrix.factor(|k| entries[k]) {
            let reason = "the equations for the rates and the algebraic states are singular";
            return Err(Cause::NoSensitivity { reason }.into());
        }
        point.factors = Some(Factors(system, kinds));
        Ok(())
    }

    /// The derivative of a constraint of index 2 counts as unchanged. That bears only on its
    /// multiplier, which the next step finds anew.
    fn constrain(
        point: &mut Point<Self, f64>,
        time: f64,
        state: &mut [f64],
        parameters: &[f64],
    ) -> Vec<f64> {
        let mut factors = point.factors.take().expect("the point is consistent");
        let (Factors(system, kinds), n) = (&mut factors, state.len());
        let mut misses = |state: &[f64]| {
            point.tangent(Varied::Residuals, Change { time, ..Change::of(state, parameters) }, n)
        };
        let mut x = Vec::new();
        // A constraint may hold an algebraic value, which the first round finds.
        for _ in 0..1 + usize::from(kinds.constraints.contains(&true)) {
            if kinds.constraints.contains(&true) {
                kinds.project(system, &misses(state), state);
            }
            x = misses(state);
            x.iter_mut().zip(&kinds.constraints).filter(|(_, is)| **is).for_each(|(x, _)| *x = 0.0);
            system.solve_real(&mut x);
            (0..n).filter(|&i| kinds.algebraic[i]).for_each(|i| state[i] -= x[i]);
        }
        // A value on a side stays at rest unless its condition moves.
        let fixed = if system.kernel().info().time_dependent || system.discrete.mesh.border > 0 {
            f64::NAN
        } else {
            0.0
        };
        let mesh = system.discrete.mesh;
        let mut has_rate = vec![false; mesh.fields + mesh.border];
        (0..n).for_each(|i| has_rate[mesh.component(i)] |= !kinds.algebraic[i]);
        let rate = |i: usize| match (kinds.algebraic[i], has_rate[mesh.component(i)]) {
            (false, _) => -x[i],
            (true, true) => fixed,
            (true, false) => f64::NAN,
        };
        let rates = (0..n).map(rate).collect();
        point.factors = Some(factors);
        rates
    }

    fn restore(point: &mut Point<Self, f64>, state: &mut [f64], parameters: &[f64]) {
        point.model.stagger(state);
        Self::constrain(point, 0.0, state, parameters);
    }
}

impl<K: Kernel> Variational<f64> for GridSystem<K> {
    type Routines = Discrete<K>;

    fn of(discrete: Discrete<K>) -> Self {
        Self::implicit(discrete)
    }

    fn routines(&self, kept: bool) -> &Discrete<K> {
        self.kept.as_deref().filter(|_| kept).unwrap_or(&self.discrete)
    }

    fn variation(discrete: &mut Discrete<K>, directions: &[Direction<f64>]) -> VariationInfo {
        let count = directions.iter().map(|own| own.parameters.len()).max().unwrap_or(0);
        discrete.varied =
            (0..count).filter(|&k| directions.iter().any(|own| own.parameters[k] != 0.0)).collect();
        let (pattern, n) = (discrete.pattern(), discrete.mesh.unknowns() as u32);
        let places = || pattern.rows.iter().copied().zip(pattern.columns.iter().copied()).collect();
        let columns = discrete.varied.iter().flat_map(|&k| (0..n).map(move |row| (row, k as u32)));
        let jumping = discrete.instance.kernel.info().variation().jumping.clone();
        VariationInfo {
            by_state: places(),
            by_rate: places(),
            by_parameter: columns.collect(),
            jumping,
            recalled: [].into_iter().collect(),
        }
    }
}
