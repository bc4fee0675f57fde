//! The passes over the equations, and the residuals as error control wants them.
//!
//! `index` lowers the index to 1. `surfaces` lists the switches and `modes` locks them; `bounds`,
//! `poles` and `pulses` find what else a step must be tested for. All read the table of functions.

mod bounds;
mod delays;
mod dependence;
mod flat;
pub mod index;
mod instants;
mod modes;
mod pieces;
mod poles;
mod pulses;
mod rewrite;
mod setting;
mod shared;
mod surfaces;

use std::collections::HashSet;

use dsi_runtime::model::SurfaceInfo;
use dsi_symbolic::{Expr, Graph, Node};

use crate::model::Requirement;
pub use delays::{
    breaking_point, by_delayed_values, delayed_times, delayed_values, past_table, past_table_index,
};
pub use dependence::{dependents, is_affine};
pub use instants::align_actions;
use modes::{if_set, mode};
pub use pieces::Pieces;
pub use setting::{Setting, Stencil, infinity};
pub use shared::Shared;
pub use surfaces::Switch;

/// Residuals F(t, y, y′), ready for error control.
pub struct Dae {
    /// The values, then each θ of sliding.
    pub unknowns: Vec<Expr>,
    /// Their rates.
    pub rates: Vec<Expr>,
    /// What the solver sets: a limit on exponents, then the mode of each surface. Empty if F has none.
    pub controls: Vec<Expr>,
    /// F with its surfaces locked and its arguments kept within their bounds, then a row for each θ.
    pub residuals: Vec<Expr>,
    /// Row, column and entry of ∂F/∂y.
    pub by_value: Vec<(usize, usize, Expr)>,
    /// Row, column and entry of ∂F/∂y′.
    pub by_rate: Vec<(usize, usize, Expr)>,
    /// The number of [shared values](Shared), which follow the unknowns in the linear systems.
    pub shared: usize,
    /// The entries of ∂F/∂y in their rows and columns.
    pub border: Vec<(usize, usize, Expr)>,
    /// The further outputs, locked like F.
    pub outputs: Vec<Expr>,
    /// That no bound is passed by more than its tolerance.
    pub requirements: Vec<Requirement>,
    /// The outputs of `Part::Clip`.
    pub clip: Vec<Expr>,
    /// The outputs of `Part::Poles`.
    pub poles: Vec<Expr>,
    /// The outputs of `Part::Pulses`.
    pub pulses: Vec<Expr>,
    /// The outputs of `Part::Surfaces`.
    pub watched: Vec<Expr>,
    /// The switching surfaces.
    pub surfaces: Vec<SurfaceInfo>,
    /// The switches in time alone.
    pub switches: Vec<Switch>,
    /// F has a root of the states.
    pub cusps: bool,
    /// F has a kink or a jump in the states that is not locked.
    pub kinks: bool,
    /// The Jacobians are no polynomials of low degree in the states alone.
    pub abrupt: bool,
    /// F depends on time.
    pub time_dependent: bool,
}

