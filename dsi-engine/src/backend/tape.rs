//! One routine as a list of instructions, and the loop that reads it.

use std::collections::HashMap;

use dsi_codegen::program::{Argument, Binary, Op, Program, Unary};
use dsi_runtime::model::Input;
use dsi_runtime::scalar::Arithmetic;
use dsi_symbolic::Function;

/// A program on places in the memory, which holds its constants and its intermediate values too.
#[derive(Default)]
pub struct Tape {
    /// The place of each state, rate and knot that it reads, and its index.
    states: Vec<(u32, u32)>,
    rates: Vec<(u32, u32)>,
    knots: Vec<(u32, u32)>,
    steps: Vec<(u32, Instruction)>,
    outputs: Vec<u32>,
    stores: Vec<(usize, u32)>,
}

/// How to get a result. The commonest operations need no second dispatch, and a product that only
/// one sum reads is part of that. It is still rounded, as in compiled code.
#[derive(Clone, Copy)]
#[repr(u8)]
enum Instruction {
    Add(u32, u32),
    Sub(u32, u32),
    Mul(u32, u32),
    Div(u32, u32),
    Square(u32),
    /// a·b + c
    MulAdd(u32, u32, u32),
    /// a·b − c
    MulSub(u32, u32, u32),
    /// c − a·b
    SubMul(u32, u32, u32),
    Other(Op),
}

/// For each sum that takes over a product, that product.
fn absorbed_products(program: &Program) -> Vec<Option<u32>> {
    let mut readers = vec![0u32; program.ops.len()];
    let stored = program.stores.iter().map(|&(_, value)| value);
    let operands = program.ops.iter().flat_map(|op| op.operands());
    for value in operands.chain(program.outputs.iter().copied()).chain(stored) {
        readers[value as usize] += 1;
    }
    let is_private = |&value: &u32| {
        readers[value as usize] == 1
            && matches!(program.ops[value as usize], Op::Binary(Binary::Mul, ..))
    };
    let absorbed = |op: &Op| match *op {
        Op::Binary(Binary::Add | Binary::Sub, a, b) => [b, a].into_iter().find(is_private),
        _ => None,
    };
    program.ops.iter().map(absorbed).collect()
}

impl Tape {
    /// Lays out a program from the place `memory` on, which it advances.
    pub fn new(program: &Program, constants: &mut HashMap<u64, u32>, memory: &mut u32) -> Self {
        let mut fresh = || std::mem::replace(memory, *memory + 1);
        let (mut tape, mut places) = (Self::default(), Vec::new());
        let (absorbed, mut skipped) = (absorbed_products(program), vec![false; program.ops.len()]);
        absorbed.iter().flatten().for_each(|&product| skipped[product as usize] = true);
        for (k, &op) in program.ops.iter().enumerate() {
            let place = match op {
                _ if skipped[k] => u32::MAX,
                Op::Constant(bits) => *constants.entry(bits).or_insert_with(&mut fresh),
                Op::Load(Argument::Memory(place)) => place as u32,
                _ => fresh(),
            };
            places.push(place);
            let at = |value: u32| places[value as usize];
            let product = absorbed[k].map(|value| (value, program.ops[value as usize].map(at)));
            match (op, product) {
                _ if skipped[k] => {}
                (Op::Constant(_) | Op::Load(Argument::Memory(_)), _) => {}
                (Op::Load(Argument::State(i)), _) => tape.states.push((place, i as u32)),
                (Op::Load(Argument::Rate(i)), _) => tape.rates.push((place, i as u32)),
                (Op::Load(Argument::Knot(i)), _) => tape.knots.push((place, i as u32)),
                (Op::Binary(sum, left, right), Some((product, Op::Binary(_, a, b)))) => {
                    let other = at(if product == left { right } else { left });
                    let instruction = match sum {
                        Binary::Add => Instruction::MulAdd(a, b, other),
                        _ if product == left => Instruction::MulSub(a, b, other),
                        _ => Instruction::SubMul(a, b, other),
                    };
                    tape.steps.push((place, instruction));
                }
                _ => tape.steps.push((place, Instruction::of(op.map(at)))),
            }
        }
        tape.outputs = program.outputs.iter().map(|&value| places[value as usize]).collect();
        tape.stores =
            program.stores.iter().map(|&(at, value)| (at, places[value as usize])).collect();
        tape
    }

