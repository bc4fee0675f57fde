//! The paper's channel flow on finer and finer grids, beside its exact series:
//! `cargo run --features grid --example channel_grid`.

use std::error::Error;
use std::f64::consts::PI;

use dsi::{Options, dissipative_integrator};

#[dissipative_integrator(
    residual = "u_t = u_yy + gamma",
    domain = "y = -1..1",
    boundary = ["u(-1) = 0", "u(1) = 0"],
    method = "I"
)]
struct MethodI {
    gamma: f64,
}

#[dissipative_integrator(file = "examples/models/channel_grid.toml")]
struct Radau {
    gamma: f64,
}

/// The flow from rest, at gamma = 2.
fn exact(t: f64, y: f64) -> f64 {
    let mode = |n: i32| {
        let k = f64::from(n) * PI / 2.0;
        4.0 / k.powi(3) * (-k * k * t).exp() * (k * (y + 1.0)).sin()
    };
    1.0 - y * y - (1..40).step_by(2).map(mode).sum::<f64>()
}

fn error((t, fields): (f64, dsi::Fields<1, 1>)) -> f64 {
    fields.iter().map(|([y], [u])| (u - exact(t, y)).abs()).fold(0.0, f64::max)
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("Largest error at t = 0.5\nnodes  steps  Method I  radau5 under error control");
    for steps in [10, 20, 40, 80] {
        let (nodes, h) = (2 * steps + 1, 0.5 / steps as f64);
        let rest = Radau { gamma: 2.0 }.start([nodes], |_| [0.0])?;
        let fixed = MethodI { gamma: 2.0 }.steps(0.0, rest.clone(), h).take(steps).last();
        let controlled = Radau { gamma: 2.0 }.advance((0.0, 0.5), rest, &Options::new())?;
        let fixed = error(fixed.ok_or("no step was taken")??);
        println!("{nodes:5}  {steps:5}  {fixed:8.2e}  {:.2e}", error(controlled));
    }
    Ok(())
}
