//! Counts the conditions of a hyperbolic system by the waves that enter at each side.
//!
//! The speeds are the eigenvalues of a matrix in the fields, so they are counted at run time. They
//! are real, for which Descartes' rule of signs on the characteristic polynomial is exact.

use dsi_symbolic::{Comparison, Expr, Function, Graph};

use super::lattice::Lattice;
use super::node::sides;
use super::space::Space;
use super::transport::{Transport, speeds, waves};
use super::volume::at_node;
use crate::model::{Diagnostic, Requirement, Side, listed};

/// A wave slower than this share of the fastest stands still, as a contact does at a wall. It lets
/// the flow at an outlet flicker around zero.
const STANDING: (i64, i64) = (1, 100);
/// The polynomial takes n⁴ operations for n fields. Larger systems keep one condition for each.
const MAX_FIELDS: usize = 10;

/// The fields of first order along an axis, some of which form waves together.
pub struct Hyperbolic {
    pub axis: usize,
    pub fields: Vec<usize>,
    /// Its eigenvalues are the speeds towards the lower side.
    matrix: Vec<Vec<Expr>>,
}

impl Hyperbolic {
    pub fn of(space: &Space, axis: usize) -> Option<Self> {
        let mut waves = waves(space, axis);
        waves.retain(|wave| {
            wave.iter().all(|own| {
                space.highest_order(own.field, axis) == 1
                    && space.highest_along(space.residuals[own.row].expr, axis) == 1
            })
        });
        let members = waves.concat();
        if space.is_periodic(axis) || members.len() == waves.len() || members.len() > MAX_FIELDS {
            return None;
        }
        let fields = Vec::from_iter(members.iter().map(|member| member.field));
        let transport = |row| Transport::new(space, space.balances[row], &fields, axis);
        let transports = Vec::from_iter(members.iter().map(|member| transport(member.row)));
        Some(Self { axis, matrix: speeds(space, &members, &transports).ok()?, fields })
    }

    /// That a node on a side has a condition for each wave that enters, and no more.
    pub fn requirements(&self, lattice: &Lattice) -> Result<Vec<Requirement>, Diagnostic> {
        let (space, graph, axis) = (lattice.space, lattice.space.graph, self.axis);
        let Some((_, side)) = sides(lattice).find(|at| at.0 == axis) else { return Ok(Vec::new()) };
        let count =
            |side| space.conditions(axis, side).filter(|c| self.fields.contains(&c.field)).count();
        let (given, total, n) =
            (count(side), count(Side::Lower) + count(Side::Upper), self.fields.len());
        // With one condition for each field, a flow that turns at an open side is left to the
        // one-sided differences there, which serve as a transmissive condition.
        if total == n && self.matrix.iter().flatten().any(|&e| !space.jets(e).is_empty()) {
            return Ok(Vec::new());
        }
        let inward = graph.integer(if side == Side::Lower { -1 } else { 1 });
        let row =
            |row: &Vec<Expr>| row.iter().map(|&e| at_node(lattice, graph.mul(inward, e))).collect();
        let matrix: Vec<Vec<Expr>> = self.matrix.iter().map(row).collect::<Result<_, _>>()?;
        let squares = graph.call(Function::Abs, trace(graph, &product(graph, &matrix, &matrix)));
        let still =
            graph.mul(graph.ratio(STANDING.0, STANDING.1), graph.call(Function::Sqrt, squares));
        let names = listed(self.fields.iter().map(|&field| space.name(field)));
        let (at, given_count) = (space.side_name(axis, side), graph.integer(given as i64));
        let missing = (given < n).then(|| Requirement {
            margin: graph.sub(given_count, eigenvalues_above(graph, &matrix, still)),
            message: format!(
                "a boundary condition is missing at {at}, where more than {given} of the waves of \
                 {names} enter the domain"
            ),
        });
        let surplus = (total > n).then(|| Requirement {
            margin: graph.sub(eigenvalues_above(graph, &matrix, graph.neg(still)), given_count),
            message: format!(
                "too many boundary conditions at {at}, where fewer than {given} of the waves of \
                 {names} enter the domain"
            ),
        });
        Ok(missing.into_iter().chain(surplus).collect())
    }
}

fn product(graph: &Graph, a: &[Vec<Expr>], b: &[Vec<Expr>]) -> Vec<Vec<Expr>> {
    let entry =
        |row: &[Expr], j: usize| graph.sum(row.iter().zip(b).map(|(&a, b)| graph.mul(a, b[j])));
    a.iter().map(|row| (0..a.len()).map(|j| entry(row, j)).collect()).collect()
}

fn trace(graph: &Graph, matrix: &[Vec<Expr>]) -> Expr {
    graph.sum(matrix.iter().enumerate().map(|(i, row)| row[i]))
}

/// The changes of sign in the coefficients of det(λ − (A − `level`)), by Faddeev and LeVerrier.
fn eigenvalues_above(graph: &Graph, matrix: &[Vec<Expr>], level: Expr) -> Expr {
    let shifted = |mut matrix: Vec<Vec<Expr>>, by: Expr| {
        matrix.iter_mut().enumerate().for_each(|(i, row)| row[i] = graph.add(row[i], by));
        matrix
    };
    let (matrix, [zero, one]) =
        (shifted(matrix.to_vec(), graph.neg(level)), [0, 1].map(|n| graph.integer(n)));
    let (mut power, mut sign, mut changes) = (matrix.clone(), one, Vec::new());
    for k in 1..=matrix.len() {
        let coefficient = graph.mul(graph.ratio(-1, k as i64), trace(graph, &power));
        let if_changed =
            |a, b| graph.select(Comparison::Less, graph.mul(sign, coefficient), zero, a, b);
        changes.push(if_changed(one, zero));
        sign = if_changed(graph.neg(sign), sign);
        power = product(graph, &matrix, &shifted(power, coefficient));
    }
    graph.sum(changes)
}
