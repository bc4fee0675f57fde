//! `dsi solve`: integrates a model and prints the solution.

use std::path::PathBuf;

use clap::Args;
use dsi_engine::{Job, Layout, Report};

use crate::failure::{Failure, tell, warn};
use crate::flags::{GridArgs, ModelArgs, SteppingArgs, ValueArgs, items};
use crate::picture::PlotArgs;
use crate::{signals, sinks};

const EXAMPLES: &str = "\
Examples:
  dsi solve \"v' = -v^2\" --init v=1 --to 5 --step 0.1
  dsi solve \"v' + k*v = sin(t)\" --param k=3 --init v=0 --at 1,2,pi --rtol 1e-9 --verify
  dsi solve \"x'' = -9.81\" --init x=1,xdot=0 --event \"x < 0 => stop\" --to 5
  dsi solve \"u_t = u_xx\" --domain \"x = 0..2*pi\" --boundary periodic --init \"u=sin(x)\" --grid 65 --to 1";

/// Integrate a model and print the solution as CSV
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Solve {
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    values: ValueArgs,
    #[command(flatten)]
    stepping: SteppingArgs,
    #[command(flatten)]
    grid: GridArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    plot: PlotArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
struct OutputArgs {
    /// Print only these times: 0.1,0.5. The last is the end, unless there is a --to
    #[arg(long, value_name = "TIMES", conflicts_with = "every")]
    at: Vec<String>,
    /// Print the start, each multiple of this interval after it, and the end
    #[arg(long, value_name = "INTERVAL")]
    every: Option<String>,
    /// Print only these states and observed quantities: C,x
    #[arg(long, value_name = "NAMES")]
    columns: Vec<String>,
    /// Add the derivatives of the columns by these parameters and start values: k,v
    #[arg(long, value_name = "NAMES")]
    sensitivities: Vec<String>,
    /// Write the table into this .csv file, not to stdout; or the fields of a grid model also into
    /// this .vtk file, which for several times is a numbered series
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Solve again more accurately, and print the estimated error of each column to stderr
    #[arg(long)]
    verify: bool,
    /// Print counts of the work done to stderr
    #[arg(long)]
    stats: bool,
}

impl Solve {
    pub fn run(self) -> Result<(), Failure> {
        let OutputArgs { at, every, columns, sensitivities, output, verify, stats } = self.output;
        let (model, run) = self.values.load(&self.model, self.stepping.step.is_some())?;
        let run = self.stepping.apply(run).at(items(&at)).columns(items(&columns)).verify(verify);
        let run = every.into_iter().fold(run, |run, interval| run.every(interval));
        let run = self.grid.apply(run)?;
        let run = run.sensitivities(items(&sensitivities));
        let run = run.interrupt_when(signals::is_pending);
        let job = Job::new(&model, &run)?;
        let files = (output.as_deref(), &self.plot);
        sinks::run(&job, files, |report| describe(report, job.layout(), stats))
    }
}

/// Tells all that the table does not.
pub fn describe(report: &Report, layout: &Layout, stats: bool) {
    for (name, error) in layout.names().zip(&report.errors) {
        tell(&format!("estimated error of {name}"), format_args!("{error:.1e}"));
    }
    report.warnings.iter().for_each(warn);
    if let Some(stats) = report.stats.filter(|_| stats) {
        tell("steps", stats.steps);
        tell("rejected", stats.rejected);
        tell("residuals", stats.residuals);
        tell("jacobians", stats.jacobians);
        tell("factorizations", stats.factorizations);
        stats.steps_by_method().for_each(|(name, steps)| tell(&format!("by {name}"), steps));
        tell("formulas", if report.machine_code { "machine code" } else { "interpreted" });
    }
    if let Some(t) = report.stopped {
        tell("note", format_args!("an event stopped the run at t = {t:?}"));
    }
}
