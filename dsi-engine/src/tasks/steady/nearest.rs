//! The root that Newton's method finds from a guess, stable or not.

use dsi_runtime::nonlinear::{StartEquations, solve_start};

use super::newton::{Newton, Reach};
use super::totals::Totals;
use crate::error::Error;

/// The factorisations of one damped search. From 1e30 times its root, a square takes 100.
const MAX_FACTORIZATIONS: usize = 150;
/// One stage of the continuation starts near its root, and needs few.
const MAX_STAGE_FACTORIZATIONS: usize = 10;
/// The continuation has met a fold once a stage this short fails.
const LEAST_STAGE: f64 = 1.0 / 1024.0;
const MAX_STAGES: usize = 100;
/// In the damped search a value counts as zero below this share of its size. `refine` does the rest.
const FLOOR: f64 = 1e-3;

/// F(y, 0) = `offset`, for the runtime's damped Newton method.
struct Search<'a, 'b> {
    newton: &'b mut Newton<'a>,
    offset: Vec<f64>,
    residuals: Vec<f64>,
    budget: usize,
    failure: Option<Error>,
}

impl StartEquations<f64> for Search<'_, '_> {
    fn residual(&mut self, unknowns: &[f64], out: &mut [f64]) {
        self.newton.point.y.copy_from_slice(unknowns);
        self.residuals = self.newton.point.residual();
        self.residuals.iter_mut().zip(&self.offset).for_each(|(own, offset)| *own -= offset);
        out.copy_from_slice(&self.residuals);
    }

    fn factor(&mut self) -> bool {
        let Some(budget) = self.budget.checked_sub(1) else { return false };
        self.budget = budget;
        self.newton.measure_here();
        let outcome = self.newton.refresh(&self.residuals, f64::INFINITY);
        outcome.map_err(|error| self.failure = Some(error)).is_ok_and(|found| found.is_some())
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.newton.solve(x);
        // In a stiff model, rounding is above what the damped search calls converged.
        if self.newton.distance(x) == 0.0 {
            x.fill(0.0);
        }
    }

    fn limit_exponents(&mut self, _: f64) {}
}

impl Newton<'_> {
    /// Moves the point to a root near it: by damped steps, or else along Newton's homotopy
    /// F(y) = (1 − s)·F(guess) from s = 0 to 1.
    pub fn find_nearest(&mut self) -> Result<(), Error> {
        let guess = self.point.y.clone();
        // This also limits exponentials, but on a grid without a rate it is slow to give up.
        let is_worth_it = self.point.case.mesh.is_none() || self.point.fastest_rate().is_some();
        if is_worth_it && self.point.make_consistent().is_err() {
            self.point.y = guess;
        }
        let (guess, residuals) = (self.point.y.clone(), self.point.residual());
        if !residuals.iter().all(|residual| residual.is_finite()) {
            let message = "the equations are infinite or undefined at the guess";
            return Err(Error::solver(message, None).help("give other start values".into()));
        }
        self.totals = Totals::near(&mut self.point, &guess);
        let (mut known, mut share, mut stage) = (guess, 0.0, 1.0);
        for count in 0..MAX_STAGES {
            let next = f64::min(share + stage, 1.0);
            let offset = residuals.iter().map(|residual| (1.0 - next) * residual).collect();
            let budget = if count == 0 { MAX_FACTORIZATIONS } else { MAX_STAGE_FACTORIZATIONS };
            self.point.y.copy_from_slice(&known);
            if self.descend(offset, budget)? && (next < 1.0 || self.finish()?) {
                if next == 1.0 {
                    return self.sharpen(f64::INFINITY);
                }
                (known, share, stage) = (self.point.y.clone(), next, 2.0 * (next - share));
            } else if next - share > LEAST_STAGE {
                stage = (next - share) / 4.0;
            } else {
                break;
            }
        }
        let message = format!(
            "the equations have no solution that can be reached from this guess: the path from it \
             ends where {:.0}% of its residuals are left",
            100.0 * (1.0 - share)
        );
        let help = "there may be none, as past a fold; or try another guess";
        Err(Error::solver(message, None).help(help.into()))
    }

    /// Takes the sizes and the rates from the present point alone, since a guess may be far off.
    fn measure_here(&mut self) {
        self.point.sizes.fill(0.0);
        self.point.widen(&self.point.y.clone());
        self.prepare(0.0);
    }

    fn descend(&mut self, offset: Vec<f64>, budget: usize) -> Result<bool, Error> {
        self.measure_here();
        let mut y = self.point.y.clone();
        let floor = self.point.sizes.iter().map(|&size| if size > 0.0 { size } else { FLOOR });
        let floor = Vec::from_iter(floor.map(|size| FLOOR * size));
        let mut search =
            Search { newton: self, offset, residuals: Vec::new(), budget, failure: None };
        let is_found = solve_start(&mut search, &mut y, &floor, false).is_ok();
        search.failure.map_or(Ok(()), Err)?;
        self.point.y = y;
        Ok(is_found)
    }

    fn finish(&mut self) -> Result<bool, Error> {
        self.measure_here();
        Ok(self.refine(Reach { linear: f64::INFINITY, any: f64::INFINITY })?.is_some())
    }
}
