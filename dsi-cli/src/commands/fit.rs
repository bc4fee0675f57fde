//! `dsi fit`: estimates parameters and start values from measurements.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use dsi_codegen::model::{Diagnostic, Place};
use dsi_engine::{Estimates, constant, source};
use dsi_plot::LogAxes;
use serde_json::{Map, Value, json};

use crate::failure::{Failure, is_remark, warn};
use crate::fit_figure::figure;
use crate::flags::{GridArgs, ModelArgs, SteppingArgs, ValueArgs, assignments, items};
use crate::output::{print, save};
use crate::progress::Progress;

const EXAMPLES: &str = "\
The data has a column of times, and columns named as states or observed quantities. A column
<name>_sd holds the standard deviations of its partner. A column named as a parameter, or as x(0) for
a start value, gives what differs between experiments. --param and --init are the guesses, and
--rtol is 1e-8 by default.

Examples:
  dsi fit \"v' = -k*v^2\" --param k=1 --init v=30 --data coast.csv --estimate k,v --plot coast.svg
  dsi fit model.toml --data runs.csv --experiment run --estimate k --bounds k=0..10 --starts 50";

/// Estimate parameters and start values from measurements, by least squares
#[derive(Args)]
#[command(after_help = EXAMPLES, next_help_heading = "Fit")]
#[command(mut_arg("step", |arg| arg.hide(true)))]
#[command(mut_arg("rtol", |arg| arg.help("The relative tolerance [default: 1e-8]")))]
#[command(mut_arg("to", |arg| arg.help("The time up to which --plot draws the model")))]
pub struct Fit {
    /// The table of measurements; - for stdin. "FILE[time, C=3]" picks and names its columns
    #[arg(long, value_name = "FILE")]
    data: PathBuf,
    /// The parameters to estimate, and the states whose start values to estimate: k,v
    #[arg(long, value_name = "NAMES", required = true)]
    estimate: Vec<String>,
    /// The column of the times [default: t or time]
    #[arg(long, value_name = "TITLE")]
    time: Option<String>,
    /// The column that tells experiments apart [default: experiment]
    #[arg(long, value_name = "TITLE")]
    experiment: Option<String>,
    /// The range of an estimate, of which either end may be left out: k=0..10, v=0..
    #[arg(long, value_name = "NAME=LOW..HIGH")]
    bounds: Vec<String>,
    /// Search from so many starts: the guesses, and others that are drawn at random
    #[arg(long, value_name = "N", default_value_t = 1)]
    starts: usize,
    /// Chooses the random starts
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The limit on the trials of each search [default: 1000]
    #[arg(long, value_name = "N")]
    max_iterations: Option<usize>,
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
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
struct OutputArgs {
    /// The form of the report
    #[arg(long, default_value = "text", ignore_case = true)]
    format: Report,
    /// Draw the data, the fit and the residuals into this .svg or .png file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Make the axis of time logarithmic
    #[arg(long, requires = "plot")]
    logx: bool,
    /// Make the axis of the measurements logarithmic
    #[arg(long, requires = "plot")]
    logy: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Report {
    Text,
    Json,
}

impl Fit {
    pub fn run(self) -> Result<(), Failure> {
        let OutputArgs { format, ref plot, logx, logy } = self.output;
        let (model, run) = self.values.load(&self.model, false)?;
        let (run, fit, progress) =
            (self.grid.apply(self.stepping.apply(run))?, self.request()?, Progress::start());
        let best = model.fit_with_progress(&run, &fit, &|share| progress.set(share));
        drop(progress);
        let best = best?;
        match format {
            Report::Text => print(&best)?,
            Report::Json => print(format_args!("{:#}\n", document(&best)))?,
        }
        best.warnings().iter().for_each(warn);
        if let Some(path) = plot {
            let (time, log) = (self.time.as_deref().unwrap_or("t"), LogAxes { x: logx, y: logy });
            save(&figure(best.curves(), time, log), path)?;
        }
        best.shortfall().map_or(Ok(()), |message| Err(Failure::Solver(message)))
    }

    fn request(&self) -> Result<dsi_engine::Fit, Diagnostic> {
        let fit = dsi_engine::Fit::new().data(&self.data).dialect(self.values.dialect());
        let mut fit = fit.estimate(items(&self.estimate)).starts(self.starts).seed(self.seed);
        fit = self.time.iter().fold(fit, |fit, title| fit.time(title));
        fit = self.experiment.iter().fold(fit, |fit, title| fit.experiment(title));
        fit = self.max_iterations.into_iter().fold(fit, dsi_engine::Fit::max_iterations);
        for (name, range) in assignments("--bounds", "LOW..HIGH", items(&self.bounds))? {
            let Some((low, high)) = range.split_once("..").filter(|_| !range.contains("..."))
            else {
                let error = Diagnostic::at(&Place::whole(&source(range)), "this is no range");
                return Err(error.help("write it as 0..10, or as 0.. for one bound"));
            };
            let end = |text: &str, open: f64| match text.trim().parse::<f64>() {
                _ if text.trim().is_empty() => Ok(open),
                Ok(infinite) if infinite.is_infinite() => Ok(infinite),
                _ => constant(text),
            };
            fit = fit.bounds(&name, end(low, f64::NEG_INFINITY)?, end(high, f64::INFINITY)?);
        }
        Ok(fit)
    }
}

fn document(best: &Estimates) -> Value {
    let by_name = |value: &dyn Fn(&str) -> Value| -> Value {
        Map::from_iter(best.names().iter().map(|name| (name.clone(), value(name)))).into()
    };
    let curves = best.curves().iter().map(|curve| {
        json!({
            "experiment": curve.experiment,
            "name": curve.name,
            "times": curve.times,
            "measured": curve.measured,
            "fitted": curve.fitted,
            "residuals": curve.residuals,
        })
    });
    json!({
        "converged": best.converged(),
        "estimates": by_name(&|name| best.get(name).into()),
        "standard_errors": by_name(&|name| best.standard_error(name).into()),
        "correlations": by_name(&|first| by_name(&|second| best.correlation(first, second).into())),
        "active_bounds": by_name(&|name| best.active_bound(name).into()),
        "sum_of_squares": best.sum_of_squares(),
        "degrees_of_freedom": best.degrees_of_freedom(),
        "iterations": best.iterations(),
        "warnings": Vec::from_iter(best.warnings().iter().filter(|w| !is_remark(w)).map(ToString::to_string)),
        "curves": Vec::from_iter(curves),
    })
}
