use serde_json::{Value, json};

use crate::{drawn, refuses, succeeds};

fn analysis(arguments: &str) -> Value {
    serde_json::from_str(&succeeds(&format!("analyze | --format=json | {arguments}")).out).unwrap()
}

#[test]
fn each_method_has_its_order_and_its_stability() {
    // For Gauss and Radau these are the classical results on Padé approximants.
    for (method, order, a_stable, l_stable) in [
        ("I", 2, true, true),
        ("II", 2, true, false),
        ("explicit", 2, false, false),
        ("conventional", 2, false, false),
        ("lobatto4", 4, true, true),
        ("lobatto6", 6, true, true),
        ("midpoint", 2, true, false),
        ("gauss4", 4, true, false),
        ("gauss6", 6, true, false),
        ("radau1", 1, true, true),
        ("radau3", 3, true, true),
        ("radau5", 5, true, true),
        ("radau9", 9, true, true),
    ] {
        let found = analysis(&format!("--method={method}"));
        let found = json!([found["order"], found["a_stable"], found["l_stable"]]);
        assert_eq!(found, json!([order, a_stable, l_stable]), "{method}");
    }
}

#[test]
fn method_one_is_reported_with_its_factor_for_a_rotating_mode() {
    let expected = "Method I
  order                  2
  stability function     R(z) = 1/(1 - z + z^2/2)
  error of a step        R(z) - exp(z) = -z^3/6 + ...
  at z = x + i*y         (1 + y*i)/(1 + y^2/2 - x + x^2/2)
  stable for real z < 0  yes
  A-stable               yes
  L-stable               yes
";
    assert_eq!(succeeds("analyze").out, expected);
    assert_eq!(analysis("--method=II")["complex_factor"], Value::Null);
}

/// |R| for alpha·p_n + beta·p_next, worked out by hand from the 2×2 system.
fn modulus((alpha, beta): (f64, f64), x: f64, y: f64) -> f64 {
    let q = (x * x + y * y) / 2.0;
    (alpha * (1.0 + x + q) + beta).hypot(beta * y) / (alpha + beta * (1.0 - x + q)).hypot(alpha * y)
}

#[test]
fn the_verdict_on_a_family_of_constraints_agrees_with_sampling() {
    let distances = || (-60..=60).map(|k| 1.2f64.powi(k)).chain([0.0]);
    for alpha in [-3.0, -1.01, -0.99, -0.5, 0.0, 0.5, 1.0, 1.01, 4.0] {
        let found = analysis(&format!("--constraint=z*p_n + v*p_next | --param=z={alpha},v=1"));
        let bounded = |x: f64| distances().all(|y| modulus((alpha, 1.0), -x, y) <= 1.0 + 1e-12);
        assert_eq!(found["a_stable"], distances().all(bounded), "{alpha}");
        assert_eq!((&found["order"], &found["l_stable"]), (&json!(2), &json!(alpha == 0.0)));
    }
}

#[test]
fn parameters_are_exact() {
    let family = "--constraint=a*p_n + b*p_next | --param";
    assert_eq!(analysis(&format!("{family}=a=1/3,b=1/3"))["a_stable"], true);
    assert_eq!(analysis(&format!("{family}=a=1/3 + 1e-30,b=1/3"))["a_stable"], false);
}

#[test]
fn a_nonlinear_constraint_is_analysed_as_its_line() {
    for constraint in [
        "p_n^3 + 8*p_next^3",
        "p_n*abs(p_n) + 4*p_next*abs(p_next)",
        "p_n/p_next + 2",
        "p_n^k + 2^k*p_next^k | --param=k=5",
    ] {
        let found = analysis(&format!("--constraint={constraint}"));
        assert_eq!(found["stability_function"], "(1 + z/3 + z^2/6)/(1 - 2*z/3 + z^2/3)");
    }
}

#[test]
fn the_conventional_method_has_a_matrix_and_no_region() {
    let matrix = json!([["1 + z + z^2/2", "1"], ["z^4/4", "1 - z + z^2/2"]]);
    assert_eq!(analysis("--method=conventional")["matrix"], matrix);
    refuses("analyze | --method=conventional | --plot=region.svg", "no stability region");
}

#[test]
fn the_region_is_drawn_with_its_labels() {
    let svg = drawn("analyze | --method=lobatto4", "region.svg");
    assert!(["Method lobatto4", "Re z", "Im z", "stable"].iter().all(|label| svg.contains(label)));
}

#[test]
fn bad_input_is_refused() {
    refuses("analyze | --method=radau7", "unknown method");
    refuses("analyze | --constraint=a*p_n + p_next", "`a` has no value");
    refuses("analyze | --constraint=a*p_n | --param=a=0", "does not determine a step");
    refuses("analyze | --constraint=p_n/a + p_next | --param=a=0", "division by zero");
    refuses("analyze | --constraint=max(p_n, 2*p_next)", "two rays");
    refuses("analyze | --param=k=1", "no parameter `k`");
    refuses("analyze | --plot=region.pdf", "svg");
}
