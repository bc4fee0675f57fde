//! Upwinding: Rusanov's flux between limited linear reconstructions (MUSCL).
//!
//! With the traces u⁻ and u⁺ on a face and the fastest speed α there, the flux is
//! (F(u⁻) + F(u⁺))/2 − α(u⁺ − u⁻)/2, as in Kurganov and Tadmor, J. Comput. Phys. 160 (2000). A term
//! `a*u_x` gets the path-conservative form of the same scheme (Parés, SIAM J. Numer. Anal. 44,
//! 2006), so that `u*u_x` moves a shock as `(u^2/2)_x` does.

use std::collections::HashMap;
use std::ops::Bound::Unbounded;

use dsi_symbolic::{Expr, Function, Function2, Node, Signed};

use super::end::End;
use super::space::Space;
use super::term::{Divergence, Term};
use super::transport::{Carried, Transport, capacity, speeds, waves};
use crate::model::Diagnostic;

/// The most jumps in a speed that are replaced by the faster branch. Each doubles its formula.
const MAX_BRANCHINGS: usize = 4;
/// The power of ten that keeps a sign from 0/0, and whose square does not underflow.
const NEARLY_ZERO: i64 = -150;

/// The balances with their transport upwinded.
pub fn balances(space: &Space) -> Result<Vec<Expr>, Diagnostic> {
    let mut balances = space.balances.clone();
    for axis in space.axes() {
        for members in waves(space, axis) {
            let fields: Vec<usize> = members.iter().map(|member| member.field).collect();
            let wave = Wave { space, axis, fields: &fields };
            let transports: Vec<Transport> = members
                .iter()
                .map(|&member| wave.transport(balances[member.row], member))
                .collect();
            let speed =
                (fields.len() > 1).then(|| wave.fastest(&members, &transports)).transpose()?;
            for (member, transport) in members.iter().zip(&transports) {
                let e = &mut balances[member.row];
                *e = wave.upwinded(*e, member.row, transport, speed);
            }
        }
    }
    Ok(balances)
}

/// The fields of a system that stand in a divisor and in a guard, as in `if(h > 1e-6, q/h, 0)`.
pub fn depths(space: &Space) -> Vec<usize> {
    let (graph, roots) = (space.graph, Vec::from_iter(space.residuals.iter().map(|row| row.expr)));
    let (mut divisors, mut guards) = (Vec::new(), Vec::new());
    for e in graph.topological(&roots) {
        match graph.node(e) {
            Node::Power(base, n) if graph.as_number(n).is_some_and(|n| n.is_negative()) => {
                divisors.push(base)
            }
            Node::Select { left, right, .. } | Node::Call2(Function2::Max, left, right) => {
                guards.extend([left, right])
            }
            _ => {}
        }
    }
    let is_depth = |&field: &usize| {
        let value = space.model.states[field].value;
        guards.contains(&value) && divisors.iter().any(|&e| graph.depends_on(e, &[value]))
    };
    (0..space.fields()).filter(|_| space.fields() > 1).filter(is_depth).collect()
}

/// Fields that travel together along an axis.
struct Wave<'a> {
    space: &'a Space<'a>,
    axis: usize,
    fields: &'a [usize],
}

