//! Thinning a curve that may retrace itself, as an orbit does.
//!
//! Keeping a few points of each stretch would draw chords across it. This keeps the segments that
//! reach a cell of a fine raster for the first time, so what is drawn was always on the curve.

use std::collections::HashSet;

use crate::Point;
use crate::scale::Scale;

/// The most points held.
const CAPACITY: usize = 1 << 17;
/// Cells along each side of the raster: two to a pixel of a panel.
const CELLS: f64 = 1024.0;
const BREAK: Point = (f64::NAN, f64::NAN);

/// The points of a curve of any length, in bounded memory.
#[derive(Clone, Debug)]
pub(crate) struct Orbit {
    pub points: Vec<Point>,
    log: [bool; 2],
}

impl Orbit {
    /// For a horizontal and a vertical axis that are logarithmic or not.
    pub fn new(log: [bool; 2]) -> Self {
        Self { points: Vec::new(), log }
    }

    pub fn push(&mut self, point: Point) {
        if self.points.len() == CAPACITY {
            let mut cells = CELLS;
            while self.points.len() > CAPACITY / 2 {
                self.points = self.first_visits(cells);
                cells /= 2.0;
            }
        }
        self.points.push(point);
    }

    fn first_visits(&self, cells: f64) -> Vec<Point> {
        let x = Scale::spanning(self.log[0], self.points.iter().map(|point| point.0));
        let y = Scale::spanning(self.log[1], self.points.iter().map(|point| point.1));
        let place = |point: Point| (x.fraction(point.0) * cells, y.fraction(point.1) * cells);
        let cell = |(x, y): Point| (x as u16, y as u16);
        let (mut kept, mut visited) = (Vec::new(), HashSet::new());
        for run in self.points.split(|&point| place(point).0.is_nan() || place(point).1.is_nan()) {
            let mut run = run.to_vec();
            run.dedup_by_key(|point| cell(place(*point)));
            for ends in run.windows(2) {
                let (from, to) = (place(ends[0]), place(ends[1]));
                let length = (to.0 - from.0).abs().max((to.1 - from.1).abs()).ceil();
                let before = visited.len();
                visited.extend((1..=length as usize).map(|k| {
                    let s = k as f64 / length;
                    cell((from.0 + s * (to.0 - from.0), from.1 + s * (to.1 - from.1)))
                }));
                if visited.len() > before {
                    if kept.last() != Some(&ends[0]) {
                        kept.extend([BREAK, ends[0]]);
                    }
                    kept.push(ends[1]);
                }
            }
        }
        // The next point joins the last, and `Chart::left_out` looks for negative values.
        let negative = |of: fn(&Point) -> f64| self.points.iter().find(|point| of(point) < 0.0);
        let hidden = [(self.log[0], negative(|p| p.0)), (self.log[1], negative(|p| p.1))];
        kept.extend(hidden.into_iter().filter_map(|(log, point)| point.filter(|_| log)));
        if kept.last() != self.points.last() {
            kept.push(BREAK);
            kept.extend(self.points.last());
        }
        kept
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_orbit_stays_whole_and_gets_no_chords() {
        let mut orbit = Orbit::new([false; 2]);
        (0..3 * CAPACITY / 2).for_each(|k| orbit.push((0.05 * k as f64).sin_cos()));
        assert!(orbit.points.len() <= CAPACITY);
        let kept = orbit.first_visits(CELLS);
        let lengths = kept.windows(2).map(|p| (p[1].0 - p[0].0).hypot(p[1].1 - p[0].1));
        let lengths: Vec<f64> = lengths.filter(|length| length.is_finite()).collect();
        assert!(lengths.iter().all(|&length| length < 0.051));
        assert!(lengths.iter().sum::<f64>() > std::f64::consts::TAU);
    }
}
