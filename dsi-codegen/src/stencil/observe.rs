//! What each node contributes to the observed quantities.

use dsi_runtime::model::ProbeInfo;
use dsi_symbolic::Expr;

use super::lattice::{Lattice, Sampled};
use super::lhopital::value_on_side;
use super::metric::vanishing_factor;
use super::space::Space;
use super::term::Term;
use super::volume::{at_node, discretise, mean_area};
use crate::dae::is_affine;
use crate::model::{Diagnostic, Extent, Probe};

/// The observed quantities, and what their probes are of.
pub fn formulas<'a>(space: &Space<'a>) -> impl Iterator<Item = Expr> + use<'a> {
    let observed = space.model.observed.iter().map(|quantity| quantity.expr);
    observed.chain(space.grid.probes.iter().map(|probe| probe.expr))
}

/// Whether they need the rates of the fields.
pub fn needs_rates(space: &Space) -> bool {
    formulas(space).flat_map(|e| space.jets(space.expanded(e))).any(|(_, jet)| jet.rate)
}

/// The facts of each probe. Fails if one is plainly outside the domain.
pub fn probes(space: &Space) -> Result<Vec<ProbeInfo>, Diagnostic> {
    let (graph, mut found) = (space.graph, Vec::<ProbeInfo>::new());
    for probe in &space.grid.probes {
        for (extent, coordinate) in probe.extents.iter().zip(&space.grid.coordinates) {
            let (Extent::At(position), None) = (*extent, &coordinate.periodic) else { continue };
            let gaps = [graph.sub(position, coordinate.from), graph.sub(coordinate.to, position)];
            if graph.evaluate(&gaps, &|_| f64::NAN).into_iter().any(|gap| gap < 0.0) {
                let (name, at) = (&coordinate.name, graph.text(position).unwrap_or_default());
                let message =
                    format!("`observe` takes a value at {name} = {at}, outside this domain");
                return Err(Diagnostic::at(&coordinate.place, message));
            }
        }
        let inner = space.grid.probes.iter().zip(&found);
        let inner = inner.filter(|(other, _)| graph.depends_on(probe.expr, &[other.symbol]));
        let depth = inner.map(|(_, info)| info.depth + 1).max().unwrap_or(0);
        found.push(ProbeInfo { integrates: probe.extents.map(|e| e == Extent::Whole), depth });
    }
    Ok(found)
}

/// The outputs of [`Part::Observed`](dsi_runtime::model::Part) at a node with these equations.
pub fn outputs(lattice: &Lattice, rows: &[Expr]) -> Result<Vec<Expr>, Diagnostic> {
    let (space, graph) = (lattice.space, lattice.space.graph);
    let observed = space.model.observed.iter().map(|quantity| value(lattice, quantity.expr));
    let mut outputs = observed.collect::<Result<Vec<_>, _>>()?;
    for probe in &space.grid.probes {
        let is_point = probe.extents.iter().any(|extent| matches!(extent, Extent::At(_)));
        outputs.push(if is_point {
            value(lattice, probe.expr)?
        } else {
            integrand(lattice, probe)?
        });
        outputs.extend(probe.extents.map(|extent| match extent {
            Extent::At(position) => position,
            Extent::Whole | Extent::Free => graph.integer(0),
        }));
    }
    if needs_rates(space) {
        outputs.extend(rows.iter().map(|&row| graph.derivative(row, space.model.time)));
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
