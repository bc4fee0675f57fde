//! Methods I and II on a grid.
//!
//! The Lagrangian is ½ Σ wᵢRᵢ² over the residuals that have a rate, with the weights w of the
//! trapezoid rule in space. The others, g = 0, hold at both ends of the step with multipliers λ.
//! With R₀ and R₁ the residuals at those ends, J = ∂R/∂v, M = ∂R/∂v̇ and G = ∂g/∂v, the step solves
//!
//! ```text
//! (A₀ᵀw R₀ + G₀ᵀλ₀) + (A₁ᵀw R₁ + G₁ᵀλ₁) = 0,   g₁ = 0,
//! I: A₀ = M₀, A₁ = M₁ + hJ₁, λ₀ = 0;   II: A₀ = J₀, A₁ = J₁.
//! ```
//!
//! For Method II each bracket vanishes by itself in the rows of the algebraic values, which are
//! varied at both ends. The Jacobian of all this holds a product J₁ᵀJ₁, which would square the
//! condition number. So the changes of R₀ and R₁ stay in the linear system as unknowns.

use std::vec;
use std::vec::Vec;

use super::continuation::{Start, StepEquations};
use super::jacobian::Jacobian;
use super::system::GridSystem;
use crate::error::{Cause, require};
use crate::linear::Matrix;
use crate::model::{GridMethod, Input, Kernel, Part};
use crate::options::Stats;

/// Method II is refused where ∂R/∂v has a larger condition number, which leaves under two digits.
const MAX_CONDITION: f64 = 1e14;
/// Each value has three linear unknowns: R or λ at the two ends, and then its slope.
const SLOPE: u32 = 2;

/// The Jacobians of its system are those at the end of the step.
#[derive(Default)]
pub(super) struct Trapezoid {
    at_start: Vec<[f64; 2]>,
    /// Which entries of M₀ are not zero.
    has_mass: Vec<bool>,
    /// It is Method I, and not II.
    is_first: bool,
    /// The weight of each residual, or zero for a constraint.
    weights: Vec<f64>,
    /// λ₀ and λ₁ of each constraint.
    multipliers: Vec<[f64; 2]>,
    curvature_pattern: Vec<[u32; 3]>,
    /// The linear system, made when it is first needed.
    matrix: Option<Matrix>,
    t: f64,
    window: (f64, f64),
    start: Vec<f64>,
    increments: Vec<f64>,
    stats: Stats,
}

impl Trapezoid {
    pub fn new<K: Kernel>(system: &mut GridSystem<K>) -> Self {
        Self {
            at_start: system.jacobian.entries.clone(),
            is_first: system.discrete.instance.kernel.info().grid().method == GridMethod::I,
            curvature_pattern: system.discrete.curvature_pattern(),
            ..Self::default()
        }
    }

    fn time(&self, offset: f64) -> f64 {
        (self.t + offset).max(self.window.0).min(self.window.1)
    }

    /// The end of the step and the slope to it. The Jacobians are brought to that point.
    fn load_end<K: Kernel>(&mut self, system: &mut GridSystem<K>, h: f64) -> (Vec<f64>, Vec<f64>) {
        let end: Vec<f64> = self.start.iter().zip(&self.increments).map(|(y, d)| y + d).collect();
        let slopes: Vec<f64> = self.increments.iter().map(|change| change / h).collect();
        let input = Input { rates: &slopes, ..Input::at(self.time(h), &end) };
        system.discrete.linearize(input, &mut system.jacobian.entries);
        self.stats.jacobians += 1;
        (end, slopes)
    }

    fn is_algebraic(&self, unknown: u32) -> bool {
        self.weights[unknown as usize] == 0.0
    }

    /// The equation to which an end of the step adds its variation by an unknown.
    fn equation(&self, unknown: u32, end: u32) -> u32 {
        let own = if self.is_first { 1 } else { end };
        3 * unknown + if self.is_algebraic(unknown) { own } else { SLOPE }
    }

    /// For the entry `k` of the Jacobians, those of Aᵀw or of Gᵀ at both ends.
    fn adjoints(&self, Jacobian { rows, entries, .. }: &Jacobian, k: usize, h: f64) -> [f64; 2] {
        let ([j0, m0], [j1, m1]) = (self.at_start[k], entries[k]);
        let weight = if self.is_algebraic(rows[k]) { 1.0 } else { self.weights[rows[k] as usize] };
        if self.is_first { [m0, m1 + h * j1] } else { [j0, j1] }.map(|a| weight * a)
    }

    /// Lists the entries of the linear system.
    fn assemble(
        &self,
        jacobian: &Jacobian,
        h: f64,
        curvatures: &[f64],
        mut entry: impl FnMut(u32, u32, f64),
    ) {
        let is_first = self.is_first;
        for unknown in 0..self.weights.len() as u32 {
            let ends = if self.is_algebraic(unknown) { is_first.into() } else { 2 };
            (0..ends).for_each(|end| entry(3 * unknown + end, 3 * unknown + end, -1.0));
        }
        for (k, (row, column, [j1, m1])) in jacobian.iter().enumerate() {
            let (row, column, [a0, a1]) =
                (row as u32, column as u32, self.adjoints(jacobian, k, h));
            // A zero that is left out keeps the sparse factors small.
            if self.has_mass[k] {
                entry(3 * row, 3 * column + SLOPE, self.at_start[k][1]);
            }
            if self.has_mass[k] || !is_first {
                entry(self.equation(column, 0), 3 * row, a0);
            }
            let own = if self.is_algebraic(row) { SLOPE } else { 1 };
            entry(3 * row + own, 3 * column + SLOPE, m1 + h * j1);
            entry(self.equation(column, 1), 3 * row + 1, a1);
        }
        let factor = if is_first { h * h } else { h };
        for (&[_, a, b], &curvature) in self.curvature_pattern.iter().zip(curvatures) {
            let value = factor * curvature;
            entry(self.equation(a, 1), 3 * b + SLOPE, if value.is_finite() { value } else { 0.0 });
        }
    }

