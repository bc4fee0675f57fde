//! Reads the size of a grid and the start values on it.

use dsi_codegen::model::{Diagnostic, Model, Place};

use super::Legend;
use crate::model::source;
use crate::values::Values;

/// The counts in `--grid`, one for each coordinate.
pub fn nodes(flag: Option<&str>, coordinates: &[&str]) -> Result<Vec<usize>, Diagnostic> {
    let example = if coordinates.len() == 1 { "201" } else { "65x65" };
    let help = format!("give the nodes in {}, as in `--grid {example}`", coordinates.join(" and "));
    let Some(text) = flag else {
        return Err(
            Diagnostic::new("a model with a `domain` and no `ansatz` needs --grid").help(help)
        );
    };
    // Through a float, so that 1e6 is a count and one past all integers is merely too large.
    let count =
        |part: &str| part.trim().parse().ok().filter(|n: &f64| *n >= 0.0 && n.fract() == 0.0);
    let counts: Option<Vec<f64>> = text.split(['x', 'X', '×', ',']).map(count).collect();
    match counts.filter(|counts| counts.len() == coordinates.len()) {
        Some(counts) => Ok(counts.into_iter().map(|count| count as usize).collect()),
        None => {
            let message = "--grid takes one whole number for each coordinate";
            Err(Diagnostic::at(&Place::whole(&source(text)), message).help(help))
        }
    }
}

/// The start value of each field at each stored node.
pub fn start(model: &Model, legend: &Legend, values: &mut Values) -> Result<Vec<f64>, Diagnostic> {
    let (mesh, mut state) = (legend.mesh, vec![0.0; legend.mesh.unknowns()]);
    for field in 0..mesh.fields {
        let formula = values.start_formula(model, field)?;
        let function = values.numbers.function(&formula, legend.coordinates)?;
        for node in mesh.stored_nodes() {
            let (position, value) = (mesh.position(node), &mut state[mesh.index(node) + field]);
            *value = function(&position);
            if !value.is_finite() {
                let at =
                    legend.coordinates.iter().zip(position).map(|(x, at)| format!("{x} = {at}"));
                let message =
                    format!("this is not a finite number at {}", at.collect::<Vec<_>>().join(", "));
                return Err(Diagnostic::at(&Place::whole(&formula), message));
            }
        }
    }
    Ok(state)
}
