//! The unknowns that follow those of the nodes: lumped states, then the probes that equations and
//! events read. Each probe has a row of its own, so the matrix has a border and is not full.

use dsi_runtime::model::ProbeInfo;
use dsi_symbolic::{Expr, Function2};

use super::exchange::balanced;
use super::lattice::Lattice;
use super::node::Equations;
use super::observe::{contribution, facts, gaps, places};
use super::space::Space;
use super::staggered::totals;
use crate::model::{Diagnostic, Probe};

pub struct Border {
    pub values: Vec<Expr>,
    pub rates: Vec<Expr>,
    /// The facts of the probes, and then of the totals of a flow.
    pub facts: Vec<ProbeInfo>,
    probes: Vec<Probe>,
    /// Those of them that are not only in events.
    in_equations: Vec<Probe>,
}

impl Border {
    pub fn new(space: &Space) -> Result<Self, Diagnostic> {
        let events = space.model.events.iter().flat_map(|event| event.formulas());
        let probes = space.probes_in(space.equations().chain(events));
        let (mut values, mut rates): (Vec<_>, Vec<_>) =
            space.lumped_states().iter().map(|state| (state.value, state.rate)).unzip();
        for symbol in probes.iter().map(|probe| probe.symbol).chain(totals(space)) {
            rates.push(space.graph.symbol(&format!("probe'#{}", values.len())));
            values.push(symbol);
        }
        let mut facts = facts(space, &probes)?;
        facts.extend(totals(space).iter().map(|_| ProbeInfo { integrates: [true; 2], depth: 0 }));
        Ok(Self { values, rates, facts, probes, in_equations: space.probes_in(space.equations()) })
    }

    /// Its own rows. The runtime subtracts the sum over the nodes from that of each probe.
    pub fn equations(&self, space: &Space) -> Equations {
        let rows = [&space.lumped[..], &self.values[space.lumped.len()..]].concat();
        Equations { rows, ..Equations::default() }
    }

    /// What a node adds to each of those sums.
    pub fn integrands(&self, lattice: &Lattice, node: &Equations) -> Result<Vec<Expr>, Diagnostic> {
        let integrand = |probe| match self.in_equations.contains(probe) {
            true => balanced(lattice, probe),
            false => contribution(lattice, probe),
        };
        self.probes.iter().map(integrand).chain(node.totals.iter().copied().map(Ok)).collect()
    }

    /// Whether a probe holds a rate that it was not written with, as a balanced flux does.
    pub fn adds_rates(&self, space: &Space, integrands: &[Expr]) -> bool {
        self.probes.iter().zip(integrands).any(|(probe, &integrand)| {
            space.jets(space.expanded(probe.expr)).iter().all(|(_, jet)| !jet.rate)
                && space.taps(integrand).iter().any(|&(_, rate)| rate)
        })
    }

    /// Both places of each sum.
    pub fn places(&self, space: &Space) -> Vec<Expr> {
        let mut places = Vec::from_iter(self.probes.iter().flat_map(|probe| places(space, probe)));
        places.resize(2 * self.facts.len(), space.graph.integer(0));
        places
    }

    /// How far the points lie inside the sides across an axis, at least. Zero stands for anything more.
    pub fn clearance(&self, space: &Space, axis: usize) -> Expr {
        let gaps = self.probes.iter().flat_map(|probe| gaps(space, probe, axis));
        gaps.fold(space.graph.integer(0), |least, gap| {
            space.graph.call2(Function2::Min, least, gap)
        })
    }
}
