//! Turns the equations of all regions into programs, and collects the facts of the grid.

use std::collections::{BTreeSet, HashMap};

use dsi_runtime::model::{
    Axis, GridInfo, GridMethod, List, ModelForm, ModelInfo, Region, Routine, Tap,
};
use dsi_symbolic::Expr;

use super::border::Border;
use super::explicit::{self, Explicit};
use super::lattice::Lattice;
use super::node::Equations;
use super::region::{Formulas, Shared, seeds};
use super::{observe, pointwise};
use crate::dae::{Dae, Setting, Stencil, is_affine};
use crate::model::{Advection, Diagnostic};
use crate::program::{Argument, Compiled, Parts, quote};
use crate::scheme::check_graph;

/// The model whose regions have these lattices and equations. The first region is the interior.
pub fn compiled(
    lattices: &[Lattice],
    nodes: &[Equations],
    margins: [usize; 2],
    method: GridMethod,
    stages: usize,
) -> Result<Compiled, Diagnostic> {
    let space = lattices[0].space;
    let (model, graph, coordinates) = (space.model, space.graph, &space.grid.coordinates);
    let (border, probes) = (Border::new(space)?, observe::probes(space));
    let peclets = super::peclet::numbers(&lattices[0])?;
    // Observed probes are summed anew, since a state that a caller gives may not have them.
    let symbols =
        |name, count| Vec::from_iter((0..count).map(|k| graph.symbol(&format!("{name}#{k}"))));
    let summed = symbols("observed", probes.len());
    let renamed: HashMap<_, _> =
        probes.iter().map(|probe| probe.symbol).zip(summed.clone()).collect();
    let (mut observed, mut rows, mut index_two) = (Vec::new(), Vec::new(), space.flow.is_some());
    for (lattice, node) in lattices.iter().zip(nodes) {
        let integrands = border.integrands(lattice, node)?;
        index_two |= border.adds_rates(space, &integrands);
        observed.push(graph.substitute(&observe::outputs(lattice, &probes)?, &renamed));
        rows.push([&node.rows[..], &integrands].concat());
    }
    let further = nodes
        .iter()
        .flat_map(|node| node.outflows.iter().map(|own| &own.margin).chain(&node.staggering));
    let all = rows.iter().chain(&observed).flatten().chain(&peclets).chain(further);
    let taps =
        Vec::from_iter(BTreeSet::from_iter(all.flat_map(|&e| space.taps(e)).map(|(tap, _)| tap)));
    let [values, rates] = [(false, &border.values), (true, &border.rates)].map(|(rate, last)| {
        Vec::from_iter(taps.iter().map(|&tap| space.tap(tap, rate)).chain(last.iter().copied()))
    });
    let [mut parameters, tables] = [&model.parameters, &model.tables]
        .map(|names| Vec::from_iter(names.iter().map(|name| name.symbol)));
    let knots = symbols("change", 1 + parameters.len() + probes.len());
    parameters.extend(&space.spacings);
    let centre = &Vec::from_iter(space.states.iter().map(|field| field.value));
    let stencil = Stencil {
        coordinates: &space.coordinates(),
        centre,
        limited: space.grid.advection == Advection::Upwind,
    };
    let guessed = &Vec::from_iter(model.states.iter().filter(|f| f.algebraic).map(|f| f.value));
    let (time, stencil) = (model.time, Some(stencil));
    let setting = Setting {
        graph,
        time,
        values: &values,
        rates: &rates,
        tables: &tables,
        guessed,
        places: None,
        bordered: false,
        stencil,
    };
    let mut parts = Parts::new(model, setting, &parameters);
    let [tolerances, origins] = ["tolerance", "origin"].map(|name| setting.per_value(name));
    let of_border = [&values, &rates, &tolerances, &origins].map(|list| &list[taps.len()..]);
    parts.lowering.bind(&[&of_border.concat()[..], &summed, &knots].concat(), Argument::Knot);

    let mut own = border.equations(space);
    own.outflows.extend(model.requirements.iter().filter(|_| !model.events.is_empty()).cloned());
    let has_border = !own.rows.is_empty();
    let mut daes = Vec::from_iter(rows.iter().map(|rows| Dae::new(&setting, rows, &[])));
    // On a line, a factorisation costs no more than a few evaluations.
    let may_choose = coordinates.len() == 2 && model.method.is_none() && model.constraint.is_none();
    let may_choose = may_choose && !has_border && model.sensitivities.is_empty();
    let solved =
        |dae: &Dae| (may_choose && !dae.cusps).then(|| explicit::solved(space, dae, &taps))?;
    let mut forms: Option<Vec<Explicit>> = daes.iter().map(solved).collect();
    let operations = forms.as_ref().map_or(0, |forms| graph.topological(&forms[0].rates).len());
    let has_region = has_border || !own.outflows.is_empty();
    let stencil = stencil.map(|stencil| Stencil { centre: &border.values, ..stencil });
    daes.extend(has_region.then(|| Dae::new(&Setting { stencil, ..setting }, &own.rows, &[])));
    let diagonal = |index: usize| if index < nodes.len() { centre } else { &border.values };
    // The changes of all regions make up one for each unknown.
    if daes.iter().any(|dae| !dae.clip.is_empty()) {
        daes.iter_mut()
            .zip(0..)
            .for_each(|(dae, k)| dae.clip.resize(diagonal(k).len(), graph.integer(0)));
    }
    let observes_rates = observe::needs_rates(space)?;
    let is_varied = observes_rates || index_two || !model.sensitivities.is_empty();
    let seeds = if is_varied { seeds(space, &setting, &summed, &knots) } else { Vec::new() };
    let shared = Shared { space, setting, taps: &taps, method, probes: summed, seeds };
    let conditions = Vec::from_iter(model.events.iter().filter_map(|event| event.trigger.margin()));
    let regions = daes.into_iter().enumerate().map(|(index, dae)| {
        let (node, is_border) = (nodes.get(index).unwrap_or(&own), index == nodes.len());
        let explicit = forms.as_mut().and_then(|forms| forms.get_mut(index)).map(std::mem::take);
        let formulas = Formulas {
            node,
            dae,
            explicit: explicit.unwrap_or_default(),
            observed: observed.get(index).cloned().unwrap_or_default(),
            places: if is_border { border.places(space) } else { Vec::new() },
            further: if index == 0 { [&peclets[..], &conditions].concat() } else { Vec::new() },
        };
        shared.lower(&mut parts, formulas, diagonal(index))
    });
    let regions = regions.collect::<Result<Vec<_>, _>>()?;
    let mut ends: Vec<Expr> = coordinates.iter().flat_map(|axis| [axis.from, axis.to]).collect();
    ends.resize(4, graph.integer(0));
    ends.extend(space.axes().map(|axis| border.clearance(space, axis)));
    parts.lowering.routine(Routine::Domain, &ends);
    parts.lowering.routine(Routine::Peclet, &peclets);
    let (events, variation) = pointwise::lower(space, &border, setting, &mut parts)?;
    let axis = |axis: usize| Axis {
        periodic: coordinates[axis].periodic.is_some(),
        margin: margins[axis],
        least: least_nodes(lattices, &regions, &taps, axis).max(2 * margins[axis] + 1).max(2),
        order: (0..space.fields()).map(|f| space.highest_order(f, axis)).max().unwrap_or(0),
    };
    let grid = GridInfo {
        coordinates: coordinates.iter().map(|axis| axis.name.clone()).collect(),
        axes: (0..coordinates.len()).map(axis).collect(),
        fields: space.fields(),
        staggered: space.flow.as_ref().map(|flow| flow.fields),
        lumped: space.lumped.len(),
        explicit: forms.is_some(),
        linear: is_affine(
            graph,
            &[rows.concat(), own.rows].concat(),
            &[&values[..], &rates].concat(),
        ),
        peclets: peclets.len(),
        upwind: space.grid.advection == Advection::Upwind,
        implicit_flux: super::mixed::implicit_flux(space),
        couplings: List::Owned(border.facts.clone()),
        probes: List::Owned(observe::facts(space, &probes)?),
        observed_fields: model.observed.iter().map(|quantity| quantity.is_field).collect(),
        taps: List::Owned(taps.clone()),
        regions: List::Owned(regions),
        index_two,
        observes_rates,
        operations,
        variation,
        method,
    };
    let parameters = model.parameters.iter().map(|parameter| parameter.name.clone());
    let spacings = coordinates.iter().map(|axis| format!("the spacing of {}", axis.name));
    let parameters = Vec::from_iter(parameters.chain(spacings));
    let (code, info) = parts.finish(stages, ModelForm::Grid(grid));
    check_graph(graph)?;
    let event_texts = model.events.iter().map(|event| quote(event.place.text())).collect();
    // Conditions on the sides are algebraic equations.
    let compared = method != GridMethod::Radau;
    let info = ModelInfo { constrained: true, compared, events, event_texts, ..info };
    Ok(Compiled { code, float: model.float, parameters, info, plan: None })
}

/// The fewest nodes on which no stencil leaves the grid, or wraps around onto it
fn least_nodes(lattices: &[Lattice], regions: &[Region], taps: &[Tap], axis: usize) -> usize {
    let needs = lattices.iter().zip(regions).flat_map(|(lattice, region)| {
        region.values.iter().chain(&region.rates).map(move |&tap| {
            let reach = taps[tap].offset[axis].unsigned_abs() as usize;
            match (lattice.position[axis], &lattice.space.grid.coordinates[axis].periodic) {
                (Some((_, distance)), _) => distance + reach + 1,
                (None, periodic) => 2 * reach + 1 + usize::from(periodic.is_some()),
            }
        })
    });
    needs.max().unwrap_or(0)
}
