//! Keeps the solver's error out of the estimates.
//!
//! No one tolerance suits all data. Precise measurements need a tight `rtol`, and a logarithm or a
//! relative weight needs an `atol` below the smallest state that it looks at.

use dsi_runtime::Warning;

use super::descent::{Descent, Point, Problem};
use super::linear::norm;
use super::objective::{Accuracy, Setup, solvable};
use crate::checks::verify::TIGHTER;
use crate::error::{Error, ErrorKind};

/// The solver's error may be this share of the residuals, and so about that of the standard errors.
const AGREEMENT: f64 = 1e-5;
/// Residuals that vanish are known to this share of the data: while `rtol` can shrink, and after.
const RESOLUTION: [f64; 2] = [1e-12, 1e-8];
/// Below this, rounding outweighs the error of a step.
const LEAST_RTOL: f64 = 1e-13;
/// `atol` shrinks by this factor in each round after the first.
const DEEPER: f64 = 1e6;
/// The most rounds, which take `atol` down by 56 powers of ten.
const ROUNDS: usize = 10;

impl Accuracy<'_> {
    /// The next smaller `atol`, with this `rtol`.
    fn deeper(self, rtol: f64) -> Self {
        let depth = self.depth * if self.depth == 1.0 { TIGHTER } else { DEEPER };
        // `tightened` divides both tolerances by the same factor.
        let options = self.asked.rtol(rtol * depth).tightened(depth).unwrap_or(self.options);
        Self { options, rtol, depth, ..self }
    }
}

/// Lowers `atol` if an output is undefined at some values without that, and says whether it did. A
/// state below `atol` has any sign, and so perhaps no logarithm.
pub(super) fn deepen(setup: &mut Setup, values: &[f64]) -> Result<bool, Error> {
    let first = setup.accuracy;
    for _ in 0..ROUNDS {
        setup.accuracy = setup.accuracy.deeper(first.rtol);
        if solvable(setup.objective()?.evaluate(values.to_vec(), Some(0)))?.is_some() {
            return Ok(true);
        }
    }
    setup.accuracy = first;
    Ok(false)
}

/// Solves the best point again with tighter tolerances, and goes on from there while that changes
/// the residuals. Leaves the tolerances of the final point in `setup`.
pub(super) fn refine(setup: &mut Setup, best: &mut Descent) -> Result<Option<Warning>, Error> {
    for _ in 0..ROUNDS {
        if best.iterations >= setup.max_iterations {
            return Ok(None);
        }
        let (coarse, old) = (setup.accuracy, &best.point);
        setup.accuracy = coarse.deeper((coarse.rtol / TIGHTER).max(LEAST_RTOL.min(coarse.rtol)));
        let (objective, rtol) = (setup.objective()?, setup.accuracy.rtol);
        let resolution = RESOLUTION[usize::from(rtol == coarse.rtol)] * old.noise / coarse.rtol;
        let agrees = |new: &Point| {
            let changes = new.residuals.iter().zip(&old.residuals).map(|(new, old)| new - old);
            norm(&Vec::from_iter(changes)) <= resolution.max(AGREEMENT * norm(&new.residuals))
        };
        // Most points agree, and that needs no Jacobian to show.
        let finer = match objective.residuals(old.values.clone(), Some(old.steps)) {
            Ok(point) if agrees(&point) => Ok(point),
            _ => objective.evaluate(old.values.clone(), Some(old.steps)),
        };
        match finer {
            Err(error) if error.kind() != ErrorKind::Solver => return Err(error),
            Ok(point) if !agrees(&point) => best.point = point,
            outcome => {
                setup.accuracy = coarse;
                return Ok(outcome.err().map(|own| Warning::Unverified { cause: own.to_string() }));
            }
        }
        best.descend(&objective, false)?;
    }
    Ok(Some(Warning::Unverified { cause: "the residuals change with every tolerance".into() }))
}
