//! Random starts.

use super::descent::Unknown;

/// Between 0 and a bound, half of the starts are spread over this many powers of ten below it.
const DECADES: f64 = 6.0;

/// A Latin hypercube of starts: each unknown takes each of `count` strata once. Without bounds, it
/// lies within a factor of `spread` of its guess.
pub(super) fn draw(
    unknowns: &[Unknown],
    count: usize,
    spread: f64,
    seed: u64,
) -> impl Iterator<Item = Vec<f64>> {
    // SplitMix64 (Steele, Lea and Flood, 2014), so that a seed means the same in every release.
    let mut state = seed;
    let mut uniform = move || {
        state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) >> 11) as f64 / (1u64 << 53) as f64
    };
    let columns = Vec::from_iter(unknowns.iter().map(|unknown| {
        let mut keyed =
            Vec::from_iter((0..count).map(|k| (uniform(), (k as f64 + uniform()) / count as f64)));
        keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
        Vec::from_iter(keyed.into_iter().map(|(_, share)| quantile(unknown, spread, share)))
    }));
    (0..count).map(move |k| columns.iter().map(|column| column[k]).collect())
}

/// The start that lies above this `share` of all starts.
fn quantile(&Unknown { guess, low, high, .. }: &Unknown, spread: f64, share: f64) -> f64 {
    let linear = |from: f64, to: f64, share: f64| from * (1.0 - share) + to * share;
    let geometric = |from: f64, to: f64, share: f64| {
        linear(from.abs().ln(), to.abs().ln(), share).exp().copysign(to)
    };
    let value = match (low.is_finite() && high.is_finite(), low == 0.0 || high == 0.0) {
        (true, true) if share < 0.5 => (low + high) * 10f64.powf(DECADES * (2.0 * share - 1.0)),
        (true, true) => linear(low, high, 2.0 * share - 1.0),
        (true, false) if (low < 0.0) == (high < 0.0) => geometric(low, high, share),
        (true, false) => linear(low, high, share),
        (false, _) if guess == 0.0 => linear(low.max(-1.0), high.min(1.0), share),
        (false, _) => {
            let [from, to] = [guess / spread, guess * spread].map(|end| end.clamp(low, high));
            geometric(from, to, share)
        }
    };
    value.clamp(low, high)
}
