//! Reads a TOML model file.

use std::collections::HashSet;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::diagnostic::unknown;
use super::limits::MAX_FILE_BYTES;
use super::{Decoded, Diagnostic, Encoding, Key, Origin, Place, Source, normalise_name};

/// The newest version of the format that this reader knows.
const VERSION: u64 = 1;

type Value<'a> = Spanned<DeValue<'a>>;

/// What a model file holds, in its order.
#[derive(Default)]
pub(super) struct Contents {
    pub entries: Vec<(Key, Source)>,
    pub params: Vec<(String, Source)>,
    pub init: Vec<(String, Source)>,
    pub tables: Vec<(String, PathBuf)>,
}

/// Reads the file at `path`, which the user named at `named`.
pub(super) fn read(path: &Path, named: &Place) -> Result<Contents, Diagnostic> {
    let unreadable = |cause: String| {
        Diagnostic::at(named, format!("cannot read the model file {}: {cause}", path.display()))
    };
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| unreadable(error.to_string()))?;
    if bytes.len() > MAX_FILE_BYTES {
        return Err(unreadable(format!("it is longer than the limit of {MAX_FILE_BYTES} bytes")));
    }
    let decoded =
        Encoding::of(&bytes).and_then(|found| found.decode(&bytes)).map_err(unreadable)?;
    let line_ends = decoded.text.match_indices('\n').map(|(at, _)| at).collect();
    File { path, decoded, line_ends }.contents()
}

struct File<'a> {
    path: &'a Path,
    decoded: Decoded,
    line_ends: Vec<usize>,
}