impl Wave<'_> {
    /// A term such as `u_r/r` is geometry, and keeps its central difference and its limit.
    fn transport(&self, e: Expr, member: Carried) -> Transport {
        let (space, mut transport) =
            (self.space, Transport::new(self.space, e, self.fields, self.axis));
        let capacity = capacity(space, member.row, member.field);
        transport.bare.retain(|&(.., coefficient)| {
            let speed = space.simplified(space.graph.div(coefficient, capacity));
            !End::both(space, self.axis).iter().any(|end| end.has_pole(speed))
        });
        transport
    }

    fn symbol(&self, term: Term) -> Expr {
        self.space.term(term, self.space.graph.integer(0))
    }

    fn traces(&self, field: usize) -> [Expr; 2] {
        [false, true].map(|above| self.symbol(Term::Trace { field, above }))
    }

    /// u⁺ − u⁻.
    fn leap(&self, field: usize) -> Expr {
        let [below, above] = self.traces(field);
        self.space.graph.sub(above, below)
    }

    fn slope(&self, field: usize) -> Expr {
        self.symbol(Term::Slope { field, axis: self.axis })
    }

    /// `e` at the start, the middle and the end of a straight path between two states.
    fn along_path(&self, e: Expr, ends: impl Fn(usize) -> [Expr; 2]) -> [Expr; 3] {
        let (space, graph) = (self.space, self.space.graph);
        [0, 1, 2].map(|halves| {
            let values = self.fields.iter().map(|&field| {
                let [from, to] = ends(field);
                let middle = graph.mul(graph.ratio(1, 2), graph.add(from, to));
                (space.model.states[field].value, [from, middle, to][halves])
            });
            graph.substitute(&[e], &values.collect())[0]
        })
    }

    /// The mean of `e` on that path, by Simpson's rule.
    fn path_mean(&self, e: Expr, ends: impl Fn(usize) -> [Expr; 2]) -> Expr {
        let (graph, values) = (self.space.graph, self.along_path(e, ends));
        if values == [e; 3] {
            return e;
        }
        graph.sum([1, 4, 1].into_iter().zip(values).map(|(by, e)| graph.mul(graph.ratio(by, 6), e)))
    }

    /// The largest size of a speed between the traces. The middle counts for a flux that is not convex.
    fn bound(&self, speed: Expr) -> Expr {
        let (graph, size) = (self.space.graph, self.envelope(speed, MAX_BRANCHINGS));
        let [below, middle, above] = self.along_path(size, |field| self.traces(field));
        graph.call2(Function2::Max, graph.call2(Function2::Max, below, above), middle)
    }

    /// |speed|, or more where it jumps with the fields, as the slope of a flux with a kink does. A
    /// branch that may be undefined where its `if` rules it out stays behind that `if`.
    fn envelope(&self, speed: Expr, branchings: usize) -> Expr {
        let (space, graph) = (self.space, self.space.graph);
        let moves = |e| !space.jets(e).is_empty();
        let is_total = |branch| {
            graph.topological(&[branch]).into_iter().all(|e| match graph.node(e) {
                Node::Power(base, n) => {
                    !moves(base)
                        || graph.as_number(n).is_some_and(|n| n.is_integer() && n.is_positive())
                }
                Node::Call(function, x) => {
                    !moves(x) || matches!(function.properties().domain, (Unbounded, Unbounded))
                }
                _ => true,
            })
        };
        let branches = |e| match graph.node(e) {
            Node::Select { left, right, then, otherwise, .. } if moves(left) || moves(right) => {
                (is_total(then) && is_total(otherwise)).then_some((e, [then, otherwise]))
            }
            Node::Call(Function::Sign, x) if moves(x) => {
                Some((e, [-1, 1].map(|n| graph.integer(n))))
            }
            Node::Call(Function::Step, x) if moves(x) => {
                Some((e, [0, 1].map(|n| graph.integer(n))))
            }
            _ => None,
        };
        let jump = graph.topological(&[speed]).into_iter().find_map(branches);
        let Some((jump, branches)) = jump.filter(|_| branchings > 0) else {
            return graph.call(Function::Abs, speed);
        };
        let [a, b] = branches.map(|branch| {
            let speed = graph.substitute(&[speed], &HashMap::from([(jump, branch)]))[0];
            self.envelope(speed, branchings - 1)
        });
        graph.call2(Function2::Max, a, b)
    }

    /// A bound on the real eigenvalues of B in u_t + B u_x = 0, from the traces of B and B²
    /// (Laguerre and Samuelson's inequality). It is exact for two fields.
    fn fastest(&self, members: &[Carried], transports: &[Transport]) -> Result<Expr, Diagnostic> {
        let (space, graph, n) = (self.space, self.space.graph, self.fields.len() as i64);
        let solved = speeds(space, members, transports);
        let solved = solved.map_err(|why| {
            let message = format!("the speed of these waves cannot be derived: {why}");
            Diagnostic::at(&space.residuals[members[0].row].place, message)
                .help("give each residual the rate of one field, or use central advection")
        })?;
        let entry = |i: usize, j: usize| solved[i][j];
        let pairs = (0..solved.len()).flat_map(|i| (0..solved.len()).map(move |j| (i, j)));
        let squares = graph.sum(pairs.map(|(i, j)| graph.mul(entry(i, j), entry(j, i))));
        let mean = graph.mul(graph.ratio(1, n), graph.sum((0..solved.len()).map(|i| entry(i, i))));
        let variance = graph.sub(graph.mul(graph.ratio(1, n), squares), graph.powi(mean, 2));
        let spread = graph.mul(graph.integer(n - 1), space.simplified(variance));
        let spread = graph.call(Function::Sqrt, self.envelope(spread, MAX_BRANCHINGS));
        Ok(self.bound(graph.add(self.envelope(space.simplified(mean), MAX_BRANCHINGS), spread)))
    }

    /// The sign of `e`, without a jump.
    fn sign(&self, e: Expr) -> Expr {
        let graph = self.space.graph;
        if graph.as_number(e).is_some() {
            return graph.call(Function::Sign, e);
        }
        let least = graph.powi(graph.integer(10), NEARLY_ZERO);
        graph.div(e, graph.add(graph.call(Function::Abs, e), least))
    }

    /// The balance `e` of one of the fields. A single field is damped term by term, each by its own
    /// speed, and one of a system once, by the `fastest` of the system.
    fn upwinded(&self, e: Expr, row: usize, transport: &Transport, fastest: Option<Expr>) -> Expr {
        let (space, graph, half) = (self.space, self.space.graph, self.space.graph.ratio(1, 2));
        let stored = |&field: &usize| graph.mul(capacity(space, row, field), self.leap(field));
        let mut shared =
            fastest.map(|speed| graph.mul(speed, graph.sum(self.fields.iter().map(stored))));
        let mut damping = |speed: Expr, coefficient: Expr| match fastest {
            Some(_) => shared.take().map_or(graph.integer(0), |e| graph.div(e, coefficient)),
            None => {
                let field = self.fields[0];
                let sign = self.sign(graph.mul(capacity(space, row, field), coefficient));
                graph.product([sign, self.bound(speed), self.leap(field)])
            }
        };
        let mut replacements = HashMap::new();
        for flux in &transport.fluxes {
            let speed = graph.derivative(flux.advective, space.model.states[self.fields[0]].value);
            let [below, _, above] = self.along_path(flux.advective, |field| self.traces(field));
            let twice = graph.sub(graph.add(below, above), damping(speed, flux.coefficient));
            let diffusive = graph.sub(flux.divergence.flux, flux.advective);
            let diffusive = if space.vanishes(diffusive) { graph.integer(0) } else { diffusive };
            let numerical = graph.add(diffusive, graph.mul(half, twice));
            let term = Term::Divergence(Divergence { numerical, ..flux.divergence });
            replacements.insert(flux.symbol, space.term(term, space.expanded(flux.symbol)));
        }
        let mut terms = Vec::new();
        for &(field, gradient, a) in &transport.bare {
            let across_cell = |field: usize| {
                let (value, rise) =
                    (space.model.states[field].value, graph.mul(half, self.slope(field)));
                [graph.sub(value, rise), graph.add(value, rise)]
            };
            let within = graph.mul(self.path_mean(a, across_cell), self.slope(field));
            let leap = graph.mul(self.path_mean(a, |field| self.traces(field)), self.leap(field));
            let damping = damping(a, graph.integer(1));
            let faces =
                [graph.add(leap, damping), graph.sub(leap, damping)].map(|e| graph.mul(half, e));
            let term = Term::Fluctuations { axis: self.axis, within, faces };
            terms.push(space.term(term, space.expanded(graph.mul(a, gradient))));
            replacements.insert(gradient, graph.integer(0));
        }
        graph.add(graph.substitute(&[e], &replacements)[0], graph.sum(terms))
    }
}
