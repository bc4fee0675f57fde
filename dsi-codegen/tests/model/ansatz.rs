//! Lagrangians of an ansatz, against integrals worked by other means.

use std::f64::consts::PI;

use super::*;

const CHANNEL: &str = "-gamma - u_yy + u_t | domain: y = -1..1";

fn assert_close(model: &Model, at: &[(&str, f64)], expected: f64) {
    let found = value(model, rows(model)[0], at);
    assert!((found - expected).abs() <= 1e-12 * expected.abs(), "{found} is not {expected}");
}

/// Half the integral of `residual²` by Boole's rule.
fn boole(from: f64, to: f64, residual: impl Fn(f64) -> f64) -> f64 {
    let h = (to - from) / 4000.0;
    let panel = |i: i32| {
        let node = |(k, w): (i32, f64)| w * residual(from + h * f64::from(4 * i + k)).powi(2);
        (0..).zip([7.0, 32.0, 12.0, 32.0, 7.0]).map(node).sum::<f64>()
    };
    (0..1000).map(panel).sum::<f64>() * h / 45.0
}

#[test]
fn poiseuille_flow_is_exact() {
    // R = (1 − y²) v̇ + (2v − γ), and 1 − y² and its square integrate to 4/3 and 16/15.
    let model = model(&format!("{CHANNEL} | ansatz: u = v*(1 - y^2)"));
    assert_eq!((states(&model), parameters(&model)), (vec!["v"], vec!["gamma"]));
    let expected = "8/15*vdot^2 + 4/3*vdot*(2*v - gamma) + (2*v - gamma)^2";
    assert_equal(&model, &rows(&model), &[expected]);
}

#[test]
fn parameters_in_bounds_two_coordinates_and_cancelling_poles_are_exact() {
    let pipe = model("u_t = u_rr + u_r/r | domain: r = 0..R | ansatz: u = v*(1 - r^2/R^2)");
    assert_equal(&pipe, &rows(&pipe), &["R/2*(8/15*vdot^2 + 16/3*vdot*v/R^2 + 16*v^2/R^4)"]);
    let plate = model(
        "u_t + u_xy | w_t + u | domain: x = 0..1 | domain: y = 0..2 | ansatz: u = a*s | ansatz: w = b | define: s = x*y",
    );
    assert_equal(&plate, &rows(&plate), &["4/9*adot^2 + adot*a + a^2 + bdot^2 + bdot*a + 4/9*a^2"]);
}

#[test]
fn four_terms_in_a_nonlinear_residual() {
    let model = model(
        "u_t + u*u_y + u^3 - u_yy | domain: y = -1..1 | ansatz: u = (1 - y^2)*(a + b*y + c*y^2 + d*y^3)",
    );
    let at = [
        ("a", 1.0),
        ("b", 2.0),
        ("c", 3.0),
        ("d", 4.0),
        ("adot", 0.0),
        ("bdot", 0.0),
        ("cdot", 0.0),
        ("ddot", 5.0),
    ];
    let expected = boole(-1.0, 1.0, |y| {
        let u = 1.0 + y * (2.0 + y * (2.0 + y * (2.0 - y * (3.0 + 4.0 * y))));
        let slope = 2.0 + y * (4.0 + y * (6.0 - y * (12.0 + 20.0 * y)));
        let curvature = 4.0 + y * (12.0 - y * (36.0 + 80.0 * y));
        5.0 * y.powi(3) * (1.0 - y * y) + u * slope + u.powi(3) - curvature
    });
    assert_close(&model, &at, expected);
}

#[test]
fn trigonometric_shapes_are_integrated_once_and_orthogonal_ones_decouple() {
    let cosine = model(&format!("{CHANNEL} | ansatz: u = a*cos(pi*y/2)"));
    let amplitude = 0.7 + 0.3 * PI * PI / 4.0;
    let expected = amplitude * amplitude / 2.0 - 8.0 / PI * amplitude + 4.0;
    assert_close(&cosine, &[("a", 0.3), ("adot", 0.7), ("gamma", 2.0)], expected);

    let modes =
        model("u_t = u_xx | domain: x = 0..L | ansatz: u = a*sin(pi*x/L) + b*sin(2*pi*x/L)");
    let expected = "L/4*((adot + pi^2*a/L^2)^2 + (bdot + 4*pi^2*b/L^2)^2)";
    assert_equal(&modes, &rows(&modes), &[expected]);

    let square = model(
        "u_t = u_xx + u_yy | domain: x = 0..pi | domain: y = 0..pi | ansatz: u = a*sin(x)*sin(y)",
    );
    assert_close(&square, &[("a", 1.0), ("adot", 1.0)], 9.0 * PI * PI / 8.0);
}

#[test]
fn a_forcing_may_jump_anywhere() {
    let model = model("u_t - step(y - 0.3) | domain: y = 0..1 | ansatz: u = a");
    assert_close(&model, &[("adot", 3.0)], (0.3 * 9.0 + 0.7 * 4.0) / 2.0);
    let pulse =
        super::model("u_t - if(abs(y - 0.3) < 1e-4, 1, 0) | domain: y = 0..1 | ansatz: u = a");
    assert_close(&pulse, &[("adot", 1.0)], (1.0 - 2e-4) / 2.0);
}

#[test]
fn inseparable_factors_are_checked_at_run_time() {
    let model = model("u_t - u_yy - exp(u) | domain: y = -1..1 | ansatz: u = a*(1 - y^2)");
    let at = |a| [("a", a), ("adot", 0.5)];
    let expected = boole(-1.0, 1.0, |y| 0.5 * (1.0 - y * y) + 4.0 - (2.0 * (1.0 - y * y)).exp());
    assert_close(&model, &at(2.0), expected);
    let margin = |a| value(&model, model.requirements[0].margin, &at(a));
    assert!(margin(0.0) >= 0.0 && margin(2.0) >= 0.0 && margin(100.0) < 0.0);
}

#[test]
fn mistakes_in_an_ansatz() {
    assert_refused(&[
        ("u_t | domain: y = 0..1 | ansatz: u = a*y + b*(1 - y) + c", "linearly dependent", "c"),
        (
            "u_t | domain: y = 0..1 | ansatz: u = a*sin(y)^2 + b*cos(2*y) + c",
            "linearly dependent",
            "c",
        ),
        ("u_t + 1/y | domain: y = 0..1 | ansatz: u = a", "does not settle", "u_t + 1/y"),
        ("u_t | domain: y = -1..1 | ansatz: u = a*log(y)", "not a finite", "u_t"),
        ("u_t - u_yy | domain: y = -1..1 | ansatz: u = a*(1 - abs(y))", "jump", "u_yy"),
        (
            "u_t - step(y - c) | domain: y = -1..1 | ansatz: u = a",
            "fixed value",
            "u_t - step(y - c)",
        ),
        ("u_tt | domain: y = 0..1 | ansatz: u = a*y", "first order", "u"),
        ("u_t + a | domain: y = 0..1 | ansatz: u = a*y", "no states", "u_t + a"),
    ]);
}
