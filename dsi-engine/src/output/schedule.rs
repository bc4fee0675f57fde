//! The times at which a solution is reported.

use dsi_codegen::model::{Diagnostic, Place};
use dsi_runtime::driver::same_time;

use crate::drivers::{Integration, Moment, Sample, count_steps};
use crate::error::Error;
use crate::request::resolver::Resolver;
use crate::request::run::Run;
use crate::request::stepping::{MAX_PARTS, interval};

/// The rounding in the time of an event, as a share of the span, after some hundred steps.
const EVENT_ROUNDING: f64 = 1e-13;

/// When to report.
pub enum Schedule {
    /// At the start and after each step, and on both sides of each jump.
    Steps,
    /// At these times, in the order of the run.
    At(Vec<f64>),
    /// At the start, at each multiple of this interval from it, and at the end.
    Every(f64),
    /// At the end, or where an event stops the run.
    End,
}

/// What follows a run.
pub trait Follower {
    /// A row that the schedule asks for, and the moment of the last step that it shows.
    fn row(&mut self, t: f64, moment: Moment<f64>, sample: &Sample) -> Result<(), Error>;

    /// The start, and the end of each step.
    fn step(&mut self, run: &mut Integration<'_>) -> Result<(), Error>;
}

/// The times `from + k * interval`, as decimal arithmetic gives them: 3 × 0.1 is 0.3.
struct Multiples {
    from: f64,
    interval: f64,
    /// A power of ten that makes both whole numbers, or else 1.
    scale: f64,
}

impl Multiples {
    fn new((from, to): (f64, f64), interval: f64) -> Self {
        // Up to here, whole numbers and their sums are exact.
        const EXACT: f64 = (1u64 << 52) as f64;
        let size = from.abs().max(to.abs()).max(interval.abs());
        let scales = std::iter::successors(Some(1.0), |scale| Some(scale * 10.0)).take(23);
        let suits =
            |&scale: &f64| [from, interval].iter().all(|v| (v * scale).round() / scale == *v);
        match scales.take_while(|scale| size * scale < EXACT).find(suits) {
            Some(scale) => {
                Self { from: (from * scale).round(), interval: (interval * scale).round(), scale }
            }
            None => Self { from, interval, scale: 1.0 },
        }
    }

    fn nth(&self, k: f64) -> f64 {
        (self.from + k * self.interval) / self.scale
    }
}

impl Schedule {
    /// The times that `run` names, if any. One that only rounding puts outside the span is moved
    /// onto its end.
    pub fn of(
        run: &Run,
        span: (f64, f64),
        resolver: &mut Resolver,
    ) -> Result<Option<Self>, Diagnostic> {
        match (&run.every, run.at.is_empty()) {
            (None, true) => return Ok(None),
            (Some(every), true) => {
                return Ok(Some(Self::Every(interval("every", every, span, MAX_PARTS, resolver)?)));
            }
            (Some(_), false) => {
                let [at, every] = ["at", "every"].map(|name| run.wording.option(name));
                return Err(Diagnostic::new(format!("give either {at} or {every}")));
            }
            (None, false) => {}
        }
        let (low, high) = (span.0.min(span.1), span.0.max(span.1));
        let read = |formula| {
            let time = resolver.evaluate(formula)?;
            Some(time.clamp(low, high)).filter(|&inside| same_time(time, inside)).ok_or_else(|| {
                let message =
                    format!("this time is outside the span from {:?} to {:?}", span.0, span.1);
                Diagnostic::at(&Place::whole(formula), message)
            })
        };
        let mut times = run.at.iter().map(read).collect::<Result<Vec<_>, _>>()?;
        times.sort_by(|a, b| if span.1 < span.0 { b.total_cmp(a) } else { a.total_cmp(b) });
        Ok(Some(Self::At(times)))
    }

