//! Why a step fails.

use core::fmt::{self, Debug, Display, Formatter};

use crate::fault::Label;

/// Why an integration could not go on.
///
/// ```
/// use dsi::{Cause, dissipative_integrator};
///
/// #[dissipative_integrator(residual = "vdot + v*v")]
/// struct Drag;
///
/// let error = Drag.step(0.0, 1.0, 2.5).unwrap_err();
/// assert!(matches!(error.cause(), Cause::NoRoot { reach, .. } if (reach - 2.17522).abs() < 1e-5));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cause {
    /// An argument, a parameter or an option makes no sense.
    InvalidInput {
        /// What is wrong with it.
        reason: &'static str,
    },
    /// A residual is infinite or undefined, as `log(v)` is at a negative `v`.
    NotFinite,
    /// The solution leaves the range in which the model holds.
    OutOfDomain {
        /// What the model needs.
        reason: &'static str,
    },
    /// The root that continues from a step of zero ends before the step asked for.
    NoRoot {
        /// The largest step for which it was found.
        reach: f64,
    },
    /// The equations do not determine the step, or not within the precision of the float.
    Singular,
    /// A state grows without bound.
    BlowUp {
        /// Its name.
        state: &'static str,
    },
    /// No step is small enough to meet the tolerance.
    StepTooSmall {
        /// The name of the state that changes fastest.
        state: &'static str,
    },
    /// The limit on steps was reached.
    TooManySteps {
        /// That limit.
        limit: u64,
    },
    /// No values of the algebraic states and the derivatives satisfy a residual.
    Inconsistent {
        /// That residual.
        residual: &'static str,
    },
    /// The constraints do not determine the algebraic states, for a reason that the formulas do not
    /// show: a parameter of 0, one side of a switch, or a singular position.
    HigherIndex,
    /// An event fires again and again without the solution getting clear of it.
    Chatter {
        /// That event.
        event: &'static str,
    },
    /// An event falls within a single `step`, which has no way to report its time.
    EventInStep {
        /// That event.
        event: &'static str,
    },
    /// There is not enough memory to factor the matrices of a model.
    OutOfMemory,
    /// The solution goes on, but its sensitivities do not exist or cannot be found.
    NoSensitivity {
        /// Why.
        reason: &'static str,
    },
}

impl Display for Cause {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.write({ *self }.text_mut().map_or("", |text| text), f)
    }
}

const UNDEFINED: &str = " (a division by zero, an overflow, or a function outside its domain, since \
    there are no complex numbers)";

/// What is known of a failure besides its [`Cause`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Detail {
    None,
    /// The first and the last argument of the table that was left.
    Rows(f64, f64),
    /// The solution slides along a switch, and this kind of run cannot follow it.
    Sliding,
    /// The state misses an algebraic equation of higher index, or its derivative of this order.
    Missed(usize),
    /// An event is to wait for a time that is negative or not finite.
    #[cfg(feature = "std")]
    Waiting,
    /// The equation of a field is at fault, at this position. On a line, the second is infinite.
    Position(f64, f64),
    /// An equation has lost rank during the run, alone or with this one.
    RankLost(Option<Label>),
}

impl Detail {
    /// A second part of the model that is at fault.
    pub(crate) fn other(self) -> Option<Label> {
        if let Self::RankLost(other) = self { other } else { None }
    }

    /// Writes the message of `cause`, about the part of the model that is `text`, and that `other`.
    pub(crate) fn write(
        self,
        cause: Cause,
        [text, other]: [&str; 2],
        f: &mut Formatter<'_>,
    ) -> fmt::Result {
        match self {
            Self::None => cause.write(text, f),
            Self::Rows(first, last) => {
                cause.write(text, f)?;
                write!(f, ", which run from {first:?} to {last:?}")
            }
            Self::Position(x, y) => {
                write!(
                    f,
                    "the model is infinite or undefined here, in the equation of `{text}` at "
                )?;
                match y.is_finite() {
                    true => write!(f, "the position ({x:?}, {y:?}){UNDEFINED}"),
                    false => write!(f, "the position {x:?}{UNDEFINED}"),
                }
            }
            Self::RankLost(_) => {
                match other == text || other.is_empty() {
                    true => write!(f, "the constraint `{text}` loses rank here")?,
                    false => {
                        write!(f, "the constraints `{text}` and `{other}` lose rank together here")?
                    }
                }
                f.write_str(
                    ", as at a dead point of a linkage: beyond this singular position the solution \
                     ends or forks; stop before it with an event, or drive the model by another \
                     coordinate or by a force",
                )
            }
            Self::Missed(order) => write!(
                f,
                "the state misses {}`{text}` by more than 1e-3 of its scale; start values must \
                 satisfy this equation and its derivatives, and no event or switch may break them",
                ["", "the derivative in time of ", "a higher derivative in time of "][order.min(2)]
            ),
            #[cfg(feature = "std")]
            Self::Waiting => {
                write!(f, "the delay of the event `{text}` must be finite and not negative")
            }
            Self::Sliding => f.write_str(
                "the solution is stuck on a switch, since both sides push towards it; only error \
                 control and fixed Radau steps follow such sliding, without a grid, and where the \
                 switch acts on the rate of its own argument; otherwise smooth the switch, as \
                 `tanh(v/1e-4)` does for `sign(v)`",
            ),
        }
    }
}

