//! Random programs give the interpreter's bits as machine code, in each layout.

use std::collections::HashMap;

use dsi_codegen::program::{Argument, Binary, Op, Program, Unary};
use dsi_runtime::Table;
use dsi_runtime::model::Input;
use dsi_runtime::scalar::Lookup;
use dsi_symbolic::Function;

use super::graph::VECTOR;
use super::{routine, rows, target};
use crate::backend::tape::{Registers, Tape};

const STATES: usize = 24;
const MEMORY: usize = 5;

/// Knuth's linear congruential generator.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % bound
    }

    fn floats(&mut self, count: usize) -> Vec<f64> {
        let special = [0.0, -0.0, 0.0, 1.0, 1.0, f64::INFINITY, f64::NAN, 5e-324];
        let float = |_| match self.below(12) {
            0 => special[self.below(special.len())],
            _ => self.below(1 << 20) as f64 / 3e5 - 1.0,
        };
        (0..count).map(float).collect()
    }

    /// Its operands lie near or far, so that some values are spilled and others are not.
    fn program(&mut self, length: usize, with_calls: bool) -> Program {
        use {Binary::*, Function::*};
        let mut ops = Vec::from_iter((0..STATES).map(|i| Op::Load(Argument::State(i))));
        ops.extend((0..MEMORY).map(|i| Op::Load(Argument::Memory(i))));
        let (leaves, kinds) = (ops.len(), if with_calls { 20 } else { 16 });
        for _ in 0..length {
            let [a, b, c, d] = [(); 4].map(|()| match self.below(3) {
                0 => self.below(leaves) as u32,
                1 => self.below(ops.len()) as u32,
                _ => (ops.len() - 1 - self.below(4)) as u32,
            });
            ops.push(match self.below(kinds) {
                0 => Op::Constant(self.floats(1)[0].to_bits()),
                1 => Op::IfLess([a, b, c, d]),
                2 => Op::Unary([Unary::Neg, Unary::Square][self.below(2)], a),
                3 => Op::Unary(Unary::Call([Sqrt, Abs, Step][self.below(3)]), a),
                4..=6 => Op::Binary([Lesser, Greater, Guard][self.below(3)], a, b),
                7..=15 => Op::Binary([Add, Sub, Mul, Div, Mul][self.below(5)], a, b),
                16 => Op::Binary([Powf, Atan2][self.below(2)], a, b),
                17 => Op::Unary(Unary::Lookup(Lookup::Interp, 0), a),
                _ => Op::Unary(Unary::Call([Sin, Tanh, Sign, Floor][self.below(4)]), a),
            });
        }
        let outputs = (0..1 + self.below(length)).map(|_| self.below(ops.len()) as u32).collect();
        Program { ops, outputs, stores: Vec::new() }
    }
}

/// The outputs by the interpreter, which are first held to those of one register for each value.
fn interpreted(program: &Program, memory: &[f64], input: &Input<'_, f64>) -> Vec<f64> {
    let (mut registers, mut constants) = (memory.to_vec(), HashMap::new());
    let mut plain = vec![0.0; program.ops.len()];
    for (k, op) in program.ops.iter().enumerate() {
        match *op {
            Op::Load(Argument::Memory(place)) => plain[k] = memory[place],
            _ => plain[..].compute_apart(k as u32, op, input),
        }
        if let Op::Constant(bits) = *op {
            constants.insert(bits, registers.len() as u32);
            registers.push(plain[k]);
        }
    }
    let tape = Tape::new(program, &constants, registers.len());
    registers.resize(tape.registers, 0.0);
    let mut out = vec![0.0; program.outputs.len()];
    tape.run(&mut registers, input, &mut out);
    assert_same(program.outputs.iter().map(|&value| plain[value as usize]), &out, "the tape");
    out
}

#[track_caller]
fn assert_same(found: impl Iterator<Item = f64>, wanted: &[f64], context: &str) {
    let bits = |value: f64| (!value.is_nan()).then_some(value.to_bits());
    let wanted = Vec::from_iter(wanted.iter().copied().map(bits));
    assert_eq!(Vec::from_iter(found.map(bits)), wanted, "{context}");
}

#[test]
fn random_programs_keep_the_bits_of_the_interpreter() {
    let tables = [Table::new(&[-1.0, 0.5, 2.0], &[3.0, -1.0, 4.0]).unwrap()];
    let (mut finite, mut all) = (0, 0);
    for seed in (0..120).filter(|_| target::is_supported()) {
        let random = &mut Random(seed);
        let length = if seed == 0 { 6000 } else { 1 + random.below(200) };
        let program = random.program(length, seed % 2 == 1);
        let (memory, width) = (random.floats(MEMORY), program.outputs.len());
        let nodes = Vec::from_iter((0..8).map(|_| random.floats(STATES)));
        let wanted = Vec::from_iter(nodes.iter().map(|state| {
            interpreted(&program, &memory, &Input { tables: &tables, ..Input::at(0.0, state) })
        }));
        finite += wanted.concat().iter().filter(|value| value.is_finite()).count();
        all += 8 * width;

        for lanes in [1, 2, 4, 8] {
            let state = (0..STATES * lanes).map(|k| nodes[k % lanes][k / lanes]).collect();
            let sources: [Vec<f64>; 2] =
                [(0..MEMORY * lanes).map(|k| memory[k / lanes]).collect(), state];
            let (code, mut out) =
                (routine::compile(&program, lanes).unwrap(), vec![0.0; width * lanes]);
            let from = |first: usize| {
                let sources = &sources;
                (routine::ARRAYS, move |k: usize| {
                    sources.get(k).map_or(&[][..], |own| &own[first..])
                })
            };
            code.run(0..lanes, from(0), &tables, &mut out).unwrap();
            for (lane, wanted) in wanted[..lanes].iter().enumerate() {
                let found = out[lane..].iter().step_by(lanes).copied();
                assert_same(found, wanted, &format!("seed {seed}, {lanes} lanes"));
            }
            assert!(code.run(0..lanes, from(0), &tables, &mut out[1..]).is_none());
            assert!(code.run(0..lanes, from(1), &tables, &mut out).is_none());
        }

        let strides = Vec::from_iter((0..STATES).map(|state| 1 + state % 3));
        let taps = Vec::from_iter((0..STATES).map(|state| {
            let mut tap = random.floats(7 * strides[state] + 1);
            (0..8).for_each(|node| tap[node * strides[state]] = nodes[node][state]);
            tap
        }));
        for lanes in [1, VECTOR] {
            let (code, mut out) =
                (rows::compile(&program, lanes, &strides).unwrap(), vec![0.0; 8 * width]);
            code.run(
                0..8,
                (STATES + 1, |k| &taps.get(k).unwrap_or(&memory)[..]),
                &tables,
                &mut out,
            )
            .unwrap();
            assert_same(
                out.into_iter(),
                &wanted.concat(),
                &format!("seed {seed}, a row by {lanes}"),
            );
        }
    }
    assert!(2 * finite >= all, "{finite} of {all} outputs are finite");
}