    /// Takes a run over `span` to its end, and shows it to `follower`.
    pub fn follow(
        &self,
        run: &mut Integration<'_>,
        follower: &mut impl Follower,
    ) -> Result<(), Error> {
        let span = run.span;
        match *self {
            Self::Steps => each_step(run, follower),
            Self::End => up_to_stop(std::iter::once(span.1), run, follower),
            Self::At(ref times) => at_times(times.iter().copied(), run, follower).map(drop),
            Self::Every(interval) => {
                let multiples = Multiples::new(span, interval);
                let times = (0..count_steps(span, interval)).map(|k| multiples.nth(k as f64));
                up_to_stop(times.chain([span.1]), run, follower)
            }
        }
    }
}

/// Reports `times`, and the end of a run that an event stops before the last of them.
fn up_to_stop(
    times: impl Iterator<Item = f64>,
    run: &mut Integration<'_>,
    follower: &mut impl Follower,
) -> Result<(), Error> {
    if at_times(times, run, follower)? == Some(run.time()) {
        return Ok(());
    }
    let mut sample = run.blank();
    run.sample(Moment::After, &mut sample)?;
    follower.row(run.time(), Moment::After, &sample)
}

/// Reports those of `times` that the run reaches, and returns the last of them.
fn at_times(
    times: impl Iterator<Item = f64>,
    run: &mut Integration<'_>,
    follower: &mut impl Follower,
) -> Result<Option<f64>, Error> {
    let (mut times, mut sample, mut last) = (times.peekable(), run.blank(), None);
    loop {
        follower.step(run)?;
        while let Some(t) = times.next_if(|&t| run.has_reached(t)) {
            run.sample(Moment::At(t), &mut sample)?;
            follower.row(t, Moment::At(t), &sample)?;
            last = Some(t);
        }
        if !run.advance()? {
            return Ok(last);
        }
    }
}

fn each_step(run: &mut Integration<'_>, follower: &mut impl Follower) -> Result<(), Error> {
    let (span, step) = (run.span, run.step);
    let multiples = step.map(|h| (h, Multiples::new(span, h)));
    let label = |t: f64| match &multiples {
        Some((h, multiples)) if t != span.1 => {
            let k = ((t - span.0) / h).round();
            if t == span.0 + k * h { multiples.nth(k) } else { t }
        }
        _ => t,
    };
    let (mut before, mut after) = (run.blank(), run.blank());
    let mut last: Option<f64> = None;
    loop {
        follower.step(run)?;
        let (t, jumped) = (label(run.time()), run.jumped());
        run.sample(Moment::After, &mut after)?;
        // Steps finer than the spacing of t would repeat a time.
        let is_new = last != Some(t);
        let mut is_shown = is_new || run.is_finished();
        if jumped {
            run.sample(Moment::Before, &mut before)?;
            if !before.is_same(&after) {
                if is_new {
                    follower.row(t, Moment::Before, &before)?;
                }
                is_shown = true;
            }
            // What is left of the span may be only rounding. Its end then shows the jump.
            let is_last = (span.1 - t).abs() <= EVENT_ROUNDING * (span.1 - span.0).abs();
            is_shown &= run.is_finished() || !(is_last || same_time(t, span.1));
        }
        if is_shown {
            follower.row(t, if jumped { Moment::After } else { Moment::At(run.time()) }, &after)?;
            last = Some(t);
        }
        if !run.advance()? {
            return Ok(());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Multiples;

    #[test]
    fn multiples_of_a_decimal_are_decimals() {
        assert_eq!(Multiples::new((0.0, 1.0), 0.1).nth(3.0), 0.3);
        assert_eq!(Multiples::new((1.7, -9.0), -0.007).nth(1001.0), -5.307);
        assert_eq!(Multiples::new((0.0, 1e-8), 1e-9).nth(3.0), 3e-9);
        assert_eq!(Multiples::new((0.0, 1.0), 1.0 / 3.0).nth(3.0), 1.0);
        assert_eq!(Multiples::new((0.0, 1e300), 1e299).nth(2.0), 2e299);
    }
}
