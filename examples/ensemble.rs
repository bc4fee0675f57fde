//! How the uncertainty of a rate in Robertson's reaction spreads to the yield.
//!
//! `cargo run --release --features ensemble --example ensemble`

use dsi::{Options, StepError, advance_ensemble, dissipative_integrator};

#[dissipative_integrator(file = "examples/models/rober.toml")]
struct Robertson {
    k1: f64,
    k2: f64,
    k3: f64,
}

const MEMBERS: usize = 1001;

fn main() -> Result<(), StepError<[f64; 3]>> {
    let member = |index: usize| {
        let factor = 0.8 + 0.4 * index as f64 / (MEMBERS - 1) as f64;
        (Robertson { k1: 0.04 * factor, k2: 3e7, k3: 1e4 }, [1.0, 0.0, 0.0])
    };
    let members: Vec<_> = (0..MEMBERS).map(member).collect();
    let ends = advance_ensemble((0.0, 40.0), &members, &Options::new());

    println!("k1      yield at t = 40");
    for ((model, _), end) in members.iter().zip(ends).step_by(MEMBERS / 4) {
        let (_, [.., product]) = end?;
        println!("{:.4}  {product:.6}", model.k1);
    }
    Ok(())
}
