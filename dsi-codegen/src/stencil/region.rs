//! Lowers the routines of one region, and lists what they read and write.

use std::collections::{BTreeMap, BTreeSet};

use dsi_runtime::model::{GridMethod, Part, Region, Tap};
use dsi_symbolic::Expr;

use super::explicit::Explicit;
use super::node::Equations;
use super::space::Space;
use crate::dae::{Dae, Setting};
use crate::model::{Diagnostic, Variable};
use crate::program::Parts;

/// The formulas of a region. The last rows of its `dae` are its integrands.
pub struct Formulas<'a> {
    pub node: &'a Equations,
    pub dae: Dae,
    pub explicit: Explicit,
    pub observed: Vec<Expr>,
    /// In the border, the places of the probes, which stand where a node has its integrands.
    pub places: Vec<Expr>,
    /// What else it evaluates, and so reads.
    pub further: Vec<Expr>,
}

/// What all regions share. The values of the setting are the taps, and then the border.
pub struct Shared<'a> {
    pub space: &'a Space<'a>,
    pub setting: Setting<'a>,
    pub taps: &'a [Tap],
    pub method: GridMethod,
    /// The symbols of the observed probes.
    pub probes: Vec<Expr>,
    /// Each symbol that a tangent follows, with its change.
    pub seeds: Vec<(Expr, Expr)>,
}

/// The changes along a direction: of the time, and for sensitivities of all else. `knots` has those of
/// the time, the parameters and the observed probes. The nodes move with the ends of the domain.
pub fn seeds(
    space: &Space,
    setting: &Setting,
    probes: &[Expr],
    knots: &[Expr],
) -> Vec<(Expr, Expr)> {
    let (graph, model) = (space.graph, space.model);
    let mut seeds = vec![(model.time, knots[0])];
    if model.sensitivities.is_empty() {
        return seeds;
    }
    let asked = (0..model.parameters.len())
        .filter(|&k| model.sensitivities.contains(&Variable::Parameter(k)));
    seeds.extend(asked.map(|k| (model.parameters[k].symbol, knots[1 + k])));
    for (along, &spacing) in space.grid.coordinates.iter().zip(&space.spacings) {
        let length = graph.sub(along.to, along.from);
        let [shift, growth] = [along.from, length].map(|e| tangents(space, &seeds, &[e])[0]);
        let stretch = graph.div(growth, length);
        seeds.push((spacing, graph.mul(stretch, spacing)));
        seeds.push((
            along.symbol,
            graph.add(shift, graph.mul(stretch, graph.sub(along.symbol, along.from))),
        ));
    }
    seeds.extend(probes.iter().copied().zip(knots[1 + model.parameters.len()..].iter().copied()));
    seeds.extend(setting.values.iter().copied().zip(setting.per_value("origin")));
    seeds.extend(setting.rates.iter().copied().zip(setting.per_value("tolerance")));
    seeds
}

fn tangents(space: &Space, seeds: &[(Expr, Expr)], roots: &[Expr]) -> Vec<Expr> {
    let (graph, variables) = (space.graph, Vec::from_iter(seeds.iter().map(|seed| seed.0)));
    let mut terms = vec![Vec::new(); roots.len()];
    for (row, k, slope) in graph.jacobian(roots, &variables) {
        // What does not change adds nothing, even where its slope is infinite.
        terms[row].push(graph.guard(seeds[k].1, graph.mul(slope, seeds[k].1)));
    }
    terms.into_iter().map(|terms| graph.sum(terms)).collect()
}

