//! Runs a stencil on many nodes at once: each register of the interpreter is a row of values.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::ops::Range;

use dsi_codegen::program::{Argument, Op, Program};
use dsi_runtime::model::{BATCH, Batches, Input, Varying};
use dsi_runtime::scalar::widened;

use crate::backend::native::NativeRows;
use crate::backend::tape::{Registers, Tape, compute};

/// Loops run over whole chunks, each a cache line.
const CHUNK: usize = 8;
type Chunk = [f64; CHUNK];

thread_local! {
    /// The registers, which are kept so that a small grid does not pay for clearing them.
    static ROOM: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

/// A routine of a grid, split by whether a value differs from node to node.
#[derive(Default)]
pub struct Stencil {
    /// The operations that are the same at all nodes, on each other's results.
    uniform: Vec<Op>,
    /// The results of those that the rest reads, as its memory.
    shared: Vec<u32>,
    /// What the rest reads as its state.
    varying: Vec<Varying>,
    tape: Tape,
    pub native: NativeRows,
}

impl Stencil {
    /// `modes` are the places in the memory that differ from node to node.
    pub fn new(program: &Program, modes: Range<usize>) -> Self {
        let (mut stencil, mut body) = (Self::default(), Program::default());
        // The index of each value among the uniform operations, and among those of the body.
        let (mut uniform, mut in_body) = (Vec::<Option<u32>>::new(), vec![None; program.ops.len()]);
        let mut push = |op| {
            body.ops.push(op);
            body.ops.len() as u32 - 1
        };
        for (k, &op) in program.ops.iter().enumerate() {
            let (read, mut needed) = (varying(op, &modes), op.operands());
            let is_uniform =
                read.is_none() && needed.iter().all(|&a| uniform[a as usize].is_some());
            uniform.push(is_uniform.then_some(stencil.uniform.len() as u32));
            if is_uniform {
                stencil.uniform.push(op.map(|a| uniform[a as usize].unwrap_or_default()));
                needed = Vec::from_iter(program.outputs.iter().copied().find(|&v| v as usize == k));
            }
            for value in needed {
                in_body[value as usize].get_or_insert_with(|| {
                    stencil.shared.extend(uniform[value as usize]);
                    push(Op::Load(Argument::Memory(stencil.shared.len() - 1)))
                });
            }
            if let Some(what) = read {
                in_body[k] = Some(push(Op::Load(Argument::State(stencil.varying.len()))));
                stencil.varying.push(what);
            } else if !is_uniform {
                in_body[k] = Some(push(op.map(|a| in_body[a as usize].unwrap_or_default())));
            }
        }
        body.outputs =
            program.outputs.iter().filter_map(|&value| in_body[value as usize]).collect();
        let tape = Tape::new(&body, &HashMap::new(), stencil.shared.len());
        Self { tape, native: NativeRows::new(body), ..stencil }
    }

    pub fn run(&self, memory: &[f64], input: &Input<'_, f64>, nodes: &mut dyn Batches) {
        let mut uniform = vec![0.0; self.uniform.len()];
        for (k, op) in self.uniform.iter().enumerate() {
            match *op {
                Op::Load(Argument::Memory(place)) => uniform[k] = memory[place],
                _ => uniform[..].compute_apart(k as u32, op, input),
            }
        }
        let shared = Vec::from_iter(self.shared.iter().map(|&value| uniform[value as usize]));
        if self.native.run((&self.varying, &shared), input, nodes) {
            return;
        }
        ROOM.with_borrow_mut(|room| {
            room.resize(room.len().max(self.tape.registers * BATCH + CHUNK), 0.0);
            let skipped = room.as_ptr().align_offset(size_of::<Chunk>()).min(CHUNK);
            // No batch is larger than the first.
            let mut rows = Rows { values: &mut room[skipped..], count: nodes.advance() };
            for (row, &value) in (0..).zip(&shared) {
                rows.set(row, [], |[]| value);
            }
            while rows.count > 0 {
                for &(row, k) in &self.tape.loads[0] {
                    nodes.load(self.varying[k as usize], rows.row(row));
                }
                widened(
                    #[inline(always)]
                    || self.tape.execute(&mut rows, input),
                );
                for (output, &row) in self.tape.outputs.iter().enumerate() {
                    nodes.store(output, rows.row(row));
                }
                self.native.count(rows.count);
                rows.count = nodes.advance();
            }
        });
    }
}

fn varying(op: Op, modes: &Range<usize>) -> Option<Varying> {
    Some(match op {
        Op::Load(Argument::State(tap)) => Varying::State(tap),
        Op::Load(Argument::Rate(tap)) => Varying::Rate(tap),
        Op::Load(Argument::Tolerance(tap)) => Varying::Tolerance(tap),
        Op::Load(Argument::Origin(tap)) => Varying::Origin(tap),
        Op::Load(Argument::Coordinate(axis)) => Varying::Coordinate(axis),
        Op::Load(Argument::Memory(at)) if modes.contains(&at) => Varying::Mode(at - modes.start),
        _ => return None,
    })
}

/// Registers of [`BATCH`] values, of which `count` are in use.
struct Rows<'a> {
    values: &'a mut [f64],
    count: usize,
}

impl Rows<'_> {
    fn row(&mut self, row: u32) -> &mut [f64] {
        &mut self.values[row as usize * BATCH..][..self.count]
    }
}

impl Registers<f64> for Rows<'_> {
    #[inline(always)]
    fn set<const N: usize>(&mut self, to: u32, from: [u32; N], function: impl Fn([f64; N]) -> f64) {
        let cells = Cell::from_mut(self.values.as_chunks_mut::<CHUNK>().0).as_slice_of_cells();
        let chunks = self.count.div_ceil(CHUNK);
        let of = |row: u32| &cells[row as usize * (BATCH / CHUNK)..][..chunks];
        let (out, operands) = (of(to), from.map(of));
        for k in 0..chunks {
            let (mut read, mut result) = ([[0.0; CHUNK]; N], [0.0; CHUNK]);
            (0..N).for_each(|i| read[i] = operands[i][k].get());
            for lane in 0..CHUNK {
                let mut arguments = [0.0; N];
                (0..N).for_each(|i| arguments[i] = read[i][lane]);
                result[lane] = function(arguments);
            }
            out[k].set(result);
        }
    }

    #[inline(never)]
    fn compute_apart(&mut self, to: u32, op: &Op, input: &Input<'_, f64>) {
        widened(
            #[inline(always)]
            || compute(self, to, *op, input),
        );
    }
}
