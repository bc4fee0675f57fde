//! Models that the macro and `dsi emit` both get.

use dsi::{Cause, Integrator, State, dissipative_integrator};

/// A status as C returns it, or the next state.
pub type Outcome = Result<Vec<f64>, u8>;

pub struct Case {
    pub name: &'static str,
    pub flags: Vec<String>,
    pub single: bool,
    pub states: usize,
    pub parameters: usize,
    /// The macro's step, from the time, the step, the states and the parameters in one list.
    pub step: fn(&[f64]) -> Outcome,
}

fn outcome<S: State>(result: Result<S, dsi::StepError<S>>) -> Outcome
where
    S::Real: Into<f64>,
{
    match result {
        Ok(next) => Ok(next.values().iter().map(|&value| value.into()).collect()),
        Err(error) => Err(match error.cause() {
            Cause::InvalidInput { .. } => 1,
            Cause::NotFinite => 2,
            Cause::OutOfDomain { .. } => 3,
            Cause::NoRoot { .. } => 4,
            Cause::Singular => 5,
            other => panic!("a fixed step failed with {other:?}"),
        }),
    }
}

macro_rules! cases {
    ($($name:ident: $real:ident { $($field:ident),* } $($key:ident = $value:literal),*;)*) => {
        vec![$({
            #[dissipative_integrator($($key = $value),*)]
            struct Model { $($field: $real),* }
            Case {
                name: stringify!($name),
                flags: vec![$(format!("--{}={}", stringify!($key), $value)),*],
                single: size_of::<$real>() == 4,
                states: Model::STATES.len(),
                parameters: <[&str]>::len(&[$(stringify!($field)),*]),
                step: |numbers| {
                    let mut numbers = numbers.iter().map(|&number| number as $real);
                    let mut next = || numbers.next().unwrap();
                    let (t, h, mut state) = (next(), next(), Default::default());
                    <<Model as Integrator>::State>::values_mut(&mut state).fill_with(&mut next);
                    outcome(Model { $($field: next()),* }.step(t, state, h))
                },
            }
        }),*]
    };
}

pub fn cases() -> Vec<Case> {
    cases! {
        decay: f64 { k } residual = "vdot + k*v/3 - 1/2";
        spring: f64 { c, k } residual = "x'' + c*x' + k*x = sin(pi*t)", method = "II";
        exact_numbers: f64 {} residual = "vdot + 123456789012345678901234567890*v/10^29 - 2^70/3^44";
        pulse: f64 {} residual = "vdot + v^3 - step(t - 1)", method = "midpoint";
        chain: f64 { k } residual = "xdot + k*x", residual = "ydot + y*(1 + t) - x",
            residual = "zdot + z - y", method = "radau5";
        drag: f64 {} residual = "vdot + v*v";
        drag_ii: f64 {} residual = "vdot + v*v - 1", method = "II";
        drag_explicit: f64 {} residual = "vdot + v*abs(v)", method = "explicit";
        blend: f64 { alpha } residual = "vdot + v^3", constraint = "alpha*p_n + 3*p_next";
        cancels: f64 {} residual = "vdot + exp(v) - 1", method = "lobatto4";
        steep: f64 {} residual = "vdot + tanh(1e4*(v - 1))", method = "radau1";
        cubic_slope: f64 {} residual = "vdot^3 + v";
        tank: f64 {} residual = "vdot + sqrt(v)", method = "midpoint";
        friction: f64 {} residual = "vdot + sign(v) + max(v, 0) - min(v, 1) + if(v < 2, 0, v)";
        block: f64 { mu } residual = "x'' = -x - mu*sign(x')*(1 + exp(-abs(x')))", method = "radau3";
        functions: f64 { a } method = "radau3", residual = "vdot + log(v) + log10(v) + cbrt(v) \
            + atan2(v, 2) + v^a + tan(v/9) + asin(sin(v)/2) + acos(cos(v)/2) + sinh(atan(v))/cosh(v)";
        whole_numbers: f64 {} residual = "vdot + v + floor(3*t) - ceil(-t)*round(t + 0.75) + mod(t, 0.4)";
        oscillator: f64 { mu } residual = "x'' = mu*(1 - x^2)*x' - x", method = "gauss6";
        kinetics: f64 {} residual = "x' = -0.04*x + 1e4*y*z", residual = "x + y + z = 1",
            residual = "y' = 0.04*x - 1e4*y*z - 3e7*y^2", states = "x, y, z";
        circle: f64 {} residual = "xdot + y", residual = "x*x + y*y = 25", states = "x, y";
        capacitor: f64 {} residual = "x' - y' + x^3", residual = "y' - x' + y - 1";
        band: f64 {} residual = "a' = b - a^3", residual = "b' = a - 2*b + c", method = "radau1",
            residual = "c' = b - 2*c + d", residual = "d' = c - 2*d + e", residual = "e' = d - e";
        channel: f64 { gamma } residual = "u_t = u_yy + gamma", domain = "y = -1..1",
            ansatz = "u = v*(1 - y^2)";
        awkward_names: f64 { int, errno, λ, out } residual = "double' + int*double^3 + errno*λ - out";
        drag_single: f32 {} residual = "vdot + v*v/3", float = "f32";
        decay_single: f32 { k } residual = "vdot + k*v - cos(t)", float = "f32";
        pendulum_single: f32 {} residual = "x'' + sin(x)", method = "radau5", float = "f32";
    }
}
