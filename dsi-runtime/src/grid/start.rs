//! Start values on a grid, made consistent with the conditions and the algebraic residuals.
//!
//! A constraint of index 2, such as continuity, holds only values that have a rate. Those jump onto
//! it by an impulse in its multiplier, and its derivative then takes its place among the equations
//! for the rates. Both have the same matrix.

use std::vec;
use std::vec::Vec;

use super::jacobian::Jacobian;
use super::mesh::Mesh;
use super::system::GridSystem;
use crate::error::{Cause, require};
use crate::fault::Fault;
use crate::model::Kernel;
use crate::nonlinear::{Failure, StartEquations, solve_start};
use crate::scalar::{all_finite, max_norm};
use crate::system::System;

/// An algebraic field counts as zero below this fraction of the largest field. Newton's method stops
/// at √ε of that, which is 70 roundings of the largest.
const FLOOR: f64 = 1e-6;
/// A projection has settled once it moves by this fraction of the largest value: 450 ε.
const ROUNDING: f64 = 1e-13;
/// Shifts of a guess that has no slope, in units of the largest value: both ways, and ever further.
const GUESSES: [f64; 8] = [0.618, -0.618, 1e2, -1e2, 1e5, -1e5, 1e10, -1e10];

/// One projection meets a linear constraint, and Newton's method doubles the digits of any other.
const MAX_PROJECTIONS: usize = 8;

/// What each unknown and each row is at the start.
pub(super) struct Kinds {
    /// The unknown has no rate of its own.
    pub algebraic: Vec<bool>,
    /// The row is a constraint of index 2.
    pub constraints: Vec<bool>,
}

impl Kinds {
    /// An unknown is algebraic unless its rate occurs, and its own equation has a rate or is a
    /// constraint of index 2.
    pub fn of<K: Kernel>(system: &GridSystem<K>) -> Self {
        let (mesh, jacobian, n) = (&system.discrete.mesh, &system.jacobian, system.unknowns());
        let [mut in_row, mut in_column, mut constraints] = [(); 3].map(|()| vec![false; n]);
        for (row, column, _) in jacobian.iter().filter(|(_, _, [_, mass])| *mass != 0.0) {
            (in_row[row], in_column[column]) = (true, true);
        }
        if system.kernel().info().grid().index_two {
            // Continuity is one even where an algebraic state sets the flow through a side.
            let is_continuity =
                |row| mesh.staggered.is_some() && mesh.component(row) + 1 == mesh.fields;
            let mut solvable = in_row.clone();
            for (row, column, _) in jacobian.iter().filter(|(_, _, [slope, _])| *slope != 0.0) {
                constraints[row] |= in_column[column];
                solvable[row] |= !in_column[column] && (row == column || !is_continuity(row));
            }
            constraints.iter_mut().zip(solvable).for_each(|(is, solvable)| *is &= !solvable);
        }
        let algebraic = (0..n).map(|i| !((in_row[i] || constraints[i]) && in_column[i])).collect();
        Self { algebraic, constraints }
    }

    /// The entry of the matrix for the rates and the algebraic values.
    pub fn entry(&self, (row, column, [slope, mass]): (usize, usize, [f64; 2])) -> f64 {
        match (self.constraints[row], self.algebraic[column]) {
            (false, false) => mass,
            (true, true) => 0.0,
            _ => slope,
        }
    }

    /// With the factors of that matrix, moves `state` so as to cancel the `residuals` of the
    /// constraints. Returns how far.
    pub fn project<K: Kernel>(
        &self,
        system: &mut GridSystem<K>,
        residuals: &[f64],
        state: &mut [f64],
    ) -> f64 {
        let only = |own: &[bool], is: bool, x: &[f64]| {
            Vec::from_iter(own.iter().zip(x).map(|(&own, &x)| if own == is { x } else { 0.0 }))
        };
        let mut impulse = only(&self.constraints, true, residuals);
        system.solve_real(&mut impulse);
        let jump = only(&self.algebraic, false, &impulse);
        state.iter_mut().zip(&jump).for_each(|(value, jump)| *value -= jump);
        max_norm(&jump)
    }
}

/// The unknown of each value is its rate, or itself if it is algebraic.
struct Start<'a, K: Kernel> {
    system: &'a mut GridSystem<K>,
    t: f64,
    given: &'a mut [f64],
    kinds: &'a Kinds,
    /// ∂F/∂t, if there are constraints of index 2.
    by_time: Vec<f64>,
    moved: Vec<f64>,
    rates: &'a mut [f64],
    /// The entries of the matrix that was factored last.
    factored: Vec<f64>,
}

