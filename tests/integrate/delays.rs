//! Delays through the macro. The command's tests have the many kinds.

use dsi::{Simulation, dissipative_integrator};

use crate::{TIGHT, assert_near};

#[dissipative_integrator(
    residual = "x' = -k*x(t - pi/2)",
    history = "x = cos(t)",
    observe = "lagged = x(t - pi/2)",
    method = "radau5"
)]
struct Lagged {
    k: f64,
}

#[test]
fn a_simulation_keeps_its_history_when_a_parameter_changes() {
    let mut run = Simulation::new(Lagged { k: 1.0 }, 0.0, 1.0, &TIGHT).unwrap();
    assert_near(run.advance_to(7.0).unwrap().1, 7f64.cos(), 1e-7);
    run.model_mut().k = 2.0;
    assert_near(run.advance_to(8.0).unwrap().1, 2.0 * 8f64.cos() - 7f64.cos(), 1e-7);
}

#[test]
fn what_has_no_history_does_not_guess_one() {
    let model = Lagged { k: 1.0 };
    assert!(model.step(0.0, 1.0, 0.1).unwrap_err().to_string().contains("cannot take a delay"));
    assert!(model.observe(5.0, 1.0)[0].is_nan());
}
