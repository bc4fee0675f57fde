//! A model's equations at one state with all rates zero, and the rounding in them.

use dsi_runtime::Fault;
use dsi_runtime::model::{Input, Kernel, Mode, ModelForm, ModelInfo, Part, Varied};

use crate::drivers::{Case, Equations, Solver};
use crate::error::Error;
use crate::tasks::linear::tangents::Tangents;

/// A change of a state by this share of its size is rounding. It leaves room for sums of many terms.
pub const ROUNDING: f64 = 64.0 * f64::EPSILON;
/// Changes by which noise is measured are this much larger, so that they are not rounded themselves.
pub const PROBE: f64 = 16.0;
/// Terms may cancel for one pattern of changes. That they do for four has a chance of about 1e-7.
const PATTERNS: usize = 4;

/// The equations of a case, and a value for each unknown.
pub struct Point<'a> {
    pub equations: Box<dyn Equations<'a> + 'a>,
    pub solver: Solver<'a>,
    pub case: &'a Case,
    pub t: f64,
    /// The states, then the θ of each switch that can slide.
    pub y: Vec<f64>,
    /// What a change of each is measured against: its greatest value so far, or that of its field.
    pub sizes: Vec<f64>,
    /// What its rounding is a share of, where that is not its size.
    pub resolution: Option<Vec<f64>>,
    zeros: Vec<f64>,
}

