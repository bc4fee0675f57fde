//! Runs a stencil on many nodes at once: each operation is a loop over a row of values.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use dsi_codegen::program::{Argument, Binary, Op, Program, Unary};
use dsi_runtime::model::{BATCH, Batches, Varying};
use dsi_runtime::scalar::{Arithmetic, widened};

/// Loops run over whole chunks, each a cache line.
const CHUNK: usize = 8;
type Chunk = [f64; CHUNK];

thread_local! {
    /// The rows, which are kept so that a small grid does not pay for clearing them.
    static ROWS: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

enum Step {
    Load(u32, Varying),
    Compute(u32, Op),
    Store(u32, usize),
}

/// A program on rows. A row is used again once its value is dead, so that few are in the cache.
#[derive(Default)]
pub struct BatchedTape {
    /// The operations that are the same at all nodes, on each other's results.
    uniform: Vec<Op>,
    /// The rows that such results fill.
    filled: Vec<(u32, u32)>,
    steps: Vec<Step>,
    rows: u32,
}

impl BatchedTape {
    /// `modes` are the places in the memory that differ from node to node.
    pub fn new(program: &Program, modes: Range<usize>) -> Self {
        let varying = |op: &Op| match *op {
            Op::Load(Argument::State(tap)) => Some(Varying::State(tap)),
            Op::Load(Argument::Rate(tap)) => Some(Varying::Rate(tap)),
            Op::Load(Argument::Tolerance(tap)) => Some(Varying::Tolerance(tap)),
            Op::Load(Argument::Origin(tap)) => Some(Varying::Origin(tap)),
            Op::Load(Argument::Coordinate(axis)) => Some(Varying::Coordinate(axis)),
            Op::Load(Argument::Memory(at)) if modes.contains(&at) => {
                Some(Varying::Mode(at - modes.start))
            }
            _ => None,
        };
        let (mut tape, count) = (Self::default(), program.ops.len());
        let (mut uniform, mut last_use) = (Vec::<Option<u32>>::new(), vec![0; count]);
        for (index, op) in program.ops.iter().enumerate() {
            let operands = op.operands();
            let is_uniform =
                varying(op).is_none() && operands.iter().all(|&a| uniform[a as usize].is_some());
            let place = is_uniform.then(|| {
                tape.uniform.push(op.map(|a| uniform[a as usize].unwrap_or_default()));
                tape.uniform.len() as u32 - 1
            });
            uniform.push(place);
            operands.iter().for_each(|&a| last_use[a as usize] = index);
        }
        let mut outputs = vec![Vec::new(); count];
        program.outputs.iter().enumerate().for_each(|(k, &value)| outputs[value as usize].push(k));

        let (mut rows, mut free) = (vec![None; count], Vec::new());
        for (index, op) in program.ops.iter().enumerate() {
            let is_leaf =
                |value: usize| uniform[value].is_some() || varying(&program.ops[value]).is_some();
            if is_leaf(index) && outputs[index].is_empty() {
                continue;
            }
            // A leaf gets its row where it is first needed.
            let needed = if is_leaf(index) { vec![index as u32] } else { op.operands() };
            for value in needed.iter().map(|&value| value as usize) {
                if rows[value].is_some() {
                    continue;
                }
                let row = tape.take_row(free.pop_if(|_| uniform[value].is_none()));
                tape.filled.extend(uniform[value].map(|place| (row, place)));
                tape.steps.extend(varying(&program.ops[value]).map(|what| Step::Load(row, what)));
                rows[value] = Some(row);
            }
            let on_rows = op.map(|value| rows[value as usize].unwrap_or_default());
            let mut release = |value: usize, free: &mut Vec<u32>| {
                if uniform[value].is_none() && last_use[value] <= index {
                    free.extend(rows[value].take());
                }
            };
            if is_leaf(index) {
                let row = rows[index].unwrap_or_default();
                tape.steps.extend(outputs[index].iter().map(|&k| Step::Store(row, k)));
                continue;
            }
            needed.iter().for_each(|&value| release(value as usize, &mut free));
            let row = tape.take_row(free.pop());
            tape.steps.push(Step::Compute(row, on_rows));
            tape.steps.extend(outputs[index].iter().map(|&k| Step::Store(row, k)));
            if last_use[index] > index { rows[index] = Some(row) } else { free.push(row) }
        }
        tape
    }

    fn take_row(&mut self, free: Option<u32>) -> u32 {
        free.unwrap_or_else(|| {
            self.rows += 1;
            self.rows - 1
        })
    }

    /// `scalar` computes an operation on the given values, or loads an argument.
    pub fn run(&self, nodes: &mut dyn Batches, scalar: &dyn Fn(Op, &[f64]) -> f64) {
        let mut uniform = Vec::with_capacity(self.uniform.len());
        self.uniform.iter().for_each(|&op| uniform.push(scalar(op, &uniform)));
        ROWS.with_borrow_mut(|room| {
            room.resize(room.len().max(self.rows as usize * BATCH + CHUNK), 0.0);
            let skipped = room.as_ptr().align_offset(size_of::<Chunk>()).min(CHUNK);
            let rows = &mut room[skipped..];
            let mut count = nodes.advance();
            // No batch is larger than the first.
            for &(row, place) in &self.filled {
                rows[span(row, count.next_multiple_of(CHUNK))].fill(uniform[place as usize]);
            }
            while count > 0 {
                widened(
                    #[inline(always)]
                    || self.run_batch(nodes, rows, count, scalar),
                );
                count = nodes.advance();
            }
        });
    }

    #[inline(always)]
    fn run_batch(
        &self,
        nodes: &mut dyn Batches,
        rows: &mut [f64],
        count: usize,
        scalar: &dyn Fn(Op, &[f64]) -> f64,
    ) {
        for step in &self.steps {
            let (row, op) = match *step {
                Step::Compute(row, op) => (row, op),
                Step::Load(row, what) => {
                    nodes.load(what, &mut rows[span(row, count)]);
                    continue;
                }
                Step::Store(row, output) => {
                    nodes.store(output, &rows[span(row, count)]);
                    continue;
                }
            };
            macro_rules! each {
                ($($operand:ident)* => $value:expr) => {
                    map(rows, count, row, [$($operand),*], #[inline(always)] |[$($operand),*]| $value)
                };
            }
            match op {
                Op::Binary(Binary::Add, a, b) => each!(a b => a + b),
                Op::Binary(Binary::Sub, a, b) => each!(a b => a - b),
                Op::Binary(Binary::Mul, a, b) => each!(a b => a * b),
                Op::Binary(Binary::Div, a, b) => each!(a b => a / b),
                Op::Binary(Binary::Lesser, a, b) => each!(a b => a.lesser(b)),
                Op::Binary(Binary::Greater, a, b) => each!(a b => a.greater(b)),
                Op::Binary(Binary::Guard, a, b) => each!(a b => a.guard(b)),
                Op::Unary(Unary::Neg, a) => each!(a => -a),
                Op::Unary(Unary::Square, a) => each!(a => a * a),
                Op::Unary(Unary::Call(dsi_symbolic::Function::Abs), a) => each!(a => a.abs()),
                Op::IfLess([a, b, c, d]) => each!(a b c d => a.if_less(b, c, d)),
                _ => {
                    for node in 0..count as u32 {
                        let value = scalar(op.map(|row| row * BATCH as u32 + node), rows);
                        rows[row as usize * BATCH + node as usize] = value;
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn span(row: u32, count: usize) -> Range<usize> {
    row as usize * BATCH..row as usize * BATCH + count
}

/// Sets a row to a function of others, which it may be one of.
#[inline(always)]
fn map<const N: usize>(
    rows: &mut [f64],
    count: usize,
    row: u32,
    operands: [u32; N],
    function: impl Fn([f64; N]) -> f64,
) {
    let cells = Cell::from_mut(rows.as_chunks_mut::<CHUNK>().0).as_slice_of_cells();
    let chunks = count.div_ceil(CHUNK);
    let of = |row: u32| &cells[row as usize * (BATCH / CHUNK)..][..chunks];
    let (out, operands) = (of(row), operands.map(of));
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
