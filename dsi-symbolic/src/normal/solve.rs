//! Linear systems, by Gauss–Jordan elimination without fractions.

use std::collections::BTreeMap;
use std::fmt;

use super::field::Field;
use super::fraction::Fraction;
use super::gcd::gcd;
use super::polynomial::Polynomial;
use crate::budget::{Bounded, Budget, TooLarge};
use crate::{Expr, Graph};

/// Why a system has no solution in closed form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SolveError {
    /// An equation is not linear in the unknowns.
    NotLinear,
    /// The equations have no solution, or more than one, whatever the other symbols' values.
    Singular,
    /// The solution, or the work of finding it, passed the budget.
    TooLarge,
}

impl From<TooLarge> for SolveError {
    fn from(_: TooLarge) -> Self {
        Self::TooLarge
    }
}

impl fmt::Display for SolveError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NotLinear => "the equations are not linear in the unknowns",
            Self::Singular => "the equations have no unique solution",
            Self::TooLarge => "the solution is too large to write out",
        })
    }
}

impl std::error::Error for SolveError {}

/// The entries that are not zero, by column. The column after the unknowns' is the constant term.
type Row = BTreeMap<usize, Polynomial>;

impl Graph {
    /// The values of the symbols `unknowns` that make all `equations` zero, in lowest terms.
    pub fn solve_linear(
        &self,
        equations: &[Expr],
        unknowns: &[Expr],
        max_terms: usize,
    ) -> Result<Vec<Expr>, SolveError> {
        let mut field = Field::new(self, max_terms);
        let mut rows = read_rows(&mut field, equations, unknowns)?;
        let budget = &field.budget;
        let mut pivots: Vec<Polynomial> = Vec::new();
        for column in 0..unknowns.len() {
            budget.spend(rows.len() / 16)?;
            let size = |at: usize| Some((rows[at].get(&column)?.len(), rows[at].len(), at));
            let (.., best) =
                (column..rows.len()).filter_map(size).min().ok_or(SolveError::Singular)?;
            rows.swap(column, best);
            let pivot_row = std::mem::take(&mut rows[column]);
            for row in rows.iter_mut().filter(|row| row.contains_key(&column)) {
                eliminate(row, &pivot_row, column, budget)?;
                reduce(row, pivots.last(), budget)?;
            }
            pivots.push(pivot_row[&column].clone());
            rows[column] = pivot_row;
        }
        if rows[unknowns.len()..].iter().any(|row| !row.is_empty()) {
            return Err(SolveError::Singular);
        }
        let mut solution = Vec::new();
        for (column, row) in rows[..unknowns.len()].iter_mut().enumerate() {
            let constant = row.remove(&unknowns.len()).unwrap_or_default();
            let coefficient = row.remove(&column).ok_or(SolveError::Singular)?;
            solution.push(field.write(&Fraction::coprime(constant.negated(), coefficient))?);
        }
        Ok(solution)
    }
}

fn read_rows(
    field: &mut Field,
    equations: &[Expr],
    unknowns: &[Expr],
) -> Result<Vec<Row>, SolveError> {
    let values = equations.iter().map(|&e| field.read(e)).collect::<Bounded<Vec<_>>>()?;
    let columns: BTreeMap<_, _> =
        unknowns.iter().zip(0..).filter_map(|(&e, at)| Some((field.variable(e)?, at))).collect();
    let variables: Vec<_> = columns.keys().copied().collect();
    let functions = field.functions_of(unknowns);
    let mut rows = Vec::new();
    for value in values {
        if !Field::is_polynomial(&value, &variables, &functions) {
            return Err(SolveError::NotLinear);
        }
        let mut row = Row::new();
        for (monomial, entry) in value.numerator.group(|variable| columns.contains_key(&variable)) {
            match monomial.0[..] {
                [] => row.insert(unknowns.len(), entry),
                [(variable, 1)] => row.insert(columns[&variable], entry),
                _ => return Err(SolveError::NotLinear),
            };
        }
        rows.push(row);
    }
    for row in &mut rows {
        reduce(row, None, &field.budget)?;
    }
    Ok(rows)
}

/// Combines `row` with `pivot_row` so that it loses its entry in `column`.
fn eliminate(row: &mut Row, pivot_row: &Row, column: usize, budget: &Budget) -> Bounded<()> {
    let factor = row.remove(&column).unwrap_or_default().negated();
    let ratio = Fraction::new(&factor, &pivot_row[&column], budget)?;
    for entry in row.values_mut() {
        *entry = entry.times(&ratio.denominator, budget)?;
    }
    for (&other, entry) in pivot_row.iter().filter(|&(&other, _)| other != column) {
        let sum =
            entry.times(&ratio.numerator, budget)?.plus(row.remove(&other).unwrap_or_default());
        if !sum.is_zero() {
            row.insert(other, sum);
        }
    }
    Ok(())
}

/// Divides a row by the common factor of its entries.
///
/// In a dense system that factor is the previous pivot, as in Bareiss's method, and trying it first
/// saves the search. Unlike in that method, independent rows never multiply each other.
fn reduce(row: &mut Row, previous_pivot: Option<&Polynomial>, budget: &Budget) -> Bounded<()> {
    if let Some(pivot) = previous_pivot {
        divide(row, pivot, budget)?;
    }
    let common = gcd(&row.values().collect::<Vec<_>>(), budget)?;
    divide(row, &common, budget)
}

/// Leaves the row as it is unless `divisor` divides every entry.
fn divide(row: &mut Row, divisor: &Polynomial, budget: &Budget) -> Bounded<()> {
    let mut quotients = Row::new();
    for (&column, entry) in row.iter() {
        let Some(quotient) = entry.try_over(divisor, budget)? else { return Ok(()) };
        quotients.insert(column, quotient);
    }
    *row = quotients;
    Ok(())
}
