//! What a step does to v̇ = λv, with z = hλ.
//!
//! A complex λ stands for a real system of two equations. The trapezoid and Lobatto schemes hold
//! its transpose too, so their factor is not analytic in z and the maximum principle does not
//! apply. Hence |R| ≤ 1 is decided over the whole left half plane, which covers poles as well.

use std::collections::HashMap;

use dsi_symbolic::{Expr, Function, Graph, Rational, Signed, Univariate, Zero};

use super::order::coefficient;
use super::quadrant::{holds_in_quadrant, holds_on_half_line};
use super::{MAX_TERMS, Subject, undetermined, whole};
use crate::model::Diagnostic;
use crate::scheme::{Condition, Scheme, with_readable_numbers};

/// The behaviour of a method on v̇ = λv.
pub struct Stability {
    /// Holds the two expressions below.
    pub graph: Graph,
    /// R in the real symbol `z`. With carried momenta, the larger eigenvalue of `matrix`.
    pub function: Expr,
    /// With carried momenta, the rows of the matrix that multiplies v and h·p.
    pub matrix: Option<[[Expr; 2]; 2]>,
    /// The first term of R(z) − exp(z), as its factor and its power.
    pub error: Option<(Rational, usize)>,
    /// The factor at complex z. Carried momenta leave no one factor.
    pub rotation: Option<Rotation>,
    /// |R| ≤ 1 for every real z ≤ 0, which the paper calls unconditionally stable.
    pub real_stable: bool,
    /// |R| ≤ 1 wherever Re z ≤ 0.
    pub a_stable: bool,
    /// It is A-stable, and R tends to 0 far out in that half plane.
    pub l_stable: bool,
}

/// The factor of a mode that rotates.
pub struct Rotation {
    /// Holds the expression.
    pub graph: Graph,
    /// The factor at z = `x` + `i`·`y`, in those three symbols.
    pub factor: Expr,
    /// Whether it is the stability function at a complex argument.
    pub analytic: bool,
    /// The numerator and the denominator of |R|², each by powers of y², in −x.
    squares: [Vec<Univariate>; 2],
}

impl Stability {
    pub(super) fn of(subject: &Subject) -> Result<Self, Diagnostic> {
        let scheme = subject.scheme(&["_u' = _z*_u"])?;
        let (graph, z) = (&scheme.model.graph, scheme.model.graph.symbol("z"));
        let matrix = amplification(&scheme, &["z"])?;
        if let [first, second] = &matrix[..] {
            return Self::carried(graph, [[first[0], first[1]], [second[0], second[1]]]);
        }
        let (above, below) = graph.fraction(matrix[0][0], MAX_TERMS).map_err(undetermined)?;
        let parts = [univariate(graph, above, z)?, univariate(graph, below, z)?];
        let rotation = Rotation::of(subject, &parts)?;
        let [above, below] = &rotation.squares;
        let row = |of: &[Univariate], k: usize| of.get(k).cloned().unwrap_or_default();
        let margin: Vec<_> =
            (0..above.len().max(below.len())).map(|k| row(below, k) - row(above, k)).collect();
        let a_stable = holds_in_quadrant(&margin);
        let function = graph.collect(matrix[0][0], &[], z, MAX_TERMS).map_err(undetermined)?;
        Ok(Self {
            function: with_readable_numbers(graph, function),
            matrix: None,
            error: first_error(&parts),
            real_stable: holds_on_half_line(&margin[0]),
            a_stable,
            l_stable: a_stable && rotation.vanishes_at_infinity()?,
            rotation: Some(rotation),
            graph: graph.clone(),
        })
    }

