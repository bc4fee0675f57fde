//! Follows a run until it is so near a stable root that Newton's method can take over.

use dsi_runtime::{Options, Stats, Warning};

use super::newton::{Newton, Reach};
use super::stability::Spectrum;
use super::totals::Totals;
use crate::drivers::{Case, Integration, Moment, Output};
use crate::error::{Error, ErrorKind};

/// A root is looked for once the states, at their present speed, would move by less than this share
/// of their sizes in the time that has passed. An exponential decay is then within 3% of its end.
const SLOW: f64 = 0.08;
/// The next look waits until the time has grown by this factor.
const WAIT: f64 = 2.0;
/// The first shift, over the time that has passed: the slowest mode has decayed some times over.
const SHIFT: f64 = 0.03;
/// A value below this share of its size may have been taken for rounding, as the square root of a
/// residual can be.
const TRACE: f64 = 1e-3;
/// The first step, as a share of the shortest scale of time.
const FIRST_STEP: f64 = 0.1;
/// A state that drifts comes to a false rest once rounding drowns what drives it, after some 1e14
/// times the shortest scale of time. After this many, it is told by growing like a power of time,
/// with this exponent or more, while its residuals are rounding.
const LATE: f64 = 1e9;
const DRIFT: f64 = 0.3;
/// The steps in the first stretch over which an oscillation is measured. Each further one is as
/// long as all before it.
const FIRST_STRETCH: u64 = 1024;
/// A state oscillates if it has travelled this many times its range.
const SWINGS: f64 = 8.0;
/// An oscillation that keeps this share of its range from one stretch to the next would need over a
/// million steps to die down.
const UNDAMPED: f64 = 0.99;
/// In the speed of the run, a state below this share of the largest may be mere rounding.
const LEAST_SIZE: f64 = 1e-12;

/// How to follow a run.
#[derive(Clone, Copy)]
pub struct Approach<'a> {
    pub options: Options<'a>,
    pub reach: Reach,
    /// A part of the way that is a smaller share of the sizes needs no more accurate run.
    pub least_part: f64,
    /// Whether the options name a first step.
    pub has_first_step: bool,
    /// Whether it gives up on an oscillation before the limit on steps.
    pub gives_up: bool,
    pub algebraic: &'a [bool],
    /// What to call the option `nearest`.
    pub nearest: &'a str,
}

/// What a run has found besides the point.
#[derive(Default)]
pub struct Arrival {
    pub spectrum: Spectrum,
    /// Whether the point depends on the path, and is thus no more accurate than the run.
    pub depends_on_path: bool,
    /// For each direction of the case, the sensitivities of the states at the end of the run.
    pub sensitivities: Vec<Vec<f64>>,
    pub warnings: Vec<Warning>,
    pub stats: Stats,
}

/// The least and the greatest value of each state over some steps, and how far it has travelled.
struct Stretch(Vec<[f64; 3]>);

impl Stretch {
    fn new(state: &[f64]) -> Self {
        Self(state.iter().map(|&value| [value, value, 0.0]).collect())
    }

    fn add(&mut self, before: &[f64], after: &[f64]) {
        for ((own, before), &after) in self.0.iter_mut().zip(before).zip(after) {
            *own = [own[0].min(after), own[1].max(after), own[2] + (after - before).abs()];
        }
    }

    /// The widest range of a state that oscillates, in the units of the `sizes`, with that state.
    fn swing(&self, sizes: &[f64]) -> Option<(f64, usize)> {
        let ranges =
            self.0.iter().enumerate().filter(|(_, [low, high, way])| *way > SWINGS * (high - low));
        ranges
            .map(|(i, [low, high, _])| ((high - low) / sizes[i], i))
            .max_by(|a, b| a.0.total_cmp(&b.0))
    }
}

/// What is known of a run so far.
struct Course {
    /// Its start, which is consistent.
    start: Vec<f64>,
    /// Whether an event or a switch may have changed a total.
    has_jumped: bool,
    whole: Stretch,
    /// The last root that was unstable, with its rate of growth.
    unstable: Option<(Vec<f64>, f64)>,
}

