//! The eigenvalues of a model's matrix, whatever the units of its states.

/// A real and an imaginary part.
pub type Eigenvalue = (f64, f64);

/// The QR algorithm's error in a simple eigenvalue is a few roundings of the balanced norm.
const ROUNDINGS: f64 = 32.0;

/// The eigenvalues, the greatest real part first. A part that rounding explains is exactly zero, as
/// that of a conserved total is. None if they were not found.
pub fn eigenvalues(matrix: &[Vec<f64>]) -> Option<Vec<Eigenvalue>> {
    let mut all = Vec::new();
    // Each diagonal block of the block triangular form has its own scale of rounding.
    for block in irreducible_blocks(matrix) {
        let rows = block.iter().flat_map(|&i| block.iter().map(move |&j| matrix[i][j]));
        let (n, mut entries) = (block.len(), Vec::from_iter(rows));
        balance(n, &mut entries);
        let sums = entries.chunks(n).map(|row| row.iter().map(|entry| entry.abs()).sum());
        // A power of two, so that no square overflows and nothing is rounded.
        let norm = sums.fold(f64::MIN_POSITIVE, f64::max).log2().floor().exp2();
        entries.iter_mut().for_each(|entry| *entry /= norm);
        let clean =
            |part: f64| if part.abs() > ROUNDINGS * f64::EPSILON { part * norm } else { 0.0 };
        let found = dsi_sparse::eigenvalues(n, &entries)?;
        all.extend(found.into_iter().map(|(re, im)| (clean(re), clean(im))));
    }
    all.sort_by(|a, b| b.0.total_cmp(&a.0).then(b.1.total_cmp(&a.1)));
    Some(all)
}

/// The strongly connected components of the matrix's graph, by Kosaraju's two searches.
fn irreducible_blocks(matrix: &[Vec<f64>]) -> Vec<Vec<usize>> {
    let n = matrix.len();
    // The nodes that can be reached from `root`, each after all that it leads to.
    let search = |root: usize, seen: &mut [bool], edge: &dyn Fn(usize, usize) -> f64| {
        let (mut path, mut finished) = (Vec::new(), Vec::new());
        path.extend((!std::mem::replace(&mut seen[root], true)).then_some((root, 0..n)));
        while let Some((node, others)) = path.last_mut() {
            match others.find(|&next| !seen[next] && edge(*node, next) != 0.0) {
                Some(next) => {
                    seen[next] = true;
                    path.push((next, 0..n));
                }
                None => finished.extend(path.pop().map(|(node, _)| node)),
            }
        }
        finished
    };
    let mut seen = vec![false; n];
    let order = Vec::from_iter((0..n).flat_map(|i| search(i, &mut seen, &|i, j| matrix[i][j])));
    seen.fill(false);
    let blocks = order.into_iter().rev().map(|i| search(i, &mut seen, &|i, j| matrix[j][i]));
    blocks.filter(|block| !block.is_empty()).collect()
}

/// Scales each state by a power of two until its row and its column have about the same norm
/// (Parlett and Reinsch, 1969).
fn balance(n: usize, entries: &mut [f64]) {
    let mut has_changed = n > 1;
    while std::mem::take(&mut has_changed) {
        for i in 0..n {
            let norm = |at: &dyn Fn(usize) -> usize| -> f64 {
                (0..n).filter(|&j| j != i).map(|j| entries[at(j)].abs()).sum()
            };
            let (row, column) = (norm(&|j| i * n + j), norm(&|j| j * n + i));
            let factor = ((row.log2() - column.log2()) / 2.0).round().exp2();
            // Their paper's test for a gain that is worth another sweep.
            if column * factor + row / factor < 0.95 * (column + row) {
                for j in (0..n).filter(|&j| j != i) {
                    entries[i * n + j] /= factor;
                    entries[j * n + i] *= factor;
                }
                has_changed = true;
            }
        }
    }
}
