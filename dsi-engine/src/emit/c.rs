//! The file in C, and its header.

use dsi_codegen::model::Float;

use super::subset::{Item, fill, joined, reached};
use super::translate::Translator;
use super::unit::Unit;
use super::{comment, facts, names};

/// A lone step keeps more values than this on the heap: 64 kB, half the stack of a thread in musl.
const MAX_STACK_VALUES: usize = 8192;

/// The constants and types that callers need.
const PUBLIC: [&str; 12] = [
    "OK",
    "INVALID_INPUT",
    "NOT_FINITE",
    "OUT_OF_DOMAIN",
    "NO_ROOT",
    "SINGULAR",
    "NO_MEMORY",
    "NOT_CONVERGED",
    "STOPPED",
    "CHATTER",
    "EVENT_IN_STEP",
    "Run",
];

const USAGE: &str = "\
Compile without -ffast-math. The functions are declared below, and return the statuses listed there.";

/// The declarations.
pub(super) fn header(unit: &Unit) -> String {
    parts(unit).0
}

/// The declarations, and all that they declare.
pub(super) fn source(unit: &Unit) -> String {
    let (header, body) = parts(unit);
    header + &body
}

fn parts(unit: &Unit) -> (String, String) {
    let (name, source) = (unit.emit.name.as_str(), facts::source(unit, ""));
    let single = unit.compiled.float == Float::F32;
    let translator = Translator::new(&source.items, name, single);
    let public = reached(&source.items, &PUBLIC);
    let mut private = reached(&source.items, &facts::roots(unit));
    private.retain(|item| public.iter().all(|shown| shown.name != item.name));
    let print = |items: &[&Item]| joined(items, |item| translator.item(item));
    let glue = |template: &str, values: &[(&str, &str)]| {
        fill(
            &template.replace('$', "@NAME@_"),
            &[&[("NAME", name), ("REAL", translator.real())], values].concat(),
        )
    };
    let if_jacobian =
        |template| if unit.emit.jacobian { glue(template, &[]) } else { String::new() };
    let list = |indices: &Vec<names::Index>| {
        let lines = indices.iter().map(|own| format!("    {} = {}", own.identifier, own.index));
        format!("enum {{\n{}\n}};\n", Vec::from_iter(lines).join(",\n"))
    };
    let indices =
        String::from_iter(names::indices(unit).iter().filter(|it| !it.is_empty()).map(list));
    let (jacobian_declared, jacobian) =
        include_str!("glue/jacobian.c").split_once("\n\n").unwrap_or_default();
    let declared = [
        ("TYPES", &*print(&public)),
        ("INDICES", &indices),
        ("JACOBIAN", &if_jacobian(jacobian_declared)),
    ];
    let header = comment::head(unit, USAGE) + &glue(include_str!("glue/interface.h"), &declared);
    let (room, release) = match source.work > MAX_STACK_VALUES {
        true => (
            "$work *w = ($work *)calloc(1, sizeof *w);\n    if (!w) return $NO_MEMORY;",
            "\n    free(w);",
        ),
        false => ("$work w[1];\n    memset(w, 0, sizeof w);", ""),
    };
    let mut solver = print(&private);
    if solver.contains("_cube_root(") {
        solver.insert_str(0, &glue(include_str!("glue/cube_root.c"), &[]));
    }
    let defined = [
        ("SOLVER", &*solver),
        ("ROOM", &glue(room, &[])),
        ("RELEASE", release),
        ("JACOBIAN", &if_jacobian(jacobian)),
    ];
    (header, glue(include_str!("glue/interface.c"), &defined))
}
