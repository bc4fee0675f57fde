//! The results of Sungkeetanon et al. (arXiv:2411.13569), and the facts that the paper leaves out.

#[allow(dead_code, reason = "the example also needs titles for its figures")]
#[path = "../examples/paper/problems.rs"]
mod problems;

use dsi::{Cause, Integrator, dissipative_integrator};
use problems::{DECAY, DRAG, POISEUILLE, Problem, errors_by_terms, maximum};

#[track_caller]
fn assert_near(found: f64, known: f64, within: f64) {
    assert!((found - known).abs() <= within, "{found} is not {known}");
}

/// Method I, Method II, implicit Euler and RK4.
fn maxima(problem: &Problem, h: f64) -> [f64; 4] {
    problem.methods.map(|method| maximum(&problem.errors(method, h).unwrap()))
}

#[test]
fn poiseuille_errors_are_those_of_an_independent_computation() {
    for (h, known) in [
        (0.5, [0.01318, 0.15769, 0.09945, 0.02711]),
        (0.1, [0.02635, 0.08845, 0.03790, 0.08565]),
        (0.01, [0.02478, 0.08573, 0.08027, 0.08571]),
        (0.001, [0.02427, 0.08571, 0.08516, 0.08571]),
    ] {
        for (found, known) in maxima(&POISEUILLE, h).into_iter().zip(known) {
            assert_near(found, known, 5e-6);
        }
    }
}

#[test]
fn four_terms_are_a_hundred_times_as_accurate_as_one() {
    let known = [(0.02427, 5e-6), (0.00316, 5e-6), (0.000706, 5e-7), (0.000221, 5e-7)];
    for (errors, (known, within)) in errors_by_terms(0.001).unwrap().iter().zip(known) {
        assert_near(maximum(errors), known, within);
    }
}

#[test]
fn the_methods_rank_as_the_paper_says_but_for_two_steps() {
    for h in DECAY.steps {
        let [one, two, euler, rk4] = maxima(&DECAY, h);
        assert!(one.max(two) < euler);
        // At h = 1.5 RK4 is already ahead.
        assert!(if h > 1.5 { one.max(two) < rk4 } else { rk4 < one.min(two) }, "h = {h}");
    }
    for h in DRAG.steps {
        let [one, two, euler, rk4] = maxima(&DRAG, h);
        assert!(one < euler);
        assert_eq!((two < euler, rk4 < one), (h < 1.0, h < 1.0), "h = {h}");
    }
}

#[test]
fn method_one_follows_its_root_to_the_fold_and_no_further() {
    let step = |h| DRAG.methods[0](0.0, 1.0, h);
    let cubic = |v: f64, h: f64| (v - 1.0) / h + 1.5 * v * v - v + 0.5 + h * v.powi(3);
    let before = step(2.175).unwrap();
    assert!(before > 0.0 && cubic(before, 2.175).abs() < 1e-14);
    assert!(cubic(-0.912, 2.5) < 0.0 && cubic(-0.910, 2.5) > 0.0, "a false root is left");
    let Cause::NoRoot { reach } = step(2.5).unwrap_err().cause() else { panic!("another cause") };
    assert_near(reach, 2.17522, 5e-6);
}

#[test]
fn method_two_never_takes_the_root_that_flips_the_sign() {
    let step = |h| DRAG.methods[1](0.0, 1.0, h);
    // Its constraint is (v + 1)·((v − 1)/h + v² − v + 1).
    for h in [0.01f64, 0.5, 0.99] {
        let b = 1.0 / h - 1.0;
        assert_near(step(h).unwrap(), ((b * b + 4.0 * b).sqrt() - b) / 2.0, 1e-13);
    }
    assert_near(step(1.0).unwrap(), 0.0, 1e-6);
    assert!(matches!(step(1.01).unwrap_err().cause(), Cause::NoRoot { .. }));
}

macro_rules! linear {
    ($name:ident, $method:tt) => {
        #[dissipative_integrator(residual = ["xdot = a*x + b*y", "w*ydot = w*(c*x + d*y)"], method = $method)]
        struct $name { a: f64, b: f64, c: f64, d: f64, w: f64 }

        impl $name {
            /// v̇ = Av, with the second row scaled by `w`.
            fn new([[a, b], [c, d]]: [[f64; 2]; 2], w: f64) -> Self {
                Self { a, b, c, d, w }
            }
        }
    };
}
linear!(One, "I");
linear!(Lobatto, "lobatto4");
linear!(Radau, "radau5");

fn spectral_radius(model: impl Integrator<Real = f64, State = [f64; 2]>, h: f64) -> f64 {
    let [[a, c], [b, d]] = [[1.0, 0.0], [0.0, 1.0]].map(|unit| model.step(0.0, unit, h).unwrap());
    let (mean, determinant) = ((a + d) / 2.0, a * d - b * c);
    let spread = mean * mean - determinant;
    if spread < 0.0 { determinant.sqrt() } else { mean.abs() + spread.sqrt() }
}

