//! Central differences around one node, with the ghost nodes beyond the sides near it.
//!
//! A condition with a derivative across its side is solved for a ghost node. A ghost that no
//! condition defines is extrapolated, which makes the differences that use it one-sided.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use dsi_runtime::model::Tap;
use dsi_symbolic::Expr;

use super::side::needs_no_ghost;
use super::space::{Condition, Jet, Space};
use crate::dae::is_affine;
use crate::model::{Diagnostic, Side};

pub type Offset = [i32; 2];
pub type Sampled = Result<Expr, Diagnostic>;
/// Gives the value, or else the rate, of a field at a node.
type Sampler<'a> = &'a dyn Fn(usize, bool, Offset) -> Sampled;

/// For each axis, the side that is near and the number of nodes to it.
pub type Position = [Option<(Side, usize)>; 2];

/// A ghost node, as a condition defines it.
pub struct Ghost<'a> {
    pub field: usize,
    /// How many nodes it lies beyond the side.
    pub depth: usize,
    value: Expr,
    /// The condition, and its slope by the ghost.
    pub source: (&'a Condition, Expr),
    /// What is left of the condition where that slope is zero.
    pub remainder: Expr,
}

/// What the conditions at one node of a side come to.
#[derive(Default)]
pub struct Closure<'a> {
    pub ghosts: Vec<Ghost<'a>>,
    /// The conditions that define no ghost, in differences.
    pub equations: Vec<(&'a Condition, Expr)>,
}

/// The nodes around one node.
pub struct Lattice<'a> {
    pub space: &'a Space<'a>,
    pub position: Position,
    closures: RefCell<HashMap<(usize, i32), Rc<Closure<'a>>>>,
}

/// How far a central difference of this order reaches.
pub fn radius(order: usize) -> usize {
    order.div_ceil(2)
}

pub fn moved(mut at: Offset, axis: usize, by: i32) -> Offset {
    at[axis] += by;
    at
}

impl<'a> Lattice<'a> {
    pub fn new(space: &'a Space<'a>, position: Position) -> Self {
        Self { space, position, closures: RefCell::default() }
    }

    /// A field's value at a node.
    pub fn value(&self, field: usize, at: Offset) -> Sampled {
        self.sample(field, false, at)
    }

    /// A derivative of a bare field at a node.
    pub fn derivative(&self, jet: Jet, at: Offset) -> Sampled {
        match super::staggered::gradient(self, jet, at) {
            Some(staggered) => staggered,
            None => self.quotient(jet, at, &|field, rate, at| self.sample(field, rate, at)),
        }
    }

    /// The side across an axis on which a node lies.
    pub fn side_at(&self, axis: usize, at: Offset) -> Option<Side> {
        self.position[axis].filter(|_| at[axis] == self.edge(axis).1).map(|(side, _)| side)
    }

    fn quotient(&self, jet: Jet, at: Offset, sample: Sampler) -> Sampled {
        let graph = self.space.graph;
        let mut factors =
            vec![self.difference(jet.orders, at, &|at| sample(jet.field, jet.rate, at))?];
        for (&order, &spacing) in jet.orders.iter().zip(&self.space.spacings) {
            factors.push(graph.powi(spacing, -(order as i64)));
            factors.push(graph.ratio(1, 1 + order as i64 % 2));
        }
        Ok(graph.product(factors))
    }

    fn differences(&self, e: Expr, at: Offset, sample: Sampler) -> Sampled {
        let (space, graph) = (self.space, self.space.graph);
        let mut replacements = HashMap::new();
        for (symbol, jet) in space.jets(e) {
            replacements.insert(symbol, self.quotient(jet, at, sample)?);
        }
        for (axis, coordinate) in space.grid.coordinates.iter().enumerate() {
            let shift = graph.mul(graph.integer(at[axis].into()), space.spacings[axis]);
            replacements.insert(coordinate.symbol, graph.add(coordinate.symbol, shift));
        }
        Ok(graph.substitute(&[e], &replacements)[0])
    }

    /// Differences of differences: close values subtract exactly, so fine grids keep their digits.
    fn difference(&self, orders: [usize; 2], at: Offset, f: &dyn Fn(Offset) -> Sampled) -> Sampled {
        let graph = self.space.graph;
        let Some(axis) = orders.iter().position(|&order| order > 0) else { return f(at) };
        let mut rest = orders;
        rest[axis] = orders[axis].saturating_sub(2);
        let inner = |by| self.difference(rest, moved(at, axis, by), f);
        if orders[axis] == 1 {
            return Ok(graph.sub(inner(1)?, inner(-1)?));
        }
        let centre = inner(0)?;
        Ok(graph.sub(graph.sub(inner(1)?, centre), graph.sub(centre, inner(-1)?)))
    }

