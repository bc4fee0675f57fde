//! `step` and `steps`.

use dsi::{Cause, Integrator};

use crate::{assert_near, model};

/// The slope of the error at t = 2 against the step, between `steps` steps and twice as many.
fn order(model: &impl Integrator<Real = f64, State = f64>, steps: usize) -> f64 {
    let error = |steps: usize| {
        let (t, v) = model.steps(0.0, 1.0, 2.0 / steps as f64).nth(steps - 1).unwrap().unwrap();
        (v - 1.0 / (1.0 + t.sin() + t)).abs()
    };
    (error(steps) / error(2 * steps)).log2()
}

#[test]
fn each_method_has_its_order_on_a_nonlinear_forced_problem() {
    macro_rules! check {
        ($($method:tt $order:literal $steps:literal,)*) => { $(
            let model = model!(residual = "vdot + (1 + cos(t))*v^2", method = $method);
            let found = order(&model, $steps);
            assert!((found - $order).abs() < 0.25, "{} has order {found}", $method);
        )* };
    }
    check! {
        "I" 2.0 200, "II" 2.0 200, "explicit" 2.0 200, "midpoint" 2.0 200,
        "lobatto4" 4.0 80, "lobatto6" 6.0 40, "gauss4" 4.0 40, "gauss6" 6.0 16,
        "radau1" 1.0 200, "radau3" 3.0 80, "radau5" 5.0 40,
    }
    // Order 9 reaches rounding too soon on that problem.
    let oscillator = model!(residual = "x'' = -x/(1 + t/10)^4", method = "radau9");
    let error = |steps: usize| {
        let mut points = oscillator.steps(0.0, [0.0, 1.0], 8.0 / steps as f64);
        let (t, [x, _]) = points.nth(steps - 1).unwrap().unwrap();
        (x - (1.0 + t / 10.0) * (t / (1.0 + t / 10.0)).sin()).abs()
    };
    let found = (error(8) / error(16)).log2();
    assert!((found - 9.0).abs() < 0.25, "radau9 has order {found}");
}

#[test]
fn steps_start_with_the_end_of_the_first_and_do_not_drift_in_time() {
    let decay = model!(residual = "vdot + k*v"; k: 1.0);
    assert_eq!(
        decay.steps(3.0, 1.0, 0.1).next(),
        Some(Ok((3.1, decay.step(3.0, 1.0, 0.1).unwrap())))
    );
    let (t, v) = decay.steps(0.0, 1.0, 0.1).nth(99).unwrap().unwrap();
    assert_eq!(t, 10.0);
    assert_near(v, 1.105f64.powi(-100), 1e-13);
}

#[test]
fn a_failed_step_ends_the_steps_and_keeps_the_last_good_state() {
    let runaway = model!(residual = "vdot = v^2", method = "radau1");
    let points: Vec<_> = runaway.steps(0.0, 1.0, 0.1).take(100).collect();
    let [.., Ok((t, v)), Err(error)] = points[..] else { panic!("{points:?}") };
    assert_eq!((error.time(), *error.state()), (t, v));
    // The implicit Euler step has a real root while 4hv <= 1.
    let Cause::NoRoot { reach } = error.cause() else { panic!("{error}") };
    assert_near(reach, 0.25 / v, 1e-9);
}

#[test]
fn bad_numbers_are_invalid_input() {
    let invalid = |cause| matches!(cause, Cause::InvalidInput { .. });
    let (linear, drag) = (model!(residual = "vdot + v"), model!(residual = "vdot + k*v*v"; k: 1.0));
    for (v, h) in [(f64::NAN, 0.1), (f64::INFINITY, 0.1), (1.0, f64::NAN), (1.0, f64::INFINITY)] {
        assert!(invalid(linear.step(0.0, v, h).unwrap_err().cause()));
        assert!(invalid(drag.step(0.0, v, h).unwrap_err().cause()));
    }
    assert!(invalid(drag.steps(0.0, 1.0, 0.0).next().unwrap().unwrap_err().cause()));
    let no_number = model!(residual = "vdot + k*v*v"; k: f64::NAN);
    assert!(invalid(no_number.step(0.0, 1.0, 0.1).unwrap_err().cause()));
    assert_eq!(drag.step(0.0, 1.0, 0.0), Ok(1.0));
}

#[test]
fn a_closed_form_keeps_a_difference_of_large_parameters() {
    let decay = model!(residual = "vdot + a*v - b*v"; a: 1e9 + 1.0, b: 1e9);
    assert_near(decay.step(0.0, 1.0, 0.1).unwrap(), 1.0 / 1.105, 1e-15);
    let ramp = model!(residual = "vdot = 2*(t - t0)", method = "midpoint"; t0: 1e9);
    assert_near(ramp.step(1e9, 0.0, 0.5).unwrap(), 0.25, 1e-15);
}

#[test]
fn a_large_linear_system_is_the_same_as_its_small_parts() {
    let one = model!(residual = "x'' = -k*x - x'/5", method = "radau5"; k: 3.0);
    let three = model!(
        residual = ["a'' = -k*a - a'/5", "b'' = -2*b + a", "c'' = -c + b"], method = "radau5"; k: 3.0
    );
    let small = one.steps(0.0, [1.0, 0.5], 0.3).nth(4).unwrap().unwrap().1;
    let large = three.steps(0.0, [1.0, 0.5, 0.0, 0.0, 1.0, 0.0], 0.3).nth(4).unwrap().unwrap().1;
    assert_near(large[0], small[0], 1e-14);
    assert_near(large[1], small[1], 1e-14);
}

#[test]
fn a_symmetric_method_steps_back_to_where_it_began() {
    let drag = model!(residual = "vdot + v*v", method = "gauss4");
    assert_near(drag.step(0.3, drag.step(0.0, 1.0, 0.3).unwrap(), -0.3).unwrap(), 1.0, 1e-15);
}

#[test]
fn method_ii_loses_accuracy_where_the_slope_of_the_residual_passes_zero() {
    let second = model!(residual = "vdot = 1 + t - v*v", method = "II");
    let first = model!(residual = "vdot = 1 + t - v*v", method = "I");
    let reference = model!(residual = "vdot = 1 + t - v*v", method = "radau9");
    let loss = |v| {
        let exact = reference.step(0.0, v, 0.1).unwrap();
        let errors =
            [second.step(0.0, v, 0.1), first.step(0.0, v, 0.1)].map(|end| end.unwrap() - exact);
        (errors[0] / errors[1]).abs()
    };
    assert!(loss(-0.5) < 3.0 && loss(-0.06) > 50.0);
}
