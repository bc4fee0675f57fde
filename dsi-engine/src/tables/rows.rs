//! Tells the rows of data from those of units, of totals, and of text below the table.

use dsi_codegen::model::Diagnostic;
use dsi_runtime::Warning;

use super::cells::Cell;
use super::clock::UNITS;
use super::header::is_datum;
use super::lines::Line;
use super::number::{is_censored, is_missing};
use super::reader::Sheet;

/// Loggers write a few rows of units and settings below the titles.
const MAX_UNIT_ROWS: usize = 10;
/// Text below a table ends within this many lines.
const MAX_FOOTER_LINES: usize = 100;
/// What spreadsheets call a row that sums up the others. The last two may also name a case.
#[rustfmt::skip]
const TOTALS: [&str; 10] = [
    "total", "totals", "subtotal", "grand total", "sum", "summe", "gesamt", "mittelwert", "mean",
    "average",
];

const ASSUMED: fn(String) -> Warning = |message| Warning::Assumed { message };
const LEFT_OUT: fn(String) -> Warning = |message| Warning::LeftOut { message };

fn is_among(words: &[&str], cell: &Cell) -> bool {
    let text = cell.text.split([':', '(']).next().unwrap_or_default().trim();
    words.iter().any(|word| text.eq_ignore_ascii_case(word))
}

