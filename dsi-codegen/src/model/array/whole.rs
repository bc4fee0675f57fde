//! The bare name of an array in `states` or `observe`, which stands for all its elements.

use std::collections::{HashMap, HashSet};

use super::elements::{group, split};
use crate::model::spelling::plain_stem;
use crate::model::statements::{Binding, Named, Statements};
use crate::model::tree::{Op, Tree};

impl Statements {
    /// In `states`, those are the elements that some formula holds and no definition gives. In
    /// `observe`, they are those that are defined.
    pub(in crate::model) fn list_elements(&mut self) {
        let defined = self.defines.iter().map(|own| (own.name.clone(), own.place.clone()));
        let defined = by_array(defined);
        if !self.states.is_empty() {
            let mut seen: HashSet<String> =
                defined.values().flatten().map(|own| own.0.clone()).collect();
            let trees = self.residuals.iter().chain(self.defines.iter().map(|own| &own.value));
            let stems = trees.flat_map(Tree::names).map(|(name, place)| (self.stem(name), place));
            let used = by_array(stems.filter(|(stem, _)| seen.insert(stem.clone())));
            let elements = |own: Named| used.get(&own.0).cloned().unwrap_or_else(|| vec![own]);
            self.states = std::mem::take(&mut self.states).into_iter().flat_map(elements).collect();
        }
        let elements = |own: Binding| match (&own.value.ops[..], defined.get(&own.name)) {
            ([(Op::Name(name), range)], Some(all)) if *name == own.name => {
                let alone = |(name, _): &Named| Binding {
                    name: name.clone(),
                    value: Tree {
                        ops: vec![(Op::Name(name.clone()), range.clone())],
                        ..own.value.clone()
                    },
                    ..own.clone()
                };
                all.iter().map(alone).collect()
            }
            _ => vec![own],
        };
        self.observed = std::mem::take(&mut self.observed).into_iter().flat_map(elements).collect();
    }

    /// The element of a listed state that `name` is, or is a derivative of.
    fn stem(&self, name: &str) -> String {
        let plain = plain_stem(name);
        let (array, index) = split(&plain);
        let is_stem = |listed: &&Named| {
            let suffix = array.strip_prefix(&listed.0).unwrap_or_default();
            let axes = suffix.strip_prefix('_').filter(|_| self.on_grid());
            suffix.ends_with("dot") && suffix.trim_start_matches('d') == "ot"
                || axes.is_some_and(|axes| axes.trim_matches('t').is_empty())
        };
        let mut bare =
            self.states.iter().take_while(|own| !index.is_empty() && split(&own.0).1.is_empty());
        match bare.find(is_stem) {
            Some((stem, _)) => format!("{stem}{index}"),
            None => plain,
        }
    }
}

fn by_array(names: impl Iterator<Item = Named>) -> HashMap<String, Vec<Named>> {
    let mut elements = Vec::from_iter(names.filter(|own| !split(&own.0).1.is_empty()));
    group(&mut elements, |own| &own.0);
    let mut arrays: HashMap<String, Vec<Named>> = HashMap::new();
    for own in elements {
        arrays.entry(split(&own.0).0.to_owned()).or_default().push(own);
    }
    arrays
}
