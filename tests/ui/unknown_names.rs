use dsi::dissipative_integrator;

#[dissipative_integrator(residual = "vdot + sinn(v)")]
struct Function;

#[dissipative_integrator(residaul = "vdot + v")]
struct Key;

#[dissipative_integrator(residual = "vdot + v", method = "radau6")]
struct Method;

#[dissipative_integrator(residual = "vdot + v", method = II)]
struct Unquoted;

fn main() {}
