//! Prints a compiled model as a Rust module.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Formatter};

use dsi_runtime::linear::Band;

use crate::program::{Argument, Binary, Compiled, Op, Program, Unary, Value};

/// A buffer of more values than this goes on the heap, where there is one.
const MAX_INLINE_VALUES: usize = 16_384;
/// The same for the dense matrix over the states, of which the pivoting LU keeps five.
const MAX_INLINE_SQUARE: usize = 50 * 50;
/// A longer list of LU operations is read from a table: written out, it would be slow to compile.
const MAX_UNROLLED_OPERATIONS: usize = 600;
/// A longer program is compiled once, in parts of this length, and called.
const MAX_INLINED_OPS: usize = 600;
/// A still longer one is read from a table.
const MAX_COMPILED_OPS: usize = 20_000;

const INLINE: &str = "#[cfg_attr(not(debug_assertions), inline(always))]";

/// The items of a module that defines `Kernel`, a unit struct that implements the runtime's trait.
/// `runtime` is the path of that crate.
pub fn kernel(compiled: &Compiled, runtime: &str) -> String {
    let module = fmt::from_fn(|f| {
        writeln!(f, "use {runtime} as rt;")?;
        writeln!(f, "use rt::kernel::{{Input, Routine}};")?;
        writeln!(f, "use rt::linear::{{Apply, Elimination, Substitution}};")?;
        writeln!(f, "use rt::scalar::Arithmetic;")?;
        writeln!(f, "#[derive(::core::clone::Clone, ::core::marker::Copy)] pub struct Kernel;")?;
        shape(compiled, f)?;
        implementation(compiled, f)?;
        for (routine, program) in &compiled.code.routines {
            let small = program.ops.len() <= MAX_INLINED_OPS;
            let name = routine_name(*routine);
            if small {
                writeln!(f, "{INLINE}")?;
                function(&name, program, f)?;
            } else if program.ops.len() <= MAX_COMPILED_OPS {
                called_function(&name, program, f)?;
            } else {
                super::table::function(&name, program, f)?;
            }
        }
        Ok(())
    });
    module.to_string()
}

fn routine_name(routine: dsi_runtime::kernel::Routine) -> String {
    format!("{routine:?}").to_lowercase().replace(['(', ')'], "")
}

fn shape(compiled: &Compiled, f: &mut Formatter<'_>) -> fmt::Result {
    let Compiled { states, residuals, mass, explicit, constrained, smooth, forced, .. } = compiled;
    let Compiled { abrupt, requirements, switches, step, tableau, plan, .. } = compiled;
    let events = compiled.events.iter().map(|event| {
        let (text, inclusive, stops) = (&event.text, event.inclusive, event.stops);
        format!(
            "rt::kernel::EventShape {{ text: {text:?}, inclusive: {inclusive}, stops: {stops} }}"
        )
    });
    writeln!(
        f,
        "pub const SHAPE: &rt::kernel::Shape = &rt::kernel::Shape {{
            states: &{states:?}, residuals: &{residuals:?}, parameters: {}, memory: {},
            slots: &{:?}, mass: &{mass:?}, planned: {}, explicit: {explicit},
            constrained: {constrained}, smooth: {smooth}, abrupt: {abrupt}, forced: {forced},
            requirements: &{requirements:?}, switches: {switches}, events: &[{}],
            step: rt::kernel::StepShape {{
                kind: rt::kernel::StepKind::{:?}, knots: {}, entries: &{:?}, band: {:?},
            }},
            tableau: rt::radau::{tableau:?},
            grid: {},
        }};",
        compiled.parameters.len(),
        compiled.code.memory,
        plan.slots,
        !plan.elimination.is_empty(),
        events.collect::<Vec<_>>().join(", "),
        step.kind,
        step.knots,
        step.entries,
        step.band(),
        super::stencil::shape(compiled.grid.as_ref()),
    )
}

