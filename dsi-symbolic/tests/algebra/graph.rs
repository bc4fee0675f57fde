use std::collections::HashMap;

use dsi_symbolic::Function::{Abs, Cbrt, Sign, Sin, Sqrt, Step};
use dsi_symbolic::{BigInt, Comparison, Function2, Node, Rational, to_f64};

use crate::support::*;

#[test]
fn constants_fold_exactly() {
    let half = number(1) / 2;
    assert_eq!(number(1) / 10 + number(2) / 10, number(3) / 10);
    assert_eq!(number(4).pow(half), number(2));
    assert_eq!((number(8) / 27).pow(number(-2) / 3), number(9) / 4);
    assert_eq!(number(-1).pow(number(10).pow(30) + 1), number(-1));
    assert_eq!(number(-8).call(Cbrt), number(-2));
    assert_eq!(number(-2).call(Abs), number(2));
    assert_eq!(number(0).call(Sin), number(0));
    assert_eq!(number(2).pow(half).text(), "2^(1/2)");
    assert!(number(-8).pow(number(1) / 3).at(&[]).is_nan());
}

#[test]
fn the_factoring_is_kept() {
    let [x, y, z] = symbols(["x", "y", "z"]);
    assert_eq!(graph().node((z + (y + x)).0), Node::Sum([z.0, (y + x).0].into()));
    assert_eq!((2 * (y + x) * (z * 3)).text(), "6*(y + x)*z");
    for e in [x, 2 * x * y, x + y, -x / 3] {
        let same = e * 1 + 0;
        assert_eq!(e - same, number(0));
        assert_eq!(-(-e), e);
    }
    assert_eq!(x.pow(2).call(Sqrt).simplified().at(&[(x, -3.0)]), 3.0);
    assert_eq!(x.pow(2).pow(number(1) / 2).simplified().at(&[(x, -3.0)]), 3.0);
}

#[test]
fn substitution_is_simultaneous_and_takes_any_node() {
    let [x, y] = symbols(["x", "y"]);
    let swap = HashMap::from([(x.0, y.0), (y.0, x.0), (x.call(Sin).0, number(7).0)]);
    assert_eq!(graph().substitute(&[(x / y + x.call(Sin)).0], &swap), [(y / x + 7).0]);
    assert_eq!(graph().symbols((y * x + y).0), [y.0, x.0]);
    assert!(graph().depends_on(x.call(Sin).0, &[y.0, x.0]));
    assert!(!graph().depends_on(x.call(Sin).0, &[y.0]));
}

#[test]
fn a_pole_in_a_branch_not_taken_is_no_fault() {
    let [x] = symbols(["x"]);
    let (zero, five) = (number(0).0, number(5).0);
    let choice = graph().select(Comparison::Less, zero, x.0, (1 / x).0, five);
    let roots = [choice, x.call(Sqrt).slope(x).0];
    assert_eq!(graph().substitute(&roots, &HashMap::from([(x.0, zero)])), [five, zero]);
    assert_eq!(graph().fault(), None);
}

#[test]
fn nan_is_never_hidden() {
    let [x] = symbols(["x"]);
    let (zero, one) = (number(0).0, number(1).0);
    let roots = [
        x.call(Sign).0,
        x.call(Step).0,
        graph().call2(Function2::Min, x.0, one),
        graph().call2(Function2::Max, one, x.0),
        graph().select(Comparison::Less, x.0, zero, zero, one),
    ];
    assert!(graph().evaluate(&roots, &|_| f64::NAN).iter().all(|value| value.is_nan()));
    assert_eq!(graph().evaluate(&roots, &|_| 0.0), [0.0, 1.0, 0.0, 1.0, 1.0]);
}

#[test]
fn conversion_rounds_as_the_standard_parser_does() {
    for digits in [1u64, 3, 25, 9007199254740993, 9007199254740995, 22250738585072011] {
        for exponent in (-345..=310).step_by(3) {
            let exact =
                Rational::from_integer(BigInt::from(10)).pow(exponent) * BigInt::from(digits);
            let literal = format!("{digits}e{exponent}");
            assert_eq!(to_f64(&exact), literal.parse::<f64>().unwrap(), "{literal}");
        }
    }
}
