//! The bounds of a model's domain: roots, functions such as `asin`, and the ends of tables.
//!
//! An argument just beyond its bound is taken to be on it, so that a tank can run empty. Beyond its
//! tolerance, that is an error.

use std::collections::{HashMap, HashSet};
use std::ops::Bound::Included;

use dsi_symbolic::{Comparison, Expr, Function, Function2, Graph, Node, One, Rational, Signed};

use super::dependence::{activity, dependents};
use super::setting::{Setting, infinity};
use crate::model::Requirement;

/// The infinite slope of a root is cut off at this fraction of its argument's tolerance. A larger
/// Jacobian would shrink Newton's corrections until a wrong stage passed for converged.
const SLOPE_CUTOFF: (i64, i64) = (1, 10_000);
/// An argument may pass the end of a table by this fraction of the table's ends, for rounding.
const TABLE_ROUNDING: (i64, i64) = (1, 100_000_000_000_000);
const LONGEST_QUOTE: usize = 60;
/// The most terms in which a correction is simplified, so that it lands on its bound exactly.
const MAX_TERMS: usize = 50;

/// An expression of the states that must not be negative.
pub(super) struct Bound {
    gap: Expr,
    /// Positive where it is in force.
    active: Expr,
    message: String,
}

/// Expressions in which an argument beyond its bound counts as on it.
pub(super) struct Softened {
    pub roots: Vec<Expr>,
    pub bounds: Vec<Bound>,
    /// What to replace in the Jacobian, so that the slopes of roots stay bounded.
    pub cutoffs: HashMap<Expr, Expr>,
}

