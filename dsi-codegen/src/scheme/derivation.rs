//! The formulas of a scheme, named and arranged for people to read.

use std::collections::{HashMap, HashSet};

use dsi_symbolic::Expr;

use super::{Condition, Scheme, Step};

/// A formula with more terms than this is easier to read as it was factored.
const MAX_TERMS: usize = 60;

/// The symbols that formulas are written in.
pub struct Names {
    /// The step: `h`, or `dt` where the model has an `h`.
    pub step: Expr,
    /// The time at its start.
    pub time: Expr,
    /// For each state, its values at the start, at the inner knots and at the end.
    pub states: Vec<Vec<Expr>>,
}

/// How the step is found.
pub enum Update {
    /// By these formulas, one for each of [`Names::states`].
    Closed(Vec<Expr>),
    /// By one linear solve: the closed form is too large to be of use.
    LinearSolve,
    /// By Newton's method.
    Newton,
}

/// All that a scheme derives, in the symbols of `names`.
pub struct Derivation {
    /// The symbols.
    pub names: Names,
    /// L.
    pub lagrangian: Expr,
    /// L_h.
    pub discrete_lagrangian: Expr,
    /// `p_n` for each state.
    pub p_n: Vec<Expr>,
    /// `p_next` for each state.
    pub p_next: Vec<Expr>,
    /// For each state, the equations that fix its inner values.
    pub inner: Vec<Vec<Expr>>,
    /// For each state, the equation that fixes its next value.
    pub constraint: Vec<Expr>,
    /// The solution of those equations.
    pub update: Update,
}

impl Derivation {
    /// Writes out the derivation of `step`.
    pub fn new(scheme: &Scheme, step: &Step) -> Self {
        let (model, graph, path) = (&scheme.model, &scheme.model.graph, &step.path);
        let names = Names::new(scheme, step);
        let mut renaming = HashMap::from([
            (path.h, names.step),
            (path.whole, names.step),
            (model.time, names.time),
        ]);
        for (i, own) in names.states.iter().enumerate() {
            let symbols = [path.start[i]].into_iter().chain(path.values[i * path.knots..].to_vec());
            renaming.extend(symbols.zip(own.iter().copied()));
        }
        let slopes = path.without_slopes(graph);
        let rename =
            |roots: &[Expr]| graph.substitute(&graph.substitute(roots, &slopes), &renaming);
        let unknowns: Vec<Expr> = names.states.iter().flatten().rev().copied().collect();
        // Decimal nodes would multiply out to ever longer decimals.
        let tidy = |roots: &[Expr]| -> Vec<Expr> {
            let collect = |e| graph.collect(e, &unknowns, names.step, MAX_TERMS).unwrap_or(e);
            rename(roots)
                .into_iter()
                .map(|e| if scheme.rule.exact { collect(e) } else { e })
                .collect()
        };

        let (lagrangian, discrete) = step.lagrangians(scheme);
        let (p_n, p_next): (Vec<Expr>, Vec<Expr>) = step.momenta(scheme).into_iter().unzip();
        let rows = step.equations.chunks(path.knots).take(model.states.len());
        let constraints = rows.clone().enumerate().map(|(i, row)| match &model.constraint {
            Some(given) => {
                let momenta = HashMap::from([(given.p_n, p_n[i]), (given.p_next, p_next[i])]);
                graph.substitute(&[given.expr], &momenta)[0]
            }
            // The step divides this one by h.
            None if scheme.condition.conserves_momentum(graph) => graph.mul(path.h, row[0]),
            None => row[path.knots - 1],
        });
        let update = match scheme.update_to_print(step) {
            Some(update) => Update::Closed(rename(&update)),
            None if scheme.is_linear(step) => Update::LinearSolve,
            None => Update::Newton,
        };
        let rates: Vec<Expr> = model.states.iter().map(|state| state.rate).collect();
        let collected = graph.collect(lagrangian, &rates, path.h, MAX_TERMS / 5);
        Self {
            lagrangian: collected.unwrap_or(lagrangian),
            discrete_lagrangian: rename(&[discrete])[0],
            constraint: tidy(&constraints.collect::<Vec<_>>()),
            inner: rows.map(|row| tidy(&row[..path.knots - 1])).collect(),
            p_n: tidy(&p_n),
            p_next: tidy(&p_next),
            update,
            names,
        }
    }
}

impl Names {
    fn new(scheme: &Scheme, step: &Step) -> Self {
        let (model, graph) = (&scheme.model, &scheme.model.graph);
        let mut stems: Vec<String> = model.states.iter().map(|state| state.name.clone()).collect();
        let parameters = model.parameters.iter().map(|parameter| parameter.name.clone());
        let mut taken: HashSet<String> = stems.iter().cloned().chain(parameters).collect();
        let h = if taken.contains("h") { "dt" } else { "h" };
        if scheme.condition == Condition::Carried {
            stems.extend(model.states.iter().map(|state| format!("p_{}", state.name)));
        }
        let mut unused = |mut name: String| {
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            graph.symbol(&name)
        };
        let (h, time) = (unused(h.into()), unused("t_n".into()));
        let inner = (1..step.path.knots).map(|knot| knot.to_string());
        let suffixes: Vec<String> =
            ["n".into()].into_iter().chain(inner).chain(["next".into()]).collect();
        let of_state = |stem| suffixes.iter().map(|end| unused(format!("{stem}_{end}"))).collect();
        Self { step: h, time, states: stems.iter().map(of_state).collect() }
    }
}
