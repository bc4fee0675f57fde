//! `float = "f32"`, with the default tolerances.

use dsi::{Cause, Options, dissipative_integrator};

#[track_caller]
fn assert_near(found: f32, expected: f64, relative: f64) {
    let error = (f64::from(found) - expected).abs();
    assert!(error <= relative * expected.abs(), "{found:e}, not {expected:e}");
}

#[test]
fn fixed_steps_are_right_to_rounding_at_every_scale() {
    #[dissipative_integrator(residual = "vdot + k*v", float = "f32")]
    struct Decay {
        k: f32,
    }
    #[dissipative_integrator(residual = "vdot + v*v", method = "radau1", float = "f32")]
    struct Drag;
    let rounding = 8.0 * f64::from(f32::EPSILON);
    for state in [1e-10_f32, 0.5, 1e8] {
        for h in [1e-6_f32, 0.25, 1e5] {
            let (v, z) = (f64::from(state), f64::from(h));
            let decayed = Decay { k: 1.0 }.step(0.0, state, h).unwrap();
            assert_near(decayed, v / (1.0 + z + z * z / 2.0), rounding);
            let dragged = Drag.step(0.0, state, h).unwrap();
            assert_near(dragged, 2.0 * v / (1.0 + (1.0 + 4.0 * z * v).sqrt()), rounding);
        }
    }
}

#[test]
fn method_i_follows_its_root_to_the_fold() {
    #[dissipative_integrator(residual = "vdot + v*v", float = "f32")]
    struct Drag;
    let (t, v) = Drag.steps(0.0, 1.0, 0.01).nth(999).unwrap().unwrap();
    assert_near(t, 10.0, 1e-7);
    assert_near(v, 1.0 / 11.0, 1e-4);
    let cause = Drag.step(0.0, 1.0, 2.5).unwrap_err().cause();
    assert!(matches!(cause, Cause::NoRoot { reach, .. } if (reach - 2.17522).abs() < 1e-4));
}

#[test]
fn error_control_follows_an_oscillation() {
    #[dissipative_integrator(residual = "x'' + x", float = "f32")]
    struct Spring;
    let path = Spring.solve((0.0, 10.0), [1.0, 0.0], &Options::new()).unwrap();
    for t in [2.5_f32, 6.0, 10.0] {
        assert_near(path.at(t).unwrap()[0], f64::from(t).cos(), 1e-3);
    }
}

/// Robertson's kinetics at t = 40, to the digits that SUNDIALS' example of it prints.
const KINETICS_AT_40: [f64; 3] = [0.7158, 9.185e-6, 0.2842];

#[test]
fn stiff_kinetics_are_solved_as_an_ode_and_as_a_dae() {
    #[dissipative_integrator(
        residual = ["x' = r - 0.04*x", "y' = 0.04*x - r - 3e7*y^2", "z' = 3e7*y^2"],
        define = "r = 1e4*y*z",
        method = "radau5",
        float = "f32"
    )]
    struct Ode;
    #[dissipative_integrator(
        residual = ["x' = r - 0.04*x", "y' = 0.04*x - r - 3e7*y^2", "x + y + z = 1"],
        define = "r = 1e4*y*z",
        states = ["x", "y", "z"],
        float = "f32"
    )]
    struct Dae;
    let (start, options) = ([1.0, 0.0, 0.0], Options::new());
    for (_, end) in [
        Ode.advance((0.0, 40.0), start, &options).unwrap(),
        Dae.advance((0.0, 40.0), start, &options).unwrap(),
        Ode.steps(0.0, start, 0.5).map(Result::unwrap).nth(79).unwrap(),
        Dae.steps(0.0, start, 0.5).map(Result::unwrap).nth(79).unwrap(),
    ] {
        end.into_iter().zip(KINETICS_AT_40).for_each(|(y, exact)| assert_near(y, exact, 1e-3));
    }
}

#[test]
fn events_are_found_by_both_kinds_of_step() {
    #[dissipative_integrator(
        residual = ["x' = v", "v' = -2"],
        event = "x < 0 => v = -v/2",
        method = "radau5",
        float = "f32"
    )]
    struct Ball;
    // It lands at t = 2 and at t = 4, and leaves the second bounce at a speed of 1.
    let controlled = Ball.advance((0.0, 4.5), [4.0, 0.0], &Options::new()).unwrap();
    let fixed = Ball.steps(0.0, [4.0, 0.0], 0.75).map(Result::unwrap).find(|(t, _)| *t > 4.4);
    for (t, [x, _]) in [controlled, fixed.unwrap()] {
        let aloft = f64::from(t) - 4.0;
        assert_near(x, aloft * (1.0 - aloft), 1e-4);
    }
}

#[test]
fn small_increments_add_up() {
    fn check<M: dsi::Integrator<Real = f32, State = f32>>(model: M) {
        // Each step adds less than half the spacing of floats.
        let exact = 350.0 - 50.0 * (-10.0 / 3600_f64).exp();
        assert_near(model.steps(0.0, 300.0, 1e-3).nth(9999).unwrap().unwrap().1, exact, 2e-7);
        let mut run = dsi::Simulation::new(model, 0.0, 300.0, &Options::new()).unwrap();
        for sample in 1..=10_000 {
            run.model_mut();
            run.advance_to(sample as f32 * 1e-3).unwrap();
        }
        assert_near(run.state(), exact, 2e-7);
    }
    #[dissipative_integrator(residual = "3600*T' = 350 - T", method = "I", float = "f32")]
    struct Closed;
    #[dissipative_integrator(
        residual = "3600*T' = min(350 - T, 99)",
        method = "radau5",
        float = "f32"
    )]
    struct Root;
    check(Closed);
    check(Root);
}
