//! The switches of a model: in time alone, and the surfaces in its states.

use std::collections::{HashMap, HashSet};

use dsi_runtime::model as facts;
use dsi_symbolic::{Break, Breaks, Expr, Function, Function2, Graph, Node, Signed, Singularity};

use super::bounds::root_of;
use super::delays::{breaking_point, delayed_values};
use super::dependence::{dependents, is_affine};
use super::setting::Setting;

/// The most terms in which two arguments are compared, to find that they are the same surface.
/// Conditions that people write have a few, and expanding a longer one is costly.
const MAX_TERMS: usize = 20;

/// A function g, and the values of it at which the model jumps or bends.
#[derive(Clone, PartialEq)]
pub struct Switch {
    /// g.
    pub argument: Expr,
    breaks: Vec<Breaks>,
    /// The operations that jump there.
    pub(crate) jumps: Vec<Expr>,
    /// How many surfaces are nested within g.
    pub(super) depth: usize,
    /// A root is taken of a kink there, and would be undefined on its far side if that were locked.
    pub(super) cusp: bool,
}

/// All switches of some expressions.
#[derive(Default)]
pub(super) struct Switches {
    pub in_time: Vec<Switch>,
    pub surfaces: Vec<Switch>,
    /// The surface of each operation that has one, and how its argument follows from g.
    pub members: HashMap<Expr, (usize, Orientation)>,
    /// Some kink or jump in the states has no surface.
    pub unwatched: bool,
}

/// The argument of an operation has the sign of ±g, or of ±|g|.
#[derive(Clone, Copy)]
pub(super) struct Orientation {
    pub negated: bool,
    pub folded: bool,
}

/// The x of an argument c·|x| or c·x², and whether c is negative. Such an argument only touches
/// zero, so as a surface of its own it would be crossed by noise alone.
fn unfold(graph: &Graph, at: Break) -> Option<(Expr, bool)> {
    let argument = graph.sub(at.left, at.right);
    let (factor, even) = match graph.node(argument) {
        Node::Product(factors) if factors.len() == 2 => (factors[0], factors[1]),
        _ => (graph.integer(1), argument),
    };
    let x = match graph.node(even) {
        Node::Call(Function::Abs, x) => x,
        Node::Power(x, power) if power == graph.integer(2) => x,
        _ => return None,
    };
    Some((x, graph.as_number(factor)?.is_negative())).filter(|_| at.at == Breaks::Zero)
}

impl Switch {
    /// The breaks, with each table by its place among `tables`. The breaking points follow those.
    pub fn breaks(&self, graph: &Graph, tables: &[Expr]) -> facts::Breaks {
        let tables = [tables, &[graph.symbol(Graph::BREAKING_POINTS)]].concat();
        let has = |kind| self.breaks.contains(&kind);
        facts::Breaks {
            zero: has(Breaks::Zero),
            integers: has(Breaks::Integers),
            half_integers: has(Breaks::HalfIntegers),
            tables: (0..tables.len()).filter(|&k| has(Breaks::Rows(tables[k]))).collect(),
        }
    }
}

/// Switches by their argument.
#[derive(Default)]
struct Collection {
    all: Vec<Switch>,
    known: HashMap<Expr, usize>,
}

impl Collection {
    /// The switch of the break of `e`, and whether its argument is the opposite one.
    fn add(&mut self, setting: &Setting, e: Expr, at: Break) -> (usize, bool) {
        let graph = setting.graph;
        let (argument, opposite) = (graph.sub(at.left, at.right), graph.sub(at.right, at.left));
        // Breaks other than 0 are met exactly only by the argument as it is written.
        let key =
            |e| if at.at == Breaks::Zero { graph.simplify(e, MAX_TERMS).unwrap_or(e) } else { e };
        let own = key(argument);
        let mirrored = || self.known.get(&key(opposite)).filter(|_| at.at == Breaks::Zero);
        let found =
            self.known.get(&own).map(|&k| (k, false)).or_else(|| mirrored().map(|&k| (k, true)));
        let (index, flipped) = found.unwrap_or_else(|| {
            self.known.insert(own, self.all.len());
            let (breaks, jumps) = Default::default();
            self.all.push(Switch { argument, breaks, jumps, depth: 0, cusp: false });
            (self.all.len() - 1, false)
        });
        if !self.all[index].breaks.contains(&at.at) {
            self.all[index].breaks.push(at.at);
        }
        self.all[index].jumps.extend((at.kind == Singularity::Jump).then_some(e));
        (index, flipped)
    }
}

