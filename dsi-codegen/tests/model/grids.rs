//! Fields, their derivatives and boundary conditions.

use dsi_codegen::model::Side;

use super::*;

#[test]
fn fluxes_stay_whole_and_conditions_find_their_sides() {
    let model = model(
        "u_t = q_x + D_x | define: q = (1 + u)*x*u_x | domain: x = 0..L | boundary: u(0) = 0 | boundary: u_x(L) + 2*u(L) = x*sin(t)",
    );
    assert_eq!((states(&model), parameters(&model)), (vec!["u"], vec!["D_x", "L"]));
    assert_equal(&model, &[model.grid.as_ref().unwrap().fluxes[0].expr], &["(1 + u)*x*u_x"]);
    let conditions = &model.grid.as_ref().unwrap().conditions;
    assert_eq!([conditions[0].side, conditions[1].side], [Side::Lower, Side::Upper]);
    assert_equal(&model, &[conditions[1].expr], &["u_x + 2*u - L*sin(t)"]);
    let margins = [1.0, 0.0].map(|l| value(&model, model.requirements[0].margin, &[("L", l)]));
    assert!(margins[0] >= 0.0 && margins[1] < 0.0);
}

#[test]
fn two_coordinates_with_an_algebraic_field() {
    let model = model(
        "w_t + psi_yx = w_xx | psi_xy + w | domain: x = 0..2*pi | domain: y = 0..1 | boundary: periodic(x) | boundary: psi_y(x, 1) = x",
    );
    assert_eq!(states(&model), ["w", "psi"]);
    assert!(model.states[1].algebraic);
    let grid = model.grid.unwrap();
    assert!(grid.coordinates[0].periodic.is_some() && grid.coordinates[1].periodic.is_none());
    assert_eq!((grid.conditions[0].axis, grid.conditions[0].side), (1, Side::Upper));
    let found: Vec<_> = grid.jets[4..].iter().map(|(_, d)| (d.field, d.orders)).collect();
    assert_eq!(found, [(1, [1, 1]), (0, [2, 0]), (1, [0, 1])]);
}

#[test]
fn a_second_derivative_in_time_adds_a_field() {
    let model = model("u_tt = u_xx + u_xt | domain: x = 0..1 | boundary: periodic");
    assert_eq!(states(&model), ["u", "u_t"]);
    assert_equal(&model, &rows(&model), &["u' - u_t", "u_tt - u_xx - u_xt"]);
    let (_, mixed) = model.grid.unwrap().jets.pop().unwrap();
    assert_eq!((mixed.field, mixed.orders, mixed.rate), (1, [1, 0], false));
}

#[test]
fn mistakes_in_space() {
    assert_refused(&[
        ("u_t = u_xx | domain: x = 0..1 | boundary: u(0.5) = 0", "not an end", "u"),
        ("u_t = u_xx | domain: x = 0..1 | boundary: u(0, 1) = 0", "1 coordinate", "u"),
        ("u_t = u_xx | domain: x = 0..1 | boundary: w(0) = 0", "fields are `u`", "w"),
        ("u_t = u_xx | domain: x = 0..1 | boundary: u = 0", "position", "u = 0"),
        ("u_t = u_xx | domain: x = 0..1 | boundary: periodic y", "coordinate", "y"),
        ("u_t = u_xx | domain: x = 1..0", "lower to a higher", "x = 1..0"),
        ("u_t = u_xx | domain: x = 0...1", "two dots", "..."),
        ("u_t = u_xx | domain: x = 0..t", "numbers and parameters", "t"),
        ("u_t = u'' | domain: x = 0..1", "`u_t` or `u_x`", "u''"),
        ("q_t = u_xx | define: q = u + step(u) | domain: x = -1..1", "jump", "q_t"),
        ("u_t = (k*u_x)_z | domain: x = 0..1", "`t`, `x`", "(k*u_x)_z"),
        ("u' = (k*u)_x", "`domain`", "_x"),
        ("u_t = u_x | domain: x = 0..1 | advection: upwnd", "upwind", "upwnd"),
        ("u' = u | advection: upwind", "`domain`", "upwind"),
        ("u_t = u_xx | boundary: periodic", "`domain`", "periodic"),
    ]);
}
