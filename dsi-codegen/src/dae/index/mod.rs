//! Index reduction: constraints are differentiated until they determine the algebraic states.
//!
//! As in Pantelides' algorithm (1988), only the constraints that need it are differentiated. They
//! are found by rank and not by structure, so terms that cancel cannot mislead. The rates in a
//! derivative are eliminated through the other equations, which leaves a hidden constraint and adds
//! no state. The solver keeps the replaced constraints by projection (Hairer and Wanner, VII.2).

mod blame;
mod eliminate;
mod rank;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use dsi_symbolic::{Expr, Function, Graph};

pub use rank::is_singular;

use self::eliminate::{MAX_CRAMER, cofactors};
use self::rank::{Point, dependencies, rank};
use super::dependence::is_affine;
use super::shared::Shared;
use crate::model::{Diagnostic, MAX_INDEX, Model, Residual};

/// What ∂F/∂y′ and the constraints determine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Index {
    /// ∂F/∂y′ is regular.
    Zero,
    /// The constraints determine the algebraic states.
    One,
    /// They do not: the index is higher, or the model is singular.
    Higher,
}

impl Index {
    /// The index of `residuals`, at generic values of the model's states and parameters.
    pub fn of(model: &Model, residuals: &[Expr]) -> Self {
        let (values, rates): (Vec<_>, Vec<_>) =
            model.states.iter().map(|s| (s.value, s.rate)).unzip();
        let (graph, mut point) = (&model.graph, Point::default());
        let masses = point.jacobian(graph, residuals, &rates);
        let differential = rank(masses, rates.len());
        if differential == rates.len() {
            return Self::Zero;
        }
        // With M = ∂F/∂y′, the index is 1 if M x = 0 and (∂F/∂y) x + M z = 0 imply x = 0. Each
        // shared value counts as an algebraic state.
        let Shared { rows, symbols, .. } = Shared::find(graph, residuals, &values, &rates);
        let (n, mut point) = (rows.len(), Point::default());
        let mut matrix = point.jacobian(graph, &rows, &[values, symbols, rates].concat());
        let mass =
            |row: &rank::Row| row.range(n..).map(|(column, &entry)| (column - n, entry)).collect();
        matrix.extend(Vec::from_iter(matrix.iter().map(mass)));
        if rank(matrix, 2 * n) == n + differential { Self::One } else { Self::Higher }
    }
}

/// A constraint g(t, y) = 0 that a solution must keep, although the reduced residuals do not.
#[derive(Clone, Copy, Debug)]
pub struct Invariant {
    /// The residual that it comes from.
    pub row: usize,
    /// How often that was differentiated to give it.
    pub order: usize,
    /// The function g.
    pub expr: Expr,
    /// The size against which a miss is measured, in the units of g.
    pub scale: Expr,
    /// Whether its derivative took its place. If not, it fixes an algebraic state in one that did.
    pub replaced: bool,
}

/// Lowers the index of `rows` to 1, and returns the invariants by row and order.
pub fn reduce(model: &Model, rows: &mut [Residual]) -> Result<Vec<Invariant>, Diagnostic> {
    let (values, rates) = model.states.iter().map(|state| (state.value, state.rate)).unzip();
    let mut reduction = Reduction {
        model,
        graph: &model.graph,
        rows,
        places: model.states.iter().map(|state| state.value).zip(0..).collect(),
        values,
        rates,
        point: Point::default(),
        differential: Vec::new(),
        constraints: Vec::new(),
        combined: BTreeSet::new(),
        invariants: BTreeMap::new(),
    };
    reduction.split()?;
    while reduction.differentiate()? {}
    let Reduction { constraints, combined, invariants, .. } = reduction;
    for constraint in constraints.iter().filter(|c| c.order > 0 || combined.contains(&c.row)) {
        rows[constraint.row].expr = constraint.expr;
    }
    Ok(invariants.into_values().collect())
}

struct Reduction<'a> {
    model: &'a Model,
    graph: &'a Graph,
    rows: &'a [Residual],
    values: Vec<Expr>,
    /// The index of each of them.
    places: HashMap<Expr, usize>,
    rates: Vec<Expr>,
    point: Point,
    /// The rows that are independent in the rates, with their residuals.
    differential: Vec<(usize, Expr)>,
    /// The present form of each other row.
    constraints: Vec<Invariant>,
    /// The rows that [`Self::combine`] has left to fix algebraic states.
    combined: BTreeSet<usize>,
    invariants: BTreeMap<(usize, usize), Invariant>,
}

