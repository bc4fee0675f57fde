//! The equations of a fixed step as the root finder takes them: smooth for given sides.

use std::collections::{BTreeMap, HashMap};

use dsi_symbolic::{Comparison, Expr};

use super::{Family, Scheme, Step};
use crate::dae::{Pieces, Setting, dependents};
use crate::model::{Dynamics, Residual};

/// The weight of g = 0 where a jump sticks. It makes that row the pivot of its state, which then
/// stays exactly where it is; it is a power of two, and leaves an `f32` room for g/h.
const STUCK_WEIGHT: i64 = 1 << 40;

/// Equations, and the entries of their Jacobian by the slopes.
pub type Linearized = (Vec<Expr>, BTreeMap<(usize, usize), Expr>);

/// A step with its switches locked. Its unknowns are those of the states, followed by those of each
/// jump that can stick.
pub struct LockedStep {
    /// The slope of each unknown.
    pub slopes: Vec<Expr>,
    /// Its value.
    pub values: Vec<Expr>,
    /// The equations of the step.
    pub step: Linearized,
    /// Those for the slopes at h = 0, if they are others.
    pub slope: Option<Linearized>,
    /// Whether they are linear for given sides.
    pub affine: bool,
    /// The symbol of each switch's side at each node.
    pub sides: Vec<Expr>,
    /// The side that each should move to, without sticking and then with.
    pub next: Vec<Expr>,
    /// For each jump that can stick, the last state that its g holds.
    pub anchors: Vec<usize>,
}

impl Scheme {
    /// `step` with the switches of the residuals locked.
    pub(crate) fn locked(&self, step: &Step) -> LockedStep {
        let (model, graph) = (&self.model, &self.model.graph);
        let symbols = super::variables(model);
        let (values, rates) = symbols.split_at(model.states.len());
        let tables = &Vec::from_iter(model.tables.iter().map(|table| table.symbol));
        let time = model.time;
        let setting = Setting {
            graph,
            time,
            values,
            rates,
            tables,
            guessed: &[],
            places: None,
            bordered: false,
            stencil: None,
        };
        if let Dynamics::Residuals(given) = &model.dynamics {
            let rows = self.residuals_of(&model.dynamics);
            let pieces = setting.pieces(&rows, self.rule.family == Family::Radau);
            if !pieces.switches.is_empty() {
                return self.with_pieces(given, &pieces, &setting);
            }
        }
        self.as_it_is(step)
    }

    fn as_it_is(&self, step: &Step) -> LockedStep {
        let (graph, affine) = (&self.model.graph, self.is_linear(step));
        LockedStep {
            slopes: step.path.slopes.clone(),
            values: step.path.values.clone(),
            step: step.linearize(graph, &step.equations),
            slope: step.slope_equations.as_ref().map(|rows| step.linearize(graph, rows)),
            affine,
            sides: Vec::new(),
            next: Vec::new(),
            anchors: Vec::new(),
        }
    }

    fn with_pieces(&self, given: &[Residual], pieces: &Pieces, setting: &Setting) -> LockedStep {
        let (model, graph, nodes) = (&self.model, setting.graph, self.rule.nodes.len());
        let at = |name: &str, k: usize, j: usize| graph.symbol(&format!("{name}#{k}#{j}"));
        // λ is the slope of an impulse, so that its row and those of the rates are regular at h = 0.
        // In a constraint, which is divided by h, it has to be a value instead.
        let on_rates = dependents(graph, &pieces.rows, setting.rates);
        let constraints = pieces.rows.iter().filter(|row| !on_rates.contains(row));
        let constraints = graph.topological(&Vec::from_iter(constraints.copied()));
        let is_value = |lambda| constraints.contains(&lambda);
        let lambda = |k: usize, j, own| at(if is_value(own) { "share" } else { "impulse" }, k, j);
        let rows = given.iter().zip(&pieces.rows);
        let rows = rows.map(|(row, &expr)| Residual { expr, place: row.place.clone() });
        let mut step = Step::derive_with(self, &Dynamics::Residuals(rows.collect()), |j| {
            let own = pieces.switches.iter().enumerate().flat_map(|(k, switch)| {
                let multiplier = switch.multiplier.map(|own| (own, lambda(k, j, own)));
                multiplier.into_iter().chain([(switch.side, at("side", k, j))])
            });
            own.collect()
        });
        let by_switch = |pick: &dyn Fn(usize) -> Expr| {
            let all = step.at_nodes(model, &Vec::from_iter((0..pieces.switches.len()).map(pick)));
            Vec::from_iter((0..all[0].len() * nodes).map(|i| all[i % nodes][i / nodes]))
        };
        let sides = by_switch(&|k| pieces.switches[k].side);
        let arguments = by_switch(&|k| pieces.switches[k].argument);
        let next = [0, 1].map(|rule| by_switch(&|k| pieces.switches[k].next[rule])).concat();
        let if_stuck = |side, then, otherwise| {
            graph.select(Comparison::Less, graph.integer(1), side, then, otherwise)
        };
        let states: HashMap<Expr, usize> = setting.values.iter().copied().zip(0..).collect();
        let (mut anchors, mut slipping) = (Vec::new(), Vec::new());
        for (k, switch) in pieces.switches.iter().enumerate() {
            let Some(own) = switch.multiplier else { continue };
            let held = graph.symbols(switch.argument);
            anchors.push(held.iter().filter_map(|e| states.get(e)).copied().max().unwrap_or(0));
            for j in 0..nodes {
                let side = sides[k * nodes + j];
                let row = graph.mul(graph.integer(STUCK_WEIGHT), arguments[k * nodes + j]);
                step.equations.push(row);
                step.path.slopes.push(at("impulse", k, j));
                step.path.values.push(at("share", k, j));
                slipping.push((side, graph.sub(lambda(k, j, own), side)));
            }
        }
        let mut locked = self.as_it_is(&step);
        let first = step.equations.len() - slipping.len();
        let free = step.linearize(graph, &Vec::from_iter(slipping.iter().map(|row| row.1))).0;
        let ((equations, entries), zero) = (&mut locked.step, graph.integer(0));
        for (&(row, _), entry) in entries.range_mut((first, 0)..) {
            *entry = if_stuck(slipping[row - first].0, *entry, zero);
        }
        for (row, (&(side, _), free)) in (first..).zip(slipping.iter().zip(free)) {
            equations[row] = if_stuck(side, equations[row], free);
            let entry = entries.entry((row, row)).or_insert(zero);
            *entry = graph.add(*entry, if_stuck(side, zero, graph.integer(1)));
        }
        LockedStep { sides, next, anchors, ..locked }
    }
}
