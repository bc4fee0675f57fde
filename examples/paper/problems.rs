//! The paper's three problems, each with its four methods and its step sizes.

use std::f64::consts::PI;

use dsi::{StepError, dissipative_integrator};

/// The names of [`Problem::methods`].
pub const METHODS: [&str; 4] = ["Method I", "Method II", "implicit Euler", "RK4"];
/// The pressure gradient, for which the steady flow is 1 at the centre.
const GAMMA: f64 = 2.0;

#[dissipative_integrator(residual = "vdot + v")]
struct DecayI;
#[dissipative_integrator(residual = "vdot + v", method = "II")]
struct DecayII;
#[dissipative_integrator(residual = "vdot + v", method = "radau1")]
struct DecayEuler;

#[dissipative_integrator(residual = "vdot + v*v")]
struct DragI;
#[dissipative_integrator(residual = "vdot + v*v", method = "II")]
struct DragII;
#[dissipative_integrator(residual = "vdot + v*v", method = "radau1")]
struct DragEuler;

macro_rules! channel {
    ($name:ident, $method:tt, $ansatz:tt) => {
        #[dissipative_integrator(
            residual = "-gamma - u_yy + u_t", domain = "y = -1..1", method = $method, ansatz = $ansatz
        )]
        struct $name {
            gamma: f64,
        }
    };
}
channel!(ChannelI, "I", "u = v*(1 - y^2)");
channel!(ChannelII, "II", "u = v*(1 - y^2)");
channel!(TwoTerms, "I", "u = (1 - y^2)*(a + b*y^2)");
channel!(ThreeTerms, "I", "u = (1 - y^2)*(a + b*y^2 + c*y^4)");
channel!(FourTerms, "I", "u = (1 - y^2)*(a + b*y^2 + c*y^4 + d*y^6)");

/// The residual integrated over the channel, which the paper gives to implicit Euler and RK4.
#[dissipative_integrator(residual = "-2*gamma + 4*v + 4/3*vdot", method = "radau1")]
struct AveragedEuler {
    gamma: f64,
}

/// The absolute error at the end of each step, by time.
pub type Errors = Vec<(f64, f64)>;
type Outcome<T> = Result<T, Box<dyn std::error::Error>>;
/// From the time, the state and the step to the next state.
type Method = fn(f64, f64, f64) -> Result<f64, StepError>;

/// A problem from t = 0 with a known solution.
pub struct Problem {
    pub title: &'static str,
    pub steps: [f64; 6],
    pub methods: [Method; 4],
    end: f64,
    exact: fn(f64) -> f64,
}

pub const DECAY: Problem = Problem {
    title: "Test equation",
    steps: [2.5, 2.0, 1.5, 1.0, 0.1, 0.01],
    methods: [
        |t, v, h| DecayI.step(t, v, h),
        |t, v, h| DecayII.step(t, v, h),
        |t, v, h| DecayEuler.step(t, v, h),
        |_, v, h| Ok(rk4(|v| -v, v, h)),
    ],
    end: 10.0,
    exact: |t| (-t).exp(),
};

pub const DRAG: Problem = Problem {
    title: "Quadratic drag",
    steps: [1.0, 0.1, 0.05, 0.01, 0.005, 0.001],
    methods: [
        |t, v, h| DragI.step(t, v, h),
        |t, v, h| DragII.step(t, v, h),
        |t, v, h| DragEuler.step(t, v, h),
        |_, v, h| Ok(rk4(|v| -v * v, v, h)),
    ],
    end: 10.0,
    exact: |t| 1.0 / (1.0 + t),
};

pub const POISEUILLE: Problem = Problem {
    title: "Poiseuille flow",
    steps: [0.5, 0.1, 0.01, 1e-3, 1e-4, 1e-5],
    methods: [
        |t, v, h| ChannelI { gamma: GAMMA }.step(t, v, h),
        |t, v, h| ChannelII { gamma: GAMMA }.step(t, v, h),
        |t, v, h| AveragedEuler { gamma: GAMMA }.step(t, v, h),
        |_, v, h| Ok(rk4(|v| 1.5 * GAMMA - 3.0 * v, v, h)),
    ],
    end: 5.0,
    exact: centre_velocity,
};

/// One step of the classical Runge-Kutta method on v̇ = f(v).
fn rk4(f: fn(f64) -> f64, v: f64, h: f64) -> f64 {
    let k1 = f(v);
    let k2 = f(v + h / 2.0 * k1);
    let k3 = f(v + h / 2.0 * k2);
    v + h / 6.0 * (k1 + 2.0 * k2 + 2.0 * k3 + f(v + h * k3))
}

/// The paper's Fourier series at y = 0, with its steady part summed.
fn centre_velocity(t: f64) -> f64 {
    if t == 0.0 {
        return 0.0;
    }
    let term = |k: i32| {
        let wave = f64::from(2 * k + 1) * PI;
        (-1f64).powi(k) * 16.0 / wave.powi(3) * (-wave * wave / 4.0 * t).exp()
    };
    GAMMA * (0.5 - (0..).map(term).take_while(|term| term.abs() > 1e-17).sum::<f64>())
}

impl Problem {
    /// The errors of one of the methods with the step `h`.
    pub fn errors(&self, method: Method, h: f64) -> Outcome<Errors> {
        self.errors_of_first(h, |t, [v]| method(t, v, h).map(|next| [next]))
    }

    /// The errors of the first state. Any others start at zero.
    fn errors_of_first<const N: usize, E: std::error::Error + 'static>(
        &self,
        h: f64,
        step: impl Fn(f64, [f64; N]) -> Result<[f64; N], E>,
    ) -> Outcome<Errors> {
        let mut state = [0.0; N];
        state[0] = (self.exact)(0.0);
        let advance = |k: u32| {
            state = step(f64::from(k) * h, state)?;
            let t = f64::from(k + 1) * h;
            Ok((t, (state[0] - (self.exact)(t)).abs()))
        };
        (0..(self.end / h + 1e-6) as u32).map(advance).collect()
    }
}

/// The errors of Method I at the centre of the channel, with one to four terms in the ansatz.
pub fn errors_by_terms(h: f64) -> Outcome<[Errors; 4]> {
    let gamma = GAMMA;
    Ok([
        POISEUILLE.errors(POISEUILLE.methods[0], h)?,
        POISEUILLE.errors_of_first(h, |t, state| TwoTerms { gamma }.step(t, state, h))?,
        POISEUILLE.errors_of_first(h, |t, state| ThreeTerms { gamma }.step(t, state, h))?,
        POISEUILLE.errors_of_first(h, |t, state| FourTerms { gamma }.step(t, state, h))?,
    ])
}

/// The largest of the errors.
pub fn maximum(errors: &Errors) -> f64 {
    errors.iter().map(|&(_, error)| error).fold(0.0, f64::max)
}
