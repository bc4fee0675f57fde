//! The marker-and-cell grid of an incompressible flow (Harlow and Welch, Phys. Fluids 8, 1965).
//!
//! The pressure lies in the middle of four nodes, and each velocity between the two nodes across
//! which it flows. Places are counted in half cells from the central node, which stores the three
//! values that lie just above it. A difference spans one cell, and a value that is needed between
//! its own places is their mean.

use std::cell::RefCell;
use std::collections::HashMap;

use dsi_runtime::model::Tap;
use dsi_symbolic::{Comparison, Expr, Function};

use super::flow::{Flow, PRESSURE, gives_value};
use super::lattice::{Lattice, Offset, Sampled, moved};
use super::layers::Layers;
use super::node::{Equations, sides};
use super::peclet::advection;
use super::space::{Condition, Jet, Space};
use super::term::Term;
use super::volume::van_leer;
use crate::dae::is_affine;
use crate::model::{Advection, Diagnostic, Requirement, Side};

/// Where each velocity and the pressure lie.
const PLACES: [Offset; 3] = [[0, 1], [1, 0], [1, 1]];
/// The net inflow into a closed domain may be this share of all that crosses its sides. The rule
/// that integrates a sine over eight cells is off by a twentieth of that.
const IMBALANCE: (i64, i64) = (1, 10_000);

/// How many nodes from a side have a stencil of their own.
pub fn margin(space: &Space) -> usize {
    2 + usize::from(space.grid.advection == Advection::Upwind)
}

/// The sums that a closed domain needs: the mean of the pressure, and the flow through the sides.
pub fn totals(space: &Space) -> Vec<Expr> {
    let is_closed = space.flow.as_ref().is_some_and(|flow| flow.is_closed);
    ["level#", "throughput#"]
        .iter()
        .filter(|_| is_closed)
        .map(|name| space.graph.symbol(name))
        .collect()
}

/// A velocity's first derivative at a node, from the staggered values. Those along the velocity are
/// taken in the cells, where they satisfy continuity.
pub fn gradient(lattice: &Lattice, jet: Jet, node: Offset) -> Option<Sampled> {
    let grid = Staggered::around(lattice)?;
    let role = grid.role(jet.field).filter(|&role| role != PRESSURE && !jet.rate)?;
    let at = node.map(|steps| 2 * steps);
    (jet.orders[0] + jet.orders[1] == 1).then(|| {
        if jet.orders[role] == 1 { grid.between_cells(jet, at) } else { grid.jet(jet, at) }
    })
}

/// Gives the fields of a flow their equations at a node, and adds those of its staggered values.
pub fn complete(lattice: &Lattice, node: &mut Equations) -> Result<(), Diagnostic> {
    let Some(grid) = Staggered::around(lattice) else { return Ok(()) };
    let (space, graph, flow) = (grid.space, grid.space.graph, grid.flow);
    node.staggering = vec![graph.integer(0); space.fields()];
    for (role, at) in PLACES.into_iter().enumerate() {
        node.rows[flow.fields[role]] = grid.nodal_row(role)?;
        let own = grid.tap(role, at, false);
        let is_unknown = grid.outside(at).next().is_none() && grid.prescribed(role, at).is_none();
        node.rows.push(match is_unknown {
            true => graph.add(grid.evaluate(flow.balances[role], at)?, grid.dissipation(role)?),
            false if grid.outside(at).next().is_some() => own,
            false => graph.sub(own, grid.sample(role, at)?),
        });
        let moves = is_unknown && role != PRESSURE;
        node.staggering.push(if moves { grid.mismatch(role, at)? } else { graph.integer(0) });
    }
    if flow.is_closed {
        grid.close(node)?;
    }
    Ok(())
}

struct Staggered<'l, 'a> {
    lattice: &'l Lattice<'a>,
    space: &'a Space<'a>,
    flow: &'a Flow,
    /// The values that conditions are being solved for, each with the axis across its side.
    pending: RefCell<Vec<(usize, usize, Offset)>>,
}

impl<'l, 'a> Staggered<'l, 'a> {
    fn around(lattice: &'l Lattice<'a>) -> Option<Self> {
        let space = lattice.space;
        Some(Self { lattice, space, flow: space.flow.as_ref()?, pending: RefCell::default() })
    }

    fn role(&self, field: usize) -> Option<usize> {
        self.flow.fields.iter().position(|&own| own == field)
    }

    fn mean(&self, axis: usize, at: Offset, value: impl Fn(Offset) -> Sampled) -> Sampled {
        let graph = self.space.graph;
        Ok(graph.mul(
            graph.ratio(1, 2),
            graph.add(value(moved(at, axis, -1))?, value(moved(at, axis, 1))?),
        ))
    }

