//! Cuts a mesh into runs of nodes whose stencils read alike.

use std::vec::Vec;

use super::mesh::Mesh;
use crate::model::{ModelInfo, zone};

/// Neighbouring nodes in one row, with one stencil and no wrap around a periodic side between them.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub region: usize,
    pub first: [usize; 2],
    pub length: usize,
    /// The index of its first switching surface among those of the whole grid.
    pub surfaces: usize,
    /// Where its taps start in [`Segments::sources`].
    pub sources: usize,
}

/// The segments of a mesh, in the order of its nodes.
#[derive(Clone)]
pub(super) struct Segments {
    pub all: Vec<Segment>,
    /// For each segment and tap, where that is in a state at the first node.
    pub sources: Vec<usize>,
    /// The number of switching surfaces of the whole grid.
    pub surfaces: usize,
}

impl Segments {
    pub fn new(info: &ModelInfo, mesh: &Mesh) -> Self {
        let grid = info.grid();
        let margin = |axis: usize| grid.axes.get(axis).map_or(0, |axis| axis.margin);
        let reach = grid.taps.iter().map(|tap| tap.offset[0].unsigned_abs() as usize).max();
        let wraps = |i: usize| zone(reach.unwrap_or(0), i, mesh.stored[0]) != 0;
        let (mut all, mut sources, mut surfaces) = (Vec::<Segment>::new(), Vec::new(), 0);
        for first @ [i, j] in mesh.stored_nodes() {
            let region = zone(margin(0), i, mesh.nodes[0])
                + zone(margin(1), j, mesh.nodes[1]) * (2 * margin(0) + 1);
            match all.last_mut() {
                Some(last) if i > 0 && last.region == region && !wraps(i) && !wraps(i - 1) => {
                    last.length += 1;
                }
                _ => {
                    all.push(Segment {
                        region,
                        first,
                        length: 1,
                        surfaces,
                        sources: sources.len(),
                    });
                    sources.extend(grid.taps.iter().map(|tap| {
                        let node = [0, 1].map(|axis| {
                            let moved = first[axis] as i64 + i64::from(tap.offset[axis]);
                            moved.rem_euclid(mesh.stored[axis] as i64) as usize
                        });
                        mesh.index(node) + tap.field
                    }));
                }
            }
            surfaces += info.daes[region].surfaces.len();
        }
        // The border is one more node, which reads no tap.
        let region = (2 * margin(0) + 1) * (2 * margin(1) + 1);
        if let Some(dae) = info.daes.get(region) {
            all.push(Segment { region, first: [0, 0], length: 1, surfaces, sources: 0 });
            surfaces += dae.surfaces.len();
        }
        Self { all, sources, surfaces }
    }
}
