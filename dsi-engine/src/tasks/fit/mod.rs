//! Fits parameters and start values to measurements, by least squares on exact sensitivities.
//!
//! A [`Fit`] says what to do. `titles` and `data` turn its table into experiments, and `objective`
//! solves those at a point. `search` runs a `local` `descent` from the guesses, from random `starts`,
//! and from those that `scan` finds off a plateau. `accuracy` tightens the tolerances at the best point, and
//! `statistics` and `curves` describe that for the [`Estimates`]. `linear` serves them.

mod accuracy;
mod curves;
mod data;
mod descent;
mod estimates;
mod linear;
mod local;
mod objective;
mod request;
mod scan;
mod search;
mod starts;
mod statistics;
mod titles;

use std::sync::atomic::{AtomicU64, Ordering};

use dsi_codegen::model::{Diagnostic, Place, normalise_name, select};
use dsi_runtime::Warning;

use crate::drivers::Context;
use crate::error::Error;
use crate::model::Model;
use crate::request::resolved::check_grid;
use crate::request::run::{Run, source};
use crate::request::sensitivity::{check_supported, variables};
use crate::request::stepping::Stepping;
use crate::request::values::Values;
use crate::tasks::steady::SteadyStart;
use data::Data;
use descent::Unknown;
pub use estimates::{Curve, Estimates};
use objective::{Accuracy, Setup};
pub use request::Fit;
use statistics::Statistics;
use titles::Vocabulary;

/// Tighter than that of a solve: the minimum is found to about the square root of the sum's error.
const DEFAULT_RTOL: f64 = 1e-8;
/// NIST's hardest problems take a few hundred.
const DEFAULT_ITERATIONS: usize = 1000;
/// A search is about half done after this many trials, as far as a progress bar can know.
const USUAL_TRIALS: f64 = 10.0;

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
        self.with_history(run)?.fit_as_it_is(run, fit, progress)
    }

    fn fit_as_it_is(
        &self,
        run: &Run,
        fit: &Fit,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Result<Estimates, Error> {
        check_supported(run, "a fit")?;
        check_grid(self, run)?;
        run.refuse_output_options("a fit")?;
        if run.is_steady() {
            return Err(Error::input("a fit takes measurements in time, so it cannot be `steady`"));
        }
        fit.check(run.wording)?;
        let mut open = run.clone().to(0);
        open.rtol.get_or_insert_with(|| source(&format!("{DEFAULT_RTOL:e}")));
        let mut values = Values::new(&self.0, &open)?;
        let unknowns = unknowns(variables(&mut values, &fit.estimate)?, fit)?;
        let (known, mut warnings) = (values.known_names()?, Vec::new());
        let vocabulary = Vocabulary::new(self, &known, fit, run.wording);
        let data = Data::read(fit, &vocabulary, &mut warnings)?;
        let stepping = Stepping::new(&open, &mut values.resolver)?;
        stepping.options().check::<f64>(self.0.states.len()).map_err(Error::input)?;
        let end = run.to.as_ref().map(|to| values.resolver.evaluate(to)).transpose()?;
        let rtol = open.rtol.as_ref().map_or(Ok(0.0), |rtol| values.resolver.evaluate(rtol))?;
        values.resolver.used.extend(known);
        values.check_all_used()?;

        let labels = Vec::from_iter(data.experiments.iter().map(|own| own.label.clone()));
        let title = fit.experiment.as_deref().unwrap_or("experiment");
        let split = data.is_labelled.then_some((title, &labels[..]));
        let tables = values.tables_of_fit(data.stamps.as_ref(), split)?;
        let (data, program) = (data.timed(&tables.times), self.varied_program()?);
        let context = |rows: &Vec<_>| Context::of_rows(program, rows.clone(), &run.interrupt);
        let contexts = tables.rows.iter().map(context).collect::<Result<Vec<_>, _>>()?;
        warnings.splice(..0, tables.warnings);
        let rtol = if rtol > 0.0 { rtol } else { DEFAULT_RTOL };
        let steady = tables.rows.iter().map(|rows| SteadyStart::new(self, run, rows));
        let steady = steady.collect::<Result<Vec<_>, _>>()?;
        let solvers = contexts.iter().map(Context::solver).zip(steady).collect();
        let (options, trials) = (stepping.options(), AtomicU64::new(0));
        let starts = fit.starts.unwrap_or(1);
        let tick = &|| {
            let trials = trials.fetch_add(1, Ordering::Relaxed) as f64;
            progress(trials / (trials + USUAL_TRIALS * starts as f64));
        };
        let accuracy = Accuracy { asked: options, options, rtol, depth: 1.0 };
        let measured = data.iter().flat_map(|experiment| &experiment.measurements);
        let size = linear::norm(&Vec::from_iter(measured.map(|own| own.value * own.weight)));
        let (model, run, max_iterations) =
            (self, &open, fit.max_iterations.unwrap_or(DEFAULT_ITERATIONS));
        let mut setup =
            Setup { model, run, solvers, accuracy, size, data, unknowns, max_iterations, tick };
        let (mut best, agreeing) = search::minimize(&mut setup, starts, fit.seed)?;
        warnings.extend(accuracy::refine(&mut setup, &mut best)?);
        let statistics = Statistics::new(&best.point, &setup.unknowns, setup.accuracy.rtol);
        let curves = setup.objective()?.curves(&best.point, end, &mut warnings)?;
        let names = Vec::from_iter(setup.unknowns.iter().map(|unknown| unknown.name.clone()));
        let named = |group: &Vec<usize>| group.iter().map(|&k| names[k].clone()).collect();
        warnings.extend(
            statistics.groups.iter().map(|own| Warning::Undetermined { names: named(own) }),
        );
        // Where other estimates are determined, the report shows a bound as a part of the result.
        let bound = Vec::from_iter((0..names.len()).filter(|&k| statistics.bounds[k].is_some()));
        if !bound.is_empty() && bound.len() + statistics.groups.concat().len() == names.len() {
            warnings.push(Warning::OnBounds { names: named(&bound) });
        }
        Ok(Estimates {
            sum_of_squares: best.point.cost(),
            values: best.point.values,
            iterations: best.iterations,
            failure: best.failure.map(|error| error.to_string()),
            starts: (agreeing, starts),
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
        let chosen = select(&name, all.iter().map(|unknown| &unknown.name));
        if chosen.is_empty() {
            return Err(refuse("has bounds, but is not estimated".into()));
        } else if low.partial_cmp(&high) != Some(std::cmp::Ordering::Less) {
            return Err(refuse(format!("has the bounds {low:?}..{high:?}, which leave no room")));
        }
        for index in chosen {
            let guess = all[index].guess;
            if !(low..=high).contains(&guess) {
                return Err(refuse(format!("is guessed as {guess:?}, outside {low:?}..{high:?}")));
            }
            (all[index].low, all[index].high) = (low, high);
        }
    }
    Ok(all)
}
