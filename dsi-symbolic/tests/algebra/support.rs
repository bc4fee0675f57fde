//! Formulas written with Rust's operators, on a graph that belongs to the test's thread.

use std::ops::{Add, Div, Mul, Neg, Sub};

use dsi_symbolic::{Expr, Function, Graph};

pub const TERMS: usize = 2000;

pub fn graph() -> &'static Graph {
    thread_local!(static GRAPH: &'static Graph = Box::leak(Box::default()));
    GRAPH.with(|graph| *graph)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Formula(pub Expr);

pub fn symbols<const N: usize>(names: [&str; N]) -> [Formula; N] {
    names.map(|name| Formula(graph().symbol(name)))
}

pub fn numbered(prefix: &str, count: usize) -> Vec<Formula> {
    (0..count).map(|n| Formula(graph().symbol(&format!("{prefix}{n}")))).collect()
}

pub fn number(value: i64) -> Formula {
    value.into()
}

pub fn handles(formulas: &[Formula]) -> Vec<Expr> {
    formulas.iter().map(|formula| formula.0).collect()
}

impl From<i64> for Formula {
    fn from(value: i64) -> Self {
        Self(graph().integer(value))
    }
}

impl Formula {
    pub fn pow(self, exponent: impl Into<Self>) -> Self {
        Self(graph().pow(self.0, exponent.into().0))
    }

    pub fn call(self, function: Function) -> Self {
        Self(graph().call(function, self.0))
    }

    pub fn slope(self, symbol: Self) -> Self {
        Self(graph().derivative(self.0, symbol.0))
    }

    pub fn simplified(self) -> Self {
        Self(graph().simplify(self.0, TERMS).unwrap())
    }

    pub fn text(self) -> String {
        graph().text(self.0).unwrap()
    }

    pub fn at(self, point: &[(Self, f64)]) -> f64 {
        let value = |e| point.iter().find(|(symbol, _)| symbol.0 == e).unwrap().1;
        graph().evaluate(&[self.0], &value)[0]
    }
}

impl Neg for Formula {
    type Output = Self;

    fn neg(self) -> Self {
        Self(graph().neg(self.0))
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl<T: Into<Formula>> $operator<T> for Formula {
            type Output = Formula;

            fn $method(self, other: T) -> Formula {
                Formula(graph().$method(self.0, other.into().0))
            }
        }

        impl $operator<Formula> for i64 {
            type Output = Formula;

            fn $method(self, other: Formula) -> Formula {
                number(self).$method(other)
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);
