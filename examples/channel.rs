//! Flow between two plates that starts from rest, with two shape functions for its profile.

use dsi::{StepError, dissipative_integrator};

#[dissipative_integrator(
    residual = "u_t = u_yy + gamma",
    domain = "y = -1..1",
    ansatz = "u = (1 - y^2)*(a + b*y^2)"
)]
struct Channel {
    gamma: f64,
}

fn main() -> Result<(), StepError<[f64; 2]>> {
    println!("t,centre,flow_rate");
    for point in
        (Channel { gamma: 2.0 }).steps(0.0, [0.0, 0.0], 0.01).take(300).skip(19).step_by(20)
    {
        let (t, [a, b]) = point?;
        println!("{t:.1},{a:.5},{:.5}", 4.0 * a / 3.0 + 4.0 * b / 15.0);
    }
    Ok(())
}
