#[dsi::dissipative_integrator(residual = "u_t = u_xx", domain = "x = 0..1", boundary = "periodic")]
struct Ring;

fn main() {
    let start = Ring.start([9], |[x]| [x]).unwrap();
    Ring.step(0.0, start, 0.1).unwrap();
}
