//! `dsi steady`: the state that a run tends to, or the root of equations without a rate.

use std::io;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use dsi_engine::{Job, Model, Report};
use serde_json::{Map, Value, json};

use super::solve::describe;
use crate::failure::{Failure, tell, warn};
use crate::flags::{GridArgs, ModelArgs, SteppingArgs, ValueArgs, items};
use crate::output::write_to;
use crate::picture::PlotArgs;
use crate::{signals, sinks};

const EXAMPLES: &str = "\
Examples:
  dsi steady \"v' = g - k*v^2\" --param g=9.81,k=0.2 --init v=0 --sensitivities k
  dsi steady \"x' = x - x^3\" --init x=0.1 --nearest --format json
  dsi steady \"u_xx + exp(u) = 0\" --states u --domain \"x = 0..1\" --boundary \"u(0) = 0\" --boundary \"u(1) = 0\" --grid 11";

/// Find the steady state that a run tends to, or solve equations that have no rate
#[derive(Args)]
#[command(after_help = EXAMPLES, next_help_heading = "Steady state")]
#[command(mut_arg("step", |arg| arg.hide(true)), mut_arg("from_steady", |arg| arg.hide(true)))]
#[command(mut_arg("to", |arg| arg.help("The time by which the run must have settled [default: 1e30]")))]
#[command(mut_arg("rtol", |arg| arg.help("That of the run which chooses the state [default: 1e-6; on a grid 1e-3]")))]
#[command(mut_arg("plot", |arg| arg.help("Draw the fields of a grid model into this .svg or .png file")))]
pub struct Steady {
    /// Take the root that Newton's method finds from --init, stable or not
    #[arg(long)]
    nearest: bool,
    #[command(flatten)]
    grid: GridArgs,
    /// Print only these states and observed quantities: C,x
    #[arg(long, value_name = "NAMES")]
    columns: Vec<String>,
    /// Add the derivatives of the columns by these parameters and start values: k,v
    #[arg(long, value_name = "NAMES")]
    sensitivities: Vec<String>,
    /// The form of the output; JSON also has the eigenvalues
    #[arg(long, default_value = "csv", ignore_case = true)]
    format: Format,
    /// Write into this file, not to stdout; or the fields of a grid model also into this .vtk file
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print counts of the work of the run to stderr
    #[arg(long)]
    stats: bool,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    values: ValueArgs,
    #[command(flatten)]
    stepping: SteppingArgs,
    #[command(flatten)]
    plot: PlotArgs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Csv,
    Json,
}

impl Steady {
    pub fn run(self) -> Result<(), Failure> {
        let (model, run) = self.values.load(&self.model, false)?;
        let run = self.stepping.apply(run).steady(true).nearest(self.nearest);
        let run = run.columns(items(&self.columns)).sensitivities(items(&self.sensitivities));
        let run = self.grid.apply(run)?;
        let run = run.interrupt_when(signals::is_pending);
        let job = Job::new(&model, &run)?;
        let is_json = self.format == Format::Json;
        if self.plot.is_set() && (is_json || job.layout().fields().next().is_none()) {
            return Err(Failure::input(
                "--plot draws the fields of a grid model, beside their CSV",
            ));
        } else if is_json {
            let steady = model.steady(&run)?;
            steady.warnings().iter().for_each(warn);
            let text = format!("{:#}\n", document(&model, &steady));
            let write = |out: &mut dyn io::Write| Ok(out.write_all(text.as_bytes())?);
            return write_to(self.output.as_deref(), io::stdout(), write);
        }
        sinks::run(&job, (self.output.as_deref(), &self.plot), |report: &Report| {
            describe(report, job.layout(), self.stats);
            if let Some(stable) = report.stability.as_ref().and_then(|own| own.stable) {
                let verdict = if stable { "stable" } else { "unstable" };
                tell("note", format_args!("this steady state is {verdict}"));
            }
        })
    }
}

fn document(model: &Model, steady: &dsi_engine::Steady) -> Value {
    let (states, observed) = (model.states(), model.observed());
    let mut groups = [Map::new(), Map::new(), Map::new()];
    let states = std::collections::HashSet::<_>::from_iter(states);
    for (name, values) in steady.names().iter().zip(steady.columns()) {
        let group =
            if states.contains(&**name) { 0 } else { 2 - usize::from(observed.contains(&&**name)) };
        let value = if let [value] = values { json!(value + 0.0) } else { json!(values) };
        groups[group].insert(name.clone(), value);
    }
    let nodes = model.coordinates().into_iter().zip(steady.coordinates());
    let [state, observed, sensitivities] = groups;
    json!({
        "state": state,
        "observed": observed,
        "sensitivities": sensitivities,
        "coordinates": Map::from_iter(nodes.map(|(name, values)| (name.to_owned(), json!(values)))),
        "stable": steady.stable(),
        "eigenvalues": steady.eigenvalues(),
        "warnings": Vec::from_iter(steady.warnings().iter().map(ToString::to_string)),
    })
}
