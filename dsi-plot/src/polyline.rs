//! Lines on the page: thinned and dashed.

use std::collections::HashSet;

use crate::{Point, thin::outline};

/// Columns to the pixel within which a line is reduced to its outline.
const COLUMNS_PER_PIXEL: f64 = 2.0;
/// A line with more points than this is searched for stretches that retrace it.
const CROWDED: usize = 20_000;
/// A longer line, in pixels, is a band in which dashes cannot be seen.
const LONGEST_DASHED: f64 = 20_000.0;

/// The pieces of an unbroken line that add to its picture.
pub(crate) fn thinned(line: &[Point]) -> Vec<Vec<Point>> {
    let column = |point: &Point| (point.0 * COLUMNS_PER_PIXEL).floor();
    let columns = line.chunk_by(|a, b| column(a) == column(b));
    let line: Vec<Point> = columns.flat_map(|stretch| outline(stretch, |point| *point)).collect();
    let pixel = |(x, y): Point| (x as i32, y as i32);
    let mut drawn = HashSet::new();
    let mut pieces: Vec<Vec<Point>> = Vec::new();
    for (from, to) in line.windows(2).map(|ends| (ends[0], ends[1])) {
        if line.len() > CROWDED && !drawn.insert((pixel(from), pixel(to))) {
            continue;
        }
        match pieces.last_mut() {
            Some(piece) if piece.last() == Some(&from) => piece.push(to),
            _ => pieces.push(vec![from, to]),
        }
    }
    pieces
}

pub(crate) fn distance(a: Point, b: Point) -> f64 {
    (b.0 - a.0).hypot(b.1 - a.1)
}

/// The dashes of a line, for a pattern of lengths that are drawn and skipped in turn.
pub(crate) fn dashes(line: Vec<Point>, pattern: &[f64]) -> Vec<Vec<Point>> {
    let length: f64 = line.windows(2).map(|ends| distance(ends[0], ends[1])).sum();
    if pattern.is_empty() || line.is_empty() || length > LONGEST_DASHED {
        return vec![line];
    }
    let (mut at, mut left) = (line[0], pattern[0]);
    let (mut parts, mut part) = (Vec::new(), vec![at]);
    for &to in &line[1..] {
        while distance(at, to) > left {
            let s = left / distance(at, to);
            at = (at.0 + s * (to.0 - at.0), at.1 + s * (to.1 - at.1));
            part.push(at);
            parts.push(std::mem::replace(&mut part, vec![at]));
            left = pattern[parts.len() % pattern.len()];
        }
        left -= distance(at, to);
        at = to;
        part.push(to);
    }
    parts.push(part);
    parts.into_iter().step_by(2).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dashes_continue_round_corners() {
        let parts = dashes(vec![(0.0, 0.0), (2.0, 0.0), (2.0, 8.0)], &[4.0, 3.0]);
        assert_eq!(parts, [vec![(0.0, 0.0), (2.0, 0.0), (2.0, 2.0)], vec![(2.0, 5.0), (2.0, 8.0)]]);
    }
}
