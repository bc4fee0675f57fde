//! The `dsi` command: derives, analyses and runs time integrators.

mod arguments;
mod commands;
mod failure;
mod fit_figure;
mod flags;
mod frames;
mod guard;
mod output;
mod picture;
mod progress;
mod results;
mod signals;
mod sinks;
mod table;
mod vtk;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};

use commands::Cli;

fn main() -> ExitCode {
    let arguments = arguments::shield_minus(std::env::args_os(), &Cli::command());
    let matches = Cli::command().get_matches_from(arguments);
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let checked = matches.subcommand().map_or(Ok(()), |(_, flags)| guard::check(flags));
    let outcome = checked.and_then(|()| cli.run());
    let status = outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS);
    signals::resume();
    status
}
