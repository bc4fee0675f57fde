use std::collections::HashMap;

use dsi_symbolic::Function::{Atan, Cos, Sin, Sqrt, Tanh};
use dsi_symbolic::SolveError;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::*;

fn variables() -> [Formula; 3] {
    symbols(["x", "y", "h"])
}

/// Formulas that are smooth everywhere; rational ones if `functions` is false.
fn formula(functions: bool) -> impl Strategy<Value = Formula> {
    let leaf = prop_oneof![
        3 => (0..3usize).prop_map(|n| variables()[n]),
        1 => (-4..5i64, 1..4i64).prop_map(|(n, d)| number(n) / d),
    ];
    leaf.prop_recursive(4, 24, 2, move |inner| {
        let kinds = if functions { 12 } else { 6 };
        (inner.clone(), inner, 0..kinds).prop_map(|(a, b, kind)| match kind {
            0 | 1 => a + b,
            2 => a - b,
            3 => a * b,
            4 => a / (1 + b * b),
            5 => a.pow(2),
            6 => a.call(Sin) * b,
            7 => a.call(Cos) + b,
            8 => a.call(Atan),
            9 => a.call(Tanh),
            10 => (1 + a * a).call(Sqrt),
            _ => (2 + a.call(Sin)).pow(b.call(Cos)),
        })
    })
}

fn polynomial() -> impl Strategy<Value = Formula> {
    vec((-9..10i64, [0..3i64, 0..3, 0..3]), 1..5).prop_map(|terms| {
        let [x, y, h] = variables();
        let term = |(c, [i, j, k]): (i64, [i64; 3])| (c * x.pow(i) * y.pow(j) * h.pow(k)).0;
        Formula(graph().sum(terms.into_iter().map(term))).simplified()
    })
}

fn point() -> impl Strategy<Value = Vec<(Formula, f64)>> {
    vec(-1.0..1.0, 3).prop_map(|values| variables().into_iter().zip(values).collect())
}

fn normal_forms(e: Formula) -> Vec<Formula> {
    let [x, y, h] = variables().map(|symbol| symbol.0);
    let graph = graph();
    let forms = [
        graph.simplify(e.0, TERMS),
        graph.collect(e.0, &[x, y], h, TERMS),
        graph.collect(e.0, &[], h, TERMS),
        graph.fraction(e.0, TERMS).map(|(above, below)| graph.div(above, below)),
    ];
    forms.map(|form| Formula(form.unwrap())).to_vec()
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn derivatives_agree_with_differences(e in formula(true), point in point()) {
        let (x, at) = point[0];
        let value = |offset: f64| e.at(&[(x, at + offset), point[1], point[2]]);
        let difference = (value(1e-6) - value(-1e-6)) / 2e-6;
        let slope = e.slope(x).at(&point);
        prop_assert!((slope - difference).abs() < 1e-7 * (1.0 + slope.abs() + value(0.0).abs()));
    }

    #[test]
    fn normal_forms_keep_values(e in formula(true), point in point()) {
        let value = e.at(&point);
        for form in normal_forms(e) {
            prop_assert!((form.at(&point) - value).abs() < 1e-9 * (1.0 + value.abs()), "{}", e.text());
        }
    }

    #[test]
    fn normal_forms_keep_rational_values_exactly(e in formula(false), at in vec(1..50i64, 3)) {
        let values = at.iter().map(|&n| graph().ratio(n, 53));
        let point: HashMap<_, _> = handles(&variables()).into_iter().zip(values).collect();
        let exact = graph().substitute(&[e.0], &point);
        for form in normal_forms(e) {
            prop_assert_eq!(&graph().substitute(&[form.0], &point), &exact, "{}", e.text());
        }
    }

    #[test]
    fn a_common_factor_cancels(a in polynomial(), b in polynomial(), c in polynomial()) {
        prop_assume!(b != number(0) && c != number(0));
        prop_assert_eq!(((a * c).simplified() / (b * c).simplified()).simplified(), (a / b).simplified());
    }

    #[test]
    fn a_solution_satisfies_its_system(size in 1..5usize, entries in vec((-3..4i64, -1..2i64), 20)) {
        let [_, y, h] = variables();
        let unknowns = numbered("u", size);
        let row = |entries: &[(i64, i64)]| {
            let terms = entries[1..].iter().zip(&unknowns).map(|(&(a, b), &u)| ((a + b * h) * u).0);
            Formula(graph().sum(terms)) + entries[0].0 * y + entries[0].1 * h.call(Sin)
        };
        let equations = handles(&entries.chunks(5).take(size).map(row).collect::<Vec<_>>());
        let solution = graph().solve_linear(&equations, &handles(&unknowns), TERMS);
        prop_assume!(solution != Err(SolveError::Singular));
        let solution = solution.unwrap();
        for &value in &solution {
            let terms = |e| graph().topological(&[e]).len();
            prop_assert_eq!(terms(value), terms(Formula(value).simplified().0));
        }
        let values = handles(&unknowns).into_iter().zip(solution).collect();
        for residual in graph().substitute(&equations, &values) {
            prop_assert_eq!(Formula(residual).simplified(), number(0));
        }
    }
}