#[test]
fn method_one_on_a_linear_system_solves_normal_equations() {
    let (a, h, start) = ([[-2.0, 3.0], [0.5, -4.0]], 0.7, [1.0, -2.0]);
    let next = One::new(a, 1.0).step(0.0, start, h).unwrap();
    for i in 0..2 {
        let term = |j: usize| {
            let square = a[0][i] * a[0][j] + a[1][i] * a[1][j];
            (h * h * square - h * (a[i][j] + a[j][i])) / 2.0 * next[j]
                - h * (a[i][j] - a[j][i]) / 2.0 * start[j]
        };
        assert_near(next[i] + term(0) + term(1), start[i], 1e-14);
    }
}

#[test]
fn method_one_is_far_off_on_a_stiff_system_and_radau_is_not() {
    let a = [[-1e6, 1e6], [0.0, -1.0]];
    let (_, [x, _]) = One::new(a, 1.0).steps(0.0, [0.0, 1.0], 0.1).nth(9).unwrap().unwrap();
    assert_near(x, 19601.0, 0.05);
    let (_, [x, _]) = Radau::new(a, 1.0).steps(0.0, [0.0, 1.0], 0.1).nth(9).unwrap().unwrap();
    assert_near(x, 0.36788, 5e-6);
}

#[test]
fn lobatto4_grows_on_a_system_that_decays_and_radau_does_not() {
    let a = [[15.0, -5.0], [59.0, -18.0]];
    assert_near(spectral_radius(Lobatto::new(a, 1.0), 2.0), 1.3746, 5e-5);
    assert!(spectral_radius(Radau::new(a, 1.0), 2.0) < 1.0);
}

#[test]
fn method_one_loses_mass_balance_and_feels_the_scale_of_a_row_and_radau_does_not() {
    let reaction = [[-1.0, 0.0], [1.0, 0.0]];
    // By hand, x = (4 + w²)/(10 + w²) and y = (1 + x)/2.
    for (w, known) in [(1.0, 5.0 / 11.0), (10.0, 52.0 / 55.0)] {
        let [x, y] = One::new(reaction, w).step(0.0, [1.0, 0.0], 1.0).unwrap();
        assert_near(x, known, 1e-14);
        assert_near(y, (1.0 + known) / 2.0, 1e-14);
        let [x, y] = Lobatto::new(reaction, w).step(0.0, [1.0, 0.0], 1.0).unwrap();
        assert!((x + y - 1.0).abs() > 1e-4);
        let [x, y] = Radau::new(reaction, w).step(0.0, [1.0, 0.0], 1.0).unwrap();
        assert_near(x, 39.0 / 106.0, 1e-14);
        assert_near(x + y, 1.0, 1e-14);
    }
}

#[test]
fn a_rotating_mode_has_a_factor_of_its_own() {
    for (re, im) in [(-0.5, 2.0), (0.0, 1.0), (-30.0, 7.0)] {
        let [x, y] = One::new([[re, -im], [im, re]], 1.0).step(0.0, [1.0, 0.0], 1.0).unwrap();
        let below = 1.0 - re + (re * re + im * im) / 2.0;
        assert_near(x, 1.0 / below, 1e-14);
        assert_near(y, im / below, 1e-14);
    }
}

#[test]
fn no_pair_of_weights_has_a_smaller_leading_error() {
    #[dissipative_integrator(residual = "vdot + v", constraint = "alpha*p_n + beta*p_next")]
    struct Family {
        alpha: f64,
        beta: f64,
    }
    let h = 1e-3f64;
    let constant =
        |alpha, beta| (Family { alpha, beta }.step(0.0, 1.0, h).unwrap() - (-h).exp()) / h.powi(3);
    for (alpha, beta) in [(0.0, 1.0), (1.0, 0.0), (1.0, 1.0), (1.0, 3.0), (-1.0, 2.0)] {
        assert_near(constant(alpha, beta), 1.0 / 6.0, h);
    }
    assert_near(constant(-1.0, 1.0), -1.0 / 12.0, h);
}

#[test]
fn method_one_decays_at_another_rate_in_the_channel() {
    let h = 1e-7;
    // The steady state is 1, so from rest the slope is the rate.
    for (method, rate) in POISEUILLE.methods.into_iter().zip([2.5, 3.0, 3.0, 3.0]) {
        assert_near(method(0.0, 0.0, h).unwrap() / h, rate, 1e-5);
    }
    assert_near(POISEUILLE.methods[0](0.0, 0.0, 1e12).unwrap(), 1.0, 1e-11);
}

#[test]
fn a_tiny_step_keeps_the_digits_of_a_residual_that_cancels() {
    #[dissipative_integrator(residual = "vdot + (v - 1e8)^3")]
    struct Offset;
    // Multiplied out, the cube would have a rounding error of 1e8.
    assert_near(Offset.step(0.0, 1e8 + 1.0, 1e-4).unwrap() - 1e8, 1.0002f64.powf(-0.5), 3e-8);
}