/// A number between −1 and 1 that shows no pattern in `i`, by the hash of SplitMix64.
pub fn scatter(i: usize, pattern: usize) -> f64 {
    let mix = |k: u64| (k ^ (k >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let seed = (i as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ pattern as u64;
    mix(mix(seed)) as i64 as f64 / i64::MAX as f64
}

impl<'a> Point<'a> {
    /// At the start of the case.
    pub fn new(solver: Solver<'a>, case: &'a Case) -> Self {
        let equations = solver.equations(case);
        let zeros = vec![0.0; equations.unknowns()];
        let (y, sizes) = (zeros.clone(), zeros.clone());
        let mut point =
            Self { equations, solver, case, t: case.span.0, y, sizes, resolution: None, zeros };
        point.place(point.t, &case.start);
        point
    }

    pub fn info(&self) -> &'a ModelInfo {
        self.solver.info()
    }

    /// Whether the exact derivatives of [`Self::along`] exist.
    pub fn is_varied(&self) -> bool {
        match &self.info().form {
            ModelForm::Lumped(lumped) => lumped.variation.is_some(),
            ModelForm::Grid(grid) => grid.variation.is_some(),
        }
    }

    /// The `count` derivatives of something along a change of the unknowns and of the parameters.
    pub fn along(&self, of: Varied, state: &[f64], parameters: &[f64], count: usize) -> Vec<f64> {
        let mut knots = [&[0.0][..], state, &self.zeros[..], parameters].concat();
        knots.resize(1 + 2 * self.y.len() + self.equations.instance().parameters().len(), 0.0);
        let input = Input { rates: &self.zeros, knots: &knots, ..Input::at(self.t, &self.y) };
        let mut out = vec![0.0; count];
        self.equations.tangent(of, input, &mut out);
        out
    }

    /// Whether there are whole matrices of them, as [`Self::tangents`] gives.
    pub fn has_tangents(&self) -> bool {
        self.is_varied() && self.case.mesh.is_none()
    }

    pub fn tangents(&self, rates: Vec<f64>) -> Tangents<'a> {
        Tangents {
            instance: self.equations.instance().clone(),
            t: self.t,
            y: self.y.clone(),
            rates,
        }
    }

    pub fn failure(&self, fault: Fault) -> Error {
        Error::at(self.t, fault, self.info())
    }

    /// The state or the field that an unknown belongs to.
    pub fn name(&self, unknown: usize) -> &'a str {
        self.info().states.iter().nth(self.equations.state_of(unknown)).unwrap_or("the state")
    }

    pub fn state(&self) -> &[f64] {
        &self.y[..self.case.start.len()]
    }

    /// Moves to a state, at which every switch takes its true side.
    pub fn place(&mut self, t: f64, state: &[f64]) {
        self.t = t;
        self.y.fill(0.0);
        self.y[..state.len()].copy_from_slice(state);
        if self.case.mesh.is_none() {
            let surfaces = 0..self.info().daes[0].surfaces.len();
            surfaces.for_each(|k| self.equations.set_mode(k, Mode::side(f64::INFINITY)));
        }
        self.widen(state);
    }

    /// Lets the sizes cover these values.
    pub fn widen(&mut self, values: &[f64]) {
        self.sizes.iter_mut().zip(values).for_each(|(size, value)| *size = size.max(value.abs()));
        self.sizes = self.equations.pooled(std::mem::take(&mut self.sizes));
    }

    /// Solves for the algebraic states, and returns the rates.
    pub fn make_consistent(&mut self) -> Result<Vec<f64>, Error> {
        let mut rates = self.zeros.clone();
        let outcome = self.equations.make_consistent(self.t, &mut self.y, &mut rates);
        outcome.map_err(|fault| self.failure(fault))?;
        self.widen(&self.y.clone());
        self.check_domain(&rates).map(|()| rates)
    }

    pub fn check_domain(&mut self, rates: &[f64]) -> Result<(), Error> {
        let tolerances = self.blur(PROBE * ROUNDING);
        let input = Input { rates, tolerances: &tolerances, ..Input::at(self.t, &self.y) };
        self.equations.check_domain(input).map_err(|fault| self.failure(fault))
    }

    fn blur(&self, share: f64) -> Vec<f64> {
        self.sizes.iter().map(|size| share * size).collect()
    }

    pub fn residual(&mut self) -> Vec<f64> {
        self.equations.residual(self.t, &self.y, &self.zeros)
    }

    pub fn part(&mut self, part: Part) -> Vec<f64> {
        let at = Input::at(self.t, &self.y);
        self.equations.part(part, Input { rates: &self.zeros, tolerances: &self.zeros, ..at })
    }

    pub fn linearize(&mut self) {
        let tolerances = self.blur(ROUNDING);
        self.equations.linearize(self.t, &self.y, &self.zeros, &tolerances);
    }

    /// How far each of some values moves where the unknowns change by up to `changes`.
    fn spread(&mut self, changes: &[f64], values: impl Fn(&mut Self) -> Vec<f64>) -> Vec<f64> {
        let (here, y) = (values(self), self.y.clone());
        let mut most = vec![0f64; here.len()];
        for pattern in 0..PATTERNS {
            (0..y.len()).for_each(|i| self.y[i] = y[i] + scatter(i, pattern) * changes[i]);
            for ((most, there), here) in most.iter_mut().zip(values(self)).zip(&here) {
                *most = most.max((there - here).abs());
            }
        }
        self.y = y;
        most
    }

    /// The rounding of each residual.
    pub fn noise(&mut self) -> Vec<f64> {
        let sizes = self.resolution.as_ref().unwrap_or(&self.sizes);
        let changes = Vec::from_iter(sizes.iter().map(|size| PROBE * ROUNDING * size));
        let spread = self.spread(&changes, Self::residual);
        spread.into_iter().map(|own| own / PROBE).collect()
    }

    /// Whether every residual is mere rounding.
    pub fn is_at_rest(&mut self) -> bool {
        self.residual().iter().zip(self.noise()).all(|(residual, noise)| residual.abs() <= noise)
    }

    /// The sizes, with 1 for an unknown that has none.
    pub fn weights(&self) -> Vec<f64> {
        self.sizes.iter().map(|&size| if size > 0.0 { size } else { 1.0 }).collect()
    }

    /// About the fastest rate of change, as the greatest ratio of a row of ∂F/∂y to that of ∂F/∂y′.
    /// None if the equations have no rate.
    pub fn fastest_rate(&mut self) -> Option<f64> {
        let (weights, here) = (self.weights(), self.residual());
        let step = f64::EPSILON.sqrt();
        let changes = Vec::from_iter(weights.iter().map(|weight| weight * step));
        let slopes = self.spread(&changes, Self::residual);
        // Any rate shows whether a residual has one, unless the other terms drown it.
        let (mut masses, mut rate) = (vec![0.0; here.len()], 1.0);
        while rate < 1.0 / f64::EPSILON.powi(3) {
            let rates =
                Vec::from_iter(weights.iter().enumerate().map(|(i, w)| rate * w * scatter(i, 0)));
            let moved = self.equations.residual(self.t, &self.y, &rates);
            for (i, mass) in masses.iter_mut().enumerate().filter(|(_, mass)| **mass == 0.0) {
                *mass = (moved[i] - here[i]).abs() / rate;
            }
            rate /= f64::EPSILON;
        }
        let rows = slopes.iter().zip(masses).filter(|&(_, mass)| mass > 0.0);
        let ratios =
            rows.map(|(slope, mass)| slope / step / mass).filter(|ratio| ratio.is_finite());
        ratios.reduce(f64::max).map(|rate| if rate > 0.0 { rate } else { 1.0 })
    }

    /// Each switching surface that a change of the states by this `share` could cross, with its break.
    pub fn near_switches(&mut self, share: f64) -> Vec<(usize, f64)> {
        if !self.info().has(Part::Surfaces) {
            return Vec::new();
        }
        let slack = self.spread(&self.blur(share), |point| point.part(Part::Surfaces));
        let (values, kernel) = (self.part(Part::Surfaces), self.equations.instance().kernel);
        let near =
            values.into_iter().zip(slack).step_by(3).enumerate().filter_map(|(k, (g, slack))| {
                let cell = self.equations.surface(k).breaks.cell(g, kernel.tables());
                let at = if g - cell.low < cell.high - g { cell.low } else { cell.high };
                ((g - at).abs() <= slack).then_some((k, at))
            });
        near.collect()
    }

    /// Whether the derivatives differ on two sides that only rounding tells apart.
    pub fn is_on_switch(&mut self) -> bool {
        !self.near_switches(PROBE * ROUNDING).is_empty()
    }

    /// Whether the slope is infinite, as that of a root is at zero: then the residuals do not change
    /// in proportion to the states.
    pub fn is_on_cusp(&mut self) -> bool {
        // Both changes are far above rounding, and too small to show any curvature.
        const SHARES: [f64; 2] = [1e-10, 1e-8];
        self.info().cusps && {
            let [near, far] = SHARES.map(|share| {
                let changes = Vec::from_iter(self.weights().iter().map(|weight| share * weight));
                Vec::from_iter(self.spread(&changes, Self::residual).iter().map(|own| own / share))
            });
            let noise = self.noise().into_iter().map(|own| own / SHARES[0]);
            near.iter().zip(far).zip(noise).any(|((near, far), noise)| *near > 1.1 * far + noise)
        }
    }

    /// Holds the state on each switch within this `share` that it can slide along, with Filippov's θ
    /// as a further unknown. Returns where those are among the unknowns.
    pub fn hold_switches(&mut self, share: f64) -> Vec<usize> {
        let near = self.near_switches(share).into_iter();
        let held = near.filter_map(|(k, level)| {
            let theta = self.equations.surface(k).fraction?;
            let [below, above] = [false, true].map(|side| Mode::beside(level, side).above);
            self.equations.set_mode(k, Mode { below, above, level });
            (self.y[theta], self.sizes[theta]) = (0.5, 1.0);
            Some(theta)
        });
        held.collect()
    }
}