    /// The direction out of the domain along an axis that has a side near, and the offset of it.
    pub fn edge(&self, axis: usize) -> (i32, i32) {
        match self.position[axis] {
            Some((Side::Lower, distance)) => (-1, -(distance as i32)),
            Some((Side::Upper, distance)) => (1, distance as i32),
            None => (0, 0),
        }
    }

    /// How many nodes `at` lies beyond the side.
    fn depth(&self, axis: usize, at: Offset) -> usize {
        let (outward, edge) = self.edge(axis);
        ((at[axis] - edge) * outward).max(0) as usize
    }

    fn sample(&self, field: usize, rate: bool, at: Offset) -> Sampled {
        let space = self.space;
        let outside = || (0..2).filter(|&axis| self.depth(axis, at) > 0);
        for axis in outside() {
            if let Some(value) = self.ghost(field, axis, at)? {
                return Ok(if rate { self.rate_of(value, axis)? } else { value });
            }
        }
        match outside().next() {
            Some(axis) => self.extrapolate(field, axis, at, &|at| self.sample(field, rate, at)),
            None => Ok(space.tap(Tap { field, offset: at }, rate)),
        }
    }

    /// The value that the conditions give a ghost. A velocity follows the field that it is of.
    fn ghost(&self, field: usize, axis: usize, at: Offset) -> Result<Option<Expr>, Diagnostic> {
        let (space, closure) = (self.space, self.closure(axis, at[1 - axis])?);
        let mut ghosts = closure.ghosts.iter().filter(|ghost| ghost.depth == self.depth(axis, at));
        if let Some(ghost) = ghosts.clone().find(|ghost| ghost.field == field) {
            return Ok(Some(ghost.value));
        }
        let rate = |tap: Tap| match space.velocity_of(tap.field) {
            Some(field) => space.tap(Tap { field, ..tap }, false),
            None => space.tap(tap, true),
        };
        let displaced = ghosts.find(|ghost| space.velocity_of(ghost.field) == Some(field));
        Ok(displaced.map(|ghost| space.in_time(ghost.value, rate)))
    }

    /// Whether the conditions define the ghost of a field at this depth.
    pub fn defines(&self, field: usize, axis: usize, depth: usize) -> Result<bool, Diagnostic> {
        let (outward, edge) = self.edge(axis);
        Ok(self.ghost(field, axis, moved([0, 0], axis, edge + outward * depth as i32))?.is_some())
    }

    fn rate_of(&self, ghost: Expr, axis: usize) -> Sampled {
        let space = self.space;
        if space.taps(ghost).iter().any(|(_, rate)| *rate) {
            let message = "a condition with derivatives in time and across this side cannot be \
                           combined with a residual that has such a mixed derivative";
            return Err(Diagnostic::at(&space.grid.coordinates[axis].place, message));
        }
        Ok(space.in_time(ghost, |tap| space.tap(tap, true)))
    }

    /// The value at `at` of the polynomial through the nodes further in. For a field of first order
    /// that is a line, which sums by parts and so keeps waves from growing at the side.
    fn extrapolate(
        &self,
        field: usize,
        axis: usize,
        at: Offset,
        f: &dyn Fn(Offset) -> Sampled,
    ) -> Sampled {
        let graph = self.space.graph;
        let points = match self.space.highest_order(field, axis) {
            0 => 4,
            1 => 2,
            order => 2 * (order as i64 / 2) + 2,
        };
        let (mut weight, mut terms) = (-1, Vec::new());
        for k in 1..=points {
            weight = -weight * (points - k + 1) / k;
            let value = f(moved(at, axis, -self.edge(axis).0 * k as i32))?;
            terms.push(graph.mul(graph.integer(weight), value));
        }
        Ok(graph.sum(terms))
    }

