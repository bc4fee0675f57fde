//! Runs the routines of events, which see the fields at one node and then the border.

use std::vec::Vec;

use crate::model::{Input, Instance, Kernel, Routine, Varied};
use crate::scalar::Float;

/// Runs such a routine on the whole state. An action runs at each node, and any other at the first.
/// The instance has the spacings of the mesh.
pub(crate) fn evaluate<K: Kernel, R: Float>(
    instance: &mut Instance<K, R>,
    routine: Routine,
    input: Input<'_, R>,
    out: &mut [R],
) {
    let (kernel, n) = (instance.kernel, input.state.len());
    let (grid, mut ends) = (kernel.info().grid(), [R::zero(); 6]);
    let (nodal, spacings) = (n - grid.border(), kernel.info().parameters - grid.axes.len());
    instance.evaluate(Routine::Domain, input, &mut ends);
    let cells = |axis: usize| {
        ((ends[2 * axis + 1] - ends[2 * axis]) / instance.parameters()[spacings + axis]).round()
    };
    let cells = [cells(0), cells(grid.axes.len() - 1)];
    let across = cells[0].to_f64() as usize + usize::from(!grid.axes[0].periodic);
    let assigns = matches!(routine, Routine::Action(_) | Routine::Tangent(Varied::Action(_)));
    let everywhere = assigns || matches!(routine, Routine::ActionDomain(_));
    for first in (0..if everywhere { nodal } else { 1 }).step_by(grid.per_node()) {
        let local = |whole: &[R]| match whole.len() >= n {
            true => [&whole[first..][..grid.fields], &whole[nodal..n]].concat(),
            false => Vec::new(),
        };
        let (state, rates, node) =
            (&local(input.state), &local(input.rates), first / grid.per_node());
        let knots = &match input.knots {
            [time, rest @ ..] => {
                [&[*time][..], &local(rest), &local(&rest[n..]), &rest[2 * n..]].concat()
            }
            [] => Vec::new(),
        };
        let coordinates =
            &[0, 1].map(|k| R::constant([node % across, node / across][k] as f64) / cells[k]);
        let mut own = if assigns { state.clone() } else { out.to_vec() };
        instance.evaluate(routine, Input { state, rates, knots, coordinates, ..input }, &mut own);
        if assigns {
            out[first..][..grid.fields].copy_from_slice(&own[..grid.fields]);
            out[nodal..n].copy_from_slice(&own[grid.fields..]);
        } else {
            out.iter_mut()
                .zip(own)
                .for_each(|(out, own)| *out = if first > 0 { own.min(*out) } else { own });
        }
    }
}
