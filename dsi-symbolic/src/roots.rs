//! Real roots, isolated by Sturm's theorem and narrowed by bisection, all in whole numbers.

use num_bigint::{BigInt, Sign};
use num_integer::Integer;
use num_traits::{One, Zero};

use crate::number::{compare, gcd, reduced};
use crate::{Rational, Univariate};

/// Roots are always narrowed this far, which singles out any denominator below 2^32.
const MIN_BITS: usize = 64;

/// The interval from `low / scale`, excluded, to `high / scale`, included.
struct Interval {
    low: BigInt,
    high: BigInt,
    scale: BigInt,
}

impl Interval {
    fn halves(self) -> (Self, Self) {
        let (middle, scale) = (&self.low + &self.high, self.scale << 1u32);
        let lower = Self { low: self.low << 1u32, high: middle.clone(), scale: scale.clone() };
        (lower, Self { low: middle, high: self.high << 1u32, scale })
    }
}

/// A polynomial scaled by a positive number to coprime whole coefficients, ascending.
struct Whole(Vec<BigInt>);

impl Whole {
    fn new(polynomial: &Univariate) -> Self {
        let coefficients = polynomial.coefficients().iter();
        let lcm = |m: BigInt, c: &Rational| c.denom() / gcd(&m, c.denom()) * m;
        let multiple = coefficients.clone().fold(BigInt::one(), lcm);
        let divisor = coefficients.clone().fold(BigInt::zero(), |d, c| gcd(&d, c.numer()));
        Self(coefficients.map(|c| c.numer() / &divisor * (&multiple / c.denom())).collect())
    }

    fn rational(&self) -> Univariate {
        Univariate::new(self.0.iter().cloned().map(Rational::from_integer))
    }

    /// The sign at `x / scale`, for a positive scale.
    fn sign(&self, x: &BigInt, scale: &BigInt) -> Sign {
        let (mut value, mut power) = (BigInt::zero(), BigInt::one());
        for coefficient in self.0.iter().rev() {
            value = value * x + coefficient * &power;
            power *= scale;
        }
        value.sign()
    }

    /// The only root in the interval, which must be a simple one.
    fn narrow(&self, mut interval: Interval, bits: usize) -> Rational {
        let mut above = self.sign(&interval.high, &interval.scale);
        while above != Sign::NoSign && (&interval.high - &interval.low) << bits > interval.scale {
            let (lower, upper) = interval.halves();
            let middle = self.sign(&lower.high, &lower.scale);
            (interval, above) = if middle == -above { (upper, above) } else { (lower, middle) };
        }
        let Interval { low, high, scale } = interval;
        if above == Sign::NoSign {
            return reduced(high, scale);
        }
        let middle = reduced(&low + &high, &scale << 1u32);
        let inside = |n: &BigInt, d: &BigInt| &low * d < n * &scale && n * &scale < &high * d;
        // A root with a small denominator is a convergent of any close approximation.
        let (mut x, mut y) = middle.clone().into_raw();
        let (mut before, mut last) =
            ((BigInt::zero(), BigInt::one()), (BigInt::one(), BigInt::zero()));
        while !y.is_zero() {
            let (whole, rest) = x.div_mod_floor(&y);
            (x, y) = (y, rest);
            let next = (&whole * &last.0 + before.0, &whole * &last.1 + before.1);
            before = std::mem::replace(&mut last, next);
            if inside(&last.0, &last.1) {
                break;
            }
        }
        if self.sign(&last.0, &last.1) == Sign::NoSign { reduced(last.0, last.1) } else { middle }
    }
}

fn sturm_chain(polynomial: &Univariate) -> Vec<Whole> {
    let mut chain = vec![Whole::new(polynomial)];
    let mut next = Whole::new(&polynomial.derivative());
    while !next.0.is_empty() {
        let remainder = chain[chain.len() - 1].rational().div_rem(&next.rational()).1;
        chain.push(std::mem::replace(&mut next, Whole::new(&-&remainder)));
    }
    chain
}

impl Univariate {
    /// Each distinct real root from `from` to `to` inclusive, ascending, to within `2^-bits`.
    /// A rational root with a denominator below `2^30` is exact. A constant has no roots.
    pub fn real_roots(&self, from: &Rational, to: &Rational, bits: usize) -> Vec<Rational> {
        if self.degree().unwrap_or(0) == 0 || compare(from, to).is_gt() {
            return Vec::new();
        }
        let mut chain = sturm_chain(self);
        // The chain ends in the common factor with the derivative, which holds the repeated roots.
        if let Some(repeated) = chain.last().filter(|last| last.0.len() > 1) {
            chain = sturm_chain(&self.div_rem(&repeated.rational()).0);
        }
        let sign_changes = |x: &BigInt, scale: &BigInt| {
            let mut signs: Vec<Sign> = chain.iter().map(|p| p.sign(x, scale)).collect();
            signs.retain(|&sign| sign != Sign::NoSign);
            signs.windows(2).filter(|pair| pair[0] != pair[1]).count()
        };
        let mut roots = Vec::new();
        if chain[0].sign(from.numer(), from.denom()) == Sign::NoSign {
            roots.push(from.clone());
        }
        let (low, high) = (from.numer() * to.denom(), to.numer() * from.denom());
        let scale = from.denom() * to.denom();
        let ends = (sign_changes(&low, &scale), sign_changes(&high, &scale));
        let mut stack = vec![(Interval { low, high, scale }, ends)];
        while let Some((interval, (at_low, at_high))) = stack.pop() {
            match at_low - at_high {
                0 => {}
                1 => roots.push(chain[0].narrow(interval, bits.max(MIN_BITS))),
                _ => {
                    let (lower, upper) = interval.halves();
                    let at_middle = sign_changes(&lower.high, &lower.scale);
                    stack.extend([(upper, (at_middle, at_high)), (lower, (at_low, at_middle))]);
                }
            }
        }
        roots
    }
}
