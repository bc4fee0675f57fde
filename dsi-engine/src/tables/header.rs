//! Finds the header of a table, and decides what its columns are.

use std::collections::{BTreeSet, HashSet};

use dsi_codegen::model::{Diagnostic, nearest, normalise_name};

use super::cells::{Cell, split};
use super::lines::{Line, Lines};
use super::number::is_number;

/// The header is within this many lines of the top.
const MAX_TITLE_LINES: usize = 100;
/// What people add to the name of a state to mean its start value.
pub const START_SUFFIXES: [&str; 5] = ["_0", "0", "_init", "_initial", "_start"];

/// The names that a column can give a value to.
pub type Known = BTreeSet<String>;

/// A column of the table.
pub struct Column {
    /// As it is written.
    pub title: String,
    /// The parameter or state that it gives. None for a label.
    pub name: Option<String>,
}

/// The header row.
pub struct Header {
    pub line: Line,
    /// The character between cells. A table of one column has a line end here.
    pub separator: char,
    pub cells: Vec<Cell>,
}

/// The separator of Excel's line `sep=;`.
fn declared_separator(line: &str) -> Option<char> {
    let (key, value) = line.trim_matches([' ', '"']).split_once('=')?;
    value.chars().next().filter(|&c| key.eq_ignore_ascii_case("sep") && !c.is_alphanumeric())
}

/// The known name that `title` may be meant for: with a slip, a unit or a suffix.
fn resembled<'a>(title: &str, known: &[&'a String]) -> Option<&'a str> {
    let words = title.split(|c: char| !c.is_alphanumeric() && !matches!(c, '_' | '\''));
    // A unit in brackets is no name, though `m` or `s` may be one.
    let words = words.take(title.split(['(', '[', '/']).next()?.split_whitespace().count());
    let stems = words.map(str::to_lowercase).flat_map(|word| {
        let bare = START_SUFFIXES.iter().filter_map(|suffix| word.strip_suffix(suffix));
        bare.chain([&*word]).map(normalise_name).collect::<Vec<_>>()
    });
    let stems: Vec<String> = stems.collect();
    let worded = known.iter().find(|name| stems.contains(&name.to_lowercase()));
    nearest(&normalise_name(title), known.iter().copied()).or(worded.map(|name| name.as_str()))
}

/// Whether `title` is `name`, perhaps with a unit in brackets. The letter case counts only in a name
/// of one letter, since `T` is no time.
pub fn is_titled(title: &str, name: &str) -> bool {
    let ends = title.match_indices(['(', '[']).map(|(at, _)| at).chain([title.len()]);
    ends.map(|end| title[..end].trim()).any(|bare| {
        let is_word = name.chars().nth(1).is_some();
        normalise_name(bare) == name || is_word && bare.to_lowercase() == name.to_lowercase()
    })
}

/// What the known names of a table are.
#[derive(Clone, Copy, PartialEq)]
pub enum Subject {
    /// Inputs of runs, whose titles are exact.
    Cases,
    /// The time and what was measured, whose titles may have units.
    Measurements,
}

impl Header {
    /// Reads up to the header: the line above the first numbers that has the most known names.
    pub fn find(lines: &mut Lines, known: &Known, subject: Subject) -> Result<Self, Diagnostic> {
        let (mut separators, mut best) = (vec![',', ';', '\t', '|', ' '], None::<(usize, Self)>);
        let (mut last_text, mut above_numbers) = (None, None);
        for index in 0..MAX_TITLE_LINES {
            let Some(line) = lines.peek(index)? else { break };
            if let Some(separator) = declared_separator(&line.text).filter(|_| best.is_none()) {
                separators = vec![separator];
                continue;
            }
            let ways = separators.iter().filter_map(|&separator| Self::new(line, separator));
            let ways: Vec<Self> = ways.collect();
            let is_data = |way: &Self| way.separator != ' ' && way.has_number();
            let has_numbers = ways.iter().any(is_data) || ways.iter().any(Self::is_all_numbers);
            let to_beat = best.as_ref().map_or(0, |(score, _)| *score);
            let scored = ways.into_iter().rev().map(|way| (way.score(known, subject), way));
            match scored.max_by_key(|(score, way)| (*score, way.cells.len() * (*score).min(1))) {
                Some((score, way)) if score > to_beat => best = Some((score, way)),
                _ if has_numbers && best.is_some() => break,
                _ if has_numbers => above_numbers = above_numbers.or(last_text.take()),
                Some((_, way)) if !way.cells.is_empty() => last_text = Some(way.line),
                _ => {}
            }
        }
        let Some((_, mut header)) = best else {
            return Err(Self::missing(lines, (known, subject), above_numbers.or(last_text)));
        };
        while lines.next()?.is_some_and(|line| line.number < header.line.number) {}
        if header.cells.len() == 1 && !header.line.text.contains(header.separator) {
            header.separator = '\n';
        }
        // A Greek name from another code page would pass for a label.
        let is_given = |name| header.cells.iter().any(|cell| normalise_name(&cell.text) == name);
        if lines.code_page_assumed
            && let Some(name) =
                known.iter().find(|name| !name.is_ascii() && !is_given(name.as_str()))
            && let Some(cell) = header
                .cells
                .iter()
                .find(|cell| !cell.text.is_ascii() && !known.contains(&normalise_name(&cell.text)))
        {
            let message = format!("this title may be `{name}` in another code page");
            return Err(header
                .line
                .error(cell.range.clone(), message)
                .help("name its encoding with `--encoding`, or save the table as UTF-8"));
        }
        Ok(header)
    }

