//! Every operation on intervals encloses its values at the points inside.

use core::f64::consts::{FRAC_PI_2, PI};

use dsi_runtime::Table;
use dsi_runtime::scalar::{Arithmetic, Float, Interval, Lookup};

fn operations<A: Arithmetic>(x: A, y: A) -> Vec<A> {
    let rows = Table::new(&[-2.0, 0.0, 0.5, 3.0], &[1.0, -4.0, 2.0, 2.5]).unwrap().rows();
    let mut all = vec![x + y, x - y, x * y, x / y, -x, x.square(), x.powf(y), x.atan2(y)];
    all.extend([x.if_less(y, x * y, -y), x.guard(y), x.lesser(y), x.greater(y)]);
    all.extend([A::sin, A::cos, A::tan, A::asin, A::acos, A::atan, A::sinh, A::cosh].map(|f| f(x)));
    all.extend([A::tanh, A::asinh, A::acosh, A::atanh, A::exp, A::ln, A::log10].map(|f| f(x)));
    all.extend([A::erf, A::sqrt, A::cbrt, A::abs, A::sign, A::step].map(|f| f(x)));
    all.extend([A::expm1, A::log1p, A::exprel, A::gamma, A::lgamma].map(|f| f(x)));
    all.extend([A::floor, A::ceil, A::round].map(|f| f(x)));
    all.extend([4.0, 3.0, -2.0, -3.0, 0.3, -0.3, 0.0].map(|power| x.powf(A::constant(power))));
    all.extend(
        [Lookup::Interp, Lookup::Hold, Lookup::Slope, Lookup::Argument].map(|l| x.lookup(rows, l)),
    );
    all
}

fn check<R: Float>() {
    let mut state = 7u64;
    let mut draw = move || {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1u64 << 53) as f64
    };
    // Half of the ends lie on a special point, or on the float next to it.
    let special = [0.0, 0.5, 1.0, 2.0, 3.0, FRAC_PI_2, PI, 3.0 * FRAC_PI_2, 1001.0 * FRAC_PI_2];
    let end = |draw: &mut dyn FnMut() -> f64| {
        let size = if draw() < 0.5 {
            special[(draw() * 9.0) as usize]
        } else {
            (8.0 * draw() - 5.0).exp()
        };
        let at = R::constant(if draw() < 0.5 { size } else { -size });
        if draw() < 0.5 { at } else { at.next_toward(R::constant(1e9 * (draw() - 0.5))) }
    };
    for _ in 0..20_000 {
        let [x, y] = [(); 2].map(|()| {
            let first = end(&mut draw);
            let near = first + R::constant(draw() - 0.5);
            Interval::between(first, if draw() < 0.5 { end(&mut draw) } else { near })
        });
        let ranges = operations(x, y);
        for fractions in [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0], [draw(), draw()]] {
            let [a, b] =
                [(x, fractions[0]), (y, fractions[1])].map(|(range, fraction)| match fraction {
                    1.0 => range.high,
                    _ => (range.low + range.width().times(fraction)).min(range.high),
                });
            for (k, (value, range)) in operations(a, b).into_iter().zip(&ranges).enumerate() {
                assert!(
                    range.admits(value),
                    "operation {k} at {a:?}, {b:?} in {x:?}, {y:?}: {value:?} is not in {range:?}"
                );
            }
        }
    }
}

#[test]
fn every_operation_encloses_its_values() {
    check::<f64>();
    check::<f32>();
}

#[test]
fn a_wave_is_tight_away_from_its_crest() {
    let (low, high) = (0.1f64, 0.2f64);
    assert_eq!(Interval::between(low, high).sin(), Interval::between(low.sin(), high.sin()));
    assert_eq!(Interval::between(low, high).tan(), Interval::between(low.tan(), high.tan()));
}
