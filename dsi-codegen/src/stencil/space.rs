//! The symbols of a grid model: derivatives as written, and the values at nodes that replace them.

use std::cell::RefCell;
use std::collections::HashMap;

use dsi_runtime::model::Tap;
use dsi_symbolic::{Expr, Graph, Node};

use super::flow::Flow;
use super::term::{Divergence, Term};
pub use crate::model::{Condition, Jet};
use crate::model::{Grid, Model, Probe, Residual, Side, State};

/// The size past which an expression is not searched for a zero in disguise.
pub const MAX_TERMS: usize = 2000;

/// A grid model, and the symbols that its differences need.
pub struct Space<'a> {
    pub model: &'a Model,
    pub graph: &'a Graph,
    pub grid: &'a Grid,
    /// The fields, then the staggered values of a flow.
    pub states: Vec<State>,
    /// The residuals of the lumped states.
    pub lumped: Vec<Expr>,
    /// The incompressible flow, whose residuals and conditions are not among those below.
    pub flow: Option<Flow>,
    /// The fields of an upwinded system that may be zero, though others are divided by them.
    pub depths: Vec<usize>,
    /// The residuals of the fields as they are discretised, with a symbol for each [`Term`].
    pub balances: Vec<Expr>,
    /// The same by the chain rule, which tells the order of each field.
    pub residuals: Vec<Residual>,
    /// The conditions, in derivatives of bare fields.
    pub conditions: Vec<Condition>,
    /// The distance between nodes in each coordinate.
    pub spacings: Vec<Expr>,
    jets: RefCell<HashMap<Expr, Jet>>,
    taps: RefCell<HashMap<Expr, (Tap, bool)>>,
    /// Each term, and what it is by the chain rule.
    terms: RefCell<HashMap<Expr, (Term, Expr)>>,
    symbols: RefCell<HashMap<Term, Expr>>,
}

impl<'a> Space<'a> {
    pub fn new(model: &'a Model, grid: &'a Grid, residuals: &[Residual]) -> Self {
        let (graph, (residuals, lumped)) = (&model.graph, residuals.split_at(grid.fields));
        let spacing = |name| graph.symbol(&format!("spacing[{name}]"));
        let mut space = Self {
            spacings: grid.coordinates.iter().map(|axis| spacing(&axis.name)).collect(),
            jets: RefCell::new(grid.jets.iter().copied().collect()),
            taps: RefCell::default(),
            states: model.states[..grid.fields].to_vec(),
            lumped: lumped.iter().map(|residual| residual.expr).collect(),
            flow: None,
            depths: Vec::new(),
            model,
            graph,
            grid,
            terms: RefCell::default(),
            symbols: RefCell::default(),
            balances: residuals.iter().map(|residual| residual.expr).collect(),
            residuals: residuals.to_vec(),
            conditions: Vec::new(),
        };
        for flux in &grid.fluxes {
            let (term, expanded) = space.plain_divergence(flux.expr, flux.coordinate);
            space.symbols.get_mut().insert(term, flux.symbol);
            space.terms.get_mut().insert(flux.symbol, (term, expanded));
        }
        for given @ &Condition { axis, side, .. } in &grid.conditions {
            let end = HashMap::from([(grid.coordinates[axis].symbol, space.end(axis, side))]);
            let expr = graph.substitute(&[space.expanded(given.expr)], &end)[0];
            space.conditions.push(Condition { expr, ..given.clone() });
        }
        space
    }

    pub fn axes(&self) -> std::ops::Range<usize> {
        0..self.spacings.len()
    }

    pub fn coordinates(&self) -> Vec<Expr> {
        self.grid.coordinates.iter().map(|coordinate| coordinate.symbol).collect()
    }

    pub fn is_periodic(&self, axis: usize) -> bool {
        self.grid.coordinates[axis].periodic.is_some()
    }

    /// Whether a symbol is a parameter or a table.
    pub fn is_constant(&self, symbol: Expr) -> bool {
        self.model.parameters.iter().chain(&self.model.tables).any(|known| known.symbol == symbol)
    }

    /// The symbol of a term, which by the chain rule is `expanded`.
    pub fn term(&self, term: Term, expanded: Expr) -> Expr {
        let mut terms = self.terms.borrow_mut();
        *self.symbols.borrow_mut().entry(term).or_insert_with(|| {
            let symbol = self.graph.symbol(&format!("term#{}", terms.len()));
            terms.insert(symbol, (term, expanded));
            symbol
        })
    }

    /// The symbol for the derivative of a flux.
    pub fn divergence(&self, flux: Expr, axis: usize) -> Expr {
        let (term, expanded) = self.plain_divergence(flux, axis);
        self.term(term, expanded)
    }

