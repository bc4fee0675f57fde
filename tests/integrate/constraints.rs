//! Fully implicit residuals.

use std::f64::consts::E;

use dsi::{Cause, Options};

use crate::{TIGHT, assert_near, model};

#[test]
fn an_algebraic_state_is_made_consistent_and_the_other_is_kept() {
    let model = model!(residual = ["xdot + z", "z - x^2"], states = ["x", "z"]);
    let path = model.solve((0.0, 3.0), [1.0, 5.0], &TIGHT).unwrap();
    assert_eq!(path.points()[0], (0.0, [1.0, 1.0]));
    assert_near(path.end().1[1], 0.0625, 1e-9);
    let (_, [x, z]) = model.steps(0.0, [1.0, 5.0], 0.05).nth(59).unwrap().unwrap();
    assert_near(x, 0.25, 1e-9);
    assert_near(z, x * x, 1e-15);
}

#[test]
fn a_floating_capacitor_keeps_its_charge() {
    let circuit = model!(residual = ["a' - b' = -a", "b' - a' = 1 - b"]);
    let path = circuit.solve((0.0, 1.0), [0.25, 0.0], &TIGHT).unwrap();
    assert_eq!(path.points()[0].1, [0.625, 0.375]);
    assert_near(path.end().1[0], 0.625 / E.sqrt(), 1e-9);
}

#[test]
fn a_mass_that_is_zero_only_by_its_value_makes_a_constraint() {
    let model = model!(residual = ["x' = -z", "m*z' = x - z"]; m: 0.0);
    assert_near(model.advance((0.0, 1.0), [1.0, 5.0], &TIGHT).unwrap().1[1], 1.0 / E, 1e-9);
    let hidden = model!(residual = ["x' = z", "m*z' = x - t"]; m: 0.0);
    assert_eq!(
        hidden.advance((0.0, 1.0), [1.0, 1.0], &TIGHT).unwrap_err().cause(),
        Cause::HigherIndex
    );
}

#[test]
fn a_residual_may_be_nonlinear_in_the_derivative() {
    let cubic = model!(residual = "v'^3 + v");
    assert_near(cubic.advance((0.0, 1.0), 1.0, &TIGHT).unwrap().1, 3f64.powf(-1.5), 1e-9);
}

#[test]
fn a_start_without_one_consistent_value_names_the_residual() {
    let none = model!(residual = ["x' = z", "z^2 + 1"], states = ["x", "z"]);
    let cause = none.advance((0.0, 1.0), [0.0, 0.0], &TIGHT).unwrap_err().cause();
    assert_eq!(cause, Cause::Inconsistent { residual: "z^2 + 1" });
    let two = model!(residual = "v'^2 = v");
    let cause = two.advance((0.0, 1.0), 1.0, &TIGHT).unwrap_err().cause();
    assert_eq!(cause, Cause::Inconsistent { residual: "v'^2 = v" });
}

/// The problem and its values are those of the Test Set for IVP Solvers (Bari and CWI).
#[test]
#[expect(non_snake_case, reason = "a resistance is R")]
fn the_transistor_amplifier() {
    let amplifier = model!(
        states = "y1, y2, y3, y4, y5, y6, y7, y8",
        define = ["g1 = 1e-6*(exp((y2 - y3)/0.026) - 1)", "g2 = 1e-6*(exp((y5 - y6)/0.026) - 1)"],
        residual = [
            "1e-6*(y2' - y1') = (y1 - 0.1*sin(200*pi*t))/1000",
            "1e-6*(y1' - y2') = (2*y2 - 6)/R + 0.01*g1",
            "2e-6*y3' = g1 - y3/R",
            "3e-6*(y5' - y4') = (y4 - 6)/R + 0.99*g1",
            "3e-6*(y4' - y5') = (2*y5 - 6)/R + 0.01*g2",
            "4e-6*y6' = g2 - y6/R",
            "5e-6*(y8' - y7') = (y7 - 6)/R + 0.99*g2",
            "5e-6*(y7' - y8') = y8/R"
        ];
        R: 9000.0
    );
    let reference = [
        -5.562145012262709e-3,
        3.006522471903042,
        2.849958788608128,
        2.926422536206241,
        2.704617865010554,
        2.761837778393145,
        4.770927631616772,
        1.236995868091548,
    ];
    for tolerance in [1e-4, 1e-8] {
        let options = Options::new().rtol(tolerance).atol(tolerance);
        let start = [0.0, 3.0, 3.0, 6.0, 3.0, 3.0, 6.0, 0.0];
        let (_, end) = amplifier.advance((0.0, 0.2), start, &options).unwrap();
        for (found, wanted) in end.into_iter().zip(reference) {
            assert!((found - wanted).abs() < 10.0 * tolerance, "{found} is not {wanted}");
        }
    }
}
