//! The subset of Rust that emitted code is written in, as a list of items.
//!
//! - Items are `const`, `static` arrays, `struct` and `fn`, and start at the margin. None recurses.
//! - Types are `Real`, `usize`, `bool`, `Status`, arrays and structs. Only parameters are
//!   references. A `let` without a type is a `Real` or an array.
//! - There is one statement on a line, and no method is called. `if` as a value has one `else`.
//! - A line `#[cfg(feature)]` or `#[cfg(not(feature))]` keeps or drops what follows it, by the
//!   features of the model.
//!
//! A file holds only the items that its interface reaches.

use std::collections::HashMap;

/// An item with its comments.
pub(super) struct Item {
    pub name: String,
    pub text: String,
}

impl Item {
    /// Its lines without the comments.
    pub fn code(&self) -> impl Iterator<Item = &str> {
        self.text.lines().filter(|line| !is_comment(line))
    }
}

pub(super) fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with("//")
}

fn is_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// Words, numbers and single characters, which together are the line.
pub(super) fn tokens(line: &str) -> Vec<&str> {
    let (mut found, mut rest) = (Vec::new(), line);
    while let Some(first) = rest.chars().next() {
        let bytes = rest.as_bytes();
        let in_number = |i: usize| {
            let before_digit = bytes.get(i + 1).is_some_and(u8::is_ascii_digit);
            before_digit && (bytes[i] == b'.' || bytes[i] == b'-' && bytes[i - 1] == b'e')
        };
        let goes_on = |&i: &usize| {
            is_word(first) && is_word(bytes[i].into()) || first.is_ascii_digit() && in_number(i)
        };
        let end = (first.len_utf8()..rest.len()).find(|i| !goes_on(i)).unwrap_or(rest.len());
        found.push(&rest[..end]);
        rest = &rest[end..];
    }
    found
}

fn depth_change(line: &str) -> isize {
    let count = |marks: [char; 2]| line.matches(marks).count() as isize;
    if is_comment(line) { 0 } else { count(['{', '[']) - count(['}', ']']) }
}

/// Takes the lines of the next item, field or statement, with what stands before it.
fn take_one<'a>(lines: &mut impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let (mut taken, mut depth) = (Vec::new(), 0);
    for line in lines {
        taken.push(line);
        depth += depth_change(line);
        if depth == 0 && !is_comment(line) && !line.trim_start().starts_with('#') {
            break;
        }
    }
    taken
}

/// The lines of `source` for a model that `has` some features.
pub(super) fn selected(source: &str, has: impl Fn(&str) -> bool) -> Vec<&str> {
    let (mut lines, mut kept) = (source.lines(), Vec::new());
    while let Some(line) = lines.next() {
        match line.trim_start().strip_prefix("#[cfg(").map(|it| it.trim_end_matches([')', ']'])) {
            Some(it) if it.strip_prefix("not(").map_or_else(|| has(it), |not| !has(not)) => {}
            Some(_) => _ = take_one(&mut lines),
            None => kept.push(line),
        }
    }
    kept
}

/// Those lines as items.
pub(super) fn items(source: &str, has: impl Fn(&str) -> bool) -> Vec<Item> {
    let mut lines = selected(source, has).into_iter().filter(|line| !line.is_empty());
    let item = || {
        let own = take_one(&mut lines);
        let name = tokens(own.iter().find(|line| !is_comment(line))?)[2].to_owned();
        Some(Item { name, text: own.join("\n") + "\n" })
    };
    std::iter::from_fn(item).collect()
}

/// The items that `roots` reach, each after those that it uses.
pub(super) fn reached<'a>(items: &'a [Item], roots: &[&str]) -> Vec<&'a Item> {
    fn visit<'a>(name: &str, pending: &mut HashMap<&str, &'a Item>, found: &mut Vec<&'a Item>) {
        let Some(item) = pending.remove(name) else { return };
        for line in item.code() {
            for pair in tokens(&format!("{line} ")).windows(2) {
                if pair[1] == "(" || pair[0].starts_with(|c: char| c.is_ascii_uppercase()) {
                    visit(pair[0], pending, found);
                }
            }
        }
        found.push(item);
    }
    let mut pending = HashMap::from_iter(items.iter().map(|item| (item.name.as_str(), item)));
    let mut found = Vec::new();
    roots.iter().for_each(|root| visit(root, &mut pending, &mut found));
    // Constants read better together, and use nothing else.
    found.sort_by_key(|item| !is_constant(item));
    found
}

pub(super) fn is_constant(item: &Item) -> bool {
    item.code().next().is_some_and(|line| line.starts_with("const "))
}

/// The printed items, with a blank line around each but a constant.
pub(super) fn joined(items: &[&Item], print: impl Fn(&Item) -> String) -> String {
    let spaced =
        |item: &&Item| if is_constant(item) { print(item) } else { format!("\n{}", print(item)) };
    items.iter().map(spaced).collect()
}

/// Puts in each `@KEY@`, in one pass, so that no value is read as a template.
pub(super) fn fill(template: &str, values: &[(&str, &str)]) -> String {
    let part = |(index, part): (usize, &str)| match values.iter().find(|(key, _)| *key == part) {
        Some(&(_, value)) if index % 2 == 1 => value.to_owned(),
        _ => part.to_owned(),
    };
    template.split('@').enumerate().map(part).collect()
}
