//! Quadratic drag by fixed steps of Method I, beside its exact solution.

use dsi::{StepError, dissipative_integrator};

#[dissipative_integrator(residual = "vdot + k*v*abs(v)")]
struct Drag {
    k: f64,
}

fn main() -> Result<(), StepError> {
    let drag = Drag { k: 1.0 };
    println!("t,v,exact");
    for point in drag.steps(0.0, 1.0, 0.125).take(16) {
        let (t, v) = point?;
        println!("{t},{v:.6},{:.6}", 1.0 / (1.0 + drag.k * t));
    }
    Ok(())
}
