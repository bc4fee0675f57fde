//! The domain, derivatives and boundary conditions of a model with space coordinates.

use std::collections::{HashMap, HashSet};

use dsi_symbolic::Expr;

use super::diagnostic::unknown;
use super::names::Meaning;
use super::operator::{Extent, Flux, Probe};
use super::scope::{Scope, equal};
use super::spelling::TIME;
use super::statements::Edge;
use super::states::Layout;
use super::tree::{INTEGRAL, Tree, check_fault};
use super::{Advection, Diagnostic, Place, Requirement};

/// What a grid model adds to its fields and residuals.
#[derive(Clone, Debug)]
pub struct Grid {
    /// How many of the states are fields. Lumped states follow them, as their residuals do.
    pub fields: usize,
    /// One or two coordinates.
    pub coordinates: Vec<Coordinate>,
    /// Every field's value and rate, then each other derivative in the model.
    pub jets: Vec<(Expr, Jet)>,
    /// The boundary conditions other than `periodic`, as given. They have not been counted.
    pub conditions: Vec<Condition>,
    /// The derivatives of formulas, each after those that it holds.
    pub fluxes: Vec<Flux>,
    /// The point values and integrals, each after those that it holds.
    pub probes: Vec<Probe>,
    /// How fields are carried along.
    pub advection: Advection,
}

/// A space coordinate.
#[derive(Clone, Debug)]
pub struct Coordinate {
    /// Its name.
    pub name: String,
    /// The symbol of that name.
    pub symbol: Expr,
    /// The lower end, in parameters.
    pub from: Expr,
    /// The upper end, in parameters.
    pub to: Expr,
    /// Where it is declared periodic, if it is.
    pub periodic: Option<Place>,
    /// Where it is introduced.
    pub place: Place,
}

/// A derivative of a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Jet {
    /// The index of the state.
    pub field: usize,
    /// The order in each coordinate.
    pub orders: [usize; 2],
    /// It is also a derivative in time.
    pub rate: bool,
}

impl Jet {
    /// A derivative along one axis.
    pub fn along(field: usize, axis: usize, order: usize) -> Self {
        Self { field, orders: [0, 1].map(|k| if k == axis { order } else { 0 }), rate: false }
    }
}

/// An end of a coordinate's interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// At [`Coordinate::from`].
    Lower,
    /// At [`Coordinate::to`].
    Upper,
}

/// An equation that holds on one side of the domain.
#[derive(Clone, Debug)]
pub struct Condition {
    /// The index of the coordinate that is fixed there.
    pub axis: usize,
    /// The end at which it is fixed.
    pub side: Side,
    /// Equals zero; in derivatives, `t`, the other coordinate and parameters.
    pub expr: Expr,
    /// The field that it counts for, once the conditions have been counted.
    pub field: usize,
    /// That field is carried by itself, and forms no wave with others.
    pub is_scalar: bool,
    /// Where it is written.
    pub place: Place,
}

/// The coordinates. An interval whose length depends on parameters is checked at run time.
pub(super) fn coordinates(
    scope: &Scope,
    requirements: &mut Vec<Requirement>,
) -> Result<Vec<Coordinate>, Diagnostic> {
    let graph = scope.graph;
    let mut coordinates = Vec::new();
    for interval in &scope.names.statements.domains {
        let rule = "the ends of a domain hold only numbers and parameters";
        let end = |tree| scope.lower_only(tree, |meaning| meaning == Meaning::Parameter, rule);
        let (from, to) = (end(&interval.ends[0])?, end(&interval.ends[1])?);
        let length = graph.sub(to, from);
        let (name, place) = (interval.name.clone(), interval.place.clone());
        let message = format!("the domain of `{name}` must run from a lower to a higher value");
        let error = Diagnostic::at(&Place::whole(&place.source), message);
        requirements.extend(scope.positive(length, error)?);
        coordinates.push(Coordinate {
            symbol: graph.symbol(&name),
            name,
            from,
            to,
            periodic: None,
            place,
        });
    }
    Ok(coordinates)
}

/// The grid of a model with these residuals and observed `formulas`.
pub(super) fn build(
    scope: &Scope,
    layout: &Layout,
    mut coordinates: Vec<Coordinate>,
    formulas: &[Expr],
    advection: Advection,
) -> Result<Grid, Diagnostic> {
    let mut conditions = Vec::new();
    for edge in &scope.names.statements.boundaries {
        match edge {
            Edge::Equation(tree) => conditions.push(condition(scope, layout, &coordinates, tree)?),
            Edge::Periodic(named, place) if named.is_empty() => {
                coordinates.iter_mut().for_each(|c| c.periodic = Some(place.clone()));
            }
            Edge::Periodic(named, place) => {
                let known: Vec<_> =
                    scope.names.speller.axes[1..].iter().map(String::as_str).collect();
                for (name, at) in named {
                    let index = known.iter().position(|known| known == name);
                    let index = index
                        .ok_or_else(|| Diagnostic::at(at, unknown("coordinate", name, &known)))?;
                    coordinates[index].periodic = Some(place.clone());
                }
            }
        }
    }
    let (fields, mut jets) = (layout.fields(scope), Vec::new());
    for (field, state) in layout.states[..fields].iter().enumerate() {
        let value = Jet::along(field, 0, 0);
        jets.extend([(state.value, value), (state.rate, Jet { rate: true, ..value })]);
    }
    let exprs: Vec<_> = formulas.iter().copied().chain(conditions.iter().map(|c| c.expr)).collect();
    for (symbol, unknown, [in_time, orders @ ..]) in scope.unknowns_in(&exprs) {
        let (field, in_time) = layout.locate(unknown, in_time);
        jets.extend(
            (orders != [0, 0]).then_some((symbol, Jet { field, orders, rate: in_time > 0 })),
        );
    }
    let used: HashSet<Expr> = scope.parts(&exprs).into_iter().collect();
    let (mut fluxes, mut probes) = (scope.fluxes.borrow().clone(), scope.probes.borrow().clone());
    fluxes.retain(|flux| used.contains(&flux.symbol));
    probes.retain(|probe| used.contains(&probe.symbol));
    Ok(Grid { fields, coordinates, jets, conditions, fluxes, probes, advection })
}

