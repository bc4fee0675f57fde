//! Finite volumes: evaluates a formula over the cell of a node, or on a face between two.
//!
//! A cell reaches halfway to each neighbour, and ends at a side. Both nodes beside a face get the
//! same formula for its flux, so what leaves one cell enters the next.

use std::collections::HashMap;

use dsi_symbolic::{Comparison, Expr, Function, Graph};

use super::exchange::is_weak;
use super::lattice::{Lattice, Offset, Sampled, moved};
use super::layers::{Layers, Piece};
use super::space::Jet;
use super::term::{Divergence, Term};
use crate::model::{Diagnostic, Side};

/// The power of ten that keeps the limiter from 0/0, and whose square does not underflow.
const FLAT: i64 = -150;

/// The cell of a node, or the face between it and the next node along an axis.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Site {
    node: Offset,
    face: Option<usize>,
}

const CENTRE: Site = Site { node: [0, 0], face: None };

/// `e` over the cell of the central node, in differences.
pub fn discretise(lattice: &Lattice, e: Expr) -> Sampled {
    Volumes(lattice).mean(e, CENTRE)
}

/// `e` at the central node itself, whatever jumps beside it.
pub fn at_node(lattice: &Lattice, e: Expr) -> Sampled {
    Ok(Volumes(lattice).pointwise(&[e], CENTRE)?[0])
}

/// The mean of an area, such as `r^2`, over the cell of the central node.
pub fn mean_area(lattice: &Lattice, area: Expr, axis: usize) -> Expr {
    Volumes(lattice).mean_area(area, axis, [0, 0])
}

/// Van Leer's limiter (J. Comput. Phys. 14, 1974): the harmonic mean of the differences to both
/// neighbours, or 0 at an extremum. It has kinks, but no jumps for the driver to stop at.
pub fn van_leer(graph: &Graph, a: Expr, b: Expr) -> Expr {
    let [size_a, size_b] = [a, b].map(|e| graph.call(Function::Abs, e));
    let total = graph.sum([size_a, size_b, graph.powi(graph.integer(10), FLAT)]);
    graph.div(graph.add(graph.mul(a, size_b), graph.mul(size_a, b)), total)
}

struct Volumes<'a, 's>(&'a Lattice<'s>);

impl Volumes<'_, '_> {
    /// The coordinate at so many half cells from the central node. It wraps around a periodic side.
    fn coordinate(&self, axis: usize, halves: i32) -> Expr {
        let (space, graph) = (self.0.space, self.0.space.graph);
        let (coordinate, spacing) = (&space.grid.coordinates[axis], space.spacings[axis]);
        let x = graph.add(coordinate.symbol, graph.mul(graph.ratio(halves.into(), 2), spacing));
        if halves == 0 || !space.is_periodic(axis) {
            return x;
        }
        let period = graph.sub(coordinate.to, coordinate.from);
        // A quarter of a cell further on, no rounding reaches the end.
        let ahead = graph.add(x, graph.mul(graph.ratio(1, 4), spacing));
        if halves < 0 {
            graph.select(Comparison::Less, ahead, coordinate.from, graph.add(x, period), x)
        } else {
            graph.select(Comparison::Less, ahead, coordinate.to, x, graph.sub(x, period))
        }
    }

    fn centre(&self, site: Site, axis: usize) -> Expr {
        self.coordinate(axis, 2 * site.node[axis] + i32::from(site.face == Some(axis)))
    }

    /// The ends of a site along an axis, in half cells from the central node.
    fn extent(&self, site: Site, axis: usize) -> [i32; 2] {
        let at = 2 * site.node[axis];
        match self.0.side_at(axis, site.node) {
            _ if site.face == Some(axis) => [at, at + 2],
            Some(Side::Lower) => [at, at + 1],
            Some(Side::Upper) => [at - 1, at],
            None => [at - 1, at + 1],
        }
    }