impl Sheet {
    /// The cells of the columns that are read as numbers.
    fn numeric<'a>(&self, cells: &'a [Cell]) -> Vec<&'a Cell> {
        let all = cells.iter().zip(&self.columns);
        all.filter(|(_, column)| column.name.is_some()).map(|(cell, _)| cell).collect()
    }

    /// Tells what was made of a line.
    fn tell(&mut self, line: &Line, what: &str, kind: fn(String) -> Warning) {
        let (source, text) = (self.source(), line.text.trim());
        let message = format!("in {source}, {} {what}: `{text:.80}`", line.name());
        self.warnings.push(kind(message));
    }

    /// Passes the rows of units below the header.
    pub(super) fn pass_units(&mut self) -> Result<(), Diagnostic> {
        // A unit may be 1 or 1/s. Whatever else starts with a digit is data, if only mistyped.
        let is_data = |cell: &&Cell| {
            let text = &*cell.text;
            let starts_so = text.starts_with(|c: char| c.is_ascii_digit() || c == '#');
            (is_datum(text) || is_censored(text) || starts_so)
                && text != "1"
                && !text.starts_with("1/")
        };
        for _ in 0..MAX_UNIT_ROWS {
            let Some((line, cells, end)) = self.peek()? else { break };
            let cells = self.numeric(&cells);
            // After a first cell of 1, a digit or an infinity shows a row of data.
            let is_amiss = |cell: &&Cell| {
                cell.text.contains(char::is_numeric) || cell.text.parse::<f64>().is_ok()
            };
            let starts_at_1 = matches!(&cells[..], [first, rest @ ..] if first.text == "1" && rest.iter().any(is_amiss));
            let is_blank = cells.iter().all(|cell| cell.text == "1" || is_missing(&cell.text));
            let is_dashes = cells.iter().all(|cell| cell.text == "-");
            if cells.iter().any(is_data) || starts_at_1 || is_blank && !is_dashes {
                break;
            }
            let first =
                cells.first().map_or("", |cell| cell.text.trim_matches(['(', ')', '[', ']']));
            let kind = match UNITS.iter().any(|(names, _)| names.contains(&first)) {
                true => |message| Warning::UnitsRow { message },
                false => ASSUMED,
            };
            self.tell(&line, "is taken for units, which are not converted", kind);
            self.lines.pass(end);
        }
        Ok(())
    }

    /// The next row that is not empty, a comment or a repeat of the header. It stays to be read.
    fn peek(&mut self) -> Result<Option<(Line, Vec<Cell>, usize)>, Diagnostic> {
        while let Some(line) = self.lines.peek(0)? {
            // A label that starts with `#` is no comment.
            let may_be_label = self.columns[0].name.is_none() && line.text.contains(self.separator);
            if line.is_remark() && !may_be_label {
                self.lines.pass(1);
                continue;
            }
            let Some((line, mut cells, end)) = self.lines.row(0, self.separator)? else { break };
            let width = self.columns.len();
            while cells.len() > width && cells.pop_if(|cell| cell.text.is_empty()).is_some() {}
            let titles = self.columns.iter().map(|column| &column.title);
            let texts = || cells.iter().map(|cell| &cell.text);
            if !texts().all(String::is_empty) && !texts().eq(titles) {
                return Ok(Some((line, cells, end)));
            }
            self.lines.pass(end);
        }
        Ok(None)
    }

    /// Whether no row of data follows from the line `index` places ahead.
    fn has_ended(&mut self, mut index: usize) -> bool {
        while index < MAX_FOOTER_LINES {
            let Ok(row) = self.lines.row(index, self.separator) else { break };
            let Some((_, cells, end)) = row else { return true };
            let starts_so = self.numeric(&cells).first().is_some_and(|cell| is_datum(&cell.text));
            if starts_so && !cells.iter().any(|cell| is_among(&TOTALS, cell)) {
                break;
            }
            index = end;
        }
        false
    }

    /// The next row of data, with a cell for each column.
    pub(super) fn next_row(&mut self) -> Result<Option<(Line, Vec<Cell>)>, Diagnostic> {
        while let Some((line, cells, end)) = self.peek()? {
            let last = self.last_line.replace(line.number + end - 1);
            let (numeric, width) = (self.numeric(&cells), self.columns.len());
            let is_text = |cell: &Cell| !is_datum(&cell.text) && !is_missing(&cell.text);
            let is_alone = cells[1..].iter().all(|cell| cell.text.is_empty()) && width > 1;
            let is_apart = last.is_some_and(|last| line.number > last + 1 || cells.len() != width);
            let first = cells.iter().find(|cell| !cell.text.is_empty());
            let is_total = first.is_some_and(|cell| is_among(&TOTALS, cell));
            // As a label the word may also name an experiment, unless it comes only at the end.
            let may_be_total = is_total && !self.is_of_cases && self.kept_total.is_none();
            // A spreadsheet's subtotal of the rows `A` is `A Total`.
            let is_subtotal = cells[0].text.rsplit_once(' ').is_some_and(|(label, word)| {
                label == self.last_label && TOTALS.iter().any(|own| word.eq_ignore_ascii_case(own))
            });
            let is_footer = match numeric.first() {
                Some(cell) => (is_apart || is_alone && last.is_some()) && is_text(cell),
                None => is_apart && is_text(&cells[0]),
            };
            if numeric.iter().any(|cell| is_among(&TOTALS, cell))
                || is_subtotal && !self.is_of_cases
                || may_be_total && last.is_some() && self.has_ended(end)
            {
                self.tell(&line, "is a row of totals, and is left out", LEFT_OUT);
                self.lines.pass(end);
            } else if is_footer && self.has_ended(end) {
                self.tell(
                    &line,
                    "and what follows are below the table, and are left out",
                    LEFT_OUT,
                );
                while self.lines.peek(0)?.is_some() {
                    self.lines.pass(1);
                }
            } else if cells.len() != width {
                let help = match self.separator {
                    ',' if cells.len() > width => "quote any cell that has a comma in it",
                    _ => "give every row one cell for each column",
                };
                let (name, count) = (line.name(), cells.len());
                let message = format!("the header has {width} cells, but {name} has {count}");
                return Err(line.error(0..line.text.len(), message).help(help));
            } else {
                let words = &TOTALS[..TOTALS.len() - 2 * usize::from(self.is_of_cases)];
                if self.kept_total.is_none() && cells.iter().any(|cell| is_among(words, cell)) {
                    self.kept_total = Some((line.number, self.warnings.len()));
                    self.tell(&line, "looks like a total, but is kept", ASSUMED);
                }
                self.last_label.clone_from(&cells[0].text);
                self.lines.pass(end);
                return Ok(Some((line, cells)));
            }
        }
        Ok(None)
    }
}
