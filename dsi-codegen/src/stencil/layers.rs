//! Coefficients that jump in space: splits a cell at the jumps, wherever they lie in it.
//!
//! The jumps may depend on parameters, so the pieces are formulas too. A cut where nothing jumps
//! does no harm, and one beyond the cell leaves a piece without length.

use std::collections::HashMap;

use dsi_symbolic::{Break, Breaks, Comparison, Expr, Function, Function2, Node, Singularity};

use super::space::Space;

/// A piece below this fraction of its cell is dropped. Rounding would otherwise decide whether a
/// jump on a node puts a sliver of an insulator into the cell beside it.
const SLIVER: (i64, i64) = (1, 1_000_000_000);
/// The power of ten that stands for a conductivity of zero, so that its resistance stays finite.
const INSULATOR: i64 = -100;

/// A part of a cell in which nothing jumps.
#[derive(Clone, Copy)]
pub struct Piece {
    /// As a fraction of its interval.
    pub length: Expr,
    /// The coordinate of its middle.
    pub middle: Expr,
}

/// The operations in `e` that jump at places which are fixed in space.
pub fn jumps(space: &Space, e: Expr) -> Vec<Expr> {
    let (graph, coordinates) = (space.graph, space.coordinates());
    let is_layer = |&e: &Expr| {
        let Some(at) = graph.break_of(e).filter(|at| at.kind == Singularity::Jump) else {
            return false;
        };
        let mut varying = [at.left, at.right].map(|side| graph.symbols(side)).concat();
        varying.retain(|&symbol| !space.is_constant(symbol));
        // The cut of `atan2` is a jump of the angle's name, not of the angle.
        !matches!(graph.node(e), Node::Call2(Function2::Atan2, ..))
            && !varying.is_empty()
            && varying.iter().all(|symbol| coordinates.contains(symbol))
    };
    graph.topological(&[e]).into_iter().filter(is_layer).collect()
}

/// The jumps of a formula, with symbols of their own for the coordinates in them.
pub struct Layers<'a> {
    space: &'a Space<'a>,
    /// Where in the cell the jumps are evaluated.
    pub places: [Expr; 2],
    /// Each jump as it is written, and in those symbols.
    marked: Vec<(Expr, Expr)>,
}

impl<'a> Layers<'a> {
    /// None if nothing in `e` jumps.
    pub fn of(space: &'a Space<'a>, e: Expr) -> Option<Self> {
        let (graph, jumps) = (space.graph, jumps(space, e));
        let places = [0, 1].map(|axis| graph.symbol(&format!("place#{axis}")));
        let marked =
            graph.substitute(&jumps, &space.coordinates().into_iter().zip(places).collect());
        let marked: Vec<_> = jumps.into_iter().zip(marked).collect();
        (!marked.is_empty()).then_some(Self { space, places, marked })
    }

    /// `e` with its jumps taken at [`Self::places`], and all else where it was.
    pub fn mark(&self, e: Expr) -> Expr {
        self.space.graph.substitute(&[e], &self.marked.iter().copied().collect())[0]
    }

    /// Whether something jumps along this axis.
    pub fn cross(&self, axis: usize) -> bool {
        self.breaks(axis, self.marked.iter().map(|pair| pair.1)).next().is_some()
    }

    /// The resistance of a piece to a flux with this `conductivity`, up to a common factor.
    pub fn resistance(&self, conductivity: Expr) -> Expr {
        let (space, graph) = (self.space, self.space.graph);
        let mut factors = space.factors(self.mark(conductivity));
        factors.retain(|&factor| graph.depends_on(factor, &self.places));
        if factors.is_empty() {
            return graph.integer(1);
        }
        let least = graph.powi(graph.integer(10), INSULATOR);
        graph.powi(graph.add(graph.call(Function::Abs, graph.product(factors)), least), -1)
    }

    /// The pieces of the interval `from..from + width`, at the position `other` on the other axis.
    pub fn pieces(&self, axis: usize, (from, width): (Expr, Expr), other: Expr) -> Vec<Piece> {
        let graph = self.space.graph;
        let line = Line { layers: self, axis, from, width, other };
        let ends = line.cuts(self.breaks(axis, self.marked.iter().map(|pair| pair.1)));
        let (sliver, zero) = (graph.ratio(SLIVER.0, SLIVER.1), graph.integer(0));
        let piece = |ends: &[Expr]| {
            let length = graph.sub(ends[1], ends[0]);
            // A piece without length stays off the ends too, where its formula may not be defined.
            let inside = graph.mul(graph.ratio(1, 4), sliver);
            let middle = line
                .clamped(line.between(ends, (1, 2)), [inside, graph.sub(graph.integer(1), inside)]);
            let length = graph.select(Comparison::Less, length, sliver, zero, length);
            Piece { length, middle: line.position(middle) }
        };
        ends.windows(2).map(piece).collect()
    }

