//! The file in Rust.

use dsi_runtime::model::StepKind;
use dsi_runtime::source;

use super::Language;
use super::formulas;
use super::template::{fill, needs_heap};
use crate::program::Compiled;

/// The solver is generic, and so holds more than one model needs. The lints on loops and
/// comparisons are those that its own crate allows.
const ALLOWED: &str = "\
#[allow(dead_code, non_snake_case, clippy::unnecessary_cast, clippy::useless_vec)]
#[allow(clippy::needless_range_loop, clippy::neg_cmp_op_on_partial_ord)]";

/// How to call the function.
pub fn usage(name: &str) -> String {
    format!(
        "Make this file a module, or `include!` it. `{name}_step` takes one step,\n\
         and `{}` lists the ways in which that can fail.",
        error_type(name)
    )
}

fn error_type(name: &str) -> String {
    let words = name.split('_').filter(|word| !word.is_empty());
    words.map(|word| word[..1].to_ascii_uppercase() + &word[1..]).collect::<String>() + "Error"
}

/// All of the file below its header.
pub fn code(compiled: &Compiled, name: &str) -> String {
    let functions = formulas::functions(compiled, Language::Rust);
    let mut parts = vec![include_str!("templates/step.rs.in"), &functions];
    let (mut check, mut tail) = ("", Vec::new());
    if !compiled.info.domain_conditions.is_empty() {
        parts.push(include_str!("templates/requirements.rs.in"));
        check = "\n    check_result(input, &next)?;";
        let (count, texts) = (
            compiled.info.domain_conditions.len(),
            Vec::from_iter(compiled.info.domain_conditions.iter()),
        );
        tail.push(format!("const REQUIREMENTS: [&str; {count}] = {texts:#?};\n"));
    }
    let mut search = "solve_linear(&mut equations, input.state, input.h, false)";
    if compiled.info.step().kind == StepKind::Closed {
        parts.push(include_str!("templates/closed.rs.in"));
    } else {
        parts.push(include_str!("templates/equations.rs.in"));
        tail.extend(source::LINEAR.map(embedded));
    }
    if let StepKind::Newton { .. } = compiled.info.step().kind {
        search = "solve(&mut equations, input.state, input.h)";
        tail.extend(source::NONLINEAR.map(embedded));
    }
    let facts = [
        ("CHECK", check.to_owned()),
        ("SEARCH", search.to_owned()),
        ("NEW", if needs_heap(compiled) { "vec!" } else { "" }.to_owned()),
        ("ERROR", error_type(name)),
    ];
    let finish = |template: &str| {
        fill(&template.replace("REAL", compiled.float.name()), compiled, name, &facts)
    };
    tail.insert(0, finish(&parts.join("\n")));
    let interface = finish(include_str!("templates/interface.rs.in"));
    format!("{interface}\n{ALLOWED}\n{}", module(&format!("{name}_parts"), &tail.join("\n")))
}

/// A source file of the runtime, without its tests, as a module beside the others.
fn embedded((name, source): (&str, &str)) -> String {
    let code = source.split("#[cfg(test)]").next().unwrap_or(source).trim_end();
    let code = code.replace("crate::error::", "super::").replace("crate::linear", "super::band");
    module(name, &code.replace("crate::", "super::"))
}

fn module(name: &str, body: &str) -> String {
    let indent = |line: &str| format!("{}{line}\n", if line.is_empty() { "" } else { "    " });
    format!("mod {name} {{\n{}}}\n", body.lines().map(indent).collect::<String>())
}
