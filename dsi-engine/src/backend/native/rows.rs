//! A stencil as one loop along a row of a grid, which reads its taps where they lie.

use dsi_codegen::program::{Argument, Program};
use dsi_runtime::model::{Batches, Input, Varying};

use super::Tiered;
use super::code::Code;
use super::graph::{Graph, VECTOR};

#[derive(Default)]
pub struct NativeRows {
    /// It reads what varies as its state, and the rest as its memory.
    body: Program,
    /// For a node at a time, and for a vector of them.
    code: Tiered<[Code; 2]>,
}

/// Its sources are the states of the body, which have these `strides` from node to node, and then
/// its memory.
pub(super) fn compile(body: &Program, lanes: usize, strides: &[usize]) -> Option<Code> {
    let sources = Vec::from_iter(strides.iter().chain(&[0]).map(|&stride| (stride, stride)));
    let mut graph = Graph::new(lanes, (body.outputs.len(), body.outputs.len()), &sources);
    graph.lower(body, 1, |argument| match argument {
        Argument::State(index) => (index, 0),
        Argument::Memory(index) => (strides.len(), index),
        _ => unreachable!("a stencil's body reads nothing else"),
    });
    Code::new(graph)
}

/// The array and the tap of what is read at a tap.
fn tapped<'a>(what: Varying, input: &Input<'a, f64>) -> Option<(&'a [f64], usize)> {
    match what {
        Varying::State(tap) => Some((input.state, tap)),
        Varying::Rate(tap) => Some((input.rates, tap)),
        Varying::Tolerance(tap) => Some((input.tolerances, tap)),
        Varying::Origin(tap) => Some((input.origin, tap)),
        Varying::Coordinate(_) | Varying::Mode(_) => None,
    }
}

impl NativeRows {
    pub fn new(body: Program) -> Self {
        Self { body, ..Self::default() }
    }

    /// Counts a batch that the interpreter has run. It loses about a run of one number on each vector.
    pub fn count(&self, nodes: usize) {
        self.code.count(self.body.ops.len() * nodes / VECTOR);
    }

    /// False if it is left to the interpreter.
    pub fn run(
        &self,
        (varying, uniform): (&[Varying], &[f64]),
        input: &Input<'_, f64>,
        nodes: &mut dyn Batches,
    ) -> bool {
        let stride = nodes.stride();
        let strides = |k: usize| if tapped(varying[k], input).is_some() { stride } else { 1 };
        let both = || {
            let strides = Vec::from_iter((0..varying.len()).map(strides));
            Some([compile(&self.body, 1, &strides)?, compile(&self.body, VECTOR, &strides)?])
        };
        let Some([single, vector]) = self.code.get(self.body.ops.len(), both) else { return false };
        // What is not read at a tap is written out for each row. An array that is not given is 0.
        let taps = varying.iter().map(|&what| tapped(what, input).filter(|tap| !tap.0.is_empty()));
        let (taps, mut written) = (Vec::from_iter(taps), vec![Vec::new(); varying.len()]);
        let untapped = Vec::from_iter((0..taps.len()).filter(|&k| taps[k].is_none()));
        nodes.each_row(&mut |row| {
            let length = row.length;
            for &k in &untapped {
                let values = &mut written[k];
                values.resize(values.len().max(length * strides(k)), 0.0);
                if tapped(varying[k], input).is_none() {
                    (0..length).for_each(|node| values[node] = (row.value)(varying[k], node));
                }
            }
            let source = |k: usize| match taps.get(k) {
                Some(&Some((values, tap))) => &values[row.sources[tap]..],
                Some(None) => &written[k][..],
                None => uniform,
            };
            let mut run = |code: &Code, nodes| {
                code.run(nodes, (taps.len() + 1, source), input.tables, row.out)
                    .expect("a row lies within its grid");
            };
            if length < VECTOR {
                return run(single, 0..length);
            }
            run(vector, 0..length - length % VECTOR);
            // The last vector overlaps the one before, whose results it repeats.
            if length % VECTOR > 0 {
                run(vector, length - VECTOR..length);
            }
        });
        true
    }

    pub fn is_compiled(&self) -> bool {
        self.code.is_compiled()
    }
}
