//! Lumped states beside the fields of a grid, and the point values and integrals that couple them.

use std::collections::HashSet;

use dsi_symbolic::Expr;

use super::diagnostic::{counted, listed};
use super::names::{Meaning, Names};
use super::operator::{Extent, Probe};
use super::scope::Scope;
use super::spelling::TIME;
use super::statements::Statements;
use super::states::Layout;
use super::tree::Tree;
use super::{Diagnostic, Place, Residual};

/// The states of a grid model that its equations write with a prime, or that `lumped` lists.
pub(super) fn names(statements: &Statements) -> HashSet<String> {
    let trees = statements.residuals.iter().chain(statements.defines.iter().map(|d| &d.value));
    let used = trees.filter(|_| statements.on_grid()).flat_map(Tree::names);
    let primed = used.filter_map(|(name, _)| Some(name.split_once('\'')?.0));
    let primed = primed.filter(|&stem| statements.defines.iter().all(|d| d.name != stem));
    primed.chain(statements.lumped.iter().map(|(name, _)| &**name)).map(str::to_owned).collect()
}

/// Adds the states that only `lumped` names, and puts the fields first.
pub(super) fn add_and_sort(names: &mut Names) -> Result<(), Diagnostic> {
    for listed in &names.statements.lumped {
        if names.unknowns.iter().all(|(name, _)| *name != listed.0) {
            names.unknowns.push(listed.clone());
        }
    }
    let lumped = &names.speller.lumped;
    names.unknowns.sort_by_key(|(name, _)| lumped.contains(name));
    match names.unknowns.first().filter(|(name, _)| lumped.contains(name)) {
        Some((name, place)) => Err(varies_in_space(names, name, place)),
        None => Ok(()),
    }
}

/// The error for a lumped state that is used as a field.
pub(super) fn varies_in_space(names: &Names, name: &str, place: &Place) -> Diagnostic {
    if names.statements.lumped.iter().all(|(listed, _)| listed != name) {
        let mut used = names.statements.residuals.iter().flat_map(Tree::names);
        let primed =
            used.find(|(own, _)| own.split_once('\'').is_some_and(|(stem, _)| stem == name));
        let place = primed.map_or_else(|| place.clone(), |(_, place)| place);
        return names.speller.ambiguous_prime(name, &place);
    }
    Diagnostic::at(place, format!("`{name}` is lumped, so it does not vary in space"))
        .help("a grid needs a field, which `lumped` does not list")
}

impl Scope<'_> {
    /// Whether an unknown has one value beside the fields of a grid.
    pub fn is_lumped(&self, unknown: usize) -> bool {
        self.names.speller.lumped.contains(&self.names.unknowns[unknown].0)
    }

    /// The point value or integral that a symbol stands for.
    pub fn probe_of(&self, symbol: Expr) -> Option<Probe> {
        self.probes.borrow().iter().find(|probe| probe.symbol == symbol).copied()
    }

    /// Whether a symbol of a grid model differs from node to node.
    pub fn varies_in_space(&self, symbol: Expr) -> bool {
        match self.meaning(symbol) {
            Meaning::Axis(axis) => axis != TIME,
            Meaning::Unknown(unknown, _) => !self.is_lumped(unknown),
            Meaning::Operator => self.probe_of(symbol).is_none(),
            _ => false,
        }
    }

    /// The same for a formula.
    pub fn is_field(&self, e: Expr) -> bool {
        self.graph.symbols(e).into_iter().any(|symbol| self.varies_in_space(symbol))
    }
}

/// Refuses the probes that an equation or an event cannot hold: its matrix has a fixed pattern, with
/// one row for each probe.
pub(super) fn check_probes(scope: &Scope, e: Expr, place: &Place) -> Result<(), Diagnostic> {
    if !scope.names.statements.on_grid() {
        return Ok(());
    }
    for probe in scope.parts(&[e]).into_iter().filter_map(|part| scope.probe_of(part)) {
        let moves = |extent: &Extent| matches!(*extent, Extent::At(at) if scope.graph.depends_on(at, &[scope.axis(TIME)]));
        if scope.is_line(probe.symbol) {
            let message = "this takes a field along another line, outside an integral";
            return Err(Diagnostic::at(place, message).help(
                "give both coordinates, or write `integral(u(x, 0))`; to join opposite sides, \
                 write `periodic`",
            ));
        } else if probe.extents.iter().any(moves) {
            return Err(Diagnostic::at(
                place,
                "only `observe` takes a value at a point that moves",
            )
            .help("weigh the field in an integral, as in `integral(u*exp(-((x - t)/w)^2))`"));
        }
    }
    Ok(())
}

/// A formula in an event. That which is assigned to a field may vary in space.
pub(super) fn in_event(
    scope: &Scope,
    layout: &Layout,
    tree: &Tree,
    of_field: bool,
) -> Result<Expr, Diagnostic> {
    let e = scope.lower(tree)?;
    check_probes(scope, e, &tree.place)?;
    if !of_field && scope.is_field(e) {
        return Err(Diagnostic::at(&tree.place, "this varies in space, but must have one value")
            .help("take a field at a point or in an integral, as in `u(0.5)` or `integral(u)`"));
    }
    let is_derivative = |symbol: Expr| match scope.meaning(symbol) {
        meaning @ Meaning::Unknown(..) => layout.state(meaning).is_none(),
        meaning => meaning == Meaning::Operator && scope.varies_in_space(symbol),
    };
    if scope.graph.symbols(e).into_iter().any(is_derivative) {
        let message = "an event holds a derivative only at a point or in an integral";
        return Err(Diagnostic::at(&tree.place, message));
    }
    Ok(e)
}

/// Puts the residuals that hold at each node before those that hold once, and counts both.
pub(super) fn sort_rows(
    scope: &Scope,
    layout: &Layout,
    rows: &mut [Residual],
) -> Result<(), Diagnostic> {
    rows.sort_by_key(|row| !scope.is_field(row.expr));
    let (fields, varying) =
        (layout.fields(scope), rows.partition_point(|r| scope.is_field(r.expr)));
    if varying == fields {
        return Ok(());
    }
    let message = format!(
        "{} in space, for {} ({})",
        counted(varying, "residual") + if varying == 1 { " varies" } else { " vary" },
        counted(fields, "field"),
        listed(layout.states[..fields].iter().map(|state| &state.name))
    );
    let (row, help) = match varying < fields {
        true => {
            (varying, "a state with one value takes a prime, as in `B'`, or is listed in `lumped`")
        }
        false => (
            varying - 1,
            "the equation of a lumped state takes a field at a point or in an integral, as in \
             `u(1)` or `integral(u)`; the rate of a field is written `u_t`",
        ),
    };
    Err(Diagnostic::at(&rows[row].place, message).help(help))
}
