use dsi_symbolic::Comparison;
use dsi_symbolic::Function::{Abs, Ln, Sqrt};

use crate::support::*;

#[test]
fn text_has_only_the_brackets_it_needs() {
    let [a, b, c] = symbols(["a", "b", "c"]);
    let cases = [
        (a - b, "a - b"),
        (a - (b - c), "a - (b - c)"),
        (a + (-b + c), "a - b + c"),
        (a.pow(2) / 2, "a^2/2"),
        (3 * a / 2, "3*a/2"),
        (a / b / c, "a/(b*c)"),
        (a / (b * c), "a/(b*c)"),
        (a / (b / c), "a/(b/c)"),
        (a / (-b), "a/(-b)"),
        (-(a + b) * c, "-(a + b)*c"),
        (-a.pow(2), "-a^2"),
        ((-a).pow(2), "(-a)^2"),
        (number(-2).pow(a), "(-2)^a"),
        ((number(2) / 3).pow(-a), "(2/3)^(-a)"),
        (a.pow(b.pow(c)), "a^b^c"),
        (a.pow(b).pow(c), "(a^b)^c"),
        (a.pow(-2), "1/a^2"),
        (a.pow(-1).pow(b), "(1/a)^b"),
        (a.pow(number(-1) / 2), "1/a^(1/2)"),
        (a.call(Ln).pow(2), "log(a)^2"),
        (Formula(graph().select(Comparison::Less, a.0, b.0, c.0, (-c).0)), "if(a < b, c, -c)"),
        (b * Formula(graph().guard(a.0, (-2 / c).0)), "-2*b/c"),
    ];
    for (e, expected) in cases {
        assert_eq!(e.text(), expected);
    }
}

#[test]
fn numbers_take_their_shortest_exact_spelling() {
    let [x] = symbols(["x"]);
    let ten = number(10);
    let cases = [
        (number(1) / 2, "1/2"),
        (number(-1) / 3, "-1/3"),
        (number(100), "100"),
        (number(1) / 10, "0.1"),
        (x / 10, "x/10"),
        (981 * x / 100, "9.81*x"),
        (15505102572168219 / ten.pow(17), "0.15505102572168219"),
        (ten.pow(-20), "1e-20"),
        (x - 15 * ten.pow(-21), "x - 1.5e-20"),
        (3 * ten.pow(7) * x, "3e7*x"),
    ];
    for (e, expected) in cases {
        assert_eq!(e.text(), expected);
    }
}

#[test]
fn latex() {
    let [a, b] = symbols(["a", "b"]);
    let choice = graph().select(Comparison::LessEqual, a.0, b.0, number(1).0, a.0);
    let cases = [
        (a / (1 + b.pow(2) / 2), r"\frac{A}{1 + \frac{B^{2}}{2}}"),
        (-(a + b) * a.call(Sqrt), r"-\left(A + B\right) \sqrt{A}"),
        (2 * number(3).pow(a + b), r"2 \cdot 3^{A + B}"),
        (number(10).pow(-20).pow(a.call(Abs)), r"\left(10^{-20}\right)^{\left|A\right|}"),
        (
            Formula(choice),
            r"\begin{cases} 1 & \text{if } A \le B \\ A & \text{otherwise} \end{cases}",
        ),
    ];
    for (e, expected) in cases {
        assert_eq!(graph().latex(e.0, &str::to_uppercase).unwrap(), expected);
    }
}
