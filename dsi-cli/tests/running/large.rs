//! Models that are past the dense and the planned factorisations, against closed forms.

use std::f64::consts::TAU;

use crate::{Outcome, assert_ends, dsi};

/// Runs the equation of each of `n` states from its start value.
fn solve(n: usize, row: impl Fn(usize) -> String, start: fn(f64) -> f64, rest: &str) -> Outcome {
    let join = |item: &dyn Fn(usize) -> String, by| Vec::from_iter((0..n).map(item)).join(by);
    let (rows, states) =
        (join(&|i| format!("\"{}\"", row(i)), " "), join(&|i| format!("x{i}"), ","));
    let init = join(&|i| format!("x{i}={}", start(i as f64 / n as f64)), ",");
    let sum = format!("--define \"s = {}\"", states.replace(',', " + "));
    let sum = if rows.contains("s/") { &sum } else { "" };
    dsi(&format!("solve {rows} --states {states} --init {init} {sum} {rest}"))
}

#[test]
fn a_stiff_mean_field_has_its_exact_jacobian() {
    // All states fall onto their mean at once, which then decays as 1/(1 + t).
    let row = |i| format!("x{i}' = 1e7*(s/60 - x{i}) - x{i}^2");
    let run = solve(60, row, |x| 1.0 + 0.01 * (TAU * x).sin(), "--at 3 --max-steps 100");
    assert_ends(&run, &[("x0", 0.25), ("x45", 0.25)], 1e-5);
    let run = solve(60, row, |_| 1.0, "--at 3 --max-steps 100 --sensitivities x7");
    assert_ends(&run, &[("dx0/dx7(0)", 1.0 / (16.0 * 60.0))], 1e-4);
}

#[test]
fn a_chain_of_floating_capacitors_starts_with_its_charges_kept() {
    let row = |i| match i {
        49 => "s/50 = 2 + sin(t)".to_owned(),
        _ => format!("x{i}' - x{0}' = x{0} - x{i}", i + 1),
    };
    let run = solve(50, row, |x| x, r#"--at 1 --observe "rate = x0'""#);
    let below = 0.49 * f64::exp(-1.0);
    assert_ends(&run, &[("x0", 2.0 + 1f64.sin() - below), ("rate", 1f64.cos() + below)], 1e-6);
}

#[test]
fn fixed_steps_run_on_a_ring_and_on_a_star() {
    const N: usize = 150;
    let ring = |i| format!("x{i}' = 100*(x{} - 2*x{i} + x{})", (i + N - 1) % N, (i + 1) % N);
    let run = solve(N, ring, |x| (TAU * x).cos(), "--method radau1 --step 0.5 --at 1");
    let rate = 200.0 * (1.0 - (TAU / N as f64).cos());
    assert_ends(&run, &[("x0", (1.0 + 0.5 * rate).powi(-2))], 1e-12);
    // The states stay equal, and x + 0.1·x² = 1.1 has the root 1.
    let star = |i| format!("x{i}' = x{} - x{i} - x{i}^2", usize::from(i == 0));
    let star = |i| if i == 1 { "x1' = x149 - x1 - x1^2".to_owned() } else { star(i) };
    let run = solve(N, star, |_| 1.1, "--method radau1 --step 0.1 --at 0.1");
    assert_ends(&run, &[("x0", 1.0), ("x77", 1.0)], 1e-12);
}
