//! From a case to its steady state, with its stability and its sensitivities.

use dsi_runtime::model::Varied;
use dsi_runtime::{Options, Stats, Warning};

use super::approach::{Approach, Arrival};
use super::newton::{Newton, Reach};
use super::point::Point;
use crate::drivers::{Case, Sample, Shape, Solver};
use crate::error::Error;
use crate::model::Parts;
use crate::request::run::Run;

/// The tolerance of the run that chooses the root, and of one whose path determines it. A grid is
/// itself no more accurate than these.
const TOLERANCES: [f64; 2] = [1e-6, 1e-12];
const GRID_TOLERANCES: [f64; 2] = [1e-3, 1e-8];
/// Newton's method takes over from the run within this share of the sizes.
const NEAR: f64 = 0.03;
/// The accurate run ends this many tolerances from its root, which its own errors let it reach.
const CLOSE: f64 = 100.0;
/// A shift of this share of the slowest rate gains 3 digits of the sensitivities in each iteration.
const SHIFT: f64 = 1e-3;
const ITERATIONS: usize = 7;

/// How to find the steady states of a run's cases.
pub struct Search<'a> {
    pub model: &'a Parts,
    pub run: &'a Run,
    /// The options of the run that approaches the state. None for the defaults.
    pub options: Option<Options<'a>>,
}

/// Whether a steady state is stable, and why.
#[derive(Clone, Debug, Default)]
pub struct Stability {
    /// Whether no disturbance grows at an exponential rate. None for equations without a rate.
    pub stable: Option<bool>,
    /// All eigenvalues of a lumped model that is small enough for that.
    pub eigenvalues: Option<Vec<(f64, f64)>>,
}

/// A steady state.
pub struct Settled {
    /// A time at which it holds.
    pub t: f64,
    /// With the sensitivities after the observed quantities.
    pub sample: Sample,
    pub stability: Stability,
    pub warnings: Vec<Warning>,
    pub stats: Stats,
}

