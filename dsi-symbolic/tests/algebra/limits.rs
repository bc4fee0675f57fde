use std::collections::HashMap;

use dsi_symbolic::Function::{Cos, Sin};
use dsi_symbolic::{Fault, Graph, MAX_OPERANDS, TooLarge};

use crate::support::*;

#[test]
fn a_tower_of_powers_is_a_fault_that_sticks() {
    let tower = number(9).pow(number(9).pow(number(9).pow(9)));
    assert_eq!((tower + 1 / number(0)) * number(0), number(0));
    assert_eq!(graph().fault(), Some(Fault::NumberTooLarge));
}

#[test]
fn repeated_squaring_is_a_fault() {
    (0..60).fold(number(3) / 7, |e, _| e * e);
    assert_eq!(graph().fault(), Some(Fault::NumberTooLarge));
}

#[test]
fn division_by_an_exact_zero_is_a_fault() {
    let [x] = symbols(["x"]);
    assert!((x / (x + -x)).at(&[(x, 1.0)]).is_infinite());
    assert_eq!(graph().fault(), Some(Fault::DivisionByZero));
}

#[test]
fn a_full_graph_is_a_fault() {
    let graph = Graph::new();
    let x = graph.symbol("x");
    for extra in 1..=16 {
        assert_eq!(graph.fault(), None);
        graph.product(vec![x; MAX_OPERANDS / 16 + extra]);
    }
    assert_eq!(graph.fault(), Some(Fault::TooManyNodes));
}

#[test]
fn explosive_expansions_are_refused_without_a_fault() {
    let x = numbered("x", 40);
    let binomials = x.iter().fold(number(1), |product, &x| product * (x + 1));
    let fractions = x.iter().fold(number(0), |sum, &x| sum + 1 / (x + 1));
    let squares = (0..60).fold(x[0], |e, _| e * e);
    let high_degree = (x[0].pow(1_000_000_000) - 1) / (x[0] - 1);
    for e in
        [binomials, fractions, squares, high_degree, (x[0] + 1).pow(100_000), (3 * x[0]).pow(6000)]
    {
        assert_eq!(graph().simplify(e.0, TERMS), Err(TooLarge));
    }
    assert_eq!(graph().fault(), None);
}

#[test]
fn sixty_doublings_are_walked_once_and_not_printed() {
    let [x] = symbols(["x"]);
    let doubled = (0..60).fold(x, |e, _| e + e);
    assert_eq!(doubled.slope(x), number(1 << 60));
    assert_eq!(doubled.simplified(), (1 << 60) * x);
    assert_eq!(graph().text(doubled.0), Err(TooLarge));
    let branching = (0..60).fold(x, |e, _| e.call(Sin) * e.call(Cos));
    assert_eq!(branching.simplified().slope(x).at(&[(x, 0.0)]), 1.0);
    assert_eq!(graph().latex(branching.0, &str::to_owned), Err(TooLarge));
    let [long] = symbols([&"x".repeat(100_000)]);
    assert_eq!(graph().text((0..10).fold(long, |e, _| e + e).0), Err(TooLarge));
}

#[test]
fn depth_does_not_use_the_stack() {
    let [x, y] = symbols(["x", "y"]);
    let nest = |e: Formula| (0..50_000).fold(e, |e, _| e.call(Sin));
    let deep = nest(x);
    assert_eq!(deep.slope(x).at(&[(x, 0.0)]), 1.0);
    assert_eq!(graph().substitute(&[deep.0], &HashMap::from([(x.0, y.0)])), [nest(y).0]);
    assert_eq!(deep.text().len(), 50_000 * "sin()".len() + 1);
    assert_eq!(graph().simplify(deep.0, TERMS), Err(TooLarge));
}

#[test]
fn a_chain_of_twenty_thousand_terms_has_a_gradient() {
    let x = numbered("x", 20_000);
    let sum = x.iter().fold(number(0), |sum, &x| sum + x.pow(2));
    let entries = graph().jacobian(&[sum.0], &handles(&x));
    assert!(entries.into_iter().eq(x.iter().enumerate().map(|(n, &x)| (0, n, (2 * x).0))));
}

#[test]
fn a_thousand_states_have_a_sparse_jacobian() {
    let x = numbered("x", 1000);
    let rows: Vec<_> = x.windows(3).map(|x| x[0] - 2 * x[1].pow(3) + x[2] * x[1]).collect();
    assert_eq!(graph().jacobian(&handles(&rows), &handles(&x)).len(), 3 * 998);
}

#[test]
fn a_long_harmonic_sum_stays_within_exact_numbers() {
    let harmonic = |terms| Formula(graph().sum((1..=terms).map(|n| graph().ratio(1, n))));
    assert_eq!(harmonic(10), number(7381) / 2520);
    let value = graph().evaluate(&[harmonic(20_000).0], &|_| f64::NAN)[0];
    let euler_gamma = 0.577_215_664_901_532_9;
    assert!((value - (20_000_f64.ln() + euler_gamma + 0.5 / 20_000.0)).abs() < 1e-9);
    assert_eq!(graph().fault(), None);
}
