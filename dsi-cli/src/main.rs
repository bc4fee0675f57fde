//! The `dsi` command: derives, analyses and runs time integrators.

mod cases;
mod commands;
mod emit;
mod failure;
mod grid;
mod model;
mod numbers;
mod progress;
mod runs;
mod schedule;
mod table;
mod trust;
mod values;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::Parser;

const EXAMPLES: &str = "\
Examples:
  dsi derive \"vdot + v*v\"
  dsi solve \"vdot + v*v\" --init v=1 --to 5 --step 0.1
  dsi solve \"x'' = -k*x - 0.2*x'\" --param k=4 --init x=1 --init xdot=0 --to 2*pi --every 0.5

Exit status: 0 on success, 1 if the solver fails, 2 for bad input.";

/// Time integrators for dissipative equations, derived from their residuals.
#[derive(Parser)]
#[command(name = "dsi", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

/// A formula may start with a minus, and the only short flags are `-h` and `-V`. A leading space
/// keeps any other such argument from being taken for a flag.
fn shield_minus(argument: OsString) -> OsString {
    match argument.to_str() {
        Some("-" | "-h" | "-V") => argument,
        Some(text) if text.starts_with('-') && !text.starts_with("--") => format!(" {text}").into(),
        _ => argument,
    }
}

fn main() -> ExitCode {
    let cli = Cli::parse_from(std::env::args_os().map(shield_minus));
    cli.command.run().map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
