//! The first point at which one of several functions leaves its range, however briefly.
//!
//! Interval arithmetic rules out a crossing over most of the way: by a function's own range, by the
//! mean value theorem, or because it is monotonic. Each function that is left gets a search, and a
//! budget, of its own.

use super::schedule::rounding_of;
use crate::scalar::{Arithmetic, Float, Interval};
use crate::storage::{Buffer, Storage};

/// Where a function only touches its boundary, intervals cannot rule a crossing out. The finest
/// width grows after this many such tests: more than the roundings that a simple root spans.
const VAIN_LOOKS: u32 = 16;
/// Near a double root tests succeed, but on ever narrower widths. A root takes two tests for each
/// of 52 bits, so after some 40 times that the finest width grows too, and a search in noise ends.
const TEST_BUDGET: u32 = 4000;
/// A search has given up if it passes over this fraction of the way without a proof. Rounding alone
/// leaves about √ε of it open at a double root, and ∛ε at a triple one.
const UNPROVEN: f64 = 1e-5;
/// The Illinois method, of order 1.44, needs about this many steps for 52 bits. After them, every
/// other step is a bisection.
const SECANT_STEPS: u32 = 12;

/// Functions along a line. Each has a value, a rate, and a marker that changes wherever it jumps.
pub(crate) trait Functions<R> {
    /// Writes them at one point.
    fn values(&mut self, at: R, out: &mut [R]);

    /// Writes bounds on them between two points.
    fn ranges(&mut self, from: R, to: R, out: &mut [Interval<R>]);

    /// The time at a point.
    fn time(&self, at: R) -> R;

    /// The time per unit of the line.
    fn time_scale(&self) -> R;
}

/// What is known of one function.
#[derive(Clone, Copy, Default)]
pub(crate) struct Watch<R> {
    /// It crosses when it leaves this range.
    pub stay: Interval<R>,
    /// Coming within rounding of the boundary counts as a crossing.
    pub touches: bool,
    /// Its value at the start of the way.
    pub first: R,
    /// Its value at the end of the way.
    pub last: R,
    /// Bounds over the way, as far as no crossing is known.
    pub survey: [Interval<R>; 3],
    /// The value where that part of the way ends.
    end: R,
    searched: bool,
}

/// Where a function has just left its range.
#[derive(Clone, Copy)]
pub(crate) struct Crossing<R> {
    pub at: R,
    pub index: usize,
    /// If it has only touched the boundary, how far from it rounding lets it be.
    pub touch: Option<R>,
}

enum Proof {
    Stays,
    Monotonic,
    None,
}

/// The functions that are watched, and room to search them.
pub(crate) struct Search<W: Storage, R: Float> {
    count: usize,
    watches: Buffer<W, Watch<R>>,
    values: Buffer<W, [R; 3]>,
    ranges: Buffer<W, [Interval<R>; 3]>,
    /// The first function for which a search gave up.
    pub gave_up: Option<usize>,
}

impl<W: Storage, R: Float> Search<W, R> {
    pub fn new(count: usize) -> Self {
        Self {
            count,
            watches: W::filled(count, Watch { stay: Interval::everything(), ..Watch::default() }),
            values: W::filled(count, Default::default()),
            ranges: W::filled(count, Default::default()),
            gave_up: None,
        }
    }

    pub fn watches(&mut self) -> &mut [Watch<R>] {
        &mut self.watches.as_mut()[..self.count]
    }

    /// The value of a function where they were last evaluated.
    pub fn value(&self, k: usize) -> R {
        self.values.as_ref()[k][0]
    }

    /// Its range where they were last bounded.
    pub fn range(&self, k: usize) -> Interval<R> {
        self.ranges.as_ref()[k][0]
    }

    /// Whether it may jump there.
    pub fn jumps(&self, k: usize) -> bool {
        !is_continuous(self.ranges.as_ref()[k])
    }

    /// Where an evaluation writes.
    pub fn values_mut(&mut self) -> &mut [R] {
        self.values.as_mut()[..self.count].as_flattened_mut()
    }

    /// Where bounds are written.
    pub fn ranges_mut(&mut self) -> &mut [Interval<R>] {
        self.ranges.as_mut()[..self.count].as_flattened_mut()
    }

    /// Bounds all functions over the way. True if one may cross.
    pub fn survey(&mut self, functions: &mut impl Functions<R>, from: R, to: R) -> bool {
        functions.ranges(from, to, self.ranges_mut());
        let mut may_cross = false;
        for (watch, ranges) in
            self.watches.as_mut()[..self.count].iter_mut().zip(self.ranges.as_ref())
        {
            watch.survey = *ranges;
            may_cross |= !watch.stay.contains(ranges[0]);
        }
        may_cross
    }