    /// Fails unless ∂R/∂v is regular, without which Method II leaves the step open.
    fn check_regular<K: Kernel>(&self, system: &mut GridSystem<K>) -> Result<(), Cause> {
        let GridSystem { jacobian, matrix, .. } = system;
        // The solution for a right-hand side as large as the rows bounds the condition number.
        let mut x = vec![0.0; self.start.len()];
        for (row, _, [slope, _]) in jacobian.iter() {
            x[row] += slope.abs() * (1.0 + (row as f64).sin() / 2.0) / 2.0;
        }
        let factored = matrix.factor(|k| jacobian.entries[k][0]);
        matrix.check_memory()?;
        require(
            factored && {
                matrix.solve(&mut x);
                x.iter().all(|value| value.abs() < MAX_CONDITION)
            },
            "Method II does not determine the step here: the derivative of the residuals by the \
             fields is singular, as it is where a total is conserved; use method I or radau5",
        )
    }
}

impl<K: Kernel> StepEquations<K> for Trapezoid {
    fn begin(&mut self, system: &mut GridSystem<K>, (t, state, window): Start<'_>) -> f64 {
        (self.t, self.window, self.start) = (t, window, state.to_vec());
        (self.increments, self.weights) = (vec![0.0; state.len()], vec![0.0; state.len()]);
        let input = Input { rates: &self.increments, ..Input::at(self.time(0.0), state) };
        system.discrete.linearize(input, &mut self.at_start);
        let has_mass: Vec<bool> = self.at_start.iter().map(|[_, mass]| *mass != 0.0).collect();
        if has_mass != self.has_mass {
            (self.has_mass, self.matrix) = (has_mass, None);
        }

        for k in (0..self.at_start.len()).filter(|&k| self.has_mass[k]) {
            let row = system.jacobian.rows[k] as usize;
            self.weights[row] = system.discrete.mesh.weight(row);
        }
        2.0
    }

    fn increments(&mut self) -> &mut [f64] {
        &mut self.increments
    }

    fn linearize(&mut self, system: &mut GridSystem<K>, h: f64) -> Result<(), Cause> {
        self.multipliers = vec![[0.0; 2]; self.start.len()];
        let (end, slopes) = self.load_end(system, h);
        if !self.is_first {
            self.check_regular(system)?;
        }
        let input = Input { rates: &slopes, ..Input::at(self.time(h), &end) };
        let (mesh, mut curvatures) =
            (system.discrete.mesh, system.discrete.collect(Part::Curvature, input));
        for (value, &[node, ..]) in curvatures.iter_mut().zip(&self.curvature_pattern) {
            *value *= mesh.weight(node as usize);
        }
        let mut values = Vec::new();
        self.assemble(&system.jacobian, h, &curvatures, |_, _, value| values.push(value));
        let matrix = self.matrix.take().unwrap_or_else(|| {
            let mut places = (Vec::new(), Vec::new());
            self.assemble(&system.jacobian, h, &curvatures, |row, column, _| {
                places.extend([(row, column)])
            });
            Matrix::new(3 * mesh.unknowns(), 3 * mesh.fields, places.0, places.1)
        });
        let matrix = self.matrix.insert(matrix);
        self.stats.factorizations += 1;
        if matrix.factor(|k| values[k]) { Ok(()) } else { Err(matrix.failure()) }
    }

    fn correct(&mut self, system: &mut GridSystem<K>, h: f64) {
        // The factors of an earlier step are of no use if other values have a rate now.
        if self.matrix.is_none() && self.linearize(system, h).is_err() {
            return self.increments.fill(f64::NAN);
        }
        let (end, slopes) = self.load_end(system, h);
        let (n, times) = (end.len(), [self.time(0.0), self.time(h)]);
        let (mut first, mut last, mut x) = (vec![0.0; n], vec![0.0; n], vec![0.0; 3 * n]);
        system.discrete.residual(times[0], &self.start, &slopes, &mut first);
        system.discrete.residual(times[1], &end, &slopes, &mut last);
        self.stats.residuals += 2;
        for i in (0..n).filter(|&i| self.is_algebraic(i as u32)) {
            x[3 * i + SLOPE as usize] = last[i];
            [first[i], last[i]] = self.multipliers[i];
        }
        for (k, (row, column, _)) in system.jacobian.iter().enumerate() {
            let [a0, a1] = self.adjoints(&system.jacobian, k, h);
            x[self.equation(column as u32, 0) as usize] += a0 * first[row];
            x[self.equation(column as u32, 1) as usize] += a1 * last[row];
        }
        self.matrix.iter_mut().for_each(|matrix| matrix.solve(&mut x));
        for (i, &[at_start, at_end, slope]) in x.as_chunks::<3>().0.iter().enumerate() {
            self.increments[i] -= h * slope;
            self.multipliers[i] = [first[i] - at_start, last[i] - at_end];
        }
    }

    fn stats(&self) -> Stats {
        self.stats
    }
}
