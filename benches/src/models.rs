//! The problems of `examples/models` through the macro.

use anyhow::{Context, Result};
use dsi::dissipative_integrator;

/// The value of a parameter in the text of a model file.
fn parameter(file: &toml::Table, name: &str) -> Result<f64> {
    let value = file.get("params").and_then(|params| params.get(name));
    value.and_then(|v| v.as_float().or(v.as_integer().map(|n| n as f64))).context(name.to_owned())
}

macro_rules! models {
    ($($name:ident, $high:ident, $file:literal: $($field:ident)*;)*) => { $(
        models!(@one $name, $file, "radau5": $($field)*);
        models!(@one $high, $file, "radau9": $($field)*);
    )* };
    (@one $name:ident, $file:literal, $method:literal: $($field:ident)*) => {
        #[doc = concat!("`", $file, "` with ", $method, ".")]
        #[dissipative_integrator(file = $file, method = $method)]
        #[derive(Clone, Copy)]
        #[expect(missing_docs, reason = "the fields are the parameters of the file")]
        pub struct $name { $(pub $field: f64),* }

        impl $name {
            /// With the parameters of the file.
            pub fn published() -> Result<Self> {
                let file = include_str!(concat!("../", $file)).parse()?;
                Ok(Self { $($field: parameter(&file, stringify!($field))?),* })
            }
        }
    };
}

models! {
    Rober, Rober9, "../examples/models/rober.toml": k1 k2 k3;
    Hires, Hires9, "../examples/models/hires.toml": k1 k2 k3 k4 k5 k6 kp km ks oks;
    Orego, Orego9, "../examples/models/orego.toml": s q w;
    Vdpol, Vdpol9, "../examples/models/vdpol_mu1000.toml": mu;
    Pollu, Pollu9, "../examples/models/pollu.toml":
        k1 k2 k3 k4 k5 k6 k7 k8 k9 k10 k11 k12 k13 k14 k15 k16 k17 k18 k19 k20 k21 k22 k23 k24 k25;
    Arenstorf, Arenstorf9, "../examples/models/arenstorf.toml": mu;
}
