//! Spans, scales and singular points that trip solvers up.

use std::f64::consts::{E, FRAC_PI_2};

use dsi::{Cause, Options};

use crate::{TIGHT, assert_near, model};

const DEFAULT: Options = Options::new();

#[test]
fn spans_may_be_backward_empty_or_very_short() {
    let decay = model!(residual = "y' = -y");
    let back = decay.solve((1.0, -1.0), 1.0, &TIGHT).unwrap();
    assert_near(back.at(0.0).unwrap(), E, 1e-9);
    assert_eq!((back.end().0, back.at(1.5)), (-1.0, None));
    assert_eq!(decay.advance((2.0, 2.0), 3.0, &TIGHT), Ok((2.0, 3.0)));
    assert_eq!(decay.advance((0.0, 1e-310), 3.0, &TIGHT), Ok((1e-310, 3.0)));
    assert_near(decay.advance((1.0, 1f64.next_up()), 1.0, &TIGHT).unwrap().1, 1.0, 1e-15);
}

#[test]
fn nothing_is_evaluated_past_the_end() {
    let model = model!(residual = "y' = sqrt(0.3 - t)");
    assert_near(model.advance((0.1, 0.3), 0.0, &TIGHT).unwrap().1, 0.2f64.powf(1.5) / 1.5, 1e-8);
}

#[test]
fn a_transient_may_be_finer_than_the_spacing_of_time() {
    let burst = model!(residual = ["x' = -1e12*x", "y' = 1e12*x^2"]);
    let (t, [_, y]) = burst.advance((1e9, 1e9 + 1.0), [1.0, 0.0], &TIGHT).unwrap();
    assert_eq!(t, 1e9 + 1.0);
    assert_near(y, 0.5, 1e-9);
}

#[test]
fn default_tolerances_follow_the_scale_of_the_state() {
    let drag = model!(residual = "v' = -v*v/s"; s: 1e-20);
    assert_near(drag.advance((0.0, 1.0), 1e-20, &DEFAULT).unwrap().1, 0.5e-20, 1e-6);
    let growth = model!(residual = "y' = 5e49/y");
    assert_near(growth.advance((1.0, 2.0), 1e6, &DEFAULT).unwrap().1, 1e25, 1e-6);
}

#[test]
fn tanks_drain_to_empty_and_fill_again() {
    let cascade = model!(residual = ["a' = -sqrt(a)", "b' = sqrt(a) - sqrt(b)"]);
    let path = cascade.solve((0.0, 10.0), [1.0, 0.0], &TIGHT).unwrap();
    assert_near(path.at(1.0).unwrap()[0], 0.25, 1e-9);
    assert_eq!(path.end().1, [0.0, 0.0]);
    let any_order = model!(residual = "y' = step(t - 5) - y^n"; n: 0.3);
    let path = any_order.solve((0.0, 200.0), 1.0, &TIGHT).unwrap();
    assert_near(path.at(4.0).unwrap(), 0.0, 1e-12);
    assert_near(path.end().1, 1.0, 1e-9);
    let levelling = model!(residual = ["a' = -sqrt(a - b)", "b' = sqrt(a - b)"]);
    assert_near(levelling.advance((0.0, 9.0), [1.0, 0.0], &TIGHT).unwrap().1[0], 0.5, 1e-9);
}

#[test]
fn a_solution_that_really_leaves_the_domain_is_an_error_there() {
    let root = model!(residual = ["y' = -1", "z' = sqrt(y)"]);
    let error = root.advance((0.0, 5.0), [1.0, 0.0], &DEFAULT).unwrap_err();
    assert!(matches!(error.cause(), Cause::OutOfDomain { reason } if reason.contains("`y`")));
    assert_near(error.time(), 1.0, 1e-6);
    let logarithm = model!(residual = ["y' = -1", "z' = log(y - 1)"]);
    let error = logarithm.advance((0.0, 5.0), [2.0, 0.0], &DEFAULT).unwrap_err();
    assert_eq!(error.cause(), Cause::NotFinite);
    assert_near(error.time(), 1.0, 1e-6);
    let guarded = model!(residual = ["y' = -1", "z' = if(y > 0, sqrt(y), 0)"]);
    assert_near(guarded.advance((0.0, 5.0), [1.0, 0.0], &TIGHT).unwrap().1[1], 2.0 / 3.0, 1e-8);
}

