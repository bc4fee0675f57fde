//! What the table of functions says about each.

use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::Bound::{self, Excluded, Included, Unbounded};

use num_traits::Signed;

use crate::graph::{ONE, ZERO};
use crate::number::exact_root;
use crate::table::table;
use crate::{Expr, Function, Function2, Graph, Rational};

/// A range of real numbers, by its lower and its upper end.
pub type Span = (Bound<f64>, Bound<f64>);

const REALS: Span = (Unbounded, Unbounded);
const POSITIVE: Span = (Excluded(0.0), Unbounded);
const NOT_NEGATIVE: Span = (Included(0.0), Unbounded);
const ABOVE_MINUS_ONE: Span = (Excluded(-1.0), Unbounded);
const FROM_ONE: Span = (Included(1.0), Unbounded);
const UNIT: Span = (Included(-1.0), Included(1.0));
const OPEN_UNIT: Span = (Excluded(-1.0), Excluded(1.0));

/// The arguments at which a function is not smooth, within its domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Breaks {
    /// 0.
    Zero,
    /// Every whole number.
    Integers,
    /// 0, −1, −2 and so on.
    IntegersToZero,
    /// Every whole number plus ½.
    HalfIntegers,
    /// π/2 plus every multiple of π.
    OddRightAngles,
    /// The argument of every row of the table that this symbol names.
    Rows(Expr),
}

/// What a function does at its [`Breaks`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Singularity {
    /// Its value jumps, and is constant between the jumps.
    Jump,
    /// It is continuous, and its slope jumps.
    Kink,
    /// It is continuous, and its slope is infinite.
    Cusp,
    /// It is infinite.
    Pole,
}

/// How a function behaves over a long range of its argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Growth {
    /// Like a power or a logarithm: it has no scale of its own.
    Algebraic,
    /// By a constant factor for each unit of the argument.
    Exponential,
    /// From one level to another, within a few units of 0.
    Sigmoid,
    /// It repeats after 2π or less.
    Periodic,
}

/// A row of the table.
#[derive(Clone, Copy)]
pub struct Properties {
    /// The name in formulas, which is also that of the runtime's method.
    pub name: &'static str,
    /// A call in LaTeX, with `#` for the argument.
    pub latex: &'static str,
    /// Where it is defined. Its slope is infinite at an end that is included.
    pub domain: Span,
    /// What holds all its values.
    pub range: Span,
    /// Where it is not smooth, and how.
    pub breaks: Option<(Breaks, Singularity)>,
    /// How it behaves at large.
    pub growth: Growth,
    /// The value at a number other than NaN.
    pub(crate) value: fn(f64) -> f64,
    /// The value at an exact number, where that is known to be rational.
    pub(crate) exact: fn(&Rational) -> Option<Rational>,
    /// The derivative, from the argument and the call itself.
    pub(crate) derivative: fn(&Graph, Expr, Expr) -> Expr,
}

macro_rules! properties {
    ($($(#[$doc:meta])* $variant:ident { $($field:ident: $value:expr),* $(,)? })*) => {
        impl Function {
            /// Its row of the table.
            pub fn properties(self) -> Properties {
                use {Breaks::*, Function::*, Growth::*, Singularity::*};
                match self {
                    $($variant => Properties { $($field: $value),* },)*
                }
            }
        }
    };
}
table!(properties);

impl Function {
    /// Its name in formulas.
    pub fn name(self) -> &'static str {
        self.properties().name
    }

    /// Whether it is constant between jumps.
    pub fn is_piecewise_constant(self) -> bool {
        matches!(self.properties().breaks, Some((_, Singularity::Jump)))
    }

    /// Whether no value of it is negative.
    pub fn is_never_negative(self) -> bool {
        matches!(self.properties().range.0, Included(low) | Excluded(low) if low >= 0.0)
    }
}

fn whole(value: i8) -> Rational {
    Rational::from_integer(value.into())
}

/// For a transcendental function, whose one rational point is (`X`, `Y`).
fn only<const X: i8, const Y: i8>(x: &Rational) -> Option<Rational> {
    (x.is_integer() && *x.numer() == X.into()).then(|| whole(Y))
}

fn level(_: &Graph, _: Expr, _: Expr) -> Expr {
    ZERO
}

/// 1/√`gap`, with the pole at the end of the domain masked.
fn inverse_root(graph: &Graph, gap: Expr) -> Expr {
    graph.guard(gap, graph.div(ONE, graph.call(Function::Sqrt, gap)))
}