    fn pieces(&self, layers: &Layers, site: Site, axis: usize, other: Expr) -> Vec<Piece> {
        let (space, graph) = (self.0.space, self.0.space.graph);
        if !layers.cross(axis) {
            let middle = if axis < space.spacings.len() { self.centre(site, axis) } else { other };
            return vec![Piece { length: graph.integer(1), middle }];
        }
        let interval = |from, halves: i32| {
            let width = graph.mul(graph.ratio(halves.into(), 2), space.spacings[axis]);
            layers.pieces(axis, (self.coordinate(axis, from), width), other)
        };
        match self.extent(site, axis) {
            // The two halves of a cell may lie at opposite ends.
            [from, _] if space.is_periodic(axis) && site.face != Some(axis) => {
                [interval(from, 1), interval(from + 1, 1)].concat()
            }
            [from, to] => interval(from, to - from),
        }
    }

    /// `e` at a site. Where it jumps, each piece counts by its resistance, which makes the mean of
    /// a conductivity harmonic along its flux and arithmetic across it.
    fn mean(&self, e: Expr, site: Site) -> Sampled {
        let (space, graph) = (self.0.space, self.0.space.graph);
        let Some(layers) = Layers::of(space, e) else { return Ok(self.pointwise(&[e], site)?[0]) };
        let axis = site.face.unwrap_or(usize::from(!layers.cross(0)));
        let resistance = self.conductivities(e, site, axis).map(|k| layers.resistance(k));
        let resistance = resistance.into_iter().find(|&e| e != graph.integer(1));
        let marked = [layers.mark(e), resistance.unwrap_or(graph.integer(1))];
        let (marked, across) = (self.pointwise(&marked, site)?, 1 - axis);
        let weighted = |parts: &[[Expr; 2]]| match *parts {
            [[value, _]] => value,
            _ => {
                let total = graph.sum(parts.iter().map(|part| part[1]));
                graph.div(graph.sum(parts.iter().map(|&[value, by]| graph.mul(by, value))), total)
            }
        };
        let mut parts = Vec::new();
        for strip in self.pieces(&layers, site, across, self.centre(site, axis)) {
            let series = self.pieces(&layers, site, axis, strip.middle).into_iter().map(|piece| {
                let at =
                    [(layers.places[axis], piece.middle), (layers.places[across], strip.middle)];
                let there = graph.substitute(&marked, &HashMap::from(at));
                [there[0], graph.mul(piece.length, there[1])]
            });
            match site.face {
                Some(_) => parts.push([weighted(&series.collect::<Vec<_>>()), strip.length]),
                None => {
                    parts.extend(series.map(|[value, by]| [value, graph.mul(strip.length, by)]))
                }
            }
        }
        Ok(weighted(&parts))
    }

    /// The coefficients in `e` of its highest derivatives along an axis, if those are the kind that
    /// a site differences over one spacing: odd on a face, and even or of a flux in a cell.
    fn conductivities(&self, e: Expr, site: Site, axis: usize) -> impl Iterator<Item = Expr> {
        let (space, graph) = (self.0.space, self.0.space.graph);
        let order = |symbol| space.highest_along(space.expanded(symbol), axis);
        let parity = usize::from(site.face.is_some());
        let jets = space.jets(e).into_iter().filter(|(_, jet)| jet.orders[axis] % 2 == parity);
        let fluxes = space.divergences(e).into_iter().filter(|(_, of)| of.axis == axis);
        let mut gradients: Vec<Expr> = jets.map(|jet| jet.0).chain(fluxes.map(|of| of.0)).collect();
        let highest = gradients.iter().map(|&symbol| order(symbol)).max().unwrap_or(0);
        gradients.retain(|&symbol| highest > 0 && order(symbol) == highest);
        gradients.into_iter().map(move |symbol| graph.derivative(e, symbol))
    }

    /// The formulas at the centre of a site.
    fn pointwise(&self, formulas: &[Expr], site: Site) -> Result<Vec<Expr>, Diagnostic> {
        let (space, mut values) = (self.0.space, HashMap::new());
        for &e in formulas {
            for (symbol, jet) in space.jets(e) {
                values.insert(symbol, self.derivative(jet, site)?);
            }
            for (symbol, term) in space.terms(e) {
                values.insert(symbol, self.term(term, site)?);
            }
        }
        for (axis, coordinate) in space.coordinates().into_iter().enumerate() {
            values.insert(coordinate, self.centre(site, axis));
        }
        Ok(space.graph.substitute(formulas, &values))
    }

    /// What `f` gives at the two nodes beside a face.
    fn beside(&self, node: Offset, axis: usize, f: impl Fn(Offset) -> Sampled) -> Pair {
        Ok([f(node)?, f(moved(node, axis, 1))?])
    }