impl Dae {
    /// Prepares residuals. The switches of the further `outputs` are watched too.
    pub fn new(setting: &Setting, given: &[Expr], outputs: &[Expr]) -> Self {
        let (graph, Setting { time, values, .. }) = (setting.graph, *setting);
        let rows = setting.merge_powers(&setting.without_rates_in_switches(given));
        let (n, all) = (rows.len(), [&rows, outputs].concat());
        let (mut switches, flat) = (setting.switches(&all), setting.flat_kinks(&rows));
        for &(k, _) in flat.kinks.iter().filter_map(|kink| switches.members.get(kink)) {
            switches.surfaces[k].cusp = true;
        }
        let (mut unknowns, mut rates, mut surfaces) =
            (values.to_vec(), setting.rates.to_vec(), Vec::new());
        for (k, (surface, slides)) in
            switches.surfaces.iter().zip(setting.slidable(&rows, &switches)).enumerate()
        {
            surfaces.push(SurfaceInfo {
                breaks: surface.breaks(graph, setting.tables),
                depth: surface.depth,
                jumps: !surface.jumps.is_empty() && !surface.cusp,
                fraction: slides.then_some(unknowns.len()),
            });
            unknowns.extend(slides.then(|| graph.symbol(&format!("theta#{k}"))));
            rates.extend(slides.then(|| graph.symbol(&format!("theta'#{k}"))));
        }
        let fractions = Vec::from_iter(surfaces.iter().map(|s| s.fraction.map(|i| unknowns[i])));
        let arguments = switches.surfaces.iter().map(|surface| surface.argument);
        let locked = setting.lock(
            &Vec::from_iter(all.iter().copied().chain(arguments)),
            &switches,
            &fractions,
        );
        let mut softened = setting.soften(&locked);
        softened.cutoffs.extend(flat.cutoffs);
        let (mut residuals, mut watched) =
            (softened.roots[..n].to_vec(), softened.roots[all.len()..].to_vec());
        let (poles, pulses) = (setting.poles(&residuals), setting.pulse_indicators(&residuals));
        for (k, surface) in surfaces.iter().enumerate() {
            let (Some(i), [.., level]) = (surface.fraction, mode(graph, k)) else { continue };
            residuals.push(if_set(graph, level, graph.sub(watched[k], level), rates[i]));
            watched[k] = if_set(graph, level, unknowns[i], watched[k]);
        }
        let limit = graph.symbol("exponent#");
        let limited = setting.limit_exponents(&residuals, limit);
        let has_controls = limited != residuals || !surfaces.is_empty();
        let controls = [limit].into_iter().chain((0..surfaces.len()).flat_map(|k| mode(graph, k)));

        let shared = Setting { values: &unknowns, rates: &rates, ..*setting }.share(&limited);
        let mut by_value = shared.jacobian(graph, &unknowns);
        // A state with p′ = 0 is a parameter to Newton's method.
        let lone: HashSet<_> = rows.iter().filter(|_| setting.stencil.is_none()).collect();
        by_value
            .retain(|&(_, column, _)| rates.get(column).is_none_or(|rate| !lone.contains(rate)));
        let entries: Vec<Expr> = by_value.iter().map(|entry| entry.2).collect();
        for (entry, cut) in by_value.iter_mut().zip(graph.substitute(&entries, &softened.cutoffs)) {
            entry.2 = cut;
        }
        let by_rate = graph.jacobian(&limited, &rates);
        let entries: Vec<Expr> = by_value.iter().chain(&by_rate).map(|entry| entry.2).collect();
        let (by_value, border) = by_value.into_iter().partition(|e| e.0.max(e.1) < unknowns.len());
        // The bounds are those of the true sides, which fixed steps see too.
        let unlocked = setting.soften(&rows);
        let timed = dependents(graph, &rows, &[time]);
        Self {
            abrupt: is_abrupt(graph, &entries, time, &[values, setting.rates].concat()),
            time_dependent: rows.iter().any(|row| timed.contains(row)),
            cusps: !unlocked.cutoffs.is_empty() || !flat.kinks.is_empty(),
            kinks: switches.unwatched || switches.surfaces.iter().any(|surface| surface.cusp),
            requirements: setting.requirements(&unlocked.bounds),
            clip: setting.clip(&unlocked.bounds),
            watched: Setting { values: &unknowns, rates: &rates, ..*setting }.watched(&watched),
            outputs: setting.soften_outputs(&locked[n..all.len()], &locked[..n]),
            controls: controls.filter(|_| has_controls).collect(),
            residuals: limited,
            switches: switches.in_time,
            unknowns,
            rates,
            by_value,
            by_rate,
            shared: shared.symbols.len(),
            border,
            poles,
            pulses,
            surfaces,
        }
    }
}

impl Setting<'_> {
    /// `roots` with each argument that is just beyond its bound taken to be on it.
    pub fn within_bounds(&self, roots: &[Expr]) -> Vec<Expr> {
        self.soften(roots).roots
    }
}

fn is_abrupt(graph: &Graph, entries: &[Expr], time: Expr, unknowns: &[Expr]) -> bool {
    let moving = dependents(graph, entries, unknowns);
    let is_low = |e| [2, 3].iter().any(|&power| e == graph.integer(power));
    graph.topological(entries).into_iter().any(|e| match graph.node(e) {
        Node::Symbol(_) => e == time,
        Node::Sum(_) | Node::Product(_) => false,
        Node::Power(_, exponent) if is_low(exponent) => false,
        _ => moving.contains(&e),
    })
}