    /// Both eigenvalues can lie in the unit disc only if |trace| ≤ 1 + determinant.
    fn carried(graph: &Graph, matrix: [[Expr; 2]; 2]) -> Result<Self, Diagnostic> {
        let ([[a, b], [c, d]], z) = (matrix, graph.symbol("z"));
        let (trace, determinant) = (graph.add(a, d), graph.sub(graph.mul(a, d), graph.mul(b, c)));
        let margin = graph.sub(graph.add(graph.integer(1), determinant), trace);
        if holds_on_half_line(&mirrored(&univariate(graph, margin, z)?)) {
            return Err(Diagnostic::new("the stability of these carried momenta is not decided"));
        }
        let tidy = |e| graph.collect(e, &[], z, MAX_TERMS).unwrap_or(e);
        let mean = graph.mul(graph.ratio(1, 2), trace);
        let spread = graph.call(Function::Sqrt, tidy(graph.sub(graph.powi(mean, 2), determinant)));
        Ok(Self {
            function: graph.add(tidy(mean), spread),
            matrix: Some(matrix.map(|row| row.map(tidy))),
            error: None,
            rotation: None,
            real_stable: false,
            a_stable: false,
            l_stable: false,
            graph: graph.clone(),
        })
    }
}

impl Rotation {
    /// `real` is the numerator and the denominator of the stability function.
    fn of(subject: &Subject, real: &[Univariate; 2]) -> Result<Self, Diagnostic> {
        let scheme = subject.scheme(&["_u' = _x*_u - _y*_w", "_w' = _y*_u + _x*_w"])?;
        let graph = &scheme.model.graph;
        let [x, y, i] = ["x", "y", "i"].map(|name| graph.symbol(name));
        let [above, below] = real.each_ref().map(|p| at_complex(graph, p, (x, y)));
        let norm = |(re, im)| graph.add(graph.powi(re, 2), graph.powi(im, 2));
        let turned = times(graph, above, (below.0, graph.neg(below.1)));
        let continued = (graph.div(turned.0, norm(below)), graph.div(turned.1, norm(below)));
        // Collocation never transposes, so its equations are those of the complex scalar.
        let (re, im) = if scheme.condition == Condition::Collocation {
            continued
        } else {
            let matrix = amplification(&scheme, &["x", "y"])?;
            (matrix[0][0], matrix[1][0])
        };
        let same = |a, b| {
            a == b || graph.simplify(graph.sub(a, b), MAX_TERMS).is_ok_and(|e| graph.is_zero(e))
        };
        let analytic = same(re, continued.0) && same(im, continued.1);
        let factor = graph.add(re, graph.mul(i, im));
        let (factor, (above, below)) = if analytic {
            (factor, (norm(above), norm(below)))
        } else {
            let square = graph.fraction(norm((re, im)), MAX_TERMS).map_err(undetermined)?;
            let factor = graph.collect(factor, &[i], x, MAX_TERMS).map_err(undetermined)?;
            (with_readable_numbers(graph, factor), square)
        };
        let rows = |e| -> Result<Vec<Univariate>, Diagnostic> {
            let even = powers(graph, e, y)?.into_iter().step_by(2);
            even.map(|row| Ok(mirrored(&univariate(graph, row, x)?))).collect()
        };
        let mut squares = [rows(above)?, rows(below)?];
        if coefficient(&squares[1][0], 0).is_negative() {
            squares.iter_mut().flatten().for_each(|row| *row = -&*row);
        }
        Ok(Self { graph: graph.clone(), factor, analytic, squares })
    }

    /// |R| as a function of the real and imaginary parts of z.
    pub fn modulus(&self) -> impl Fn(f64, f64) -> f64 + use<> {
        // Relative to the constant term, so that long whole numbers stay within range.
        let unit = coefficient(&self.squares[1][0], 0);
        let floats = |row: &Univariate| -> Vec<f64> {
            row.coefficients().iter().map(|c| dsi_symbolic::to_f64(&(c / &unit))).collect()
        };
        let squares = self.squares.each_ref().map(|p| p.iter().map(floats).collect::<Vec<_>>());
        move |x, y| {
            let row = |row: &Vec<f64>| row.iter().rev().fold(0.0, |sum, c| c - sum * x);
            let value = |p: &Vec<Vec<f64>>| p.iter().rev().fold(0.0, |sum, r| sum * y * y + row(r));
            (value(&squares[0]) / value(&squares[1])).abs().sqrt()
        }
    }