impl Setting<'_> {
    fn cut_off(&self, size: Expr, argument: Expr) -> Expr {
        let fraction = self.graph.ratio(SLOPE_CUTOFF.0, SLOPE_CUTOFF.1);
        self.graph.call2(Function2::Max, size, self.graph.mul(fraction, self.slack(argument)))
    }

    /// |x| for the slope of a root on both sides of 0. Within the tolerance it is taken smaller, and
    /// so the slope steeper: the true tangent would throw Newton's method to and fro.
    fn near_cusp(&self, x: Expr) -> Expr {
        let (graph, size) = (self.graph, self.graph.call(Function::Abs, x));
        let nearer = self.cut_off(graph.mul(graph.ratio(1, 8), size), x);
        graph.select(Comparison::Less, size, self.slack(x), nearer, size)
    }

    fn quote(&self, e: Expr) -> String {
        let text = self.graph.text(e).ok().filter(|text| text.len() <= LONGEST_QUOTE);
        text.map_or("a number".into(), |text| format!("`{text}`"))
    }

    pub(super) fn soften(&self, given: &[Expr]) -> Softened {
        let (graph, zero) = (self.graph, self.graph.integer(0));
        let [on_values, on_rates] =
            [self.values, self.rates].map(|of| dependents(graph, given, of));
        let (activity, mut bounds, mut cutoffs) =
            (activity(graph, given), Vec::new(), HashMap::new());
        let roots = graph.rewrite(given, |original, rebuilt| {
            if !on_values.contains(&original) || on_rates.contains(&original) {
                return rebuilt;
            }
            let active = activity[&original];
            let (Some((written, _)), Some((base, exponent))) =
                (root_of(graph, original), root_of(graph, rebuilt))
            else {
                return self.soften_call((original, rebuilt), active, &mut bounds, &mut cutoffs);
            };
            let is_steep = graph.as_number(exponent).is_none_or(|number| *number < Rational::one());
            match graph.node(base) {
                _ if !on_values.contains(&written) => return rebuilt,
                Node::Call(Function::Abs, x) if is_steep => {
                    _ = cutoffs.insert(base, self.near_cusp(x))
                }
                Node::Call2(Function2::Max, ..)
                    if is_steep && is_never_negative(graph, written) =>
                {
                    cutoffs.insert(base, self.cut_off(base, base));
                }
                _ => {}
            }
            if is_never_negative(graph, written) {
                return rebuilt;
            }
            let if_root = |then, otherwise| if_fractional(graph, exponent, then, otherwise);
            let message = format!(
                "{} must not be negative, since a root of it is taken",
                self.quote(written)
            );
            bounds.push(Bound { gap: base, active: if_root(active, zero), message });
            let clamped = graph.call2(Function2::Max, base, zero);
            cutoffs.insert(clamped, self.cut_off(base, base));
            match graph.node(rebuilt) {
                Node::Call(function, _) => graph.call(function, clamped),
                _ => graph.pow(if_root(clamped, base), exponent),
            }
        });
        Softened { roots, bounds, cutoffs }
    }

    /// Softens outputs at the bounds that `residuals` keep. Beyond a bound of its own, which
    /// nothing keeps, an output is not finite.
    pub(super) fn soften_outputs(&self, outputs: &[Expr], residuals: &[Expr]) -> Vec<Expr> {
        if outputs.is_empty() {
            return Vec::new();
        }
        let kept: HashSet<Expr> = self.soften(residuals).bounds.iter().map(|b| b.gap).collect();
        let soften = |&output: &Expr| {
            let Softened { roots, bounds, .. } = self.soften(&[output]);
            bounds.iter().filter(|bound| !kept.contains(&bound.gap)).fold(
                roots[0],
                |value, bound| {
                    let passed =
                        self.if_positive(bound.active, self.graph.neg(bound.gap), bound.active);
                    self.if_positive(passed, infinity(self.graph), value)
                },
            )
        };
        outputs.iter().map(soften).collect()
    }

    /// A call other than a root, by its row in the table of functions.
    fn soften_call(
        &self,
        (original, rebuilt): (Expr, Expr),
        active: Expr,
        bounds: &mut Vec<Bound>,
        cutoffs: &mut HashMap<Expr, Expr>,
    ) -> Expr {
        let graph = self.graph;
        let (Node::Call(_, written), Node::Call(function, x)) =
            (graph.node(original), graph.node(rebuilt))
        else {
            return rebuilt;
        };
        if function == Function::Cbrt {
            let steeper = graph.call(function, self.near_cusp(x));
            cutoffs.insert(rebuilt, graph.mul(graph.call(Function::Sign, x), steeper));
        }
        let ((lower, upper), mut clamped) = (function.properties().domain, x);
        for (end, clamp, side) in
            [(lower, Function2::Max, "below"), (upper, Function2::Min, "above")]
        {
            let Included(end) = end else { continue };
            let Some(number) = Rational::from_float(end) else { continue };
            let (at, name) = (graph.number(number), function.name());
            let gap = if clamp == Function2::Max { graph.sub(x, at) } else { graph.sub(at, x) };
            let message = format!(
                "{} must not be {side} {end}, since its `{name}` is taken",
                self.quote(written)
            );
            bounds.push(Bound { gap, active, message });
            clamped = graph.call2(clamp, clamped, at);
        }
        graph.call(function, clamped)
    }

    /// That no bound is passed by more than its tolerance.
    pub(super) fn requirements(&self, bounds: &[Bound]) -> Vec<Requirement> {
        let slacks = self.slacks(&Vec::from_iter(bounds.iter().map(|bound| bound.gap)));
        let require = |(bound, slack): (&Bound, Expr)| Requirement {
            margin: self.if_positive(
                bound.active,
                self.graph.add(bound.gap, slack),
                self.graph.integer(0),
            ),
            message: bound.message.clone(),
        };
        bounds.iter().zip(slacks).map(require).collect()
    }

    /// For each state or field, the least change in tolerances that brings it back to a bound.
    /// One that was not clear of the bound at the start of the step is left, so that a true drift
    /// across it adds up to an error.
    pub(super) fn clip(&self, bounds: &[Bound]) -> Vec<Expr> {
        let (graph, tolerances) = (self.graph, self.per_value("tolerance"));
        let (zero, own) = (graph.integer(0), self.stencil.map_or(self.values, |s| s.centre));
        let gaps = Vec::from_iter(bounds.iter().map(|bound| bound.gap));
        let (nonlocal, mut changes) = (self.nonlocal(&gaps), vec![zero; own.len()]);
        let mut slopes = vec![Vec::new(); gaps.len()];
        graph
            .jacobian(&gaps, self.values)
            .into_iter()
            .for_each(|(k, i, slope)| slopes[k].push((i, slope)));
        let all = bounds.iter().zip(self.at_origin(&gaps)).zip(slopes);
        for ((bound, before), slopes) in
            all.filter(|((bound, _), _)| !nonlocal.contains(&bound.gap))
        {
            let weighted = |&(i, slope): &(usize, Expr)| graph.mul(slope, tolerances[i]);
            let norm = graph.sum(slopes.iter().map(|entry| graph.powi(weighted(entry), 2)));
            for entry @ &(i, slope) in &slopes {
                let at_centre = |_| own.iter().position(|&value| value == self.values[i]);
                let Some(place) = self.stencil.map_or(Some(i), at_centre) else { continue };
                let excess = match slopes.len() {
                    1 => graph
                        .simplify(graph.div(bound.gap, slope), MAX_TERMS)
                        .unwrap_or(graph.div(bound.gap, slope)),
                    _ => {
                        graph.div(graph.product([bound.gap, weighted(entry), tolerances[i]]), norm)
                    }
                };
                let passed = [bound.active, before, graph.neg(bound.gap)];
                let condition = passed.into_iter().reduce(|a, b| graph.call2(Function2::Min, a, b));
                changes[place] =
                    self.if_positive(condition.unwrap_or(zero), graph.neg(excess), changes[place]);
            }
        }
        if changes.iter().all(|&change| change == zero) { Vec::new() } else { changes }
    }

    /// For each table, a value that is negative where `roots` read it beyond its rows.
    pub fn table_margins(&self, roots: &[Expr]) -> Vec<Expr> {
        let (graph, mut margins) = (self.graph, vec![self.graph.integer(0); self.tables.len()]);
        if margins.is_empty() {
            return margins;
        }
        let (activity, mut seen) = (activity(graph, roots), HashSet::new());
        for e in graph.topological(roots) {
            let Node::Call2(function, table, x) = graph.node(e) else { continue };
            let Some(index) = self.tables.iter().position(|&known| known == table) else {
                continue;
            };
            // The row before a point only locates a jump, and reads no value.
            if function == Function2::TableArgument
                || !seen.insert((function == Function2::Hold, table, x, activity[&e]))
            {
                continue;
            }
            let [first, last] = [graph.neg(infinity(graph)), infinity(graph)]
                .map(|far| graph.call2(Function2::TableArgument, table, far));
            let mut gap = graph.sub(x, first);
            if function != Function2::Hold {
                gap = graph.call2(Function2::Min, gap, graph.sub(last, x));
            }
            let size = graph.sum([first, last].map(|end| graph.call(Function::Abs, end)));
            let rounding = graph.mul(graph.ratio(TABLE_ROUNDING.0, TABLE_ROUNDING.1), size);
            let margin = self.if_positive(
                activity[&e],
                graph.sum([gap, rounding, self.slack(x)]),
                graph.integer(0),
            );
            margins[index] = graph.call2(Function2::Min, margins[index], margin);
        }
        margins
    }
}

