//! The discrete Lagrangian, its momenta, and the equations of a fixed step.
//!
//! With the path v(τ) = Σ ℓⱼ(τ)·vⱼ through its knots, L_h = h·Σ w·L at the nodes, and so
//! ∂L_h/∂vⱼ = Σ w·(ℓⱼ′·∂L/∂v̇ + h·ℓⱼ·∂L/∂v). Keeping the two parts apart lets the terms that cancel
//! in a constraint cancel exactly, and leaves the residuals as the user factored them.

use std::collections::{BTreeMap, HashMap};

use dsi_symbolic::{Expr, Graph, Node, Rational, Univariate};

use super::rule::lagrange;
use super::{Condition, Lagrangian, Scheme};
use crate::dae::dependents;
use crate::model::{Dynamics, Model};

/// The symbols of a step. Unknowns are listed state by state, the end of the step last.
#[derive(Clone, Debug)]
pub struct Path {
    /// The step.
    pub h: Expr,
    /// The step by which jumps in time are set. It is `h`, once the root has been followed there.
    pub whole: Expr,
    /// The states at the start, followed by the momenta if those are carried.
    pub start: Vec<Expr>,
    /// The values at the knots.
    pub values: Vec<Expr>,
    /// For each value, (value − start)/h.
    pub slopes: Vec<Expr>,
    /// Unknowns per state.
    pub knots: usize,
}

/// The derivation of a fixed step, in the model's time and the symbols of `path`.
pub struct Step {
    /// The unknowns.
    pub path: Path,
    /// One for each unknown. That of a state's last knot is its constraint.
    pub equations: Vec<Expr>,
    /// Equations for the slopes at h = 0, where `equations` may have other roots there.
    pub slope_equations: Option<Vec<Expr>>,
    /// Whether the derivatives of the step are to be compiled too.
    pub varied: bool,
    nodes: Vec<Sample>,
    dynamics: Dynamics,
}

/// The path at one node of the quadrature.
struct Sample {
    weight: Rational,
    /// ℓⱼ and ℓⱼ′ for each knot j, the start included.
    basis: Vec<(Rational, Rational)>,
    /// Puts the path in for the model's time, states and rates.
    point: HashMap<Expr, Expr>,
}

/// ∂L/∂v̇ and ∂L/∂v by node and state.
struct Forces {
    by_rate: Vec<Vec<Expr>>,
    by_value: Vec<Vec<Expr>>,
}

/// A sum of multiples of ∂L_h/∂vⱼ, as pairs of j and a factor.
type Combination<'a> = &'a [(usize, Expr)];

impl Step {
    pub(super) fn derive(scheme: &Scheme, dynamics: &Dynamics) -> Self {
        Self::derive_with(scheme, dynamics, |_| Vec::new())
    }

    /// The same, where `own` gives further symbols their meaning at each node.
    pub(super) fn derive_with(
        scheme: &Scheme,
        dynamics: &Dynamics,
        own: impl Fn(usize) -> Vec<(Expr, Expr)>,
    ) -> Self {
        let (model, graph) = (&scheme.model, &scheme.model.graph);
        let path = Path::new(model, scheme.rule.degree, scheme.condition == Condition::Carried);
        let basis = lagrange(&scheme.rule.knots());
        let nodes = scheme.rule.nodes.iter().zip(scheme.rule.weights());
        let nodes = nodes.map(|(node, weight)| Sample::new(scheme, &path, &basis, node, weight));
        let mut nodes: Vec<Sample> = nodes.collect();
        nodes.iter_mut().enumerate().for_each(|(j, node)| node.point.extend(own(j)));
        let mut step = Self {
            path,
            equations: Vec::new(),
            slope_equations: None,
            varied: false,
            nodes,
            dynamics: dynamics.clone(),
        };
        let (n, s) = (model.states.len(), scheme.rule.degree);
        let residuals = scheme.residuals_of(dynamics);
        if scheme.condition == Condition::Collocation {
            let at_nodes = step.at_nodes(model, &residuals);
            step.equations = (0..n * s).map(|k| at_nodes[k % s][k / s]).collect();
            return step;
        }
        let forces = step.forces(model);
        step.equations = (0..n * s)
            .map(|k| match k % s + 1 {
                inner if inner < s => {
                    step.vary(scheme, &forces, k / s, &[(inner, graph.integer(1))])
                }
                _ => step.constraint(scheme, &forces, k / s),
            })
            .collect();
        if scheme.condition == Condition::Carried {
            let difference = [(0, graph.integer(1)), (1, graph.integer(1))];
            for i in 0..n {
                let (_, force) = step.parts(scheme, &forces, i, &difference);
                step.equations.push(graph.sub(step.path.slopes[n + i], force));
            }
            return step;
        }
        let regular = match scheme.condition {
            Condition::Linear { alpha, beta } => graph
                .as_number(graph.add(alpha, beta))
                .is_some_and(|_| scheme.mass.linear && !scheme.condition.conserves_momentum(graph)),
            _ => false,
        };
        if !regular {
            let at_nodes = step.at_nodes(model, &residuals);
            step.slope_equations = Some((0..n * s).map(|k| at_nodes[k % s + 1][k / s]).collect());
        }
        step
    }

