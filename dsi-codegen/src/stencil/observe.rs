//! What each node contributes to the observed quantities.

use dsi_runtime::model::ProbeInfo;
use dsi_symbolic::Expr;

use super::exchange::with_inflow;
use super::flow::PRESSURE;
use super::lattice::{Lattice, Sampled};
use super::lhopital::value_on_side;
use super::metric::vanishing_factor;
use super::space::Space;
use super::term::Term;
use super::volume::{at_node, discretise, mean_area};
use crate::dae::is_affine;
use crate::model::{Diagnostic, Extent, Probe, Side};

/// The observed quantities, and what their probes are of.
pub fn formulas<'a>(space: &Space<'a>) -> impl Iterator<Item = Expr> + use<'a> {
    let observed = space.model.observed.iter().map(|quantity| quantity.expr);
    observed.chain(space.grid.probes.iter().map(|probe| probe.expr))
}

/// The probes of the observed quantities.
pub fn probes(space: &Space) -> Vec<Probe> {
    space.probes_in(space.model.observed.iter().map(|quantity| quantity.expr))
}

/// Whether the observed quantities need rates. Fails if one is that of a pressure.
pub fn needs_rates(space: &Space) -> Result<bool, Diagnostic> {
    let mut needs = false;
    for quantity in &space.model.observed {
        let probes = space.probes_in([quantity.expr]).into_iter().map(|probe| probe.expr);
        for e in probes.chain([quantity.expr]).map(|e| space.expanded(e)) {
            let rates = Vec::from_iter(space.jets(e).into_iter().filter(|(_, jet)| jet.rate));
            let pressure = space.flow.as_ref().map(|flow| flow.fields[PRESSURE]);
            if rates.iter().any(|(_, jet)| Some(jet.field) == pressure) {
                let message = "the rate of an incompressible flow's pressure cannot be observed";
                return Err(Diagnostic::at(&quantity.place, message));
            }
            let mut lumped = space.lumped_states().iter();
            needs |= !rates.is_empty() || lumped.any(|own| space.graph.depends_on(e, &[own.rate]));
        }
    }
    Ok(needs)
}

/// The facts of each probe. Fails if one is plainly outside the domain.
pub fn facts(space: &Space, probes: &[Probe]) -> Result<Vec<ProbeInfo>, Diagnostic> {
    let (graph, mut found) = (space.graph, Vec::<ProbeInfo>::new());
    for probe in probes {
        for (axis, coordinate) in space.grid.coordinates.iter().enumerate() {
            if let Extent::At(position) = probe.extents[axis]
                && graph
                    .evaluate(&gaps(space, probe, axis), &|_| f64::NAN)
                    .iter()
                    .any(|&gap| gap < 0.0)
            {
                let (name, at) = (&coordinate.name, graph.text(position).unwrap_or_default());
                let message =
                    format!("the model takes a value at {name} = {at}, outside this domain");
                return Err(Diagnostic::at(&coordinate.place, message));
            }
        }
        let inner = space.probes_in([probe.expr]);
        let inner = probes.iter().zip(&found).filter(|(other, _)| inner.contains(other));
        let depth = inner.map(|(_, info)| info.depth + 1).max().unwrap_or(0);
        found.push(ProbeInfo { integrates: probe.extents.map(|e| e == Extent::Whole), depth });
    }
    Ok(found)
}

/// How far a point lies inside the lower and the upper side. Nothing where there are no sides.
pub fn gaps(space: &Space, probe: &Probe, axis: usize) -> Vec<Expr> {
    let (graph, along) = (space.graph, &space.grid.coordinates[axis]);
    match (probe.extents[axis], &along.periodic) {
        (Extent::At(at), None) => vec![graph.sub(at, along.from), graph.sub(along.to, at)],
        _ => Vec::new(),
    }
}

/// Where a probe lies in each coordinate, in cells from the lower side.
pub fn places(space: &Space, probe: &Probe) -> [Expr; 2] {
    [0, 1].map(|axis| match probe.extents[axis] {
        Extent::At(at) => {
            let from = space.grid.coordinates[axis].from;
            space.graph.div(space.graph.sub(at, from), space.spacings[axis])
        }
        Extent::Whole | Extent::Free => space.graph.integer(0),
    })
}

