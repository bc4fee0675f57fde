//! The methods that a plane chooses, against exact solutions of the differences.

use std::f64::consts::PI;

use super::{Solved, solve};

const SQUARE: &str = "--domain x = 0..1 | --domain y = 0..1 | --stats";
const COLD: &str = "bc u(0, y) = 0; u(1, y) = 0; u(x, 0) = 0; u(x, 1) = 0";
const CLOSED: &str = "bc u_x(0, y) = 0; u_x(1, y) = 0; u_y(x, 0) = 0; u_y(x, 1) = 0";

impl Solved {
    /// A figure of `--stats`, or 0.
    pub fn count(&self, name: &str) -> u64 {
        let figure = |line: &str| line.strip_prefix(name)?.strip_prefix(": ")?.parse().ok();
        self.stderr.lines().find_map(figure).unwrap_or(0)
    }
}

/// The eigenvalue of the second difference on 16 cells for sin(πx) or cos(πx).
fn decay() -> f64 {
    (32.0 * (PI / 32.0).sin()).powi(2)
}

#[test]
fn diffusion_needs_no_matrix_and_follows_its_tolerance() {
    let exact =
        |row: &[f64]| (-2.0 * decay() * row[0]).exp() * (PI * row[1]).sin() * (PI * row[2]).sin();
    // A method of order 2 pays only at a loose tolerance.
    for (tolerance, most_used) in
        [(1e-2, "by rkc"), (1e-3, "by rkc"), (1e-5, "by dopri5"), (1e-7, "by dopri5")]
    {
        let run = solve(&format!(
            "u_t = u_xx + u_yy | {SQUARE} | {COLD} | --init u=sin(pi*x)*sin(pi*y) | --grid 17x17 \
             | --to 0.1 | --every 0.013 | --rtol {tolerance} | --atol {tolerance}"
        ));
        assert!(run.error(exact) < 2.0 * tolerance, "{tolerance}: {}", run.error(exact));
        assert_eq!(run.count("jacobians"), 0, "{}", run.stderr);
        assert!(2 * run.count(most_used) > run.count("steps"), "{tolerance}: {}", run.stderr);
    }
}

#[test]
fn a_named_method_stays() {
    let run = solve(&format!(
        "u_t = u_xx + u_yy | {SQUARE} | {COLD} | --init u=1 | --grid 9x9 | --to 0.1 | --method radau5"
    ));
    assert!(run.count("factorizations") > 0 && !run.stderr.contains("by "), "{}", run.stderr);
}

#[test]
fn a_wave_takes_the_pair() {
    let run = solve(&format!(
        "v_t = u_xx + u_yy | u_t = v | --states v,u | {SQUARE} | {COLD} | --grid 17x17 | --to 2 \
         | --init u=sin(pi*x)*sin(pi*y) | --init v=0 | --every 0.3"
    ));
    let exact = |row: &[f64]| {
        ((2.0 * decay()).sqrt() * row[0]).cos() * (PI * row[1]).sin() * (PI * row[2]).sin()
    };
    assert!(run.error(exact) < 2e-6, "{}", run.error(exact));
    assert!(run.count("by dopri5") > 10 * run.count("by rkc") && run.count("jacobians") == 0);
}

/// Second differences of a parabola are exact.
#[test]
fn sides_that_move_are_followed_between_the_steps() {
    let side = "sin(5*t)*(1 + x^2 + y^2)";
    let sides = ["0, y", "1, y", "x, 0", "x, 1"].map(|at| format!("u({at}) = {side}")).join("; ");
    for (diffusivity, tolerance) in [(1.0, 1e-3), (0.01, 1e-3), (0.01, 1e-7)] {
        let run = solve(&format!(
            "u_t = k*(u_xx + u_yy - 4*sin(5*t)) + 5*cos(5*t)*(1 + x^2 + y^2) | {SQUARE} | bc {sides} \
             | --param k={diffusivity} | --init u=0 | --grid 13x13 | --to 1 | --every 0.07 \
             | --rtol {tolerance} | --atol {tolerance}"
        ));
        let exact = |row: &[f64]| (5.0 * row[0]).sin() * (1.0 + row[1].powi(2) + row[2].powi(2));
        assert!(run.error(exact) < 8.0 * tolerance, "{diffusivity}: {}", run.error(exact));
        assert!(run.count("by rkc") + run.count("by dopri5") > run.count("by radau5"));
    }
}

