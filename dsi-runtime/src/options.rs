//! What the user asks of error control, and the work that it took.

use crate::error::{Cause, require};
use crate::scalar::{Float, Real};

/// Tolerances and limits for error control.
///
/// Under every method, each step keeps the estimated error of each state `y` below
/// `atol + rtol * |y|`. The errors of a run add up to about that much, unless the model magnifies them.
///
/// ```
/// use dsi::Options;
///
/// let options = Options::new().rtol(1e-8).atol(1e-12).max_step(0.5);
/// let per_state = Options::new().atols(&[1e-6, 1e-14]);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use]
pub struct Options<'a> {
    rtol: Option<f64>,
    atol: Atol<'a>,
    /// A factor on every absolute tolerance.
    atol_scale: Option<f64>,
    pub(crate) first_step: Option<f64>,
    pub(crate) max_step: Option<f64>,
    max_steps: Option<u64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Atol<'a> {
    #[default]
    BySize,
    All(f64),
    Each(&'a [f64]),
}

/// The default `atol` as a fraction of `rtol` times the size of the state.
pub(crate) const ATOL_FRACTION: f64 = 1e-3;
const DEFAULT_MAX_STEPS: u64 = 1_000_000;

fn default_rtol<R: Real>() -> f64 {
    if R::EPSILON > f64::EPSILON { 1e-4 } else { 1e-6 }
}

impl<'a> Options<'a> {
    /// The defaults.
    pub const fn new() -> Self {
        Self {
            rtol: None,
            atol: Atol::BySize,
            atol_scale: None,
            first_step: None,
            max_step: None,
            max_steps: None,
        }
    }

    /// The relative tolerance: by default 1e-6, or 1e-4 for `f32`.
    pub const fn rtol(mut self, rtol: f64) -> Self {
        self.rtol = Some(rtol);
        self
    }

    /// The absolute tolerance of every state.
    ///
    /// By default each state has its own, which is free of units: 1e-9 (1e-7 for `f32`) or
    /// `rtol / 1000`, whichever is less, times the size of that state. That is its start value, or
    /// for a state that starts at zero the largest value so far. A default that rounding puts out of
    /// reach is raised.
    pub const fn atol(mut self, atol: f64) -> Self {
        self.atol = Atol::All(atol);
        self
    }

    /// One absolute tolerance for each state.
    pub const fn atols(mut self, atols: &'a [f64]) -> Self {
        self.atol = Atol::Each(atols);
        self
    }

    /// The size of the first step to try. By default it follows from the slope at the start.
    pub const fn first_step(mut self, step: f64) -> Self {
        self.first_step = Some(step);
        self
    }

    /// The size of the largest step. By default there is no limit.
    pub const fn max_step(mut self, step: f64) -> Self {
        self.max_step = Some(step);
        self
    }

    /// The limit on steps, rejected ones included.
    ///
    /// The default is a million, besides the steps that `max_step`, the switches in time and the
    /// scheduled events call for.
    pub const fn max_steps(mut self, steps: u64) -> Self {
        self.max_steps = Some(steps);
        self
    }

    /// The same with each tolerance `factor` times as tight, and room for the steps that this takes.
    /// None if an `f64` cannot hold that.
    #[doc(hidden)]
    pub fn tightened(self, factor: f64) -> Option<Self> {
        let rtol = self.rtol.unwrap_or(default_rtol::<f64>()) / factor;
        // The default atol follows rtol by itself, but only below the default rtol.
        let followed =
            rtol.min(default_rtol::<f64>()) / self.relative::<f64>().min(default_rtol::<f64>());
        let scale =
            if self.atol == Atol::BySize { followed.recip() / factor } else { 1.0 / factor };
        let max_steps = self.max_steps.unwrap_or(DEFAULT_MAX_STEPS).saturating_mul(factor as u64);
        let (max_steps, atol_scale) = (Some(max_steps), Some(scale));
        (rtol == 0.0 || rtol >= 10.0 * f64::EPSILON).then_some(Self {
            rtol: Some(rtol),
            max_steps,
            atol_scale,
            ..self
        })
    }

    pub(crate) fn step_limit(&self, span: f64) -> u64 {
        let forced = self.max_step.map_or(0, |step| (span.abs() / step) as u64);
        self.max_steps.unwrap_or(forced.saturating_add(DEFAULT_MAX_STEPS))
    }

