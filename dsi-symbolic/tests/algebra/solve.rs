use dsi_symbolic::Function::Sin;
use dsi_symbolic::SolveError;

use crate::support::*;

fn solve(equations: &[Formula], unknowns: &[Formula]) -> Result<Vec<Formula>, SolveError> {
    let solution = graph().solve_linear(&handles(equations), &handles(unknowns), TERMS)?;
    Ok(solution.into_iter().map(Formula).collect())
}

#[test]
fn a_solution_is_cancelled() {
    let [x, y, a] = symbols(["x", "y", "a"]);
    let solution = solve(&[a * x + y - 1, x + a * y - 1], &[x, y]).unwrap();
    assert_eq!(solution, [1 / (1 + a); 2]);
    assert_eq!(solve(&[y - 2, x / a], &[x, y]).unwrap(), [number(0), number(2)]);
}

#[test]
fn each_failure_is_named() {
    let [x, y, a] = symbols(["x", "y", "a"]);
    for equation in [x * y, x * x, 1 / x + a, x + y.call(Sin)] {
        assert_eq!(solve(&[equation, y], &[x, y]), Err(SolveError::NotLinear));
    }
    for equations in [&[x + y, a * x + a * y - 1][..], &[x + y], &[x, a], &[x, y, x - 1]] {
        assert_eq!(solve(equations, &[x, y]), Err(SolveError::Singular));
    }
    assert_eq!(solve(&[x - (a + y + 1).pow(500)], &[x]), Err(SolveError::TooLarge));
}

/// Solves `(1 - h(A + Aᵀ)/2 + h²AᵀA/2) x = v + h sin(t + h)` and checks it at one point.
fn check_normal_equations(size: usize, a: impl Fn(usize, usize) -> Formula) {
    let [h, t] = symbols(["h", "t"]);
    let (x, v) = (numbered("x", size), numbered("v", size));
    let sum = |term: &dyn Fn(usize) -> Formula| Formula(graph().sum((0..size).map(|n| term(n).0)));
    let entry = |i, j| h * h * sum(&|k| a(k, i) * a(k, j)) / 2 - h * (a(i, j) + a(j, i)) / 2;
    let row = |i: usize| x[i] + sum(&|j| entry(i, j) * x[j]) - v[i] - h * (t + h).call(Sin);
    let equations: Vec<Formula> = (0..size).map(row).collect();
    let solution = handles(&solve(&equations, &x).unwrap());
    let known = |e: dsi_symbolic::Expr| 0.1 + (e.index() as f64).sin().abs();
    let values = graph().evaluate(&solution, &known);
    let any = |e| x.iter().position(|x| x.0 == e).map_or_else(|| known(e), |at| values[at]);
    for residual in graph().evaluate(&handles(&equations), &any) {
        assert!(residual.abs() < 1e-10, "{residual}");
    }
}

#[test]
fn a_damped_spring() {
    let [c, k, m] = symbols(["c", "k", "m"]);
    check_normal_equations(2, |i, j| [[number(0), number(1)], [-k / m, -c / m]][i][j]);
}

#[test]
fn a_decay_chain_with_a_rate_for_each_link() {
    let k = numbered("k", 3);
    check_normal_equations(3, |i, j| (i64::from(i == j + 1) - i64::from(i == j)) * k[j]);
}

#[test]
fn a_diffusion_chain_of_six() {
    let [k] = symbols(["k"]);
    check_normal_equations(6, |i, j| [-2, 1, 0][i.abs_diff(j).min(2)] * k);
}

#[test]
fn independent_rows_stay_small() {
    let k = numbered("k", 12);
    check_normal_equations(12, |i, j| i64::from(i == j) * k[j]);
}
