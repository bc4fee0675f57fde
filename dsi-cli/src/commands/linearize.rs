//! `dsi linearize`: the matrices of a model near one point.

use std::fmt::Write;

use clap::{Args, ValueEnum};
use dsi_engine::Linear;
use serde_json::{Map, json};

use crate::failure::{Failure, warn};
use crate::flags::{ModelArgs, SteadyArgs, ValueArgs, items};
use crate::output::print;

const EXAMPLES: &str = "\
The linear model is x' = A x + B u and y = C x + D u, in the distances from the point.

Examples:
  dsi linearize \"h' = q - sqrt(h)\" --param q=2 --init h=1 --inputs q --steady
  dsi linearize \"x'' = u - 400*x - 3*x'\" --param u=0 --init x=0,xdot=0 --inputs u --step 0.02 --method radau5 --format json";

/// Print the matrices A, B, C and D at the start values or at the steady state
#[derive(Args)]
#[command(after_help = EXAMPLES, next_help_heading = "Linear model")]
#[command(mut_arg("from_steady", |arg| arg.hide(true)))]
#[command(mut_arg("to", |arg| arg.help("The time by which --steady must have settled")))]
pub struct Linearize {
    /// The parameters that are its inputs: u,load
    #[arg(long, value_name = "NAMES")]
    inputs: Vec<String>,
    /// The states and observed quantities that are its outputs [default: the observed, or else the states]
    #[arg(long, value_name = "NAMES")]
    outputs: Vec<String>,
    /// Add Ad and Bd, the derivatives of a fixed step of this size
    #[arg(long, value_name = "H")]
    step: Option<String>,
    /// How to write the results
    #[arg(long, default_value = "text", ignore_case = true)]
    format: Format,
    #[command(flatten)]
    steady: SteadyArgs,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    values: ValueArgs,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

impl Linearize {
    pub fn run(self) -> Result<(), Failure> {
        let (model, run) = self.values.load(&self.model, false)?;
        let run = self.steady.apply(run).columns(items(&self.outputs));
        let run = self.step.into_iter().fold(run, |run, h| run.step(h));
        let (linear, names) = (model.linearize(&run, &items(&self.inputs))?, model.states());
        linear.warnings.iter().for_each(warn);
        Ok(print(match self.format {
            Format::Text => text(&linear, &names),
            Format::Json => document(&linear, &names),
        })?)
    }
}

/// The name of a matrix, its rows, and the names of its rows and of its columns.
type Titled<'a> = (&'a str, &'a [Vec<f64>], &'a [String], &'a [String]);

fn matrices(linear: &Linear) -> Vec<Titled<'_>> {
    let Linear { states: x, inputs: u, outputs: y, a, b, c, d, ad, bd, .. } = linear;
    let mut all: Vec<Titled> = vec![("A", a, x, x), ("B", b, x, u), ("C", c, y, x), ("D", d, y, u)];
    if let (Some(ad), Some(bd)) = (ad, bd) {
        let more: [Titled; 2] = [("Ad", ad, x, x), ("Bd", bd, x, u)];
        all.extend(more);
    }
    all
}

fn document(linear: &Linear, names: &[&str]) -> String {
    let point = names.iter().zip(&linear.point).map(|(&name, value)| (name.into(), json!(value)));
    let mut document = json!({
        "states": linear.states,
        "inputs": linear.inputs,
        "outputs": linear.outputs,
        "point": Map::from_iter(point),
    });
    matrices(linear).into_iter().for_each(|(name, rows, ..)| document[name] = json!(rows));
    document["eigenvalues"] = json!(linear.eigenvalues);
    document["warnings"] = linear.warnings.iter().map(ToString::to_string).collect();
    format!("{document:#}\n")
}

fn text(linear: &Linear, names: &[&str]) -> String {
    let names = Vec::from_iter(names.iter().map(|&name| name.to_owned()));
    let point = Vec::from_iter(linear.point.iter().map(|&value| vec![value]));
    let poles = Vec::from_iter(linear.eigenvalues.iter().map(|&(re, im)| vec![re, im]));
    let (value, parts) = (["value".to_owned()], ["real", "imaginary"].map(str::to_owned));
    let mut all: Vec<Titled> = vec![("point", &point, &names, &value)];
    all.extend(matrices(linear));
    all.push(("eigenvalues", &poles, &[], &parts));
    let shown =
        all.into_iter().filter(|(_, rows, _, columns)| !rows.is_empty() && !columns.is_empty());
    Vec::from_iter(shown.map(table)).join("\n")
}

/// A matrix to seven digits, with its columns aligned.
fn table((name, rows, row_names, column_names): Titled<'_>) -> String {
    let rounded =
        |&value: &f64| format!("{:?}", format!("{value:.6e}").parse().unwrap_or(value) + 0.0);
    let mut lines = vec![[&[name.to_owned()], column_names].concat()];
    lines.extend(rows.iter().enumerate().map(|(i, row)| {
        let name = row_names.get(i).cloned().unwrap_or_default();
        [name].into_iter().chain(row.iter().map(rounded)).collect()
    }));
    let width = |k: usize| lines.iter().map(|line| line[k].chars().count()).max().unwrap_or(0);
    let (widths, mut text) = (Vec::from_iter((0..=column_names.len()).map(width)), String::new());
    for line in &lines {
        _ = write!(text, "{:1$}", line[0], widths[0]);
        line.iter()
            .zip(&widths)
            .skip(1)
            .for_each(|(cell, width)| _ = write!(text, "  {cell:>width$}"));
        text.push('\n');
    }
    text
}