    /// The conditions of the side across `axis`, at the node that is `along` nodes along it.
    pub fn closure(&self, axis: usize, along: i32) -> Result<Rc<Closure<'a>>, Diagnostic> {
        if let Some(known) = self.closures.borrow().get(&(axis, along)) {
            return Ok(known.clone());
        }
        let closure = Rc::new(self.close(axis, along)?);
        self.closures.borrow_mut().insert((axis, along), closure.clone());
        Ok(closure)
    }

    /// A value as the conditions at `base` see it, with a symbol for each of their own ghosts.
    fn provisional(&self, (axis, base): (usize, Offset), tap: Tap, rate: bool) -> Sampled {
        let (Tap { field, offset: at }, other) = (tap, 1 - axis);
        let inner = |offset| self.provisional((axis, base), Tap { field, offset }, rate);
        match (self.depth(axis, at), at[other] == base[other]) {
            (0, true) => self.sample(field, rate, at),
            (0, false) if self.depth(other, at) == 0 => Ok(self.space.tap(tap, rate)),
            (0, false) => self.extrapolate(field, other, at, &|offset| {
                let inside = self.depth(other, offset) == 0;
                if inside { Ok(self.space.tap(Tap { field, offset }, rate)) } else { inner(offset) }
            }),
            (depth, true) if !rate => Ok(self.placeholder(field, depth)),
            _ => self.extrapolate(field, axis, at, &inner),
        }
    }

    fn placeholder(&self, field: usize, depth: usize) -> Expr {
        self.space.graph.symbol(&format!("ghost#{field}#{depth}"))
    }

    fn close(&self, axis: usize, along: i32) -> Result<Closure<'a>, Diagnostic> {
        let (space, graph, mut closure) = (self.space, self.space.graph, Closure::default());
        let Some((side, _)) = self.position[axis] else { return Ok(closure) };
        let (outward, edge) = self.edge(axis);
        let base = moved(moved([0, 0], axis, edge), 1 - axis, along);
        let sample =
            |field, rate, offset| self.provisional((axis, base), Tap { field, offset }, rate);
        let order = |c: &Condition| space.jets(c.expr).iter().map(|(_, j)| j.orders[axis]).max();
        let mut conditions: Vec<&Condition> = space.conditions(axis, side).collect();
        conditions.sort_by_key(|condition| (order(condition), space.jets(condition.expr).len()));
        let deepest = conditions.iter().filter_map(|c| order(c)).max().map_or(0, radius);
        let mut open: Vec<(usize, usize)> = (1..=deepest)
            .rev()
            .flat_map(|depth| (0..space.fields()).map(move |field| (field, depth)))
            .collect();
        let (mut known, mut unsolved) = (HashMap::new(), Vec::new());
        for condition in conditions {
            let e =
                graph.substitute(&[self.differences(condition.expr, base, &sample)?], &known)[0];
            let slope = |&(field, depth): &_| graph.derivative(e, self.placeholder(field, depth));
            let held = (0..open.len()).filter(|&index| !space.vanishes(slope(&open[index])));
            let rank = |&index: &usize| (Reverse(open[index].1), open[index].0 != condition.field);
            let Some(index) = held.min_by_key(rank) else {
                closure.equations.push((condition, e));
                continue;
            };
            let (slope, (field, depth)) = (slope(&open[index]), open.remove(index));
            let symbol = self.placeholder(field, depth);
            let is_plain = space.taps(slope).is_empty() && is_affine(graph, &[e], &[symbol]);
            if !is_plain && needs_no_ghost(space, condition) {
                let (source, remainder) = ((condition, graph.integer(1)), graph.integer(0));
                closure.ghosts.push(Ghost { field, depth, value: symbol, source, remainder });
                unsolved.push((field, depth));
                continue;
            }
            if !is_affine(graph, &[e], &[symbol]) {
                let message = "a condition must be linear in its derivative across the side";
                return Err(Diagnostic::at(&condition.place, message)
                    .help("solve it for that derivative, as in `u_x(1) = -u(1)^4`"));
            }
            // One Newton step from the mirror image is exact, and keeps the digits of that image.
            let mirror = sample(field, false, moved(base, axis, -outward * depth as i32))?;
            let remainder = graph.substitute(&[e], &HashMap::from([(symbol, mirror)]))[0];
            let value = graph.sub(mirror, graph.div(remainder, slope));
            closure.ghosts.push(Ghost {
                field,
                depth,
                value,
                source: (condition, slope),
                remainder,
            });
            learn(space, &mut known, symbol, value);
        }
        open.append(&mut unsolved);
        open.sort_by_key(|&(field, depth)| (depth, Reverse(field)));
        for (field, depth) in open {
            let at = moved(base, axis, outward * depth as i32);
            let value = self.extrapolate(field, axis, at, &|at| sample(field, false, at))?;
            let value = graph.substitute(&[value], &known)[0];
            // A ghost defined through this one would make it depend on itself.
            let symbol = self.placeholder(field, depth);
            let inside = graph.substitute(&[value], &HashMap::from([(symbol, graph.integer(0))]));
            let share = graph.sub(graph.integer(1), graph.derivative(value, symbol));
            learn(space, &mut known, symbol, graph.div(inside[0], share));
        }
        let resolve = |e: &mut Expr| *e = graph.substitute(&[*e], &known)[0];
        for ghost in &mut closure.ghosts {
            [&mut ghost.value, &mut ghost.source.1, &mut ghost.remainder]
                .into_iter()
                .for_each(resolve);
        }
        closure.equations.iter_mut().for_each(|(_, e)| resolve(e));
        Ok(closure)
    }
}

/// Adds the value of a symbol to those known, and puts it into the earlier ones.
fn learn(space: &Space, known: &mut HashMap<Expr, Expr>, symbol: Expr, value: Expr) {
    let new = HashMap::from([(symbol, value)]);
    let (keys, values): (Vec<Expr>, Vec<Expr>) =
        BTreeMap::from_iter(known.drain()).into_iter().unzip();
    known.extend(keys.into_iter().zip(space.graph.substitute(&values, &new)));
    known.extend(new);
}
