//! The file in Rust.

use super::subset::{self, Item, fill, joined, reached};
use super::unit::Unit;
use super::{comment, facts, functions, names};

/// A lone step keeps more values than this on the heap: 256 kB, of which a debug build makes
/// copies on the 2 MB stack of a thread.
const MAX_STACK_VALUES: usize = 32_768;

const BASICS: &str = "fn real(count: usize) -> Real {\n    count as Real\n}\n";

const ON_HEAP: &str = "\
extern crate alloc;
        let layout = core::alloc::Layout::new::<Work>();
        // SAFETY: the layout is that of `Work`, which is not empty and is valid as zeros.
        let mut w = unsafe {
            let place = alloc::alloc::alloc_zeroed(layout).cast::<Work>();
            if place.is_null() { alloc::alloc::handle_alloc_error(layout); }
            alloc::boxed::Box::from_raw(place)
        };";

pub(super) fn source(unit: &Unit) -> String {
    let (name, info) = (unit.emit.name.as_str(), &unit.compiled.info);
    let source = facts::source(unit, &(functions::in_rust() + BASICS));
    let items = reached(&source.items, &facts::roots(unit));
    let solver = joined(&items, item);
    let indent = |line: &str| format!("{}{line}\n", if line.is_empty() { "" } else { "    " });
    let index = |own: &names::Index| {
        let (identifier, index, array) = (&own.identifier, own.index, own.array);
        format!(
            "/// An index of `{array}`.\n#[allow(dead_code, non_upper_case_globals)]\n\
             pub const {identifier}: usize = {index};\n"
        )
    };
    let reasons = info.domain_conditions.iter().chain(["an event's condition must be defined"]);
    let has = |feature: &str| match feature {
        "bounded" => unit.emit.max_iterations.is_some(),
        "events" => !info.events.is_empty(),
        _ => unit.emit.jacobian,
    };
    let camel = names::camel_case(name);
    let room = if source.work > MAX_STACK_VALUES { ON_HEAP } else { "let mut w = Work::ZERO;" };
    let code = fill(
        &(subset::selected(include_str!("glue/interface.rs.in"), has).join("\n") + "\n"),
        &[
            ("NAME", name),
            ("TYPE", &camel),
            ("REAL", unit.compiled.float.name()),
            ("STATES", &info.states.len().to_string()),
            ("PARAMETERS", &info.parameters.to_string()),
            ("INDICES", &String::from_iter(names::indices(unit).iter().flatten().map(index))),
            ("REASONS", &format!("{:?}", Vec::from_iter(reasons))),
            ("ROOM", room),
            ("SOLVER", &String::from_iter(solver.lines().map(indent))),
        ],
    );
    let usage = format!(
        "Make this file a module, or `include!` it. It needs no `std`. `{camel}Run` is a run, \
         `{name}_step` takes one step without one, and `{camel}Error` lists the ways to fail."
    );
    comment::head(unit, &usage) + &code
}

/// A struct can be copied, and has a value of all zeros.
fn item(item: &Item) -> String {
    let name = &item.name;
    if !item.code().next().is_some_and(|line| line.starts_with("struct ")) {
        return item.text.clone();
    }
    let zero = |kind: &str| match kind {
        "Real" => "0.0".to_owned(),
        "usize" => "0".to_owned(),
        "bool" => "false".to_owned(),
        _ => format!("{kind}::ZERO"),
    };
    let field = |line: &str| {
        let (name, kind) =
            line.trim().trim_start_matches("pub ").trim_end_matches(',').split_once(": ")?;
        Some(match kind.strip_prefix('[').and_then(|array| array.split_once(';')) {
            Some((kind, length)) => format!("        {name}: [{};{length},\n", zero(kind)),
            None => format!("        {name}: {},\n", zero(kind)),
        })
    };
    let fields = String::from_iter(item.code().filter_map(field));
    let head = format!("#[derive(Clone, Copy, Debug)]\npub struct {name} ");
    let text = item.text.replacen(&format!("struct {name} "), &head, 1);
    format!("{text}\nimpl {name} {{\n    const ZERO: Self = Self {{\n{fields}    }};\n}}\n")
}
