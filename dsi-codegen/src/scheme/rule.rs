//! The path and the quadrature of a method, computed from its definition.

use dsi_symbolic::{BigInt, Expr, Graph, One, Rational, Signed, Univariate, Zero, to_f64};

use crate::model::Method;

/// The precision of irrational nodes, well beyond that of an `f64`.
const NODE_BITS: usize = 80;

/// Which ends of the step are nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Both. With degree 1 this is the trapezoid rule.
    Lobatto,
    /// Neither.
    Gauss,
    /// The far end.
    Radau,
}

/// A polynomial path over the step, and a quadrature, both on the interval from 0 to 1.
#[derive(Clone, Debug)]
pub struct Rule {
    /// The kind of nodes.
    pub family: Family,
    /// The degree of the path.
    pub degree: usize,
    /// The polynomial whose roots are the nodes.
    pub nodal: Univariate,
    /// The nodes, ascending.
    pub nodes: Vec<Rational>,
    /// Whether they are rational, and so exact.
    pub exact: bool,
}

impl Rule {
    /// The rule of a method.
    pub fn of(method: Method) -> Self {
        let (family, degree) = Self::shape(method);
        Self::new(family, degree)
    }

    /// The family and the degree of a method's rule.
    pub fn shape(method: Method) -> (Family, usize) {
        use Method::*;
        match method {
            I | II | Explicit | Conventional => (Family::Lobatto, 1),
            Lobatto4 => (Family::Lobatto, 2),
            Lobatto6 => (Family::Lobatto, 3),
            Midpoint => (Family::Gauss, 1),
            Gauss4 => (Family::Gauss, 2),
            Gauss6 => (Family::Gauss, 3),
            Radau1 => (Family::Radau, 1),
            Radau3 => (Family::Radau, 2),
            Radau5 => (Family::Radau, 3),
            Radau9 => (Family::Radau, 5),
        }
    }

    /// The nodes are the roots of a derivative of τᵃ(τ − 1)ˢ, as in Rodrigues' formula.
    pub fn new(family: Family, degree: usize) -> Self {
        let (at_zero, derivatives) = match family {
            Family::Lobatto => (degree, degree - 1),
            Family::Gauss => (degree, degree),
            Family::Radau => (degree - 1, degree - 1),
        };
        let (zero, one) = (Rational::zero(), Rational::one());
        let roots = std::iter::repeat_n(&zero, at_zero).chain(std::iter::repeat_n(&one, degree));
        let nodal = (0..derivatives).fold(vanishing_at(roots), |p, _| p.derivative());
        let nodes = nodal.real_roots(&zero, &one, NODE_BITS);
        let exact = nodes.iter().all(|node| nodal.evaluate(node).is_zero());
        Self { family, degree, nodal, nodes, exact }
    }

    /// The points at which the path's values are named: 0, the inner nodes that fit, and 1.
    pub fn knots(&self) -> Vec<Rational> {
        let inner = self.nodes.iter().filter(|node| !node.is_zero()).take(self.degree - 1);
        [Rational::zero()].into_iter().chain(inner.cloned()).chain([Rational::one()]).collect()
    }

    /// The weight of each node.
    pub fn weights(&self) -> Vec<Rational> {
        lagrange(&self.nodes).iter().map(integral).collect()
    }

    /// The quadrature of τ to this power. It is exact even for irrational nodes, since the rule
    /// sees a polynomial only modulo the nodal one, and integrates what is left.
    pub fn moment(&self, power: usize) -> Rational {
        let zero = Rational::zero();
        integral(&vanishing_at(std::iter::repeat_n(&zero, power)).div_rem(&self.nodal).1)
    }

    /// A coefficient that was computed from the nodes, without digits that mean nothing.
    pub fn number(&self, graph: &Graph, value: &Rational) -> Expr {
        graph.number(if self.exact { value.clone() } else { decimal(to_f64(value)) })
    }
}

/// A coefficient of about 1 as the shortest decimal that reads back to the same `f64`.
pub(super) fn decimal(value: f64) -> Rational {
    let text = if value.abs() < 1e-18 { "0".to_owned() } else { value.abs().to_string() };
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    let digits: BigInt = format!("{whole}{fraction}").parse().unwrap_or_default();
    let size = Rational::new(digits, BigInt::from(10).pow(fraction.len() as u32)).abs();
    if value < 0.0 { -size } else { size }
}

fn integral(polynomial: &Univariate) -> Rational {
    polynomial.antiderivative().evaluate(&Rational::one())
}

fn vanishing_at<'a>(roots: impl Iterator<Item = &'a Rational>) -> Univariate {
    let factor = |root: &Rational| Univariate::new([-root, Rational::one()]);
    roots.fold(Univariate::new([Rational::one()]), |product, root| &product * &factor(root))
}

/// For each point, the polynomial that is 1 there and 0 at the others.
pub(super) fn lagrange(points: &[Rational]) -> Vec<Univariate> {
    let basis = |point: &Rational| {
        let product = vanishing_at(points.iter().filter(|&other| other != point));
        product.scale(&product.evaluate(point).recip())
    };
    points.iter().map(basis).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_quadrature_has_the_degree_of_its_family() {
        for degree in 1..=4 {
            let families = [Family::Lobatto, Family::Gauss, Family::Radau];
            for (family, exact_below) in families.into_iter().zip([0, 0, 1].map(|k| 2 * degree - k))
            {
                let rule = Rule::new(family, degree);
                let is_exact = |p: usize| rule.moment(p) == Rational::new(1.into(), (p + 1).into());
                assert!((0..exact_below).all(is_exact) && !is_exact(exact_below), "{rule:?}");
            }
        }
    }

    #[test]
    fn three_radau_nodes_and_weights_are_the_known_surds() {
        let (rule, root) = (Rule::of(Method::Radau5), 6f64.sqrt());
        assert!((to_f64(&rule.nodes[0]) - (4.0 - root) / 10.0).abs() < 1e-16);
        assert!((to_f64(&rule.weights()[1]) - (16.0 + root) / 36.0).abs() < 2e-16);
    }
}
