//! The file in C.

use dsi_runtime::model::StepKind;
use dsi_runtime::source;

use super::Language;
use super::formulas;
use super::template::{fill, needs_heap};
use crate::model::Float;
use crate::program::Compiled;

/// How to call the function.
pub fn usage(compiled: &Compiled, name: &str) -> String {
    let mut text = String::from(
        "int $step(REAL t, const REAL *state, REAL h, const REAL *params, REAL *next);
takes one step of size h from the time t. `next` may be `state`, and is written only on
success. `params` may be NULL if there are none. Compile without -ffast-math. It returns
  0  on success
  1  if t, h, a state or a parameter is not finite
  2  if the model is infinite or undefined on the way
  3  if the step ends outside the range in which the model holds
  4  if the root that continues from h = 0 ends before h: take a smaller step
  5  if the equations do not determine the step",
    );
    if needs_heap(compiled) {
        text += "\n  6  if its work space, too large for the stack, cannot be allocated";
    }
    fill(&typed(&text, compiled.float), compiled, name, &[])
}

/// All of the file below its header.
pub fn code(compiled: &Compiled, name: &str) -> String {
    let functions = formulas::functions(compiled, Language::C);
    let mut parts = vec![include_str!("templates/interface.c"), &functions];
    if compiled.info.step().kind == StepKind::Closed {
        parts.push(include_str!("templates/closed.c"));
    } else {
        parts.push(include_str!("templates/shape.c"));
        parts.extend([include_str!("templates/band.c"), include_str!("templates/root.c")]);
        if let StepKind::Linear { .. } = compiled.info.step().kind {
            parts.push(include_str!("templates/linear.c"));
        } else {
            parts.extend([include_str!("templates/damped.c"), include_str!("templates/branch.c")]);
        }
        parts.push(match needs_heap(compiled) {
            true => include_str!("templates/on_heap.c"),
            false => include_str!("templates/on_stack.c"),
        });
    }
    let mut check = "";
    if !compiled.info.domain_conditions.is_empty() {
        parts.push(include_str!("templates/requirements.c"));
        check = "\n    if (h != 0 && !$holds(&in, found)) return $OUT_OF_DOMAIN;";
    }
    parts.push(include_str!("templates/step.c"));
    let tuning = source::LINEAR[0].1.lines().filter_map(|line| {
        let (name, rest) = line.strip_prefix("pub const ")?.split_once(':')?;
        Some((name, rest.split_once("= ")?.1.replace(['(', ')', '_', ';'], "")))
    });
    let facts = Vec::from_iter(tuning.chain([("CHECK", check.to_owned())]));
    fill(&typed(&parts.join("\n"), compiled.float), compiled, name, &facts)
}

/// Spells the type of numbers, its limits and its functions.
fn typed(template: &str, float: Float) -> String {
    let (real, limits, suffix) = match float {
        Float::F32 => ("float", "FLT_", "f"),
        Float::F64 => ("double", "DBL_", ""),
    };
    let text = template.replace("REAL_", limits).replace("REAL", real);
    ["FABS", "SQRT", "CBRT", "EXPM1"]
        .into_iter()
        .fold(text, |text, function| text.replace(function, &(function.to_lowercase() + suffix)))
}
