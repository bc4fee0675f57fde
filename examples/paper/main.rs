//! The results of Sungkeetanon et al. (arXiv:2411.13569): six figures and the maximum errors, and
//! one more figure for a longer ansatz.
//!
//! `cargo run --release --example paper -- [FOLDER] [svg|png]`, by default `target/paper` and `svg`.

mod problems;

use std::error::Error;
use std::path::PathBuf;

use dsi_plot::{Axis, Figure, Panel, Series};
use problems::{DECAY, DRAG, Errors, METHODS, POISEUILLE, Problem, errors_by_terms, maximum};

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args_os().skip(1);
    let folder = PathBuf::from(arguments.next().unwrap_or("target/paper".into()));
    let extension = arguments.next().unwrap_or("svg".into());
    std::fs::create_dir_all(&folder)?;
    let save =
        |figure: Figure, name: &str| figure.save(folder.join(name).with_extension(&extension));

    for (problem, name) in [(DECAY, "decay"), (DRAG, "drag"), (POISEUILLE, "poiseuille")] {
        let (over_time, maxima) = study(&problem)?;
        save(over_time, &format!("{name}-error"))?;
        save(maxima, &format!("{name}-maximum"))?;
    }
    save(longer_ansatz(0.001)?, "poiseuille-terms")?;
    eprintln!("The figures are in {}.", folder.display());
    Ok(())
}

/// Prints the table of maximum errors, and draws the error against time and its maximum against 1/h.
fn study(problem: &Problem) -> Result<(Figure, Figure), Box<dyn Error>> {
    println!("{}\n\n| h | {} |\n|---|---|---|---|---|", problem.title, METHODS.join(" | "));
    let (mut panels, mut maxima) = (Vec::new(), METHODS.map(|_| Vec::new()));
    for h in problem.steps {
        let mut curves = Vec::new();
        print!("| {h} |");
        for ((method, name), maxima) in problem.methods.into_iter().zip(METHODS).zip(&mut maxima) {
            let errors = problem.errors(method, h)?;
            print!(" {:.3e} |", maximum(&errors));
            maxima.push((1.0 / h, maximum(&errors)));
            curves.push(curve(name, errors));
        }
        println!();
        let panel = Panel::lines(curves).title(format!("h = {h}"));
        panels.push(panel.x(Axis::linear("t")).y(Axis::log("error")));
    }
    println!();
    let lines = METHODS.into_iter().zip(maxima).map(|(name, row)| Series::marked_line(name, row));
    let summary = Panel::lines(lines).x(Axis::log("1/h")).y(Axis::log("maximum error"));
    Ok((Figure::grid(2, panels).title(problem.title), Figure::new(summary.title(problem.title))))
}

fn longer_ansatz(h: f64) -> Result<Figure, Box<dyn Error>> {
    println!("Poiseuille flow by Method I with h = {h}\n\n| terms | maximum error |\n|---|---|");
    let mut curves = Vec::new();
    for (terms, errors) in (1..).zip(errors_by_terms(h)?) {
        println!("| {terms} | {:.3e} |", maximum(&errors));
        curves.push(curve(&format!("{terms} term{}", if terms == 1 { "" } else { "s" }), errors));
    }
    let panel = Panel::lines(curves).title("Poiseuille flow with a longer ansatz");
    Ok(Figure::new(panel.x(Axis::linear("t")).y(Axis::log("error at the centre"))))
}

/// Marks the steps where they are few.
fn curve(name: &str, errors: Errors) -> Series {
    if errors.len() <= 20 { Series::marked_line(name, errors) } else { Series::line(name, errors) }
}
