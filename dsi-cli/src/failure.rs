//! How a command fails, and what it tells the user on the side.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use dsi_codegen::model::Diagnostic;
use dsi_engine::{Error, ErrorKind};
use dsi_runtime::Warning;

/// Why a command ends early.
pub enum Failure {
    /// The user asked for something that makes no sense.
    Input(String),
    /// The solver could not go on.
    Solver(String),
    /// The results could not be written.
    Output(io::Error),
}

impl Failure {
    /// Bad input that has no one place.
    pub fn input(message: impl Display) -> Self {
        Diagnostic::new(message.to_string()).into()
    }

    /// Prints the failure, and returns the exit status for it.
    pub fn report(self) -> ExitCode {
        let (status, message) = match self {
            // The reader has seen all that it wants.
            Self::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                return ExitCode::SUCCESS;
            }
            Self::Output(error) => (1, format!("cannot write the results: {error}")),
            Self::Solver(message) => (1, message),
            Self::Input(message) => (2, message),
        };
        tell("error", message);
        ExitCode::from(status)
    }
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Input(diagnostic.to_string())
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error.kind() {
            ErrorKind::Input => Self::Input(error.to_string()),
            _ => Self::Solver(error.to_string()),
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Output(error)
    }
}

/// Tells of a warning. One that reports what was done, and no doubt, is a note.
pub fn warn(warning: &Warning) {
    tell(
        if matches!(warning, Warning::StartCorrected { .. }) || is_remark(warning) {
            "note"
        } else {
            "warning"
        },
        warning,
    );
}

/// Whether it only says how a table was read.
pub fn is_remark(warning: &Warning) -> bool {
    matches!(warning, Warning::Assumed { .. } | Warning::UnitsRow { .. })
}

/// Writes a line to stderr. If that is closed, there is nobody left to tell.
pub fn tell(kind: &str, message: impl Display) {
    _ = writeln!(io::stderr(), "{kind}: {message}");
}
