//! Lowers the fixed step: its closed form or its equations, and their derivatives.

use std::collections::{BTreeMap, BTreeSet};

use dsi_runtime::linear::Band;
use dsi_runtime::model::{List, Routine, StepInfo, StepKind};
use dsi_symbolic::Expr;

use super::code::Argument;
use super::lower::Lowering;
use crate::dae::dependents;
use crate::scheme::{LockedStep, Scheme, Step};

pub(super) fn lower(scheme: &Scheme, step: &Step, lowering: &mut Lowering) -> StepInfo {
    let (graph, path) = (&scheme.model.graph, &step.path);
    lowering.bind(&[path.h], |_| Argument::Step);
    lowering.bind(&[path.whole], |_| Argument::Whole);
    lowering.bind(&path.start, Argument::State);
    let parameters = scheme.model.parameters.iter().map(|parameter| parameter.symbol);
    let inputs = Vec::from_iter(path.start.iter().copied().chain(parameters));
    let mut info = StepInfo {
        kind: StepKind::Closed,
        knots: 0,
        entries: List::Static(&[]),
        band: (0, 0),
        unknowns: 0,
        places: List::Static(&[]),
        pieces: 0,
        variation: List::Static(&[]),
    };
    let mut variation = BTreeMap::new();
    if let Some(both) = scheme.update_to_run(step) {
        let (update, increments) = both.split_at(path.start.len());
        lowering.routine(Routine::Update, update);
        lowering.routine(Routine::Increment, increments);
        let varied = graph.jacobian(if step.varied { update } else { &[] }, &inputs);
        variation.extend(varied.into_iter().map(|(row, column, entry)| ((row, column), entry)));
    } else {
        let locked = scheme.locked(step);
        let place = lower_equations(scheme, step, &locked, (&mut info, lowering));
        // With slopes = (values − start)/h in G = 0, J·d values = (∂G/∂slopes − h ∂G/∂start)·d start.
        let own = &locked.slopes[..path.slopes.len()];
        let rows = if step.varied { &locked.step.0[..] } else { &[] };
        for (row, column, entry) in graph.jacobian(rows, &[&inputs, own].concat()) {
            let (column, entry) = match column.checked_sub(inputs.len()) {
                Some(slope) => (slope / path.knots, entry),
                None => (column, graph.neg(graph.mul(path.h, entry))),
            };
            let sum = variation.entry((place[row], column)).or_insert(graph.integer(0));
            *sum = graph.add(*sum, entry);
        }
    }
    lowering.routine(Routine::StepVariation, &Vec::from_iter(variation.values().copied()));
    let positions = variation.keys().map(|&(row, column)| (row as u32, column as u32));
    StepInfo { variation: positions.collect(), ..info }
}

/// Returns the place of each unknown. Those of a jump follow its state, to keep the band narrow.
fn lower_equations(
    scheme: &Scheme,
    step: &Step,
    locked: &LockedStep,
    (info, lowering): (&mut StepInfo, &mut Lowering),
) -> Vec<usize> {
    let (graph, path) = (&scheme.model.graph, &step.path);
    let (states, knots) = (path.start.len(), path.knots);
    let mut order = Vec::from_iter((0..locked.slopes.len()).map(|k| (k / knots, k)));
    order.sort_by_key(|&(own, _)| own.checked_sub(states).map_or(own, |k| locked.anchors[k]));
    let mut place = vec![0; order.len()];
    order.iter().enumerate().for_each(|(at, &(_, k))| place[k] = at);
    lowering.bind(&locked.slopes, |k| Argument::Rate(place[k]));
    lowering.bind(&locked.values, |k| Argument::Knot(place[k]));
    lowering.bind(&locked.sides, Argument::Coordinate);
    lowering.routine(Routine::Pieces, &locked.next);

    let is_linear = locked.affine && locked.sides.is_empty();
    let slope = locked.slope.as_ref().filter(|_| !is_linear);
    let systems = [(Routine::Step, Some(&locked.step)), (Routine::Slope, slope)];
    let systems = systems.into_iter().filter_map(|(routine, system)| Some((routine, system?)));
    let pattern = BTreeSet::from_iter(systems.clone().flat_map(|(_, system)| system.1.keys()));
    for (routine, (equations, jacobian)) in systems {
        let entry = |at: &&(usize, usize)| jacobian.get(at).copied().unwrap_or(graph.integer(0));
        let outputs = order.iter().map(|&(_, k)| equations[k]).chain(pattern.iter().map(entry));
        lowering.routine(routine, &Vec::from_iter(outputs));
    }
    info.kind = if is_linear {
        let entries: Vec<Expr> = locked.step.1.values().copied().collect();
        let varying =
            dependents(graph, &entries, &[&path.start[..], &[scheme.model.time]].concat());
        StepKind::Linear { constant: !entries.iter().any(|entry| varying.contains(entry)) }
    } else {
        StepKind::Newton { slope: slope.is_some(), affine: locked.affine }
    };
    let placed = pattern.iter().map(|&&(row, column)| (place[row], place[column]));
    info.band = Band::widths(placed.clone());
    info.entries = placed.map(|(row, column)| (row as u32, column as u32)).collect();
    if !locked.anchors.is_empty() {
        info.places = (0..states).map(|i| (place[i * knots] / knots) as u32).collect();
    }
    (info.knots, info.unknowns, info.pieces) = (knots, place.len(), locked.sides.len());
    place
}
