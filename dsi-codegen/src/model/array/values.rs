//! The values that are given to states or parameters: by name, or to the elements of an array by one
//! value for all, by a formula of the index, or by a list. The later wins.

use std::collections::{HashMap, HashSet};

use super::elements::{Array, element_name, indices, split, split_list};
use super::expand::{Expander, Instance};
use super::index::{Constants, value_of};
use crate::model::lexer::{Spanned, Token};
use crate::model::limits::MAX_NESTING;
use crate::model::parser::Parser;
use crate::model::{Diagnostic, Key, Place, Source, normalise_name};

/// Finds the formula that a name was given.
#[derive(Default)]
pub struct Assignments {
    constants: Constants,
    /// What was given to one name or one element, and its place in the order of all.
    single: HashMap<String, (usize, Source)>,
    /// For each array, what was given to several elements.
    rules: HashMap<String, Vec<Rule>>,
    /// The elements that a name such as `x[N]`, or one with a `for`, came to.
    spread: HashMap<String, Vec<String>>,
}

struct Rule {
    order: usize,
    written: String,
    /// None for the bare name, which fits any indices.
    pattern: Option<Vec<Slot>>,
    value: List,
    /// The indices of the first item of a list.
    first: Vec<i64>,
}

enum Slot {
    Fixed(i64),
    Variable(String),
}

/// A formula, with its items if it is in square brackets.
struct List {
    source: Source,
    items: Option<Vec<List>>,
}

impl Assignments {
    /// Reads what is `given`, in order, to a model whose states or parameters have these `names`.
    pub fn new<'a, 'b>(
        constants: &Constants,
        names: impl IntoIterator<Item = &'a String>,
        given: impl IntoIterator<Item = &'b (String, Source)>,
    ) -> Result<Self, Diagnostic> {
        let arrays = Array::all(names);
        let mut all = Self { constants: constants.clone(), ..Self::default() };
        for (order, (name, source)) in given.into_iter().enumerate() {
            let written = normalise_name(name);
            let (stem, index) = split(&written);
            let array = arrays.iter().find(|array| array.name == stem);
            let mut value = List { source: source.clone(), items: None };
            let pattern = if index.is_empty() {
                value = List::new(source.clone(), 0);
                array.iter().try_for_each(|array| value.check(array, &array.shape(), true))?;
                all.single.insert(written.clone(), (order, source.clone()));
                None
            } else if element_name(stem, &indices(&written)) == written {
                all.single.insert(written, (order, source.clone()));
                continue;
            } else if let Some(pattern) = all.pattern(order, &written, source)? {
                Some(pattern)
            } else {
                continue;
            };
            let first = array.iter().flat_map(|own| &own.ranges).map(|own| *own.start()).collect();
            let rules = all.rules.entry(stem.to_owned()).or_default();
            rules.push(Rule { order, written: written.clone(), pattern, value, first });
        }
        Ok(all)
    }

    /// The pattern of a name such as `C[i,1]`. None if it names its elements, which then have their values.
    fn pattern(
        &mut self,
        order: usize,
        written: &str,
        source: &Source,
    ) -> Result<Option<Vec<Slot>>, Diagnostic> {
        let mut expander = Expander::new(&self.constants, false);
        let statement = Source { text: format!("{written} = {}", source.text), ..source.clone() };
        let inside = split(written).1.trim_start_matches('[').trim_end_matches(']');
        let slot = |text: &str| {
            let index = Source { text: text.to_owned(), ..source.clone() };
            match Parser::all(&index, |parser| parser.name("a name")) {
                Ok((name, _)) if !expander.indices.is_constant(&name) => Ok(Slot::Variable(name)),
                _ => expander
                    .indices
                    .whole(&Parser::all(&index, Parser::expression)?, &[])
                    .map(Slot::Fixed),
            }
        };
        if !expander.has_loops(&statement)? {
            let pattern = split_list(inside).map(slot).collect::<Result<Vec<_>, _>>()?;
            if pattern.iter().any(|slot| matches!(slot, Slot::Variable(_))) {
                return Ok(Some(pattern));
            }
        }
        for Instance { place, tokens } in expander.expand(Key::Define, &statement)? {
            let name = tokens[0].0.name().unwrap_or_default().to_owned();
            self.spread.entry(written.to_owned()).or_default().push(name.clone());
            self.single.insert(name, (order, text(&place, tokens.get(2..).unwrap_or_default())));
        }
        Ok(None)
    }

    /// The formula of `name`, with its indices and sums written out.
    pub fn get(&self, name: &str) -> Result<Option<Source>, Diagnostic> {
        let ((array, _), own) = (split(name), indices(name));
        let single = self.single.get(name);
        let rules = self.rules.get(array).into_iter().flatten().rev();
        let mut later = rules.take_while(|rule| single.is_none_or(|given| given.0 <= rule.order));
        let (source, bound) = match later.find_map(|rule| Some((rule, rule.bind(&own)?))) {
            Some((rule, bound)) => (rule.item(name, &own)?, bound),
            None if let Some((_, source)) = single => (source, Vec::new()),
            None => return Ok(None),
        };
        if bound.is_empty() && !source.text.contains('[') && !source.text.contains("..") {
            return Ok(Some(source.clone()));
        }
        let Instance { place, tokens } =
            Expander::new(&self.constants, false).formula(source, &bound)?;
        Ok(Some(text(&place, &tokens)))
    }