#[test]
fn a_derivative_may_be_undefined_at_one_point() {
    let falling = model!(define = "s = sqrt(u^2 + v^2)", residual = ["u' = -s*u", "v' = 1 - s*v"]);
    assert_near(falling.advance((0.0, 1.0), [0.0; 2], &TIGHT).unwrap().1[1], 1f64.tanh(), 1e-9);
    let sliding =
        model!(define = "s = sqrt(u^2 + v^2)", residual = ["u' = 1 - u/s/2", "v' = -v/s/2"]);
    assert_near(sliding.advance((0.0, 1.0), [0.0; 2], &TIGHT).unwrap().1[0], 0.5, 1e-9);
    let lane_emden = model!(residual = "y'' + 2*y'/t + y");
    assert_near(lane_emden.advance((0.0, 1.0), [1.0, 0.0], &TIGHT).unwrap().1[0], 1f64.sin(), 1e-9);
    let at_both_ends = model!(residual = "y' = 1/sqrt(t) + 1/sqrt(1 - t)");
    assert_near(at_both_ends.advance((0.0, 1.0), 0.0, &DEFAULT).unwrap().1, 4.0, 1e-5);
    // Both signs of the square root of 2t solve this one.
    assert!(model!(residual = "y' = 1/y").advance((0.0, 1.0), 0.0, &DEFAULT).is_err());
}

#[test]
fn a_blow_up_is_an_error_with_its_time_and_state() {
    macro_rules! check {
        ($($residual:tt at $time:expr,)*) => { $(
            let model = model!(residual = ["calm' = -calm", $residual]);
            let error = model.advance((0.0, 3.0), [1.0, 0.0], &DEFAULT).unwrap_err();
            assert_eq!(error.cause(), Cause::BlowUp { state: "y" }, "{}", $residual);
            assert_near(error.time(), $time, 1e-6);
        )* };
    }
    check! {
        "y' = 1 + y^2" at FRAC_PI_2,
        "y' = exp(y)" at 1.0,
        "y' = tan(t)" at FRAC_PI_2,
        "y' = 1/(1 - t)^2" at 1.0,
    }
}

#[test]
fn levels_come_to_rest_on_a_cusp_in_few_steps() {
    let orifice =
        model!(define = "q = sign(a - b)*sqrt(abs(a - b))", residual = ["a' = -q", "b' = q"]);
    let path = orifice.solve((0.0, 100.0), [1.0, 0.0], &TIGHT.max_steps(500)).unwrap();
    assert_near(path.at(0.5).unwrap()[0], 0.625, 1e-9);
    assert_near(path.end().1[0], 0.5, 1e-9);
    let cube_root = model!(residual = "y' = -cbrt(y)");
    assert_near(
        cube_root.advance((0.0, 100.0), 1.0, &DEFAULT.max_steps(500)).unwrap().1,
        0.0,
        1e-9,
    );
}

#[test]
fn no_step_leaps_over_a_pole_but_a_removable_one_is_passed() {
    let enzyme = model!(residual = "s' = -s/(1e-7 + s)");
    assert_near(enzyme.advance((0.0, 2.0), 1.0, &DEFAULT).unwrap().1, 0.0, 1e-9);
    // The odd part of x/(1 - exp(-x)) is x/2.
    let gate = model!(residual = ["x' = 1", "m' = x*x/(1 - exp(-x))"]);
    assert_near(gate.advance((0.0, 6.0), [-3.0, 0.0], &DEFAULT).unwrap().1[1], 9.0, 1e-6);
}
