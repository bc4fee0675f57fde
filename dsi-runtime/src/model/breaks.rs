//! Where the residuals switch, and which side of a switch a step sees.

use super::list::List;
use crate::scalar::{Float, Interval};
use crate::table::Table;

/// The values of a switching function at which the residuals jump or bend.
#[derive(Clone, Debug)]
pub struct Breaks {
    /// 0.
    pub zero: bool,
    /// Every whole number.
    pub integers: bool,
    /// Every whole number plus ½.
    pub half_integers: bool,
    /// The arguments of the rows of these tables.
    pub tables: List<usize>,
}

impl Breaks {
    /// The breaks at or next to `value` on either side. They are equal if it is on one.
    pub fn cell<R: Float>(&self, value: R, tables: &[Table<'_>]) -> Interval<R> {
        let mut cell = Interval::<R>::everything();
        let mut cut = |at: R| {
            cell.low = if at <= value { cell.low.max(at) } else { cell.low };
            cell.high = if at >= value { cell.high.min(at) } else { cell.high };
        };
        if self.zero {
            cut(R::zero());
        }
        if self.integers {
            [value.floor(), value.ceil()].into_iter().for_each(&mut cut);
        }
        if self.half_integers {
            [-0.5, 0.5].into_iter().for_each(|half| cut(value.round() + R::constant(half)));
        }
        for rows in self.tables.iter().filter_map(|&table| Some(tables.get(table)?.rows())) {
            let around = rows.arguments[rows.count_to(value).saturating_sub(1)..].iter().take(2);
            around.for_each(|&row| cut(R::constant(row)));
        }
        cell
    }
}

/// Facts about a switching surface: a function g of the states, and its breaks.
#[derive(Clone, Debug)]
pub struct SurfaceInfo {
    /// The breaks.
    pub breaks: Breaks,
    /// How many surfaces are nested within g.
    pub depth: usize,
    /// The residuals may jump there, and not only bend.
    pub jumps: bool,
    /// If the solution can slide along it, the unknown that is Filippov's θ.
    pub fraction: Option<usize>,
}

/// What the residuals take for g in their switches, whatever its true value. They are then smooth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mode<R> {
    /// A value on the side that has the weight 1 − θ.
    pub below: R,
    /// A value on the side that has the weight θ. It is `below` unless the solution slides.
    pub above: R,
    /// The value at which θ holds g. If it is infinite, θ stays as it is.
    pub level: R,
}

/// The number of values in a [`Mode`].
pub const MODE_SIZE: usize = 3;

impl<R: Float> Mode<R> {
    /// The side that `value` is on. For infinity, the side that g is truly on.
    pub fn side(value: R) -> Self {
        Self { below: value, above: value, level: R::constant(f64::INFINITY) }
    }

    /// Whether it blends two sides.
    pub fn slides(self) -> bool {
        self.below != self.above && !self.below.is_nan()
    }

    /// The side just above a break, or just below it.
    pub fn beside(at: R, above: bool) -> Self {
        let offset = at.abs().times(R::EPSILON).max(R::constant(R::TINY));
        Self::side(if above { at + offset } else { at - offset })
    }
}