    /// Those of `operations` that break along an axis.
    fn breaks(
        &self,
        axis: usize,
        operations: impl Iterator<Item = Expr>,
    ) -> impl Iterator<Item = Break> {
        let graph = self.space.graph;
        let moves =
            move |at: &Break| graph.depends_on(graph.sub(at.left, at.right), &[self.places[axis]]);
        operations
            .filter_map(|e| graph.break_of(e))
            .filter(|at| at.kind != Singularity::Pole)
            .filter(moves)
    }
}

/// An interval along one axis, in which places are fractions from 0 to 1.
struct Line<'a> {
    layers: &'a Layers<'a>,
    axis: usize,
    from: Expr,
    width: Expr,
    other: Expr,
}

impl Line<'_> {
    fn position(&self, fraction: Expr) -> Expr {
        let graph = self.layers.space.graph;
        graph.add(self.from, graph.mul(fraction, self.width))
    }

    fn between(&self, ends: &[Expr], (parts, of): (i64, i64)) -> Expr {
        let graph = self.layers.space.graph;
        graph.add(ends[0], graph.mul(graph.ratio(parts, of), graph.sub(ends[1], ends[0])))
    }

    fn clamped(&self, e: Expr, [least, most]: [Expr; 2]) -> Expr {
        let graph = self.layers.space.graph;
        graph.call2(Function2::Min, graph.call2(Function2::Max, e, least), most)
    }

    /// 0, the places of the breaks in ascending order, and 1.
    fn cuts(&self, breaks: impl Iterator<Item = Break>) -> Vec<Expr> {
        let graph = self.layers.space.graph;
        let (mut found, mut sorted) = (Vec::new(), Vec::new());
        for at in breaks {
            let argument = graph.sub(at.left, at.right);
            let inner = self.layers.breaks(self.axis, graph.topological(&[argument]).into_iter());
            let smooth = self.cuts(inner.collect::<Vec<_>>().into_iter());
            for mut cut in smooth.windows(2).map(|ends| self.crossing(at.at, argument, ends)) {
                if found.contains(&cut) {
                    continue;
                }
                found.push(cut);
                // Insertion into a sorting network.
                for earlier in &mut sorted {
                    let order = |function| graph.call2(function, *earlier, cut);
                    (*earlier, cut) = (order(Function2::Min), order(Function2::Max));
                }
                sorted.push(cut);
            }
        }
        [&[graph.integer(0)], &sorted[..], &[graph.integer(1)]].concat()
    }

    /// Where a secant of `argument`, which is smooth between these ends, reaches a break.
    fn crossing(&self, breaks: Breaks, argument: Expr, ends: &[Expr]) -> Expr {
        let (graph, places) = (self.layers.space.graph, self.layers.places);
        let probes = [1, 3].map(|quarters| self.between(ends, (quarters, 4)));
        let [near, far] = probes.map(|fraction| {
            let at =
                [(places[self.axis], self.position(fraction)), (places[1 - self.axis], self.other)];
            graph.substitute(&[argument], &HashMap::from(at))[0]
        });
        let (half, rise) = (graph.ratio(1, 2), graph.sub(far, near));
        let centre = graph.mul(half, graph.add(near, far));
        let level = match breaks {
            Breaks::Zero | Breaks::OddRightAngles => graph.integer(0),
            Breaks::Integers | Breaks::IntegersToZero => graph.call(Function::Round, centre),
            Breaks::HalfIntegers => graph.add(graph.call(Function::Floor, centre), half),
            Breaks::Rows(table) => {
                let reach = graph.mul(graph.ratio(SLIVER.1 - SLIVER.0, SLIVER.1), rise);
                let highest = graph.add(centre, graph.call(Function::Abs, reach));
                graph.call2(Function2::TableArgument, table, highest)
            }
        };
        if graph.is_zero(rise) {
            return ends[0];
        }
        let share = graph.guard(rise, graph.div(graph.sub(level, near), rise));
        let root = graph.add(probes[0], graph.mul(share, graph.sub(probes[1], probes[0])));
        self.clamped(root, [ends[0], ends[1]])
    }
}
