//! Input at and past the stated limits, on a test thread's 2 MB stack.

use dsi_codegen::model::{Diagnostic, MAX_FORMULA_BYTES, MAX_NESTING, MAX_STATES};
use dsi_codegen::scheme::Scheme;
use dsi_codegen::{Purpose, compile};
use dsi_engine::Interpreter;
use dsi_runtime::method::{FixedStep, Stepper};
use dsi_runtime::model::Instance;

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
        joined(MAX_STATES / 8 + 1, " | ", |i| format!("x{i}''''''''")),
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

/// `count` states, each coupled with all through their sum.
fn coupled(count: usize, method: &str) -> Result<Scheme, Diagnostic> {
    let sum = joined(count, " + ", |i| format!("x{i}"));
    let rows = joined(count, " | ", |i| format!("x{i}' = s - x{i}^3"));
    Scheme::new(model(&format!("{rows} | define: s = {sum} | method: {method}")))
}

#[test]
fn a_shared_sum_is_a_border_of_the_jacobian() {
    let model = coupled(300, "radau5").unwrap().model;
    let info = compile(model, Purpose::ErrorControl).unwrap().compiled.info;
    let lumped = info.lumped();
    assert_eq!((lumped.slots.len(), lumped.shared, lumped.border.len()), (300, 1, 601));
}

#[test]
fn a_derivation_that_would_explode_is_refused_before_it_starts() {
    let full = coupled(1100, "radau5").unwrap().checked_step(false);
    assert!(full.err().unwrap().message.contains("1100000 pairs"));
    let ring = joined(2000, " | ", |i| format!("x{i}' = x{}^2", (i + 1) % 2000));
    let ring = Scheme::new(model(&format!("{ring} | method: radau5")));
    for (scheme, limit) in [(coupled(115, "I"), "terms"), (ring, "band matrix")] {
        assert!(scheme.unwrap().checked_step(true).err().unwrap().message.contains(limit));
    }
    assert_eq!(coupled(115, "radau1").unwrap().checked_step(true).unwrap().equations.len(), 115);
}

#[test]
fn fractions_with_no_small_common_denominator_stay_apart() {
    let harmonic = model(&format!("vdot + {}", joined(20_000, " + ", |i| format!("v/{}", i + 1))));
    let interpreter = Interpreter::new(compile(harmonic, Purpose::FixedSteps).unwrap().compiled);
    let mut next = [0.0];
    Stepper::new(Instance::new(interpreter.kernel(&[]), []))
        .step(0.0, &[1.0], 0.1, &mut next)
        .unwrap();
    let z = 0.1 * (1..=20_000).map(|k| 1.0 / f64::from(k)).sum::<f64>();
    assert!((next[0] * (1.0 + z + z * z / 2.0) - 1.0).abs() < 1e-12, "{next:?}");
}
