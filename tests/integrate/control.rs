//! Error control: options, dense output and cost.

use dsi::{Cause, Options};

use crate::{TIGHT, assert_near, model};

#[test]
fn every_method_runs_under_error_control() {
    macro_rules! check {
        ($($method:tt)*) => { $(
            let drag = model!(residual = "vdot + v*v", method = $method);
            let errors = [1e-4, 1e-7].map(|rtol| {
                let path = drag.solve((0.0, 9.0), 1.0, &Options::new().rtol(rtol)).unwrap();
                let error = |k| (path.at(f64::from(k) / 10.0).unwrap() * f64::from(k + 10) / 10.0 - 1.0).abs();
                let worst = (0..=90).map(error).fold(0.0, f64::max);
                // Errors of single steps, each within the tolerance, add up at worst.
                assert!(worst <= rtol * path.stats().steps as f64, "{}: {worst}", $method);
                worst
            });
            assert!(errors[1] < errors[0] / 10.0, "{}: {errors:?}", $method);
        )* };
    }
    check!("I" "II" "explicit" "midpoint" "lobatto4" "gauss6" "radau1" "radau3" "radau5" "radau9");
}

#[test]
fn method_i_is_held_to_the_tolerance_where_its_fixed_steps_mislead() {
    let stiff = model!(residual = ["xdot = 1e4*(y - x)", "ydot = -y"], method = "I");
    let (_, [_, y]) = stiff.advance((0.0, 0.1), [0.0, 1.0], &Options::new()).unwrap();
    assert_near(y, (-0.1f64).exp(), 1e-3);
}

#[test]
fn dense_output_meets_the_tolerance_on_a_stiff_component() {
    let slaved = model!(residual = "y' = -1e6*(y - sin(t)) + cos(t)");
    for tolerance in [1e-4, 1e-9] {
        let options = Options::new().rtol(tolerance).atol(tolerance);
        let path = slaved.solve((0.0, 10.0), 0.0, &options).unwrap();
        for t in (0..=1000).map(|k| f64::from(k) / 100.0) {
            assert!((path.at(t).unwrap() - t.sin()).abs() < 3.0 * tolerance, "at {t}");
        }
    }
}

#[test]
fn first_and_largest_step_are_kept() {
    let decay = model!(residual = "y' = -y");
    let path =
        decay.solve((0.0, 1.0), 1.0, &Options::new().first_step(0.003).max_step(0.01)).unwrap();
    assert_eq!(path.points()[1].0, 0.003);
    assert!(path.points().windows(2).all(|pair| pair[1].0 - pair[0].0 <= 0.010001));
}

#[test]
fn the_limit_on_steps_keeps_the_path_so_far() {
    let decay = model!(residual = "y' = -y");
    let error = decay.solve((0.0, 50.0), 1.0, &TIGHT.max_steps(20)).unwrap_err();
    assert_eq!(error.cause(), Cause::TooManySteps { limit: 20 });
    assert_eq!(error.path().end(), (error.time(), *error.state()));
    assert_near(*error.state(), (-error.time()).exp(), 1e-9);
}

#[test]
fn each_state_can_have_its_own_atol() {
    let pair = model!(residual = ["a' = -a/100", "b' = -20*b"]);
    let error = |atols| {
        let (_, [_, b]) =
            pair.advance((0.0, 1.0), [1.0, 1e-12], &Options::new().atols(atols)).unwrap();
        (b / (1e-12 * (-20f64).exp()) - 1.0).abs()
    };
    assert!(error(&[1e-6, 1e-30]) < 1e-5);
    assert!(error(&[1e-30, 1e-6]) > 1e-2);
}

#[test]
fn options_that_make_no_sense_are_refused() {
    let (decay, new) = (model!(residual = "y' = -y"), Options::new());
    let steps = [new.max_step(0.0), new.first_step(f64::NAN)];
    let tolerances = [new.rtol(-1.0), new.rtol(1e-20), new.atol(f64::NAN), new.atols(&[1.0, 1.0])];
    for options in steps.iter().chain(&tolerances) {
        let cause = decay.advance((0.0, 1.0), 1.0, options).unwrap_err().cause();
        assert!(matches!(cause, Cause::InvalidInput { .. }), "{options:?}");
    }
    assert!(decay.advance((0.0, f64::INFINITY), 1.0, &new).is_err());
}

#[test]
fn a_linear_model_keeps_its_jacobian_and_often_its_factors() {
    let stats = model!(residual = "x'' = -x - x'/5")
        .solve((0.0, 10.0), [1.0, 0.0], &TIGHT)
        .unwrap()
        .stats();
    assert!(
        stats.jacobians < stats.steps / 10 && stats.factorizations < stats.steps / 2,
        "{stats:?}"
    );
}

#[test]
fn a_planned_pivot_of_zero_falls_back_on_pivoting() {
    // With m = 0 the first planned pivot is exactly 0 for every step, though the mass is regular.
    let crossed = model!(
        residual = ["m*a' + b' = -b", "a' + m*b' = -2*a"], states = ["a", "b"]; m: 0.0
    );
    let (_, [a, b]) = crossed.advance((0.0, 1.0), [1.0, 1.0], &TIGHT).unwrap();
    assert_near(a, (-2f64).exp(), 1e-9);
    assert_near(b, (-1f64).exp(), 1e-9);
}