impl Setting<'_> {
    pub(super) fn switches(&self, roots: &[Expr]) -> Switches {
        let (graph, order) = (self.graph, self.graph.topological(roots));
        let coordinates = self.stencil.map_or(&[][..], |stencil| stencil.coordinates);
        // The past is known only up to the present, so no search can look ahead in it.
        let delayed = delayed_values(graph, roots).into_iter().map(|[value, ..]| value);
        let unknown = Vec::from_iter(self.values.iter().copied().chain(delayed));
        let [moving, on_rates, timed, placed] = [&unknown, self.rates, &[self.time], coordinates]
            .map(|of| dependents(graph, roots, of));
        let (mut found, mut in_time, mut surfaces) =
            (Switches::default(), Collection::default(), Collection::default());
        let (harmless, mut depths) = (self.harmless_kinks(roots), HashMap::new());
        for e in order.iter().copied() {
            let mut depth = graph.node(e).children().iter().map(|c| depths[c]).max().unwrap_or(0);
            let at = graph
                .break_of(e)
                .filter(|at| matches!(at.kind, Singularity::Jump | Singularity::Kink));
            let holds = |set: &HashSet<Expr>| {
                at.is_some_and(|at| set.contains(&at.left) || set.contains(&at.right))
            };
            let is_cut = matches!(graph.node(e), Node::Call2(Function2::Atan2, ..));
            let in_states = holds(&moving) || holds(&timed) && holds(&placed);
            match at {
                Some(_) if holds(&on_rates) => found.unwatched = true,
                Some(_) if in_states && (is_cut || harmless.contains(&e)) => found.unwatched = true,
                Some(at) if in_states => {
                    let (fold, right) = (unfold(graph, at), graph.integer(0));
                    let at = fold.map_or(at, |(left, _)| Break { left, right, ..at });
                    let (index, flipped) = surfaces.add(self, e, at);
                    let negated = fold.map_or(flipped, |(_, negative)| negative);
                    let within = [at.left, at.right].map(|side| *depths.get(&side).unwrap_or(&0));
                    let surface = &mut surfaces.all[index];
                    surface.depth = surface.depth.max(within[0]).max(within[1]);
                    found
                        .members
                        .insert(e, (index, Orientation { negated, folded: fold.is_some() }));
                    depth = depth.max(surface.depth + 1);
                }
                Some(at) if holds(&timed) => _ = in_time.add(self, e, at),
                _ => {}
            }
            depths.insert(e, depth);
        }
        let mut bases = Vec::from_iter(order.iter().filter_map(|&e| Some(root_of(graph, e)?.0)));
        while let Some(base) = bases.pop() {
            match (graph.node(base), found.members.get(&base)) {
                (Node::Product(factors), _) => bases.extend(factors.iter()),
                (_, Some(&(k, _))) => {
                    surfaces.all[k].cusp |= !surfaces.all[k].jumps.contains(&base)
                }
                _ => {}
            }
        }
        Switches { in_time: in_time.all, surfaces: surfaces.all, ..found }
    }

    /// The kinks of a grid that are left to error control, since a restart at every node would cost
    /// far more: those in differences, and the only one in a field, which has no window to step over.
    /// So are the jumps in a limited reconstruction, such as the guard of a dry bed.
    fn harmless_kinks(&self, roots: &[Expr]) -> HashSet<Expr> {
        let Some(stencil) = self.stencil else { return HashSet::new() };
        let (graph, nonlocal) = (self.graph, self.nonlocal(roots));
        let kink = |e| Some((e, graph.break_of(e).filter(|at| at.kind == Singularity::Kink)?));
        let (mut harmless, local): (Vec<_>, Vec<_>) =
            (graph.topological(roots).into_iter().filter_map(kink))
                .partition(|(_, at)| nonlocal.contains(&at.left) || nonlocal.contains(&at.right));
        if stencil.limited {
            let limited =
                dependents(graph, roots, &Vec::from_iter(harmless.iter().map(|kink| kink.0)));
            let breaks =
                graph.topological(roots).into_iter().filter_map(|e| Some((e, graph.break_of(e)?)));
            harmless.extend(
                breaks.filter(|(_, at)| limited.contains(&at.left) || limited.contains(&at.right)),
            );
        }
        let variables = [self.values, &[self.time]].concat();
        for field in stencil.centre {
            let own = local
                .iter()
                .filter(|(_, at)| graph.depends_on(graph.sub(at.left, at.right), &[*field]));
            let (own, mut distinct) = (Vec::from_iter(own), Collection::default());
            own.iter().for_each(|&&(e, at)| _ = distinct.add(self, e, at));
            if let [only] = &distinct.all[..]
                && only.breaks == [Breaks::Zero]
                && is_affine(graph, &[only.argument], &variables)
            {
                harmless.extend(own);
            }
        }
        harmless.into_iter().map(|(e, _)| e).collect()
    }

    /// For each of `values`, itself, its rate along the solution, and a marker of its jumps.
    pub fn watched(&self, values: &[Expr]) -> Vec<Expr> {
        let (graph, variables) = (self.graph, [self.values, &[self.time]].concat());
        let rate = |k: usize| self.rates.get(k).copied().unwrap_or(graph.integer(1));
        let rates = self.share(values).along(graph, &variables, rate, |a, b| graph.mul(a, b));
        let varying = dependents(graph, values, &variables);
        let marker = |e| {
            let at = graph.break_of(e).filter(|at| at.kind == Singularity::Jump)?;
            (varying.contains(&at.left) || varying.contains(&at.right)).then(|| {
                match graph.node(e) {
                    Node::Select { comparison, left, right, .. } => {
                        graph.select(comparison, left, right, graph.integer(1), graph.integer(0))
                    }
                    Node::Call2(Function2::Atan2, y, _) => graph.call(Function::Sign, y),
                    Node::Call2(Function2::Past, _, time) => breaking_point(graph, time),
                    _ => e,
                }
            })
        };
        let watch = |(&value, rate): (&Expr, Expr)| {
            [value, rate, graph.sum(graph.topological(&[value]).into_iter().filter_map(marker))]
        };
        values.iter().zip(rates).flat_map(watch).collect()
    }
}
