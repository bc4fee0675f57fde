//! A scheduled action takes a jump in time that is at the same time, to rounding, as exactly met.
//!
//! The fourth time of `every 0.7` is a rounding short of 2.1, and must read a table's row at 2.1.

use dsi_runtime::driver::ROUNDINGS;
use dsi_symbolic::{Comparison, Expr, Function, Function2, Graph, Node, Rational};

use super::dependence::dependents;
use crate::model::{Action, Float, Model};

/// Rewrites the actions of the scheduled events.
pub fn align_actions(model: &mut Model) {
    let epsilon = if model.float == Float::F32 { f32::EPSILON.into() } else { f64::EPSILON };
    let Some(rounding) = Rational::from_float(ROUNDINGS * epsilon) else { return };
    let (graph, states) = (&model.graph, Vec::from_iter(model.states.iter().map(|s| s.value)));
    for event in model.events.iter_mut().filter(|event| event.trigger.margin().is_none()) {
        let Action::Assign(assignments) = &mut event.action else { continue };
        let values = Vec::from_iter(assignments.iter().map(|assignment| assignment.1));
        let aligned = align(graph, &values, (model.time, &states), graph.number(rounding.clone()));
        assignments.iter_mut().zip(aligned).for_each(|(assignment, value)| assignment.1 = value);
    }
}

/// Moves each argument by the rounding of the time, to the side whose value its break has.
fn align(
    graph: &Graph,
    roots: &[Expr],
    (time, states): (Expr, &[Expr]),
    rounding: Expr,
) -> Vec<Expr> {
    let [timed, moving] = [&[time], states].map(|of| dependents(graph, roots, of));
    graph.rewrite(roots, |original, rebuilt| {
        let Some((written, at)) = graph.break_of(original).zip(graph.break_of(rebuilt)) else {
            return rebuilt;
        };
        let sides = [written.left, written.right];
        if !sides.iter().any(|e| timed.contains(e)) || sides.iter().any(|e| moving.contains(e)) {
            return rebuilt;
        }
        let change = graph.mul(time, graph.derivative(graph.sub(at.left, at.right), time));
        let shift = graph.mul(rounding, graph.call(Function::Abs, change));
        let (up, down) = (graph.add(at.left, shift), graph.sub(at.left, shift));
        match graph.node(rebuilt) {
            Node::Call(function @ (Function::Floor | Function::Step), _) => {
                graph.call(function, up)
            }
            Node::Call(Function::Ceil, _) => graph.call(Function::Ceil, down),
            Node::Call2(Function2::Hold, table, _) => graph.call2(Function2::Hold, table, up),
            Node::Select { comparison, right, then, otherwise, .. } => {
                let left = if comparison == Comparison::Less { up } else { down };
                graph.select(comparison, left, right, then, otherwise)
            }
            _ => rebuilt,
        }
    })
}