    /// Evaluates all functions at both ends of the way.
    pub fn note_ends(&mut self, functions: &mut impl Functions<R>, from: R, to: R) {
        functions.values(from, self.values_mut());
        self.note(|watch, value| (watch.first, watch.searched) = (value, false));
        functions.values(to, self.values_mut());
        self.note(|watch, value| (watch.last, watch.end) = (value, value));
    }

    /// The first crossing between two points.
    pub fn find(
        &mut self,
        functions: &mut impl Functions<R>,
        from: R,
        to: R,
    ) -> Option<Crossing<R>> {
        self.survey(functions, from, to).then(|| self.note_ends(functions, from, to))?;
        self.first_crossing(functions, from, to)
    }

    /// The same on a way that has been surveyed, and whose ends have been noted.
    pub fn first_crossing(
        &mut self,
        functions: &mut impl Functions<R>,
        from: R,
        mut to: R,
    ) -> Option<Crossing<R>> {
        if let Some(index) = self.watches().iter().position(|watch| !watch.stay.admits(watch.first))
        {
            return Some(Crossing { at: from, index, touch: None });
        }
        let (span, mut found) = ((to - from).abs(), None);
        while let Some(index) = self.next_suspect((to - from) * functions.time_scale()) {
            self.watches()[index].searched = true;
            let Some((before, crossing)) = self.search(functions, index, (from, to), span) else {
                continue;
            };
            (found, to) = (Some(crossing), before);
            if to == from || self.count == 1 || !self.survey(functions, from, to) {
                break;
            }
            functions.values(to, self.values_mut());
            self.note(|watch, value| watch.end = value);
        }
        found
    }

    fn note(&mut self, keep: impl Fn(&mut Watch<R>, R)) {
        (0..self.count)
            .for_each(|k| keep(&mut self.watches.as_mut()[k], self.values.as_ref()[k][0]));
    }

    /// The function that seems to cross first, or else one that may. Each crossing that is found
    /// shortens the way for the others.
    fn next_suspect(&mut self, duration: R) -> Option<usize> {
        let mut best: Option<(R, usize)> = None;
        for (k, watch) in self.watches().iter().enumerate().filter(|(_, watch)| !watch.searched) {
            let fraction = match watch.prove(watch.survey, watch.first, duration) {
                _ if !watch.stay.admits(watch.end) => {
                    let secant =
                        (watch.boundary(watch.end) - watch.first) / (watch.end - watch.first);
                    if secant.finite() { secant } else { R::one() }
                }
                Proof::None => R::constant(2.0),
                _ => continue,
            };
            best = best.filter(|(least, _)| *least <= fraction).or(Some((fraction, k)));
        }
        best.map(|(_, k)| k)
    }

    /// The last point before the first crossing of one function, and that crossing.
    fn search(
        &mut self,
        functions: &mut impl Functions<R>,
        index: usize,
        (mut from, to): (R, R),
        span: R,
    ) -> Option<(R, Crossing<R>)> {
        let (watch, finest) = (self.watches()[index], span.times(R::EPSILON));
        let (mut width, mut start, mut resolution, mut vain) = (to - from, watch.first, finest, 0);
        let mut floor = finest;
        for tests in 0u32.. {
            let next = if width.abs() < (to - from).abs() { from + width } else { to };
            let next = if next == from { from.next_toward(to) } else { next };
            width = next - from;
            let (mut ranges, mut end) = (watch.survey, watch.end);
            if tests > 0 {
                functions.ranges(from, next, self.ranges_mut());
                functions.values(next, self.values_mut());
                (ranges, end) = (self.ranges.as_ref()[index], self.value(index));
            }
            if tests % TEST_BUDGET == TEST_BUDGET - 1 {
                (resolution, floor) = (resolution.max(width.abs()).times(4.0), floor.times(4.0));
            }
            // A switch in a branch that is not taken may be undefined.
            let undefined = start.is_nan() && end.is_nan();
            let open = !undefined
                && matches!(
                    watch.prove(ranges, start, width * functions.time_scale()),
                    Proof::None
                );
            if open && width.abs() > resolution && middle(from, next).is_some() {
                width = width.times(0.5);
                continue;
            } else if !watch.stay.admits(end) {
                let (before, at) =
                    self.refine(functions, index, [(from, start), (next, end)], finest);
                return Some((before, Crossing { at, index, touch: None }));
            } else if !open {
                if width.abs() > resolution.times(2.0) {
                    resolution = resolution.times(0.5).max(floor);
                }
            } else if resolution == finest
                && let duration = (width * functions.time_scale()).abs()
                && let Some(blur) =
                    watch.touch(ranges, end, duration + rounding_of(functions.time(next)))
            {
                return Some((from, Crossing { at: next, index, touch: Some(blur) }));
            } else {
                vain += 1;
                if vain % VAIN_LOOKS == 0 {
                    resolution = resolution.max(width.abs()).times(4.0);
                }
                // A function that is on its boundary throughout, as x − y is where x = y, is clear.
                let on_boundary = (end - watch.boundary(end)).abs() <= R::constant(R::TINY);
                if width.abs() > span.times(UNPROVEN) && !on_boundary {
                    self.gave_up.get_or_insert(index);
                }
            }
            if next == to {
                break;
            }
            (from, start, width) = (next, end, width.times(2.0));
        }
        None
    }

