//! Contour lines by marching squares.

use std::collections::BTreeMap;

use crate::{Field, Point};

type Node = (usize, usize);
/// A grid edge that the contour crosses: its node above the level, then the other.
type Crossing = (Node, Node);

/// The lines that part the values above `level` from the rest. A closed one repeats its first point.
pub(crate) fn contours(field: &Field, level: f64) -> Vec<Vec<Point>> {
    let mut next = segments(field, level);
    let place = |((i, j), (k, l)): Crossing| {
        let s = (level - field.node(k, l)) / (field.node(i, j) - field.node(k, l));
        let between = |from: usize, to: usize| from as f64 + s * (to as f64 - from as f64);
        field.position(between(k, i), between(l, j))
    };
    // Open lines go first, from their starts; what then remains is loops.
    let mut starts = next.clone();
    for end in next.values() {
        starts.remove(end);
    }
    let mut lines = Vec::new();
    while let Some(mut at) =
        starts.pop_first().map(|(start, _)| start).or_else(|| next.keys().next().copied())
    {
        let mut line = vec![place(at)];
        while let Some(following) = next.remove(&at) {
            at = following;
            line.push(place(at));
        }
        lines.push(line);
    }
    lines
}

/// For each crossing the next one, walking with the higher values on the left.
fn segments(field: &Field, level: f64) -> BTreeMap<Crossing, Crossing> {
    let mut next = BTreeMap::new();
    for j in 0..field.nodes[1] - 1 {
        for i in 0..field.nodes[0] - 1 {
            let corners = [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)];
            let values = corners.map(|(i, j)| field.node(i, j));
            let above = |k: usize| values[k % 4] > level;
            let uniform = above(0) == above(1) && above(1) == above(2) && above(2) == above(3);
            if uniform || values.iter().any(|value| !value.is_finite()) {
                continue;
            }
            // At a saddle, the centre decides which corners are joined.
            let centre_above = values.iter().sum::<f64>() / 4.0 > level;
            let search = if centre_above { [1, 2, 3] } else { [3, 2, 1] };
            for k in (0..4).filter(|&k| above(k) && !above(k + 1)) {
                if let Some(m) = search.iter().map(|d| k + d).find(|&m| !above(m) && above(m + 1)) {
                    let entry = (corners[k], corners[(k + 1) % 4]);
                    next.insert(entry, (corners[(m + 1) % 4], corners[m % 4]));
                }
            }
        }
    }
    next
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_circle_is_one_closed_line() {
        let lines = contours(&Field::sample((-2.0, 2.0), (-1.5, 3.0), [81, 70], f64::hypot), 1.0);
        assert_eq!(lines.len(), 1);
        assert_eq!(lines[0].first(), lines[0].last());
        assert!(lines[0].iter().all(|(x, y)| (x.hypot(*y) - 1.0).abs() < 1e-3));
    }

    #[test]
    fn the_branches_at_a_saddle_stay_in_their_quadrants() {
        let field = Field::sample((-1.0, 1.0), (-1.0, 1.0), [10, 10], |x, y| x * y);
        for level in [-1e-3, 1e-3] {
            let lines = contours(&field, level);
            assert_eq!(lines.len(), 2);
            assert!(lines.iter().all(|line| line.iter().all(|p| p.0 * line[0].0 > 0.0)));
        }
    }
}
