//! The table of functions: all that is known about each, in one row.
//!
//! Parsers, printers and the passes over a model read it, and name no function themselves unless
//! they have a rule for that one alone. [`Properties`](crate::Properties) describes the columns.

/// Hands the rows to the macro `$reader`: one makes the enum of them, another their properties.
macro_rules! table {
    ($reader:ident) => { $reader! {
        /// Sine.
        Sin {
            name: "sin", latex: r"\sin\left(#\right)",
            domain: REALS, range: UNIT, breaks: None, growth: Periodic,
            value: f64::sin, exact: only::<0, 0>, derivative: |g, x, _| g.call(Cos, x),
        }
        /// Cosine.
        Cos {
            name: "cos", latex: r"\cos\left(#\right)",
            domain: REALS, range: UNIT, breaks: None, growth: Periodic,
            value: f64::cos, exact: only::<0, 1>, derivative: |g, x, _| g.neg(g.call(Sin, x)),
        }
        /// Tangent.
        Tan {
            name: "tan", latex: r"\tan\left(#\right)",
            domain: REALS, range: REALS, breaks: Some((OddRightAngles, Pole)), growth: Periodic,
            value: f64::tan, exact: only::<0, 0>, derivative: |g, _, y| g.add(ONE, g.powi(y, 2)),
        }
        /// Inverse sine.
        Asin {
            name: "asin", latex: r"\arcsin\left(#\right)",
            domain: UNIT, range: (Included(-FRAC_PI_2), Included(FRAC_PI_2)),
            breaks: None, growth: Algebraic,
            value: f64::asin, exact: only::<0, 0>,
            derivative: |g, x, _| inverse_root(g, g.sub(ONE, g.powi(x, 2))),
        }
        /// Inverse cosine.
        Acos {
            name: "acos", latex: r"\arccos\left(#\right)",
            domain: UNIT, range: (Included(0.0), Included(PI)), breaks: None, growth: Algebraic,
            value: f64::acos, exact: only::<1, 0>,
            derivative: |g, x, _| g.neg(inverse_root(g, g.sub(ONE, g.powi(x, 2)))),
        }
        /// Inverse tangent.
        Atan {
            name: "atan", latex: r"\arctan\left(#\right)",
            domain: REALS, range: (Excluded(-FRAC_PI_2), Excluded(FRAC_PI_2)),
            breaks: None, growth: Sigmoid,
            value: f64::atan, exact: only::<0, 0>,
            derivative: |g, x, _| g.div(ONE, g.add(ONE, g.powi(x, 2))),
        }
        /// Hyperbolic sine.
        Sinh {
            name: "sinh", latex: r"\sinh\left(#\right)",
            domain: REALS, range: REALS, breaks: None, growth: Exponential,
            value: f64::sinh, exact: only::<0, 0>, derivative: |g, x, _| g.call(Cosh, x),
        }
        /// Hyperbolic cosine.
        Cosh {
            name: "cosh", latex: r"\cosh\left(#\right)",
            domain: REALS, range: FROM_ONE, breaks: None, growth: Exponential,
            value: f64::cosh, exact: only::<0, 1>, derivative: |g, x, _| g.call(Sinh, x),
        }
        /// Hyperbolic tangent.
        Tanh {
            name: "tanh", latex: r"\tanh\left(#\right)",
            domain: REALS, range: OPEN_UNIT, breaks: None, growth: Sigmoid,
            value: f64::tanh, exact: only::<0, 0>, derivative: |g, _, y| g.sub(ONE, g.powi(y, 2)),
        }
        /// Inverse hyperbolic sine.
        Asinh {
            name: "asinh", latex: r"\operatorname{arsinh}\left(#\right)",
            domain: REALS, range: REALS, breaks: None, growth: Algebraic,
            value: f64::asinh, exact: only::<0, 0>,
            derivative: |g, x, _| g.div(ONE, g.call(Sqrt, g.add(ONE, g.powi(x, 2)))),
        }
        /// Inverse hyperbolic cosine.
        Acosh {
            name: "acosh", latex: r"\operatorname{arcosh}\left(#\right)",
            domain: FROM_ONE, range: NOT_NEGATIVE, breaks: None, growth: Algebraic,
            value: f64::acosh, exact: only::<1, 0>,
            derivative: |g, x, _| inverse_root(g, g.sub(g.powi(x, 2), ONE)),
        }
        /// Inverse hyperbolic tangent.
        Atanh {
            name: "atanh", latex: r"\operatorname{artanh}\left(#\right)",
            domain: OPEN_UNIT, range: REALS, breaks: None, growth: Algebraic,
            value: f64::atanh, exact: only::<0, 0>,
            derivative: |g, x, _| g.div(ONE, g.sub(ONE, g.powi(x, 2))),
        }
        /// Exponential.
        Exp {
            name: "exp", latex: r"\exp\left(#\right)",
            domain: REALS, range: POSITIVE, breaks: None, growth: Exponential,
            value: f64::exp, exact: only::<0, 1>, derivative: |_, _, y| y,
        }
        /// Natural logarithm.
        Ln {
            name: "ln", latex: r"\ln\left(#\right)",
            domain: POSITIVE, range: REALS, breaks: None, growth: Algebraic,
            value: f64::ln, exact: only::<1, 0>, derivative: |g, x, _| g.div(ONE, x),
        }
        /// exp(x) − 1, accurate near 0.
        Expm1 {
            name: "expm1", latex: r"\operatorname{expm1}\left(#\right)",
            domain: REALS, range: ABOVE_MINUS_ONE, breaks: None, growth: Exponential,
            value: f64::exp_m1, exact: only::<0, 0>, derivative: |g, x, _| g.call(Exp, x),
        }
        /// (exp(x) − 1)/x, which is 1 at 0.
        Exprel {
            name: "exprel", latex: r"\operatorname{exprel}\left(#\right)",
            domain: REALS, range: POSITIVE, breaks: None, growth: Exponential,
            value: |x| if x == 0.0 { 1.0 } else { x.exp_m1() / x.min(f64::MAX) },
            exact: only::<0, 1>, derivative: |g, x, _| g.call2(Function2::ExprelDerivative, ONE, x),
        }
        /// ln(1 + x), accurate near 0.
        Log1p {
            name: "log1p", latex: r"\operatorname{log1p}\left(#\right)",
            domain: ABOVE_MINUS_ONE, range: REALS, breaks: None, growth: Algebraic,
            value: f64::ln_1p, exact: only::<0, 0>, derivative: |g, x, _| g.div(ONE, g.add(ONE, x)),
        }
        /// The gamma function, which is (x − 1)! at whole numbers.
        Gamma {
            name: "gamma", latex: r"\Gamma\left(#\right)",
            domain: REALS, range: REALS, breaks: Some((IntegersToZero, Pole)), growth: Algebraic,
            value: libm::tgamma, exact: only::<1, 1>,
            derivative: |g, x, y| g.mul(y, g.call2(Function2::Polygamma, ZERO, x)),
        }
        /// ln |Γ(x)|.
        Lgamma {
            name: "lgamma", latex: r"\ln\left|\Gamma\left(#\right)\right|",
            domain: REALS, range: REALS, breaks: Some((IntegersToZero, Pole)), growth: Algebraic,
            value: libm::lgamma, exact: only::<1, 0>,
            derivative: |g, x, _| g.call2(Function2::Polygamma, ZERO, x),
        }
        /// Logarithm to base ten.
        Log10 {
            name: "log10", latex: r"\log_{10}\left(#\right)",
            domain: POSITIVE, range: REALS, breaks: None, growth: Algebraic,
            value: f64::log10, exact: only::<1, 0>,
            derivative: |g, x, _| g.div(ONE, g.mul(x, g.call(Ln, g.integer(10)))),
        }
        /// The error function, (2/√π) ∫₀ˣ exp(−s²) ds.
        Erf {
            name: "erf", latex: r"\operatorname{erf}\left(#\right)",
            domain: REALS, range: OPEN_UNIT, breaks: None, growth: Sigmoid,
            value: libm::erf, exact: only::<0, 0>,
            derivative: |g, x, _| {
                g.mul(g.div(g.integer(2), g.call(Sqrt, g.pi())), g.call(Exp, g.neg(g.powi(x, 2))))
            },
        }
        /// Square root.
        Sqrt {
            name: "sqrt", latex: r"\sqrt{#}",
            domain: NOT_NEGATIVE, range: NOT_NEGATIVE, breaks: None, growth: Algebraic,
            value: f64::sqrt, exact: |x| exact_root(x, 2),
            derivative: |g, x, y| g.mul(g.ratio(1, 2), g.guard(x, g.powi(y, -1))),
        }
        /// Real cube root.
        Cbrt {
            name: "cbrt", latex: r"\sqrt[3]{#}",
            domain: REALS, range: REALS, breaks: Some((Zero, Cusp)), growth: Algebraic,
            value: f64::cbrt, exact: |x| Some(exact_root(&x.abs(), 3)? * x.signum()),
            derivative: |g, x, y| g.mul(g.ratio(1, 3), g.guard(x, g.powi(y, -2))),
        }
        /// Absolute value.
        Abs {
            name: "abs", latex: r"\left|#\right|",
            domain: REALS, range: NOT_NEGATIVE, breaks: Some((Zero, Kink)), growth: Algebraic,
            value: f64::abs, exact: |x| Some(x.abs()), derivative: |g, x, _| g.call(Sign, x),
        }
        /// -1, 0 or 1.
        Sign {
            name: "sign", latex: r"\operatorname{sign}\left(#\right)",
            domain: REALS, range: UNIT, breaks: Some((Zero, Jump)), growth: Algebraic,
            value: |x| if x == 0.0 { 0.0 } else { x.signum() },
            exact: |x| Some(x.signum()), derivative: level,
        }
        /// 1 from zero upwards, else 0.
        Step {
            name: "step", latex: r"\operatorname{step}\left(#\right)",
            domain: REALS, range: (Included(0.0), Included(1.0)),
            breaks: Some((Zero, Jump)), growth: Algebraic,
            value: |x| f64::from(x >= 0.0),
            exact: |x| Some(whole((!x.is_negative()).into())), derivative: level,
        }
        /// The largest whole number that is not above the argument.
        Floor {
            name: "floor", latex: r"\left\lfloor #\right\rfloor",
            domain: REALS, range: REALS, breaks: Some((Integers, Jump)), growth: Algebraic,
            value: f64::floor, exact: |x| Some(x.floor()), derivative: level,
        }
        /// The least whole number that is not below the argument.
        Ceil {
            name: "ceil", latex: r"\left\lceil #\right\rceil",
            domain: REALS, range: REALS, breaks: Some((Integers, Jump)), growth: Algebraic,
            value: f64::ceil, exact: |x| Some(x.ceil()), derivative: level,
        }
        /// The nearest whole number; of two, that farther from zero.
        Round {
            name: "round", latex: r"\operatorname{round}\left(#\right)",
            domain: REALS, range: REALS, breaks: Some((HalfIntegers, Jump)), growth: Algebraic,
            value: f64::round,
            exact: |x| Some((x.abs() + whole(1) / whole(2)).floor() * x.signum()), derivative: level,
        }
    }};
}
pub(crate) use table;