#[test]
fn a_reaction_that_is_stiff_for_a_while_goes_to_radau_and_back() {
    let model = format!(
        "u_t = 1e-3*(u_xx + u_yy) - 1e8*exp(-20*(t - 2)^2)*(u - sin(3*t)) + 3*cos(3*t) | {SQUARE} \
         | {CLOSED} | --init u=0 | --grid 9x9 | --every 0.37 | --rtol 1e-6 | --atol 1e-6"
    );
    let [early, whole] = [2.5, 40.0].map(|end| solve(&format!("{model} | --to {end}")));
    assert!(whole.error(|row| (3.0 * row[0]).sin()) < 2e-5);
    assert!(early.count("by radau5") > 0, "{}", early.stderr);
    assert!(whole.count("by dopri5") > early.count("by dopri5") + 100, "{}", whole.stderr);
}

#[test]
fn a_long_run_to_a_steady_state_goes_to_radau() {
    for flow in ["0", "20*u_x"] {
        let run = solve(&format!(
            "u_t + {flow} = u_xx + u_yy | {SQUARE} | bc u(0, y) = y; u(1, y) = y; u(x, 0) = 0; u(x, 1) = 1 \
             | --init u=0 | --grid 13x13 | --to 1e9 | --rtol 1e-3"
        ));
        assert!(run.error(|row| row[2]) < 1e-9);
        assert!(run.count("residuals") < 10_000, "{}", run.stderr);
    }
}

#[test]
fn no_pulse_or_switch_is_stepped_over() {
    for (source, gain) in
        [("exp(-((t - 3.3)/0.001)^2)/0.001", PI.sqrt()), ("step(0.1 - abs(x - t + 2))", 0.2)]
    {
        let run = solve(&format!(
            "u_t = 0.3*(u_xx + u_yy) + {source} | {SQUARE} | {CLOSED} | --init u=cos(pi*x) | --grid 9x9 \
             | --to 5 | --rtol 1e-4 | --observe mean = integral(u) | --columns mean"
        ));
        assert!(run.error(|_| gain) < 1e-3, "{source}: {}", run.stdout);
    }
}

#[test]
fn a_front_keeps_its_mass_and_its_bounds() {
    let run = solve(&format!(
        "u_t + u_x + u_y/2 = 0 | {SQUARE} | --boundary periodic | --advection upwind | --grid 17x17 \
         | --init u=if(x < 0.49, 1, 0)*if(y < 0.49, 1, 0) | --to 0.5 | --every 0.1 | --rtol 1e-4"
    ));
    assert!(run.error(|_| 0.5) < 0.5 + 1e-4 && run.count("jacobians") == 0, "{}", run.stderr);
    for frame in run.rows().chunks(17 * 17) {
        let stored = frame.iter().filter(|row| row[1] < 1.0 && row[2] < 1.0);
        assert!((stored.map(|row| row[3]).sum::<f64>() - 64.0).abs() < 1e-11);
    }
}

#[test]
fn a_capacity_of_zero_leaves_the_run_to_radau() {
    let run = solve(&format!(
        "c*u_t = u_xx + u_yy | {SQUARE} | bc u(0, y) = y; u(1, y) = y; u(x, 0) = 0; u(x, 1) = 1 \
         | --param c=0 | --init u=0 | --grid 9x9 | --to 1"
    ));
    assert!(run.error(|row| row[2]) < 1e-12 && run.count("by radau5") == run.count("steps"));
}

