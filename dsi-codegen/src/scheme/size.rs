//! Foresees the size of a model's Jacobians, so that a hopeless derivation is refused at once.

use std::collections::{HashMap, HashSet};

use dsi_runtime::linear::Band;
use dsi_symbolic::Expr;

use super::{Family, Rule};
use crate::dae::{Shared, dependents};
use crate::model::{Diagnostic, MAX_COUPLINGS, MAX_STEP_MATRIX, MAX_STEP_TERMS, Model};

/// For each residual, the states that it contains, in order.
pub(super) struct Couplings(Vec<Vec<usize>>);

impl Couplings {
    /// Fails if the Jacobian of error control would pass [`MAX_COUPLINGS`]. Only for sensitivities
    /// does a shared value count as all the states in it.
    pub fn check(model: &Model, residuals: &[Expr]) -> Result<(), Diagnostic> {
        let symbols = super::variables(model);
        let (values, rates) = symbols.split_at(model.states.len());
        match model.sensitivities.is_empty() {
            true => Self::of(model, &Shared::find(&model.graph, residuals, values, rates).rows),
            false => Self::of(model, residuals),
        }
        .map(drop)
    }

    /// Fails past [`MAX_COUPLINGS`].
    pub fn of(model: &Model, residuals: &[Expr]) -> Result<Self, Diagnostic> {
        let (graph, symbols) = (&model.graph, super::variables(model));
        let moving = dependents(graph, residuals, &symbols);
        let states: HashMap<Expr, usize> =
            symbols.into_iter().zip((0..model.states.len()).cycle()).collect();
        let (mut rows, mut count) = (Vec::new(), 0);
        for &residual in residuals {
            let (mut row, mut seen, mut pending) = (Vec::new(), HashSet::new(), vec![residual]);
            while let Some(e) = pending.pop() {
                row.extend(states.get(&e));
                let children = graph.node(e).children().into_iter();
                pending.extend(children.filter(|e| moving.contains(e) && seen.insert(*e)));
            }
            row.sort_unstable();
            row.dedup();
            count += row.len();
            if count > MAX_COUPLINGS {
                let error = Diagnostic::new(format!(
                    "the residuals contain too many states (the limit is {MAX_COUPLINGS} pairs \
                     of a residual and a state)"
                ));
                return Err(error.help("make a sum that many residuals share an algebraic state"));
            }
            rows.push(row);
        }
        Ok(Self(rows))
    }

    /// Fails if the equations of a fixed step by this rule would pass a limit. Only `generated`
    /// code has to hold them in a band.
    pub fn check_step(&self, rule: &Rule, generated: bool) -> Result<(), Diagnostic> {
        let (mut terms, mut below, mut above) = (0, 0, 0);
        for (index, row) in self.0.iter().enumerate() {
            let (Some(&first), Some(&last)) = (row.first(), row.last()) else { continue };
            // A squared residual couples each of its states with every other.
            let (count, down, up) = match rule.family {
                Family::Lobatto => (row.len() * row.len(), last - first, last - first),
                _ => (row.len(), index.saturating_sub(first), last.saturating_sub(index)),
            };
            (terms, below, above) = (count.saturating_add(terms), down.max(below), up.max(above));
        }
        let knots = rule.degree;
        let reach = |states: usize| (states + 1) * knots - 1;
        let matrix = Band::new(self.0.len() * knots, (reach(below), reach(above))).storage();
        let (size, limit, advice) = if terms.saturating_mul(knots * knots) > MAX_STEP_TERMS {
            ("terms in its Jacobian", MAX_STEP_TERMS, "a Radau method of low order")
        } else if generated && matrix > MAX_STEP_MATRIX {
            (
                "numbers in its band matrix",
                MAX_STEP_MATRIX,
                "an order that keeps coupled states close",
            )
        } else {
            return Ok(());
        };
        let message = format!("the fixed step is too large (the limit is {limit} {size})");
        Err(Diagnostic::new(message).help(format!("use {advice}, or radau5 under error control")))
    }
}