impl Search<'_> {
    /// The steady state of a case, whose span bounds the run to it.
    pub fn settle(&self, solver: Solver<'_>, case: &Case) -> Result<Settled, Error> {
        if case.span.1 <= case.span.0 {
            return Err(Error::input("the run to a steady state must end after its start"));
        }
        let mut newton = Newton::new(Point::new(solver, case));
        if !case.directions.is_empty() && !newton.point.is_varied() {
            return Err(Error::input("this model has no sensitivities of its steady state"));
        }
        let has_rates = self.model.has_rates;
        let is_direct = !has_rates || (self.run.nearest && self.options.is_some());
        let mut arrival = if is_direct {
            if let Err(error) = newton.find_nearest() {
                let guess = has_rates.then(|| self.better_guess(solver, case)).flatten();
                newton = Newton::new(Point::new(solver, case));
                newton.point.place(case.span.0, &guess.ok_or(error)?);
                newton.find_nearest()?;
            }
            newton.point.check_domain(&vec![0.0; newton.point.y.len()])?;
            Arrival { spectrum: newton.spectrum(&self.model.algebraic)?, ..Arrival::default() }
        } else {
            self.approach(&mut newton, case)?
        };
        if is_direct && !case.directions.is_empty() && arrival.spectrum.has_zero() {
            let message = "the nearest steady state has no sensitivities, since it is one of many";
            let help = format!("leave out {}", self.run.wording.option("nearest"));
            return Err(Error::solver(message, None).help(help));
        }
        let point = &mut newton.point;
        let mut sample = Sample::blank(Shape::new(point.info(), case.mesh), point.state(), 0);
        let outcome = point.equations.observe(point.t, &point.y, &mut sample.observed);
        outcome.map_err(|fault| point.failure(fault))?;
        if point.has_tangents() && (point.equations.instance().slides() || point.is_on_switch()) {
            arrival.warnings.push(Warning::OnSwitch);
        }
        sample.observed.extend(sensitivities(&mut newton, &arrival, sample.observed.len())?);
        let Arrival { spectrum, warnings, mut stats, .. } = arrival;
        stats.factorizations += newton.factorizations;
        let stability = Stability {
            stable: has_rates.then(|| spectrum.growth().is_none()),
            eigenvalues: (spectrum.is_complete && case.mesh.is_none())
                .then_some(spectrum.eigenvalues),
        };
        Ok(Settled { t: newton.point.t, sample, stability, warnings, stats })
    }

    /// Where the run settles. It gets there when Newton's steps overshoot, as down a long cascade.
    fn better_guess(&self, solver: Solver<'_>, case: &Case) -> Option<Vec<f64>> {
        let mut newton = Newton::new(Point::new(solver, case));
        self.approach(&mut newton, case).ok().map(|_| newton.point.state().to_vec())
    }

    /// A rough run chooses the root. An accurate one follows only where the path matters.
    fn approach(&self, newton: &mut Newton<'_>, case: &Case) -> Result<Arrival, Error> {
        let [rough, fine] = if case.mesh.is_some() { GRID_TOLERANCES } else { TOLERANCES };
        let (given, nearest) =
            (self.options.unwrap_or_default(), self.run.wording.option("nearest"));
        let has_rtol = self.options.is_some() && self.run.rtol.is_some();
        let first = Approach {
            options: if has_rtol { given } else { given.rtol(rough) },
            reach: Reach { linear: NEAR, any: rough },
            least_part: CLOSE * fine,
            has_first_step: self.options.is_some() && self.run.first_step.is_some(),
            gives_up: self.options.is_none() || self.run.max_steps.is_none(),
            algebraic: &self.model.algebraic,
            nearest: &nearest,
        };
        let arrival = first.follow(newton, &Case { directions: Vec::new(), ..case.clone() })?;
        let is_varied = !case.directions.is_empty() && arrival.spectrum.has_zero();
        if !arrival.depends_on_path && !is_varied {
            return Ok(arrival);
        }
        let reach = Reach { linear: CLOSE * fine, any: CLOSE * fine };
        // It is known to settle, however long it oscillates.
        Approach { options: given.rtol(fine), reach, gives_up: false, ..first }.follow(newton, case)
    }
}

/// For each direction, the derivatives of the states and then of the `observed` values. They solve
/// (∂F/∂y)S + ∂F/∂p = 0, from those of the run where that leaves them open.
fn sensitivities(
    newton: &mut Newton<'_>,
    arrival: &Arrival,
    observed: usize,
) -> Result<Vec<f64>, Error> {
    let (case, n) = (newton.point.case, newton.point.y.len());
    if case.directions.is_empty() {
        return Ok(Vec::new());
    }
    let shift = SHIFT * arrival.spectrum.slowest().or(newton.fastest).unwrap_or(0.0);
    newton.point.linearize();
    let (mut exists, mut all) = (newton.factor(shift)?, Vec::new());
    for (k, direction) in case.directions.iter().enumerate() {
        let mut column = arrival.sensitivities.get(k).cloned().unwrap_or_default();
        column.resize(n, 0.0);
        let mut change = Vec::new();
        for _ in (0..ITERATIONS).take_while(|_| exists) {
            change = newton.point.along(Varied::Residuals, &column, &direction.parameters, n);
            newton.totals.impose(&mut change, shift, None);
            newton.solve_with(&mut change, |own, _| own.changes(&column, &direction.parameters));
            column.iter_mut().zip(&change).for_each(|(entry, change)| *entry -= change);
        }
        // At a fold, each iteration adds as much as the first.
        let weights = newton.point.weights();
        let size = |own: &[f64]| own.iter().zip(&weights).map(|(s, w)| (s / w).abs()).sum::<f64>();
        exists &= size(&column).is_finite()
            && size(&change) <= SHIFT * size(&column).max(1.0 / direction.scale);
        all.extend(&column[..case.start.len()]);
        all.extend(newton.point.along(Varied::Observed, &column, &direction.parameters, observed));
    }
    let message = "this steady state has no sensitivities: they are infinite, as at a fold";
    if exists { Ok(all) } else { Err(Error::solver(message, None)) }
}
