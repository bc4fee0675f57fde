//! A PI controller holds the temperature of water that takes a while to reach its sensor.
//!
//! The higher the gain, the more the loop overshoots, until the dead time makes it unstable.

use dsi::{Options, dissipative_integrator};

#[dissipative_integrator(
    define = ["error = 1 - temperature(t - dead_time)", "heat = gain*(error + sum/lag)"],
    residual = ["lag*temperature' = heat - temperature", "sum' = error"]
)]
struct Loop {
    gain: f64,
    lag: f64,
    dead_time: f64,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // This loop is stable up to a gain of π·lag/(2·dead_time), which is 3.93.
    for gain in [0.5, 1.0, 2.0, 3.0, 4.5] {
        let path = Loop { gain, lag: 5.0, dead_time: 2.0 }.solve(
            (0.0, 100.0),
            [0.0; 2],
            &Options::new(),
        )?;
        let samples = (0..=1000).filter_map(|k| path.at(0.1 * f64::from(k)));
        let peak = samples.fold(0.0, |peak, [temperature, _]| temperature.max(peak));
        println!("gain {gain:3}: the peak is {peak:7.3}, in {} steps", path.stats().steps);
    }
    Ok(())
}