/// The size of a whole cell in the coordinates that a probe integrates over.
pub fn cell_size(space: &Space, probe: &Probe) -> Expr {
    let axes = space.axes().filter(|&axis| probe.extents[axis] == Extent::Whole);
    space.graph.product(axes.map(|axis| space.spacings[axis]))
}

/// What the node adds to a probe, before the weight that the mesh gives it.
pub fn contribution(lattice: &Lattice, probe: &Probe) -> Sampled {
    let (space, graph) = (lattice.space, lattice.space.graph);
    for axis in space.axes() {
        let mut sides = [Side::Lower, Side::Upper].into_iter().zip(gaps(space, probe, axis));
        if sides.any(|(side, gap)| graph.is_zero(gap) && !is_beside(lattice, axis, side)) {
            return Ok(graph.integer(0));
        }
    }
    let probe = &with_inflow(lattice, probe);
    let is_point = probe.extents.iter().any(|extent| matches!(extent, Extent::At(_)));
    let own = if is_point { value(lattice, probe.expr)? } else { integrand(lattice, probe)? };
    Ok(graph.mul(own, cell_size(space, probe)))
}

/// Whether the stencil may be that of a node on this side. Without a margin, one serves all nodes.
fn is_beside(lattice: &Lattice, axis: usize, side: Side) -> bool {
    lattice.position[axis] == Some((side, 0)) || super::margin(lattice.space, axis) == 0
}

/// The outputs of [`Part::Observed`](dsi_runtime::model::Part) at a node.
pub fn outputs(lattice: &Lattice, probes: &[Probe]) -> Result<Vec<Expr>, Diagnostic> {
    let space = lattice.space;
    let observed = space.model.observed.iter().map(|quantity| value(lattice, quantity.expr));
    let mut outputs = observed.collect::<Result<Vec<_>, _>>()?;
    for probe in probes {
        outputs.push(contribution(lattice, probe)?);
        outputs.extend(places(space, probe));
    }
    Ok(outputs)
}

fn value(lattice: &Lattice, e: Expr) -> Sampled {
    at_node(lattice, prepared(lattice, e)?)
}

/// The mean over the cell, with the same volume as the residuals give it.
fn integrand(lattice: &Lattice, probe: &Probe) -> Sampled {
    let (space, graph) = (lattice.space, lattice.space.graph);
    let (mut e, mut areas) = (probe.expr, Vec::new());
    let divergences = Vec::from_iter(space.balances.iter().flat_map(|&e| space.divergences(e)));
    for axis in space.axes() {
        let is_radial =
            divergences.iter().any(|(_, of)| of.axis == axis && of.area != graph.integer(1));
        if let Some(area) = is_radial.then(|| vanishing_factor(space, e, axis)).flatten() {
            e = space.simplified(graph.div(e, area));
            areas.push(mean_area(lattice, area, axis));
        }
    }
    Ok(graph.mul(graph.product(areas), discretise(lattice, prepared(lattice, e)?)?))
}

/// `e` with its limit on an axis. A flux is taken from the faces, where it is right across a layer.
fn prepared(lattice: &Lattice, mut e: Expr) -> Sampled {
    let (space, graph) = (lattice.space, lattice.space.graph);
    for axis in space.axes() {
        e = value_on_side(lattice, e, axis)?.unwrap_or(e);
    }
    let expanded = space.expanded(e);
    let odd =
        Vec::from_iter(space.axes().filter(|&axis| space.highest_along(expanded, axis) % 2 == 1));
    let is_flux = |&axis: &usize| {
        let mut gradients = graph.symbols(e);
        gradients.retain(|&symbol| space.highest_along(space.expanded(symbol), axis) > 0);
        is_affine(graph, &[e], &gradients)
            && !space.divergences(e).iter().any(|(s, _)| is_balanced(space, *s))
    };
    Ok(match odd[..] {
        [axis] if is_flux(&axis) => space.term(Term::Flux { axis, flux: e }, expanded),
        _ => e,
    })
}

/// Whether a balance holds this divergence, which is then the cell's and no flux.
fn is_balanced(space: &Space, divergence: Expr) -> bool {
    space.balances.iter().any(|&e| space.graph.depends_on(e, &[divergence]))
}