impl Cause {
    /// The text that it holds, if any.
    pub(crate) fn text_mut(&mut self) -> Option<&mut &'static str> {
        match self {
            Self::InvalidInput { reason: text }
            | Self::OutOfDomain { reason: text }
            | Self::NoSensitivity { reason: text }
            | Self::BlowUp { state: text }
            | Self::StepTooSmall { state: text }
            | Self::Inconsistent { residual: text }
            | Self::Chatter { event: text }
            | Self::EventInStep { event: text } => Some(text),
            Self::NotFinite
            | Self::NoRoot { .. }
            | Self::Singular
            | Self::TooManySteps { .. }
            | Self::HigherIndex
            | Self::OutOfMemory => None,
        }
    }

    /// Writes its message, with `text` in the place of the one that it holds.
    fn write(&self, text: &str, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::InvalidInput { .. } => f.write_str(text),
            Self::NotFinite => {
                match text {
                    "" => f.write_str("the model is infinite or undefined here")?,
                    _ => write!(f, "the model is infinite or undefined here, in `{text}`")?,
                }
                f.write_str(UNDEFINED)
            }
            Self::OutOfDomain { .. } => write!(f, "the model does not hold beyond: {text}"),
            Self::NoRoot { reach } => write!(
                f,
                "the step has no solution that continues from a step of zero: that root ends \
                 near a step of {reach:.5e}; take a smaller step, or use error control"
            ),
            Self::Singular => f.write_str(
                "the equations of the step are singular, too ill-conditioned or have several \
                 solutions; try a smaller step or the method radau5",
            ),
            Self::BlowUp { .. } => write!(f, "`{text}` blows up: it grows without bound"),
            Self::StepTooSmall { .. } => write!(
                f,
                "no step is small enough to meet the tolerance; `{text}` may be singular here"
            ),
            Self::TooManySteps { limit } => write!(
                f,
                "the limit of {limit} steps was reached; raise it, or look for a switch that \
                 flips back and forth"
            ),
            Self::Inconsistent { .. } => {
                write!(f, "found no unique consistent values that satisfy `{text}`")
            }
            Self::HigherIndex => f.write_str(
                "the constraints do not determine the algebraic states here: they lose rank, or the \
                 index is above 1 for these values; look for two that say the same, a parameter of \
                 0, a switch or a singular position",
            ),
            Self::OutOfMemory => f.write_str(
                "there is not enough memory to factor the matrices of this model; use fewer nodes \
                 or states",
            ),
            Self::NoSensitivity { .. } => write!(f, "the sensitivities end here: {text}"),
            Self::Chatter { .. } => write!(
                f,
                "the event `{text}` fires without end, and time no longer advances; to let a \
                 bouncing body rest, multiply its force by a state `free` that the action turns \
                 off, as in `v = if(v < -0.01, -e*v, 0), free = if(v < -0.01, 1, 0)`"
            ),
            Self::EventInStep { .. } => write!(
                f,
                "the event `{text}` falls within this step; use `steps`, `advance` or `solve`"
            ),
        }
    }
}

/// A failed integration: when, why, and the last good state.
///
/// ```
/// use dsi::{Options, dissipative_integrator};
///
/// #[dissipative_integrator(residual = "y' = y^2")]
/// struct Runaway;
///
/// let error = Runaway.advance((0.0, 2.0), 1.0, &Options::new()).unwrap_err();
/// assert!((error.time() - 1.0).abs() < 1e-5 && *error.state() > 1e9);
/// assert!(error.to_string().contains("`y` blows up"));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct StepError<S = f64> {
    time: f64,
    cause: Cause,
    state: S,
    /// The part of the model that is at fault, or the second if the cause names one.
    text: &'static str,
    detail: Detail,
}

impl<S> StepError<S> {
    #[doc(hidden)]
    pub fn new(time: f64, cause: Cause, state: S) -> Self {
        let text = { cause }.text_mut().map_or("", |text| *text);
        Self { time, cause, state, text, detail: Detail::None }
    }

    /// The same with more to say than the cause has room for.
    pub(crate) fn about(self, text: Option<&'static str>, detail: Detail) -> Self {
        Self { text: text.unwrap_or(self.text), detail, ..self }
    }

    /// The time of the last good state.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// Why the integration could not go on.
    pub fn cause(&self) -> Cause {
        self.cause
    }

    /// The last good state.
    pub fn state(&self) -> &S {
        &self.state
    }
}

impl<S> Display for StepError<S> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let first = { self.cause }.text_mut().map_or(self.text, |text| *text);
        self.detail.write(self.cause, [first, self.text], f)?;
        write!(f, " (at t = {:?})", self.time)
    }
}

impl<S: Debug> core::error::Error for StepError<S> {}

/// Fails with [`Cause::InvalidInput`] unless `condition` holds.
#[inline(always)]
pub(crate) fn require(condition: bool, reason: &'static str) -> Result<(), Cause> {
    if condition { Ok(()) } else { Err(Cause::InvalidInput { reason }) }
}