/// A condition holds on the first side that it names. Its other positions are probes.
fn condition(
    scope: &Scope,
    layout: &Layout,
    coordinates: &[Coordinate],
    tree: &Tree,
) -> Result<Condition, Diagnostic> {
    let (graph, place) = (scope.graph, tree.place.clone());
    let (mut named, mut refusal) = (Vec::new(), None);
    let mut expr = tree.lower(graph, |used| {
        if used.position.is_empty() || used.name == INTEGRAL {
            return scope.resolve(&used);
        }
        scope.positioned(&used)?;
        let off_side = side(scope, coordinates, used.position).err().map(|message| {
            let names = Vec::from_iter(coordinates.iter().map(|coordinate| &*coordinate.name));
            Diagnostic::at(&used.place, message).help(format!(
                "write `{}({})` with one coordinate replaced by an end of its domain",
                used.name,
                names.join(", ")
            ))
        });
        let value = scope.resolve(&used).map_err(|error| off_side.clone().unwrap_or(error))?;
        refusal = refusal.take().or(off_side);
        named.push(value);
        Ok(value)
    })?;
    let on_side = |symbol: Expr| {
        let probe = scope.probe_of(symbol)?;
        let position = probe.extents.iter().zip(coordinates).map(|(extent, along)| match *extent {
            Extent::At(position) => Some(position),
            Extent::Free => Some(along.symbol),
            Extent::Whole => None,
        });
        Some((side(scope, coordinates, &position.collect::<Option<Vec<_>>>()?).ok()?, probe.expr))
    };
    named.retain(|&symbol| graph.depends_on(expr, &[symbol]));
    let first = named.into_iter().chain(graph.symbols(expr)).find_map(on_side);
    let Some(((coordinate, side), _)) = first else {
        return Err(refusal.unwrap_or_else(|| {
            Diagnostic::at(&place, "this condition has no field at a position")
                .help("write `u(0) = 0`, `u_y(x, 1) = 0` or `periodic`")
        }));
    };
    let local = |symbol| Some((symbol, on_side(symbol).filter(|at| at.0 == (coordinate, side))?.1));
    while let Some(local) = graph.symbols(expr).into_iter().find_map(local) {
        expr = graph.substitute(&[expr], &HashMap::from([local]))[0];
    }
    super::lumped::check_probes(scope, expr, &place)?;
    let used = scope.unknowns_in(&[expr]);
    if used.iter().any(|&(_, unknown, orders)| layout.locate(unknown, orders[TIME]).1 > 1) {
        let message = "this condition has a higher derivative in time than the residuals";
        return Err(Diagnostic::at(&place, message));
    }
    let fixed = &coordinates[coordinate];
    let end = if side == Side::Lower { fixed.from } else { fixed.to };
    let at_end = |e| graph.substitute(&[e], &HashMap::from([(fixed.symbol, end)]))[0];
    let mut on_side = at_end(expr);
    check_fault(graph, &place)?;
    // On an axis, no flux `r*u_r` means what it does on a small circle around it.
    if graph.is_zero(on_side) {
        let across = used.iter().filter(|(.., orders)| orders[1 + coordinate] > 0);
        on_side = across.map(|(symbol, ..)| *symbol).next().unwrap_or(on_side);
    }
    if !scope.is_field(on_side) || scope.unknowns_in(&[on_side]).is_empty() {
        let message = "on its side, this condition does not depend on any field";
        return Err(Diagnostic::at(&place, message));
    }
    let expr = scope.finish(tree, on_side)?;
    Ok(Condition { axis: coordinate, side, expr, field: 0, is_scalar: false, place })
}

/// The side on which `u(0, y)` lies.
fn side(scope: &Scope, coordinates: &[Coordinate], at: &[Expr]) -> Result<(usize, Side), String> {
    let mut fixed = (0..coordinates.len()).filter(|&i| at[i] != coordinates[i].symbol);
    let (Some(index), None) = (fixed.next(), fixed.next()) else {
        return Err("this position is not a side of the domain".into());
    };
    let Coordinate { name, from, to, .. } = &coordinates[index];
    let is_at = |&(end, _): &(Expr, Side)| equal(scope.graph, at[index], end);
    let side = [(*from, Side::Lower), (*to, Side::Upper)].into_iter().find(is_at);
    side.map(|(_, side)| (index, side))
        .ok_or_else(|| format!("this position is not an end of the domain of `{name}`"))
}
