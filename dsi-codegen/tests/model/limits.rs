//! Input at and past the stated limits, on a test thread's 2 MB stack.

use dsi_codegen::model::{MAX_FORMULA_BYTES, MAX_NESTING, MAX_STATES};

use super::*;

fn joined(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

fn nested(open: &str, depth: usize) -> String {
    format!("vdot + {}v{}", open.repeat(depth), ")".repeat(depth))
}

#[test]
fn past_a_limit_the_error_names_it() {
    let doubling = joined(60, " | ", |i| format!("define: a{} = a{i}*sin(a{i})", i + 1));
    for text in [
        nested("(", 50_000),
        nested("sin(", MAX_NESTING + 1),
        format!("vdot + {}v", "v^".repeat(50_000)),
        format!("vdot + {}v", " ".repeat(MAX_FORMULA_BYTES)),
        format!("vdot + 0.{}", "3".repeat(1000)),
        format!("v{}", "'".repeat(100_000)),
        "vdot + 9^9^9^9".into(),
        format!("vdot + a60 | {doubling}"),
        joined(MAX_STATES + 1, " | ", |i| format!("x{i}'")),
        "u_t + ((u + y)^400)^400 | domain: y = -1..1 | ansatz: u = a".into(),
    ] {
        assert!(error(&text).message.contains("limit"), "{}", error(&text));
    }
    assert!(error("vdot + 1e999999999999").message.contains("range"));
}

#[test]
fn large_models_below_the_limits_are_built() {
    assert_eq!(states(&model(&nested("sin(", MAX_NESTING))), ["v"]);
    let signs = model(&format!("vdot + {}v", "-".repeat(50_001)));
    assert_equal(&signs, &rows(&signs), &["vdot - v"]);
    let sum = model(&format!("vdot + {}", joined(20_000, " + ", |i| format!("k{i}*v"))));
    assert_eq!(sum.parameters.len(), 20_000);
    let ring = model(&joined(1000, " | ", |i| format!("x{i}' = x{} - x{i}", (i + 1) % 1000)));
    assert_eq!(ring.states.len(), 1000);
    let chain = joined(10_000, " | ", |i| format!("define: a{i} = sin(a{})", i + 1));
    assert_eq!(parameters(&model(&format!("vdot + a0 | {chain}"))), ["a10000"]);
}