    /// Narrows a point within the range and one beyond it to neighbouring floats, by the Illinois
    /// variant of regula falsi (Dowell and Jarratt, 1971).
    fn refine(
        &mut self,
        functions: &mut impl Functions<R>,
        index: usize,
        mut ends: [(R, R); 2],
        finest: R,
    ) -> (R, R) {
        let (watch, floor) = (self.watches()[index], finest.times(R::EPSILON));
        let boundary = watch.boundary(ends[1].1);
        ends.iter_mut().for_each(|(_, value)| *value = *value - boundary);
        let (mut last_side, mut nudge) = (2, R::one());
        for step in 0u32.. {
            let [(a, at_a), (b, at_b)] = ends;
            let Some(half) = middle(a, b).filter(|_| (b - a).abs() > floor.times(2.0)) else {
                break;
            };
            let secant = a + (b - a) * (at_a / (at_a - at_b));
            // Rounding makes the function flat near its root, so keep ever further off the ends.
            let margin = secant.abs().times(R::EPSILON).max(floor) * nudge;
            let bisects = step > SECANT_STEPS && step % 2 == 0;
            let next = if bisects || !(margin < (half - a).abs()) {
                half
            } else if let Some(&near) = [a, b].iter().find(|&&end| (secant - end).abs() < margin) {
                nudge = nudge.times(4.0);
                near + margin * (half - near).sign()
            } else {
                secant
            };
            functions.values(next, self.values_mut());
            let side = usize::from(!watch.stay.admits(self.value(index)));
            ends[side] = (next, self.value(index) - boundary);
            if side == last_side {
                ends[1 - side].1 = ends[1 - side].1.times(0.5);
            }
            last_side = side;
        }
        (ends[0].0, ends[1].0)
    }
}

impl<R: Float> Watch<R> {
    /// Watches the `cell` of a value. An undefined one belongs to a branch that is not taken, and any
    /// value ends that.
    pub fn keep_within(&mut self, cell: Interval<R>, value: R) {
        self.stay = if value.is_nan() { Interval { low: cell.high, high: cell.low } } else { cell };
    }

    /// The end of its range that `value` is beyond, or else nearer to.
    fn boundary(&self, value: R) -> R {
        if value - self.stay.low < self.stay.high - value { self.stay.low } else { self.stay.high }
    }

    /// If a stretch too short to cut counts as a touch, how far from the boundary rounding lets the
    /// function be. Past a jump, as that of `mod(t, 24)` to 0, its `end` must be within its rate
    /// times the `duration` of the boundary.
    fn touch(&self, ranges: [Interval<R>; 3], end: R, duration: R) -> Option<R> {
        let reach = ranges[1].abs().high * duration;
        let lands = reach.finite() && (end - self.boundary(end)).abs() <= reach;
        let blur =
            if is_continuous(ranges) { Some(ranges[0].width()) } else { lands.then_some(reach) };
        blur.filter(|_| self.touches)
    }

    /// What bounds on a stretch of this `duration` show, given the value at its `start`.
    fn prove(&self, ranges: [Interval<R>; 3], start: R, duration: R) -> Proof {
        let [range, rate, _] = ranges;
        let mean_value = Interval::point(start) + rate * Interval::between(R::zero(), duration);
        if self.stay.contains(range) {
            Proof::Stays
        } else if !is_continuous(ranges) || !rate.width().finite() {
            Proof::None
        } else if rate.low >= R::zero() || rate.high <= R::zero() {
            Proof::Monotonic
        } else if self.stay.contains(mean_value) {
            Proof::Stays
        } else {
            Proof::None
        }
    }
}

fn is_continuous<R: Float>([range, _, jumps]: [Interval<R>; 3]) -> bool {
    jumps.low == jumps.high && range.width().finite()
}

fn middle<R: Float>(a: R, b: R) -> Option<R> {
    Some(a + (b - a).times(0.5)).filter(|&middle| middle != a && middle != b)
}