    /// `p_n` and `p_next` for each state.
    pub fn momenta(&self, scheme: &Scheme) -> Vec<(Expr, Expr)> {
        let forces = self.forces(&scheme.model);
        (0..scheme.model.states.len()).map(|i| self.momenta_of(scheme, &forces, i)).collect()
    }

    /// `equations`, then the entries of their Jacobian by the slopes, which move the values too.
    /// A constraint is divided by h, so that its row does not vanish with the step.
    pub fn linearize(
        &self,
        graph: &Graph,
        equations: &[Expr],
    ) -> (Vec<Expr>, BTreeMap<(usize, usize), Expr>) {
        let Path { h, ref slopes, ref values, .. } = self.path;
        let moving = dependents(graph, equations, slopes);
        let is_constraint = |row: usize| !moving.contains(&equations[row]) && self.is_collocation();
        let mut entries = BTreeMap::new();
        for (row, column, entry) in graph.jacobian(equations, &[&slopes[..], values].concat()) {
            let by_value = column >= slopes.len() && !is_constraint(row);
            let entry = if by_value { graph.mul(h, entry) } else { entry };
            let sum = entries.entry((row, column % slopes.len())).or_insert(graph.integer(0));
            *sum = graph.add(*sum, entry);
        }
        let scaled =
            |(row, &e): (usize, &Expr)| if is_constraint(row) { graph.div(e, h) } else { e };
        (equations.iter().enumerate().map(scaled).collect(), entries)
    }

    fn is_collocation(&self) -> bool {
        self.nodes.len() == self.path.knots
    }

    /// The expressions with the path put in, node by node.
    pub(super) fn at_nodes(&self, model: &Model, expressions: &[Expr]) -> Vec<Vec<Expr>> {
        let expressions = with_jumps_held(model, expressions);
        self.nodes.iter().map(|node| model.graph.substitute(&expressions, &node.point)).collect()
    }

    fn forces(&self, model: &Model) -> Forces {
        let partials = Lagrangian::of(model, &self.dynamics).partials(model);
        Forces {
            by_rate: self.at_nodes(model, &partials.by_rate),
            by_value: self.at_nodes(model, &partials.by_value),
        }
    }

    /// The part of a combination in ∂L/∂v̇, and its part in ∂L/∂v without the factor h.
    fn parts(
        &self,
        scheme: &Scheme,
        forces: &Forces,
        state: usize,
        of: Combination,
    ) -> (Expr, Expr) {
        let graph = &scheme.model.graph;
        let part = |forces: &[Vec<Expr>], pick: fn(&(Rational, Rational)) -> &Rational| {
            graph.sum(self.nodes.iter().zip(forces).map(|(node, forces)| {
                let weight = |knot: usize| &node.weight * pick(&node.basis[knot]);
                let shares = of.iter().map(|&(knot, factor)| {
                    graph.mul(scheme.rule.number(graph, &weight(knot)), factor)
                });
                graph.mul(graph.sum(shares), forces[state])
            }))
        };
        (part(&forces.by_rate, |basis| &basis.1), part(&forces.by_value, |basis| &basis.0))
    }

    fn vary(&self, scheme: &Scheme, forces: &Forces, state: usize, of: Combination) -> Expr {
        let (graph, (by_rate, by_value)) =
            (&scheme.model.graph, self.parts(scheme, forces, state, of));
        graph.add(by_rate, graph.mul(self.path.h, by_value))
    }

    fn momenta_of(&self, scheme: &Scheme, forces: &Forces, state: usize) -> (Expr, Expr) {
        let vary = |knot, sign| {
            self.vary(scheme, forces, state, &[(knot, scheme.model.graph.integer(sign))])
        };
        (vary(0, -1), vary(self.path.knots, 1))
    }

