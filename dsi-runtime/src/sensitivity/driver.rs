//! A run under error control, with its sensitivities.

use std::vec::Vec;

use super::collocation::Collocation;
use super::jump::{Columns, Jumps, Scales};
use super::routines::{Routines, Variational};
use super::tangent::{Change, Direction, Point};
use crate::delay::{MAX_START_ROUNDS, Past};
use crate::driver::{AdaptiveDriver, ComparedStep, Driver, Moment, Output};
use crate::error::Cause;
use crate::fault::Fault;
use crate::method::{Interpolant, RadauIIA};
use crate::model::{Kernel, ModelInfo, Part, Varied};
use crate::options::{Options, Stats};
use crate::scalar::{Float, all_finite};

use crate::warning::Warning;

/// An integration by the Radau method of `S` stages that carries sensitivities along.
///
/// In a sample they follow the observed quantities: for each direction, those of the states and then
/// those of the observed quantities.
pub struct SensitivityDriver<P: Variational<R>, J, R: Float, const S: usize> {
    run: AdaptiveDriver<P, J, R, RadauIIA<S>>,
    directions: Vec<Direction<R>>,
    steps: Collocation<P, R, S>,
    jumps: Jumps<R>,
    /// The sides of the switches in the last step, and after it.
    modes: [P::Routines; 2],
    /// The sensitivities at the end of the last step, if a jump has changed them since.
    before: Columns<R>,
    span: R,
    /// The size of the last step that had any.
    step: R,
}

impl<P: Variational<R>, J: ComparedStep<R>, R: Float, const S: usize>
    SensitivityDriver<P, J, R, S>
{
    /// Starts a run of a model that was compiled with its variation.
    pub fn start(
        (model, compared): (P::Routines, J),
        (span, given): ((R, R), &[R]),
        directions: Vec<Direction<R>>,
        options: &Options<'_>,
        warnings: bool,
    ) -> Result<Self, Fault> {
        let mut run = AdaptiveDriver::new(P::of(model), compared, options);
        run.start(span, given, options, Output { dense: true, warnings })?;
        run.keep_journal();
        let (mut modes, state) = (run.problem().routines(false).clone(), run.step_state());
        let mut start = Point::consistent(&modes, state.time(R::zero()), state.y.as_ref())?;
        let (mut jumps, mut columns) = Jumps::start(&mut start, span.0, &directions)?;
        let mut steps = Collocation::new(&mut modes, &directions);
        if P::Routines::DELAYS && modes.instance().past.exists() {
            // Algebraic states may read the history, of which they are a part themselves.
            for _ in 0..MAX_START_ROUNDS {
                steps = Collocation::new(&mut modes, &directions);
                steps.start_history(modes.kernel(), &columns);
                let all = steps.recalled_at(&mut start, &directions).unwrap_or_default();
                let last = core::mem::take(&mut columns);
                (jumps, columns) = Jumps::start(&mut start, span.0, &all)?;
                if columns == last {
                    break;
                }
            }
        }
        let mut this = Self {
            steps,
            modes: [modes.clone(), modes],
            before: Vec::new(),
            span: (span.1 - span.0).abs(),
            step: state.h.abs(),
            run,
            directions,
            jumps,
        };
        store(&mut this.steps, &columns)?;
        Ok(this)
    }

    /// Brings the sensitivities up to the step that the run has taken.
    fn follow(&mut self) -> Result<(), Fault> {
        let (now, is_finished) = (self.run.step_state().clock, self.run.is_finished());
        let Self { run, directions, steps, jumps, modes: [behind, ahead], .. } = self;
        let (mut step, kernel) = (run.taken(), behind.kernel());
        let (info, h) = (kernel.info(), step.interpolant.h);
        self.step = if step.interpolant.degree > 0 { h.abs() } else { self.step };
        let scales = Scales { rtol: step.rtol, atol: step.atol, step: self.step, span: self.span };
        let mut cross = |steps: &mut Collocation<P, R, S>, points: &mut [_; 2], journal| {
            let mut columns = load(steps, directions.len());
            let recalled = steps.recalled_at(&mut points[1], directions);
            let directions = recalled.as_deref().unwrap_or(directions);
            jumps.cross(points, journal, (directions, &mut columns), scales)?;
            Collocation::restart(steps);
            store(steps, &columns)
        };
        if info.has(Part::Surfaces) {
            copy_sides(step.problem.routines(step.before.is_some()), behind);
            // Sides may change at the start of a trial, without a step of their own.
            if (0..behind.surfaces()).any(|k| behind.side(k).1 != ahead.side(k).1) {
                let (t, y) = (step.time(R::zero()), step.interpolant.origin);
                let old = Point::consistent(ahead, t, y)?;
                cross(steps, &mut [old, Point::consistent(behind, t, y)?], &[])?;
            }
            copy_sides(step.problem.routines(false), ahead);
        }
        let is_cut = step.before.is_some() && now.time != step.interpolant.end;
        let start = step.interpolant.start;
        let until = if is_cut { (start.until(now.time) + now.rest) / h } else { R::one() };
        let limit = steps.follow(&mut step, behind, until.min(R::one()))?;
        let (t, end) = (step.inside(now.time), step.before.unwrap_or(step.after.1));
        if info.has_invariants() {
            let (mut point, mut columns) =
                (Point::new(behind, t, end), load(steps, directions.len()));
            for (column, direction) in columns.iter_mut().zip(&*directions) {
                Routines::project(&mut point, column, &direction.parameters);
            }
            store(steps, &columns)?;
        }
        if step.before.is_some() {
            self.before = load(steps, directions.len());
        }
        if step.before.is_some() && !(is_finished && step.journal.is_empty()) {
            let after = Point::consistent(ahead, step.after.0, step.after.1)?;
            let mut points = [Point::consistent(behind, t, end)?, after];
            cross(steps, &mut points, step.journal)?;
            if ahead.is_sliding() {
                let Point { t, y, rates, .. } = &points[1];
                steps.settle_at(ahead, *t, [y, rates], self.step, step.atol);
            }
        }
        run.limit_step(limit.filter(|_| !run.jumped()));
        Ok(())
    }
}

