//! Decides exactly whether a polynomial is negative anywhere on a half line or in a quadrant.
//!
//! The set where it is negative is open, so one rational point from each cell between its zeros
//! decides. In two variables the cells are those of a cylindrical algebraic decomposition.

use dsi_symbolic::{BigInt, Rational, Signed, Univariate};

use super::whole;

/// Whether p(x) ≥ 0 for all x ≥ 0.
pub(super) fn holds_on_half_line(p: &Univariate) -> bool {
    !p.coefficients().iter().any(Signed::is_negative)
        || samples(p).iter().all(|x| !p.evaluate(x).is_negative())
}

/// Whether Σ rows[k](x)·wᵏ ≥ 0 for all x ≥ 0 and w ≥ 0.
pub(super) fn holds_in_quadrant(rows: &[Univariate]) -> bool {
    if rows.iter().all(holds_on_half_line) {
        return true;
    }
    let first = rows.iter().position(|row| !row.is_zero()).unwrap_or(0);
    let last = rows.iter().rposition(|row| !row.is_zero()).unwrap_or(0);
    let rows = &rows[first..=last];
    let holds_at =
        |x: &Rational| holds_on_half_line(&Univariate::new(rows.iter().map(|row| row.evaluate(x))));
    // The signs along w change only at an x where a root passes 0 or infinity, or two roots meet.
    holds_at(&whole(0))
        && samples(&(&(&rows[0] * &rows[last - first]) * &meetings(rows))).iter().all(holds_at)
}

/// A point in each of the intervals into which the roots of `p` cut the positive half line.
fn samples(p: &Univariate) -> Vec<Rational> {
    let Some(lead) = p.coefficients().last() else { return Vec::new() };
    // Cauchy's bound on the roots, with room for a last sample.
    let largest = p.coefficients().iter().map(|c| (c / lead).abs()).max().unwrap_or_default();
    let bound = largest.ceil() + whole(2);
    let with_origin = p * &Univariate::new([whole(0), whole(1)]);
    let mut bits = 64;
    loop {
        let roots = with_origin.real_roots(&whole(0), &bound, bits);
        let blur = Rational::new(4.into(), BigInt::from(1) << bits);
        if roots.windows(2).all(|pair| &pair[1] - &pair[0] > blur) {
            let between = roots.windows(2).map(|pair| (&pair[0] + &pair[1]) / whole(2));
            return between.chain([bound]).collect();
        }
        bits *= 2;
    }
}

/// A polynomial in x that vanishes where the number of distinct roots in w drops: the first
/// principal subresultant coefficient of the polynomial and its derivative that is not zero.
fn meetings(rows: &[Univariate]) -> Univariate {
    let degree = rows.len() - 1;
    let slope: Vec<Univariate> = (1..=degree).map(|k| rows[k].scale(&whole(k as i64))).collect();
    let subresultant = |common: usize| {
        let size = 2 * (degree - common) - 1;
        let shifted = |p: &[Univariate], shift: usize| -> Vec<Univariate> {
            let zeros = || std::iter::repeat(Univariate::default());
            zeros().take(shift).chain(p.iter().rev().cloned()).chain(zeros()).take(size).collect()
        };
        let upper = (0..degree - common - 1).map(|shift| shifted(rows, shift));
        determinant(upper.chain((0..degree - common).map(|k| shifted(&slope, k))).collect())
    };
    (0..degree).map(subresultant).find(|p| !p.is_zero()).unwrap_or(Univariate::new([whole(1)]))
}

/// The determinant up to its sign, by Bareiss's elimination without fractions.
fn determinant(mut matrix: Vec<Vec<Univariate>>) -> Univariate {
    let mut previous = Univariate::new([whole(1)]);
    while !matrix.is_empty() {
        let Some(at) = matrix.iter().position(|row| !row[0].is_zero()) else {
            return Univariate::default();
        };
        let mut pivot = matrix.swap_remove(at);
        for row in &mut matrix {
            let entry = |k: usize| (&row[k] * &pivot[0] - &row[0] * &pivot[k]).div_rem(&previous).0;
            *row = (1..pivot.len()).map(entry).collect();
        }
        previous = pivot.swap_remove(0);
    }
    previous
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(coefficients: &[&[i64]]) -> Vec<Univariate> {
        coefficients.iter().map(|row| Univariate::new(row.iter().map(|&c| whole(c)))).collect()
    }

    #[test]
    fn motzkins_polynomial_touches_zero_and_the_least_shift_crosses_it() {
        // 1 − 3xw + x²w + xw², which is zero at (1, 1).
        let mut motzkin = rows(&[&[1], &[0, -3, 1], &[0, 1]]);
        assert!(holds_in_quadrant(&motzkin));
        motzkin[0] = Univariate::new([whole(1) - Rational::new(1.into(), BigInt::from(1) << 200)]);
        assert!(!holds_in_quadrant(&motzkin));
    }

    #[test]
    fn a_repeated_factor_hides_nothing() {
        // (w − x)², and that times (w − 3)² + (x − 3)² − 1.
        assert!(holds_in_quadrant(&rows(&[&[0, 0, 1], &[0, -2], &[1]])));
        let product: [&[i64]; 5] =
            [&[0, 0, 17, -6, 1], &[0, -34, 6, -2], &[17, 6, 2], &[-6, -2], &[1]];
        assert!(!holds_in_quadrant(&rows(&product)));
    }

    #[test]
    fn a_double_root_is_no_change_of_sign() {
        assert!(holds_on_half_line(&rows(&[&[4, -4, 1]])[0]));
        assert!(!holds_on_half_line(&rows(&[&[6, -5, 1]])[0]));
        assert!(!holds_on_half_line(&rows(&[&[0, -1, 1000]])[0]));
    }
}
