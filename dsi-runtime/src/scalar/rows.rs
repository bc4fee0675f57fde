//! The functions that read a table.

use super::Float;

/// What is read of a table. The first and the last segment go on beyond its ends, so that a model
/// stays regular until the run is stopped there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lookup {
    /// The value, linear between the rows.
    Interp,
    /// The value of the row at or before the argument.
    Hold,
    /// The slope from that row to the next.
    Slope,
    /// The argument of that row.
    Argument,
}

/// One or more rows, whose arguments increase.
#[derive(Clone, Copy, PartialEq)]
pub struct Rows<'a> {
    pub(crate) arguments: &'a [f64],
    pub(crate) values: &'a [f64],
}

impl Rows<'_> {
    /// The number of rows at or before `x`.
    #[inline]
    pub(crate) fn count_to<R: Float>(self, x: R) -> usize {
        let (xs, reached) = (self.arguments, |row: &f64| R::constant(*row) <= x);
        // Rows are often evenly spaced, and then need no search.
        let cells = xs.len() - 1;
        let guess = ((x.to_f64() - xs[0]) / (xs[cells] - xs[0]) * cells as f64) as usize;
        match xs.get(guess..) {
            Some([this, next, ..]) if reached(this) && !reached(next) => guess + 1,
            _ => xs.partition_point(reached),
        }
    }

    #[inline]
    pub(crate) fn read<R: Float>(self, lookup: Lookup, x: R) -> R {
        if x.is_nan() { x } else { self.read_after(self.count_to(x), lookup, x) }
    }

    /// The same, where `count` rows are at or before `x`.
    #[inline]
    pub(crate) fn read_after<R: Float>(self, count: usize, lookup: Lookup, x: R) -> R {
        let (xs, ys, row) = (self.arguments, self.values, count.saturating_sub(1));
        if self.has_pieces() {
            return R::constant(self.read_piece(row, lookup, x.to_f64()));
        }
        let next = count.max(1).min(xs.len() - 1);
        let slope = (next > 0).then(|| (ys[next] - ys[next - 1]) / (xs[next] - xs[next - 1]));
        let slope = slope.filter(|&slope| slope != 0.0);
        R::constant(match lookup {
            Lookup::Interp => ys[row] + slope.map_or(0.0, |slope| slope * (x.to_f64() - xs[row])),
            Lookup::Hold => ys[row],
            Lookup::Slope => slope.unwrap_or(0.0),
            Lookup::Argument => xs[row],
        })
    }
}
