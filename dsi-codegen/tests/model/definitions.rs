//! Definitions with arguments, observed quantities, and advice on calls.

use super::*;

#[test]
fn arguments_are_local_to_their_definition() {
    let model = model(
        "y' = hill(t, 2) - hill(K, y) + swap(a, b) | define: hill(y, K) = y^n/(K + y) + r \
         | define: r = 3*y | define: swap(x, y) = gap(y, x) | define: gap(x, y) = x - 2*y",
    );
    assert_eq!(parameters(&model), ["n", "K", "a", "b"]);
    assert_equal(&model, &rows(&model), &["ydot - t^n/(2 + t) + K^n/(y + K) - b + 2*a"]);
}

#[test]
fn a_definition_hides_a_function_and_can_be_differentiated_through() {
    let model = model(
        "p' = log(100) | define: p = sq(v) | define: sq(t) = t^2 | states: v | define: log(x) = x/4",
    );
    assert_equal(&model, &rows(&model), &["2*v*vdot - 25"]);
}

#[test]
fn remainders_have_the_sign_of_the_divisor() {
    let model = model("vdot + mod(v, b)");
    let of = |v, b| value(&model, rows(&model)[0], &[("v", v), ("b", b), ("vdot", 0.0)]);
    assert_eq!([of(7.0, 2.0), of(-7.0, 2.0), of(7.0, -2.0)], [1.0, 1.0, -1.0]);
}

#[test]
fn observed_quantities_keep_their_order_and_define_their_names() {
    let model = model(
        "A' = -r | define: r = k*A | observe: C = A/V, r | observe: A'; twice = 2*C \
         | event: C < low => stop",
    );
    let names: Vec<_> = model.observed.iter().map(|quantity| &*quantity.name).collect();
    assert_eq!(
        (names, parameters(&model)),
        (vec!["C", "r", "Adot", "twice"], vec!["k", "V", "low"])
    );
    let values: Vec<_> = model.observed.iter().map(|quantity| quantity.expr).collect();
    assert_equal(&model, &values, &["A/V", "k*A", "Adot", "2*A/V"]);
}

#[test]
fn an_ansatz_is_observed_at_a_position() {
    let model = model(
        "u_t = u_yy | domain: y = -1..1 | ansatz: u = v*(1 - y^2) | observe: s = u_y(1) + u(1/2)",
    );
    assert_equal(&model, &[model.observed[0].expr], &["-5*v/4"]);
}

#[test]
fn calls_that_double_at_each_level_reach_a_limit() {
    let levels = (1..40).map(|k| format!("define: f{k}(x) = f{0}(f{0}(x))", k - 1));
    let text = Vec::from_iter(levels).join(" | ") + " | define: f0(x) = sin(x) | vdot + f39(v)";
    assert!(error(&text).message.contains("limit"));
}

#[test]
fn mistakes_in_definitions_and_outputs() {
    assert_refused(&[
        ("vdot + f(v, 1) | define: f(x) = x", "takes 1 argument, not 2", "f(v, 1)"),
        ("vdot + f | define: f(x) = x", "with 1 argument", "f"),
        ("vdot + f' | define: f(x) = x", "which has arguments", "f'"),
        ("vdot + f(v) | define: f(x) = 2*f(x)", "circular", "f"),
        ("vdot + f(1) | define: f(v) = v'", "derivative of the argument", "v'"),
        ("vdot + v | define: f(x, x) = x", "twice", "x"),
        ("vdot + v | define: f(2) = 1", "name of an argument", "2"),
        ("vdot + f(0) | define: f(x) = 1/x", "division by zero", "f"),
        ("vdot + hil(v) | define: hill(x) = x", "did you mean `hill`", "hil"),
        ("vdot + v | observe: 2*v", "`name = 2*v`", "2*v"),
        ("vdot + v | observe: v", "output already", "v"),
        ("vdot + v | observe: a = v, a", "twice", "a"),
        ("vdot + rate | define: rate = v | observe: rat", "`rate`?", "rat"),
        ("vdot + v | observe: a = v''", "higher derivative", "v''"),
        ("u_t = u_yy | domain: y = 0..1 | ansatz: u = v*y | observe: u", "in space", "u"),
    ]);
}

#[test]
fn calls_of_what_is_no_function_get_advice_that_fits() {
    assert_refused(&[
        ("y' = -u(t - 1)", "delay", "u"),
        ("y' = -u(t)", "without `(t)`", "u"),
        ("y' = sech(y)", "`sech(x) = 1/cosh(x)`", "sech"),
        ("y' = arcsinh(y)", "`asinh`", "arcsinh"),
    ]);
}
