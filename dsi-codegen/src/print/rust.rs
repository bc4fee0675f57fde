//! Prints a compiled model as a Rust module.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Formatter};

use dsi_runtime::linear::{Band, MAX_DENSE, MAX_INLINE_BAND};
use dsi_runtime::model::{ModelForm, ModelInfo};

use super::expression::expression;
use crate::program::{Argument, Compiled, Op, Program, Unary, Value};

/// A buffer of more values than this goes on the heap, where there is one. With these limits a run
/// fits a stack of 1 MB, even in a debug build, which copies its buffers several times.
const MAX_INLINE_VALUES: usize = 4096;
/// The same for the vectors over the states, of which a run keeps about fifty.
const MAX_INLINE_STATES: usize = 200;
/// The same for the entries of the LU factors, each of which takes room for seven shifts, twice.
const MAX_INLINE_SLOTS: usize = 600;
/// The same for switches, events and bounds.
const MAX_INLINE_WATCHED: usize = 64;
/// The same for the dense matrix over the states, of which the pivoting LU keeps seven.
const MAX_INLINE_SQUARE: usize = MAX_DENSE * MAX_DENSE;
/// A longer list of LU operations is read from a table: written out, it would be slow to compile.
const MAX_UNROLLED_OPERATIONS: usize = 600;
/// A longer program is compiled once, in parts of this length, and called.
const MAX_INLINED_OPS: usize = 600;
/// A still longer one is read from a table.
const MAX_COMPILED_OPS: usize = 20_000;

const INLINE: &str = "#[cfg_attr(not(debug_assertions), inline(always))]";

/// The items of a module that defines `Kernel`, which holds the model's tables and implements the
/// runtime's trait. `runtime` is the path of that crate.
pub fn kernel(compiled: &Compiled, runtime: &str) -> String {
    let module = fmt::from_fn(|f| {
        writeln!(f, "use {runtime} as rt;")?;
        writeln!(f, "use rt::model::{{Input, Routine}};")?;
        writeln!(f, "use rt::linear::{{Apply, Elimination, Substitution}};")?;
        writeln!(f, "use rt::scalar::Arithmetic;")?;
        writeln!(f, "#[derive(::core::clone::Clone, ::core::marker::Copy)]")?;
        match compiled.info.tables.len() {
            0 => writeln!(f, "pub struct Kernel;")?,
            count => writeln!(f, "pub struct Kernel<'a>(pub [rt::Table<'a>; {count}]);")?,
        }
        if !compiled.info.delayed.is_empty()
            || compiled.info.events.iter().any(|e| e.wait.is_some())
        {
            writeln!(
                f,
                "rt::needs_std!(\"a delay, or an action that waits, needs the feature `std`\");"
            )?;
        }
        info(&compiled.info, f)?;
        implementation(compiled, f)?;
        for (routine, program) in &compiled.code.routines {
            let name = routine_name(*routine);
            if program.ops.len() <= MAX_COMPILED_OPS {
                let is_short = program.ops.len() <= MAX_INLINED_OPS;
                writeln!(f, "{}", if is_short { INLINE } else { "#[inline(never)]" })?;
                function(&name, program, f)?;
            } else {
                super::table::function(&name, program, f)?;
            }
        }
        Ok(())
    });
    module.to_string()
}

fn routine_name(routine: dsi_runtime::model::Routine) -> String {
    format!("{routine:?}").to_lowercase().replace(['(', ')', ',', ' '], "")
}

/// The facts are printed by their `Debug`, which names types and variants without a path.
fn info(info: &ModelInfo, f: &mut Formatter<'_>) -> fmt::Result {
    writeln!(
        f,
        "#[allow(unused_imports)] pub const INFO: &rt::model::ModelInfo = {{
            use ::core::option::Option::{{None, Some}};
            use rt::model::{{*, variants::*}};
            &{info:?}
        }};"
    )
}

fn implementation(compiled: &Compiled, f: &mut Formatter<'_>) -> fmt::Result {
    let (info, n) = (&compiled.info, compiled.info.states.len());
    // A grid keeps its matrices on the heap, and needs no room for them here.
    let (unknowns, slots, masses, step) = match &info.form {
        ModelForm::Lumped(of) => (of.unknowns, of.slots.len(), of.mass.len(), of.step.as_ref()),
        ModelForm::Grid(_) => (0, 0, 0, None),
    };
    let knots = step.map_or(0, |step| step.unknowns);
    let (outputs, band) = step.map_or((0, (0, 0)), |step| (step.outputs(), step.band));
    let kernel = if info.tables.is_empty() { "Kernel" } else { "Kernel<'_>" };
    writeln!(f, "impl rt::model::Kernel for {kernel} {{")?;
    for (name, size, limit) in [
        ("States", n, MAX_INLINE_STATES),
        ("Unknowns", unknowns, MAX_INLINE_STATES),
        ("Memory", compiled.code.memory, MAX_INLINE_VALUES),
        ("Slots", slots, MAX_INLINE_SLOTS),
        ("Jacobian", slots + masses, MAX_INLINE_VALUES),
        ("Square", unknowns * unknowns, MAX_INLINE_SQUARE),
        ("Watched", info.watched(), MAX_INLINE_WATCHED),
        ("StepUnknowns", knots, MAX_INLINE_VALUES / 4),
        ("StepOutput", outputs, MAX_INLINE_VALUES),
        ("StepMatrix", Band::new(knots, band).storage(), MAX_INLINE_BAND),
    ] {
        let storage = if size <= limit { "Inline" } else { "Large" };
        writeln!(f, "type {name} = rt::storage::{storage}<{size}>;")?;
    }
    writeln!(
        f,
        "type Past = {};",
        if info.delayed.is_empty() { "()" } else { "rt::delay::Shared" }
    )?;
    writeln!(f, "#[inline(always)] fn info(&self) -> &rt::model::ModelInfo {{ INFO }}")?;
    if !info.tables.is_empty() {
        writeln!(f, "#[inline(always)] fn tables(&self) -> &[rt::Table<'_>] {{ &self.0 }}")?;
    }
    writeln!(
        f,
        "{INLINE} fn evaluate<A: Arithmetic>(
            self, routine: Routine, memory: &mut [A], input: Input<'_, A>, out: &mut [A],
        ) {{ match routine {{"
    )?;
    for &(routine, _) in &compiled.code.routines {
        let pattern = format!("{routine:?}").replace("Dae(", "Dae(rt::model::Part::");
        let pattern = pattern.replace("Tangent(", "Tangent(rt::model::Varied::");
        writeln!(f, "Routine::{pattern} => {}(memory, input, out),", routine_name(routine))?;
    }
    writeln!(f, "_ => {{}} }} }}")?;
    writeln!(f, "}} impl rt::linear::Planned for {kernel} {{")?;
    let plan = compiled.plan.as_ref();
    operations("eliminate", "Elimination", plan.map_or(&[], |plan| &plan.elimination[..]), f)?;
    operations("substitute", "Substitution", plan.map_or(&[], |plan| &plan.substitution[..]), f)?;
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

/// Prints a program as a function that is generic over the runtime's `Arithmetic`.
pub fn function(name: &str, program: &Program, f: &mut Formatter<'_>) -> fmt::Result {
    let reads = |memory: bool| {
        let is_memory = |argument| matches!(argument, Argument::Memory(_));
        program.ops.iter().any(|&op| match op {
            Op::Load(from) => is_memory(from) == memory,
            Op::Unary(Unary::Lookup(..), _) => !memory,
            _ => false,
        })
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
