//! Why a figure could not be written.

use std::{fmt, io, path::PathBuf};

/// Why a figure could not be written.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The file's name ends in neither `.svg` nor `.png`.
    UnknownFormat(PathBuf),
    /// The figure cannot be drawn, for the reason given.
    Invalid(String),
    /// The file could not be written.
    Write {
        /// The file.
        path: PathBuf,
        /// What the system reported.
        cause: io::Error,
    },
}

impl Error {
    pub(crate) fn invalid(reason: impl fmt::Display) -> Self {
        Self::Invalid(reason.to_string())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnknownFormat(path) => {
                write!(f, "the name of a plot must end in .svg or .png, and {path:?} does not")
            }
            Self::Invalid(reason) => write!(f, "cannot draw the figure: {reason}"),
            Self::Write { path, cause } => write!(f, "cannot write {path:?}: {cause}"),
        }
    }
}

impl std::error::Error for Error {}
