//! Exact decimal spellings of numbers.

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use crate::Rational;

/// A magnitude, as `mantissa` times ten to the `exponent` if there is one.
pub(super) struct Decimal {
    pub mantissa: String,
    pub exponent: Option<i64>,
}

impl Decimal {
    /// The shorter of the positional and scientific spellings, if the digits come to an end.
    pub fn new(value: &Rational) -> Option<Self> {
        let twos = value.denom().trailing_zeros().unwrap_or(0);
        let (mut rest, mut fives) = (value.denom() >> twos, 0);
        while (&rest % 5u32).is_zero() {
            (rest, fives) = (rest / 5u32, fives + 1);
        }
        if !rest.is_one() {
            return None;
        }
        let places = twos.max(fives) as usize;
        let scaled = value.numer().abs() * BigInt::from(10).pow(places as u32) / value.denom();
        let digits = scaled.to_string();

        let mut positional = "0".repeat((places + 1).saturating_sub(digits.len())) + &digits;
        if places > 0 {
            positional.insert(positional.len() - places, '.');
        }
        let mut mantissa = digits[..1].to_owned() + digits[1..].trim_end_matches('0');
        if mantissa.len() > 1 {
            mantissa.insert(1, '.');
        }
        let scientific = Self { mantissa, exponent: Some(digits.len() as i64 - 1 - places as i64) };
        let shorter = scientific.text().len() < positional.len();
        Some(if shorter { scientific } else { Self { mantissa: positional, exponent: None } })
    }

    pub fn text(&self) -> String {
        match self.exponent {
            Some(exponent) => format!("{}e{exponent}", self.mantissa),
            None => self.mantissa.clone(),
        }
    }

    pub fn latex(&self) -> String {
        match (self.mantissa.as_str(), self.exponent) {
            ("1", Some(exponent)) => format!("10^{{{exponent}}}"),
            (mantissa, Some(exponent)) => format!(r"{mantissa} \cdot 10^{{{exponent}}}"),
            (mantissa, None) => mantissa.to_owned(),
        }
    }
}
