//! A step is the root that continues from h = 0, or an error: never another root.
//!
//! Expected values come from following each root in h with 150 digits, outside this project's code.

use dsi::{Cause, dissipative_integrator};

/// The step of one method on one residual.
macro_rules! step {
    ($residual:tt, $method:tt, $state:expr, $h:expr) => {{
        #[dissipative_integrator(residual = $residual, method = $method)]
        struct Model;
        Model.step(0.0, $state, $h).map_err(|error| error.cause())
    }};
}

#[track_caller]
fn assert_root(found: Result<f64, Cause>, expected: f64) {
    let found = found.unwrap();
    assert!((found - expected).abs() <= 1e-10 * expected.abs(), "{found:e}, not {expected:e}");
}

#[track_caller]
fn assert_ends_at<S: std::fmt::Debug>(found: Result<S, Cause>, fold: f64) {
    let near = |reach: f64| (reach / fold - 1.0).abs() < 1e-6;
    assert!(matches!(found, Err(Cause::NoRoot { reach, .. }) if near(reach)), "{found:?}");
}

#[test]
fn iterates_that_leap_across_a_steep_place_are_not_taken_for_a_root() {
    assert_root(step!("vdot + tanh(10*v)", "I", -0.0363, 1.06e7), -1.428_889_845_379_063_5e-11);
    assert_root(step!("vdot + tanh(10*v)", "gauss4", -0.0313, 352.0), -0.031_193_477_127_432_638);
    assert_root(step!("vdot + tanh(10*v)", "midpoint", -0.0326, 1.69e7), 0.032_599_999_228_402_37);
    // Far from zero and level at both ends: v - 1005 + 10*tanh(1e4*(v - 1000)) = 0.
    let offset = (0..3).fold(0.0, |offset: f64, _| (0.5 - offset / 10.0).atanh() / 1e4);
    assert_root(step!("vdot + tanh(1e4*(v - 1000))", "radau1", 1005.0, 10.0), 1000.0 + offset);
}

#[test]
fn a_root_where_the_equations_level_off_is_not_taken() {
    assert_root(step!("vdot + 1/v", "I", 23.8, 5.3e10), 10_804.769_459_430_287);
    assert_root(step!("vdot + v/(1e-3 + v)", "II", 5.87e-5, 4.89), -4.328_202_903_797_750_4e-5);
    let found = step!("vdot + exp(v) - 1", "II", 1.04e-6, 3.82e11).unwrap();
    assert!((found + 1.040_003_244_799_233_7e-6).abs() < 1e-15, "{found:e}");
}

#[test]
fn a_root_beyond_a_fold_is_not_taken() {
    assert_ends_at(step!("vdot + v*v - 1", "II", 1.73, 3e7), 0.914_576_535_779_338);
    assert_ends_at(step!("vdot + v*abs(v) - 1", "II", 1.17, 223.5), 22.349_979_098);
    assert_ends_at(step!("vdot = 1 + 0.3*sin(5*v)", "I", -7.06, 66.5), 1.872_041_508_5);
    let bump = step!("vdot = 1 + 10*exp(-20*v*v)", "radau1", -1.547_226_443_150_832_2, 3.93);
    assert_ends_at(bump, 0.983_362_534_855);
}

#[test]
fn a_residual_that_cancels_decays_to_its_rounding() {
    #[dissipative_integrator(residual = "vdot + exp(v) - 1")]
    struct Decay;
    for h in [0.1, 1.0, 30.0] {
        let (_, last) = Decay.steps(0.0, 1.0, h).map(Result::unwrap).nth(600).unwrap();
        assert!(last.abs() < 1e-15, "{last:e} with steps of {h}");
    }
}

#[test]
fn method_ii_leaves_rest() {
    // The constraint is v_next*(d + v_next^2 - 1) = 0, with the false root 0.
    let h = 0.1_f64;
    assert_root(
        step!("vdot + v*v - 1", "II", 0.0, h),
        2.0 * h / (1.0 + (1.0 + 4.0 * h * h).sqrt()),
    );
}

#[test]
fn a_huge_step_of_a_dae_starts_near_its_state() {
    #[dissipative_integrator(residual = ["xdot + y", "x*x + y*y = 25"], states = ["x", "y"])]
    struct Circle;
    assert_ends_at(Circle.step(0.0, [3.0, 4.0], 6.72e8).map_err(|e| e.cause()), 2.371_420_675);
}

#[test]
fn the_root_does_not_depend_on_the_scale() {
    // Implicit Euler on drag is a quadratic.
    for state in [1e-20_f64, 1e-3, 1.0, 1e10, 1e25] {
        for h in [1e-12, 1e-3, 1.0, 1e12] {
            let exact = 2.0 * state / (1.0 + (1.0 + 4.0 * h * state).sqrt());
            assert_root(step!("vdot + v*v", "radau1", state, h), exact);
        }
    }
}
