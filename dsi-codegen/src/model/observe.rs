//! Observed quantities: further outputs of a model.

use std::collections::HashSet;

use dsi_symbolic::{Expr, Visited};

use super::names::Meaning;
use super::parser::unknown_function;
use super::scope::Scope;
use super::spelling::TIME;
use super::statements::Binding;
use super::states::Layout;
use super::tree::{INTEGRAL, Op, Tree, Use};
use super::{Diagnostic, Observed, nearest, normalise_name};

/// Refuses a column that would be there twice, and a lone name that is no quantity of the model.
pub(super) fn check_names(scope: &Scope, layout: &Layout) -> Result<(), Diagnostic> {
    let mut seen = HashSet::new();
    for Binding { name, place, value, .. } in &scope.names.statements.observed {
        let meaning = scope.names.meaning(name, place)?;
        let refuse = |problem| Err(Diagnostic::at(place, format!("`{name}` {problem}")));
        let alone = matches!(&value.ops[..], [(Op::Name(only), _)] if only == name);
        let defined = matches!(meaning, Meaning::Definition(k, _) if scope.names.definitions[k].place == *place);
        if !seen.insert(normalise_name(name)) {
            return refuse("is observed twice");
        } else if layout.state(meaning).is_some() || matches!(meaning, Meaning::Axis(_)) {
            return refuse("is an output already");
        } else if !alone && !defined && meaning != Meaning::Parameter {
            return refuse("has a meaning in the model already");
        } else if alone && matches!(meaning, Meaning::Parameter | Meaning::Pi) {
            let known = scope.names.definitions.iter().map(|definition| &definition.name);
            let help = match nearest(name, known) {
                Some(near) => format!("did you mean `{near}`?"),
                None => format!("write `{name} = ...`"),
            };
            return refuse("is not defined").map_err(|error: Diagnostic| error.help(help));
        }
    }
    Ok(())
}

pub(super) fn build(scope: &Scope, layout: &Layout) -> Result<Vec<Observed>, Diagnostic> {
    let mut visited = Visited::default();
    let lower = |Binding { name, place, value, .. }: &Binding| {
        let on_grid = scope.names.statements.on_grid();
        let expr = if on_grid { scope.lower(value)? } else { lower(scope, value)? };
        let parts = scope.new_parts(expr, &mut visited);
        if parts.iter().any(|&part| scope.is_line(part)) {
            let message = format!("`{name}` takes a field along a line, outside an integral");
            return Err(Diagnostic::at(&value.place, message)
                .help("give both coordinates, or write `integral(u(x, 0))`"));
        }
        for symbol in parts {
            let message = match scope.meaning(symbol) {
                Meaning::Axis(axis) if axis != TIME && !on_grid => {
                    format!("`{name}` varies in space; take a field at a position, as in `u(0)`")
                }
                Meaning::Unknown(index, orders) if layout.locate(index, orders[TIME]).1 > 1 => {
                    format!("`{name}` has a higher derivative in time than the residuals")
                }
                _ => continue,
            };
            return Err(Diagnostic::at(&value.place, message));
        }
        let is_field = on_grid && scope.is_field(expr);
        Ok(Observed { name: normalise_name(name), expr, is_field, place: place.clone() })
    };
    scope.names.statements.observed.iter().map(lower).collect()
}

/// With an ansatz, a field can be taken at any position.
fn lower(scope: &Scope, tree: &Tree) -> Result<Expr, Diagnostic> {
    let (graph, coordinates) = (scope.graph, scope.names.speller.axes.len() - 1);
    let expr = tree.lower(graph, |used| {
        if used.position.is_empty() || coordinates == 0 {
            return scope.resolve(&used);
        }
        let Use { name, ref place, position, .. } = used;
        if name == INTEGRAL {
            return Err(Diagnostic::at(place, "`integral` needs a grid, and no `ansatz`"));
        }
        if !matches!(scope.names.meaning(name, place)?, Meaning::Definition(..)) {
            return Err(unknown_function(name, place));
        }
        let point = (1..=coordinates).map(|axis| scope.axis(axis)).zip(position.iter().copied());
        Ok(graph.substitute(&[scope.positioned(&used)?], &point.collect())[0])
    })?;
    scope.finish(tree, expr)
}
