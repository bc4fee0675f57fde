//! Single solves under error control.

use std::path::Path;

use anyhow::Result;

use crate::problems::{self, Problem};
use crate::{ours, peers, report::Comparison, solver::Solver, work_precision};

pub fn stiff(folder: &Path) -> Result<String> {
    compare(folder, "stiff", &problems::stiff()?, peers::stiff())
}

pub fn nonstiff(folder: &Path) -> Result<String> {
    compare(folder, "nonstiff", &problems::nonstiff()?, peers::nonstiff())
}

fn compare(
    folder: &Path,
    name: &str,
    problems: &[Problem],
    peers: Vec<Box<dyn Solver>>,
) -> Result<String> {
    let solvers = &ours::all()?.into_iter().chain(peers).collect::<Vec<_>>();
    let curves = work_precision::measure(problems, solvers);
    let comparison = Comparison { problems, solvers, curves };
    comparison.plot(folder, name)?;
    Ok(format!("## {name}\n\n{}", comparison.markdown()))
}
