//! Models through the macro, against solutions that are known independently.

mod choice;
mod constraints;
mod control;
mod delays;
mod events;
mod faults;
mod fixed;
mod hygiene;
mod language;
mod piecewise_linear;
mod published;
mod pulses;
mod sensitivities;
mod simulation;
mod sliding;
mod switches;
mod tolerances;
mod warnings;

use dsi::Options;

/// Defines a struct with these `f64` fields as a model, and makes one.
macro_rules! model {
    ($($key:ident = $value:tt),* $(; $($field:ident: $number:expr),*)?) => {{
        #[dsi::dissipative_integrator($($key = $value),*)]
        struct Model { $($($field: f64),*)? }
        Model { $($($field: $number),*)? }
    }};
}
pub(crate) use model;

const TIGHT: Options = Options::new().rtol(1e-9).atol(1e-12);

/// Within `tolerance` relative to `wanted`, or absolutely if that is 0.
#[track_caller]
fn assert_near(found: f64, wanted: f64, tolerance: f64) {
    let scale = if wanted == 0.0 { 1.0 } else { wanted.abs() };
    assert!((found - wanted).abs() <= tolerance * scale, "{found:e} is not {wanted:e}");
}