    fn difference(&self, axis: usize, at: Offset, value: impl Fn(Offset) -> Sampled) -> Sampled {
        let graph = self.space.graph;
        let rise = graph.sub(value(moved(at, axis, 1))?, value(moved(at, axis, -1))?);
        Ok(graph.div(rise, self.space.spacings[axis]))
    }

    /// The value beyond a side, on the line through the two that are one and two cells further in.
    fn extrapolated(&self, axis: usize, at: Offset, value: impl Fn(Offset) -> Sampled) -> Sampled {
        let (graph, inward) = (self.space.graph, -2 * self.lattice.edge(axis).0);
        let near = graph.mul(graph.integer(2), value(moved(at, axis, inward))?);
        Ok(graph.sub(near, value(moved(at, axis, 2 * inward))?))
    }

    /// The side that is near along an axis, and how far `at` lies beyond it.
    fn depth(&self, axis: usize, at: Offset) -> Option<(Side, i32)> {
        let (outward, edge) = self.lattice.edge(axis);
        Some((self.lattice.position[axis]?.0, (at[axis] - 2 * edge) * outward))
    }

    fn outside(&self, at: Offset) -> impl Iterator<Item = usize> {
        (0..2).filter(move |&axis| self.depth(axis, at).is_some_and(|(_, depth)| depth > 0))
    }

    fn tap(&self, role: usize, at: Offset, rate: bool) -> Expr {
        let offset = [0, 1].map(|axis| (at[axis] - PLACES[role][axis]) / 2);
        self.space.tap(Tap { field: self.space.fields() + role, offset }, rate)
    }

    fn evaluate(&self, e: Expr, at: Offset) -> Sampled {
        let (space, graph, mut values) = (self.space, self.space.graph, HashMap::new());
        for (symbol, jet) in space.jets(e) {
            values.insert(symbol, self.jet(jet, at)?);
        }
        for (symbol, term) in space.terms(e) {
            let Term::Divergence(of) = term else {
                unreachable!("a flow's residuals are as written")
            };
            values.insert(symbol, self.difference(of.axis, at, |at| self.evaluate(of.flux, at))?);
        }
        for (axis, x) in space.coordinates().into_iter().enumerate() {
            values.insert(
                x,
                graph.add(x, graph.mul(graph.ratio(at[axis].into(), 2), space.spacings[axis])),
            );
        }
        Ok(graph.substitute(&[e], &values)[0])
    }

    fn jet(&self, mut jet: Jet, at: Offset) -> Sampled {
        if let Some(axis) = jet.orders.iter().position(|&order| order > 0) {
            jet.orders[axis] -= 1;
            return self.difference(axis, at, |at| self.jet(jet, at));
        }
        let role = self.role(jet.field);
        let place = role.map_or([0, 0], |role| PLACES[role]);
        match ((0..2).find(|&axis| (at[axis] - place[axis]) % 2 != 0), role) {
            (Some(axis), _) => self.mean(axis, at, |at| self.jet(jet, at)),
            (None, None) => self.lattice.derivative(jet, at.map(|halves| halves / 2)),
            (None, Some(role)) if !jet.rate => self.sample(role, at),
            (None, Some(role)) => {
                Ok(self.space.in_time(self.sample(role, at)?, |tap| self.space.tap(tap, true)))
            }
        }
    }

    /// A derivative at a node, from the four cells around it.
    fn between_cells(&self, jet: Jet, at: Offset) -> Sampled {
        self.mean(0, at, |at| self.mean(1, at, |at| self.in_cell(jet, at)))
    }

    fn in_cell(&self, jet: Jet, at: Offset) -> Sampled {
        match self.outside(at).next() {
            Some(axis) => self.extrapolated(axis, at, |at| self.in_cell(jet, at)),
            None => self.jet(jet, at),
        }
    }