    fn plain_divergence(&self, flux: Expr, axis: usize) -> (Term, Expr) {
        let divergence = Divergence { axis, flux, numerical: flux, area: self.graph.integer(1) };
        (Term::Divergence(divergence), self.along(self.expanded(flux), axis))
    }

    /// The terms in `e`, without those within them.
    pub fn terms(&self, e: Expr) -> Vec<(Expr, Term)> {
        let terms = self.terms.borrow();
        self.graph.symbols(e).into_iter().filter_map(|s| Some((s, terms.get(&s)?.0))).collect()
    }

    /// Those of them that are differences of fluxes.
    pub fn divergences(&self, e: Expr) -> Vec<(Expr, Divergence)> {
        let divergence = |(symbol, term)| match term {
            Term::Divergence(divergence) => Some((symbol, divergence)),
            _ => None,
        };
        self.terms(e).into_iter().filter_map(divergence).collect()
    }

    /// `e` by the chain rule, without the impulses where something jumps.
    pub fn expanded(&self, e: Expr) -> Expr {
        let (symbols, terms) = (self.graph.symbols(e).into_iter(), self.terms.borrow());
        let expansions = symbols.filter_map(|symbol| Some((symbol, terms.get(&symbol)?.1)));
        self.graph.substitute(&[e], &expansions.collect())[0]
    }

    pub fn fields(&self) -> usize {
        self.grid.fields
    }

