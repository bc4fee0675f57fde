//! The methods in time. On a ring, a field that is the same everywhere follows the equation without
//! its derivatives in space, whose steps are known.

use std::f64::consts::PI;

use super::solve;

const CHANNEL: &str =
    "u_t = u_yy + 2 | --domain y = -1..1 | bc u(-1) = 0; u(1) = 0 | --init u=0 | --to 0.5";
const RING: &str = "--domain x = 0..1 | bc periodic | --grid 9";

fn channel_series(row: &[f64]) -> f64 {
    let mode = |n: i32| {
        let k = f64::from(n) * PI / 2.0;
        4.0 / k.powi(3) * (-k * k * row[0]).exp() * (k * (row[1] + 1.0)).sin()
    };
    1.0 - row[1] * row[1] - (1..20).step_by(2).map(mode).sum::<f64>()
}

#[test]
fn methods_i_and_ii_converge_to_the_channels_series() {
    for method in ["I", "II"] {
        let error = |nodes, step| {
            let flags = format!("--method {method} | --grid {nodes} | --step {step}");
            solve(&format!("{CHANNEL} | {flags}")).error(channel_series)
        };
        let (coarse, fine) = (error(41, 0.02), error(81, 0.01));
        assert!(((coarse / fine).log2() - 2.0).abs() < 0.15 && fine < 1e-4, "{coarse:e} {fine:e}");
    }
}

/// The Jacobian of the residuals has a condition number of 4e8, so 8 digits are due. Its square
/// would leave none.
#[test]
fn method_i_keeps_its_digits_on_a_fine_grid() {
    let run = solve(
        "u_t = u_xx | --domain x = 0..1 | bc u_x(0) = 0; u_x(1) = 0 | --init u=1+cos(pi*x) \
         | --method I | --grid 10001 | --step 1 | --to 1",
    );
    let z = (2e4 * (PI / 2e4).sin()).powi(2);
    assert!(run.error(|row| 1.0 + (PI * row[1]).cos() / (1.0 + z + z * z / 2.0)) < 1e-8);
}

#[test]
fn a_radau_step_multiplies_a_mode_by_its_pade_approximant() {
    let z = -(16.0 * (PI / 8.0).sin()).powi(2) / 10.0;
    for (method, factor) in [
        ("radau1", 1.0 / (1.0 - z)),
        ("radau3", (6.0 + 2.0 * z) / (6.0 - 4.0 * z + z * z)),
        ("radau5", (60.0 + 24.0 * z + 3.0 * z * z) / (60.0 - 36.0 * z + 9.0 * z * z - z * z * z)),
    ] {
        let flags = format!("--init u=sin(2*pi*x) | --step 0.1 | --to 0.1 | --method {method}");
        let run = solve(&format!("u_t = u_xx | {RING} | {flags}"));
        assert!(run.error(|row| factor * (2.0 * PI * row[1]).sin()) < 1e-14, "{method}");
    }
}

/// The vortex is a mode of the differences, and its advection vanishes.
#[test]
fn methods_i_and_ii_multiply_the_taylor_green_vortex_by_their_factors() {
    let z = 0.5 * (16.0 / PI * (PI / 16.0).sin()).powi(2);
    for (method, factor) in [("I", 1.0 / (1.0 + z + z * z / 2.0)), ("II", (2.0 - z) / (2.0 + z))] {
        let run = solve(&format!(
            "w_t + p_y*w_x - p_x*w_y = (w_xx + w_yy)/2 | p_xx + p_yy + w | --states p,w \
             | --domain x = 0..pi | --domain y = 0..pi | --init w=sin(x)*sin(y) | --grid 9x9 \
             | bc p(0, y); p(pi, y); p(x, 0); p(x, pi); w(0, y); w(pi, y); w(x, 0); w(x, pi) \
             | --method {method} | --step 0.5 | --to 1"
        ));
        assert!(run.error(|row| factor * factor * row[1].sin() * row[2].sin()) < 1e-12, "{method}");
    }
}

#[test]
fn methods_i_and_ii_are_of_second_order_on_the_cavity() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/models/cavity.toml");
    let run =
        |flags: String| solve(&format!("--file {file} | --grid 9x9 | --to 0.8 | {flags}")).rows();
    let reference = run("--rtol 1e-9".into());
    for method in ["I", "II"] {
        let error = |step: f64| {
            let rows = run(format!("--method {method} | --step {step}"));
            rows.iter().zip(&reference).map(|(a, b)| (a[3] - b[3]).abs()).fold(0.0, f64::max)
        };
        let order = (error(0.04) / error(0.02)).log2();
        assert!((order - 2.0).abs() < 0.15, "{method}: {order}");
    }
}

