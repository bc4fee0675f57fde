use dsi::dissipative_integrator;

#[dissipative_integrator(residual = "vdot + drag*v")]
pub struct Misspelt {
    pub darg: f64,
}

#[dissipative_integrator(residual = "vdot + k*v")]
struct Missing;

#[dissipative_integrator(residual = "vdot + pi*v")]
pub struct Reserved {
    pub pi: f64,
}

fn main() {}