    /// It does if the denominator has the higher degree, and its highest terms vanish in no direction.
    fn vanishes_at_infinity(&self) -> Result<bool, Diagnostic> {
        let [above, below] = self.squares.each_ref().map(|rows| {
            let degrees =
                rows.iter().enumerate().filter_map(|(k, row)| Some(row.degree()? + 2 * k));
            degrees.max().unwrap_or(0)
        });
        if above >= below {
            return Ok(false);
        }
        let highest = |k: usize| self.squares[1].get(k).map(|row| coefficient(row, below - 2 * k));
        if (0..=below / 2).all(|k| highest(k).is_some_and(|term| term.is_positive())) {
            return Ok(true);
        }
        Err(Diagnostic::new("the limit of this method's factor at infinity is not decided"))
    }
}

/// The matrix of a linear step with h = 1, with the parameter `_name` renamed to `name`.
fn amplification(scheme: &Scheme, names: &[&str]) -> Result<Vec<Vec<Expr>>, Diagnostic> {
    let (graph, step) = (&scheme.model.graph, scheme.step());
    let update = scheme.update_to_print(&step).ok_or_else(|| undetermined(()))?;
    let mut point = HashMap::from([(step.path.h, graph.integer(1))]);
    point.extend(names.iter().map(|name| (graph.symbol(&format!("_{name}")), graph.symbol(name))));
    let row = |next| step.path.start.iter().map(|&start| graph.derivative(next, start)).collect();
    Ok(graph.substitute(&update, &point).into_iter().map(row).collect())
}

fn first_error([above, below]: &[Univariate; 2]) -> Option<(Rational, usize)> {
    // A Padé approximant is the closest that these degrees can come.
    let terms = above.coefficients().len() + below.coefficients().len();
    let next =
        |term: &mut Rational, k: usize| Some(std::mem::replace(term, &*term / whole(k as i64)));
    let exponential = Univariate::new((1..=terms).scan(whole(1), next));
    let defect = above - &(below * &exponential);
    let power = defect.coefficients().iter().position(|term| !term.is_zero())?;
    Some((coefficient(&defect, power) / coefficient(below, 0), power))
}

type Complex = (Expr, Expr);

fn times(graph: &Graph, (a, b): Complex, (c, d): Complex) -> Complex {
    (graph.sub(graph.mul(a, c), graph.mul(b, d)), graph.add(graph.mul(a, d), graph.mul(b, c)))
}

fn at_complex(graph: &Graph, p: &Univariate, z: Complex) -> Complex {
    p.coefficients().iter().rev().fold((graph.integer(0), graph.integer(0)), |sum, term| {
        let (re, im) = times(graph, sum, z);
        (graph.add(re, graph.number(term.clone())), im)
    })
}

/// p(−x).
fn mirrored(p: &Univariate) -> Univariate {
    let terms = p.coefficients().iter().enumerate();
    Univariate::new(terms.map(|(k, term)| if k % 2 == 0 { term.clone() } else { -term }))
}

fn powers(graph: &Graph, e: Expr, symbol: Expr) -> Result<Vec<Expr>, Diagnostic> {
    graph.coefficients(e, symbol, MAX_TERMS).ok().flatten().ok_or_else(|| undetermined(()))
}

fn univariate(graph: &Graph, e: Expr, symbol: Expr) -> Result<Univariate, Diagnostic> {
    let number = |term| graph.as_number(term).map(|number| (*number).clone());
    let terms: Option<Vec<_>> = powers(graph, e, symbol)?.into_iter().map(number).collect();
    terms.map(Univariate::new).ok_or_else(|| undetermined(()))
}
