//! A damped oscillator under error control, read off between its steps.

use dsi::{Options, dissipative_integrator};

#[dissipative_integrator(residual = "m*x'' = -k*x - c*x'")]
struct Oscillator {
    m: f64,
    k: f64,
    c: f64,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let oscillator = Oscillator { m: 1.0, k: 4.0, c: 0.4 };
    let path = oscillator.solve((0.0, 10.0), [1.0, 0.0], &Options::new().rtol(1e-9))?;
    println!("t,x,energy");
    for t in (0..=20).map(|k| f64::from(k) / 2.0) {
        let [x, v] = path.at(t).ok_or("the time is outside the span")?;
        println!("{t},{x:.6},{:.6}", (oscillator.m * v * v + oscillator.k * x * x) / 2.0);
    }
    Ok(())
}