#[test]
fn a_plane_too_large_to_factor_runs_explicitly() {
    let model = format!(
        "u_t = 1e-9*(u_xx + u_yy) + 1 | {SQUARE} | --boundary periodic | --init u=0 | --grid 1100x1100 \
         | --to 1 | --observe mean = integral(u) | --columns mean"
    );
    solve(&format!("{model} | --method radau5")).says(2, "1100000 nodes");
    let fixed = solve(&format!("{model} | --step 0.5"));
    assert!(fixed.status != 0 && fixed.stderr.contains("use error control"), "{}", fixed.stderr);
    assert!(solve(&format!("{model} | --first-step 1")).error(|_| 1.0) < 1e-9);
}

#[test]
fn a_slowly_forced_wave_or_flow_is_not_kept_on_explicit_steps() {
    // The pair would need 100,000 steps for either.
    let wave = solve(&format!(
        "u_tt + u_t = u_xx + u_yy + sin(pi*x)*sin(pi*y)*t/1e4 | {SQUARE} | {COLD} | --init u=0 \
         | --init u_t=0 | --grid 17x17 | --to 1e4 | --rtol 1e-3 | --observe top = u(0.5, 0.5) | --columns top"
    ));
    assert!(wave.error(|_| 0.5 / decay()) < 1e-4 && wave.count("steps") < 5000, "{}", wave.stderr);
    let flow = solve(&format!(
        "u_t + u_x = 1e-4*(u_xx + u_yy) | {SQUARE} | --advection upwind | --init u=0 | --grid 17x17 \
         | bc u(0, y) = sin(t/1000); u_x(1, y) = 0; u_y(x, 0) = 0; u_y(x, 1) = 0 | --to 1e4 | --rtol 1e-3"
    ));
    assert!(flow.error(|row| (10.0 - row[1] / 1000.0).sin()) < 1e-3);
    assert!(flow.count("steps") < 5000, "{}", flow.stderr);
}

#[test]
fn a_pole_in_time_ends_the_run() {
    for source in ["1/(1 - t)", "tan(t)"] {
        let run = solve(&format!(
            "u_t = 0.01*(u_xx + u_yy) + {source} | {SQUARE} | --boundary periodic | --init u=1e5 \
             | --grid 9x9 | --to 2"
        ));
        run.says(1, "blows up");
    }
}

/// What `rtol` promises holds under every method, and states at rest do not loosen it.
#[test]
fn every_method_ends_within_a_small_multiple_of_its_tolerance() {
    let idle = Vec::from_iter((0..100).map(|i| format!("z{i}' = 0 | --init z{i}=1"))).join(" | ");
    let forced =
        |k: &str| format!("u' = {k}*(2 + sin(t) - u) + cos(t) | {idle} | --init u=2 | --stats");
    let plane = |k: &str| {
        format!(
            "u_t = {k}*(u_xx + u_yy) + cos(t) | {SQUARE} | {CLOSED} | --init u=2 | --grid 17x17"
        )
    };
    for (method, model, tolerances) in [
        ("dop853", forced("1"), [1e-4, 1e-8]),
        ("radau5", forced("1e4"), [1e-2, 1e-3]),
        ("radau9", forced("1e4"), [1e-4, 1e-6]),
        ("radau13", forced("1e4"), [1e-10, 1e-12]),
        ("dopri5", plane("1e-4"), [1e-4, 1e-8]),
        ("rkc", plane("0.1"), [1e-2, 1e-3]),
    ] {
        for rtol in tolerances {
            let run =
                solve(&format!("{model} | --to 20 | --every 0.7 | --rtol {rtol} | --columns u"));
            let error = run.error(|row| 2.0 + row[0].sin());
            assert!(run.count(&format!("by {method}")) > 0, "{method}, {rtol}: {}", run.stderr);
            assert!(error < 3.0 * (3.0 * rtol), "{method}, {rtol}: {error}");
        }
    }
}