impl Shared<'_> {
    /// `diagonal` is the value that each row is the equation of.
    pub fn lower(
        &self,
        parts: &mut Parts,
        of: Formulas,
        diagonal: &[Expr],
    ) -> Result<Region, Diagnostic> {
        let (Formulas { node, mut dae, explicit, observed, places, further }, graph, setting) =
            (of, self.space.graph, &self.setting);
        let mut entries = BTreeMap::new();
        for (row, own) in diagonal.iter().enumerate() {
            let tap = setting.values.iter().position(|value| value == own);
            entries.extend(tap.map(|tap| ((row, tap), [graph.integer(0); 2])));
        }
        for (part, list) in [&dae.by_value, &dae.by_rate].into_iter().enumerate() {
            for &(row, tap, slope) in list {
                entries.entry((row, tap)).or_insert([graph.integer(0); 2])[part] = slope;
            }
        }
        let jacobian: Vec<Expr> = entries.values().flatten().copied().collect();
        let curvatures = self.curvatures(&dae, node.rows.len())?;
        // `sin(pi*x)` is not quite zero at x = 1.
        let rounding = graph.ratio(1, 100_000_000_000_000);
        let outflows = Vec::from_iter(node.outflows.iter().cloned().map(|mut outflow| {
            outflow.margin = graph.sum([setting.slack(outflow.margin), outflow.margin, rounding]);
            outflow
        }));
        // The border is read from the knots, and not by tap.
        dae.unknowns.truncate(self.taps.len());
        dae.rates.truncate(self.taps.len());
        let (rows, integrands) = dae.residuals.split_at(node.rows.len());
        let integrands = [integrands, &places].concat();
        let is_varied = !self.space.model.sensitivities.is_empty();
        let tangents = |roots: &[Expr], needed: bool| match needed && !self.seeds.is_empty() {
            true => tangents(self.space, &self.seeds, roots),
            false => Vec::new(),
        };
        let surfaces = Vec::from_iter(dae.watched.iter().copied().step_by(3));
        let laid_out = [
            (Part::Residual, rows),
            (Part::Jacobian, &jacobian),
            (Part::Curvature, &Vec::from_iter(curvatures.values().copied())),
            (Part::Observed, &observed),
            (Part::Integrands, &integrands),
            (Part::Staggering, &node.staggering),
            (Part::ResidualTangents, &tangents(rows, true)),
            (Part::IntegrandTangents, &tangents(&integrands, true)),
            (Part::ObservedTangents, &tangents(&observed, is_varied)),
            (Part::SurfaceTangents, &tangents(&surfaces, is_varied)),
            (Part::Rates, &explicit.rates),
            (Part::Prescribed, &explicit.prescribed),
            (Part::Mass, &explicit.masses),
            (Part::Couplings, &explicit.couplings),
        ];
        // The steps watch the rows of the tables, and know nothing of the observed probes.
        let local = observed.iter().filter(|&&e| !graph.depends_on(e, &self.probes));
        let reading = node.rows.iter().chain(&integrands).chain(local).chain(&further);
        let used = parts.region(&dae, &laid_out, &outflows, &Vec::from_iter(reading.copied()));
        let used: BTreeSet<Expr> = used.into_iter().chain(graph.topological(&further)).collect();
        let read = |lists: &[&[Expr]]| {
            (0..self.taps.len())
                .filter(|&tap| lists.iter().any(|own| used.contains(&own[tap])))
                .collect()
        };
        Ok(Region {
            values: read(&[
                setting.values,
                &setting.per_value("origin"),
                &setting.per_value("tolerance"),
            ]),
            rates: read(&[setting.rates]),
            entries: entries.into_keys().collect(),
            prescribed: explicit.fields.iter().copied().collect(),
            curvatures: curvatures.into_keys().collect(),
        })
    }

    /// For methods I and II, Σ Rᵢ ∂²Rᵢ by pairs of taps, over those of the first `rows` that have a
    /// rate. Fails if the coefficients of the rates depend on the states.
    fn curvatures(
        &self,
        dae: &Dae,
        rows: usize,
    ) -> Result<BTreeMap<(usize, usize), Expr>, Diagnostic> {
        let (graph, values, mut sums) = (self.space.graph, self.setting.values, BTreeMap::new());
        let Some((_, place)) =
            self.space.model.method.as_ref().filter(|_| self.method != GridMethod::Radau)
        else {
            return Ok(sums);
        };
        if dae.by_rate.iter().any(|&(_, _, mass)| graph.depends_on(mass, values)) {
            let message = "methods I and II cannot integrate a grid model with derivatives in time \
                           whose coefficients depend on the fields";
            return Err(Diagnostic::at(place, message).help("use radau5"));
        }
        for &(row, tap, slope) in dae.by_value.iter().filter(|entry| entry.0 < rows) {
            if dae.by_rate.iter().any(|entry| entry.0 == row) {
                for (_, other, second) in graph.jacobian(&[slope], values) {
                    let sum = sums.entry((tap, other)).or_insert(graph.integer(0));
                    *sum = graph.add(*sum, graph.mul(dae.residuals[row], second));
                }
            }
        }
        Ok(sums)
    }
}
