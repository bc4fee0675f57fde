//! The symbols that a set of residuals is written in.

use std::collections::{HashMap, HashSet};

use dsi_symbolic::{Comparison, Expr, Function, Graph};

use super::dependence::{dependents, is_affine};
use super::shared::Shared;

/// The symbols of a model, or of the nodes around one node of a grid.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    /// Holds the expressions.
    pub graph: &'a Graph,
    /// The time.
    pub time: Expr,
    /// The states, or the values at the nodes.
    pub values: &'a [Expr],
    /// Their rates.
    pub rates: &'a [Expr],
    /// The symbols of the tables.
    pub tables: &'a [Expr],
    /// The values that the search for a start may find far from their guess.
    pub guessed: &'a [Expr],
    /// The index of each of `values` and then of `rates`, if they are many.
    pub places: Option<&'a HashMap<Expr, usize>>,
    /// Whether the Jacobian may have a border of shared values.
    pub bordered: bool,
    /// What a grid adds.
    pub stencil: Option<Stencil<'a>>,
}

/// The nodes around one node of a grid.
#[derive(Clone, Copy)]
pub struct Stencil<'a> {
    /// The coordinates of that node.
    pub coordinates: &'a [Expr],
    /// The value of each field there.
    pub centre: &'a [Expr],
    /// Its fluxes hold limited reconstructions.
    pub limited: bool,
}

/// The symbol that stands for infinity, which is no exact number.
pub fn infinity(graph: &Graph) -> Expr {
    graph.symbol("infinity#")
}

impl Setting<'_> {
    /// A symbol for each value, such as its tolerance.
    pub fn per_value(&self, name: &str) -> Vec<Expr> {
        (0..self.values.len()).map(|i| self.graph.symbol(&format!("{name}#{i}"))).collect()
    }

    /// The indices of the values that occur under `roots`, in order, and those values. On a grid, all.
    pub(super) fn held(&self, roots: &[Expr]) -> (Vec<usize>, Vec<Expr>) {
        let mut held = match self.places {
            Some(places) => self
                .graph
                .topological(roots)
                .iter()
                .filter_map(|e| places.get(e).copied())
                .collect(),
            None => Vec::from_iter(0..self.values.len()),
        };
        held.retain(|&i| i < self.values.len());
        held.sort_unstable();
        held.into_iter().map(|i| (i, self.values[i])).unzip()
    }

    /// Whether `e` is of at most first degree in the values, their rates and the time.
    pub(super) fn is_affine(&self, e: Expr) -> bool {
        let held = |places: &HashMap<_, _>| {
            self.graph.symbols(e).into_iter().filter(|own| places.contains_key(own)).collect()
        };
        let variables = self.places.map_or_else(|| [self.values, self.rates].concat(), held);
        is_affine(self.graph, &[e], &[variables, vec![self.time]].concat())
    }

    /// `roots` with their shared values set apart, where that is allowed.
    pub(super) fn share(&self, roots: &[Expr]) -> Shared {
        match self.bordered {
            true => Shared::find(self.graph, roots, self.values, self.rates),
            false => Shared::none(roots),
        }
    }

    /// How far the tolerances of the values can move each of `roots`.
    pub fn slacks(&self, roots: &[Expr]) -> Vec<Expr> {
        let (graph, (places, values)) = (self.graph, self.held(roots));
        let tolerance = |k: usize| graph.symbol(&format!("tolerance#{}", places[k]));
        let term = |slope, change| graph.mul(graph.call(Function::Abs, slope), change);
        self.share(roots).along(graph, &values, tolerance, term)
    }

    /// The same for one.
    pub fn slack(&self, e: Expr) -> Expr {
        self.slacks(&[e])[0]
    }

    /// `roots` at the start of the step.
    pub(super) fn at_origin(&self, roots: &[Expr]) -> Vec<Expr> {
        let origin: HashMap<_, _> =
            self.values.iter().copied().zip(self.per_value("origin")).collect();
        self.graph.substitute(roots, &origin)
    }

    /// The nodes under `roots` that hold a value from another node of the grid.
    pub(super) fn nonlocal(&self, roots: &[Expr]) -> HashSet<Expr> {
        let Some(Stencil { centre, .. }) = self.stencil else { return HashSet::new() };
        let others = Vec::from_iter(self.values.iter().copied().filter(|v| !centre.contains(v)));
        dependents(self.graph, roots, &others)
    }

    /// `then` where `e` is positive, else `otherwise`.
    pub(super) fn if_positive(&self, e: Expr, then: Expr, otherwise: Expr) -> Expr {
        self.graph.select(Comparison::Less, self.graph.integer(0), e, then, otherwise)
    }
}
