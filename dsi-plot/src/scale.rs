//! The range of an axis, its ticks and their labels.

/// Room beyond the data, as a part of their range.
const MARGIN: f64 = 0.04;
/// Data that differ by less than this, relative to their size, count as constant.
const RESOLUTION: f64 = 1e-13;

/// The map from values to the unit interval.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale {
    log: bool,
    /// The ends, as logarithms on a logarithmic scale.
    low: f64,
    high: f64,
}

/// A mark on an axis. Minor ones have an empty label.
pub(crate) struct Tick {
    pub value: f64,
    pub label: String,
}

impl Scale {
    /// The range that holds `values` with a margin.
    pub fn around(log: bool, values: impl Iterator<Item = f64>) -> Self {
        let Self { log, low, high } = Self::spanning(log, values);
        let margin = MARGIN * high - MARGIN * low;
        Self::bounded(log, low - margin, high + margin)
    }

    /// The least range that holds the values and is not a single point.
    pub fn spanning(log: bool, values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = values
            .filter(|&value| shows(log, value))
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), value| (a.min(value), b.max(value)));
        if low > high {
            return Self { log, low: 0.0, high: 1.0 };
        }
        let size = low.abs().max(high.abs());
        let constant = high - low <= RESOLUTION * size;
        if log {
            let (low, high) = (low.log10(), high.log10());
            if !constant && low < high {
                return Self { log, low, high };
            }
            // Two decades, both of which an f64 can reach.
            let middle = low.clamp(-322.0, 307.0);
            Self { log, low: low.min(middle - 1.0), high: high.max(middle + 1.0) }
        } else if size < f64::MIN_POSITIVE {
            Self { log, low: -1.0, high: 1.0 }
        } else {
            let room = if constant { size / 10.0 } else { 0.0 };
            Self::bounded(log, low - room, high + room)
        }
    }

    fn bounded(log: bool, low: f64, high: f64) -> Self {
        Self { log, low: low.max(f64::MIN), high: high.min(f64::MAX) }
    }

    /// Half the length of the range, which unlike the whole cannot overflow.
    pub fn half_span(&self) -> f64 {
        self.high / 2.0 - self.low / 2.0
    }

    /// Where `value` lies, from 0 to 1 within the range; NaN if the scale cannot show it.
    pub fn fraction(&self, value: f64) -> f64 {
        const FAR: f64 = 1e100;
        if !shows(self.log, value) {
            return f64::NAN;
        }
        let value = if self.log { value.log10() } else { value };
        ((value / 2.0 - self.low / 2.0) / self.half_span()).clamp(-FAR, FAR)
    }

    /// The inverse of [`Self::fraction`].
    pub fn value(&self, fraction: f64) -> f64 {
        let value = (1.0 - fraction) * self.low + fraction * self.high;
        if self.log { 10f64.powf(value).min(f64::MAX) } else { value }
    }

    /// Round values that cut the range into about `most` parts or fewer.
    pub fn ticks(&self, most: usize) -> Vec<Tick> {
        let mut ticks = if self.log && self.high - self.low >= 1.0 {
            self.decade_ticks(most)
        } else {
            even_ticks(self.value(0.0), self.value(1.0), most)
        };
        ticks.retain(|tick| (-1e-9..=1.0 + 1e-9).contains(&self.fraction(tick.value)));
        ticks
    }

    fn decade_ticks(&self, most: usize) -> Vec<Tick> {
        let decades = self.high - self.low;
        let fits = |stride: &i32| decades / f64::from(*stride) <= most as f64;
        let stride = [1, 2, 3, 5, 10, 20, 50, 100].into_iter().find(fits).unwrap_or(200);
        let few = decades < 2.0;
        let mut ticks = Vec::new();
        for exponent in self.low.floor() as i32..=self.high.ceil() as i32 {
            for digit in 1..=if stride == 1 { 9 } else { 1 } {
                let label = if few && matches!(digit, 1 | 2 | 5) {
                    label(digit, exponent, self.low < -4.0 || self.high > 5.0)
                } else if digit == 1 && exponent % stride == 0 {
                    format!("10{}", superscript(exponent))
                } else if stride <= 5 {
                    String::new()
                } else {
                    continue;
                };
                ticks.push(Tick { value: decimal(digit, exponent), label });
            }
        }
        ticks
    }
}

/// Whether a value has a place on a linear or logarithmic scale.
pub(crate) fn shows(log: bool, value: f64) -> bool {
    value.is_finite() && (!log || value > 0.0)
}

/// The multiples of 1, 2 or 5 times a power of ten that cover a range.
fn even_ticks(low: f64, high: f64, most: usize) -> Vec<Tick> {
    let least_step = high / most as f64 - low / most as f64;
    if !shows(true, least_step) {
        return Vec::new();
    }
    let exponent = least_step.log10().floor() as i32;
    let fits = |digit: &i64| decimal(*digit, exponent) >= least_step * (1.0 - 1e-9);
    let (digit, exponent) =
        [1, 2, 5].into_iter().find(fits).map_or((1, exponent + 1), |d| (d, exponent));
    let step = decimal(digit, exponent);
    let scientific = !(1e-3..1e5).contains(&low.abs().max(high.abs()));
    ((low / step).floor() as i64..=(high / step).ceil() as i64)
        .map(|k| k * digit)
        .map(|n| Tick { value: decimal(n, exponent), label: label(n, exponent, scientific) })
        .collect()
}

/// `digits` times ten to the `exponent`, correctly rounded.
fn decimal(digits: i64, exponent: i32) -> f64 {
    format!("{digits}e{exponent}").parse().unwrap_or(f64::NAN)
}

fn label(digits: i64, exponent: i32, scientific: bool) -> String {
    let value = decimal(digits, exponent);
    let text = if !scientific {
        format!("{value:.*}", (-exponent).max(0) as usize)
    } else if digits == 0 {
        "0".to_owned()
    } else {
        let shift = digits.unsigned_abs().ilog10() as i32;
        format!("{}×10{}", decimal(digits, -shift), superscript(exponent + shift))
    };
    text.replace('-', "−")
}

fn superscript(number: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |c: char| c.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize]);
    number.to_string().chars().map(raise).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(log: bool, low: f64, high: f64) -> String {
        let ticks = Scale::spanning(log, [low, high].into_iter()).ticks(5);
        let labels = ticks.into_iter().map(|tick| tick.label).filter(|label| !label.is_empty());
        labels.collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn linear_labels_are_round_at_any_scale() {
        assert_eq!(labels(false, -0.2, 0.7), "−0.2 0.0 0.2 0.4 0.6");
        assert_eq!(labels(false, 0.0, 1.6e-20), "0 5×10⁻²¹ 1×10⁻²⁰ 1.5×10⁻²⁰");
        assert_eq!(labels(false, -1e25, 1.6e25), "−1×10²⁵ 0 1×10²⁵");
        assert_eq!(labels(false, 1.0, 1.0 + 2.6e-9), "1.000000000 1.000000001 1.000000002");
        assert_eq!(labels(false, 5.0, 5.0), "4.6 4.8 5.0 5.2 5.4");
    }

    #[test]
    fn logarithmic_labels_suit_the_number_of_decades() {
        assert_eq!(labels(true, 1e-20, 1e25), "10⁻²⁰ 10⁻¹⁰ 10⁰ 10¹⁰ 10²⁰");
        assert_eq!(labels(true, 0.3, 12.0), "0.5 1 2 5 10");
        assert_eq!(labels(true, 2.0, 6.0), "2 3 4 5 6");
    }
}
