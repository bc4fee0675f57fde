//! Fills in the templates. In them `$` is the prefix of a name, and `@KEY@` a fact of the model.

use dsi_runtime::linear::Band;
use dsi_runtime::model::StepKind;

use crate::program::Compiled;

/// Work space of more values than this goes on the heap: 64 kB, half the stack of a thread in musl.
const MAX_STACK_VALUES: usize = 8192;
/// The vectors over the unknowns that the search for a root holds at once.
const WORK_VECTORS: usize = 23;

/// Whether the work space of a step could overflow a stack.
pub fn needs_heap(compiled: &Compiled) -> bool {
    let values = WORK_VECTORS * unknowns(compiled) + compiled.info.step().entries.len();
    values + band(compiled).storage() > MAX_STACK_VALUES
}

fn unknowns(compiled: &Compiled) -> usize {
    compiled.info.states.len() * compiled.info.step().knots
}

fn band(compiled: &Compiled) -> Band {
    Band::new(unknowns(compiled), compiled.info.step().band)
}

/// Puts in the facts of the model, and `extra` ones. None of them may hold users' text.
pub fn fill(template: &str, compiled: &Compiled, name: &str, extra: &[(&str, String)]) -> String {
    let (step, band) = (compiled.info.step(), band(compiled));
    let has_slope = step.kind == StepKind::Newton { slope: true };
    let place = |&(row, column): &(u32, u32)| format!("{},", band.index(row as _, column as _));
    let row =
        |entries: &[_]| format!("    {}", Vec::from_iter(entries.iter().map(place)).join(" "));
    let facts = [
        ("STATES", compiled.info.states.len().to_string()),
        ("PARAMETERS", compiled.parameters.len().to_string()),
        ("REQUIREMENTS", compiled.info.domain_conditions.len().to_string()),
        ("KNOTS", step.knots.to_string()),
        ("ENTRIES", step.entries.len().to_string()),
        ("PLACES", Vec::from_iter(step.entries.chunks(12).map(row)).join("\n")),
        ("BELOW", step.band.0.to_string()),
        ("ABOVE", step.band.1.to_string()),
        ("STRIDE", (band.index(1, 0) - band.index(0, 0)).to_string()),
        ("OFFSET", band.index(0, 0).to_string()),
        ("STORAGE", band.storage().to_string()),
        ("SLOPE_ROUTINE", if has_slope { "slope_equations" } else { "step_equations" }.into()),
        ("HAS_SLOPE", has_slope.to_string()),
        ("CONSTRAINED", compiled.info.constrained.to_string()),
        ("SMOOTH", compiled.info.is_smooth().to_string()),
    ];
    let filled = (facts.iter().chain(extra))
        .fold(template.to_owned(), |text, (key, value)| text.replace(&format!("@{key}@"), value));
    filled.replace('$', &format!("{name}_"))
}
