//! Events at the rows of a table, as in `at dose + lag`.

use std::collections::{HashMap, HashSet};

use dsi_symbolic::{Expr, Function2, Node};

use super::lexer::Decimal;
use super::scope::Scope;
use super::statements::{Statements, When};
use super::tree::{Op, Tree};
use super::{Diagnostic, Spec, Trigger, normalise_name};

/// Where the time of an event names a table, makes that name the argument of a row.
pub(super) fn mark(statements: &mut Statements, spec: &Spec) {
    let trees = statements.root_trees().chain(statements.defines.iter().map(|own| &own.value));
    let read = trees.flat_map(Tree::tables).map(|(name, _)| name.to_owned());
    let filed = spec.tables.iter().map(|(name, _)| normalise_name(name));
    let tables: HashSet<String> = read.chain(filed).collect();
    for event in &mut statements.events {
        let When::At(times) = &mut event.when else { continue };
        for Tree { ops, .. } in times {
            for (op, range) in std::mem::take(ops) {
                match op {
                    Op::Name(name) if tables.contains(&name) => {
                        let zero = Op::Number(Decimal { digits: "0".into(), exponent: 0 });
                        let row = Op::Table(Function2::TableArgument, name);
                        ops.extend([(zero, range.clone()), (row, range)]);
                    }
                    op => ops.push((op, range)),
                }
            }
        }
    }
}

/// The trigger of `at` with these `times`, which were written as `trees`.
pub(super) fn trigger(
    scope: &Scope,
    trees: &[Tree],
    times: Vec<Expr>,
) -> Result<Trigger, Diagnostic> {
    let graph = scope.graph;
    let rows =
        Vec::from_iter(graph.topological(&times).into_iter().filter_map(|e| match graph.node(e) {
            Node::Call2(Function2::TableArgument, table, _) => Some((e, table)),
            _ => None,
        }));
    let refuse = |message: &str| {
        let help = "write it as `at dose + lag`, or as `at dose/60` for another unit";
        Err(Diagnostic::at(&trees[0].place, message).help(help))
    };
    let (row, table, time) = match (&rows[..], &times[..]) {
        ([], _) => return Ok(Trigger::At(times)),
        (&[(row, table)], &[time]) => (row, table, time),
        _ => return refuse("an event at the rows of a table has no other times"),
    };
    // No formula can have this name.
    let argument = graph.symbol("the row");
    let with = |value| graph.substitute(&[time], &HashMap::from([(row, value)]))[0];
    let (scale, offset) = (graph.derivative(with(argument), argument), with(graph.integer(0)));
    let is_bent = |e: &Expr| {
        !matches!(graph.node(*e), Node::Sum(..) | Node::Product(..))
            && *e != argument
            && graph.symbols(*e).contains(&argument)
    };
    if graph.symbols(scale).contains(&argument)
        || graph.topological(&[with(argument)]).iter().any(is_bent)
    {
        return refuse("this time must be linear in the argument of the table");
    }
    Ok(Trigger::Rows { table, scale, offset })
}