    fn average(&self, [a, b]: [Expr; 2]) -> Expr {
        let graph = self.0.space.graph;
        graph.mul(graph.ratio(1, 2), graph.add(a, b))
    }

    fn quotient(&self, [lower, upper]: [Expr; 2], axis: usize) -> Expr {
        let space = self.0.space;
        space.graph.div(space.graph.sub(upper, lower), space.spacings[axis])
    }

    fn derivative(&self, mut jet: Jet, Site { node, face }: Site) -> Sampled {
        let Some(axis) = face else { return self.0.derivative(jet, node) };
        let is_odd = jet.orders[axis] % 2 == 1;
        jet.orders[axis] -= usize::from(is_odd);
        let pair = self.beside(node, axis, |node| self.0.derivative(jet, node))?;
        Ok(if is_odd { self.quotient(pair, axis) } else { self.average(pair) })
    }

    fn term(&self, term: Term, Site { node, face }: Site) -> Sampled {
        let graph = self.0.space.graph;
        let in_cell = |e, node| self.mean(e, Site { node, face: None });
        match (term, face) {
            (Term::Trace { field, above }, _) => {
                let axis = face.expect("a trace is only in the flux of a face");
                let node = moved(node, axis, above.into());
                let half = graph.ratio(if above { -1 } else { 1 }, 2);
                Ok(graph.add(
                    self.0.value(field, node)?,
                    graph.mul(half, self.slope(field, axis, node)?),
                ))
            }
            (Term::Divergence(of), Some(axis)) if of.axis == axis => {
                Ok(self.quotient(self.beside(node, axis, |node| in_cell(of.flux, node))?, axis))
            }
            (_, Some(axis)) => {
                let at_node = |node| self.term(term, Site { node, face: None });
                Ok(self.average(self.beside(node, axis, at_node)?))
            }
            (Term::Divergence(of), None) => self.divergence(of, node),
            (Term::Flux { axis, flux }, None) => self.flux_at_node(flux, axis, node),
            (Term::Slope { field, axis }, None) => self.slope(field, axis, node),
            (Term::Fluctuations { axis, within, faces }, None) => {
                let [lower, upper] = self.faces(faces, axis, node)?;
                let sent = self.per_width(graph.sum(lower.into_iter().chain(upper)), axis, node);
                Ok(graph.add(sent, graph.div(in_cell(within, node)?, self.0.space.spacings[axis])))
            }
        }
    }

    /// `e` on the face `by` faces above that which is just above the node.
    fn on_face(&self, e: Expr, axis: usize, node: Offset, by: i32) -> Sampled {
        self.mean(e, Site { node: moved(node, axis, by), face: Some(axis) })
    }

    /// The formulas on the lower and the upper face of a cell. None for one that is a side.
    fn faces(
        &self,
        formulas: [Expr; 2],
        axis: usize,
        node: Offset,
    ) -> Result<[Option<Expr>; 2], Diagnostic> {
        let face = |side, e, by| {
            let is_inside = self.0.side_at(axis, node) != Some(side);
            is_inside.then(|| self.on_face(e, axis, node, by)).transpose()
        };
        Ok([face(Side::Lower, formulas[0], -1)?, face(Side::Upper, formulas[1], 0)?])
    }

    fn per_width(&self, e: Expr, axis: usize, node: Offset) -> Expr {
        let (space, graph) = (self.0.space, self.0.space.graph);
        let cells = graph.integer(1 + i64::from(self.0.side_at(axis, node).is_some()));
        graph.div(graph.mul(cells, e), space.spacings[axis])
    }

    fn divergence(&self, of: Divergence, node: Offset) -> Sampled {
        let (space, graph, axis) = (self.0.space, self.0.space.graph, of.axis);
        let side = self.0.side_at(axis, node);
        let expanded = space.expanded(of.flux);
        let fields = space.jets(expanded).into_iter().map(|(_, jet)| jet.field);
        if let Some(side) = side
            && fields.into_iter().any(|field| space.fixes_highest(field, axis, side))
        {
            // No flux holds a derivative as high as the condition does, so a half cell would miss it.
            let derivative = graph.div(space.along(expanded, axis), of.area);
            return self.mean(derivative, Site { node, face: None });
        }
        let [lower, upper] = self.faces([of.numerical; 2], axis, node)?;
        let or_side =
            |flux: Option<Expr>| flux.map_or_else(|| self.through_side(of.flux, axis, node), Ok);
        let difference = self.per_width(graph.sub(or_side(upper)?, or_side(lower)?), axis, node);
        Ok(graph.div(difference, self.mean_area(of.area, axis, node)))
    }

