#[dsi::dissipative_integrator(residual = "u_t = u_xx", domain = "x = 0..1", boundary = "u(0) = 0")]
struct Rod;

fn main() {
    let start = Rod.start([9], |[x]| [x]).unwrap();
    Rod.step(0.0, start, 0.1).unwrap();
}
