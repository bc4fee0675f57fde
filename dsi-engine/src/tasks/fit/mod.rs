//! Fits parameters and start values to measurements, by least squares on exact sensitivities.
//!
//! A [`Fit`] says what to do. `titles` and `data` turn its table into experiments, and `objective`
//! solves those at a point. `search` runs `descent` from each start, `accuracy` tightens the tolerances
//! at the best point, and `statistics` judges that for the [`Estimates`]. `svd` serves them.

mod accuracy;
mod data;
mod descent;
mod estimates;
mod objective;
mod request;
mod search;
mod statistics;
mod svd;
mod titles;

use dsi_codegen::model::{Diagnostic, Place, normalise_name};
use dsi_runtime::Warning;

use crate::drivers::Context;
use crate::error::Error;
use crate::model::Model;
use crate::request::run::{Run, source};
use crate::request::sensitivity::{check_supported, variables};
use crate::request::stepping::Stepping;
use crate::request::values::Values;
use accuracy::Accuracy;
use data::Data;
use descent::Unknown;
pub use estimates::{Curve, Estimates};
use objective::Setup;
pub use request::Fit;
use statistics::Statistics;
use titles::Vocabulary;

/// Tighter than that of a solve: the minimum is found to about the square root of the sum's error.
const DEFAULT_RTOL: f64 = 1e-8;

impl Model {
    /// Finds the values of some parameters and start values that bring the model nearest to
    /// measurements. The values in `run` are the guesses, and its `rtol` is 1e-8 by default.
    ///
    /// ```
    /// use dsi::engine::{Fit, Run};
    ///
    /// let drag = dsi::Model::parse("v' = -k*v^2")?;
    /// let data = Fit::new().column("t", [1.0, 2.0, 4.0]).column("v", [0.75, 0.43, 0.23]);
    /// let best = drag.fit(&Run::new().param("k", 5).init("v", 3), &data.estimate(["k"]))?;
    /// assert!(best.converged());
    /// assert!((best.get("k").unwrap() - 1.0).abs() < 2.0 * best.standard_error("k").unwrap());
    /// # Ok::<(), dsi::engine::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the input has a mistake, the run is interrupted, or the model can be solved at no start.
    /// A fit that does not converge is no error: see [`Estimates::converged`].
    pub fn fit(&self, run: &Run, fit: &Fit) -> Result<Estimates, Error> {
        self.fit_with_progress(run, fit, &|_| {})
    }

    /// The same, and calls `progress` with the share that is done.
    #[doc(hidden)]
    pub fn fit_with_progress(
        &self,
        run: &Run,
        fit: &Fit,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Result<Estimates, Error> {
        check_supported(&self.0, run, "a fit")?;
        run.refuse_output_options("a fit")?;
        fit.check(run.wording)?;
        let mut open = run.clone().to(0);
        open.rtol.get_or_insert_with(|| source(&format!("{DEFAULT_RTOL:e}")));
        let mut values = Values::new(&self.0, &open)?;
        let unknowns = unknowns(variables(&mut values, &fit.estimate)?, fit)?;
        let (known, mut warnings) = (values.known_names()?, self.0.warnings.clone());
        let data = Data::new(fit, &Vocabulary::new(self, &known, fit, run.wording), &mut warnings)?;
        let stepping = Stepping::new(&open, &mut values.resolver)?;
        stepping.options().check::<f64>(self.0.states.len()).map_err(Error::input)?;
        let end = run.to.as_ref().map(|to| values.resolver.evaluate(to)).transpose()?;
        let rtol = open.rtol.as_ref().map_or(Ok(0.0), |rtol| values.resolver.evaluate(rtol))?;
        values.resolver.used.extend(known);
        values.check_all_used()?;

        let context = Context::new(self.varied_program()?, &values.tables()?, &run.interrupt)?;
        let rtol = if rtol > 0.0 { rtol } else { DEFAULT_RTOL };
        let (solver, accuracy) = (context.solver(), Accuracy::new(stepping.options(), rtol));
        let size = data.size();
        let mut setup = Setup { model: self, run: &open, solver, accuracy, size, data, unknowns };
        let (mut best, agreeing) = search::minimize(&mut setup, fit, progress)?;
        warnings.extend(accuracy::refine(&mut setup, &mut best, fit.max_iterations)?);
        let statistics = Statistics::new(&best.point, &setup.unknowns, setup.accuracy.rtol);
        let curves = setup.objective()?.curves(&best.point, end, &mut warnings)?;
        let names = Vec::from_iter(setup.unknowns.iter().map(|unknown| unknown.name.clone()));
        let named = |group: &Vec<usize>| group.iter().map(|&k| names[k].clone()).collect();
        warnings.extend(
            statistics.groups.iter().map(|own| Warning::Undetermined { names: named(own) }),
        );
        Ok(Estimates {
            sum_of_squares: best.point.cost(),
            values: best.point.values,
            iterations: best.iterations,
            failure: best.failure.map(|error| error.to_string()),
            starts: (agreeing, fit.starts),
            names,
            statistics,
            curves,
            warnings,
        })
    }
}

/// The guesses with their bounds.
fn unknowns(guesses: Vec<(String, f64)>, fit: &Fit) -> Result<Vec<Unknown>, Diagnostic> {
    let (low, high) = (f64::NEG_INFINITY, f64::INFINITY);
    let mut all =
        Vec::from_iter(guesses.into_iter().map(|(name, guess)| Unknown { name, guess, low, high }));
    for &(ref name, low, high) in &fit.bounds {
        let name = normalise_name(name.trim().trim_end_matches("(0)"));
        let refuse = |fault: String| {
            Diagnostic::at(&Place::whole(&source(&name)), format!("`{name}` {fault}"))
        };
        let Some(unknown) = all.iter_mut().find(|unknown| unknown.name == name) else {
            return Err(refuse("has bounds, but is not estimated".into()));
        };
        if low.partial_cmp(&high) != Some(std::cmp::Ordering::Less) {
            return Err(refuse(format!("has the bounds {low:?}..{high:?}, which leave no room")));
        } else if !(low..=high).contains(&unknown.guess) {
            let guess = unknown.guess;
            return Err(refuse(format!("is guessed as {guess:?}, outside {low:?}..{high:?}")));
        }
        (unknown.low, unknown.high) = (low, high);
    }
    Ok(all)
}
