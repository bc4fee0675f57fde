//! Switches in time, and in the states.

use std::f64::consts::PI;

use dsi::{Cause, Options};

use crate::{TIGHT, assert_near, model};

#[test]
fn no_pulse_is_stepped_over() {
    macro_rules! check {
        ($($residual:tt)*) => { $(
            let pulse = model!(residual = $residual);
            assert_near(pulse.advance((0.0, 1e3), 0.0, &Options::new()).unwrap().1, 1.0, 1e-6);
            assert_near(pulse.advance((1e3, 0.0), 0.0, &Options::new()).unwrap().1, -1.0, 1e-6);
        )* };
    }
    check! {
        "y' = 1e3*(step(t - 300) - step(t - 300.001))"
        "y' = if(abs(t - 300) < 0.0005, 1e3, 0)"
        "y' = 1e6*max(0, 0.001 - abs(t - 300))"
        "y' = 250*(1 + sign(1e-6 - (t - 300)^2))"
        "y' = 50*step(cos(2*pi*(t - 50)/100) - cos(2*pi*0.001/100))"
    }
}

#[test]
fn the_run_lands_on_a_switch_and_restarts_its_algebraic_states() {
    let source = model!(residual = ["x' = z", "z = if(t > on, 1, 0)"], states = "x, z"; on: 0.7);
    let path = source.solve((0.0, 2.0), [0.0, 0.0], &TIGHT).unwrap();
    assert!(path.points().contains(&(0.7, [0.0, 1.0])), "{:?}", path.points());
    assert_near(path.end().1[0], 1.3, 1e-14);
}

#[test]
fn a_switch_that_only_touches_zero_does_not_hold_the_run_up() {
    let touching = model!(residual = "y' = abs(t*t - 2*t + 1) + abs(1 - cos(t))");
    assert_near(
        touching.advance((0.0, 7.0), 0.0, &TIGHT).unwrap().1,
        217.0 / 3.0 + 7.0 - 7f64.sin(),
        1e-9,
    );
}

#[test]
fn a_diode_turns_off_however_stiff_it_was() {
    #[dsi::dissipative_integrator(residual = "v' = if(sin(t) > v, k, 0)*(sin(t) - v) - v")]
    struct Ideal {
        k: f64,
    }
    // It conducts until the source falls faster than the capacitor discharges.
    let off = 0.75 * PI;
    for (k, end) in [(1e6, 3.0), (1e6, 6.0), (1e9, 4.0)] {
        let (_, v) = Ideal { k }.advance((0.0, end), 0.0, &Options::new()).unwrap();
        assert_near(v, off.sin() * (off - end).exp(), 1e-5);
    }
}

#[test]
fn a_rectifier_keeps_its_charge_at_every_tolerance() {
    // v' = 1e-9*exp(40*(5*sin(t) - v)) has exp(40*v) = 1 + 4e-8 * the integral of exp(200*sin(t)).
    let peak = model!(residual = "v' = 1e-9*exp(40*(5*sin(t) - v))");
    let integrand = |k| (200.0 * ((f64::from(k) / 1e3).sin() - 1.0)).exp() / 1e3;
    let wanted = 5.0 + (4e-8 * (0..10_000).map(integrand).sum::<f64>()).ln() / 40.0;
    for rtol in [1e-4, 1e-6, 1e-9] {
        let options = Options::new().rtol(rtol).max_step(0.5);
        assert_near(peak.advance((0.0, 10.0), 0.0, &options).unwrap().1, wanted, 10.0 * rtol);
    }
}

#[test]
fn sticking_friction_is_an_error_where_it_sticks() {
    let error =
        model!(residual = "v' = -sign(v)").solve((0.0, 3.0), 1.0, &Options::new()).unwrap_err();
    assert_eq!(error.cause(), Cause::StepTooSmall { state: "v" });
    assert_near(error.time(), 1.0, 1e-6);
    assert!(error.path().stats().steps < 10_000);
}
