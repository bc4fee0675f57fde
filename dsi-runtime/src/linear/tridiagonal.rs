//! The band LU with partial pivoting for three diagonals, which one field on a line has.
//!
//! Each row waits for the one before. The general band passes that row through memory; here it
//! stays in registers, and the scaling is done on the way.

use std::vec::Vec;

use super::scaling::scale_for;
use crate::scalar::Element;

/// What is kept of the elimination of one column.
#[derive(Clone, Copy)]
pub(super) struct Row<E> {
    /// At first the row of the matrix. Then the reciprocal of the pivot, and the two entries to its
    /// right divided by it.
    entries: [E; 3],
    /// What the pivot row is multiplied by to be subtracted from the other.
    multiplier: E,
    scale: f64,
    /// The pivot row is the next row of the matrix.
    exchanged: bool,
}

/// Factors the matrix with these entries, no two at the same place. False if it is singular.
#[inline(always)]
pub(super) fn factor<E: Element<f64>>(
    rows: &mut Vec<Row<E>>,
    size: usize,
    entries: impl Iterator<Item = (u32, u32, E)>,
) -> bool {
    let zero = E::real(0.0);
    rows.clear();
    // A last row of zeros ends the loops.
    rows.resize(
        size + 1,
        Row { entries: [zero; 3], multiplier: zero, scale: 0.0, exchanged: false },
    );
    for (row, column, entry) in entries {
        rows[row as usize].entries[(column + 1 - row) as usize] = entry;
    }
    let scaled = |row: &mut Row<E>| {
        let [a, b, c] = row.entries;
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        row.scale = scale_for(larger(larger(a.size(), b.size()), c.size()));
        row.entries.map(|entry| entry.scaled_onto(row.scale, 0.0))
    };
    let ([_, mut diagonal, mut beside], mut regular) = (scaled(&mut rows[0]), true);
    for k in 0..size {
        let (here, next) = ([diagonal, beside, zero], scaled(&mut rows[k + 1]));
        let row = &mut rows[k];
        row.exchanged = next[0].size() > diagonal.size();
        let (pivot, other) = if row.exchanged { (next, here) } else { (here, next) };
        let inverse = pivot[0].reciprocal();
        regular &= inverse.size().is_normal();
        (row.entries, row.multiplier) =
            ([inverse, pivot[1] * inverse, pivot[2] * inverse], other[0] * inverse);
        diagonal = other[1] - other[0] * pivot[1] * inverse;
        beside = other[2] - row.multiplier * pivot[2];
    }
    regular
}

/// Solves in place, for values that `x` reads and writes by their index.
#[inline(always)]
pub(super) fn solve<E: Element<f64>, X>(
    rows: &[Row<E>],
    x: &mut X,
    read: impl Fn(&X, usize) -> E,
    write: impl Fn(&mut X, usize, E),
) {
    let (size, zero) = (rows.len() - 1, E::real(0.0));
    let mut here = read(x, 0).scaled_onto(rows[0].scale, 0.0);
    for (k, pair) in rows.windows(2).enumerate() {
        let row = &pair[0];
        let next = if k + 1 < size { read(x, k + 1).scaled_onto(pair[1].scale, 0.0) } else { zero };
        if row.exchanged {
            write(x, k, next * row.entries[0]);
            here = here - row.multiplier * next;
        } else {
            write(x, k, here * row.entries[0]);
            here = next - row.multiplier * here;
        }
    }
    let (mut near, mut far) = (zero, zero);
    for (k, row) in rows[..size].iter().enumerate().rev() {
        (near, far) = ((read(x, k) - row.entries[2] * far) - row.entries[1] * near, near);
        write(x, k, near);
    }
}
