//! Matches the titles of columns to the names of a model.

use std::collections::BTreeMap;

use dsi_codegen::model::{Diagnostic, nearest, normalise_name};
use dsi_runtime::Warning;

/// What people add to the name of a state to mean its start value.
pub const START_SUFFIXES: [&str; 7] = ["(0)", "_(0)", "_0", "0", "_init", "_initial", "_start"];

/// How closely a title matches a name, the closest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Match {
    Exact,
    /// Without its unit in brackets, and with `_` for a space.
    Bare,
    /// Also in another letter case.
    AnyCase,
    /// The same for a name of one letter, or with a unit after a slash. Either may be a mistake.
    Loose,
}

/// Names, each with the role of a column that has it. Of two roles with one name, the first is meant.
pub struct Names<R>(BTreeMap<String, Vec<(String, R)>>);

fn joined(text: &str) -> String {
    // The space in `C[1, 2]` goes first.
    normalise_name(&Vec::from_iter(normalise_name(text).split_whitespace()).join("_"))
}

impl<R: Clone + PartialEq> Names<R> {
    pub fn new(names: impl IntoIterator<Item = (String, R)>) -> Self {
        let mut all = BTreeMap::<_, Vec<_>>::new();
        for (name, role) in names {
            all.entry(joined(&name).to_lowercase()).or_default().push((joined(&name), role));
        }
        Self(all)
    }

    pub fn iter(&self) -> impl Iterator<Item = &(String, R)> {
        self.0.values().flatten()
    }

    /// The role that `title` matches best. The longest name is meant: `x(0) [m]` is no `x`.
    pub fn find(&self, title: &str) -> Option<(Match, &R)> {
        // `v/(m/s)` has a unit, but `A/B` may be a quotient of two names.
        let is_unit = |&at: &usize| !self.0.contains_key(&title[at + 1..].trim().to_lowercase());
        let ends = title.rmatch_indices(['(', '[', '/']).map(|(at, _)| at).filter(is_unit);
        [title.len()].into_iter().chain(ends).find_map(|end| {
            let stem = joined(&title[..end]);
            let level = |name: &str| match (name == stem, name.chars().nth(1)) {
                (true, _) if end == title.len() => Match::Exact,
                _ if title[end..].starts_with('/') => Match::Loose,
                (true, _) => Match::Bare,
                (false, Some(_)) => Match::AnyCase,
                (false, None) => Match::Loose,
            };
            // `t` is the time, and never a temperature `T`.
            let alike = self.0.get(&stem.to_lowercase())?.iter();
            let alike = alike.filter(|(name, _)| stem != "t" || name == "t");
            let best =
                alike.clone().map(|(name, role)| (level(name), role)).min_by_key(|own| own.0)?;
            // `KM` may be `Km` or `km`.
            let is_tied = |own: &&(String, R)| level(&own.0) == best.0 && own.1 != *best.1;
            Some(best)
                .filter(|best| best.0 <= Match::Bare || !alike.clone().any(|own| is_tied(&own)))
        })
    }

    /// The role of each title that matches at least as well as `loosest`, and better than the others.
    pub fn assign(&self, titles: &[&str], loosest: Match) -> Result<Vec<Option<R>>, Diagnostic> {
        let found = titles.iter().zip(0..).filter_map(|(title, k)| Some((self.find(title)?, k)));
        let mut found = Vec::from_iter(found.filter(|((level, _), _)| *level <= loosest));
        found.sort_by_key(|((level, _), _)| *level);
        let mut roles = vec![None; titles.len()];
        for (count, &((level, role), index)) in found.iter().enumerate() {
            match found[..count].iter().find(|((_, earlier), _)| *earlier == role) {
                None => roles[index] = Some(role.clone()),
                Some(&((closer, _), _)) if closer < level => {}
                Some(&(_, first)) => {
                    let (first, second) = (titles[first], titles[index]);
                    let message = format!("the columns `{first}` and `{second}` mean the same");
                    return Err(Diagnostic::new(message).help("remove or rename one"));
                }
            }
        }
        Ok(roles)
    }

    /// A note for each title that has its role by a loose match.
    pub fn loose_matches(&self, titles: &[&str], roles: &[Option<R>]) -> Vec<Warning> {
        let note = |(title, role): (&&str, &Option<R>)| {
            let (_, role) =
                self.find(title).filter(|own| role.is_some() && own.0 == Match::Loose)?;
            let (name, _) = self.iter().find(|own| own.1 == *role)?;
            Some(Warning::Assumed { message: format!("the column `{title}` is read as `{name}`") })
        };
        titles.iter().zip(roles).filter_map(note).collect()
    }

    /// The name without a column that `title` may be meant for: with a slip, a suffix or more words.
    pub fn resembled(&self, title: &str, roles: &[Option<R>]) -> Option<&str> {
        let absent = || self.iter().filter(|(_, role)| !roles.contains(&Some(role.clone())));
        let words = title.split(['(', '[', '/']).take(1).flat_map(|text| text.split([' ', ',']));
        let mut stems = words.flat_map(|word| {
            START_SUFFIXES.iter().filter_map(|suffix| word.strip_suffix(suffix)).chain([word])
        });
        let worded = stems.find_map(|stem| absent().find(|own| own.0.eq_ignore_ascii_case(stem)));
        let near = nearest(&normalise_name(title), absent().map(|(name, _)| name));
        near.or(worded.map(|(name, _)| &**name)).filter(|_| !title.is_empty())
    }
}
