//! How an interpreter sees the nodes of a grid: many at a time, so that it decodes each operation
//! once for all of them.

/// The most nodes in a batch. Some dozens of such rows fit the first cache.
pub const BATCH: usize = 128;

/// Something that a stencil reads, and that differs from node to node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Varying {
    /// The value at a tap.
    State(usize),
    /// The rate at a tap.
    Rate(usize),
    /// The tolerance at a tap.
    Tolerance(usize),
    /// The value at a tap at the start of the step.
    Origin(usize),
    /// A coordinate.
    Coordinate(usize),
    /// A value of the modes of the switching surfaces, counted over all of those.
    Mode(usize),
}

/// Neighbouring nodes whose taps lie alike.
pub struct Row<'a> {
    /// The number of nodes.
    pub length: usize,
    /// Where each tap of the first node lies in a state.
    pub sources: &'a [usize],
    /// A coordinate or a mode of the node of this index.
    pub value: &'a dyn Fn(Varying, usize) -> f64,
    /// The outputs, node by node.
    pub out: &'a mut [f64],
}

/// The nodes of one region, batch by batch or else row by row.
pub trait Batches {
    /// The distance in a state from one node of a row to the next.
    fn stride(&self) -> usize;

    /// Visits each row, in place of the batches.
    fn each_row(&mut self, visit: &mut dyn FnMut(Row<'_>));

    /// Moves to the next batch, and returns the number of its nodes. Zero after the last.
    fn advance(&mut self) -> usize;

    /// Writes one value for each node of the batch.
    fn load(&self, what: Varying, out: &mut [f64]);

    /// Takes the output of this index for each node of the batch.
    fn store(&mut self, output: usize, values: &[f64]);
}