fn implementation(compiled: &Compiled, f: &mut Formatter<'_>) -> fmt::Result {
    let (n, slots, step) = (compiled.states.len(), compiled.plan.slots.len(), &compiled.step);
    let watched = compiled.requirements.len().max(compiled.switches).max(compiled.events.len());
    let unknowns = n * step.knots;
    writeln!(f, "impl rt::kernel::Kernel for Kernel {{")?;
    for (name, size, limit) in [
        ("States", n, usize::MAX),
        ("Memory", compiled.code.memory, MAX_INLINE_VALUES),
        ("Slots", slots, MAX_INLINE_VALUES / 4),
        ("Jacobian", slots + compiled.mass.len(), MAX_INLINE_VALUES),
        ("Square", n * n, MAX_INLINE_SQUARE),
        ("Watched", watched, MAX_INLINE_VALUES),
        ("Unknowns", unknowns, MAX_INLINE_VALUES),
        ("StepOutput", unknowns + step.entries.len(), MAX_INLINE_VALUES),
        ("StepMatrix", Band::new(unknowns, step.band()).storage(), MAX_INLINE_VALUES),
    ] {
        let storage = if size <= limit { "Inline" } else { "Large" };
        writeln!(f, "type {name} = rt::storage::{storage}<{size}>;")?;
    }
    writeln!(f, "#[inline(always)] fn shape(self) -> &'static rt::kernel::Shape {{ SHAPE }}")?;
    writeln!(
        f,
        "{INLINE} fn evaluate<A: Arithmetic>(
            self, routine: Routine, memory: &mut [A], input: Input<'_, A>, out: &mut [A],
        ) {{ match routine {{"
    )?;
    for &(routine, _) in &compiled.code.routines {
        writeln!(f, "Routine::{routine:?} => {}(memory, input, out),", routine_name(routine))?;
    }
    writeln!(f, "_ => {{}} }} }}")?;
    operations("eliminate", "Elimination", &compiled.plan.elimination, f)?;
    operations("substitute", "Substitution", &compiled.plan.substitution, f)?;
    writeln!(f, "}}")
}

fn operations(
    name: &str,
    kind: &str,
    list: &[impl fmt::Debug],
    f: &mut Formatter<'_>,
) -> fmt::Result {
    writeln!(f, "{INLINE} fn {name}(self, target: &mut impl Apply<{kind}>) {{")?;
    if (1..=MAX_UNROLLED_OPERATIONS).contains(&list.len()) {
        list.iter()
            .try_for_each(|operation| writeln!(f, "target.apply({kind}::{operation:?});"))?;
    } else {
        writeln!(f, "const TABLE: &[{kind}] = &[")?;
        list.iter().try_for_each(|operation| writeln!(f, "{kind}::{operation:?},"))?;
        writeln!(f, "]; for &operation in TABLE {{ target.apply(operation); }}")?;
    }
    writeln!(f, "}}")
}

/// A function that is compiled once for each scalar, with the instructions of that scalar.
fn called_function(name: &str, program: &Program, f: &mut Formatter<'_>) -> fmt::Result {
    writeln!(
        f,
        "#[inline(never)]
        fn {name}<A: Arithmetic>(memory: &mut [A], input: Input<'_, A>, out: &mut [A]) {{
            A::vectorized(#[inline(always)] || body(memory, input, out));
            {INLINE}"
    )?;
    function("body", program, f)?;
    writeln!(f, "}}")
}

/// Prints a program as a function that is generic over the runtime's `Arithmetic`.
pub fn function(name: &str, program: &Program, f: &mut Formatter<'_>) -> fmt::Result {
    let reads = |memory: bool| {
        let is_memory = |argument| matches!(argument, Argument::Memory(_));
        program.ops.iter().any(|&op| matches!(op, Op::Load(from) if is_memory(from) == memory))
    };
    let if_used = |name, used: bool| if used { name } else { "_" };
    writeln!(
        f,
        "fn {name}<A: Arithmetic>({}: &mut [A], {}: Input<'_, A>, {}: &mut [A]) {{",
        if_used("memory", reads(true) || !program.stores.is_empty()),
        if_used("input", reads(false)),
        if_used("out", !program.outputs.is_empty()),
    )?;
    if program.ops.len() > MAX_INLINED_OPS {
        in_parts(program, (reads(true) || !program.stores.is_empty(), reads(false)), f)?;
    } else {
        for (index, &op) in program.ops.iter().enumerate() {
            // With its type given, the compiler has nothing to infer across hundreds of lines.
            writeln!(f, "let x{index}: A = {};", expression(op))?;
        }
        for (value, statement) in writes(program) {
            writeln!(f, "{statement} = x{value};")?;
        }
    }
    writeln!(f, "}}")
}

/// Each value that leaves the program, with the place that it is written to.
fn writes(program: &Program) -> impl Iterator<Item = (Value, String)> {
    let outputs = program.outputs.iter().enumerate();
    let outputs = outputs.map(|(index, &value)| (value, format!("out[{index}usize]")));
    outputs.chain(program.stores.iter().map(|&(at, value)| (value, format!("memory[{at}usize]"))))
}

/// The body of a long program, as calls of short functions. One function of thousands of
/// statements is slow to compile, and its nested scopes overflow the compiler's stack.
fn in_parts(
    program: &Program,
    (memory, input): (bool, bool),
    f: &mut Formatter<'_>,
) -> fmt::Result {
    let part_of = |value: Value| value as usize / MAX_INLINED_OPS;
    let is_leaf = |value: Value| program.ops[value as usize].operands().is_empty();
    let count = program.ops.len().div_ceil(MAX_INLINED_OPS);
    let (mut needed, mut written) = (vec![BTreeSet::new(); count], vec![String::new(); count]);
    let mut passed_on = BTreeMap::new();
    for (value, op) in (0..).zip(&program.ops).filter(|&(value, _)| !is_leaf(value)) {
        needed[part_of(value)].extend(op.operands().into_iter().chain([value]));
        for operand in op.operands() {
            if !is_leaf(operand) && part_of(operand) != part_of(value) {
                let next = passed_on.len();
                passed_on.entry(operand).or_insert(next);
            }
        }
    }
    let passes = passed_on.iter().map(|(&value, at)| (value, format!("shared[{at}usize]")));
    for (value, place) in writes(program).chain(passes) {
        needed[part_of(value)].insert(value);
        written[part_of(value)] += &format!("{place} = x{value};\n");
    }
    writeln!(f, "let shared = &mut [A::constant(0.0f64); {}];", passed_on.len())?;
    let or = |used: bool, name, unused| if used { name } else { unused };
    let arguments = [
        or(memory, "memory", "&mut []"),
        or(input, "input", "Input::at(A::constant(0.0f64), &[])"),
        or(!program.outputs.is_empty(), "out", "&mut []"),
    ];
    for (part, (values, written)) in needed.iter().zip(written).enumerate() {
        writeln!(
            f,
            "#[inline(never)] #[allow(unused_variables)] fn part{part}<A: Arithmetic>(\
             memory: &mut [A], input: Input<'_, A>, out: &mut [A], shared: &mut [A]) {{
             A::vectorized(#[inline(always)] || {{"
        )?;
        for &value in values {
            match passed_on.get(&value).filter(|_| part_of(value) != part) {
                Some(at) => writeln!(f, "let x{value}: A = shared[{at}usize];")?,
                None => {
                    writeln!(f, "let x{value}: A = {};", expression(program.ops[value as usize]))?
                }
            }
        }
        writeln!(f, "{written}}}) }}\npart{part}({}, shared);", arguments.join(", "))?;
    }
    Ok(())
}

/// One operation, on values named `x` and their index.
pub(super) fn expression(op: Op) -> String {
    let method = |function: &dyn fmt::Debug| format!("{function:?}").to_lowercase();
    match op {
        Op::Constant(bits) => match f64::from_bits(bits) {
            value if value.is_finite() => format!("A::constant({value:?}f64)"),
            _ => format!("A::constant(f64::from_bits({bits}))"),
        },
        Op::Load(Argument::Time) => "input.t".into(),
        Op::Load(Argument::Step) => "input.h".into(),
        Op::Load(Argument::Whole) => "input.whole".into(),
        Op::Load(Argument::State(i)) => format!("input.state[{i}usize]"),
        Op::Load(Argument::Rate(i)) => format!("input.rates[{i}usize]"),
        Op::Load(Argument::Knot(i)) => format!("input.knots[{i}usize]"),
        Op::Load(Argument::Tolerance(i)) => format!("input.tolerances[{i}usize]"),
        Op::Load(Argument::Memory(i)) => format!("memory[{i}usize]"),
        Op::Unary(Unary::Neg, a) => format!("-x{a}"),
        Op::Unary(function, a) => format!("x{a}.{}()", method(&function)),
        Op::Binary(Binary::Add, a, b) => format!("x{a} + x{b}"),
        Op::Binary(Binary::Sub, a, b) => format!("x{a} - x{b}"),
        Op::Binary(Binary::Mul, a, b) => format!("x{a} * x{b}"),
        Op::Binary(Binary::Div, a, b) => format!("x{a} / x{b}"),
        Op::Binary(function, a, b) => format!("x{a}.{}(x{b})", method(&function)),
        Op::IfLess([a, b, then, otherwise]) => format!("x{a}.if_less(x{b}, x{then}, x{otherwise})"),
    }
}
