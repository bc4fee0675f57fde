use dsi::dissipative_integrator;

#[dissipative_integrator(residual = ["xdot + z", "z - x^2"])]
struct Unequal;

#[dissipative_integrator(residual = "vdot - cos(t)", method = "II")]
struct Empty;

#[dissipative_integrator(residual = ["xdot = z", "x = sin(t)"], states = ["x", "z"])]
struct IndexTwo;

#[dissipative_integrator(residual = "vdot + v", method = "conventional")]
struct Unstable;

fn main() {}