    #[inline(always)]
    pub fn run<A: Arithmetic>(&self, memory: &mut [A], input: &Input<'_, A>, out: &mut [A]) {
        let mut load = |places: &[(u32, u32)], values: &[A]| {
            places.iter().for_each(|&(place, i)| memory[place as usize] = values[i as usize]);
        };
        load(&self.states, input.state);
        load(&self.rates, input.rates);
        load(&self.knots, input.knots);
        for (place, instruction) in &self.steps {
            let at = |place: u32| memory[place as usize];
            memory[*place as usize] = match *instruction {
                Instruction::Add(a, b) => at(a) + at(b),
                Instruction::Sub(a, b) => at(a) - at(b),
                Instruction::Mul(a, b) => at(a) * at(b),
                Instruction::Div(a, b) => at(a) / at(b),
                Instruction::Square(a) => at(a).square(),
                Instruction::MulAdd(a, b, c) => at(a) * at(b) + at(c),
                Instruction::MulSub(a, b, c) => at(a) * at(b) - at(c),
                Instruction::SubMul(a, b, c) => at(c) - at(a) * at(b),
                Instruction::Other(ref op) => compute_apart(op, memory, input),
            };
        }
        for (out, &place) in out.iter_mut().zip(&self.outputs) {
            *out = memory[place as usize];
        }
        self.stores.iter().for_each(|&(at, place)| memory[at] = memory[place as usize]);
    }
}

impl Instruction {
    fn of(op: Op) -> Self {
        match op {
            Op::Binary(Binary::Add, a, b) => Self::Add(a, b),
            Op::Binary(Binary::Sub, a, b) => Self::Sub(a, b),
            Op::Binary(Binary::Mul, a, b) => Self::Mul(a, b),
            Op::Binary(Binary::Div, a, b) => Self::Div(a, b),
            Op::Unary(Unary::Square, a) => Self::Square(a),
            _ => Self::Other(op),
        }
    }
}

/// Keeps the loop over the common instructions small, with its values in registers.
#[inline(never)]
fn compute_apart<A: Arithmetic>(op: &Op, memory: &[A], input: &Input<'_, A>) -> A {
    A::vectorized(
        #[inline(always)]
        || compute(*op, memory, input),
    )
}

/// The result of any operation, whose operands are places in `memory`.
#[inline(always)]
pub fn compute<A: Arithmetic>(op: Op, memory: &[A], input: &Input<'_, A>) -> A {
    let at = |place: u32| memory[place as usize];
    macro_rules! call {
        ($function:expr, $kind:ident, $operands:tt, $($variant:ident $method:ident)*) => {
            match $function { $($kind::$variant => A::$method $operands,)* }
        };
    }
    match op {
        Op::Constant(bits) => A::constant(f64::from_bits(bits)),
        Op::Load(Argument::Time) => input.t,
        Op::Load(Argument::Step) => input.h,
        Op::Load(Argument::Whole) => input.whole,
        Op::Load(Argument::State(i)) => input.state[i],
        Op::Load(Argument::Rate(i)) => input.rates[i],
        Op::Load(Argument::Knot(i)) => input.knots[i],
        Op::Load(Argument::Coordinate(i)) => input.coordinates[i],
        Op::Load(Argument::Origin(i)) => input.origin[i],
        Op::Load(Argument::Tolerance(i)) => input.tolerances[i],
        Op::Load(Argument::Memory(i)) => memory[i],
        Op::Unary(Unary::Neg, a) => -at(a),
        Op::Unary(Unary::Square, a) => at(a).square(),
        Op::Unary(Unary::Lookup(lookup, table), a) => {
            at(a).lookup(input.tables[table].rows(), lookup)
        }
        Op::Unary(Unary::Call(function), a) => call!(function, Function, (at(a)),
            Sin sin Cos cos Tan tan Asin asin Acos acos Atan atan Sinh sinh Cosh cosh Tanh tanh
            Asinh asinh Acosh acosh Atanh atanh Exp exp Ln ln Log10 log10 Erf erf Sqrt sqrt
            Cbrt cbrt Abs abs Sign sign Step step Floor floor Ceil ceil Round round),
        Op::Binary(function, a, b) => call!(function, Binary, (at(a), at(b)),
            Add add Sub sub Mul mul Div div Powf powf Atan2 atan2 Lesser lesser Greater greater
            Guard guard),
        Op::IfLess([a, b, then, otherwise]) => at(a).if_less(at(b), at(then), at(otherwise)),
    }
}
