//! Every instruction set of this CPU computes what one float does, bit for bit.

use std::vec::Vec;

use super::lanes::{InstructionSet, Job, Lanes};
use crate::scalar::{Float, Mask, Real};

const VALUES: [f64; 11] =
    [0.0, -0.0, 1.0, -1.0, 0.3, -2.5, 1e-40, 1e30, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];

fn operations<R: Real>(a: R, b: R) -> Vec<R> {
    let (two, three) = (R::constant(2.0), R::constant(3.0));
    let masks = [a.below(b), a.at_most(b), !a.finite() | b.finite() & R::Mask::splat(true)];
    let mut all = std::vec![a + b, a - b, a * b + three, a / b, -a, a.abs(), a.sqrt(), a.sign()];
    all.extend([a.if_less(b, two, three), a.guard(b), a.lesser(b), a.greater(b), a.max(b)]);
    all.extend([a.sin(), a.cos(), a.tan(), a.asin(), a.acos(), a.atan(), a.atan2(b), a.powf(b)]);
    all.extend([a.sinh(), a.cosh(), a.tanh(), a.exp(), a.ln(), a.log10(), a.cbrt()]);
    all.extend([a.asinh(), a.acosh(), a.atanh(), a.erf(), a.floor(), a.ceil(), a.round()]);
    all.extend([a.expm1(), a.log1p(), a.exprel(), a.gamma(), a.lgamma()]);
    all.extend(masks.map(|mask| R::select(mask, two, three)));
    all
}

struct Compare<R>(R);

impl<R: Float> Job for Compare<R> {
    fn run<L: Lanes>(self) {
        for (shift, b) in VALUES.into_iter().enumerate() {
            let a = |lane: usize| VALUES[(lane + 3 * shift) % VALUES.len()];
            let mut lanes = L::zero();
            (0..L::LANES).for_each(|lane| lanes.set(lane, a(lane)));
            let together = operations(lanes, L::constant(b));
            for lane in 0..L::LANES {
                let alone = operations(R::constant(a(lane)), R::constant(b));
                for (index, (got, wanted)) in together.iter().zip(alone).enumerate() {
                    let (got, wanted) = (got.get(lane), wanted.to_f64());
                    let same = got.to_bits() == wanted.to_bits() || got.is_nan() && wanted.is_nan();
                    assert!(same, "operation {index} of {} and {b}: {got}, not {wanted}", a(lane));
                }
            }
        }
        let all = (1 << L::LANES) - 1;
        assert_eq!(L::bits(!L::mask(all & 0b1001_0110)), all & !0b1001_0110);
        assert!(L::mask(1 << (L::LANES - 1)).any() && !L::mask(0).any());
    }
}

#[test]
fn lanes_round_like_floats() {
    assert!(InstructionSet::available().count() > 0);
    for instructions in InstructionSet::available() {
        instructions.run::<f64>(Compare(0f64));
        instructions.run::<f32>(Compare(0f32));
    }
}
