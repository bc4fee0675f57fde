//! How derivatives are spelled: `vdot`, `v_dot`, `v'`, `xddot`, `u_xt`.

use std::borrow::Cow;
use std::collections::HashSet;

use super::array::split;
use super::limits::{MAX_COORDINATES, MAX_DERIVATIVE_ORDER};
use super::parser::Parser;
use super::{Diagnostic, Origin, Place, Source, glyphs};

/// The order of a derivative along each axis: time, then the coordinates.
pub(super) type Orders = [usize; 1 + MAX_COORDINATES];
pub(super) const TIME: usize = 0;
pub(super) const UNDIFFERENTIATED: Orders = [0; _];

/// A name taken apart into what is differentiated and how often.
pub(super) struct Reading<'a> {
    pub stem: Cow<'a, str>,
    pub orders: Orders,
}

/// What a model's names say about how to take one of them apart.
pub(super) struct Speller {
    /// `t`, then the coordinates.
    pub axes: Vec<String>,
    /// States and definitions, which are never taken apart.
    pub atoms: HashSet<String>,
    /// The names that formulas use, which tell whether `speeddot` is `speed'` or `spee''`.
    pub mentioned: HashSet<String>,
    /// On a grid, the states that have one value, and so may take a prime.
    pub lumped: HashSet<String>,
}

impl Speller {
    pub fn read<'a>(&self, name: &'a str, place: &Place) -> Result<Reading<'a>, Diagnostic> {
        if self.atoms.contains(name) {
            return Ok(Reading { stem: name.into(), orders: UNDIFFERENTIATED });
        }
        self.take_apart(name, place)
    }

    /// Reads `name` as a derivative even if it is an atom.
    pub fn take_apart<'a>(&self, name: &'a str, place: &Place) -> Result<Reading<'a>, Diagnostic> {
        let unprimed = name.trim_end_matches('\'');
        let ((mut stem, index), mut orders) = (split(unprimed), UNDIFFERENTIATED);
        let divisible = |stem: &str| {
            stem.len() + index.len() == name.len() || !self.atoms.contains(&*indexed(stem, index))
        };
        if self.axes.len() > 1 {
            if unprimed != name && !self.lumped.contains(unprimed) {
                return Err(self.ambiguous_prime(unprimed, place));
            }
            if let Some((head, suffix)) = stem.rsplit_once('_').filter(|(head, _)| !head.is_empty())
                && let Some(found) = subscript(suffix, &self.axes)
            {
                (stem, orders) = (head, found);
            }
        }
        orders[TIME] += name.len() - unprimed.len();
        while divisible(stem) && orders[TIME] <= MAX_DERIVATIVE_ORDER {
            let Some((head, order)) = self.dots(stem, index, place)? else { break };
            stem = head;
            orders[TIME] += order;
        }
        Ok(Reading { stem: indexed(stem, index), orders })
    }

    /// The error for a prime on what varies in space.
    pub fn ambiguous_prime(&self, name: &str, place: &Place) -> Diagnostic {
        let (stem, index) = split(name);
        let message =
            format!("with a `domain`, `{name}'` could be a derivative in time or in space");
        Diagnostic::at(place, message).help(format!(
            "write `{stem}_t{index}` or `{stem}_{}{index}`; on a grid, a prime marks a lumped state",
            self.axes[1]
        ))
    }

    /// Splits off one suffix such as `dot` or `_ddot`.
    fn dots<'a>(
        &self,
        name: &'a str,
        index: &str,
        at: &Place,
    ) -> Result<Option<(&'a str, usize)>, Diagnostic> {
        if let Some(marked) = marked_dots(name) {
            return Ok(Some(marked));
        }
        let Some(head) = name.strip_suffix("dot").filter(|head| !head.is_empty()) else {
            return Ok(None);
        };
        let shortest = head.trim_end_matches('d').len().max(1);
        let cut = |length: usize| (&head[..length], 1 + head.len() - length);
        for known in [&self.atoms, &self.mentioned] {
            let lengths = (shortest..=head.len()).rev().take(MAX_DERIVATIVE_ORDER);
            let mut found =
                lengths.map(cut).filter(|(stem, _)| known.contains(&*indexed(stem, index)));
            match (found.next(), found.next()) {
                (Some((a, m)), Some((b, n))) => {
                    let message = format!("`{name}` could be a derivative of `{a}` or of `{b}`");
                    let help = format!("write `{a}_{}` or `{b}_{}`", dots(m), dots(n));
                    return Err(Diagnostic::at(at, message).help(help));
                }
                (Some(only), None) => return Ok(Some(only)),
                _ => {}
            }
        }
        Ok(Some(cut(shortest)))
    }

    /// The subscript of a field's derivative, with time last: `xxt`.
    pub fn subscript(&self, orders: Orders) -> String {
        let axes = (1..self.axes.len()).chain([TIME]);
        axes.map(|axis| self.axes[axis].repeat(orders[axis])).collect()
    }
}

fn indexed<'a>(stem: &'a str, index: &str) -> Cow<'a, str> {
    if index.is_empty() { stem.into() } else { format!("{stem}{index}").into() }
}

/// `name` without its primes and any `_dot`.
pub(super) fn plain_stem(name: &str) -> String {
    let (stem, index) = split(name.trim_end_matches('\''));
    marked_dots(stem).map_or(stem, |(stem, _)| stem).to_owned() + index
}

/// The suffix of a derivative in time: `dot`, `ddot`.
pub(super) fn dots(order: usize) -> String {
    "d".repeat(order) + "ot"
}

/// Splits `v_dot` or `x_ddot`, where there is no doubt about the stem.
fn marked_dots(name: &str) -> Option<(&str, usize)> {
    let (stem, suffix) = name.rsplit_once('_')?;
    let order = suffix.strip_suffix("ot")?.len();
    (order > 0 && !stem.is_empty() && suffix == dots(order)).then_some((stem, order))
}

/// Reads `xxt` as orders along `axes`.
pub(super) fn subscript(mut text: &str, axes: &[String]) -> Option<Orders> {
    let mut orders = UNDIFFERENTIATED;
    loop {
        let matching = axes.iter().enumerate().filter(|(_, axis)| text.starts_with(axis.as_str()));
        let (index, axis) = matching.max_by_key(|(_, axis)| axis.len())?;
        orders[index] += 1;
        text = &text[axis.len()..];
        if text.is_empty() {
            return Some(orders);
        }
    }
}

/// The spelling under which a model knows a name: `x'`, `x_dot` and `ẋ` are all `xdot`, and
/// `C[1, 2]'` is `Cdot[1,2]`.
///
/// Text that is not a name comes back trimmed.
pub fn normalise_name(name: &str) -> String {
    if let Some((stem, rest)) = name.split_once('[')
        && let Some((index, primes)) = rest.rsplit_once(']')
        && !stem.ends_with(char::is_whitespace)
        && primes.trim().chars().all(|c| glyphs::plain(c).and_then(glyphs::primes).is_some())
    {
        let index: String = index.split_whitespace().collect();
        return format!("{}[{index}]", normalise_name(&format!("{stem}{primes}")));
    }
    let source = Source { text: name.to_owned(), origin: Origin::Argument(0) };
    let Ok((plain, _)) = Parser::all(&source, |parser| parser.name("a name")) else {
        return name.trim().to_owned();
    };
    let unprimed = plain.trim_end_matches('\'');
    let (stem, marked) = marked_dots(unprimed).unwrap_or((unprimed, 0));
    match marked + plain.len() - unprimed.len() {
        0 => plain,
        order => format!("{stem}{}", dots(order)),
    }
}