    /// The value of a definition that is a number, such as the size of an array.
    pub fn constant(&self, name: &str) -> Option<String> {
        Expander::new(&self.constants, false).indices.text(name)
    }

    /// The names that were given values.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.single.keys()
    }

    /// Whether what was given as `written` reaches the names in `used`, and nothing that is not there.
    pub fn reaches(&self, written: &str, used: &HashSet<String>) -> bool {
        let array = split(written).0;
        let is_reached = |rule: &Rule| {
            used.iter().any(|name| split(name).0 == array && rule.bind(&indices(name)).is_some())
        };
        let mut rules = self.rules.get(array).into_iter().flatten();
        used.contains(written)
            || self
                .spread
                .get(written)
                .is_some_and(|all| all.iter().all(|name| used.contains(name)))
            || rules.any(|rule| rule.written == written && is_reached(rule))
    }
}

impl Rule {
    /// Its variables at the element with these indices, if it fits that.
    fn bind(&self, indices: &[i64]) -> Option<Vec<(&str, i64)>> {
        let mut bound = Vec::new();
        for (slot, &index) in self.pattern.iter().flatten().zip(indices) {
            let wanted = match slot {
                Slot::Fixed(value) => Some(*value),
                Slot::Variable(name) => value_of(&bound, name),
            };
            match (wanted, slot) {
                (None, Slot::Variable(name)) => bound.push((&**name, index)),
                _ if wanted == Some(index) => {}
                _ => return None,
            }
        }
        self.pattern.as_ref().is_none_or(|pattern| pattern.len() == indices.len()).then_some(bound)
    }

    /// A list that only other values read starts at the index 1.
    fn item(&self, name: &str, indices: &[i64]) -> Result<&Source, Diagnostic> {
        let refuse = |message| Diagnostic::at(&Place::whole(&self.value.source), message);
        let mut list = &self.value;
        for (axis, index) in indices.iter().enumerate().filter(|_| self.value.items.is_some()) {
            let offset = usize::try_from(index.saturating_sub(*self.first.get(axis).unwrap_or(&1)));
            let item = offset.ok().and_then(|offset| list.items.as_ref()?.get(offset));
            list = item.ok_or_else(|| refuse(format!("this list has no value for `{name}`")))?;
        }
        match &list.items {
            Some(items) if items.len() != 1 => Err(refuse(format!(
                "`{name}` takes one value, not an array; `sweep` solves for many"
            ))),
            _ => Ok(&list.source),
        }
    }
}

impl List {
    fn new(source: Source, depth: usize) -> Self {
        let inside = source.text.trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        // In `[a]*[b]` the first bracket closes early.
        let is_enclosed = |inside: &&str| {
            let change = |c| i32::from(c == '[') - i32::from(c == ']');
            inside
                .chars()
                .try_fold(0, |open, c| Some(open + change(c)).filter(|&open| open >= 0))
                .is_some()
        };
        let items = inside.filter(|_| depth < MAX_NESTING).filter(is_enclosed).map(|inside| {
            let inside = inside.trim_end().trim_end_matches(',');
            let item =
                |text: &str| Source { text: text.trim().to_owned(), origin: source.origin.clone() };
            split_list(inside)
                .filter(|_| !inside.is_empty())
                .map(|text| Self::new(item(text), depth + 1))
                .collect()
        });
        Self { source, items }
    }

    /// Refuses a list that has not this `shape`. At the top, one value will do for all.
    fn check(&self, array: &Array, shape: &[usize], is_top: bool) -> Result<(), Diagnostic> {
        let (items, wanted) = (self.items.as_ref(), shape.first());
        let found = match (items, wanted) {
            (Some(items), Some(&wanted)) if items.len() == wanted => {
                return items.iter().try_for_each(|item| item.check(array, &shape[1..], false));
            }
            (Some(items), _) if wanted.is_some() || items.len() != 1 => {
                format!("a list of {}", items.len())
            }
            (None, Some(_)) if !is_top => "one value".to_owned(),
            _ => return Ok(()),
        };
        let wanted = wanted.map_or("one value".into(), |count| format!("a list of {count}"));
        let message = format!("`{}` needs {wanted} here, not {found}", array.extent());
        Err(Diagnostic::at(&Place::whole(&self.source), message)
            .help("a list runs from the least index that the model uses to the greatest"))
    }
}

/// Tokens from `place` as text again.
fn text(place: &Place, tokens: &[Spanned]) -> Source {
    let mut text = String::new();
    for (token, range) in tokens {
        if !matches!(token, Token::Mark("(" | ")" | ",") | Token::End)
            && !text.is_empty()
            && !text.ends_with('(')
        {
            text.push(' ');
        }
        text += match token {
            Token::Number(number) if number.exponent == 0 => &number.digits,
            Token::Number(_) => place.source.text.get(range.clone()).unwrap_or_default(),
            Token::Name(name) => name,
            Token::Mark(mark) => mark,
            Token::End => "",
        };
    }
    Source { text, origin: place.source.origin.clone() }
}
