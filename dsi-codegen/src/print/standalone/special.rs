//! The gamma function for files in Rust, whose standard library has no stable one.

/// From 10 on, the next term of the series is below the rounding of an `f64`.
pub(super) const RUST_LN_GAMMA: &str = "\
/// ln |Γ(x)| by Stirling's series and the reflection formula (Abramowitz and Stegun, 6.1.40, 6.1.17).
fn ln_gamma(x: f64) -> f64 {
    use std::f64::consts::{PI, TAU};
    if x <= 0.0 {
        return (PI / (PI * (x - x.round())).sin().abs()).ln() - ln_gamma(1.0 - x);
    }
    let shift = if x < 10.0 { 10 } else { 0 };
    let (z, rising) = (x + f64::from(shift), (0..shift).map(|k| x + f64::from(k)).product::<f64>());
    let terms = [1.0 / 156.0, -691.0 / 360360.0, 1.0 / 1188.0, -1.0 / 1680.0, 1.0 / 1260.0, -1.0 / 360.0];
    let series = terms.iter().fold(0.0, |sum, term| (sum + term) / (z * z)) + 1.0 / 12.0;
    (z - 0.5) * z.ln() - z + 0.5 * TAU.ln() + series / z - rising.ln()
}
";

pub(super) const RUST_LGAMMA: &str = "\
fn lgamma(a: REAL) -> REAL {
    ln_gamma(a as f64) as REAL
}
";

pub(super) const RUST_GAMMA: &str = "\
fn gamma(a: REAL) -> REAL {
    let size = ln_gamma(a as f64).exp() as REAL;
    if a < 0.0 && a.floor() % 2.0 != 0.0 { -size } else { size }
}
";