    /// The condition that gives a velocity which lies on the side that it crosses.
    fn prescribed(&self, role: usize, at: Offset) -> Option<&'a Condition> {
        let (side, _) =
            self.depth(role % 2, at).filter(|&(_, depth)| role != PRESSURE && depth == 0)?;
        self.flow.condition(role, role, side).filter(|condition| gives_value(self.space, condition))
    }

    /// A velocity or the pressure at one of its own places.
    fn sample(&self, role: usize, at: Offset) -> Sampled {
        let condition = |axis: usize| self.flow.condition(role, axis, self.depth(axis, at)?.0);
        let Some(axis) = self.outside(at).min_by_key(|&axis| condition(axis).is_some()) else {
            return match self.prescribed(role, at) {
                Some(given) => self.solved((role, role, at), self.over_face(given), given, at),
                None => Ok(self.tap(role, at, false)),
            };
        };
        let (outward, edge) = self.lattice.edge(axis);
        let (mut on_side, is_normal) = (at, role == axis);
        on_side[axis] = 2 * edge;
        let is_nearest = (at[axis] - on_side[axis]) * outward <= 2 && self.outside(at).count() == 1;
        // A condition with a derivative along its side would tie each ghost to the next.
        let is_chained =
            self.pending.borrow().iter().any(|own| (own.0, own.1) == (role, axis) && own.2 != at);
        match condition(axis).filter(|c| !(is_normal && gives_value(self.space, c))) {
            Some(given) if is_nearest && !is_chained => {
                self.solved((role, axis, at), given.expr, given, on_side)
            }
            _ => self.extrapolated(axis, at, |at| self.sample(role, at)),
        }
    }

    /// The `unknown` value for which `e` is zero at a place on the side of a condition.
    fn solved(
        &self,
        unknown: (usize, usize, Offset),
        e: Expr,
        given: &Condition,
        at: Offset,
    ) -> Sampled {
        let graph = self.space.graph;
        let symbol = graph.symbol(&format!("ghost#{unknown:?}"));
        if self.pending.borrow().contains(&unknown) {
            return Ok(symbol);
        }
        self.pending.borrow_mut().push(unknown);
        let e = self.evaluate(e, at)?;
        self.pending.borrow_mut().pop();
        let slope = graph.derivative(e, symbol);
        if self.space.vanishes(slope) || !is_affine(graph, &[e], &[symbol]) {
            let name = self.space.name(given.field);
            let message =
                format!("a condition on a flow must be linear in `{name}`, and determine it");
            return Err(Diagnostic::at(&given.place, message));
        }
        let rest = graph.substitute(&[e], &HashMap::from([(symbol, graph.integer(0))]))[0];
        Ok(graph.neg(graph.div(rest, slope)))
    }

    /// The mean of a condition over a face, by two Gauss points between its jumps, so that what is
    /// given to enter and to leave still balances on the grid.
    fn over_face(&self, condition: &Condition) -> Expr {
        let (space, graph, along) = (self.space, self.space.graph, 1 - condition.axis);
        let (x, width, half) =
            (space.coordinates()[along], space.spacings[along], graph.ratio(1, 2));
        let (layers, mut e) = (Layers::of(space, condition.expr), condition.expr);
        let mut pieces = vec![(graph.integer(1), x)];
        if let Some(layers) = &layers {
            let split = layers.pieces(along, (graph.sub(x, graph.mul(half, width)), width), x);
            (e, pieces) =
                (layers.mark(e), split.iter().map(|own| (own.length, own.middle)).collect());
        } else if !graph.depends_on(e, &[x]) {
            return e;
        }
        let reach = graph.div(width, graph.call(Function::Sqrt, graph.integer(12)));
        graph.sum(pieces.into_iter().flat_map(|piece| [(piece, -1), (piece, 1)]).map(
            |((length, middle), sign)| {
                let point = graph.add(middle, graph.product([graph.integer(sign), length, reach]));
                let places = layers.iter().map(|layers| (layers.places[along], middle));
                graph.product([
                    half,
                    length,
                    graph.substitute(&[e], &places.chain([(x, point)]).collect())[0],
                ])
            },
        ))
    }

    /// The equation of a field at the node: the first value that is given for it, or a mean.
    fn nodal_row(&self, role: usize) -> Sampled {
        let (space, graph, field) = (self.space, self.space.graph, self.flow.fields[role]);
        let own = space.tap(Tap { field, offset: [0, 0] }, false);
        let is_here = |c: &&Condition| sides(self.lattice).any(|at| at == (c.axis, c.side));
        let is_plain = |c: &&Condition| space.jets(c.expr) == [(own, Jet::along(field, 0, 0))];
        if let Some(given) = self.flow.conditions.iter().filter(is_here).find(is_plain) {
            return Ok(given.expr);
        }
        let level = totals(space).first().copied().filter(|_| role == PRESSURE);
        let mean = self.jet(Jet::along(field, 0, 0), [0, 0])?;
        Ok(graph.sub(graph.sum(level.into_iter().chain([own])), mean))
    }

    /// How far a velocity at the nodes is from the mean of the staggered one, at a place between two
    /// nodes. On a side that mean holds a condition, so the distance there is extrapolated.
    fn mismatch(&self, role: usize, at: Offset) -> Sampled {
        let (field, axis) = (self.flow.fields[role], 1 - role);
        let inside = |at: Offset| {
            let nodal = self.space.tap(Tap { field, offset: at.map(|halves| halves / 2) }, false);
            Ok(self
                .space
                .graph
                .sub(nodal, self.mean(axis, at, |at| Ok(self.tap(role, at, false)))?))
        };
        self.mean(axis, at, |at| match self.depth(axis, at) {
            Some((_, 0)) => self.extrapolated(axis, at, inside),
            _ => inside(at),
        })
    }

    /// With upwinding, the damping of Rusanov's flux between limited reconstructions, on the faces
    /// whose stencil lies within the domain.
    fn dissipation(&self, role: usize) -> Sampled {
        let (space, graph, mut terms) = (self.space, self.space.graph, Vec::new());
        let (field, balance) = (self.flow.fields[role], self.flow.balances[role]);
        let capacity = graph.derivative(balance, space.states[field].rate);
        for axis in
            space.axes().filter(|_| role != PRESSURE && space.grid.advection == Advection::Upwind)
        {
            // The speed takes the sign of the residual from the coefficient of its rate.
            let speed = graph.call(Function::Abs, advection(space, balance, field, axis));
            let damping =
                graph.product([graph.ratio(-1, 2), graph.call(Function::Sign, capacity), speed]);
            terms.push(self.difference(axis, PLACES[role], |face| {
                let places = [-3, -1, 1, 3].map(|by| moved(face, axis, by));
                if places.iter().any(|&at| self.outside(at).next().is_some()) {
                    return Ok(graph.integer(0));
                }
                let values = places
                    .iter()
                    .map(|&at| self.sample(role, at))
                    .collect::<Result<Vec<_>, _>>()?;
                let [a, b, c] = [0, 1, 2].map(|k| graph.sub(values[k + 1], values[k]));
                let slopes = graph.mul(
                    graph.ratio(1, 2),
                    graph.add(van_leer(graph, a, b), van_leer(graph, b, c)),
                );
                Ok(graph.mul(self.evaluate(damping, face)?, graph.sub(b, slopes)))
            })?);
        }
        Ok(graph.sum(terms))
    }

    /// In a closed domain, continuity in the first cell follows from that in the others, unless more
    /// enters than leaves. That cell fixes the level of the pressure instead.
    fn close(&self, node: &mut Equations) -> Result<(), Diagnostic> {
        let (space, graph, at) = (self.space, self.space.graph, PLACES[PRESSURE]);
        let (zero, coordinates) = (graph.integer(0), &space.grid.coordinates);
        let area = graph.product(coordinates.iter().map(|along| graph.sub(along.to, along.from)));
        let share = graph.div(graph.product(space.spacings.iter().copied()), area);
        let pressure = self.jet(Jet::along(self.flow.fields[PRESSURE], 0, 0), [0, 0])?;
        node.totals = vec![graph.mul(share, pressure), zero];
        if self.outside(at).next().is_some() {
            return Ok(());
        }
        let row = &mut node.rows[space.fields() + PRESSURE];
        let (divergence, pressure) = (*row, self.tap(PRESSURE, at, false));
        let velocities =
            space.taps(divergence).into_iter().filter(|(tap, _)| tap.field >= space.fields());
        let at_rest = velocities.map(|(tap, rate)| (space.tap(tap, rate), zero)).collect();
        node.totals[1] = graph.call(Function::Abs, graph.substitute(&[divergence], &at_rest)[0]);
        let if_first = |then: Expr, otherwise: Expr| {
            space.axes().fold(then, |then, axis| match self.lattice.position[axis] {
                _ if space.is_periodic(axis) => {
                    let middle = graph.add(
                        coordinates[axis].from,
                        graph.mul(graph.ratio(1, 2), space.spacings[axis]),
                    );
                    graph.select(
                        Comparison::Less,
                        coordinates[axis].symbol,
                        middle,
                        then,
                        otherwise,
                    )
                }
                Some((Side::Lower, 0)) => then,
                _ => otherwise,
            })
        };
        *row = if_first(pressure, divergence);
        let allowed = graph.mul(graph.ratio(IMBALANCE.0, IMBALANCE.1), totals(space)[1]);
        let margins =
            [divergence, graph.neg(divergence)].map(|e| if_first(graph.add(allowed, e), zero));
        node.outflows.extend(margins.into_iter().filter(|&margin| margin != zero).map(|margin| Requirement {
            margin,
            message: "an incompressible flow must have no net inflow into a closed domain; balance the \
                      velocities on its sides, or give the pressure at an outlet".into(),
        }));
        Ok(())
    }
}
