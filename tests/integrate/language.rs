//! Definitions, scheduled events, tables and algebraic equations of higher index.

use std::f64::consts::E;

use dsi::{Cause, Options, Simulation, Table, dissipative_integrator};

use crate::{TIGHT, assert_near, model};

#[test]
fn a_definition_with_arguments_under_a_compound_condition() {
    let model = model!(
        residual = "y' = if(1 < t <= 3 and not y > 10, hill(t, k) + floor(t), 0)",
        define = "hill(x, half) = x/(half + x)";
        k: 1.0
    );
    assert_near(model.advance((0.0, 5.0), 0.0, &TIGHT).unwrap().1, 5.0 - 2f64.ln(), 1e-9);
}

#[test]
fn scheduled_events_fire_at_the_start_and_not_at_the_end() {
    let model = model!(
        residual = "a' = -a",
        event = ["at 3, 0, tau => a = a + 1", "every 1 from 1 => a = 2*a"];
        tau: 2.5
    );
    let path = model.solve((0.0, 3.0), 0.0, &TIGHT).unwrap();
    assert_eq!(Vec::from_iter(path.events().iter().map(|event| event.time)), [0.0, 1.0, 2.0, 2.5]);
    assert_near(path.end().1, 4.0 / E.powi(3) + 1.0 / E.sqrt(), 1e-9);
}

#[test]
fn a_table_gives_a_capacity_and_a_source() {
    #[dissipative_integrator(
        residual = "q' = hold(current, t)",
        define = "q = interp(charge, v)",
        states = "v"
    )]
    struct Cell<'a> {
        current: Table<'a>,
        charge: Table<'a>,
    }
    let current = Table::new(&[0.0, 1.0], &[2.0, 1.0]).unwrap();
    let charge = Table::new(&[0.0, 1.0, 3.0], &[0.0, 1.0, 9.0]).unwrap();
    let cell = Cell { current, charge };
    assert_near(cell.advance((0.0, 4.0), 0.0, &TIGHT).unwrap().1, 2.0, 1e-9);
    let error = cell.advance((0.0, 9.0), 0.0, &TIGHT).unwrap_err();
    assert!(error.to_string().contains("`charge`"), "{error}");
    assert_near(error.time(), 8.0, 1e-6);
}

#[dissipative_integrator(
    residual = ["x'' = -lam*x", "y'' = -lam*y - g", "x^2 + y^2 = 1"],
    states = "x, y, lam"
)]
struct Pendulum {
    g: f64,
}

/// Released level, it reaches the bottom after K(1/2) = Γ(1/4)²/(4√π), with a tension of 3.
const QUARTER_PERIOD: f64 = 1.854_074_677_301_372;
const LEVEL: [f64; 5] = [1.0, 0.0, 0.0, 0.0, 0.0];

#[test]
fn a_pendulum_of_index_three_swings_by_every_kind_of_run() {
    let (pendulum, h) = (Pendulum { g: 1.0 }, QUARTER_PERIOD / 200.0);
    let mut run = Simulation::new(Pendulum { g: 1.0 }, 0.0, LEVEL, &TIGHT).unwrap();
    let single = |state, k: i32| pendulum.step(f64::from(k) * h, state, h).unwrap();
    for [x, u, y, _, lam] in [
        pendulum.advance((0.0, QUARTER_PERIOD), LEVEL, &TIGHT).unwrap().1,
        pendulum.steps(0.0, LEVEL, h).nth(199).unwrap().unwrap().1,
        (0..200).fold(LEVEL, single),
        (1..=200).map(|k| run.advance_to(f64::from(k) * h).unwrap().1).last().unwrap(),
    ] {
        assert_near(x, 0.0, 1e-8);
        assert_near(u, -(2f64.sqrt()), 1e-8);
        assert_near(lam, 3.0, 1e-8);
        assert_near(x * x + y * y, 1.0, 1e-14);
    }
}

#[test]
fn a_start_off_the_circle_names_it() {
    let (pendulum, off) = (Pendulum { g: 1.0 }, [1.1, 0.0, 0.0, 0.0, 0.0]);
    let cause = Cause::Inconsistent { residual: "x^2 + y^2 = 1" };
    assert_eq!(pendulum.advance((0.0, 1.0), off, &TIGHT).unwrap_err().cause(), cause);
    assert_eq!(pendulum.step(0.0, off, 0.1).unwrap_err().cause(), cause);
}

#[test]
fn a_pendulum_bounces_off_a_wall_once_each_time() {
    let model = model!(
        residual = ["x'' = -lam*x", "y'' = -lam*y - 1", "x^2 + y^2 = 1"],
        states = "x, y, lam",
        event = "x < 0 => x' = -x', y' = -y'"
    );
    for rtol in (2..=10).map(|digits| 10f64.powi(-digits)) {
        let path = model.solve((0.0, 20.0), LEVEL, &Options::new().rtol(rtol)).unwrap();
        assert_eq!(path.events().len(), 5);
        assert_near(path.events()[4].time, 9.0 * QUARTER_PERIOD, 10.0 * rtol);
    }
}

#[test]
fn a_pendulum_in_single_precision_stays_on_its_circle() {
    #[dissipative_integrator(
        residual = ["x'' = -lam*x", "y'' = -lam*y - 1", "x^2 + y^2 = 1"],
        states = "x, y, lam",
        float = "f32"
    )]
    struct Small;
    let options = Options::new().rtol(1e-4).atol(1e-5);
    let (_, [x, _, y, ..]) =
        Small.advance((0.0, 1000.0), [0.0, 3.0, -1.0, 0.0, 0.0], &options).unwrap();
    assert!((x * x + y * y - 1.0).abs() < 2e-6);
}

#[test]
fn arrays_are_fields() {
    #[dsi::dissipative_integrator(
        residual = "x[i]' = sum(a[i, j]*x[j] for j in 0..1) + b[i] for i in 0..1",
        observe = "y = gamma(x[1])*exprel(x[0])"
    )]
    struct Turning {
        a: [[f64; 2]; 2],
        b: [f32; 2],
    }
    let model = Turning { a: [[0.0, 2.0], [-0.5, 0.0]], b: [0.0, 1.0] };
    let (_, end) = model.advance((0.0, 1.0), [0.0; 2], &TIGHT).unwrap();
    assert_near(end[0], 2.0 - 2.0 * 1f64.cos(), 1e-8);
    assert_near(end[1], 1f64.sin(), 1e-8);
    assert_eq!(model.observe(0.0, [0.0, 4.0]), [6.0]);
}