impl<K: Kernel> Start<'_, K> {
    fn place(&mut self, unknowns: &[f64]) {
        for (i, &unknown) in unknowns.iter().enumerate() {
            (self.moved[i], self.rates[i]) =
                if self.kinds.algebraic[i] { (unknown, 0.0) } else { (self.given[i], unknown) };
        }
    }

    /// Tries other guesses for the values whose equations have no slope, as `u^3 = 1` has none at 0.
    /// True if the Jacobian is then regular.
    #[cold]
    fn leave_flat_conditions(
        &mut self,
        unknowns: &mut [f64],
        residuals: &mut [f64],
    ) -> Result<bool, Cause> {
        let size = max_norm(self.given).max(1.0);
        for shift in GUESSES.into_iter().map(Some).chain([None]) {
            let mut flat = self.kinds.algebraic.clone();
            self.system.jacobian.iter().for_each(|(row, _, entry)| flat[row] &= entry == [0.0; 2]);
            if !flat.contains(&true) || !all_finite(residuals) {
                break;
            }
            for i in (0..flat.len()).filter(|&i| flat[i]) {
                let Some(shift) = shift.filter(|_| residuals[i] != 0.0) else {
                    let reason = "a condition or a constraint does not fix its field at the start, \
                                  since it has no slope there; write `u(1) = 0`, not `u(1)^3 = 0`";
                    return Err(Cause::InvalidInput { reason });
                };
                unknowns[i] = self.given[i] + shift * size;
            }
            self.residual(unknowns, residuals);
            if self.factor() {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl<K: Kernel> StartEquations<f64> for Start<'_, K> {
    fn residual(&mut self, unknowns: &[f64], out: &mut [f64]) {
        self.place(unknowns);
        self.system.residual(self.t, &self.moved, self.rates, out);
        if !self.by_time.is_empty() {
            let constraints = &self.kinds.constraints;
            (0..out.len())
                .filter(|&row| constraints[row])
                .for_each(|row| out[row] = self.by_time[row]);
            for (row, column, [slope, _]) in
                self.system.jacobian.iter().filter(|e| constraints[e.0])
            {
                out[row] += slope * self.rates[column];
            }
        }
    }

    fn factor(&mut self) -> bool {
        let system = &mut *self.system;
        system.linearize(self.t, &self.moved, self.rates, &[]);
        let entries = Vec::from_iter(system.jacobian.iter().map(|entry| self.kinds.entry(entry)));
        let regular = entries == self.factored || system.matrix.factor(|k| entries[k]);
        self.factored = if regular { entries } else { Vec::new() };
        regular
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.system.solve_real(x);
    }

    fn limit_exponents(&mut self, limit: f64) {
        self.system.discrete.instance.limit_exponents(limit);
    }
}

/// Writes rates, and corrects the values that have none, so that the residuals vanish.
pub(super) fn make_consistent<K: Kernel>(
    system: &mut GridSystem<K>,
    t: f64,
    state: &mut [f64],
    rates: &mut [f64],
) -> Result<(), Fault> {
    let n = state.len();
    system.discrete.stagger(state);
    system.discrete.guess_couplings(t, state);
    // A rate that is not special, as 0 is for a residual with its cube.
    rates.fill(0.618);
    system.linearize(t, state, rates, &[]);
    let (kinds, mut given) = (&Kinds::of(system), state.to_vec());
    let mut unknowns =
        Vec::from_iter((0..n).map(|i| if kinds.algebraic[i] { state[i] } else { 0.0 }));
    let (moved, (by_time, factored)) = (state.to_vec(), Default::default());
    let mut start = Start { system, t, given: &mut given, kinds, by_time, moved, rates, factored };
    for round in 0..MAX_PROJECTIONS {
        if kinds.constraints.contains(&true) {
            let mut residuals = vec![0.0; n];
            start.place(&unknowns);
            start.system.residual(t, &start.moved, start.rates, &mut residuals);
            let jump = start.factor().then(|| kinds.project(start.system, &residuals, start.given));
            if round > 0 && jump.is_some_and(|jump| jump <= ROUNDING * max_norm(start.given)) {
                break;
            }
            start.place(&unknowns);
            start.by_time = start.system.discrete.time_derivative(t, &start.moved, start.rates);
        } else if round > 0 {
            break;
        }
        solve(&mut start, &mut unknowns)?;
    }
    start.place(&unknowns);
    state.copy_from_slice(&start.moved);
    Ok(())
}

/// Finds the rates and the algebraic values.
fn solve<K: Kernel>(start: &mut Start<'_, K>, unknowns: &mut Vec<f64>) -> Result<(), Fault> {
    let (algebraic, mut floor) = (&start.kinds.algebraic[..], vec![0.0; unknowns.len()]);
    let exponentials = start.system.kernel().info().controls > 0;
    start.residual(unknowns, &mut floor);
    // Even where the start is consistent as it is, the equations must determine it.
    let regular = start.factor() || start.leave_flat_conditions(unknowns, &mut floor)?;
    let finite = all_finite(&floor);
    if finite {
        check_levels(&start.system.jacobian, algebraic, &start.system.discrete.mesh)?;
    }
    if finite && regular {
        start.solve(&mut floor);
    }
    let outcome = if finite && !(regular && all_finite(&floor)) {
        Err(Failure::Singular)
    } else {
        floor.iter_mut().filter(|size| !size.is_finite()).for_each(|size| *size = 0.0);
        write_floor(start.system, &start.moved, algebraic, &mut floor);
        solve_start(start, unknowns, &floor, exponentials)
    };
    start.system.matrix.check_memory()?;
    match outcome {
        Ok(()) => Ok(()),
Err(Failure::NotFinite) => Err(Cause::NotFinite.into()),
        Err(Failure::Singular) => Err(Cause::InvalidInput {
            reason: "the residuals and the boundary conditions do not determine every field at \
                     the start: conditions repeat or contradict each other, or the index is above 1",
        }.into()),
        Err(Failure::Diverged) => {
            Err(Cause::Inconsistent { residual: "the conditions and the residuals" }.into())
        }
    }
}

/// The rate of every value of `state`, which is made consistent. That of an algebraic one follows from
/// its equation, differentiated; a multiplier gets none.
pub(super) fn all_rates<K: Kernel>(
    system: &mut GridSystem<K>,
    t: f64,
    state: &mut [f64],
) -> Result<Vec<f64>, Fault> {
    let mut rates = vec![0.0; state.len()];
    make_consistent(system, t, state, &mut rates)?;
    system.linearize(t, state, &rates, &[]);
    let (by_time, kinds) = (system.discrete.time_derivative(t, state, &rates), Kinds::of(system));
    let mut is_known = kinds.constraints;
    system.jacobian.iter().for_each(|(row, _, [_, mass])| is_known[row] |= mass != 0.0);
    (0..rates.len()).filter(|&row| !is_known[row]).for_each(|row| rates[row] = -by_time[row]);
    let Jacobian { rows, columns, entries } = &system.jacobian;
    let entry = |k: usize| {
        if is_known[rows[k] as usize] { f64::from(rows[k] == columns[k]) } else { entries[k][0] }
    };
    // Several entries may lie on the diagonal.
    let mut diagonal = vec![0.0; rates.len()];
    (0..rows.len()).for_each(|k| diagonal[rows[k] as usize] += entry(k));
    (0..rates.len()).filter(|&row| is_known[row]).for_each(|row| rates[row] *= diagonal[row]);
    if !system.matrix.factor(entry) {
        return Err(system.matrix.failure().into());
    }
    system.solve_real(&mut rates);
    Ok(rates)
}

/// Fails if adding a constant to an algebraic field changes no algebraic equation.
fn check_levels(jacobian: &Jacobian, algebraic: &[bool], mesh: &Mesh) -> Result<(), Fault> {
    let nodes = |field: usize| algebraic[field..mesh.nodal()].iter().step_by(mesh.fields);
    for field in (0..mesh.named_fields()).filter(|&field| nodes(field).all(|&is| is)) {
        let mut sums = vec![(0.0, 0.0); algebraic.len()];
        let entries = jacobian.iter().filter(|entry| algebraic[entry.0]);
        for (row, _, [slope, _]) in entries.filter(|entry| mesh.component(entry.1) == field) {
            sums[row] = (sums[row].0 + slope, sums[row].1 + slope.abs());
        }
        require(
            sums.iter().any(|&(sum, size)| f64::abs(sum) > 8.0 * f64::EPSILON * size),
            "with these values, a field without a derivative in time is fixed only up to a \
             constant; give its value on one side",
        )?;
    }
    Ok(())
}

/// Turns a first correction into the sizes below which each unknown counts as zero: that of its
/// field for a value, and that of the terms which cancel in its equation for a rate.
fn write_floor<K: Kernel>(
    system: &GridSystem<K>,
    state: &[f64],
    algebraic: &[bool],
    floor: &mut [f64],
) {
    let (mesh, n) = (&system.discrete.mesh, state.len());
    let reach = |i: usize| state[i].abs() + if algebraic[i] { floor[i].abs() } else { 0.0 };
    let sizes = mesh.sizes((0..n).map(reach));
    let size = |i: usize| sizes[mesh.component(i)].max(FLOOR * max_norm(&sizes));
    let mut terms = vec![[0.0; 2]; n];
    for (row, column, [slope, mass]) in system.jacobian.iter() {
        terms[row] = [terms[row][0] + slope.abs() * size(column), terms[row][1] + mass.abs()];
    }
    let fastest = mesh.sizes(floor.iter().copied());
    for i in 0..n {
        let cancelling = terms[i][0] / terms[i][1].max(f64::MIN_POSITIVE);
        floor[i] = if algebraic[i] { size(i) } else { cancelling + fastest[mesh.component(i)] };
    }
}
