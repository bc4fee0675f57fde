//! The step in closed form, where its equations are linear.

use std::collections::HashMap;

use dsi_symbolic::{Expr, Graph, Node, Rational, Signed, to_f64};

use super::rule::lagrange;
use super::{Condition, Lagrangian, Scheme, Step, variables};
use crate::dae::{dependents, is_affine};
use crate::model::{Dynamics, Float, Residual};

/// How large a closed form may be: in unknowns, and in terms along the way.
#[derive(Clone, Copy)]
struct Size {
    unknowns: usize,
    terms: usize,
}

/// Two states with `radau9`. A longer formula fills pages, and takes seconds to derive.
const TO_PRINT: Size = Size { unknowns: 10, terms: 1500 };
/// Beyond this, one linear solve is as fast and loses fewer digits.
const TO_RUN: Size = Size { unknowns: 6, terms: 150 };

impl Scheme {
    /// Whether the equations of the step are linear in its unknowns.
    pub fn is_linear(&self, step: &Step) -> bool {
        let unknowns = [&step.path.values[..], &step.path.slopes].concat();
        is_affine(&self.model.graph, &step.equations, &unknowns)
    }

    /// The next state as a formula to read.
    pub fn update_to_print(&self, step: &Step) -> Option<Vec<Expr>> {
        let fits = step.equations.len() <= TO_PRINT.unknowns && self.is_linear(step);
        fits.then(|| self.solve(step, &self.model.dynamics, TO_PRINT, false))?
    }

    /// The next state as a formula to evaluate. Unlike the printed one it keeps sums such as
    /// `a - b` whole, since their expanded powers would cancel.
    /// It is followed by the increment of each state.
    pub fn update_to_run(&self, step: &Step) -> Option<Vec<Expr>> {
        let (model, graph) = (&self.model, &self.model.graph);
        let forced =
            self.residuals.iter().any(|&residual| graph.depends_on(residual, &[model.time]));
        if step.equations.len() > TO_RUN.unknowns
            || !is_affine(graph, &self.residuals, &variables(model))
            || !self.is_linear(step)
            || (forced && !self.rule.exact)
        {
            return None;
        }
        let dynamics = self.regrouped();
        let update = self.solve(&Step::derive(self, &dynamics), &dynamics, TO_RUN, true)?;
        let limit = if model.float == Float::F32 { 1e20 } else { 1e150 };
        let in_range = |n: &Rational| (1.0 / limit..limit).contains(&to_f64(n).abs());
        let mut numbers = graph.topological(&update).into_iter().filter(|&e| !graph.is_zero(e));
        numbers.all(|e| graph.as_number(e).is_none_or(|n| in_range(&n))).then_some(update)
    }

    /// The linear residuals with one coefficient for each state and rate.
    fn regrouped(&self) -> Dynamics {
        let Dynamics::Residuals(rows) = &self.model.dynamics else {
            return self.model.dynamics.clone();
        };
        let (graph, symbols) = (&self.model.graph, variables(&self.model));
        let origin = symbols.iter().map(|&symbol| (symbol, graph.integer(0))).collect();
        let regroup = |row: &Residual| {
            let terms = graph.jacobian(&[row.expr], &symbols).into_iter();
            let terms = terms.map(|(_, column, factor)| graph.mul(factor, symbols[column]));
            let expr = graph.sum(terms.chain(graph.substitute(&[row.expr], &origin)));
            Residual { expr, place: row.place.clone() }
        };
        Dynamics::Residuals(rows.iter().map(regroup).collect())
    }

    fn solve(
        &self,
        step: &Step,
        dynamics: &Dynamics,
        size: Size,
        keep_sums: bool,
    ) -> Option<Vec<Expr>> {
        let (graph, path) = (&self.model.graph, &step.path);
        let mut names = Placeholders { graph, meanings: HashMap::new(), keep_sums };
        let equations = if self.rule.exact {
            let unknowns = [&path.start[..], &path.values, &path.slopes].concat();
            let equations = names.hide_sums(self, &step.equations, &unknowns);
            graph.substitute(&equations, &path.without_slopes(graph))
        } else {
            self.moment_equations(step, dynamics, &mut names, size)?
        };
        let solution = graph.solve_linear(&equations, &path.values, size.terms).ok()?;
        let ends = solution.chunks(path.knots).map(|knots| knots[path.knots - 1]);
        let increments = ends.clone().zip(&path.start).map(|(end, &start)| graph.sub(end, start));
        // An increment has the terms of the end and those of its denominator.
        let increments = increments.filter(|_| keep_sums).map(|sum| (sum, 4 * size.terms));
        let ends = ends.map(|end| (end, size.terms)).chain(increments);
        let ends = ends.map(|(end, terms)| graph.collect(end, &path.start, path.h, terms).ok());
        Some(graph.substitute(&ends.collect::<Option<Vec<_>>>()?, &names.meanings))
    }