impl File<'_> {
    fn contents(&self) -> Result<Contents, Diagnostic> {
        let table = DeTable::parse(&self.decoded.text).map_err(|error| {
            let message = format!("the model file is not valid TOML: {}", error.message());
            let error = self.error(error.span().unwrap_or_default(), message);
            let help = syntax_advice(error.source.as_ref().map_or("", |line| &line.text));
            error.help(help)
        })?;
        let entries = in_file_order(table.get_ref());
        // First, since a newer format may have keys that are unknown here.
        for (_, _, value) in entries.iter().filter(|e| e.0.eq_ignore_ascii_case("version")) {
            self.check_version(value)?;
        }
        let mut read = Contents::default();
        let mut seen = HashSet::new();
        for (word, span, value) in entries {
            let lower = word.trim().to_lowercase();
            if !seen.insert(lower.clone()) {
                return Err(self.error(span, format!("`{lower}` is given twice")));
            }
            match (lower.as_str(), Key::parse(word)) {
                ("version", _) => {}
                ("params", _) => read.params = self.named_values(word, value)?,
                ("init", _) => read.init = self.named_values(word, value)?,
                ("tables", _) => read.tables = self.tables(word, value)?,
                (_, Ok(Key::File)) => {
                    return Err(self.error(span, "a model file cannot name another file"));
                }
                (_, Ok(key)) => match value.get_ref() {
                    DeValue::Array(items) if key.repeats() => {
                        for item in items.iter() {
                            read.entries.push((key, self.string(key, item)?));
                        }
                    }
                    _ => read.entries.push((key, self.string(key, value)?)),
                },
                (_, Err(_)) => {
                    let keys = Key::ALL.into_iter().filter(|&key| key != Key::File).map(Key::name);
                    let known: Vec<_> =
                        keys.chain(["params", "init", "tables", "version"]).collect();
                    return Err(self.error(span, unknown("key", word, &known)));
                }
            }
        }
        Ok(read)
    }

    fn check_version(&self, value: &Value) -> Result<(), Diagnostic> {
        let message = match self.scalar(value)?.text.trim().parse::<u64>() {
            Ok(1..=VERSION) => return Ok(()),
            Ok(newer) if newer > VERSION => format!(
                "the model file has version {newer}, but this dsi reads only version {VERSION}; \
                 update dsi"
            ),
            _ => format!("`version` must be the whole number {VERSION}"),
        };
        Err(self.error(value.span(), message))
    }

    fn string(&self, key: Key, value: &Value) -> Result<Source, Diagnostic> {
        if value.get_ref().is_str() {
            return self.scalar(value);
        }
        let list = if key.repeats() { " or a list of strings" } else { "" };
        Err(self.error(value.span(), format!("`{}` takes a string{list}", key.name())))
    }

    fn named_values(&self, word: &str, value: &Value) -> Result<Vec<(String, Source)>, Diagnostic> {
        let Some(table) = value.get_ref().as_table() else {
            let message =
                format!("`{word}` must be a table: `[{word}]`, then `name = value` lines");
            return Err(self.error(value.span(), message));
        };
        let mut seen = HashSet::new();
        let mut values = Vec::new();
        for (name, span, value) in in_file_order(table) {
            self.check_encoding(span.clone())?;
            if !seen.insert(normalise_name(name)) {
                return Err(self.error(span, format!("`{name}` is given twice in `[{word}]`")));
            }
            // TOML puts every line below a heading into that table, which is easy to overlook.
            let misplaced = |error: Diagnostic| match Key::parse(name) {
                Ok(_) => error.help(format!("move the key `{name}` above the first `[table]`")),
                Err(_) => error,
            };
            let source = self.value(value).map_err(misplaced)?;
            if Key::parse(name).is_ok() && source.text.contains('=') {
                let message = format!("`{name}` is inside `[{word}]`");
                return Err(misplaced(self.error(span, message)));
            }
            values.push((name.trim().to_owned(), source));
        }
        Ok(values)
    }

    fn tables(&self, word: &str, value: &Value) -> Result<Vec<(String, PathBuf)>, Diagnostic> {
        let is_path = |entry: &Value| entry.get_ref().as_str().is_some_and(|path| !path.is_empty());
        let entries = value.get_ref().as_table().map(in_file_order).unwrap_or_default();
        if let Some((.., entry)) =
            entries.iter().find(|e| !is_path(e.2) && Key::parse(e.0).is_err())
        {
            return Err(self.error(entry.span(), "expected the path of a table's file, in quotes"));
        }
        let folder = self.path.parent().unwrap_or(Path::new(""));
        let named = self.named_values(word, value)?.into_iter();
        Ok(named.map(|(name, source)| (name, folder.join(source.text))).collect())
    }

    /// A scalar, or a list of values for the elements of an array as the text `[1, 2]`.
    fn value(&self, value: &Value) -> Result<Source, Diagnostic> {
        let DeValue::Array(items) = value.get_ref() else { return self.scalar(value) };
        let items = items.iter().map(|item| Ok(self.value(item)?.text));
        let text = format!("[{}]", items.collect::<Result<Vec<_>, _>>()?.join(", "));
        Ok(Source { text, origin: self.origin(value.span().start) })
    }

    /// A string or a number, as text, so that decimal numbers stay exact.
    fn scalar(&self, value: &Value) -> Result<Source, Diagnostic> {
        let text = match value.get_ref() {
            DeValue::String(text) => text.to_string(),
            DeValue::Integer(number) if number.radix() == 10 => number.as_str().to_owned(),
            DeValue::Float(number) if !number.as_str().ends_with(char::is_alphabetic) => {
                number.as_str().to_owned()
            }
            _ => {
                let message = "expected a finite decimal number, or a formula in quotes";
                return Err(self.error(value.span(), message));
            }
        };
        self.check_encoding(value.span())?;
        Ok(Source { text, origin: self.origin(value.span().start) })
    }

    /// The same byte is `γ` in one code page and `ã` in another, so only comments may hold one.
    fn check_encoding(&self, span: Range<usize>) -> Result<(), Diagnostic> {
        let text = self.decoded.text.get(span.clone()).unwrap_or_default();
        match text.find(|c: char| !c.is_ascii()).filter(|_| self.decoded.code_page_assumed) {
            Some(offset) => {
                let message = "the model file is in a legacy code page, so this character is \
                               ambiguous";
                let at = span.start + offset;
                Err(self.error(at..at, message).help("save the file as UTF-8"))
            }
            None => Ok(()),
        }
    }

    fn line_index(&self, offset: usize) -> usize {
        self.line_ends.partition_point(|&end| end < offset)
    }

    fn origin(&self, offset: usize) -> Origin {
        Origin::File { path: self.path.to_owned(), line: self.line_index(offset) + 1 }
    }

    /// An error that shows the line of the file on which `span` starts.
    fn error(&self, span: Range<usize>, message: impl Into<String>) -> Diagnostic {
        let index = self.line_index(span.start);
        let start = index.checked_sub(1).map_or(0, |previous| self.line_ends[previous] + 1);
        let end = self.line_ends.get(index).copied().unwrap_or(self.decoded.text.len());
        let text = self.decoded.text[start..end].to_owned();
        let line = Place::whole(&Source { text, origin: self.origin(span.start) });
        Diagnostic::at(&line.with(span.start.min(end) - start..span.end.min(end) - start), message)
    }
}

fn in_file_order<'a>(table: &'a DeTable<'a>) -> Vec<(&'a str, Range<usize>, &'a Value<'a>)> {
    let mut entries: Vec<_> =
        table.iter().map(|(key, value)| (key.get_ref().as_ref(), key.span(), value)).collect();
    entries.sort_by_key(|(_, span, _)| span.start);
    entries
}

fn syntax_advice(line: &str) -> &'static str {
    if line.starts_with("```") {
        "remove the Markdown fence around the model"
    } else if line.contains(|c: char| c.is_whitespace() && !c.is_ascii()) {
        "this line has a non-breaking or other special space; replace it with a plain one"
    } else {
        "write `key = value`, with formulas and names that are not ASCII in straight double quotes, \
         and with a point in decimal numbers"
    }
}
