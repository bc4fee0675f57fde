//! The suites. A new one is a module here and a line in [`ALL`].

mod build;
mod cavity;
mod ensemble;
mod error_control;
mod fixed;
mod grid;

use std::path::Path;

use anyhow::Result;

/// A benchmark that the command line can name.
pub struct Suite {
    /// Its name, and that of its files.
    pub name: &'static str,
    /// Measures, writes any plots into the folder, and returns a report in Markdown.
    pub run: fn(&Path) -> Result<String>,
}

/// Every suite, in the order in which they run.
pub const ALL: &[Suite] = &[
    Suite { name: "stiff", run: error_control::stiff },
    Suite { name: "nonstiff", run: error_control::nonstiff },
    Suite { name: "fixed", run: fixed::run },
    Suite { name: "build", run: build::run },
    Suite { name: "ensemble", run: ensemble::run },
    Suite { name: "grid", run: grid::run },
    Suite { name: "cavity", run: cavity::run },
];