impl Approach<'_> {
    /// Leaves the point of `newton` at the state that the run of `case` tends to.
    pub fn follow(&self, newton: &mut Newton<'_>, case: &Case) -> Result<Arrival, Error> {
        let (solver, (from, to)) = (newton.point.solver, case.span);
        newton.point.sizes.fill(0.0);
        newton.point.place(from, &case.start);
        if solver.schedules(case).any(|(last, _)| last == f64::INFINITY) {
            return Err(self.unsettled("an event fires on a schedule without end", None));
        }
        // A run from near rest would begin with a share of its span, and stride over all that happens.
        let shortest = newton.point.fastest_rate().unwrap_or(1.0).recip();
        let options = if self.has_first_step {
            self.options
        } else {
            self.options.first_step(FIRST_STEP * shortest)
        };
        let mut run = solver.start(case, &options, Output { dense: false, warnings: true })?;
        let start = run.state().to_vec();
        newton.point.sizes.fill(0.0);
        newton.point.place(from, &start);
        let (mut stretch, mut earlier) = (Stretch::new(&start), None::<Stretch>);
        let (whole, mut last) = (Stretch::new(&start), (from, start.clone()));
        let mut course = Course { start, has_jumped: false, whole, unstable: None };
        let mut is_due = newton.point.is_at_rest();
        let (mut looked, mut speed, mut steps) = (0.0, 0.0, 0u64);
        loop {
            let has_ended = run.is_finished();
            if is_due || has_ended {
                looked = run.time() - from;
                if let Some(arrival) = self.look(newton, &mut run, &mut course)? {
                    return Ok(arrival);
                }
            }
            if has_ended {
                return Err(match run.time() < to {
                    true => Error::solver(
                        "an event stops the run before it has settled",
                        Some(run.time()),
                    ),
                    false => self.unsettled(&self.drift(newton, &course, to), None),
                });
            }
            if let Err(error) = run.advance() {
                // Steps can fail at the very point of rest, as where a tank runs empty.
                let arrival = self.look(newton, &mut run, &mut course)?;
                return arrival.ok_or_else(|| match error.kind() {
                    ErrorKind::Solver => error.within("the run does not settle"),
                    _ => error,
                });
            }
            let (t, state) = (run.time(), run.state());
            course.has_jumped |= run.jumped();
            course.whole.add(&last.1, state);
            stretch.add(&last.1, state);
            let mut peaks = state.iter().zip(&newton.point.sizes);
            let has_grown = peaks.any(|(y, size)| y.abs() > *size);
            newton.point.widen(state);
            let least =
                LEAST_SIZE * newton.point.sizes.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
            let changes = state.iter().zip(&last.1).zip(&newton.point.sizes);
            let change = changes
                .fold(0f64, |most, ((a, b), size)| most.max((a - b).abs() / size.max(least)));
            // The speed of a run that is only starting grows, and that of one at rest is rounding.
            let faster = std::mem::replace(&mut speed, change * (t - from) / (t - last.0));
            let is_slow = speed <= SLOW && (speed < faster || change <= LEAST_SIZE);
            is_due = is_slow && t - from >= WAIT * looked;
            if speed > DRIFT
                && (speed - faster).abs() < SLOW
                && t - from > LATE * shortest
                && has_grown
            {
                newton.point.place(t, state);
                if newton.point.is_at_rest() && !run.jumped() {
                    return Err(self.unsettled(&self.drift(newton, &course, t), None));
                }
            }
            last.0 = t;
            last.1.copy_from_slice(state);
            steps += 1;
            if steps >= FIRST_STRETCH && steps.is_power_of_two() {
                let sizes = &newton.point.sizes;
                let before = earlier.as_ref().and_then(|own| own.swing(sizes));
                if let (Some((range, i)), Some((before, _))) = (stretch.swing(sizes), before)
                    && self.gives_up
                    && range >= UNDAMPED * before
                {
                    let arrival = self.look(newton, &mut run, &mut course)?;
                    return arrival.ok_or_else(|| self.oscillation(newton, i, Some(t)));
                }
                earlier = Some(std::mem::replace(&mut stretch, Stretch::new(&last.1)));
                is_due = true;
            }
        }
    }

    /// Looks for a stable root near the present state of the run.
    fn look(
        &self,
        newton: &mut Newton<'_>,
        run: &mut Integration<'_>,
        course: &mut Course,
    ) -> Result<Option<Arrival>, Error> {
        let elapsed = run.time() - run.span.0;
        let Some(distance) = self.root(newton, run, course)? else { return Ok(None) };
        let fastest = newton.fastest.unwrap_or(1.0);
        if newton.point.is_forced_later(elapsed.max(1.0 / fastest)) {
            return Ok(None);
        }
        let known = course.unstable.take().filter(|(root, _)| {
            let change = root.iter().zip(&newton.point.y).map(|(a, b)| a - b);
            newton.distance(&Vec::from_iter(change)) <= self.reach.any
        });
        let spectrum = match known {
            Some((_, growth)) => Spectrum { eigenvalues: vec![(growth, 0.0)], is_complete: false },
            None => newton.spectrum(self.algebraic)?,
        };
        if let Some(growth) = spectrum.growth() {
            course.unstable = Some((newton.point.y.clone(), growth));
            // The run may still leave it, unless only rounding would choose the way.
            let is_stuck = distance == 0.0 || run.is_finished();
            let reason = format!(
                "it comes to an unstable state, from which a disturbance grows at the rate {growth:.3e}"
            );
            return if is_stuck { Err(self.unsettled(&reason, None)) } else { Ok(None) };
        }
        // The damping of the steps themselves can end an oscillation that the model keeps.
        if let Some((range, i)) = course.whole.swing(&newton.point.sizes)
            && spectrum.is_undamped()
            && range > self.reach.linear
        {
            return Err(self.oscillation(newton, i, None));
        } else if spectrum.is_undamped() && distance > self.reach.any {
            return Ok(None);
        }
        let slow = SHIFT / elapsed;
        let depends_on_path = elapsed > 0.0
            && spectrum.has_slower(slow)
            && newton.keeps_part_of(&course.start, slow, self.least_part)?;
        let mut sample = run.blank();
        if run.has_directions() {
            run.sample(Moment::After, &mut sample)?;
        }
        let sensitivities = sample.slopes().collect();
        let (warnings, stats) = (run.warnings(), run.stats());
        Ok(Some(Arrival { spectrum, depends_on_path, sensitivities, warnings, stats }))
    }

    /// Moves the point from the run's state to a root, and returns how far that was.
    fn root(
        &self,
        newton: &mut Newton<'_>,
        run: &Integration<'_>,
        course: &Course,
    ) -> Result<Option<f64>, Error> {
        let (t, state, info) = (run.time(), run.state(), newton.point.info());
        for slides in [true, false] {
            newton.point.place(t, state);
            let conditions = newton.point.conditions();
            let held =
                if slides { newton.point.hold_switches(self.reach.linear) } else { Vec::new() };
            if slides && held.is_empty() {
                continue;
            }
            let is_unbroken = !course.has_jumped && info.is_smooth() && !info.time_dependent;
            let kept = if is_unbroken { &course.start } else { state };
            newton.totals = Totals::near(&mut newton.point, kept);
            newton.prepare(if t > run.span.0 { SHIFT / (t - run.span.0) } else { 0.0 });
            let Some(distance) = newton.refine(self.reach)? else { continue };
            let point = &mut newton.point;
            let is_held = held.iter().all(|&theta| (0.0..=1.0).contains(&point.y[theta]));
            let is_inside = point.check_domain(&vec![0.0; point.y.len()]).is_ok();
            // An event that lies on the way must fire first.
            if is_held && is_inside && (point.conditions() == conditions || distance == 0.0) {
                newton.sharpen(TRACE)?;
                return Ok(Some(distance));
            }
        }
        Ok(None)
    }

    fn drift(&self, newton: &Newton<'_>, course: &Course, end: f64) -> String {
        let ranges = course.whole.0.iter().map(|[low, high, _]| high - low).enumerate();
        let widest = ranges.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(i, _)| i);
        let name = newton.point.name(widest);
        match newton.point.info().time_dependent {
            true => format!("the model is forced in time, and still changes at t = {end:.1e}"),
            false => format!("`{name}` drifts, and the run is still moving at t = {end:.1e}"),
        }
    }

    fn oscillation(&self, newton: &Newton<'_>, unknown: usize, t: Option<f64>) -> Error {
        let cause = if newton.point.info().time_dependent {
            "the model is forced in time, and "
        } else {
            ""
        };
        self.unsettled(&format!("{cause}`{}` keeps oscillating", newton.point.name(unknown)), t)
    }

    fn unsettled(&self, reason: &str, t: Option<f64>) -> Error {
        let help =
            format!("{} finds a steady state near the start values, stable or not", self.nearest);
        Error::solver(format_args!("the run does not settle: {reason}"), t).help(help)
    }
}

impl Newton<'_> {
    /// Whether the way from `start` to the root has a part above `share` that does not decay at the rate `slow`. The
    /// root is then one of many, and no linear total tells which.
    fn keeps_part_of(&mut self, start: &[f64], slow: f64, share: f64) -> Result<bool, Error> {
        if !self.linearize(slow)? {
            return Ok(true);
        }
        let mut way =
            Vec::from_iter(self.point.y.iter().zip(start).map(|(end, start)| end - start));
        way.resize(self.point.y.len(), 0.0);
        let mut size = self.distance(&way);
        while size > share {
            way = self.propagate(&way);
            let before = std::mem::replace(&mut size, self.distance(&way));
            if size >= 0.5 * before {
                return Ok(size > share);
            }
        }
        Ok(false)
    }
}
