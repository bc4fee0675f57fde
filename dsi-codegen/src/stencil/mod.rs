//! From a model with a domain to the programs of its stencils, which serve a grid of any size.
//!
//! The residuals are brought into shape by `mixed`, `upwind` and `metric`, and
//! `conditions` checks those on the sides. Nodes then fall into regions by their distance from the
//! sides. Around a node of each, `lattice` builds the differences of bare fields and `volume` those
//! of fluxes, with `layers` and `side`. `node` chooses its equations, and `lower` turns them into
//! programs, `region` by region, on a plane also as `explicit` solves them.
//!
//! `border` holds the lumped states and the probes that equations read, and `exchange` keeps what
//! passes between those and a field. `pointwise` lowers events. `flow` recognises an incompressible
//! flow, which `staggered` discretises, and `hyperbolic` counts the waves that enter at a side.

mod assignment;
mod border;
mod conditions;
mod end;
mod exchange;
mod explicit;
mod flow;
mod hyperbolic;
mod joint;
mod lattice;
mod layers;
mod lhopital;
mod lower;
mod metric;
mod mixed;
mod node;
mod observe;
mod peclet;
mod pointwise;
mod region;
mod side;
mod space;
mod staggered;
mod term;
mod transport;
mod upwind;
mod volume;

use dsi_runtime::model::{GridMethod, zone_position};
use dsi_symbolic::Expr;

use self::hyperbolic::Hyperbolic;
use self::lattice::{Lattice, Position, radius};
use self::space::Space;
use crate::model::{Advection, Diagnostic, Dynamics, Float, MAX_FIELDS, Method, Model, Side};
use crate::program::Compiled;
use crate::scheme::{Family, Rule};

/// Checks the boundary conditions of a grid model, and compiles its stencils.
pub(crate) fn compile(model: &Model) -> Result<Compiled, Diagnostic> {
    let (Some(grid), Dynamics::Residuals(residuals)) = (&model.grid, &model.dynamics) else {
        return Err(Diagnostic::new("a grid needs a `domain`, and no `ansatz`"));
    };
    if let Some(state) = model.states[..grid.fields].get(MAX_FIELDS) {
        let message = format!("the model has more fields than the limit of {MAX_FIELDS}");
        return Err(Diagnostic::at(&state.place, message));
    }
    if model.float != Float::F64 {
        return Err(Diagnostic::new("a grid model needs `f64`: differences lose too many digits"));
    }
    let mut space = Space::new(model, grid, residuals);
    let systems = prepare(&mut space)?;
    let (method, stages) = method(&space)?;
    let margins = [0, 1].map(|axis| margin(&space, axis));
    let position = |axis: usize, zone| {
        let side = |upper| if upper { Side::Upper } else { Side::Lower };
        zone_position(margins[axis], zone).map(|(upper, distance)| (side(upper), distance))
    };
    let zones = margins.map(|margin| 2 * margin + 1);
    let positions: Vec<Position> = (0..zones[0] * zones[1])
        .map(|region| [position(0, region % zones[0]), position(1, region / zones[0])])
        .collect();
    let lattices: Vec<Lattice> = positions.iter().map(|&at| Lattice::new(&space, at)).collect();
    let equations = |lattice| node::equations(lattice, method == GridMethod::Radau);
    // A side explains a faulty condition better than a corner does.
    for lattice in lattices.iter().filter(|lattice| lattice.position.contains(&None)) {
        equations(lattice)?;
    }
    let mut nodes = lattices.iter().map(equations).collect::<Result<Vec<_>, _>>()?;
    for (lattice, node) in lattices.iter().zip(&mut nodes) {
        for system in &systems {
            node.outflows.extend(system.requirements(lattice)?);
        }
        staggered::complete(lattice, node)?;
    }
    lower::compiled(&lattices, &nodes, margins, method, stages)
}

/// Brings the residuals into the form that is discretised, and checks the conditions.
fn prepare(space: &mut Space) -> Result<Vec<Hyperbolic>, Diagnostic> {
    flow::extract(space)?;
    mixed::eliminate_fluxes(space);
    for row in 0..space.residuals.len() {
        space.residuals[row].expr = space.expanded(space.balances[row]);
    }
    conditions::assign(space);
    exchange::mark_scalars(space);
    let systems = Vec::from_iter(space.axes().filter_map(|axis| Hyperbolic::of(space, axis)));
    conditions::check(space, &systems)?;
    flow::check_conditions(space)?;
    side::spread_conditions(space);
    if space.grid.advection == Advection::Upwind {
        space.balances = upwind::balances(space)?;
        space.depths = upwind::depths(space);
    }
    space.balances = space.balances.iter().map(|&e| metric::with_volumes(space, e)).collect();
    Ok(systems)
}

/// How many nodes from a side have a stencil of their own.
fn margin(space: &Space, axis: usize) -> usize {
    if space.grid.coordinates.get(axis).is_none_or(|coordinate| coordinate.periodic.is_some()) {
        return 0;
    }
    let own = (0..space.fields()).map(|field| space.highest_order(field, axis));
    let observed = observe::formulas(space).map(|e| space.highest_along(space.expanded(e), axis));
    let others = space.conditions.iter().filter(|condition| condition.axis != axis);
    let along = others.flat_map(|c| space.jets(c.expr)).map(|(_, jet)| jet.orders[axis]).max();
    let has_cells = |e: Expr| !space.terms(e).is_empty() || !layers::jumps(space, e).is_empty();
    let cells = match space.grid.advection {
        Advection::Upwind => 2,
        Advection::Central => {
            space.balances.iter().copied().chain(observe::formulas(space)).any(has_cells).into()
        }
    };
    let cells = cells.max(space.flow.as_ref().map_or(0, |_| staggered::margin(space)));
    own.chain(observed).max().map_or(0, radius).max(cells) + along.map_or(0, radius)
}

/// The method, and the stages of the Radau method that it is or that judges it.
fn method(space: &Space) -> Result<(GridMethod, usize), Diagnostic> {
    let model = space.model;
    let place = match (&model.method, &model.constraint) {
        (None, None) => return Ok((GridMethod::Radau, 3)),
        (Some((Method::I, _)), _) => return Ok((GridMethod::I, 3)),
        (Some((Method::II, _)), _) => return Ok((GridMethod::II, 3)),
        (Some((method, place)), _) => match Rule::shape(*method) {
            (Family::Radau, stages) => return Ok((GridMethod::Radau, stages)),
            _ => place,
        },
        (None, Some(constraint)) => &constraint.place,
    };
    let message = "a grid takes the Radau methods, and methods I and II";
    Err(Diagnostic::at(place, message).help("use radau5"))
}
