//! A sine wave steepens into a front: `cargo run --features grid --example burgers -- burgers.svg`.

use std::error::Error;

use dsi::{Options, dissipative_integrator};
use dsi_plot::{Axis, Figure, Panel, Series};

#[dissipative_integrator(file = "examples/models/burgers.toml")]
struct Burgers {
    nu: f64,
}

fn main() -> Result<(), Box<dyn Error>> {
    let model = Burgers { nu: 0.02 };
    let start = model.start([401], |[x]| [x.sin()])?;
    println!("cell Peclet number: {:.2}", model.cell_peclet(0.0, &start).ok_or("another grid")?);
    let path = model.solve((0.0, 4.0), start, &Options::new())?;
    let mut profiles = Vec::new();
    for t in [0.0, 0.5, 1.0, 2.0, 4.0] {
        let fields = path.at(t).ok_or("the run ended early")?;
        profiles.push(Series::line(format!("t = {t}"), fields.iter().map(|([x], [u])| (x, u))));
    }
    let file = std::env::args().nth(1).unwrap_or("burgers.svg".into());
    Figure::new(Panel::lines(profiles).x(Axis::linear("x")).y(Axis::linear("u"))).save(&file)?;
    println!("{} steps; drew {file}", path.stats().steps);
    Ok(())
}
