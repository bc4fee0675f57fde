//! The interpreter: a program as a list of instructions, and the loop that reads it.

use std::collections::HashMap;

use dsi_codegen::program::{Argument, Binary, Op, Program, Unary};
use dsi_runtime::model::Input;
use dsi_runtime::scalar::Arithmetic;
use dsi_symbolic::Function;

/// A program on numbered registers. The first are its memory and its constants. The others are
/// used again once their values are dead, so that few are in the cache.
#[derive(Default)]
pub struct Tape {
    /// The register of each state, rate and knot that it reads, and its index.
    pub loads: [Vec<(u32, u32)>; 3],
    steps: Vec<(u32, Instruction)>,
    pub outputs: Vec<u32>,
    stores: Vec<(usize, u32)>,
    pub registers: usize,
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

/// Registers that each hold one `A`, or a row of them.
pub trait Registers<A> {
    /// Sets a register to a function of others, of which it may be one.
    fn set<const N: usize>(&mut self, to: u32, from: [u32; N], function: impl Fn([A; N]) -> A);

    /// Carries out any operation, apart from the loop over the common ones, which so stays small.
    fn compute_apart(&mut self, to: u32, op: &Op, input: &Input<'_, A>);
}

/// Sets a register to a formula, in which the name of each register stands for its value.
macro_rules! set {
    ($registers:ident[$to:ident], $($x:ident)* => $value:expr) => {
        $registers.set($to, [$($x),*], #[inline(always)] |[$($x),*]| $value)
    };
}

impl<A: Arithmetic> Registers<A> for [A] {
    #[inline(always)]
    fn set<const N: usize>(&mut self, to: u32, from: [u32; N], function: impl Fn([A; N]) -> A) {
        let mut operands = [A::constant(0.0); N];
        (0..N).for_each(|i| operands[i] = self[from[i] as usize]);
        self[to as usize] = function(operands);
    }

    #[inline(never)]
    fn compute_apart(&mut self, to: u32, op: &Op, input: &Input<'_, A>) {
        A::vectorized(
            #[inline(always)]
            || compute(self, to, *op, input),
        );
    }
}

/// For each sum that takes over a product, that product.
fn absorbed_products(program: &Program) -> Vec<Option<u32>> {
    let mut readers = vec![0u32; program.ops.len()];
    let operands = program.ops.iter().flat_map(|op| op.operands());
    operands.chain(results(program)).for_each(|value| readers[value as usize] += 1);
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

fn results(program: &Program) -> impl Iterator<Item = u32> {
    program.outputs.iter().copied().chain(program.stores.iter().map(|&(_, value)| value))
}

impl Tape {
    /// Lays out a program whose `constants` are among the `fixed` first registers.
    pub fn new(program: &Program, constants: &HashMap<u64, u32>, fixed: usize) -> Self {
        let (ops, absorbed) = (&program.ops, absorbed_products(program));
        // Each value is last read by the operation of this index, or by the sum that absorbs that.
        let (mut runs_at, mut last_use) = (Vec::from_iter(0..ops.len()), vec![0; ops.len()]);
        results(program).for_each(|value| last_use[value as usize] = usize::MAX);
        for (k, op) in ops.iter().enumerate().rev() {
            absorbed[k].iter().for_each(|&product| runs_at[product as usize] = k);
            for value in op.operands() {
                last_use[value as usize] = last_use[value as usize].max(runs_at[k]);
            }
        }
        let mut tape = Self { registers: fixed, ..Self::default() };
        let (mut places, mut free) = (vec![0; ops.len()], Vec::new());
        for (k, &op) in ops.iter().enumerate().filter(|&(k, _)| runs_at[k] == k) {
            let at = |value: u32| places[value as usize];
            let product = absorbed[k].map(|value| (value, ops[value as usize]));
            let factors = product.iter().flat_map(|(_, op)| op.operands());
            for value in op.operands().into_iter().chain(factors) {
                if last_use[value as usize] == k && at(value) as usize >= fixed {
                    free.push(at(value));
                    last_use[value as usize] = 0;
                }
            }
            let mut load = |list: usize, index: usize| {
                tape.loads[list].push((tape.registers as u32, index as u32));
                tape.registers += 1;
                tape.registers as u32 - 1
            };
            places[k] = match op {
                Op::Constant(bits) => constants[&bits],
                Op::Load(Argument::Memory(place)) => place as u32,
                Op::Load(Argument::State(index)) => load(0, index),
                Op::Load(Argument::Rate(index)) => load(1, index),
                Op::Load(Argument::Knot(index)) => load(2, index),
                _ => {
                    let to = free.pop().unwrap_or(tape.registers as u32);
                    tape.registers = tape.registers.max(to as usize + 1);
                    tape.steps.push((to, Instruction::of(op, product, at)));
                    to
                }
            };
        }
        let at = |value: u32| places[value as usize];
        tape.outputs = program.outputs.iter().copied().map(at).collect();
        tape.stores = program.stores.iter().map(|&(place, value)| (place, at(value))).collect();
        tape
    }

    /// Runs it on one number in each register.
    #[inline(always)]
    pub fn run<A: Arithmetic>(&self, memory: &mut [A], input: &Input<'_, A>, out: &mut [A]) {
        for (loads, values) in self.loads.iter().zip([input.state, input.rates, input.knots]) {
            loads.iter().for_each(|&(to, index)| memory[to as usize] = values[index as usize]);
        }
        self.execute(memory, input);
        for (out, &place) in out.iter_mut().zip(&self.outputs) {
            *out = memory[place as usize];
        }
        self.stores.iter().for_each(|&(at, place)| memory[at] = memory[place as usize]);
    }

    /// Carries out the instructions, once the loads are done.
    #[inline(always)]
    pub fn execute<A: Arithmetic>(
        &self,
        registers: &mut (impl Registers<A> + ?Sized),
        input: &Input<'_, A>,
    ) {
        for &(to, ref instruction) in &self.steps {
            match *instruction {
                Instruction::Add(a, b) => set!(registers[to], a b => a + b),
                Instruction::Sub(a, b) => set!(registers[to], a b => a - b),
                Instruction::Mul(a, b) => set!(registers[to], a b => a * b),
                Instruction::Div(a, b) => set!(registers[to], a b => a / b),
                Instruction::Square(a) => set!(registers[to], a => a.square()),
                Instruction::MulAdd(a, b, c) => set!(registers[to], a b c => a * b + c),
                Instruction::MulSub(a, b, c) => set!(registers[to], a b c => a * b - c),
                Instruction::SubMul(a, b, c) => set!(registers[to], a b c => c - a * b),
                Instruction::Other(ref op) => registers.compute_apart(to, op, input),
            }
        }
    }
}

impl Instruction {
    /// For an operation and the `product` that it absorbs. `at` gives the register of a value.
    fn of(op: Op, product: Option<(u32, Op)>, at: impl Fn(u32) -> u32) -> Self {
        if let (Op::Binary(sum, left, right), Some((product, Op::Binary(_, a, b)))) = (op, product)
        {
            return match sum {
                Binary::Add if product == left => Self::MulAdd(at(a), at(b), at(right)),
                Binary::Add => Self::MulAdd(at(a), at(b), at(left)),
                _ if product == left => Self::MulSub(at(a), at(b), at(right)),
                _ => Self::SubMul(at(a), at(b), at(left)),
            };
        }
        match op.map(at) {
            Op::Binary(Binary::Add, a, b) => Self::Add(a, b),
            Op::Binary(Binary::Sub, a, b) => Self::Sub(a, b),
            Op::Binary(Binary::Mul, a, b) => Self::Mul(a, b),
            Op::Binary(Binary::Div, a, b) => Self::Div(a, b),
            Op::Unary(Unary::Square, a) => Self::Square(a),
            other => Self::Other(other),
        }
    }
}

/// Carries out any operation, whose operands are registers.
#[inline(always)]
pub fn compute<A: Arithmetic>(
    registers: &mut (impl Registers<A> + ?Sized),
    to: u32,
    op: Op,
    input: &Input<'_, A>,
) {
    macro_rules! call {
        ($function:expr, $kind:ident, $operands:tt, $($variant:ident $method:ident)*) => {
            match $function { $($kind::$variant => call!($method $operands),)* }
        };
        ($method:ident($($x:ident),*)) => { set!(registers[to], $($x)* => A::$method($($x),*)) };
    }
    match op {
        Op::Constant(bits) => set!(registers[to], => A::constant(f64::from_bits(bits))),
        Op::Load(Argument::Memory(place)) => registers.set(to, [place as u32], |[value]| value),
        Op::Load(Argument::Time) => set!(registers[to], => input.t),
        Op::Load(Argument::Step) => set!(registers[to], => input.h),
        Op::Load(Argument::Whole) => set!(registers[to], => input.whole),
        Op::Load(Argument::State(i)) => set!(registers[to], => input.state[i]),
        Op::Load(Argument::Rate(i)) => set!(registers[to], => input.rates[i]),
        Op::Load(Argument::Knot(i)) => set!(registers[to], => input.knots[i]),
        Op::Load(Argument::Coordinate(i)) => set!(registers[to], => input.coordinates[i]),
        Op::Load(Argument::Origin(i)) => set!(registers[to], => input.origin[i]),
        Op::Load(Argument::Tolerance(i)) => set!(registers[to], => input.tolerances[i]),
        Op::Unary(Unary::Neg, a) => call!(neg(a)),
        Op::Unary(Unary::Square, a) => call!(square(a)),
        Op::Unary(Unary::Lookup(lookup, table), a) => {
            set!(registers[to], a => a.lookup(input.tables[table].rows(), lookup))
        }
        Op::Unary(Unary::Call(function), a) => call!(function, Function, (a),
            Sin sin Cos cos Tan tan Asin asin Acos acos Atan atan Sinh sinh Cosh cosh Tanh tanh
            Asinh asinh Acosh acosh Atanh atanh Exp exp Ln ln Log10 log10 Erf erf Sqrt sqrt
            Expm1 expm1 Log1p log1p Exprel exprel Gamma gamma Lgamma lgamma
            Cbrt cbrt Abs abs Sign sign Step step Floor floor Ceil ceil Round round),
        Op::Binary(function, a, b) => call!(function, Binary, (a, b),
            Add add Sub sub Mul mul Div div Powf powf Atan2 atan2 Lesser lesser Greater greater
            Guard guard),
        Op::IfLess([a, b, then, otherwise]) => call!(if_less(a, b, then, otherwise)),
    }
}