    /// Reads up to the first row that starts with a number, and returns the titles above it. Those
    /// are the line of as many cells that has `name`, or else the nearest. There may be none.
    pub fn above_numbers(lines: &mut Lines, name: &str) -> Result<Self, Diagnostic> {
        // A comma may be a decimal mark, so any other separator goes before it.
        let (mut separators, mut above) = (vec![';', '\t', '|', ',', ' '], Vec::<Line>::new());
        for index in 0..MAX_TITLE_LINES {
            let Some(line) = lines.peek(index)?.cloned() else { break };
            if let Some(separator) = declared_separator(&line.text) {
                separators = vec![separator];
                continue;
            }
            let as_data = |&separator: &char| {
                let cells = split(&line.text, separator).ok().filter(|cells| cells.len() > 1)?;
                let numbers = if separator == ' ' { &cells[..] } else { &cells[..1] };
                numbers.iter().all(|cell| is_number(&cell.text)).then_some((separator, cells))
            };
            let Some((separator, mut cells)) = separators.iter().find_map(as_data) else {
                above.push(line);
                continue;
            };
            (0..index).try_for_each(|_| lines.next().map(drop))?;
            let width = cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(2, |i| i + 1);
            let titles = above.iter().filter_map(|line| Self::new(line, separator));
            let titles =
                titles.filter(|own| (width.max(2)..=cells.len()).contains(&own.cells.len()));
            let mut titles: Vec<Self> = titles.collect();
            let remarks = Vec::from_iter(above.iter().filter(|l| l.is_remark()).map(|l| l.number));
            let is_row = |own: &&Self| own.has_number() && !remarks.contains(&own.line.number);
            if let Some(Self { line, cells, .. }) = titles.last().filter(is_row) {
                let message = format!("line {}: the first cell is not a number", line.number);
                return Err(line.error(cells[0].range.clone(), message));
            }
            let named = titles.iter().position(|own| own.column_of(name).is_some());
            if let Some(position) = named.or(titles.len().checked_sub(1)) {
                return Ok(titles.swap_remove(position));
            }
            cells.truncate(width.max(2));
            (1..).zip(&mut cells).for_each(|(number, cell)| cell.text = format!("column {number}"));
            return Ok(Self { line, separator, cells });
        }
        let message = format!("{} has no row of two or more numbers", lines.path.display());
        let help =
            "the first column must hold plain numbers, such as hours from the start, not dates";
        Err(Diagnostic::new(message).help(help))
    }

    /// The column titled `name`, or else the only one so titled in any letter case or with a unit.
    pub fn column_of(&self, name: &str) -> Option<usize> {
        let only = |fits: &dyn Fn(&str) -> bool| {
            let mut found = (0..self.cells.len()).filter(|&index| fits(&self.cells[index].text));
            found.next().filter(|_| found.next().is_none())
        };
        let bare = |title: &str| {
            normalise_name(title.split(['(', '[', '/']).next().unwrap_or(title).trim())
        };
        only(&|title| normalise_name(title) == name)
            .or_else(|| only(&|title| bare(title).to_lowercase() == name.to_lowercase()))
    }

