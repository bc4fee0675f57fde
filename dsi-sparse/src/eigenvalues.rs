//! The eigenvalues of a dense real matrix.

use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, evd_real, evd_scratch};
use faer::{MatRef, Par};

/// The real and the imaginary part of each eigenvalue of a square matrix, which is given row by row.
/// None if the QR iteration does not converge.
pub fn eigenvalues(size: usize, entries: &[f64]) -> Option<Vec<(f64, f64)>> {
    let (mut re, mut im, none) = (vec![0.0; size], vec![0.0; size], ComputeEigenvectors::No);
    let room = evd_scratch::<f64>(size, none, none, Par::Seq, Default::default());
    let mut scratch = MemBuffer::try_new(room).ok()?;
    let matrix = MatRef::from_row_major_slice(entries, size, size);
    let parts = (DiagMut::from_slice_mut(&mut re), DiagMut::from_slice_mut(&mut im));
    let stack = MemStack::new(&mut scratch);
    evd_real(matrix, parts.0, parts.1, None, None, Par::Seq, stack, Default::default()).ok()?;
    Some(re.into_iter().zip(im).collect())
}
