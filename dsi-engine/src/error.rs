//! Why a model cannot be read or solved.

use std::fmt::{self, Display, Formatter};

use dsi_codegen::model::Diagnostic;
use dsi_runtime::model::ModelInfo;
use dsi_runtime::{Cause, Fault};

use crate::output::trajectory::Trajectory;

/// Why a model cannot be read or solved. It owns its text.
///
/// ```
/// use dsi::engine::{ErrorKind, Run};
///
/// let model = dsi::Model::parse("y' = y^2")?;
/// let error = model.solve(&Run::new().init("y", 1).to(2)).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Solver);
/// assert!(error.message().starts_with("`y` blows up"));
/// assert!((error.time().unwrap() - 1.0).abs() < 1e-5);
/// assert!(error.path().unwrap().times().len() > 10);
/// # Ok::<(), dsi::engine::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    diagnostic: Diagnostic,
    time: Option<f64>,
    path: Option<Trajectory>,
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The model, a value or an option makes no sense.
    Input,
    /// The solution cannot be continued.
    Solver,
    /// The run was asked to stop.
    Interrupted,
}

impl Error {
    fn new(kind: ErrorKind, diagnostic: Diagnostic, time: Option<f64>) -> Self {
        Self(Box::new(Details { kind, diagnostic, time, path: None }))
    }

    pub(crate) fn input(message: impl Display) -> Self {
        Diagnostic::new(message.to_string()).into()
    }

    /// What the runtime reported at the time `t`.
    pub(crate) fn at(t: f64, fault: Fault, info: &ModelInfo) -> Self {
        let kind = match fault.kind() {
            Cause::InvalidInput { .. } | Cause::HigherIndex => ErrorKind::Input,
            _ => ErrorKind::Solver,
        };
        Self::new(kind, Diagnostic::new(fault.describe(info).to_string()), Some(t))
    }

    /// A failure of a run that the runtime does not see.
    pub(crate) fn solver(message: impl Display, time: Option<f64>) -> Self {
        Self::new(ErrorKind::Solver, Diagnostic::new(message.to_string()), time)
    }

    pub(crate) fn interrupted(t: f64) -> Self {
        Self::new(ErrorKind::Interrupted, Diagnostic::new("the run was interrupted"), Some(t))
    }

    pub(crate) fn with_path(mut self, path: Trajectory) -> Self {
        self.0.path = Some(path);
        self
    }

    /// Adds advice.
    pub(crate) fn help(mut self, help: String) -> Self {
        self.0.diagnostic.help = Some(help);
        self
    }

    /// Says which run a failure of the solver belongs to.
    pub(crate) fn within(mut self, context: &str) -> Self {
        if self.kind() == ErrorKind::Solver {
            self.0.diagnostic.message.insert_str(0, &format!("{context}: "));
        }
        self
    }

    /// Whether the input or the solver is at fault.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause alone. `Display` adds the time, or a caret under the mistake and advice.
    pub fn message(&self) -> &str {
        &self.0.diagnostic.message
    }

    /// The time that the run had reached, if it began.
    pub fn time(&self) -> Option<f64> {
        self.0.time
    }

    /// The rows up to the failure of a `solve`.
    pub fn path(&self) -> Option<&Trajectory> {
        self.0.path.as_ref()
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::new(ErrorKind::Input, diagnostic, None)
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.time().filter(|_| self.kind() != ErrorKind::Input) {
            Some(t) => {
                let message = format!("{} (at t = {t:?})", self.message());
                Diagnostic { message, ..self.0.diagnostic.clone() }.fmt(f)
            }
            None => self.0.diagnostic.fmt(f),
        }
    }
}

impl std::error::Error for Error {}
