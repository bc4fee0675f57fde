//! The functions of the model language that a library has, in C and in Rust.
//!
//! The others, such as `sign`, are in `solver/basics.rs.in`.

/// The name in the subset, in C, and as a method of Rust's floats if `std` has a stable one. Without
/// that method, `core_` and the first name is a function of `glue/math.rs.in`.
const FUNCTIONS: [(&str, &str, Option<&str>); 28] = [
    ("sin", "sin", Some("sin")),
    ("cos", "cos", Some("cos")),
    ("tan", "tan", Some("tan")),
    ("asin", "asin", Some("asin")),
    ("acos", "acos", Some("acos")),
    ("atan", "atan", Some("atan")),
    ("atan2", "atan2", Some("atan2")),
    ("sinh", "sinh", Some("sinh")),
    ("cosh", "cosh", Some("cosh")),
    ("tanh", "tanh", Some("tanh")),
    ("asinh", "asinh", Some("asinh")),
    ("acosh", "acosh", Some("acosh")),
    ("atanh", "atanh", Some("atanh")),
    ("exp", "exp", Some("exp")),
    ("expm1", "expm1", Some("exp_m1")),
    ("ln", "log", Some("ln")),
    ("log1p", "log1p", Some("ln_1p")),
    ("log10", "log10", Some("log10")),
    ("powf", "pow", Some("powf")),
    ("sqrt", "sqrt", Some("sqrt")),
    ("cbrt", "cbrt", Some("cbrt")),
    ("abs", "fabs", Some("abs")),
    ("floor", "floor", Some("floor")),
    ("ceil", "ceil", Some("ceil")),
    ("round", "round", Some("round")),
    ("erf", "erf", None),
    ("gamma", "tgamma", None),
    ("lgamma", "lgamma", None),
];

/// The name of the C library's function for a `double`.
pub(super) fn in_c(name: &str) -> Option<&'static str> {
    FUNCTIONS.iter().find(|row| row.0 == name).map(|row| row.1)
}

/// Each as an item of Rust. A method of `std` takes precedence over that of a trait, so the file's
/// own functions serve only where there is no `std`.
pub(super) fn in_rust() -> String {
    let item = |&(name, _, method): &(&str, &str, Option<&str>)| {
        let [typed, passed, wide] = match name {
            "atan2" | "powf" => [", y: Real", "y", ", y as f64"],
            _ => [""; 3],
        };
        let own = format!("core_{name}(x as f64{wide}) as Real");
        let body = match method {
            Some("abs") => "x.abs()".to_owned(),
            None => own,
            Some(method) => format!(
                "trait WithoutStd {{ fn {method}(self{typed}) -> Real; }}\n    \
                 impl WithoutStd for Real {{ fn {method}(self{typed}) -> Real {{ {} }} }}\n    \
                 Real::{method}(x{}{passed})",
                own.replace("(x as", "(self as"),
                if passed.is_empty() { "" } else { ", " },
            ),
        };
        format!("fn {name}(x: Real{typed}) -> Real {{\n    {body}\n}}\n")
    };
    FUNCTIONS.iter().map(item).chain([include_str!("glue/math.rs.in").to_owned()]).collect()
}

#[cfg(test)]
mod tests {
    use dsi_symbolic::Function;

    #[allow(clippy::neg_cmp_op_on_partial_ord, reason = "NaN must take that branch")]
    mod without_std {
        include!("glue/math.rs.in");

        #[test]
        fn functions_have_the_values_of_the_library() {
            type Function = fn(f64) -> f64;
            macro_rules! pairs {
                ($($own:ident $name:ident),*) => { [$((stringify!($name), $own as Function, f64::$name as Function)),*] };
            }
            let library = pairs!(
                core_sin sin, core_cos cos, core_tan tan, core_asin asin, core_acos acos,
                core_atan atan, core_sinh sinh, core_cosh cosh, core_tanh tanh, core_asinh asinh,
                core_acosh acosh, core_atanh atanh, core_exp exp, core_expm1 exp_m1, core_ln ln,
                core_log1p ln_1p, core_log10 log10, core_sqrt sqrt, core_cbrt cbrt,
                core_floor floor, core_ceil ceil, core_round round
            );
            let others: [(_, Function, Function); 2] = [
                ("powf", |x| core_powf(x, 3.0), |x| x.powf(3.0)),
                ("atan2", |x| core_atan2(0.3, x), |x| 0.3f64.atan2(x)),
            ];
            let sizes = (-150..90).map(|k| 1.17f64.powi(k)).chain([0.0, 2.5, f64::NAN]);
            for x in sizes.flat_map(|size| [size, -size]) {
                for (name, own, library) in library.into_iter().chain(others) {
                    let (found, expected) = (own(x), library(x));
                    let is_near = (found - expected).abs() <= 2e-14 * expected.abs();
                    let is_same = found == expected || found.is_nan() && expected.is_nan();
                    assert!(is_near || is_same, "{name}({x:e}) is {expected:e}, not {found:e}");
                }
            }
            let root = core::f64::consts::PI.sqrt();
            for (x, expected) in
                [(0.5, root), (-0.5, -2.0 * root), (-1.5, root / 0.75), (6.0, 120.0)]
            {
                assert!((core_gamma(x) / expected - 1.0).abs() < 3e-14, "gamma({x})");
            }
            // Abramowitz and Stegun, table 7.1.
            assert!((core_erf(0.5) - 0.520_499_877_8).abs() < 1e-10);
        }
    }

    #[test]
    fn every_function_of_the_language_can_be_emitted() {
        let own = include_str!("solver/basics.rs.in");
        for name in Function::ALL.map(Function::name).into_iter().filter(|&name| name != "step") {
            let is_known = super::in_c(name).is_some() || own.contains(&format!("fn {name}("));
            assert!(is_known, "{name}");
        }
    }
}
