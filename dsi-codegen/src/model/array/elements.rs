//! The names of elements, and the arrays that they make up.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use crate::model::diagnostic::counted;
use crate::model::{Diagnostic, Parameter, Place, State};

/// `x[3]` as `x` and `[3]`. The second is empty for a name that is no element.
pub(in crate::model) fn split(name: &str) -> (&str, &str) {
    name.split_at(name.find('[').unwrap_or(name.len()))
}

pub(super) fn element_name(array: &str, indices: &[i64]) -> String {
    format!("{array}[{}]", Vec::from_iter(indices.iter().map(i64::to_string)).join(","))
}

pub(super) fn indices(name: &str) -> Vec<i64> {
    split(name).1.split(['[', ',', ']']).filter_map(|index| index.parse().ok()).collect()
}

/// The parts of `text` between the commas that are outside brackets, as in `k, C[1,2]`.
pub fn split_list(text: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0usize;
    text.split(move |c| {
        match c {
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        c == ',' && depth == 0
    })
}

/// The positions among `names` of the one that is `wanted`, or of all elements of that array. A
/// title such as `dx[1]/dk` is no element.
pub fn select<S: AsRef<str>>(wanted: &str, names: impl IntoIterator<Item = S>) -> Vec<usize> {
    let is_meant = |name: &str| name == wanted || split(name).0 == wanted && !name.contains('/');
    names.into_iter().zip(0..).filter(|own| is_meant(own.0.as_ref())).map(|own| own.1).collect()
}

/// Gathers the elements of each array where its first one stands, in the order of their indices.
pub(in crate::model) fn group<T>(items: &mut [T], name: impl Fn(&T) -> &str) {
    let mut ranks = HashMap::new();
    for item in &*items {
        let next = ranks.len();
        ranks.entry(split(name(item)).0.to_owned()).or_insert(next);
    }
    items.sort_by_cached_key(|item| (ranks[split(name(item)).0], indices(name(item))));
}

/// The elements of one array among some names.
#[derive(Clone, Debug)]
pub struct Array {
    /// Its name.
    pub name: String,
    /// For each index, from the least that is used to the greatest.
    pub ranges: Vec<RangeInclusive<i64>>,
    /// The position of each element among the names, and its indices.
    pub elements: Vec<(usize, Vec<i64>)>,
}

impl Array {
    /// The arrays among `names`, in the order of their first elements.
    pub fn all<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> Vec<Self> {
        let (mut all, mut places) = (Vec::<Self>::new(), HashMap::new());
        for (position, name) in names.into_iter().enumerate() {
            let (array, own) = (split(name.as_ref()).0, indices(name.as_ref()));
            if own.is_empty() || name.as_ref().contains('/') {
                continue;
            }
            let place = *places.entry(array.to_owned()).or_insert_with(|| {
                let ranges = own.iter().map(|&index| index..=index).collect();
                all.push(Self { name: array.to_owned(), ranges, elements: Vec::new() });
                all.len() - 1
            });
            for (range, &index) in all[place].ranges.iter_mut().zip(&own) {
                *range = index.min(*range.start())..=index.max(*range.end());
            }
            all[place].elements.push((position, own));
        }
        all
    }

    /// The length of a list of values along each index.
    pub fn shape(&self) -> Vec<usize> {
        self.ranges.iter().map(|range| (range.end() - range.start() + 1) as usize).collect()
    }

    /// Where the element with these indices is in such a list, along each index.
    pub fn offsets(&self, indices: &[i64]) -> Vec<usize> {
        self.ranges.iter().zip(indices).map(|(range, i)| (i - range.start()) as usize).collect()
    }

    /// As in `C[1..3, 1..4]`.
    pub fn extent(&self) -> String {
        let ranges = self.ranges.iter().map(|range| format!("{}..{}", range.start(), range.end()));
        format!("{}[{}]", self.name, Vec::from_iter(ranges).join(", "))
    }
}

/// Refuses a parameter in an array of states, and a name that has two numbers of indices.
pub(in crate::model) fn check<'a>(
    states: &'a [State],
    parameters: &'a [Parameter],
    defined: impl Iterator<Item = (&'a str, &'a Place)>,
) -> Result<(), Diagnostic> {
    let own = states.iter().map(|state| (&*state.name, &state.place));
    let given = parameters.iter().map(|parameter| (&*parameter.name, &parameter.place));
    let mut first = HashMap::new();
    for (name, place) in own.chain(defined).chain(given) {
        let earlier = *first.entry(split(name).0).or_insert(name);
        let [here, there] = [name, earlier].map(|name| indices(name).len());
        if here != there {
            let has = if there == 0 {
                "no index".into()
            } else {
                counted(there, "index").replace("xs", "ces")
            };
            return Err(Diagnostic::at(place, format!("`{name}` does not match `{earlier}`, which has {has}"))
                .help("an array has the same number of indices wherever it stands, and its name means nothing else"));
        }
    }
    let arrays = Array::all(states.iter().map(|state| &state.name));
    let arrays: HashMap<_, _> = arrays.iter().map(|array| (&*array.name, array)).collect();
    for Parameter { name, place, .. } in parameters {
        if let Some(array) = arrays.get(split(name).0) {
            let message = format!("`{name}` has no equation: the states are `{}`", array.extent());
            return Err(Diagnostic::at(place, message).help(format!(
                "give it a residual, or a value with `define`, as in `{name} = 0`, or keep the index \
                 in range with `if`"
            )));
        }
    }
    Ok(())
}