    fn new(line: &Line, separator: char) -> Option<Self> {
        let mut line = line.clone();
        // NumPy writes the header as a comment.
        if let Some(rest) =
            line.text.strip_prefix('#').filter(|rest| !rest.starts_with([',', ';', '\t']))
        {
            line.text = format!(" {rest}");
        }
        let mut cells = split(&line.text, separator).ok()?;
        while cells.pop_if(|cell| cell.text.is_empty()).is_some() {}
        Some(Self { line, separator, cells })
    }

    fn has_number(&self) -> bool {
        self.cells.iter().any(|cell| is_number(&cell.text))
    }

    fn is_all_numbers(&self) -> bool {
        self.has_number() && self.cells.iter().all(|cell| is_number(&cell.text))
    }

    /// The number of known names. A title in words is no header, so spaces separate only those.
    fn score(&self, known: &Known, subject: Subject) -> usize {
        let is_known = |cell: &&Cell| {
            known.contains(&normalise_name(&cell.text))
                || subject == Subject::Measurements
                    && known.iter().any(|name| is_titled(&cell.text, name))
        };
        let count = self.cells.iter().filter(is_known).count();
        if self.separator == ' ' && count < self.cells.len() { 0 } else { count }
    }

    /// Why no line is a header.
    fn missing(
        lines: &mut Lines,
        (known, subject): (&Known, Subject),
        likely: Option<Line>,
    ) -> Diagnostic {
        let names: Vec<&String> = known.iter().collect();
        let list = names.iter().map(|name| name.as_str()).collect::<Vec<_>>().join(", ");
        let help = format!("the table needs a header row with some of these names: {list}");
        let message = match subject {
            Subject::Cases => "no column of the table is a parameter or a state of the model",
            Subject::Measurements => "no column of the data is the time or a name of the model",
        };
        let Some(line) = likely else {
            return match lines.peek(0) {
                Ok(Some(line)) => line.error_in_all(message).help(help),
                _ => Diagnostic::new("the table is empty").help(help),
            };
        };
        let titles =
            line.text.split([',', ';', '\t', '|']).map(|title| title.trim_matches([' ', '"']));
        let hint =
            |title| Some(format!("is `{title}` meant to be `{}`? ", resembled(title, &names)?));
        let hint = titles.filter_map(hint).next().unwrap_or_default();
        line.error_in_all(message).help(hint + &help)
    }

    /// The columns. Those in `labels` are labels whatever they resemble; `reserved` are the titles
    /// that the output adds.
    pub fn columns(
        &self,
        known: &Known,
        labels: &[&str],
        reserved: &[String],
    ) -> Result<Vec<Column>, Diagnostic> {
        if let Some(label) =
            labels.iter().find(|&&label| self.cells.iter().all(|cell| cell.text != label))
        {
            return Err(self
                .line
                .error_in_all(format!("--label names `{label}`, which is not a column")));
        }
        let column = |cell: &Cell| {
            let name = Some(normalise_name(&cell.text));
            let name = name.filter(|name| known.contains(name) && !labels.contains(&&*cell.text));
            Column { title: cell.text.clone(), name }
        };
        let columns: Vec<Column> = self.cells.iter().map(column).collect();
        let given: HashSet<&String> = columns.iter().flat_map(|column| &column.name).collect();
        let absent: Vec<&String> = known.iter().filter(|name| !given.contains(name)).collect();
        let mut seen = HashSet::new();
        for (Column { title, name }, cell) in columns.iter().zip(&self.cells) {
            let error = |message: String| self.line.error(cell.range.clone(), message);
            let keep = format!("pass it through with `--label \"{title}\"`");
            match name {
                Some(name) if !seen.insert(name) => {
                    return Err(
                        error(format!("two columns give `{name}`")).help("remove or rename one")
                    );
                }
                Some(_) => {}
                None if labels.contains(&&**title) => {}
                None if title == "t" => {
                    let help = "to give each case its own end, name the column `stop` and pass `--to stop`";
                    return Err(error("`t` is a column of the output".into()).help(help));
                }
                None if reserved.contains(title) => {
                    let message = format!("`{title}` is a column of the output");
                    return Err(error(message).help(format!("rename it, or {keep}")));
                }
                None => {
                    if let Some(near) = resembled(title, &absent) {
                        let message = format!("the model has no `{title}`, but it has `{near}`");
                        return Err(
                            error(message).help(format!("name the column `{near}`, or {keep}"))
                        );
                    }
                }
            }
        }
        Ok(columns)
    }
}