    /// The equations of a step with irrational nodes, in exact numbers. The path is written in
    /// rational shapes, and the quadrature is taken by its moments.
    fn moment_equations(
        &self,
        step: &Step,
        dynamics: &Dynamics,
        names: &mut Placeholders,
        size: Size,
    ) -> Option<Vec<Expr>> {
        let (model, graph, path) = (&self.model, &self.model.graph, &step.path);
        let (tau, s) = (graph.symbol("tau#"), path.knots);
        // Shapes that vanish at both ends, then the one that carries the end of the step.
        let bubble =
            |k: usize| graph.mul(graph.powi(tau, k as i64), graph.sub(graph.integer(1), tau));
        let shapes: Vec<Expr> = (1..s).map(bubble).chain([tau]).collect();
        let mut point =
            HashMap::from([(model.time, graph.add(model.time, graph.mul(tau, path.h)))]);
        for (state, values) in model.states.iter().zip(path.values.chunks(s)) {
            let terms = shapes.iter().zip(values).map(|(&shape, &value)| graph.mul(shape, value));
            let start = graph.mul(state.value, graph.sub(graph.integer(1), tau));
            let value = graph.sum(terms.chain([start]));
            let rate = graph.div(graph.derivative(value, tau), path.h);
            point.extend([(state.value, value), (state.rate, rate)]);
        }
        let mut integrands = Vec::new();
        if self.condition == Condition::Collocation {
            for residual in self.residuals_of(dynamics) {
                integrands.extend((0..s).map(|k| graph.mul(residual, graph.powi(tau, k as i64))));
            }
        } else {
            let partials = Lagrangian::of(model, dynamics).partials(model);
            for (&by_rate, &by_value) in partials.by_rate.iter().zip(&partials.by_value) {
                integrands.extend(shapes.iter().map(|&shape| {
                    let inertia = graph.mul(graph.derivative(shape, tau), by_rate);
                    graph.add(inertia, graph.product([path.h, shape, by_value]))
                }));
            }
        }
        let integrands =
            names.hide_sums(self, &integrands, &[variables(model), vec![tau]].concat());
        let integrands = names.interpolate(self, &graph.substitute(&integrands, &point), tau);
        let quadrature = |integrand| {
            let terms =
                graph.coefficients(integrand, tau, size.terms).ok()??.into_iter().enumerate();
            Some(
                graph
                    .sum(terms.map(|(p, term)| graph.mul(graph.number(self.rule.moment(p)), term))),
            )
        };
        integrands.into_iter().map(quadrature).collect()
    }
}

/// Symbols that stand for subexpressions while a system is solved.
struct Placeholders<'a> {
    graph: &'a Graph,
    meanings: HashMap<Expr, Expr>,
    keep_sums: bool,
}

impl Placeholders<'_> {
    fn name(&mut self, meaning: Expr) -> Expr {
        let symbol = self.graph.symbol(&format!("part#{}", meaning.index()));
        self.meanings.insert(symbol, meaning);
        symbol
    }

    /// Hides the sums that are free of `unknowns`. In a system a plain `a + b` stays visible,
    /// because it may cancel exactly against other rows, as in a closed reaction network.
    fn hide_sums(&mut self, scheme: &Scheme, roots: &[Expr], unknowns: &[Expr]) -> Vec<Expr> {
        let (graph, model) = (self.graph, &scheme.model);
        let moving = dependents(graph, roots, unknowns);
        let is_negative = |term: Expr| {
            let lead =
                if let Node::Product(factors) = graph.node(term) { factors[0] } else { term };
            graph.as_number(lead).is_some_and(|number| number.is_negative())
        };
        graph.rewrite(roots, |original, rebuilt| match graph.node(original) {
            Node::Sum(terms) if self.keep_sums && !moving.contains(&original) => {
                let mixed = terms.iter().any(|&term| is_negative(term) != is_negative(terms[0]));
                if model.states.len() == 1 || mixed { self.name(original) } else { rebuilt }
            }
            _ => rebuilt,
        })
    }

    /// Replaces each function of `tau` that is no polynomial by the one that meets it at the nodes.
    fn interpolate(&mut self, scheme: &Scheme, roots: &[Expr], tau: Expr) -> Vec<Expr> {
        let (graph, rule) = (self.graph, &scheme.rule);
        let (varying, basis) = (dependents(graph, roots, &[tau]), lagrange(&rule.nodes));
        let is_natural = |e| graph.as_number(e).is_some_and(|n| n.is_integer() && n.is_positive());
        graph.rewrite(roots, |original, rebuilt| match graph.node(original) {
            _ if !varying.contains(&original) => rebuilt,
            Node::Symbol(_) | Node::Sum(_) | Node::Product(_) => rebuilt,
            Node::Power(_, exponent) if is_natural(exponent) => rebuilt,
            _ if scheme.model.states.iter().any(|s| graph.depends_on(original, &[s.value])) => {
                rebuilt
            }
            _ => {
                let at = |node| HashMap::from([(tau, rule.number(graph, node))]);
                let samples: Vec<Expr> = rule
                    .nodes
                    .iter()
                    .map(|node| graph.substitute(&[original], &at(node))[0])
                    .collect();
                let terms = (0..samples.len()).map(|power| {
                    let shares = basis.iter().zip(&samples).map(|(polynomial, &sample)| {
                        graph.mul(rule.number(graph, &polynomial.coefficients()[power]), sample)
                    });
                    graph.mul(self.name(graph.sum(shares)), graph.powi(tau, power as i64))
                });
                graph.sum(terms.collect::<Vec<_>>())
            }
        })
    }
}
