//! Models and grids that are refused.

use super::solve;

const LINE: &str = "--domain x = 0..1 | --init u=0 | --to 1";
const FLOW: &str = "w_t + p_y*w_x - p_x*w_y = w_xx + w_yy | --states w,p | --init w=0 \
                    | --domain x = 0..1 | --domain y = 0..1 | --to 1 | --grid 7x7";

#[test]
fn conditions_are_counted_by_field_and_side() {
    let pair = "u_t = u_xx + v | v_t = v_xx | --init v=0";
    for (model, conditions, words) in [
        ("u_t = u_xx", "u(0) = 0", "missing for `u` at x = 1"),
        ("u_t + u_xxxx", "u(0) = 0; u(1) = 0; u_x(1) = 0", "missing for `u` at x = 0"),
        (pair, "u(0) = 0; u(1) = 0; v(1) = 0", "missing for `v` at x = 0"),
        (pair, "u(0) = 0; u_x(0) = 0; u(1) = 0; v(1) = 0", "missing for `v` at x = 0"),
        ("u_t = u_xx", "u(0) = 0; u(0) = 1; u(1) = 0", "conditions for `u` at x = 0"),
        ("u_t = u_xx", "u(0) = 0; u(1) = 0; u_x(1) = 0", "conditions for `u` at x = 1"),
        ("u_t + u_xxxx", "u(0) = 0; u(0) = 1; u(1) = 0; u_x(1) = 0", "for `u` at x = 0"),
        ("u_t = u_xx + v | v_t = u | --init v=0", "u(0) = 0; u(1) = 0; v(1) = 0", "`v` at x = 1"),
        ("u_t = u_xx", "periodic; u(1) = 0", "`u` at x = 1 contradicts `periodic`"),
        ("u_t = u_xx", "u(0) = 0; u_x(1)^3 = 1", "must be linear in its derivative"),
        ("u_t = u_xx + u_x/x", "u_x(0) = 1; u(1) = 0", "infinite at x = 0"),
    ] {
        solve(&format!("{model} | {LINE} | --grid 9 | bc {conditions}")).says(2, words);
    }
    solve(&format!(
        "{FLOW} | p_xx + p_yy + w | bc periodic x; p(x, 0) = 0; p(x, 1) = 1; w(x, 1) = 0"
    ))
    .says(2, "missing for `w` at y = 0");
}

#[test]
fn a_flow_needs_its_condition_where_it_enters() {
    solve(&format!("u_t + u_x | {LINE} | --grid 9 | bc u(1) = 0")).says(1, "for `u` at x = 0");
}

#[test]
fn a_field_fixed_only_up_to_a_constant() {
    solve(&format!("{FLOW} | p_xx + p_yy + w | bc periodic")).says(2, "`p` is fixed only up to");
    solve(&format!("{FLOW} | p_xx + p_yy + w = e*p | --param e=0 | bc periodic"))
        .says(2, "fixed only up to a constant");
}

#[test]
fn grids_that_do_not_fit() {
    for (residual, grid, words) in [
        ("u_t = u_xx", "3", "`x` needs at least 4 nodes"),
        ("u_t = u_xx", "0", "`x` needs at least 4 nodes"),
        ("u_t = u_xx", "1e30", "the limit for this model is 10000000 nodes"),
        ("u_t + u_xxxx", "10000", "past the limit of 5623 nodes in `x`"),
        ("u_t = u_xx", "9x9", "one whole number for each coordinate"),
        ("u_t = u_xx", "9.5", "one whole number for each coordinate"),
    ] {
        solve(&format!("{residual} | {LINE} | bc periodic | --grid {grid}")).says(2, words);
    }
    solve(&format!("u_t = u_xx | {LINE} | bc periodic")).says(2, "needs --grid");
    solve("vdot + v | --init v=1 | --to 1 | --grid 9").says(2, "need a model with a `domain`");
    let ring = "u_t = u_xx | --domain x = 0..L | bc periodic | --grid 9 | --to 1";
    solve(&format!("{ring} | --param L=-1 | --init u=0")).says(2, "the domain of `x`");
    solve(&format!("{ring} | --param L=1 | --init u=1/x")).says(2, "not a finite number at x = 0");
}

#[test]
fn methods_that_cannot_serve_name_radau5() {
    let ring = format!("{LINE} | bc periodic | --grid 9 | --step 0.5");
    for model in [
        "u_t = u_xx | --method II",
        "u_t = u_xx | --method gauss4",
        "(1 + u^2)*u_t = u_xx | --method I",
    ] {
        solve(&format!("{model} | {ring}")).says(2, "radau5");
    }
    solve(&format!("{FLOW} | p_xx + p_yy + w = p | bc periodic | --method gauss4"))
        .says(2, "radau5");
}

#[test]
fn a_condition_without_a_slope_and_upwinding_backwards() {
    solve(&format!("u_t = u_xx | {LINE} | --grid 9 | bc u(0) = 1; u(1)^3 = 0")).says(2, "no slope");
    for flag in ["--rtol 1e-3", "--step 0.5"] {
        let ring = format!("u_t + u_x | {LINE} | bc periodic | --grid 9 | --advection upwind");
        solve(&format!("{ring} | --from 2 | {flag}")).says(2, "forwards in time only");
    }
}
