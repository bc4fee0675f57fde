//! Each row of the table of functions, against samples of the function itself.

use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::RangeBounds;

use dsi_symbolic::{Breaks, Function, Singularity};

use crate::support::*;

fn value(function: Function, at: f64) -> f64 {
    let [x] = symbols(["x"]);
    x.call(function).at(&[(x, at)])
}

#[test]
fn domains_and_ranges_hold() {
    for function in Function::ALL {
        let row = function.properties();
        for x in (-32..=32).map(|k| f64::from(k) / 8.0) {
            let y = value(function, x);
            let has_poles = matches!(row.breaks, Some((Breaks::IntegersToZero, _)));
            let at_pole = has_poles && x <= 0.0 && x.fract() == 0.0;
            assert_eq!(y.is_finite(), row.domain.contains(&x) && !at_pole, "{}({x})", row.name);
            assert!(!y.is_finite() || row.range.contains(&y), "{}({x})", row.name);
        }
    }
}

#[test]
fn exact_values_agree_with_floats() {
    for function in Function::ALL {
        for eighths in -32..=32 {
            let folded = (number(eighths) / 8).call(function).at(&[]);
            let wanted = value(function, eighths as f64 / 8.0);
            assert!(folded == wanted || wanted.is_nan(), "{function:?} of {eighths}/8");
        }
    }
}

#[test]
fn breaks_are_where_and_what_the_table_says() {
    let lattice = |at| match at {
        Breaks::Zero => (0.0, 1e3),
        Breaks::Integers | Breaks::IntegersToZero => (0.0, 1.0),
        Breaks::HalfIntegers => (0.5, 1.0),
        Breaks::OddRightAngles => (FRAC_PI_2, PI),
        Breaks::Rows(_) => unreachable!("a function of one argument reads no table"),
    };
    for function in Function::ALL {
        let (row, gap) = (function.properties(), 1e-9);
        for x in (-8..=8).map(|k| f64::from(k) / 4.0).chain([-FRAC_PI_2, FRAC_PI_2]) {
            let [before, here, after] = [x - gap, x, x + gap].map(|x| value(function, x));
            let (leap, bend) = ((after - before).abs(), (after - 2.0 * here + before).abs());
            let found = match leap {
                _ if !(before + after).is_finite() => continue,
                _ if here.is_infinite() => Some(Singularity::Pole),
                1e6.. => Some(Singularity::Pole),
                0.1.. => Some(Singularity::Jump),
                1e-5.. => Some(Singularity::Cusp),
                _ => (bend > gap).then_some(Singularity::Kink),
            };
            let listed = row.breaks.filter(|&(at, _)| (x - lattice(at).0) % lattice(at).1 == 0.0);
            let listed = listed.filter(|&(at, _)| at != Breaks::IntegersToZero || x <= 0.0);
            assert_eq!(found, listed.map(|(_, kind)| kind), "{} at {x}", row.name);
        }
    }
}

#[test]
fn the_error_function_has_its_tabulated_values() {
    // Abramowitz and Stegun, table 7.1.
    for (x, erf) in [(0.5, 0.520_499_877_8), (1.0, 0.842_700_792_9), (2.0, 0.995_322_265_0)] {
        assert!((value(Function::Erf, x) - erf).abs() < 1e-10);
    }
}
