//! Values on a uniform grid.

use crate::{Error, Point};

/// Values at the nodes of a uniform grid that includes both ends of each range.
#[derive(Clone, Debug)]
#[must_use]
pub struct Field {
    pub(crate) x: (f64, f64),
    pub(crate) y: (f64, f64),
    pub(crate) nodes: [usize; 2],
    pub(crate) values: Vec<f64>,
}

impl Field {
    /// A field of `[nx, ny]` nodes, where `values[j * nx + i]` belongs to the i-th x and j-th y.
    pub fn new(x: (f64, f64), y: (f64, f64), nodes: [usize; 2], values: Vec<f64>) -> Self {
        Self { x, y, nodes, values }
    }

    /// The field `f(x, y)` at `[nx, ny]` nodes.
    pub fn sample(
        x: (f64, f64),
        y: (f64, f64),
        nodes: [usize; 2],
        mut f: impl FnMut(f64, f64) -> f64,
    ) -> Self {
        let mut field = Self::new(x, y, nodes, Vec::new());
        for j in 0..nodes[1] {
            for i in 0..nodes[0] {
                let (x, y) = field.position(i as f64, j as f64);
                field.values.push(f(x, y));
            }
        }
        field
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let ([nx, ny], count) = (self.nodes, self.values.len());
        if nx < 2 || ny < 2 {
            return Err(Error::invalid(format!("a field needs 2x2 nodes or more, not {nx}x{ny}")));
        }
        if nx.checked_mul(ny) != Some(count) {
            return Err(Error::invalid(format!("a field of {nx}x{ny} nodes has {count} values")));
        }
        for (low, high) in [self.x, self.y] {
            if !(low < high && (high - low).is_finite()) {
                let reason = format!("a field's range {low:?}..{high:?} is not finite and rising");
                return Err(Error::invalid(reason));
            }
        }
        Ok(())
    }

    pub(crate) fn node(&self, i: usize, j: usize) -> f64 {
        self.values[j * self.nodes[0] + i]
    }

    /// The place of a fractional node index.
    pub(crate) fn position(&self, i: f64, j: f64) -> Point {
        let along = |(low, high): (f64, f64), index: f64, nodes: usize| {
            low + (high - low) * (index / (nodes as f64 - 1.0))
        };
        (along(self.x, i, self.nodes[0]), along(self.y, j, self.nodes[1]))
    }

    /// The bilinear interpolant, and NaN outside the grid.
    pub(crate) fn at(&self, (x, y): Point) -> f64 {
        let (Some((i, s)), Some((j, t))) =
            (cell(self.x, self.nodes[0], x), cell(self.y, self.nodes[1], y))
        else {
            return f64::NAN;
        };
        // In this form equal neighbours give exactly their value.
        let mix = |a: f64, b: f64, weight: f64| a + weight * (b - a);
        let row = |j| mix(self.node(i, j), self.node(i + 1, j), s);
        mix(row(j), row(j + 1), t)
    }
}

/// The cell that holds `value`, and how far into it that lies.
fn cell((low, high): (f64, f64), nodes: usize, value: f64) -> Option<(usize, f64)> {
    let place = (value - low) / (high - low) * (nodes - 1) as f64;
    let index = (place as usize).min(nodes - 2);
    (low <= value && value <= high).then_some((index, place - index as f64))
}
