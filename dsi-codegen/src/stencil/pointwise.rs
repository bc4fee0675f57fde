//! Lowers the events of a grid model as those of a model without one, whose states are the fields at
//! one node and then the border. Its coordinates are fractions of the domain.

use std::collections::HashMap;

use dsi_runtime::model::{EventInfo, List, VariationInfo};
use dsi_symbolic::Expr;

use super::border::Border;
use super::space::Space;
use crate::dae::{Dae, Setting};
use crate::model::{Action, Diagnostic};
use crate::program::{Argument, Parts, Sources, lower_events, lower_variation};

/// The facts of the events, and of the sensitivities across them and across switches in time.
pub fn lower(
    space: &Space,
    border: &Border,
    of_stencils: Setting,
    parts: &mut Parts,
) -> Result<(List<EventInfo>, Option<VariationInfo>), Diagnostic> {
    let (graph, fields) = (space.graph, &space.states[..space.fields()]);
    let values =
        Vec::from_iter(fields.iter().map(|own| own.value).chain(border.values.iter().copied()));
    let rates =
        Vec::from_iter(fields.iter().map(|own| own.rate).chain(border.rates.iter().copied()));
    let setting = Setting { values: &values, rates: &rates, stencil: None, ..of_stencils };
    let fractions =
        Vec::from_iter(space.axes().map(|axis| graph.symbol(&format!("fraction#{axis}"))));
    let positions = space.grid.coordinates.iter().zip(&fractions).map(|(along, &fraction)| {
        (along.symbol, graph.add(along.from, graph.mul(fraction, graph.sub(along.to, along.from))))
    });
    let (positions, mut events): (HashMap<Expr, Expr>, _) =
        (positions.collect(), space.model.events.clone());
    for event in &mut events {
        if let Action::Assign(assigned) = &mut event.action {
            assigned.iter_mut().for_each(|(_, e)| *e = graph.substitute(&[*e], &positions)[0]);
        }
    }
    let dae = Dae { switches: parts.switches().to_vec(), ..Dae::new(&setting, &[], &[]) };
    let lowering = &mut parts.lowering;
    lowering.unbind_states();
    lowering.bind(&values, Argument::State);
    lowering.bind(&rates, Argument::Rate);
    lowering.bind(&fractions, Argument::Coordinate);
    let (infos, [margins, times]) = lower_events(&events, &setting, lowering);
    let sources = Sources { rows: &[], observed: &[], invariants: &[], events: [&margins, &times] };
    Ok((infos, lower_variation((space.model, &events), (&setting, &dae), sources, lowering)?))
}