/// With the constraint put in, this is the drag equation, whose steps are roots of polynomials.
#[test]
fn a_nonlinear_constraint_gives_the_step_of_the_reduced_equation() {
    for method in ["I", "II"] {
        let rest = format!("--init u=1 | --method {method} | --step 0.25 | --to 0.5");
        let reduced = solve(&format!("u' = -u^2 | {rest}")).rows().pop().unwrap()[1];
        let run =
            solve(&format!("u_t = -z | z^3 = u^6 | --states z,u | --init z=1 | {RING} | {rest}"));
        assert!(run.error(|_| reduced) < 1e-11, "{method}");
    }
}

#[test]
fn error_control_meets_its_tolerance_with_each_method() {
    for method in ["I", "radau3", "radau5", "radau9"] {
        let flags = format!("--method {method} | --init u=1 | --to 1 | --at 0.3,1 | --rtol 1e-7");
        let run = solve(&format!("u_t = u_xx - u^2 | {RING} | {flags}"));
        assert!(run.error(|row| 1.0 / (1.0 + row[0])) < 1e-5, "{method}");
    }
}

/// The step solves 3u² − 2u − 0.001 = 0, and Newton's method from the start finds the negative root.
#[test]
fn a_long_step_takes_the_root_that_continues_from_zero() {
    let flags = "--init u=0.001 | --method radau1 | --step 3 | --to 3";
    let run = solve(&format!("u_t = u_xx + u*(1 - u) | {RING} | {flags}"));
    assert!(run.error(|_| (2.0 + 4.012f64.sqrt()) / 6.0) < 1e-12);
}

#[test]
fn a_step_past_the_end_of_its_root_is_an_error() {
    let drag = format!("u_t = u_xx - u^2 | {RING} | --init u=1 | --method I | --step 2.5 | --to 5");
    solve(&drag).says(1, "ends near a step of 2.1752");
}

#[test]
fn a_short_pulse_in_a_condition_is_not_missed() {
    let run = solve(
        "u_t = u_xx | --domain x = 0..1 | --init u=0 | --grid 11 | --to 10 \
         | bc u_x(0) = 0; u_x(1) = 1000*(step(t - 3) - step(t - 3.001))",
    );
    assert!(run.error(|_| 1.0) < 1e-6);
}

#[test]
fn failures_name_their_cause() {
    let run = |residual| solve(&format!("{residual} | {RING} | --init u=1 | --to 2 | --rtol 1e-3"));
    run("u_t = u_xx + u^2").says(1, "`u` blows up");
    run("u_t = u_xx - sqrt(u) - 1").says(1, "`u` must not be negative");
}

#[test]
fn warns_only_above_a_cell_peclet_number_of_two() {
    let model = "u_t + u_x = u_xx/40 | --domain x = 0..1 | bc u(0) = 0; u(1) = 1 | --init u=0";
    let run = |nodes| solve(&format!("{model} | --to 1 | --step 0.5 | --grid {nodes}"));
    run(11).says(0, "the cell Peclet number reaches 4.000");
    assert_eq!(run(21).stderr, "");
}

#[test]
fn warns_where_method_ii_rings() {
    let model = "u_t = u_xx | --domain x = 0..1 | bc u(0) = 0; u(1) = 0 | --init u=1 | --grid 21";
    solve(&format!("{model} | --method II | --step 0.5 | --to 1")).says(0, "cannot be trusted");
}

#[test]
fn a_field_that_is_rounding_noise_does_not_hold_the_steps_up() {
    let model = "u_t = u_xx | v = u_xx | --states u,v | --domain x = 0..1 | --init u=2*x-1 \
                 | bc u(0) = -1; u(1) = 1 | --grid 101 | --to 10";
    for flag in ["--max-steps 30", "--step 1"] {
        assert!(solve(&format!("{model} | {flag}")).error(|_| 0.0) < 1e-10);
    }
}

/// The stages of these steps differ too much for one Jacobian to serve them all.
#[test]
fn long_steps_through_a_phase_separation() {
    let run = |step: f64| {
        solve(&format!(
            "c_t = m_xx | m = c^3 - c - c_xx/1000 | --states c,m | --domain x = 0..1/3 \
             | bc periodic | --init c=sin(6*pi*x)/10 | --grid 41 | --to 0.04 | --step {step}"
        ))
    };
    let pairs = run(0.01).rows().into_iter().zip(run(0.001).rows());
    assert!(pairs.map(|(long, short)| (long[2] - short[2]).abs()).all(|error| error < 0.01));
}

/// With this spacing, the stream function at rest is solved to rounding, and not to zero.
#[test]
fn rounding_in_a_start_value_does_not_set_its_tolerance() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/models/cavity.toml");
    let run = solve(&format!("--file {file} | --grid 13x13 | --to 0.1 | --rtol 1e-8 | --stats"));
    // The first trials only find the size of that field.
    assert!(run.status == 0 && run.count("rejected") <= 4, "{}", run.stderr);
}
