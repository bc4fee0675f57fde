//! `dsi analyze`: the order and the stability of a method.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use dsi_codegen::analysis::{Analysis, Rotation, Subject};
use dsi_codegen::model::{Diagnostic, Key, Model};
use dsi_engine::{exact_parameters, source};
use dsi_plot::{Axis, Field, Figure, Panel};
use dsi_symbolic::TooLarge;
use serde_json::json;

use crate::failure::Failure;
use crate::flags::with_parameters;
use crate::output::{print, save};

const EXAMPLES: &str = "\
Examples:
  dsi analyze --method I
  dsi analyze --method lobatto4 --plot region.svg
  dsi analyze --constraint \"alpha*p_n + beta*p_next\" --param alpha=1,beta=3 --format json";

/// Derive the order and the stability of a method or a constraint
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Analyze {
    /// Any method of `dsi solve`
    #[arg(long, default_value = "I")]
    method: String,
    /// A homogeneous function of the momenta, in place of a method: "p_n + 3*p_next"
    #[arg(long, value_name = "FORMULA", conflicts_with = "method")]
    constraint: Option<String>,
    /// The value of a parameter of the constraint
    #[arg(long, value_name = "NAME=VALUE")]
    param: Vec<String>,
    /// How to write the results
    #[arg(long, value_enum, default_value = "text", ignore_case = true)]
    format: Format,
    /// Draw the stability region into this .svg or .png file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

impl Analyze {
    pub fn run(self) -> Result<(), Failure> {
        let (key, text) = match &self.constraint {
            Some(text) => (Key::Constraint, text),
            None => (Key::Method, &self.method),
        };
        let mut subject = Subject { key, source: source(text), values: Default::default() };
        let model = subject.model()?;
        subject.values = exact_parameters(&model, &with_parameters(&self.param)?)?;
        let analysis = subject.analyze()?;
        let title = match &model.method {
            Some((method, _)) => format!("Method {}", method.name()),
            None => format!("Constraint {}", subject.source.text),
        };
        let figure = match (&self.plot, &analysis.stability.rotation) {
            (Some(path), Some(rotation)) => Some((path, region(&title, rotation))),
            (Some(_), None) => {
                let message = "this method has no stability region to draw: its matrix has \
                               determinant 1, so some mode never decays";
                return Err(Diagnostic::new(message).help("leave out --plot").into());
            }
            (None, _) => None,
        };
        let report = match self.format {
            Format::Text => as_text(&title, &analysis),
            Format::Json => as_json(&model, &analysis),
        };
        print(report.map_err(Failure::input)?)?;
        figure.map_or(Ok(()), |(path, figure)| save(&figure, path))
    }
}

fn as_text(title: &str, Analysis { order, stability }: &Analysis) -> Result<String, TooLarge> {
    let graph = &stability.graph;
    let mut lines = vec![("order", order.to_string())];
    let function = graph.text(stability.function)?;
    if let Some([[a, b], [c, d]]) = stability.matrix {
        let [a, b, c, d] = [graph.text(a)?, graph.text(b)?, graph.text(c)?, graph.text(d)?];
        lines.push(("matrix on (v, h*p)", format!("[[{a}, {b}], [{c}, {d}]]")));
        lines.push(("larger eigenvalue", function));
    } else {
        lines.push(("stability function", format!("R(z) = {function}")));
    }
    if let Some((factor, power)) = &stability.error {
        let power = graph.powi(graph.symbol("z"), *power as i64);
        let term = graph.text(graph.mul(graph.number(factor.clone()), power))?;
        lines.push(("error of a step", format!("R(z) - exp(z) = {term} + ...")));
    }
    if let Some(rotation) = stability.rotation.as_ref().filter(|rotation| !rotation.analytic) {
        lines.push(("at z = x + i*y", rotation.graph.text(rotation.factor)?));
    }
    let answer = |holds| if holds { "yes" } else { "no" }.to_owned();
    lines.push(("stable for real z < 0", answer(stability.real_stable)));
    lines.push(("A-stable", answer(stability.a_stable)));
    lines.push(("L-stable", answer(stability.l_stable)));
    let lines = lines.iter().map(|(label, value)| format!("  {label:<23}{value}\n"));
    Ok(format!("{title}\n{}", lines.collect::<String>()))
}

fn as_json(model: &Model, Analysis { order, stability }: &Analysis) -> Result<String, TooLarge> {
    let graph = &stability.graph;
    let row = |row: &[_; 2]| row.iter().map(|&e| graph.text(e)).collect::<Result<Vec<_>, _>>();
    let matrix = stability.matrix.map(|rows| rows.iter().map(row).collect::<Result<Vec<_>, _>>());
    let rotation = stability.rotation.as_ref().filter(|rotation| !rotation.analytic);
    let document = json!({
        "method": model.method.as_ref().map(|(method, _)| method.name()),
        "constraint": model.constraint.as_ref().map(|constraint| constraint.place.text()),
        "order": order,
        "stability_function": graph.text(stability.function)?,
        "complex_factor": rotation.map(|own| own.graph.text(own.factor)).transpose()?,
        "matrix": matrix.transpose()?,
        "real_stable": stability.real_stable,
        "a_stable": stability.a_stable,
        "l_stable": stability.l_stable,
    });
    Ok(format!("{document:#}\n"))
}

fn region(title: &str, rotation: &Rotation) -> Figure {
    // Leave room for the whole unstable lobe, where it ends on the real axis.
    let modulus = rotation.modulus();
    let lobe = (1..=40).map(f64::from).find(|&x| modulus(x, 0.0) < 1.0);
    let reach = lobe.map_or(0.0, |end| 1.5 * end).max(4.0);
    let range = (-reach, reach);
    // An even count keeps the nodes off the imaginary axis, where |R| may be exactly 1.
    let field = Field::sample(range, range, [300, 300], modulus);
    let panel = Panel::region("stable: |R| ≤ 1", field);
    Figure::new(panel.title(title).x(Axis::linear("Re z")).y(Axis::linear("Im z")))
}
