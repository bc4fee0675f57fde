//! Finds where a table starts, its separator and its titles.
//!
//! Each line near the top is tried as the header with each separator. The best has rows of data
//! below it, then the most known names, then the most such rows.

use dsi_codegen::model::Diagnostic;

use super::cells::Cell;
use super::lines::{Line, Lines};
use super::number::{is_missing, is_number};
use super::stamp::Stamp;

/// The header is within this many lines of the top.
const MAX_TITLE_LINES: usize = 100;
/// A comma may be a decimal mark, so any other separator goes before it.
const SEPARATORS: [char; 5] = [';', '\t', '|', ',', ' '];

/// The start of a table.
pub struct Header {
    /// The line of the titles, or else the first row.
    pub line: Line,
    /// The character between cells. A table of one column has a line end here.
    pub separator: char,
    pub titles: Vec<String>,
    /// The cells of the first rows that have data.
    pub sample: Vec<Vec<String>>,
    /// Rows of numbers stand above it.
    pub follows_data: bool,
}

/// Whether a cell is a number or a time stamp.
pub fn is_datum(text: &str) -> bool {
    is_number(text) || Stamp::parse(text).is_some()
}

/// A line that is not empty, as one separator splits it.
struct Row {
    line: Line,
    /// The index of the line after it.
    end: usize,
    /// Its cells up to the last that is not empty, and the count of all.
    cells: Vec<String>,
    width: usize,
    /// How many cells hold data.
    data: usize,
    /// It has more data than a pair of a key and a value does.
    is_data: bool,
}

impl Row {
    fn new((line, cells, end): (Line, Vec<Cell>, usize), separator: char) -> Option<Self> {
        let (width, mut cells) = (cells.len(), Vec::from_iter(cells.into_iter().map(|c| c.text)));
        // NumPy writes the header as a comment.
        if let Some(title) = cells[0].strip_prefix('#').filter(|rest| *rest != "N/A") {
            match title.trim_start() {
                "" if separator == ' ' => drop(cells.remove(0)),
                "" => {}
                title => cells[0] = title.to_owned(),
            }
        }
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        let data = cells.iter().filter(|cell| is_datum(cell)).count();
        let is_pure = data + cells.iter().filter(|cell| is_missing(cell)).count() == cells.len();
        let is_data = data > 0 && is_pure || data > 1 && separator != ' ';
        let is_kept = !cells.is_empty() && (data == 0 || !line.is_remark());
        is_kept.then_some(Self { line, end, cells, width, data, is_data })
    }
}

/// The separator of Excel's line `sep=;`.
fn declared_separator(line: &str) -> Option<char> {
    let (key, value) = line.trim_matches([' ', '"']).split_once('=')?;
    value.chars().next().filter(|&c| key.eq_ignore_ascii_case("sep") && !c.is_alphanumeric())
}

impl Header {
    /// Passes the first of `lines`, which stands for these `titles`.
    pub fn given(lines: &mut Lines, titles: Vec<String>) -> Result<Self, Diagnostic> {
        let line = lines.peek(0)?.cloned().filter(|_| !titles.is_empty());
        let line = line.ok_or_else(|| Diagnostic::new("the table has no columns"))?;
        lines.pass(1);
        let rows = (0..MAX_TITLE_LINES).map_while(|index| lines.row(index, ',').ok().flatten());
        let rows =
            rows.map(|(_, cells, _)| Vec::from_iter(cells.into_iter().map(|cell| cell.text)));
        let sample = rows.filter(|cells| cells.iter().any(|cell| is_datum(cell))).collect();
        Ok(Self { line, separator: ',', titles, sample, follows_data: false })
    }

    /// Reads up to the first row below the header. Unless it `needs_names`, a table has two columns
    /// or more, and may have no titles.
    pub fn find(
        lines: &mut Lines,
        is_known: &dyn Fn(&str) -> bool,
        needs_names: bool,
    ) -> Result<Self, Diagnostic> {
        let declared = lines.peek(0)?.and_then(|line| declared_separator(&line.text));
        let (separators, mut best) =
            (declared.map_or(SEPARATORS.into(), |own| vec![own]), None::<(_, Self, usize)>);
        for separator in separators {
            let (mut rows, mut index) = (Vec::new(), usize::from(declared.is_some()));
            while index < MAX_TITLE_LINES && matches!(lines.peek(index), Ok(Some(_))) {
                let row = lines.row(index, separator).ok().flatten();
                index = row.as_ref().map_or(index + 1, |row| row.2);
                rows.extend(row.and_then(|row| Row::new(row, separator)));
            }
            for (position, row) in rows.iter().enumerate() {
                let continues = |last: &Row| last.data > 0 && last.width == row.width;
                if row.data > 0 && rows[..position].last().is_some_and(continues) {
                    continue;
                }
                let known = row.cells.iter().filter(|cell| is_known(cell)).count();
                let has_titles = row.data == 0 || known > 0;
                // Rows of units may follow known titles. Other text starts another table.
                let below = rows[position + usize::from(has_titles)..].iter();
                let below = below.filter(|own| !own.line.is_remark());
                let below = below.skip_while(|own| own.data == 0 && known > 0 && row.data == 0);
                let block = below.take_while(|own| own.data > 0 || own.cells == row.cells);
                let sample = block.clone().filter(|own| own.data > 0).map(|own| own.cells.clone());
                let block = Vec::from_iter(block.filter(|own| own.is_data));
                let widest = block.iter().map(|own| own.cells.len()).fold(2, usize::max);
                let width = if has_titles { row.cells.len() } else { widest.min(row.width) };
                let fits = |first: &&Row| (first.cells.len()..=first.width).contains(&width);
                let length = if block.first().is_some_and(fits) { block.len() } else { 0 };
                // A title in words is no header.
                if separator == ' ' && length == 0 && known < width || width < 2 && !needs_names {
                    continue;
                }
                let rank = (needs_names && known > 0, length > 0, known, row.data == 0, length);
                if best.as_ref().is_none_or(|(own, ..)| rank > *own) {
                    let numbered = || (1..=width).map(|k| format!("column {k}")).collect();
                    let titles = if has_titles { row.cells.clone() } else { numbered() };
                    let is_alone = width == 1 && !row.line.text.contains(separator);
                    let separator = if is_alone { '\n' } else { separator };
                    let passed = if has_titles { row.end } else { row.line.number - 1 };
                    let is_numbers = |own: &Row| own.cells.iter().all(|cell| is_number(cell));
                    let follows_data = rows[..position].iter().any(is_numbers);
                    let (line, sample) = (row.line.clone(), sample.collect());
                    best = Some((
                        rank,
                        Self { line, separator, titles, sample, follows_data },
                        passed,
                    ));
                }
            }
        }
        let what = if needs_names { "is empty" } else { "has no row of two or more numbers" };
        let missing = || Diagnostic::new(format!("the table {} {what}", lines.path.display()));
        let (_, header, passed) = best.ok_or_else(missing)?;
        lines.pass(passed);
        Ok(header)
    }
}
