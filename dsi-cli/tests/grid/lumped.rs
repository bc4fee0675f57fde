//! Lumped states, point values and integrals beside fields, and events on a grid.

use std::f64::consts::PI;

use super::{MODELS, solve};

const LINE: &str = "--domain x = 0..1 | --grid 41";
const ROD: &str =
    "u_t = u_xx | --domain x = 0..1 | --grid 41 | bc u(0) = 0; u(1) = 0 | --init u=sin(pi*x)";

/// The figures are by the method of steps, and by a Galerkin method on Legendre polynomials.
#[test]
fn the_examples() {
    solve(&format!("{MODELS}/heating.toml | --grid 51 | --at 5 | --rtol 1e-4 | --columns B"))
        .ends(&[0.8161849], 1e-3);
    let cell = format!("{MODELS}/cell.toml | --grid 41 | --columns T,V");
    solve(&format!("{cell} | --at 1800")).ends(&[305.01995, 3.5818996], 1e-3);
    let last = solve(&format!("{cell} | --to 4000")).rows().pop().unwrap();
    assert!((last[0] - 3565.8776).abs() < 1.0 && (last[2] - 2.5).abs() < 1e-9, "{last:?}");
}

#[test]
fn what_a_field_gives_to_a_reservoir_is_conserved() {
    let sphere = "u_t = (x^2*(1 + u)*u_x)_x/x^2 | B' = -q(1) | --define q = (1 + u)*u_x";
    for (model, conditions, total) in [
        ("u_t = u_xx | B' = -u_x(1)", "u_x(0) = 0; u(1) = B", "u"),
        ("u_t = u_xx | B' = -u_x(1) | --step 0.1", "u_x(0) = 0; u(1) = 2*B^2", "u"),
        ("u_t = u_xx | B' = -j | j = u_x(1) | --lumped j", "u_x(0) = 0; u(1) = B", "u"),
        ("u_t = u_xx | B' = u_x(0) - u_x(1)", "u(0) = sin(9*t); u_x(1) = B - u(1)", "u"),
        (sphere, "u_x(0) = 0; u(1) = B", "x^2*u"),
        ("u_t + u_x | B' = u(1) - B | --advection upwind", "u(0) = B", "u"),
        ("u_t - 2*u_x | B' = 2*(u(0) - u(1))", "u(1) = B", "u"),
    ] {
        let run =
            format!("{model} | bc {conditions} | {LINE} | --init u=0,B=1 | --to 0.4 | --every 0.2");
        let run = format!("{run} | --observe m = B + integral({total}) | --columns m");
        let loose = if model.contains("--step") { "" } else { " | --rtol 1e-2 | --atol 1e-2" };
        assert!(solve(&(run + loose)).error(|_| 1.0) < 1e-13, "{model}");
    }
    let plane = "u_t = u_xx + u_yy | B' = -integral(u_x(1, y)) | --domain x = 0..1 | --domain y = 0..2 \
                 | bc u_x(0, y) = 0; u(1, y) = B; u_y(x, 0) = 0; u_y(x, 2) = 0 | --grid 7x6";
    solve(&format!("{plane} | --init u=y,B=1 | --to 20 | --columns B")).ends(&[1.0], 1e-7);
}

/// The slowest mode of a slab in a stirred bath of its own size has tan k = −k (Crank, *The
/// Mathematics of Diffusion*, 4.3.5).
#[test]
fn a_stirred_bath_is_of_second_order() {
    let k: f64 = 2.028757838110434;
    let error = |nodes: usize| {
        let bath = "u_t = u_xx | B' = -u_x(1) | --domain x = 0..1 | bc u_x(0) = 0; u(1) = B";
        let run = format!(
            "{bath} | --init u=cos({k}*x),B=cos({k}) | --grid {nodes} | --at 0.3 | --columns B"
        );
        solve(&run).error(|_| k.cos() * (-k * k * 0.3).exp())
    };
    assert!((3.8..4.2).contains(&(error(21) / error(41))) && error(41) < 1e-4);
}

#[test]
fn integrals_points_and_algebraic_states_stand_in_equations() {
    let logistic = "u_t = u_xx + u*(1 - integral(u)) | bc u_x(0) = 0; u_x(1) = 0 | --init u=0.1*(1 + cos(pi*x))";
    for method in ["--rtol 1e-7", "--step 0.01 | --method I"] {
        solve(&format!(
            "{logistic} | {LINE} | {method} | --at 3 | --observe m = integral(u) | --columns m"
        ))
        .ends(&[1.0 / (1.0 + 9.0 * (-3f64).exp())], 2e-5);
    }
    // At rest u = g x, with g = 1 − u(1/3).
    let fed = "u_t = u_xx | g = 1 - u(1/3) | --lumped g | bc u(0) = 0; u(1) = g | --init u=0";
    solve(&format!("{fed} | {LINE} | --at 9 | --columns g")).ends(&[0.75], 1e-7);
    // The value on a side that drives a given flux through it.
    let driven = "u_t = u_xx | u_x(1) = 2 | --lumped V | bc u(0) = 0; u(1) = V | --init u=0";
    solve(&format!("{driven} | {LINE} | --at 9 | --columns V")).ends(&[2.0], 1e-6);
    let spring = "u_t = u_xx | y'' = -y*integral(u) | bc periodic | --init u=4,y=1,ydot=0";
    solve(&format!("{spring} | {LINE} | --at 1 | --observe a = y'' | --columns y,a"))
        .ends(&[2f64.cos(), -4.0 * 2f64.cos()], 1e-5);
}

#[test]
fn events_stop_a_run_and_assign_states_and_fields() {
    let halved = 2f64.ln() / (PI * PI);
    let middle = "--observe m = u(0.5) | --columns m";
    for method in ["--rtol 1e-6", "--step 0.03"] {
        let run = |event: &str, end: f64| {
            solve(&format!("{ROD} | {middle} | {method} | --event {event} | --to {end}"))
        };
        run("u(0.5) < 0.5 => stop", 1.0).ends(&[halved, 0.5], 1e-4);
        run("integral(u) < 1/pi => u = 2*u", 2.5 * halved).ends(&[0.5f64.sqrt()], 2e-3);
        run("every 0.1 from 0.1 => u = u(0.5)*sin(pi*x) + sin(pi*x)", 0.15)
            .ends(&[(-0.15 * PI * PI).exp() + (-0.05 * PI * PI).exp()], 1e-3);
    }
    let dosed = "u_t = u_xx | B' = -u_x(1) | bc u_x(0) = 0; u(1) = B | --init u=0,B=0 | --event at 1, 2 => B = B + 1";
    solve(&format!("{dosed} | {LINE} | --to 20 | --columns B")).ends(&[1.0], 1e-9);
}

#[test]
fn couplings_that_cannot_work() {
    let rod = format!("u_t = u_xx | {LINE} | bc u(0) = 0; u(1) = 0 | --init u=0,B=0 | --to 1");
    for (more, words) in [
        ("B' = u(2)", "at x = 2, outside this domain"),
        ("B' = u(L) | --param L=2", "outside the domain of `x`"),
        ("B' = u", "2 residuals vary in space, for 1 field (`u`)"),
        ("B' = u(t/2)", "a point that moves"),
        ("B' = u'(1)", "could be a derivative in time or in space"),
        ("B' = B_x", "could be a derivative in time or in space"),
        ("B' = 1 | --event u > 1 => stop", "must have one value"),
        ("B' = 1 | --event B > 1 => u = u_x", "only at a point or in an integral"),
    ] {
        solve(&format!("{rod} | {more}")).says(2, words);
    }
}
