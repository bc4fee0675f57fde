//! The lid-driven cavity from rest to steady state, beside the table of Ghia, Ghia and Shin:
//! `cargo run --release --features grid --example cavity -- [RE [NODES [FILE]]]`.

mod ghia;

use std::error::Error;

use dsi::{Options, dissipative_integrator};
use dsi_plot::{Axis, Field, Figure, Panel, Series};

#[dissipative_integrator(file = "examples/models/cavity.toml")]
#[expect(non_snake_case, reason = "a field is named as its parameter is")]
struct Cavity {
    Re: f64,
}

/// The last of these lie in the eddies of the corners, which turn the other way.
const STREAMLINES: [f64; 12] =
    [-0.11, -0.1, -0.08, -0.06, -0.04, -0.02, -0.01, -3e-3, -1e-4, 1e-6, 1e-5, 2e-4];

fn main() -> Result<(), Box<dyn Error>> {
    let argument = |index, default: &str| std::env::args().nth(index).unwrap_or(default.into());
    let (reynolds, nodes) = (argument(1, "100").parse()?, argument(2, "65").parse()?);
    let (cavity, file) = (Cavity { Re: reynolds }, argument(3, "cavity.png"));
    let rest = cavity.start([nodes, nodes], |_| [0.0, 0.0])?;
    let (_, steady) = cavity.advance((0.0, 1000.0), rest, &Options::new().rtol(1e-3).atol(1e-3))?;

    let psi = steady.field("psi").ok_or("the model has no stream function")?;
    let map = Panel::map("ψ", Field::new((0.0, 1.0), (0.0, 1.0), steady.nodes(), psi));
    let map = map.levels(STREAMLINES).x(Axis::linear("x")).y(Axis::linear("y"));
    let computed = ghia::computed(&steady);
    let lines = ["u at x = 0.5", "v at y = 0.5"].into_iter().zip(computed.clone());
    let mut lines = Panel::lines(lines.map(|(name, points)| Series::line(name, points)));
    if let Some(published) = ghia::published(reynolds) {
        println!("largest distance from the table: {:.4}", ghia::distance(&computed, &published));
        lines = lines.with(Series::markers("Ghia et al.", published.concat()).reference());
    }
    let lines = lines.x(Axis::linear("y for u, x for v")).y(Axis::linear("velocity"));
    Figure::grid(2, [map.title("Streamlines"), lines.title("Centre lines")])
        .title(format!("The lid-driven cavity at Re = {reynolds}, on {nodes} × {nodes} nodes"))
        .save(&file)?;
    println!("drew {file}");
    Ok(())
}
