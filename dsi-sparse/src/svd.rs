//! The singular value decomposition of a dense matrix with few columns.

use faer::Mat;

/// A singular value, with its left and its right singular vector.
#[expect(missing_docs, reason = "they are named above")]
pub struct Triplet {
    pub value: f64,
    pub left: Vec<f64>,
    pub right: Vec<f64>,
}

/// One triplet for each of `columns`, the largest first. There is none if an entry is not finite.
pub fn decompose(columns: &[Vec<f64>]) -> Vec<Triplet> {
    // Rows of zeros make a wide matrix square, so that all of its null space is found.
    let (rows, count) = (columns.first().map_or(0, Vec::len), columns.len());
    let entry = |i: usize, k: usize| columns[k].get(i).copied().unwrap_or(0.0);
    let Ok(svd) = Mat::from_fn(rows.max(count), count, entry).thin_svd() else { return Vec::new() };
    let triplet = |k: usize| Triplet {
        value: svd.S()[k],
        left: svd.U().col(k).iter().take(rows).copied().collect(),
        right: svd.V().col(k).iter().copied().collect(),
    };
    (0..count).map(triplet).collect()
}