    /// The same without absolute tolerances, and so without what it borrows.
    pub(crate) fn limits(&self) -> Options<'static> {
        let Self { rtol, first_step, max_step, max_steps, .. } = *self;
        Options { rtol, first_step, max_step, max_steps, ..Options::new() }
    }

    /// Whether the user has set the limit on steps.
    pub(crate) fn limits_steps(&self) -> bool {
        self.max_steps.is_some()
    }

    /// The default `atol` of a state of size 1, unless the user has set `atol`.
    pub(crate) fn unit_atol<R: Real>(&self) -> Option<f64> {
        // A loose rtol asks for fewer digits, not for small states to be lost.
        let unit = ATOL_FRACTION * self.relative::<R>().min(default_rtol::<R>());
        (self.atol == Atol::BySize).then_some(unit * self.atol_scale.unwrap_or(1.0))
    }

    /// The relative tolerance in force.
    pub(crate) fn relative<R: Real>(&self) -> f64 {
        self.rtol.unwrap_or(default_rtol::<R>()).max(10.0 * R::EPSILON)
    }

    #[doc(hidden)]
    pub fn check<R: Float>(&self, states: usize) -> Result<(), Cause> {
        let positive = |step: Option<f64>| step.is_none_or(|step| step > 0.0);
        require(positive(self.first_step), "the first step must be positive")?;
        require(positive(self.max_step), "the largest step must be positive")?;
        if let Some(rtol) = self.rtol {
            require((0.0..1.0).contains(&rtol), "rtol must be at least 0 and below 1")?;
            require(
                rtol >= 10.0 * R::EPSILON || (rtol == 0.0 && self.atol != Atol::BySize),
                "rtol is finer than the float can hold: the least is 2.3e-15, or 1.2e-6 for f32",
            )?;
        }
        let atols = match &self.atol {
            Atol::BySize => &[][..],
            Atol::All(atol) => core::slice::from_ref(atol),
            Atol::Each(atols) => {
                require(atols.len() == states, "there must be one atol for each state")?;
                atols
            }
        };
        let valid = |atol: &f64| (0.0..=R::HUGE).contains(atol);
        require(atols.iter().all(valid), "atol must be finite and not negative")
    }

    /// The absolute tolerance of a state, if the user has set it.
    pub(crate) fn given_atol(&self, state: usize) -> Option<f64> {
        let atol = match self.atol {
            Atol::BySize => None,
            Atol::All(atol) => Some(atol),
            Atol::Each(atols) => Some(atols[state]),
        };
        atol.map(|atol| atol * self.atol_scale.unwrap_or(1.0))
    }
}

/// Counts of the work that an integration took.
///
/// ```
/// # #[dsi::dissipative_integrator(residual = "vdot + v*v")]
/// # struct Drag;
/// let stats = Drag.solve((0.0, 1.0), 1.0, &dsi::Options::new())?.stats();
/// assert!(stats.residuals > stats.steps);
/// # Ok::<(), dsi::SolveError>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Steps accepted.
    pub steps: u64,
    /// Steps rejected and tried again.
    pub rejected: u64,
    /// Evaluations of the residuals.
    pub residuals: u64,
    /// Evaluations of the Jacobian.
    pub jacobians: u64,
    /// Factorisations of the stage system.
    pub factorizations: u64,
    pub(crate) chosen: [u64; CHOICES.len()],
}

/// A method that a run may choose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    /// Radau IIA with 3 stages.
    Radau5,
    /// With 5.
    Radau9,
    /// With 7.
    Radau13,
    /// The explicit pair of order 8.
    Dop853,
    /// That of order 5.
    Dopri5,
    /// The Runge-Kutta-Chebyshev method.
    Rkc,
}

const CHOICES: [&str; Choice::Rkc as usize + 1] =
    ["radau5", "radau9", "radau13", "dop853", "dopri5", "rkc"];

impl Stats {
    /// Where the model names no method: each that the run chose, and the steps that it took.
    pub fn steps_by_method(&self) -> impl Iterator<Item = (&'static str, u64)> + use<> {
        CHOICES.into_iter().zip(self.chosen).filter(|&(_, steps)| steps > 0)
    }
}