/// The base and the exponent, if `e` may be a power that is 0 at 0 and undefined below.
pub(super) fn root_of(graph: &Graph, e: Expr) -> Option<(Expr, Expr)> {
    match graph.node(e) {
        Node::Call(Function::Sqrt, base) => Some((base, graph.ratio(1, 2))),
        Node::Power(base, exponent) => {
            let number = graph.as_number(exponent);
            number.is_none_or(|n| n.is_positive() && !n.is_integer()).then_some((base, exponent))
        }
        _ => None,
    }
}

fn if_fractional(graph: &Graph, exponent: Expr, then: Expr, otherwise: Expr) -> Expr {
    if graph.as_number(exponent).is_some() {
        return then;
    }
    let off_whole =
        graph.call(Function::Abs, graph.call(Function::Sin, graph.mul(graph.pi(), exponent)));
    graph.select(Comparison::Less, graph.ratio(1, 1000), off_whole, then, otherwise)
}

/// Whether `e` is plainly a sum of squares or the like.
pub(super) fn is_never_negative(graph: &Graph, e: Expr) -> bool {
    let mut safe = HashSet::new();
    for part in graph.topological(&[e]) {
        let is_even =
            |e| graph.as_number(graph.div(e, graph.integer(2))).is_some_and(|n| n.is_integer());
        let never_negative = match graph.node(part) {
            Node::Number(number) => !number.is_negative(),
            Node::Pi => true,
            Node::Guard { value, .. } => safe.contains(&value),
            Node::Call2(Function2::Saturation, a, b) => safe.contains(&a) && safe.contains(&b),
            Node::Call(function, _) => function.is_never_negative(),
            Node::Product(factors) if matches!(*factors, [a, b] if a == b) => true,
            Node::Sum(parts) | Node::Product(parts) => parts.iter().all(|part| safe.contains(part)),
            Node::Power(base, exponent) => safe.contains(&base) || is_even(exponent),
            Node::Call2(Function2::Max, a, b) => safe.contains(&a) || safe.contains(&b),
            _ => false,
        };
        safe.extend(never_negative.then_some(part));
    }
    safe.contains(&e)
}
