//! Rows that hold a polynomial each, from their argument to the next.

use crate::method::{Interpolant, MAX_DEGREE};
use crate::scalar::{Clock, Float, Interval, Lookup, Rows};

/// The values of a row: its serial number, the rest of its time, the step, the degree, the value at
/// its start and the coefficients.
pub(super) const PIECE: usize = 5 + MAX_DEGREE;
/// The last polynomial is a guess up to this fraction of its step, and goes on along its tangent
/// from there. One of degree 7 magnifies its errors about 1e5 times over a second step.
const REACH: f64 = 2.0;

impl<'a> Rows<'a> {
    /// Whether the rows are polynomials.
    #[inline(always)]
    pub(crate) fn has_pieces(self) -> bool {
        self.values.len() > self.arguments.len()
    }

    fn piece(self, row: usize) -> Interpolant<'a, f64> {
        let (time, own) = (self.arguments[row], &self.values[row * PIECE..][..PIECE]);
        let (start, h, degree) = (Clock { time, rest: own[1] }, own[2], own[3] as usize);
        Interpolant { start, h, end: time + h, degree, origin: &own[4..5], coefficients: &own[5..] }
    }

    /// The value or the slope of a row at `x`. What it holds is its serial number.
    #[inline(never)]
    pub(crate) fn read_piece(self, row: usize, lookup: Lookup, x: f64) -> f64 {
        let piece = self.piece(row);
        let tau = if piece.degree == 0 { 0.0 } else { piece.start.until(x) / piece.h };
        let (within, mut rate) = (tau.min(REACH), [0.0]);
        if lookup == Lookup::Slope || tau > REACH {
            piece.rates(within, &mut rate);
        }
        match lookup {
            Lookup::Interp => piece.value(0, within) + rate[0] * piece.h * (tau - within),
            Lookup::Slope => rate[0],
            Lookup::Hold => self.values[row * PIECE],
            Lookup::Argument => piece.start.time,
        }
    }

    /// Bounds on the value, or on the `slope`, over the times `x`.
    pub(crate) fn enclose_pieces<R: Float>(self, slope: bool, x: Interval<R>) -> Interval<R> {
        let [first, last] = [x.low, x.high].map(|end| self.count_to(end).saturating_sub(1));
        let enclose = |row: usize| {
            let piece = self.piece(row);
            let from = if row == first { x.low.to_f64() } else { piece.start.time };
            let to = if row == last { x.high.to_f64() } else { self.arguments[row + 1] };
            let [from, to] = [from, to].map(|end| piece.start.until(end) / piece.h);
            let mut both = [[Interval::point(piece.origin[0])], [Interval::point(0.0)]];
            if piece.degree == 1 || piece.degree > 0 && to <= REACH {
                let [values, rates] = &mut both;
                piece.enclose((from, to), values, rates);
            } else if piece.degree > 0 {
                return Interval::everything();
            }
            let [Interval { low, high }] = both[usize::from(slope)];
            Interval::between(R::constant(low), R::constant(high))
        };
        (first + 1..=last).map(enclose).fold(enclose(first), Interval::hull)
    }
}
