//! `dsi compare`: the errors of several methods at several steps.

use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use dsi_engine::{Comparison, Entrant, Error, Measured};
use dsi_plot::{Axis, Figure, Panel, Recorder, Series};

use crate::failure::{Failure, tell, warn};
use crate::flags::{ModelArgs, ValueArgs, items};
use crate::output::{Outlet, save};
use crate::progress::Progress;

const EXAMPLES: &str = "\
A run that fails or overflows has the error `inf`, and a warning gives the time and the cause.

Examples:
  dsi compare \"vdot + v*v\" --init v=1 --to 10 --steps 1,0.1,0.01 --exact \"1/(1 + t)\"
  dsi compare \"x'' = -sin(x)\" --init x=1,xdot=0 --to 10 --methods I,gauss4,rk4 --steps 0.5,0.1";

/// Those of the paper.
const DEFAULT_METHODS: [&str; 4] = ["I", "II", "implicit-euler", "rk4"];

/// Print the maximum error of several methods at several fixed steps, as CSV
#[derive(Args)]
#[command(after_help = EXAMPLES, mut_arg("from_steady", |arg| arg.hide(true)))]
pub struct Compare {
    /// Any methods of `dsi solve`, implicit-euler and rk4. One given by --method or --constraint
    /// joins them [default: I,II,implicit-euler,rk4]
    #[arg(long, value_name = "NAMES")]
    methods: Vec<String>,
    /// The sizes of the steps: 1,0.1
    #[arg(long, value_name = "SIZES", required = true)]
    steps: Vec<String>,
    /// The solution in t: a formula for each state, or NAME=FORMULA for those to measure
    /// [default: a reference by radau9]
    #[arg(long, value_name = "FORMULA")]
    exact: Vec<String>,
    /// Draw the error against time, and its maximum against 1/h, into this .svg or .png file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    values: ValueArgs,
}

/// The errors of one run.
struct Outcome {
    curve: Recorder,
    /// Infinite if the run failed.
    worst: f64,
}

impl Compare {
    pub fn run(self) -> Result<(), Failure> {
        let (model, run) = self.values.load(&self.model, false)?;
        let comparison = Comparison::new(&model, &run, &items(&self.steps), &items(&self.exact))?;
        let (entrants, steps) = (self.entrants(&comparison)?, &comparison.steps);
        comparison.warnings.iter().for_each(warn);

        let progress = Progress::start();
        let mut out = Outlet::of(progress.clone());
        writeln!(out, "method,h,max_error")?;
        let mut outcomes = Vec::new();
        for entrant in &entrants {
            for &h in steps {
                let (done, all) = (outcomes.len() as f64, (entrants.len() * steps.len()) as f64);
                let mut curve = Recorder::new();
                let watch = |t, share, error| {
                    curve.push(t, error);
                    progress.set((done + share) / all);
                };
                let Measured { worst, doubt, failure } = comparison.measure(entrant, h, watch)?;
                let (name, h) = (entrant.name, h.abs());
                let worst = if failure.is_some() { f64::INFINITY } else { worst };
                out.write_all(format!("{name},{h:?},{worst:?}\n").as_bytes())?;
                if let Some(error) = failure {
                    tell("warning", format_args!("{name} with h = {h:?} fails: {error}"));
                } else if worst < doubt {
                    let remark = "is as close as the reference is sure to be";
                    tell("warning", format_args!("{name} with h = {h:?} {remark}, {doubt:.1e}"));
                }
                outcomes.push(Outcome { curve, worst });
            }
        }
        let Some(path) = &self.plot else { return Ok(()) };
        save(&figure(&entrants, steps, &outcomes), path)
    }

    fn entrants(&self, comparison: &Comparison<'_>) -> Result<Vec<Entrant>, Error> {
        let (by_default, own) = (self.methods.is_empty(), comparison.own_method());
        let mut names = if by_default { DEFAULT_METHODS.to_vec() } else { items(&self.methods) };
        // --methods replaces the choice of a model file, but not that of a flag.
        if by_default || self.model.method.is_some() || self.model.constraint.is_some() {
            names.splice(..0, own);
        }
        let mut entrants: Vec<Entrant> = Vec::new();
        for name in names {
            match comparison.entrant(name.trim()) {
                Ok(new) if entrants.iter().any(|earlier| earlier.name == new.name) => {}
                Ok(new) => entrants.push(new),
                Err(refusal) if by_default && Some(name) != own => {
                    tell("warning", format_args!("{name} is left out: {}", refusal.message()));
                }
                Err(refusal) => return Err(refusal),
            }
        }
        Ok(entrants)
    }
}

/// `outcomes` lists the steps of the first entrant, then those of the next.
fn figure(entrants: &[Entrant], steps: &[f64], outcomes: &[Outcome]) -> Figure {
    let rows = || entrants.iter().zip(outcomes.chunks(steps.len()));
    let over_time = steps.iter().enumerate().map(|(k, h)| {
        let series = rows().map(|(entrant, row)| {
            let points = row[k].curve.points();
            let draw = if points.len() <= 30 { Series::marked_line } else { Series::line };
            let note = if row[k].worst.is_finite() { "" } else { " (fails)" };
            draw(format!("{}{note}", entrant.name), points)
        });
        let panel = Panel::lines(series).title(format!("h = {:?}", h.abs()));
        panel.x(Axis::linear("t")).y(Axis::log("error"))
    });
    let maxima = Panel::lines(rows().map(|(entrant, row)| {
        let mut points: Vec<_> =
            steps.iter().zip(row).map(|(h, o)| (1.0 / h.abs(), o.worst)).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Series::marked_line(entrant.name, points)
    }));
    let maxima = maxima.title("Maximum error").x(Axis::log("1/h")).y(Axis::log("maximum error"));
    Figure::grid(if steps.len() > 3 { 3 } else { 2 }, over_time.chain([maxima]))
}
