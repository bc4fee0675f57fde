//! The exact integral of a polynomial's square over the reference domain.

use std::collections::BTreeMap;

use dsi_symbolic::{Expr, Graph};

use super::separate::Separated;
use super::tidy;

/// Expands in Legendre polynomials, whose orthogonality leaves a weighted sum of squares. Unlike
/// the square multiplied out, that loses no digits where the residual is small.
pub(super) fn integral_of_square(polynomial: &Separated) -> Expr {
    let graph = polynomial.graph;
    let terms = polynomial.terms.iter();
    let mut modes: BTreeMap<Vec<usize>, Expr> =
        terms.filter_map(|(shape, &c)| Some((polynomial.degrees(shape)?, c))).collect();
    for axis in 0..polynomial.variables.len() {
        let mut parts: BTreeMap<Vec<usize>, Vec<Expr>> = BTreeMap::new();
        for (mut degrees, coefficient) in modes {
            for (k, weight) in legendre_weights(graph, degrees[axis]) {
                degrees[axis] = k;
                parts.entry(degrees.clone()).or_default().push(graph.mul(weight, coefficient));
            }
        }
        modes = parts.into_iter().map(|(degrees, parts)| (degrees, graph.sum(parts))).collect();
    }
    graph.sum(modes.into_iter().map(|(degrees, amplitude)| {
        let norm = graph.product(degrees.iter().map(|&k| graph.ratio(2, 2 * k as i64 + 1)));
        let size = |e| graph.topological(&[e]).len();
        let shorter = std::cmp::min_by_key(tidy(graph, amplitude), amplitude, |&e| size(e));
        graph.mul(norm, graph.powi(shorter, 2))
    }))
}

/// The weights in `s^n = Σ w_k P_k(s)`.
fn legendre_weights(graph: &Graph, n: usize) -> Vec<(usize, Expr)> {
    // The moments m_k = ½ ∫ s^n P_k obey m_(k+2) = m_k (n − k)/(n + k + 3), and w_k = (2k + 1) m_k.
    let mut moment = graph.ratio(1, (n + 1 + n % 2) as i64);
    let weight = |k: usize| {
        let weight = graph.mul(graph.integer(2 * k as i64 + 1), moment);
        moment = graph.mul(moment, graph.ratio((n - k) as i64, (n + k + 3) as i64));
        (k, weight)
    };
    (n % 2..=n).step_by(2).map(weight).collect()
}

/// The integral over the reference domain of the monomial with these degrees.
pub(super) fn moment(graph: &Graph, degrees: &[usize]) -> Expr {
    graph
        .product(degrees.iter().map(|&n| graph.ratio(if n % 2 == 0 { 2 } else { 0 }, n as i64 + 1)))
}