fn copy_sides<M: Routines<R>, R: Float>(from: &M, to: &mut M) {
    (0..from.surfaces()).for_each(|k| to.lock(k, from.side(k).1));
}

fn load<P: Variational<R>, R: Float, const S: usize>(
    steps: &Collocation<P, R, S>,
    count: usize,
) -> Columns<R> {
    (0..count).map(|direction| steps.column(direction)).collect()
}

fn store<P: Variational<R>, R: Float, const S: usize>(
    steps: &mut Collocation<P, R, S>,
    columns: &Columns<R>,
) -> Result<(), Fault> {
    if !columns.iter().all(|column| all_finite(column)) {
        return Err(Cause::NoSensitivity { reason: "they are infinite or undefined" }.into());
    }
    columns.iter().enumerate().for_each(|(direction, column)| steps.set_column(direction, column));
    Ok(())
}

impl<P: Variational<R>, J: ComparedStep<R>, R: Float, const S: usize> Driver<R>
    for SensitivityDriver<P, J, R, S>
{
    fn advance(&mut self) -> Result<bool, Fault> {
        let advanced = self.run.advance()?;
        if advanced { self.follow().map(|()| true) } else { Ok(false) }
    }

    fn sample(&mut self, at: Moment<R>, state: &mut [R], outputs: &mut [R]) -> Result<(), Fault> {
        if outputs.is_empty() {
            return self.run.sample(at, state, outputs);
        }
        let (kernel, now, n) = (self.modes[0].kernel(), self.time(), state.len());
        // A grid observes at each node, or at one.
        let count = self.directions.len();
        let (observed, out) = outputs.split_at_mut((outputs.len() - count * n) / (1 + count));
        self.run.sample(at, state, observed)?;
        let step = self.run.taken();
        let mut y = step.after.1.to_vec();
        let (t, modes, columns) = match (at, step.before) {
            (Moment::At(t), _) if t != now => {
                step.interpolant.state_at(t, &mut y);
                let tau = step.interpolant.start.until(t) / step.interpolant.h;
                let columns = (0..count).map(|k| self.steps.column_at(k, tau.min(R::one())));
                (step.inside(t), &self.modes[0], columns.collect())
            }
            (Moment::Before, Some(before)) => {
                y.copy_from_slice(before);
                (step.inside(now), &self.modes[0], self.before.clone())
            }
            (Moment::After, Some(_)) => (step.after.0, &self.modes[1], load(&self.steps, count)),
            _ => (now, &self.modes[1], load(&self.steps, count)),
        };
        let needs_rates = modes.shape().1;
        let mut point = match needs_rates {
            true => Some(Point::consistent(modes, t, &y)?),
            false => (!observed.is_empty()).then(|| Point::new(modes, t, &y)),
        };
        let recalled =
            point.as_mut().and_then(|point| self.steps.recalled_at(point, &self.directions));
        let directions = recalled.as_ref().unwrap_or(&self.directions);
        let all = out.chunks_mut(n + observed.len()).zip(columns).zip(directions);
        for ((out, mut column), Direction { parameters, .. }) in all {
            out[..n].copy_from_slice(&column[..n]);
            let Some(point) = &mut point else { continue };
            let rates =
                needs_rates.then(|| Routines::constrain(point, R::zero(), &mut column, parameters));
            let rates = rates.unwrap_or_default();
            let change = Change { rates: &rates, ..Change::of(&column, parameters) };
            let slopes = point.tangent(Varied::Observed, change, observed.len());
            if kernel.info().constrained
                && needs_rates
                && all_finite(observed)
                && !all_finite(&slopes)
            {
                let reason = "an observed quantity holds the rate of an algebraic state";
                return Err(Cause::NoSensitivity { reason }.into());
            }
            for ((out, slope), value) in out[n..].iter_mut().zip(slopes).zip(&*observed) {
                *out = if value.finite() { slope } else { *value };
            }
        }
        Ok(())
    }

    fn is_finished(&self) -> bool {
        self.run.is_finished()
    }

    fn is_due(&self) -> bool {
        self.run.is_due()
    }

    fn time(&self) -> R {
        self.run.time()
    }

    fn state(&self) -> &[R] {
        self.run.state()
    }

    fn interpolant(&self) -> Option<Interpolant<'_, R>> {
        self.run.interpolant()
    }

    fn jumped(&self) -> bool {
        self.run.jumped()
    }

    fn fired(&self, event: usize) -> bool {
        self.run.fired(event)
    }

    fn before_events(&self) -> Option<&[R]> {
        self.run.before_events()
    }

    fn info(&self) -> &ModelInfo {
        self.run.info()
    }

    fn stats(&self) -> Stats {
        let mut stats = self.run.stats();
        stats.factorizations += self.steps.factorizations;
        stats
    }

    fn warnings(&self) -> Vec<Warning> {
        self.run.warnings()
    }
}
