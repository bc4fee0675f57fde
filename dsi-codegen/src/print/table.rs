//! Prints a very long program as a table and a loop that reads it.
//!
//! The Rust compiler needs minutes and gigabytes for a function of many thousand statements, and
//! next to nothing for a string of bytes.

use std::fmt::{self, Formatter};

use super::expression::expression;
use crate::program::{Argument, Op, Program};

/// An operation without its numbers, and those numbers.
fn split(op: Op) -> (Op, Vec<u32>) {
    let load = |argument: fn(usize) -> Argument, i| (Op::Load(argument(0)), vec![i as u32]);
    match op {
        Op::Constant(bits) => (Op::Constant(0), vec![bits as u32, (bits >> 32) as u32]),
        Op::Load(Argument::Time | Argument::Step | Argument::Whole) => (op, Vec::new()),
        Op::Load(Argument::State(i)) => load(Argument::State, i),
        Op::Load(Argument::Rate(i)) => load(Argument::Rate, i),
        Op::Load(Argument::Knot(i)) => load(Argument::Knot, i),
        Op::Load(Argument::Coordinate(i)) => load(Argument::Coordinate, i),
        Op::Load(Argument::Origin(i)) => load(Argument::Origin, i),
        Op::Load(Argument::Tolerance(i)) => load(Argument::Tolerance, i),
        Op::Load(Argument::Memory(i)) => load(Argument::Memory, i),
        Op::Unary(function, _) => (Op::Unary(function, 0), op.operands()),
        Op::Binary(function, ..) => (Op::Binary(function, 0, 1), op.operands()),
        Op::IfLess(_) => (Op::IfLess([0, 1, 2, 3]), op.operands()),
    }
}

/// The code for one kind of operation, which reads its numbers with `word()`.
fn arm(kind: Op) -> String {
    match kind {
        Op::Constant(_) => {
            "A::constant(f64::from_bits(word() as u64 | ((word() as u64) << 32)))".into()
        }
        Op::Load(_) => expression(kind).replace("0usize", "word()"),
        _ => {
            let read = |operand| format!("let x{operand}: A = values[word()]; ");
            kind.operands().into_iter().map(read).collect::<String>() + &expression(kind)
        }
    }
}

/// Prints a program as a function that is generic over the runtime's `Arithmetic`.
pub fn function(name: &str, program: &Program, f: &mut Formatter<'_>) -> fmt::Result {
    let (mut kinds, mut words) = (Vec::new(), Vec::new());
    for &op in &program.ops {
        let (kind, numbers) = split(op);
        let index = kinds.iter().position(|&known| known == kind).unwrap_or(kinds.len());
        kinds.extend((index == kinds.len()).then_some(kind));
        words.push(index as u32);
        words.extend(numbers);
    }
    words.extend(&program.outputs);
    words.extend(program.stores.iter().flat_map(|&(place, value)| [place as u32, value]));
    let bytes: Vec<u8> = words.into_iter().flat_map(u32::to_le_bytes).collect();
    let (ops, outputs, stores) = (program.ops.len(), program.outputs.len(), program.stores.len());
    writeln!(
        f,
        "#[inline(never)]
        fn {name}<A: Arithmetic>(memory: &mut [A], input: Input<'_, A>, out: &mut [A]) {{
            let mut words = b\"{}\".as_chunks::<4>().0.iter();
            let mut word = || words.next().map_or(0, |word| u32::from_le_bytes(*word) as usize);
            let zero = A::constant(0.0);
            let mut values = <rt::storage::Large<{ops}> as rt::storage::Storage>::filled({ops}, zero);
            for index in 0..{ops}usize {{ values[index] = match word() {{",
        bytes.escape_ascii()
    )?;
    for (index, &kind) in kinds.iter().enumerate() {
        writeln!(f, "{index} => {{ {} }}", arm(kind))?;
    }
    writeln!(
        f,
        "_ => zero }}; }}
        for result in &mut out[..{outputs}] {{ *result = values[word()]; }}
        for () in [(); {stores}] {{ let place = word(); memory[place] = values[word()]; }}
        let _ = input;
        }}"
    )
}
