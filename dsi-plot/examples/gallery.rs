//! Every kind of panel in one figure: `cargo run -p dsi-plot --example gallery -- gallery.png`.

use std::f64::consts::PI;

use dsi_plot::{Axis, Error, Field, Figure, Panel, Series};

fn curve(end: f64, count: u32, f: impl Fn(f64) -> f64) -> impl Iterator<Item = (f64, f64)> {
    (0..=count).map(move |i| end * f64::from(i) / f64::from(count)).map(move |t| (t, f(t)))
}

fn main() -> Result<(), Error> {
    let damped = [0.1, 0.3, 0.6, 1.2].map(|c| {
        Series::line(format!("γ = {c}"), curve(12.0, 400, |t| (-c * t).exp() * (2.0 * t).cos()))
    });
    let envelope = Series::line("envelope", curve(12.0, 99, |t| (-0.1 * t).exp())).reference();
    let orders = (1..=5).map(|p| {
        Series::marked_line(format!("order {p}"), (0..8).map(|k| (4f64.powi(k), 4f64.powi(-k * p))))
    });
    let many = (1..=24).map(|k| {
        Series::line(format!("y{k}"), curve(1e25, 80, |t| 1e-21 * f64::from(k) * (t / 3e24).tanh()))
    });
    let chirp = curve(100.0, 200_000, |t| (t * t).sin() * (-t / 40.0).exp() + f64::from(t == 70.0));
    let vortex = Field::sample((0.0, 1.5), (0.0, 1.0), [257, 257], |x, y| {
        (PI * x * x).sin() * (PI * y * y).sin()
    });
    let heun = Field::sample((-3.0, 1.0), (-2.0, 2.0), [201, 201], |x, y| {
        (1.0 + x + (x * x - y * y) / 2.0).hypot(y + x * y)
    });
    let axes = |panel: Panel, x, y| panel.x(Axis::linear(x)).y(Axis::linear(y));
    let panels = [
        axes(Panel::lines(damped).with(envelope).title("Damped oscillators"), "t", "v̇"),
        Panel::lines(orders).title("Convergence").x(Axis::log("1/h")).y(Axis::log("maximum error")),
        axes(Panel::lines([Series::line("", chirp)]).title("200,000 points, one spike"), "t", "v"),
        axes(Panel::lines(many).title("Many series, extreme scales"), "t", "y"),
        axes(Panel::map("ψ", vortex).title("A stream function"), "x", "y"),
        axes(Panel::region("|R(z)| ≤ 1", heun).title("Heun's method"), "Re z", "Im z"),
    ];
    Figure::grid(2, panels).save(std::env::args_os().nth(1).unwrap_or("gallery.png".into()))
}
