//! The subcommands, one to a file.

mod analyze;
mod compare;
mod completions;
mod derive;
mod emit;
mod fit;
mod linearize;
mod solve;
mod steady;
mod sweep;

use clap::{CommandFactory, Parser, Subcommand};

use crate::failure::Failure;
use crate::output::print;

const EXAMPLES: &str = "\
Examples:
  dsi solve \"v' = -v^2\" --init v=1 --to 5 --every 0.5
  dsi solve \"x'' = -k*x - 0.2*x'\" --param k=4 --init x=1,xdot=0 --to 2*pi --plot spring.svg
  dsi derive \"vdot + v*v\"

Exit status: 0 on success, 1 if the solver fails, 2 for bad input.";

/// Solves differential equations, by integrators that are derived from them.
#[derive(Parser)]
#[command(name = "dsi", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Derive(Box<derive::Derive>),
    Solve(Box<solve::Solve>),
    Steady(Box<steady::Steady>),
    Linearize(Box<linearize::Linearize>),
    Analyze(Box<analyze::Analyze>),
    Compare(Box<compare::Compare>),
    Sweep(Box<sweep::Sweep>),
    Fit(Box<fit::Fit>),
    Emit(Box<emit::Emit>),
    Completions(completions::Completions),
    /// Print the licence notices of all that this program holds
    Licenses,
}

impl Cli {
    pub fn run(self) -> Result<(), Failure> {
        match self.command {
            Command::Derive(command) => command.run(),
            Command::Solve(command) => command.run(),
            Command::Steady(command) => command.run(),
            Command::Linearize(command) => command.run(),
            Command::Analyze(command) => command.run(),
            Command::Compare(command) => command.run(),
            Command::Sweep(command) => command.run(),
            Command::Fit(command) => command.run(),
            Command::Emit(command) => command.run(),
            Command::Completions(command) => command.run(Self::command()),
            Command::Licenses => Ok(print(include_str!("../../NOTICES.txt"))?),
        }
    }
}