    pub fn lumped_states(&self) -> &'a [State] {
        &self.model.states[self.grid.fields..]
    }

    /// Whether `e` holds a lumped state or a probe.
    pub fn is_coupled(&self, e: Expr) -> bool {
        let lumped = self.lumped_states().iter().flat_map(|state| [state.value, state.rate]);
        let probes = self.grid.probes.iter().map(|probe| probe.symbol);
        self.graph.depends_on(e, &Vec::from_iter(lumped.chain(probes)))
    }

    /// Whether `e`, or a flux in it, holds a symbol.
    fn holds(&self, e: Expr, symbol: Expr) -> bool {
        self.graph.depends_on(self.expanded(e), &[symbol])
            || self.terms(e).into_iter().any(|(_, term)| match term {
                Term::Divergence(Divergence { flux, .. }) | Term::Flux { flux, .. } => {
                    self.holds(flux, symbol)
                }
                _ => false,
            })
    }

    /// The probes that the formulas need, each after those that it holds.
    pub fn probes_in(&self, formulas: impl IntoIterator<Item = Expr>) -> Vec<Probe> {
        let (mut formulas, mut found) = (Vec::from_iter(formulas), Vec::new());
        for probe in self.grid.probes.iter().rev() {
            if formulas.iter().any(|&e| self.holds(e, probe.symbol)) {
                formulas.push(probe.expr);
                found.insert(0, *probe);
            }
        }
        found
    }

    /// Every residual and condition.
    pub fn equations(&self) -> impl Iterator<Item = Expr> {
        let flow = self.flow.iter().flat_map(|flow| flow.equations());
        let rows = self
            .residuals
            .iter()
            .map(|row| row.expr)
            .chain(self.balances.iter().chain(&self.lumped).copied());
        rows.chain(self.conditions.iter().map(|condition| condition.expr)).chain(flow)
    }

    pub fn name(&self, field: usize) -> &str {
        &self.model.states[field].name
    }

    /// The derivatives in `e`.
    pub fn jets(&self, e: Expr) -> Vec<(Expr, Jet)> {
        let jets = self.jets.borrow();
        self.graph.symbols(e).into_iter().filter_map(|s| Some((s, *jets.get(&s)?))).collect()
    }

    /// The highest derivative of a field along an axis in `e`. None if the field is not in `e`.
    pub fn order(&self, e: Expr, field: usize, axis: usize) -> Option<usize> {
        let of_field = self.jets(e).into_iter().filter(|(_, jet)| jet.field == field);
        of_field.map(|(_, jet)| jet.orders[axis]).max()
    }

    /// The highest derivative of any field along an axis in `e`.
    pub fn highest_along(&self, e: Expr, axis: usize) -> usize {
        self.jets(e).into_iter().map(|(_, jet)| jet.orders[axis]).max().unwrap_or(0)
    }

    /// Whether a condition on this side holds a derivative of the field as high as any residual.
    pub fn fixes_highest(&self, field: usize, axis: usize, side: Side) -> bool {
        let highest = Some(self.highest_order(field, axis).max(1));
        self.conditions(axis, side)
            .any(|c| c.field == field && self.order(c.expr, field, axis) >= highest)
    }

    /// The highest derivative of a field along an axis in all residuals.
    pub fn highest_order(&self, field: usize, axis: usize) -> usize {
        self.residuals.iter().filter_map(|row| self.order(row.expr, field, axis)).max().unwrap_or(0)
    }

    /// The symbol of a derivative, if the model has it.
    pub fn find(&self, jet: Jet) -> Option<Expr> {
        self.jets.borrow().iter().find(|(_, known)| **known == jet).map(|(symbol, _)| *symbol)
    }

    /// The derivative of `e` along an axis, by the chain rule. A term counts as constant.
    pub fn along(&self, e: Expr, axis: usize) -> Expr {
        let graph = self.graph;
        let through_fields = self.jets(e).into_iter().map(|(symbol, mut jet)| {
            jet.orders[axis] += 1;
            let fresh =
                || graph.symbol(&format!("jet#{}#{:?}#{}", jet.field, jet.orders, jet.rate));
            let higher = self.find(jet).unwrap_or_else(fresh);
            self.jets.borrow_mut().insert(higher, jet);
            graph.mul(graph.derivative(e, symbol), higher)
        });
        graph.sum(through_fields.chain([graph.derivative(e, self.grid.coordinates[axis].symbol)]))
    }

    /// The symbol of a field's value or rate at a node. At the centre, it is the model's own.
    pub fn tap(&self, tap: Tap, rate: bool) -> Expr {
        let state = &self.states[tap.field];
        let offset = &tap.offset[..self.spacings.len()];
        let symbol = match (tap.offset, rate) {
            ([0, 0], false) => state.value,
            ([0, 0], true) => state.rate,
            (_, false) => self.graph.symbol(&format!("{}{offset:?}", state.name)),
            (_, true) => self.graph.symbol(&format!("{}'{offset:?}", state.name)),
        };
        self.taps.borrow_mut().insert(symbol, (tap, rate));
        symbol
    }

    /// The values and rates at nodes in `e`, which holds differences.
    pub fn taps(&self, e: Expr) -> Vec<(Tap, bool)> {
        let taps = self.taps.borrow();
        self.graph.symbols(e).iter().filter_map(|symbol| taps.get(symbol).copied()).collect()
    }

    /// The derivative in time of `e`, which holds differences, given that of each value in it.
    pub fn in_time(&self, e: Expr, rate: impl Fn(Tap) -> Expr) -> Expr {
        let graph = self.graph;
        let values = self.taps(e).into_iter().filter(|(_, is_rate)| !is_rate);
        let terms =
            values.map(|(tap, _)| graph.mul(graph.derivative(e, self.tap(tap, false)), rate(tap)));
        let lumped = self.lumped_states().iter();
        let lumped = lumped.map(|state| graph.mul(graph.derivative(e, state.value), state.rate));
        graph.sum(terms.chain(lumped).chain([graph.derivative(e, self.model.time)]))
    }

    /// The field that a residual sets equal to the rate of `field`, as `u_tt` does for `u`.
    pub fn velocity_of(&self, field: usize) -> Option<usize> {
        let states = &self.states;
        (0..self.fields()).find(|&other| {
            let tie = self.graph.sub(states[field].rate, states[other].value);
            other != field && self.residuals.iter().any(|row| row.expr == tie)
        })
    }

    /// The conditions on one side.
    pub fn conditions(&self, axis: usize, side: Side) -> impl Iterator<Item = &Condition> {
        self.conditions.iter().filter(move |c| c.axis == axis && c.side == side)
    }

    /// The value of the coordinate on one side.
    pub fn end(&self, axis: usize, side: Side) -> Expr {
        let coordinate = &self.grid.coordinates[axis];
        if side == Side::Lower { coordinate.from } else { coordinate.to }
    }

    /// A side as `x = 0`.
    pub fn side_name(&self, axis: usize, side: Side) -> String {
        let end = self.graph.text(self.end(axis, side)).unwrap_or_else(|_| "its end".into());
        format!("{} = {end}", self.grid.coordinates[axis].name)
    }

    /// Whether `e` is zero, perhaps in disguise.
    pub fn vanishes(&self, e: Expr) -> bool {
        self.graph.is_zero(self.simplified(e))
    }

    /// `e` as one cancelled fraction, unless that is too large.
    pub fn simplified(&self, e: Expr) -> Expr {
        self.graph.simplify(e, MAX_TERMS).unwrap_or(e)
    }

    /// The factors of `e`, through products of products.
    pub fn factors(&self, e: Expr) -> Vec<Expr> {
        let (mut factors, mut pending) = (Vec::new(), vec![e]);
        while let Some(e) = pending.pop() {
            match self.graph.node(e) {
                Node::Product(inner) => pending.extend(inner.iter().rev()),
                _ => factors.push(e),
            }
        }
        factors
    }
}
