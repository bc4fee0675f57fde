//! Start values on a grid, made consistent with the conditions and the algebraic residuals.

use std::vec;
use std::vec::Vec;

use super::jacobian::Jacobian;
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
/// Shifts of a guess that has no slope, in units of the largest value: both ways, and ever further.
const GUESSES: [f64; 8] = [0.618, -0.618, 1e2, -1e2, 1e5, -1e5, 1e10, -1e10];

/// The unknown of each value is its rate, or itself if it is algebraic.
struct Start<'a, K: Kernel> {
    system: &'a mut GridSystem<K>,
    t: f64,
    given: &'a [f64],
    algebraic: &'a [bool],
    moved: Vec<f64>,
    rates: &'a mut [f64],
    /// The entries of the matrix that was factored last.
    factored: Vec<f64>,
}

impl<K: Kernel> Start<'_, K> {
    fn place(&mut self, unknowns: &[f64]) {
        for (i, &unknown) in unknowns.iter().enumerate() {
            (self.moved[i], self.rates[i]) =
                if self.algebraic[i] { (unknown, 0.0) } else { (self.given[i], unknown) };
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
            let mut flat = self.algebraic.to_vec();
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
    }

    fn factor(&mut self) -> bool {
        let system = &mut *self.system;
        system.linearize(self.t, &self.moved, self.rates, &[]);
        let by_unknown =
            |(_, column, e): (_, usize, [f64; 2])| e[usize::from(!self.algebraic[column])];
        let entries: Vec<f64> = system.jacobian.iter().map(by_unknown).collect();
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
    let (n, fields) = (state.len(), system.discrete.mesh.fields);
    // A rate that is not special, as 0 is for a residual with its cube.
    rates.fill(0.618);
    system.linearize(t, state, rates, &[]);
    let algebraic = algebraic(&system.jacobian, n);
    let mut unknowns: Vec<f64> =
        (0..n).map(|i| if algebraic[i] { state[i] } else { 0.0 }).collect();
    let (moved, algebraic, mut floor) = (state.to_vec(), &algebraic[..], vec![0.0; n]);
    let exponentials = system.kernel().info().controls > 0;
    let mut start =
        Start { system, t, given: state, algebraic, moved, rates, factored: Vec::new() };
    start.residual(&unknowns, &mut floor);
    // Even where the start is consistent as it is, the equations must determine it.
    let regular = start.factor() || start.leave_flat_conditions(&mut unknowns, &mut floor)?;
    let finite = all_finite(&floor);
    if finite {
        check_levels(&start.system.jacobian, algebraic, fields)?;
    }
    if finite && regular {
        start.solve(&mut floor);
    }
    let outcome = if finite && !(regular && all_finite(&floor)) {
        Err(Failure::Singular)
    } else {
        floor.iter_mut().filter(|size| !size.is_finite()).for_each(|size| *size = 0.0);
        write_floor(start.system, state, algebraic, &mut floor);
        solve_start(&mut start, &mut unknowns, &floor, exponentials)
    };
    start.system.matrix.check_memory()?;
    match outcome {
        Ok(()) => {
            start.place(&unknowns);
            let moved = start.moved;
            state.copy_from_slice(&moved);
            Ok(())
        }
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

/// An unknown is algebraic unless its rate occurs, and its own equation has a rate.
fn algebraic(jacobian: &Jacobian, unknowns: usize) -> Vec<bool> {
    let (mut in_row, mut in_column) = (vec![false; unknowns], vec![false; unknowns]);
    for (row, column, _) in jacobian.iter().filter(|(_, _, [_, mass])| *mass != 0.0) {
        (in_row[row], in_column[column]) = (true, true);
    }
    in_row.into_iter().zip(in_column).map(|(row, column)| !(row && column)).collect()
}

/// Fails if adding a constant to an algebraic field changes no algebraic equation.
fn check_levels(jacobian: &Jacobian, algebraic: &[bool], fields: usize) -> Result<(), Fault> {
    for field in (0..fields).filter(|&f| algebraic[f..].iter().step_by(fields).all(|&is| is)) {
        let mut sums = vec![(0.0, 0.0); algebraic.len()];
        let entries = jacobian.iter().filter(|entry| algebraic[entry.0]);
        for (row, _, [slope, _]) in entries.filter(|entry| entry.1 % fields == field) {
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
    let size = |i: usize| sizes[i % mesh.fields].max(FLOOR * max_norm(&sizes));
    let mut terms = vec![[0.0; 2]; n];
    for (row, column, [slope, mass]) in system.jacobian.iter() {
        terms[row] = [terms[row][0] + slope.abs() * size(column), terms[row][1] + mass.abs()];
    }
    let fastest = mesh.sizes(floor.iter().copied());
    for i in 0..n {
        let cancelling = terms[i][0] / terms[i][1].max(f64::MIN_POSITIVE);
        floor[i] = if algebraic[i] { size(i) } else { cancelling + fastest[i % mesh.fields] };
    }
}
