//! Hands the nodes of a region to an interpreter, a batch at a time.

use std::vec::Vec;

use super::mesh::Mesh;
use super::segment::{Segment, Segments};
use crate::model::{BATCH, Batches, Input, MODE_SIZE, Mode, Row, Varying};
use crate::scalar::widened;

/// Some nodes of a segment, within one batch.
#[derive(Clone, Copy)]
struct Piece {
    segment: usize,
    /// The nodes of the segment before it, and those of the batch.
    skipped: usize,
    lane: usize,
    length: usize,
}

/// The pieces of the batches of one region.
#[derive(Clone, Default)]
pub(super) struct Partition(Vec<Piece>);

/// A partition for each region.
pub(super) fn partition(segments: &[Segment], regions: usize) -> Vec<Partition> {
    let mut partitions = std::vec![Partition::default(); regions];
    for (index, segment) in segments.iter().enumerate() {
        let (pieces, mut skipped) = (&mut partitions[segment.region].0, 0);
        while skipped < segment.length {
            let lane = pieces.last().map_or(0, |last| (last.lane + last.length) % BATCH);
            let length = (segment.length - skipped).min(BATCH - lane);
            pieces.push(Piece { segment: index, skipped, lane, length });
            skipped += length;
        }
    }
    partitions
}

/// What a pass over the nodes reads and writes.
pub(super) struct Pass<'a> {
    pub mesh: &'a Mesh,
    pub segments: &'a Segments,
    pub modes: &'a [Mode<f64>],
    pub input: Input<'a, f64>,
    /// Where the outputs of each segment start.
    pub starts: &'a [usize],
    pub out: &'a mut [f64],
}

/// That pass over one region.
pub(super) struct RegionPass<'a, 'p> {
    pass: &'a mut Pass<'p>,
    /// The outputs and the switching surfaces of a node.
    width: usize,
    surfaces: usize,
    batch: &'a [Piece],
    rest: &'a [Piece],
}

impl<'p> Pass<'p> {
    pub fn over<'a>(
        &'a mut self,
        partition: &'a Partition,
        width: usize,
        surfaces: usize,
    ) -> RegionPass<'a, 'p> {
        RegionPass { pass: self, width, surfaces, batch: &[], rest: &partition.0 }
    }
}

/// Evaluates `$code` with a stride that is a constant where it is small, so that loops vectorise.
macro_rules! with_stride {
    ($stride:ident, $code:expr) => {
        widened(
            #[inline(always)]
            || match $stride {
                1 => with_stride!(@ $stride = 1, $code),
                2 => with_stride!(@ $stride = 2, $code),
                _ => $code,
            },
        )
    };
    (@ $stride:ident = $value:literal, $code:expr) => {{
        let $stride = $value;
        $code
    }};
}

#[inline(always)]
fn gather(from: &[f64], stride: usize, out: &mut [f64]) {
    if let [only] = out {
        *only = from[0];
        return;
    }
    let Some((last, others)) = out.split_last_mut() else { return };
    let (nodes, end) = from.split_at(others.len() * stride);
    others.iter_mut().zip(nodes.chunks_exact(stride)).for_each(|(out, node)| *out = node[0]);
    *last = end[0];
}

#[inline(always)]
fn scatter(values: &[f64], stride: usize, out: &mut [f64]) {
    let Some((last, others)) = values.split_last() else { return };
    let (nodes, end) = out.split_at_mut(others.len() * stride);
    nodes.chunks_exact_mut(stride).zip(others).for_each(|(node, value)| node[0] = *value);
    end[0] = *last;
}

/// A coordinate or a mode at a node of a segment, each of whose nodes has so many `surfaces`.
#[inline(always)]
fn untapped(
    mesh: &Mesh,
    (modes, surfaces): (&[Mode<f64>], usize),
    at: &Segment,
    what: Varying,
    node: usize,
) -> f64 {
    match what {
        Varying::Coordinate(axis) => mesh.coordinate(axis, at.first[axis] + [node, 0][axis]),
        Varying::Mode(k) => {
            let mode = modes[at.surfaces + node * surfaces + k / MODE_SIZE];
            [mode.below, mode.above, mode.level][k % MODE_SIZE]
        }
        _ => unreachable!("it is read at a tap"),
    }
}

impl Batches for RegionPass<'_, '_> {
    fn stride(&self) -> usize {
        self.pass.mesh.fields
    }

    fn each_row(&mut self, visit: &mut dyn FnMut(Row<'_>)) {
        let Pass { mesh, segments, modes, starts, out, .. } = &mut *self.pass;
        for piece in self.rest.iter().filter(|piece| piece.skipped == 0) {
            let at = &segments.all[piece.segment];
            visit(Row {
                length: at.length,
                sources: &segments.sources[at.sources..],
                value: &|what, node| untapped(mesh, (modes, self.surfaces), at, what, node),
                out: &mut out[starts[piece.segment]..][..at.length * self.width],
            });
        }
    }

    fn advance(&mut self) -> usize {
        let pieces = self.rest.iter().skip(1).position(|piece| piece.lane == 0);
        (self.batch, self.rest) = self.rest.split_at(pieces.map_or(self.rest.len(), |k| k + 1));
        self.batch.last().map_or(0, |last| last.lane + last.length)
    }

    fn load(&self, what: Varying, out: &mut [f64]) {
        let Pass { mesh, segments, modes, input, .. } = &*self.pass;
        let (from, tap) = match what {
            Varying::State(tap) => (input.state, tap),
            Varying::Rate(tap) => (input.rates, tap),
            Varying::Tolerance(tap) => (input.tolerances, tap),
            Varying::Origin(tap) => (input.origin, tap),
            Varying::Coordinate(_) | Varying::Mode(_) => {
                for piece in self.batch {
                    let (at, modes) = (&segments.all[piece.segment], (*modes, self.surfaces));
                    let lanes = out[piece.lane..][..piece.length].iter_mut().zip(piece.skipped..);
                    lanes.for_each(|(out, node)| *out = untapped(mesh, modes, at, what, node));
                }
                return;
            }
        };
        if from.is_empty() {
            return out.fill(0.0);
        }
        let stride = mesh.fields;
        with_stride!(
            stride,
            for piece in self.batch {
                let first = segments.sources[segments.all[piece.segment].sources + tap];
                let from = &from[first + piece.skipped * stride..];
                gather(from, stride, &mut out[piece.lane..][..piece.length]);
            }
        );
    }

    fn store(&mut self, output: usize, values: &[f64]) {
        let (Pass { starts, out, .. }, stride) = (&mut *self.pass, self.width);
        with_stride!(
            stride,
            for piece in self.batch {
                let out = &mut out[starts[piece.segment] + piece.skipped * stride + output..];
                scatter(&values[piece.lane..][..piece.length], stride, out);
            }
        );
    }
}
