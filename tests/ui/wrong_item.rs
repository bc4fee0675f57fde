use dsi::dissipative_integrator;

#[dissipative_integrator(residual = "vdot + v")]
enum Choice {}

#[dissipative_integrator(residual = "vdot + v")]
fn function() {}

fn main() {
    function();
}