    /// By Simpson's rule, which is exact for a cylinder and a sphere.
    fn mean_area(&self, area: Expr, axis: usize, node: Offset) -> Expr {
        let (space, graph) = (self.0.space, self.0.space.graph);
        let x = space.grid.coordinates[axis].symbol;
        if !graph.depends_on(area, &[x]) {
            return area;
        }
        let [from, to] =
            self.extent(Site { node, face: None }, axis).map(|at| self.coordinate(axis, at));
        let rule = [(1, from), (4, self.average([from, to])), (1, to)];
        graph.sum(rule.map(|(weight, at)| {
            graph.mul(
                graph.ratio(weight, 6),
                graph.substitute(&[area], &HashMap::from([(x, at)]))[0],
            )
        }))
    }

    fn through_side(&self, flux: Expr, axis: usize, node: Offset) -> Sampled {
        let side = self.0.side_at(axis, node).expect("only a node on a side lacks a face");
        self.mean(super::side::flux(self.0.space, flux, axis, side), Site { node, face: None })
    }

    /// On a side whose conditions do not give the flux, it is extrapolated from two faces. That
    /// stays right where a layer ends beside the node.
    fn flux_at_node(&self, flux: Expr, axis: usize, node: Offset) -> Sampled {
        let (space, graph) = (self.0.space, self.0.space.graph);
        let face = |by| self.on_face(flux, axis, node, by);
        let [near, far] = match self.0.side_at(axis, node) {
            None => return Ok(self.average([face(-1)?, face(0)?])),
            Some(side) if super::side::is_given(space, flux, axis, side) => {
                return self.through_side(flux, axis, node);
            }
            Some(Side::Lower) => [face(0)?, face(1)?],
            Some(Side::Upper) => [face(-1)?, face(-2)?],
        };
        Ok(graph.add(near, graph.mul(graph.ratio(1, 2), graph.sub(near, far))))
    }

    /// The change of a field across the cell of a node. Where a depth h changes by as much as it is,
    /// a trace of it could vanish before that of its momentum. All slopes there fade, by h²/(h² + 4Δh²).
    fn slope(&self, field: usize, axis: usize, node: Offset) -> Sampled {
        let (graph, mut slope) = (self.0.space.graph, self.limited_slope(field, axis, node)?);
        for &depth in &self.0.space.depths {
            let rise = graph.mul(graph.integer(2), self.limited_slope(depth, axis, node)?);
            let [own, rise] = [self.0.value(depth, node)?, rise].map(|e| graph.powi(e, 2));
            let total = graph.sum([own, rise, graph.powi(graph.integer(10), FLAT)]);
            slope = graph.mul(slope, graph.div(own, total));
        }
        Ok(slope)
    }

    fn limited_slope(&self, field: usize, axis: usize, node: Offset) -> Sampled {
        let (space, graph) = (self.0.space, self.0.space.graph);
        let rise = |by| {
            let [from, to] =
                self.beside(moved(node, axis, by), axis, |at| self.0.value(field, at))?;
            Ok::<_, Diagnostic>(graph.sub(to, from))
        };
        let limited = |by| Ok(van_leer(graph, rise(by - 1)?, rise(by)?));
        let Some(side) = self.0.side_at(axis, node) else { return limited(0) };
        let mut conditions = space.conditions(axis, side).filter(|c| c.field == field);
        if space.fixes_highest(field, axis, side) {
            Ok(self.average([rise(-1)?, rise(0)?]))
        } else if conditions.any(|c| space.highest_along(c.expr, axis) == 0 && !is_weak(space, c)) {
            limited(if side == Side::Lower { 1 } else { -1 })
        } else {
            // A slope would let more leave the half cell than it holds.
            Ok(graph.integer(0))
        }
    }
}

type Pair = Result<[Expr; 2], Diagnostic>;
