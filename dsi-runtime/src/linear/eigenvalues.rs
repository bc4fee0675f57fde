//! The eigenvalues of a small Hessenberg matrix, by the QR algorithm with Wilkinson's shift (Golub
//! and Van Loan, *Matrix Computations*, section 7.5).

use crate::scalar::{Arithmetic, Complex};

type Number = Complex<f64>;

/// A matrix seldom needs over three sweeps for each eigenvalue; LAPACK allows this many.
const MAX_SWEEPS: usize = 30;

fn real(re: f64) -> Number {
    Complex { re, im: 0.0 }
}

fn conjugate(z: Number) -> Number {
    Complex { re: z.re, im: -z.im }
}

fn norm(z: Number) -> f64 {
    z.re * z.re + z.im * z.im
}

/// The eigenvalue of ((a, b), (c, d)) that is nearer to d.
fn shift([a, b]: [Number; 2], [c, d]: [Number; 2]) -> Number {
    let half = (a - d) * real(0.5);
    let square = half * half + b * c;
    let part = |re: f64| Arithmetic::sqrt((0.5 * (Arithmetic::sqrt(norm(square)) + re)).max(0.0));
    let root = Complex { re: part(square.re), im: part(-square.re).copysign(square.im) };
    d + if norm(half + root) < norm(half - root) { half + root } else { half - root }
}

/// The first `n` entries are the eigenvalues of the leading `n` rows and columns.
pub(crate) fn eigenvalues<const M: usize>(matrix: &[[f64; M]; M], n: usize) -> [Number; M] {
    let mut h = matrix.map(|row| row.map(real));
    for last in (1..n).rev() {
        for _ in 0..MAX_SWEEPS {
            let diagonal = norm(h[last][last]) + norm(h[last - 1][last - 1]);
            if !(norm(h[last][last - 1]) > f64::EPSILON * f64::EPSILON * diagonal) {
                break;
            }
            let corner = |row: usize| [h[row][last - 1], h[row][last]];
            let (shift, mut rotations) =
                (shift(corner(last - 1), corner(last)), [[real(0.0); 2]; M]);
            (0..=last).for_each(|i| h[i][i] = h[i][i] - shift);
            for i in 0..last {
                let (a, b) = (h[i][i], h[i + 1][i]);
                let scale = real(1.0 / Arithmetic::sqrt(norm(a) + norm(b)));
                let [c, s] = if scale.re.is_finite() {
                    [a * scale, b * scale]
                } else {
                    [real(1.0), real(0.0)]
                };
                for j in i..=last {
                    let (x, y) = (h[i][j], h[i + 1][j]);
                    (h[i][j], h[i + 1][j]) = (conjugate(c) * x + conjugate(s) * y, c * y - s * x);
                }
                rotations[i] = [c, s];
            }
            for (j, &[c, s]) in rotations[..last].iter().enumerate() {
                for row in &mut h[..j + 2] {
                    let (x, y) = (row[j], row[j + 1]);
                    (row[j], row[j + 1]) = (x * c + y * s, y * conjugate(c) - x * conjugate(s));
                }
            }
            (0..=last).for_each(|i| h[i][i] = h[i][i] + shift);
        }
    }
    core::array::from_fn(|i| h[i][i])
}

#[cfg(test)]
mod tests {
    use super::eigenvalues;

    #[test]
    fn a_companion_matrix_has_the_roots_of_its_polynomial() {
        // (z − 3)(z + 1)(z² − 2z + 5) = z⁴ − 4z³ + 6z² − 4z − 15.
        let matrix = [
            [4.0, -6.0, 4.0, 15.0],
            [1.0, 0.0, 0.0, 0.0],
            [0.0, 1.0, 0.0, 0.0],
            [0.0, 0.0, 1.0, 0.0],
        ];
        let found = eigenvalues(&matrix, 4);
        for (re, im) in [(3.0, 0.0), (-1.0, 0.0), (1.0, 2.0), (1.0, -2.0)] {
            assert!(found.iter().any(|z| (z.re - re).hypot(z.im - im) < 1e-12), "{found:?}");
        }
    }
}
