use dsi_symbolic::Function::{Cos, Exp, Sin, Sqrt};

use crate::support::*;

fn collected(e: Formula, variables: &[Formula]) -> String {
    let h = graph().symbol("h");
    Formula(graph().collect(e.0, &handles(variables), h, TERMS).unwrap()).text()
}

#[test]
fn common_factors_cancel() {
    let [x, y, z] = symbols(["x", "y", "z"]);
    assert_eq!(((x * x - y * y) / (x - y)).simplified().text(), "x + y");
    assert_eq!((1 / (x - 1) - 1 / (x + 1) - 2 / (x * x - 1)).simplified(), number(0));
    let common = (x * y + z + 3).pow(3);
    let [above, below] = [x - z, 2 * y + z].map(|factor| (factor * common).simplified());
    assert_eq!((above / below).simplified().text(), "(x - z)/(2*y + z)");
    let (above, below) = graph().fraction((x / 2 + 1 / y).0, TERMS).unwrap();
    assert_eq!([Formula(above).text(), Formula(below).text()], ["2 + x*y", "2*y"]);
}

#[test]
fn atoms_are_identified_by_their_arguments_but_keep_their_form() {
    let [x, l, t] = symbols(["x", "L", "t"]);
    let pi = Formula(graph().pi());
    assert_eq!((pi * (l * x) / l).call(Sin).simplified().text(), "sin(pi*x)");
    let pulse = (-(t - 5).pow(2)).call(Exp);
    assert_eq!((pulse + (10 * t - t * t - 25).call(Exp)).simplified().text(), "2*exp(-(t - 5)^2)");
    assert_eq!((x * (t + 1) - x * t - x).call(Cos).simplified(), number(1));
    assert_eq!((x.pow((2 * t) / t) - x * x).simplified(), number(0));
    assert_eq!((x * x.call(Sqrt).slope(x)).simplified().text(), "x/(2*sqrt(x))");
}

#[test]
fn a_hidden_pole_stays_a_pole() {
    let [x] = symbols(["x"]);
    let pole = 1 / (2 * x - x - x);
    assert!(pole.simplified().at(&[(x, 1.0)]).is_infinite());
    assert_eq!(graph().fault(), None);
}

#[test]
fn collected_formulas_read_as_a_person_writes_them() {
    let [v, next, h, k, g, t] = symbols(["v_n", "v_next", "h", "k", "g", "t_n"]);
    let force = (t + h).call(Sin);
    let cases = [
        (2 * v * h / (h.pow(3) + 2 * h * h + 2 * h), "v_n/(1 + h + h^2/2)"),
        ((h * v - 2 * v) / (-h - 2), "(1 - h/2)*v_n/(1 + h/2)"),
        (v - h * v + h * h * v / 2, "(1 - h + h^2/2)*v_n"),
        ((next - v) / h + next + h * next / 2, "(1/h + 1 + h/2)*v_next - v_n/h"),
        (v / (v * h + 1), "v_n/(1 + h*v_n)"),
        (h * v / 2 + h * next / 2, "h*(v_n + v_next)/2"),
        ((g * h + v + g * h * h * k / 2) / (1 + k * h), "(v_n + g*h*(1 + h*k/2))/(1 + h*k)"),
        (v + h * force + h * h * force + h * g, "v_n + g*h + h*(1 + h)*sin(t_n + h)"),
        (-v - h * v, "-(1 + h)*v_n"),
        (v * h - h * v, "0"),
    ];
    for (e, expected) in cases {
        assert_eq!(collected(e, &[v, next]), expected);
    }
}

#[test]
fn coefficients_ascend() {
    let [x, a] = symbols(["x", "a"]);
    let of = |e: Formula| graph().coefficients(e.0, x.0, TERMS).unwrap();
    assert_eq!(of((x.pow(3) + a) / a), Some(handles(&[number(1), number(0), number(0), 1 / a])));
    assert_eq!(of(a), Some(vec![a.0]));
    assert_eq!(of(number(0)), Some(vec![number(0).0]));
    assert_eq!(of((a * x / x).call(Sin)), Some(vec![a.call(Sin).0]));
    for e in [1 / x, x.call(Sin), x / (1 + x.call(Sqrt)), a.pow(x)] {
        assert_eq!(of(e), None);
    }
}