impl Reduction<'_> {
    /// Sorts the rows into differential equations, and constraints that are free of rates.
    fn split(&mut self) -> Result<(), Diagnostic> {
        let (graph, all) =
            (self.graph, Vec::from_iter(self.rows.iter().map(|r| r.expr).enumerate()));
        let dependent = self.dependent(&all);
        let rates = self.solve(&all, &dependent)?;
        let rows = Vec::from_iter(dependent.keys().map(|&row| all[row].1));
        for (&row, expr) in dependent.keys().zip(graph.substitute(&rows, &rates)) {
            let terms = self.gradient(expr).map(|(i, slope)| graph.mul(slope, self.values[i]));
            let scale = self.norm(terms);
            self.constraints.push(Invariant { row, order: 0, expr, scale, replaced: false });
        }
        self.differential =
            all.into_iter().filter(|(row, _)| !dependent.contains_key(row)).collect();
        Ok(())
    }

    /// Replaces each constraint whose derivative fixes no further rate. False if there is none.
    fn differentiate(&mut self) -> Result<bool, Diagnostic> {
        self.check_independence()?;
        let mut constraints = std::mem::take(&mut self.constraints);
        constraints.sort_by_cached_key(|constraint| !self.fixes_everywhere(constraint));
        let derivatives = constraints.iter().map(|c| (c.row, self.derivative(c.expr)));
        let all = Vec::from_iter(self.differential.iter().copied().chain(derivatives));
        let (dependent, first) = (self.dependent(&all), self.differential.len());
        let rates = self.solve(&all, &dependent)?;
        // A constraint that needs one which has just changed waits for the next round.
        let mut changed = BTreeSet::new();
        for (at, needed) in &dependent {
            let group = needed.iter().chain([at]).filter_map(|at| at.checked_sub(first));
            let (group, at) = (Vec::from_iter(group), at - first);
            if group.iter().any(|member| changed.contains(member)) {
                continue;
            }
            let old = constraints[at];
            if old.order + 2 > MAX_INDEX {
                let message =
                    format!("the index of this constraint is past the limit of {MAX_INDEX}");
                return Err(Diagnostic::at(&self.rows[old.row].place, message));
            }
            for (&member, form) in group.iter().map(|member| (member, constraints[*member])) {
                self.invariants.entry((form.row, form.order)).or_insert(form).replaced |=
                    member == at;
            }
            let (expr, scale) = match self.combine(&mut constraints, &group, &rates) {
                Some(hidden) => {
                    changed.extend(group);
                    hidden
                }
                None => self.hidden(old.expr, &rates),
            };
            self.combined.remove(&old.row);
            constraints[at] = Invariant { order: old.order + 1, expr, scale, ..old };
        }
        self.constraints = constraints;
        Ok(!dependent.is_empty())
    }

    /// Whether its slope in an algebraic state cannot pass through zero, as that of `z = ...`.
    fn fixes_everywhere(&self, constraint: &Invariant) -> bool {
        let moves = |symbol: &Expr| self.places.contains_key(symbol) || *symbol == self.model.time;
        let is_constant = |e| !self.graph.symbols(e).iter().any(moves);
        let mut slopes = self.gradient(constraint.expr);
        self.combined.contains(&constraint.row)
            || slopes.any(|(i, slope)| self.model.states[i].algebraic && is_constant(slope))
    }

    /// The derivative of `g` with these rates, and its scale ‖∂g/∂y‖ ‖y′‖ + |∂g/∂t|. The sizes of
    /// its terms would not do: they all vanish for a motion along an axis.
    fn hidden(&self, g: Expr, rates: &HashMap<Expr, Expr>) -> (Expr, Expr) {
        let graph = self.graph;
        let (states, slopes): (Vec<_>, Vec<_>) = self.gradient(g).unzip();
        let speed = self.norm(states.iter().map(|&i| rates[&self.rates[i]]));
        let forcing = self.norm([graph.derivative(g, self.model.time)]);
        let scale = graph.add(graph.mul(self.norm(slopes), speed), forcing);
        (graph.substitute(&[self.derivative(g)], rates)[0], scale)
    }

    /// Treats k + 1 constraints g on k algebraic states z alike, where no k of them fix z
    /// everywhere: x = sin z fails at the side of a circle, and y = cos z at its top.
    ///
    /// With A = ∂g/∂z, the first k become the normal equations Aᵀg = 0. Returns the hidden
    /// constraint cᵀg′ with its scale, where cᵀA = 0.
    fn combine(
        &mut self,
        constraints: &mut [Invariant],
        group: &[usize],
        rates: &HashMap<Expr, Expr>,
    ) -> Option<(Expr, Expr)> {
        let (graph, kept) = (self.graph, &group[..group.len() - 1]);
        if kept.len() > MAX_CRAMER || kept.iter().all(|&at| self.fixes_everywhere(&constraints[at]))
        {
            return None;
        }
        let g = Vec::from_iter(group.iter().map(|&at| constraints[at].expr));
        let held = g.iter().flat_map(|&e| self.gradient(e)).map(|(state, _)| state);
        let z = BTreeSet::from_iter(held.filter(|&i| self.model.states[i].algebraic));
        let z = Some(Vec::from_iter(z)).filter(|z| z.len() == kept.len())?;
        let slope = |state: usize, row: usize| graph.derivative(g[row], self.values[z[state]]);
        let transposed = Vec::from_iter(
            (0..z.len()).map(|k| Vec::from_iter((0..g.len()).map(|row| slope(k, row)))),
        );
        let weights = cofactors(graph, z.len(), |state, row| transposed[state][row]);
        if self.point.value(graph, weights[z.len()]) == 0 {
            return None;
        }
        let dot =
            |a: &[Expr], b: &[Expr]| graph.sum(a.iter().zip(b).map(|(&a, &b)| graph.mul(a, b)));
        for (&at, column) in kept.iter().zip(&transposed) {
            constraints[at].expr = dot(column, &g);
            self.combined.insert(constraints[at].row);
        }
        let mut rates = rates.clone();
        rates.extend(z.iter().map(|&i| (self.rates[i], graph.integer(0))));
        let (hidden, scales): (Vec<_>, Vec<_>) = g.iter().map(|&e| self.hidden(e, &rates)).unzip();
        let sizes = Vec::from_iter(weights.iter().map(|&weight| self.norm([weight])));
        Some((dot(&weights, &hidden), dot(&sizes, &scales)))
    }

    /// The constraints of a regular model, hidden ones included, have independent gradients.
    fn check_independence(&mut self) -> Result<(), Diagnostic> {
        let replaced = self.invariants.values().filter(|invariant| invariant.replaced);
        let (rows, all): (Vec<_>, Vec<_>) =
            replaced.chain(&self.constraints).map(|c| (c.row, c.expr)).unzip();
        let gradients = self.point.jacobian(self.graph, &all, &self.values);
        self.check_graph()?;
        dependencies(gradients, self.values.len()).first().map_or(Ok(()), |(last, others)| {
            let suspects = others.iter().chain([last]).map(|&at| rows[at]);
            Err(blame::singular(self.model, self.rows, suspects.collect()))
        })
    }

    fn check_graph(&self) -> Result<(), Diagnostic> {
        let fail = |fault| Err(Diagnostic::new(format!("the index cannot be reduced: {fault}")));
        self.graph.fault().map_or(Ok(()), fail)
    }

    /// The equations whose rates are those of earlier ones combined, with these earlier ones.
    fn dependent(&mut self, equations: &[(usize, Expr)]) -> BTreeMap<usize, BTreeSet<usize>> {
        let residuals = Vec::from_iter(equations.iter().map(|equation| equation.1));
        let matrix = self.point.jacobian(self.graph, &residuals, &self.rates);
        dependencies(matrix, self.rates.len()).into_iter().collect()
    }

    /// Rates that satisfy the equations which the dependent ones need.
    fn solve(
        &mut self,
        equations: &[(usize, Expr)],
        dependent: &BTreeMap<usize, BTreeSet<usize>>,
    ) -> Result<HashMap<Expr, Expr>, Diagnostic> {
        let needed = BTreeSet::from_iter(dependent.values().flatten());
        let residuals = Vec::from_iter(needed.iter().map(|&&at| equations[at].1));
        let is_linear = |residuals: &[Expr]| is_affine(self.graph, residuals, &self.rates);
        if !is_linear(&residuals)
            && let Some(&&at) = needed.iter().find(|&&&at| !is_linear(&[equations[at].1]))
        {
            let message = "the model has an index above 1, and reducing it needs this equation \
                           to be linear in its derivatives";
            return Err(Diagnostic::at(&self.rows[equations[at].0].place, message).help(
                "give the derivative a state of its own, as in `x' = v`, and write `v` here",
            ));
        }
        let rates = eliminate::solve(self.graph, &mut self.point, &residuals, &self.rates);
        self.check_graph().map(|()| rates)
    }

    fn gradient(&self, e: Expr) -> impl Iterator<Item = (usize, Expr)> + use<> {
        let held = self.graph.symbols(e).into_iter().filter_map(|symbol| self.places.get(&symbol));
        let held = Vec::from_iter(BTreeSet::from_iter(held.copied()));
        let symbols = Vec::from_iter(held.iter().map(|&i| self.values[i]));
        self.graph.jacobian(&[e], &symbols).into_iter().map(move |(_, k, slope)| (held[k], slope))
    }

    /// The total derivative in time.
    fn derivative(&self, e: Expr) -> Expr {
        let moving = self.gradient(e).map(|(i, slope)| self.graph.mul(slope, self.rates[i]));
        self.graph.sum(moving.chain([self.graph.derivative(e, self.model.time)]))
    }

    /// ‖·‖₁.
    fn norm(&self, parts: impl IntoIterator<Item = Expr>) -> Expr {
        self.graph.sum(parts.into_iter().map(|part| self.graph.call(Function::Abs, part)))
    }
}