    fn constraint(&self, scheme: &Scheme, forces: &Forces, state: usize) -> Expr {
        let graph = &scheme.model.graph;
        if let Condition::Linear { alpha, beta } = scheme.condition {
            let combination = [(0, graph.neg(alpha)), (self.path.knots, beta)];
            return match scheme.condition.conserves_momentum(graph) {
                true => self.parts(scheme, forces, state, &combination).1,
                false => self.vary(scheme, forces, state, &combination),
            };
        }
        let (p_n, p_next) = self.momenta_of(scheme, forces, state);
        match &scheme.model.constraint {
            Some(given) => {
                let momenta = HashMap::from([(given.p_n, p_n), (given.p_next, p_next)]);
                graph.substitute(&[given.expr], &momenta)[0]
            }
            None => graph.sub(p_n, self.path.start[scheme.model.states.len() + state]),
        }
    }
}

impl Path {
    fn new(model: &Model, knots: usize, carried: bool) -> Self {
        let (graph, n) = (&model.graph, model.states.len());
        let symbols = |name: &str, count| -> Vec<Expr> {
            (0..count).map(|k| graph.symbol(&format!("{name}#{k}"))).collect()
        };
        let mut start: Vec<Expr> = model.states.iter().map(|state| state.value).collect();
        start.extend(symbols("p", if carried { n } else { 0 }));
        Self {
            h: graph.symbol("h#"),
            whole: graph.symbol("whole#"),
            values: symbols("value", start.len() * knots),
            slopes: symbols("slope", start.len() * knots),
            start,
            knots,
        }
    }

    /// Writes each slope in terms of its value.
    pub fn without_slopes(&self, graph: &Graph) -> HashMap<Expr, Expr> {
        let slope =
            |k: usize| graph.div(graph.sub(self.values[k], self.start[k / self.knots]), self.h);
        self.slopes.iter().enumerate().map(|(k, &symbol)| (symbol, slope(k))).collect()
    }
}

impl Sample {
    fn new(
        scheme: &Scheme,
        path: &Path,
        basis: &[Univariate],
        at: &Rational,
        weight: Rational,
    ) -> Self {
        let (model, graph) = (&scheme.model, &scheme.model.graph);
        let basis: Vec<_> =
            basis.iter().map(|l| (l.evaluate(at), l.derivative().evaluate(at))).collect();
        let number = |value: &Rational| scheme.rule.number(graph, value);
        let (of_value, of_rate): (Vec<Expr>, Vec<Expr>) =
            basis[1..].iter().map(|(value, slope)| (number(value), number(slope))).unzip();
        let knot = scheme.rule.knots().iter().position(|knot| knot == at);
        let time = |step| graph.add(model.time, graph.mul(number(at), step));
        let mut point =
            HashMap::from([(model.time, time(path.h)), (held_time(graph), time(path.whole))]);
        for (i, state) in model.states.iter().enumerate() {
            let slopes = &path.slopes[i * path.knots..];
            let blend =
                |of: &[Expr]| graph.sum(of.iter().zip(slopes).map(|(&a, &b)| graph.mul(a, b)));
            let value = match knot {
                Some(0) => path.start[i],
                Some(knot) => path.values[i * path.knots + knot - 1],
                None => graph.add(path.start[i], graph.mul(path.h, blend(&of_value))),
            };
            point.extend([(state.value, value), (state.rate, blend(&of_rate))]);
        }
        Self { weight, basis, point }
    }
}

fn held_time(graph: &Graph) -> Expr {
    graph.symbol("held#")
}

/// Gives jumps in time a time of their own, so that they stay put while a root is followed in h.
fn with_jumps_held(model: &Model, expressions: &[Expr]) -> Vec<Expr> {
    let graph = &model.graph;
    let moving = dependents(graph, expressions, &super::variables(model));
    let held = HashMap::from([(model.time, held_time(graph))]);
    let hold = |e| graph.substitute(&[e], &held)[0];
    graph.rewrite(expressions, |original, rebuilt| {
        match (graph.node(original), graph.node(rebuilt)) {
            (Node::Call(function, _), _)
                if function.is_piecewise_constant() && !moving.contains(&original) =>
            {
                hold(original)
            }
            (Node::Call2(function, ..), _)
                if function.is_piecewise_constant() && !moving.contains(&original) =>
            {
                hold(original)
            }
            (Node::Select { .. }, _) if !moving.contains(&original) => hold(original),
            (
                Node::Select { left, right, .. },
                Node::Select { comparison, then, otherwise, .. },
            ) if !moving.contains(&left) && !moving.contains(&right) => {
                graph.select(comparison, hold(left), hold(right), then, otherwise)
            }
            _ => rebuilt,
        }
    })
}
