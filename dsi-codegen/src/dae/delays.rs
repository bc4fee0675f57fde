//! What error control needs of a delay: the time that it reads, and its side of a breaking point.

use std::collections::{BTreeMap, HashMap};

use dsi_symbolic::{Expr, Function2, Graph, Node};

use super::dependence::activity;

/// A step may pass over this many steps of the past between two of its nodes. A pulse that took more
/// of them to follow could hide there.
const PIECES_BETWEEN_NODES: i64 = 2;

/// The symbol of the table that holds the past of the `index`th delayed state.
pub fn past_table(graph: &Graph, index: usize) -> Expr {
    graph.symbol(&format!("past#{index}"))
}

/// The place of a table of the past after the model's own tables.
pub fn past_table_index(graph: &Graph, table: Expr) -> Option<usize> {
    let Node::Symbol(name) = graph.node(table) else { return None };
    match name.strip_prefix("past#") {
        Some(index) => index.parse().ok().map(|index: usize| 1 + index),
        None => (*name == *Graph::BREAKING_POINTS).then_some(0),
    }
}

/// Each delayed value under `roots`, with its table and the time that it reads.
pub fn delayed_values(graph: &Graph, roots: &[Expr]) -> Vec<[Expr; 3]> {
    let read = |e| match graph.node(e) {
        Node::Call2(Function2::Past, table, time) => Some([e, table, time]),
        _ => None,
    };
    graph.topological(roots).into_iter().filter_map(read).collect()
}

/// The outputs of `Part::Delays`.
pub fn delayed_times(graph: &Graph, roots: &[Expr]) -> Vec<Expr> {
    let (values, mut times) = (delayed_values(graph, roots), BTreeMap::new());
    let used = if values.is_empty() { Default::default() } else { activity(graph, roots) };
    for [e, _, time] in values {
        let known = times.entry(time).or_insert(used[&e]);
        *known = graph.call2(Function2::Max, *known, used[&e]);
    }
    times.into_iter().flat_map(|(time, used)| [time, used]).collect()
}

/// The derivatives of `roots` by the delayed `values` among their parts, as for a Jacobian.
pub fn by_delayed_values(
    graph: &Graph,
    roots: &[Expr],
    values: &[[Expr; 3]],
) -> Vec<(usize, usize, Expr)> {
    if values.is_empty() {
        return Vec::new();
    }
    let changes = Vec::from_iter((0..values.len()).map(|k| graph.symbol(&format!("change#{k}"))));
    let of: HashMap<Expr, Expr> =
        values.iter().map(|value| value[0]).zip(changes.iter().copied()).collect();
    let changed =
        graph.rewrite(roots, |own, e| of.get(&own).map_or(e, |&change| graph.add(e, change)));
    let entries = graph.jacobian(&changed, &changes);
    let zeros = changes.iter().map(|&change| (change, graph.integer(0))).collect();
    let slopes = graph.substitute(&Vec::from_iter(entries.iter().map(|entry| entry.2)), &zeros);
    entries.into_iter().zip(slopes).map(|((row, k, _), slope)| (row, k, slope)).collect()
}

/// The last breaking point at or before `time`.
pub fn breaking_point(graph: &Graph, time: Expr) -> Expr {
    graph.call2(Function2::TableArgument, graph.symbol(Graph::BREAKING_POINTS), time)
}

/// The past between the breaking points around `side`, continued along its tangents beyond them.
pub(super) fn between_breaks(graph: &Graph, table: Expr, time: Expr, side: Expr) -> Expr {
    let limit = graph.call2(Function2::Hold, graph.symbol(Graph::BREAKING_POINTS), side);
    let within = graph.call2(Function2::Max, time, breaking_point(graph, side));
    let within = graph.call2(Function2::Min, within, limit);
    let [value, slope] =
        [Function2::Past, Function2::PastSlope].map(|f| graph.call2(f, table, within));
    graph.add(value, graph.mul(slope, graph.sub(time, within)))
}

/// Pulse indicators: the serial number of the step that each delay reads, and its allowed change.
pub(super) fn pulses(graph: &Graph, residuals: &[Expr]) -> Vec<Expr> {
    let read = delayed_values(graph, residuals).into_iter().map(|[_, table, time]| (time, table));
    let indicator = |(time, table)| {
        [graph.call2(Function2::Hold, table, time), graph.integer(PIECES_BETWEEN_NODES)]
    };
    BTreeMap::from_iter(read).into_iter().flat_map(indicator).collect()
}
