//! The times of scheduled events.

use crate::error::{Cause, require};
use crate::model::EventTrigger;
use crate::scalar::Float;
use crate::table::Table;

/// Times that differ by no more than this many roundings are the same time, as 3 × 0.1 and 0.3 are.
/// Each of two times may come from a few sums and products of rounded decimals.
pub const ROUNDINGS: f64 = 8.0;

const FINITE: &str = "the time of an event must be finite";

/// Whether two times agree to rounding. This is the one test for schedules, switches, the rows of
/// tables, output times and the end of a run.
pub fn same_time<R: Float>(a: R, b: R) -> bool {
    (a - b).abs() <= rounding_of(a).min(rounding_of(b))
}

/// How far a time can be from `t` and be the same time.
pub(crate) fn rounding_of<R: Float>(t: R) -> R {
    t.abs().times(ROUNDINGS * R::EPSILON)
}

/// The first of an event's `times` from `t` on, in a run of this `direction`. `t` itself counts
/// unless the event has `fired` then.
pub(crate) fn next_time<R: Float>(
    trigger: EventTrigger,
    (times, tables): (&[R], &[Table]),
    (t, direction): (R, R),
    fired: bool,
) -> Result<Option<R>, Cause> {
    let is_ahead = |time: &R| match same_time(*time, t) {
        true => !fired,
        false => (*time - t) * direction > R::zero(),
    };
    let sooner = |a: R, b: R| if (b - a) * direction < R::zero() { b } else { a };
    Ok(match trigger {
        EventTrigger::Condition { .. } => None,
        EventTrigger::At(first, end) => {
            let times = &times[first..end];
            require(crate::scalar::all_finite(times), FINITE)?;
            times.iter().copied().filter(is_ahead).reduce(sooner)
        }
        EventTrigger::Rows(table, first) => {
            let (scale, offset) = (times[first], times[first + 1]);
            let is_sound = scale > R::zero() && scale.finite() && offset.finite();
            require(is_sound, "the time of an event must be finite, and rise with its table")?;
            let (rows, time) =
                (tables[table].rows().arguments, |x: &f64| scale * R::constant(*x) + offset);
            // Where the sum cancels, what is left is the rounding of its terms.
            let time =
                |x: &f64| if same_time(scale * R::constant(*x), t - offset) { t } else { time(x) };
            let next = rows.partition_point(|x| is_ahead(&time(x)) == (direction < R::zero()));
            rows.get(if direction < R::zero() { next.wrapping_sub(1) } else { next }).map(time)
        }
        EventTrigger::Every(first) => {
            let [period, from, until] = [0, 1, 2].map(|k| times[first + k]);
            let is_positive = period > R::zero() && period.finite();
            require(is_positive, "the period of an event must be positive")?;
            require(from.finite() && !(until - from).is_nan(), FINITE)?;
            require(
                period > rounding_of(t).max(rounding_of(from)).times(4.0),
                "the period of an event is finer than the spacing of floating-point times",
            )?;
            let nearest = ((t.min(until) - from) / period).round().max(R::zero());
            let counts = [-1.0, 0.0, 1.0].map(|offset| nearest + R::constant(offset));
            let times = counts.into_iter().filter(|&k| k >= R::zero()).map(|k| {
                // Where the sum cancels, what is left is the rounding of its terms.
                if same_time(k * period, t - from) { t } else { from + k * period }
            });
            times
                .filter(|&time| time < until && !same_time(time, until))
                .filter(is_ahead)
                .reduce(sooner)
        }
    })
}
