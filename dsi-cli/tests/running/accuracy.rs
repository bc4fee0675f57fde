//! Steep, singular and resting formulas in whole runs, against closed forms.

use std::f64::consts::PI;

use crate::{assert_ends, dsi};

/// Far past the rise, dx/dc = −e^(c − t) (π/b)/sin(π/b), by the logistic distribution's generating function.
#[test]
fn a_steep_logistic_has_a_sensitivity() {
    let wanted = -(-2f64).exp() * (PI / 100.0) / (PI / 100.0).sin();
    for rise in ["1/(1 + exp(b*(c - t)))", "exp(b*(t - c))/(1 + exp(b*(t - c)))"] {
        let run = dsi(&format!(
            r#"solve "x' = {rise} - x" --param b=100,c=10 --init x=0 --at 12 --sensitivities c"#
        ));
        assert_ends(&run, &[("dx/dc", wanted)], 1e-4);
    }
}

#[test]
fn a_steep_logistic_is_an_algebraic_state() {
    for slope in [100, -100, 1000, -1000] {
        let run = dsi(&format!(
            r#"solve "x' = 1" "z = 1 + x + 1/(1 + exp({slope}*(5 - x)))" --states x,z --init x=0 --at 7 --sensitivities x"#
        ));
        assert_ends(&run, &[("z", if slope > 0 { 9.0 } else { 8.0 }), ("dz/dx(0)", 1.0)], 1e-6);
    }
}

/// The integral of Kⁿ/(Kⁿ + xⁿ) over all x is K (π/n)/sin(π/n).
#[test]
fn a_steep_hill_function_has_a_sensitivity() {
    let run = dsi(
        r#"solve "x' = 1e-9" "y' = 1 - x^n/(K^n + x^n)" --param n=200,K=2e-9 --init x=0,y=0 --at 200 --sensitivities K --rtol 1e-8"#,
    );
    let area = (PI / 200.0) / (PI / 200.0).sin();
    assert_ends(&run, &[("y", 2.0 * area), ("dy/dK", 1e9 * area)], 1e-4);
}

/// The even part of x/(1 − e⁻ˣ) is all but x/2, and the integral of x/(eˣ − 1) over all x > 0 is π²/6.
#[test]
fn a_gate_rate_is_followed_from_and_through_its_singularity() {
    let model = r#"solve "V' = -10" "y' = 0.1*(V + 40)/(1 - exp(-(V + 40)/10))" --rtol 1e-9"#;
    for (flags, area) in
        [("V=-40,y=0 --to 50", PI * PI / 6.0), ("V=460,y=0 --to 100", 1250.0 + PI * PI / 3.0)]
    {
        let run = dsi(&format!("{model} --init {flags}"));
        assert_ends(&run, &[("y", area)], 1e-8);
        assert_eq!(run.stderr, "");
    }
}

#[test]
fn a_sine_that_is_switched_off_does_not_limit_the_step() {
    for term in [
        "a*sin(157*t)",
        "step(t - 2e4)*sin(157*t)",
        "if(t > 2e4, cos(157*t), 0)",
        "on*x*sin(157*t)",
        "sin(157*t)/(1 + exp((2e4 - t)/50))",
        "(1 + tanh(t - 2e4))*sin(157*t)",
    ] {
        let run = dsi(&format!(
            r#"solve "x' = {term} + a - 1e-6*x" "on' = 0" --param a=0 --init x=1,on=0 --to 1e4"#
        ));
        assert_ends(&run, &[("x", (-0.01f64).exp())], 1e-6);
        assert!(run.rows().len() < 100, "{term}: {} rows", run.rows().len());
    }
    let late = dsi(r#"solve "x' = step(t - 1000)*sin(50*pi*t)^1000" --init x=0 --to 1001"#);
    assert_ends(&late, &[("x", (1..=500).map(|k| 1.0 - 0.5 / f64::from(k)).product())], 1e-4);
}

#[test]
fn a_pulse_in_a_derivative_is_seen() {
    let run = dsi(r#"solve "x' = t" "y' = 1e3*exp(-((x' - 5)/1e-3)^2)" --init x=0,y=0 --to 10"#);
    assert_ends(&run, &[("y", PI.sqrt())], 1e-5);
}

/// Raabe's integral of ln Γ from 1 to 2 is ln √(2π) − 1.
#[test]
fn the_later_functions_integrate_to_their_closed_forms() {
    for (integrand, integral) in [
        ("expm1(t)", 1f64.exp() - 2.0),
        ("log1p(t)", 4f64.ln() - 1.0),
        ("t*exprel(t)", 1f64.exp() - 2.0),
        ("clamp(4*t - 1, 0, 2)", 1.0),
        ("lgamma(1 + t)", (2.0 * PI).sqrt().ln() - 1.0),
        ("gamma(t + 2)/gamma(t + 1)", 1.5),
    ] {
        let run = dsi(&format!(r#"solve "y' = {integrand}" --init y=0 --to 1 --rtol 1e-10"#));
        assert_ends(&run, &[("y", integral)], 1e-8);
    }
}
