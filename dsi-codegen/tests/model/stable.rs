//! Values and derivatives where a formula as it is written would be 0/0 or ∞/∞.

use super::*;

/// Near 1e-9, and a power of two, so that x/K is exact.
const NANO: f64 = 1.0 / (1 << 30) as f64;

/// The value of `formula` and its first two derivatives by x.
fn jet(formula: &str, x: f64) -> Vec<f64> {
    let model = model(&format!("x' | observe: y = {formula}"));
    let slope = |&e: &Expr| Some(model.graph.derivative(e, model.states[0].value));
    let all = std::iter::successors(Some(model.observed[0].expr), slope).take(3);
    all.map(|e| value(&model, e, &[("x", x), ("n", 400.0), ("K", NANO), ("k", 10.0)])).collect()
}

#[track_caller]
fn assert_jet(formula: &str, x: f64, wanted: [f64; 3]) {
    let found = jet(formula, x);
    let is_near = |(a, b): (&f64, f64)| (a - b).abs() <= 1e-12 * b.abs() + 1e-100;
    assert!(found.iter().zip(wanted).all(is_near), "{formula} at {x}: {found:?}, not {wanted:?}");
}

#[test]
fn each_spelling_of_a_logistic_is_finite_everywhere() {
    for formula in [
        "1/(1 + exp(-x))",
        "exp(x)/(1 + exp(x))",
        "(exp(-x) + 1)^-1",
        "k/(k*(1 + exp(-x)))",
        "k*exp(x)/(2*k + k*(exp(x) - 1))",
        "exp(x/2)/(exp(x/2) + exp(-x/2))",
        "1/(1 + 10^(-x/log(10)))",
        "(1 + exp(-x))/(1 + exp(-x))^2",
    ] {
        for x in [-1e4, -705.0, -400.0, -30.0, 1.0, 400.0, 1e4] {
            let (up, down) = (1.0 / (1.0 + f64::exp(-x)), 1.0 / (1.0 + f64::exp(x)));
            let found = jet(formula, x);
            let wanted = [up, up * down, up * down * (down - up)];
            // The last spelling takes differences of numbers near 1.
            let floor = if formula.ends_with("^2") { 1e-15 } else { 1e-100 };
            let is_near = |(a, b): (&f64, f64)| (a - b).abs() <= 1e-12 * b.abs() + floor;
            assert!(found.iter().zip(wanted).all(is_near), "{formula} at {x}: {found:?}");
        }
    }
    for formula in ["exp(x)/(1 + exp(x))^2", "1/cosh(x)^2", "1/(1 + exp(x))/(1 + exp(-x))"] {
        [-1e4, -500.0, 500.0, 1e4].into_iter().for_each(|x| assert_jet(formula, x, [0.0; 3]));
    }
}

#[test]
fn a_steep_hill_function_in_small_units_is_finite() {
    for formula in
        ["x^n/(K^n + x^n)", "(x/K)^n/(1 + (x/K)^n)", "1/(1 + (K/x)^n)", "1 - K^n/(x^n + K^n)"]
    {
        assert_jet(formula, NANO, [0.5, 100.0 / NANO, -100.0 / NANO / NANO]);
        assert_jet(formula, 0.0, [0.0; 3]);
        [5e-9, 1.0].into_iter().for_each(|x| assert_jet(formula, x, [1.0, 0.0, 0.0]));
    }
}

/// x/(1 − e⁻ˣ) = 1 + x/2 + x²/12 + O(x⁴).
#[test]
fn a_gate_rate_has_its_limit() {
    for formula in ["x/(1 - exp(-x))", "-x/expm1(-x)", "x*exp(x)/(exp(x) - 1)", "1/exprel(-x)"] {
        assert_jet(formula, 0.0, [1.0, 0.5, 1.0 / 6.0]);
        assert_jet(formula, 1e-7, [1.0 + 5e-8, 0.5 + 1e-7 / 6.0, 1.0 / 6.0]);
        assert_jet(formula, -1e4, [0.0; 3]);
    }
    for formula in [
        "0.1*(x + 40)/(1 - exp(-(x + 40)/10))",
        "(x/k + 40/k)/(1 - exp((-40 - x)/k))",
        "(-4 - 0.1*x)/(exp(-x/10 - 4) - 1)",
    ] {
        assert_jet(formula, -40.0, [1.0, 0.05, 1.0 / 600.0]);
    }
    assert_jet("(1 - exp(-k*x))/x", 0.0, [10.0, -50.0, 1e3 / 3.0]);
    let e = std::f64::consts::E;
    assert_jet("exprel(x)", 1.0, [e - 1.0, 1.0, e - 2.0]);
}

/// ψ(1) = −γ, ψ(½) = −γ − 2 ln 2, ψ′(1) = π²/6, ψ′(½) = π²/2, and the recurrence from −½ to ½.
#[test]
fn the_gamma_function_has_its_derivatives() {
    let (pi, euler) = (std::f64::consts::PI, 0.577_215_664_901_532_9);
    assert_jet("lgamma(x)", 1.0, [0.0, -euler, pi * pi / 6.0]);
    let (size, psi) = (-2.0 * pi.sqrt(), 2.0 - euler - 4f64.ln());
    assert_jet("gamma(x)", -0.5, [size, size * psi, size * (psi * psi + pi * pi / 2.0 + 4.0)]);
}

#[test]
fn the_later_functions_reserve_no_name() {
    let own = model(
        "clamp' = -gamma*clamp + lgamma(1, 2) + interp(exprel, t) | define: lgamma(a, b) = a + b",
    );
    assert_eq!((states(&own), parameters(&own)), (vec!["clamp"], vec!["gamma"]));
    let field = model(
        "gamma_t = gamma_xx | domain: x = 0..1 | boundary: gamma(0) = 0 | boundary: gamma(1) = 1",
    );
    assert_eq!(field.grid.unwrap().conditions.len(), 2);
    let both = model("u_t = gamma*gamma(x + 1)*u_xx | domain: x = 0..1 | boundary: periodic");
    assert_eq!(parameters(&both), ["gamma"]);
}
