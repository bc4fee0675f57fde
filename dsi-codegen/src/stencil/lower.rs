//! Turns the equations of each region into programs, and lists what those read and write.

use std::collections::{BTreeMap, BTreeSet};

use dsi_runtime::model::{Axis, GridMethod, Tap};
use dsi_runtime::model::{GridInfo, List, ModelForm, ModelInfo, Part, Region, Routine};
use dsi_symbolic::Expr;

use super::explicit::{self, Explicit};
use super::lattice::Lattice;
use super::node::Equations;
use super::observe;
use super::space::Space;
use crate::dae::{Dae, Setting, Stencil, is_affine};
use crate::model::{Advection, Diagnostic};
use crate::program::{Argument, Compiled, Parts};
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
    let peclets = super::peclet::numbers(&lattices[0])?;
    let rows: Vec<Expr> = nodes.iter().flat_map(|node| node.rows.iter().copied()).collect();
    let outflows = nodes.iter().flat_map(|node| &node.outflows).map(|outflow| outflow.margin);
    let observed = lattices.iter().zip(nodes).map(|(at, node)| observe::outputs(at, &node.rows));
    let observed = observed.collect::<Result<Vec<_>, _>>()?;
    let all = rows.iter().chain(&peclets).chain(observed.iter().flatten()).copied().chain(outflows);
    let taps: BTreeSet<Tap> = all.flat_map(|e| space.taps(e)).map(|(tap, _)| tap).collect();
    let taps = Vec::from_iter(taps);
    let [values, rates] =
        [false, true].map(|rate| Vec::from_iter(taps.iter().map(|&tap| space.tap(tap, rate))));
    let [mut symbols, tables] = [&model.parameters, &model.tables]
        .map(|names| Vec::from_iter(names.iter().map(|name| name.symbol)));
    symbols.extend(&space.spacings);
    let stencil = Stencil {
        coordinates: &Vec::from_iter(coordinates.iter().map(|axis| axis.symbol)),
        centre: &Vec::from_iter(model.states.iter().map(|field| field.value)),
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
    let mut parts = Parts::new(model, setting, &symbols);
    let probes = Vec::from_iter(space.grid.probes.iter().map(|probe| probe.symbol));
    parts.lowering.bind(&probes, Argument::Knot);

    let daes = Vec::from_iter(nodes.iter().map(|node| Dae::new(&setting, &node.rows, &[])));
    // On a line, a factorisation costs no more than a few evaluations.
    let may_choose = coordinates.len() == 2 && model.method.is_none() && model.constraint.is_none();
    let solved =
        |dae: &Dae| (may_choose && !dae.cusps).then(|| explicit::solved(space, dae, &taps))?;
    let forms: Option<Vec<Explicit>> = daes.iter().map(solved).collect();
    let none = Explicit::default();
    let regions = nodes.iter().zip(&daes).enumerate().map(|(index, (node, dae))| {
        let form = forms.as_ref().map_or(&none, |forms| &forms[index]);
        let curvatures =
            if method == GridMethod::Radau { Vec::new() } else { curvatures(space, dae)? };
        let further = (&observed[index][..], if index == 0 { &peclets[..] } else { &[] });
        Ok(region((space, &setting, &mut parts), (node, dae, form), curvatures, further))
    });
    let regions = regions.collect::<Result<Vec<_>, Diagnostic>>()?;
    let ends: Vec<Expr> = coordinates.iter().flat_map(|axis| [axis.from, axis.to]).collect();
    // The model requires only that these are in order, which the mesh checks.
    parts.lowering.routine(Routine::Domain, &ends);
    parts.lowering.routine(Routine::Peclet, &peclets);
    let axis = |axis: usize| Axis {
        periodic: coordinates[axis].periodic.is_some(),
        margin: margins[axis],
        least: least_nodes(lattices, &regions, &taps, axis).max(2 * margins[axis] + 1).max(2),
        order: (0..space.fields()).map(|f| space.highest_order(f, axis)).max().unwrap_or(0),
    };
    let grid = GridInfo {
        coordinates: coordinates.iter().map(|axis| axis.name.clone()).collect(),
        axes: (0..coordinates.len()).map(axis).collect(),
        explicit: forms.is_some(),
        operations: forms.as_ref().map_or(0, |forms| graph.topological(&forms[0].rates).len()),
        linear: is_affine(graph, &rows, &[&values[..], &rates].concat()),
        peclets: peclets.len(),
        upwind: space.grid.advection == Advection::Upwind,
        implicit_flux: super::mixed::implicit_flux(space),
        probes: List::Owned(observe::probes(space)?),
        observed_fields: model.observed.iter().map(|quantity| quantity.is_field).collect(),
        observes_rates: observe::needs_rates(space),
        taps: List::Owned(taps.clone()),
        regions: List::Owned(regions),
        method,
    };
    let parameters = model.parameters.iter().map(|parameter| parameter.name.clone());
    let spacings = coordinates.iter().map(|axis| format!("the spacing of {}", axis.name));
    let parameters = Vec::from_iter(parameters.chain(spacings));
    let (code, info) = parts.finish(stages, ModelForm::Grid(grid));
    check_graph(graph)?;
    // Conditions on the sides are algebraic equations.
    let info = ModelInfo { constrained: true, compared: method != GridMethod::Radau, ..info };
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

/// Lowers the routines of one region, which also reads what is in `extra`.
fn region(
    (space, setting, parts): (&Space, &Setting, &mut Parts),
    (node, dae, explicit): (&Equations, &Dae, &Explicit),
    curvatures: Vec<(usize, usize, Expr)>,
    (observed, extra): (&[Expr], &[Expr]),
) -> Region {
    let graph = space.graph;
    let mut entries = BTreeMap::new();
    for (part, list) in [&dae.by_value, &dae.by_rate].into_iter().enumerate() {
        for &(row, tap, slope) in list {
            entries.entry((row, tap)).or_insert([graph.integer(0); 2])[part] = slope;
        }
    }
    let jacobian: Vec<Expr> = entries.values().flatten().copied().collect();
    // `sin(pi*x)` is not quite zero at x = 1.
    let rounding = graph.ratio(1, 100_000_000_000_000);
    let outflows = Vec::from_iter(node.outflows.iter().cloned().map(|mut outflow| {
        outflow.margin = graph.sum([setting.slack(outflow.margin), outflow.margin, rounding]);
        outflow
    }));
    let seconds: Vec<Expr> = curvatures.iter().map(|entry| entry.2).collect();
    let laid_out = [
        (Part::Residual, &dae.residuals[..]),
        (Part::Jacobian, &jacobian),
        (Part::Curvature, &seconds),
        (Part::Observed, observed),
        (Part::Rates, &explicit.rates),
        (Part::Prescribed, &explicit.prescribed),
        (Part::Mass, &explicit.masses),
        (Part::Couplings, &explicit.couplings),
    ];
    // The steps watch the rows of the tables, and know nothing of the probes.
    let probes = Vec::from_iter(space.grid.probes.iter().map(|probe| probe.symbol));
    let local = observed.iter().filter(|&&e| !graph.depends_on(e, &probes));
    let reading = Vec::from_iter(node.rows.iter().chain(local).copied());
    let used = parts.region(dae, &laid_out, &outflows, &reading);
    let used: BTreeSet<Expr> = used.into_iter().chain(graph.topological(extra)).collect();
    let read =
        |symbols: &[Expr]| (0..symbols.len()).filter(|&tap| used.contains(&symbols[tap])).collect();
    Region {
        values: read(setting.values),
        rates: read(setting.rates),
        entries: entries.into_keys().collect(),
        prescribed: explicit.fields.iter().copied().collect(),
        curvatures: curvatures.into_iter().map(|(a, b, _)| (a, b)).collect(),
    }
}

/// Σ Rᵢ ∂²Rᵢ by pairs of taps, over the residuals with a rate. Fails if the coefficients of the
/// rates depend on the fields.
fn curvatures(space: &Space, dae: &Dae) -> Result<Vec<(usize, usize, Expr)>, Diagnostic> {
    let graph = space.graph;
    if dae.by_rate.iter().any(|&(_, _, mass)| !space.taps(mass).is_empty())
        && let Some((_, place)) = &space.model.method
    {
        let message = "methods I and II cannot integrate a grid model with derivatives in time \
                       whose coefficients depend on the fields";
        return Err(Diagnostic::at(place, message).help("use radau5"));
    }
    let mut sums: BTreeMap<(usize, usize), Vec<Expr>> = BTreeMap::new();
    for &(row, tap, slope) in &dae.by_value {
        if dae.by_rate.iter().any(|entry| entry.0 == row) {
            for (_, other, second) in graph.jacobian(&[slope], &dae.unknowns) {
                let term = graph.mul(dae.residuals[row], second);
                sums.entry((tap, other)).or_default().push(term);
            }
        }
    }
    Ok(sums.into_iter().map(|((a, b), terms)| (a, b, graph.sum(terms))).collect())
}
