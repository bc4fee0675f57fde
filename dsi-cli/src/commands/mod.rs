//! The subcommands, one to a file.

mod analyze;
mod compare;
mod completions;
mod derive;
mod emit;
mod solve;
mod sweep;

use clap::Subcommand;
pub use solve::report_stats;

use crate::failure::Failure;

#[derive(Subcommand)]
pub enum Command {
    Derive(Box<derive::Derive>),
    Solve(Box<solve::Solve>),
    Analyze(Box<analyze::Analyze>),
    Compare(Box<compare::Compare>),
    Sweep(Box<sweep::Sweep>),
    Emit(Box<emit::Emit>),
    Completions(completions::Completions),
}

impl Command {
    pub fn run(self) -> Result<(), Failure> {
        match self {
            Self::Derive(command) => command.run(),
            Self::Solve(command) => command.run(),
            Self::Analyze(command) => command.run(),
            Self::Compare(command) => command.run(),
            Self::Sweep(command) => command.run(),
            Self::Emit(command) => command.run(),
            Self::Completions(command) => command.run(),
        }
    }
}
