//! Reads the rows of a table in batches, so that it may have any length.

use std::path::Path;

use dsi_codegen::model::Diagnostic;
use dsi_runtime::Warning;

use super::cells::Cell;
use super::header::Header;
use super::lines::{Encoding, Line, Lines};
use super::number::{Mark, Notation, Readings, is_missing, is_number};
use super::titles::Names;

/// The most rows, and about the most text, that are held at a time.
const BATCH_ROWS: usize = 4096;
const BATCH_BYTES: usize = 4 << 20;
/// The most rows that are held at once, which bounds the memory that a stream without end can take.
const MAX_ROWS: usize = 20_000_000;

/// What the user says of a table where it cannot show that itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dialect {
    /// Its decimal mark.
    pub decimal: Option<Mark>,
    /// Its encoding.
    pub encoding: Option<Encoding>,
}

/// A column of the table.
pub struct Column {
    /// As it is written.
    pub title: String,
    /// What its numbers give a value to. None for a label.
    pub name: Option<String>,
}

/// One row.
pub struct Record {
    /// The number of its line.
    pub line: usize,
    /// The cells of the columns that have a name, with NaN where one has no value.
    pub values: Vec<f64>,
    /// The cells of the others.
    pub labels: Vec<String>,
}

/// A table whose header has been read.
pub struct Sheet {
    /// Its columns.
    pub columns: Vec<Column>,
    header: Line,
    lines: Lines,
    separator: char,
    notation: Notation,
}

impl Sheet {
    /// Opens a table whose header may have some of `names`, or `needs_names`. All its columns are
    /// labels at first.
    pub(crate) fn open<R: Clone + PartialEq>(
        path: &Path,
        dialect: Dialect,
        names: &Names<R>,
        needs_names: bool,
    ) -> Result<Self, Diagnostic> {
        let mut lines = Lines::open(path, dialect.encoding)?;
        let Header { line: header, separator, titles } =
            Header::find(&mut lines, &|title| names.find(title).is_some(), needs_names)?;
        // A Greek name from another code page would pass for a label.
        let is_given = |role| titles.iter().any(|t| names.find(t).is_some_and(|own| own.1 == role));
        if lines.code_page_assumed
            && let Some((name, _)) = names.iter().find(|own| !own.0.is_ascii() && !is_given(&own.1))
            && let Some(title) = titles.iter().find(|t| !t.is_ascii() && names.find(t).is_none())
            && needs_names
        {
            let message = format!("the title `{title}` may be `{name}` in another code page");
            let help = "name its encoding with `--encoding`, or save the table as UTF-8";
            return Err(header.error(0..header.text.len(), message).help(help));
        }
        let columns = titles.into_iter().map(|title| Column { title, name: None }).collect();
        let notation = Notation::new(dialect.decimal, separator);
        Ok(Self { columns, header, lines, separator, notation })
    }

    pub(crate) fn titles(&self) -> Vec<&str> {
        self.columns.iter().map(|column| &*column.title).collect()
    }

    /// The number of the header's line.
    pub fn header_line(&self) -> usize {
        self.header.number
    }

    /// A mistake in the header.
    pub(crate) fn error(&self, message: String) -> Diagnostic {
        self.header.error(0..self.header.text.len(), message)
    }

    /// Shows `visit` every row but those of units at the top.
    pub(crate) fn for_each(
        &mut self,
        mut visit: impl FnMut(Record) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        // A unit may be 1 or 1/s. Whatever else starts with a digit is data, if only mistyped.
        let is_datum = |text: &str| {
            let has_digit = is_number(text) || text.starts_with(|c: char| c.is_ascii_digit());
            has_digit && text != "1" && !text.starts_with("1/")
        };
        while let Some((_, cells, end)) = self.peek()? {
            let named = cells.iter().zip(&self.columns).filter(|(_, own)| own.name.is_some());
            let mut texts = named.map(|(cell, _)| &*cell.text);
            if texts.clone().any(is_datum) || texts.all(|text| text == "1" || is_missing(text)) {
                break;
            }
            self.lines.pass(end);
        }
        let mut rows = 0;
        while rows <= MAX_ROWS {
            let (records, reading) = self.batch();
            if records.is_empty() {
                return reading;
            }
            rows += records.len();
            records.into_iter().try_for_each(&mut visit).and(reading)?;
        }
        Err(Diagnostic::new(format!("the table has more than the limit of {MAX_ROWS} rows")))
    }

    /// A warning, if the encoding of what has been read was a guess.
    pub fn warning(&self) -> Option<Warning> {
        let path = || Warning::CodePageAssumed { path: self.lines.path.display().to_string() };
        self.lines.code_page_assumed.then(path)
    }

    /// About how many rows there are, if that can be known.
    pub fn estimate(&self) -> Option<f64> {
        self.lines.estimate().map(|lines| lines - 1.0)
    }

    /// The next rows, none at the end of the table, and the mistake that follows them, if any.
    pub fn batch(&mut self) -> (Vec<Record>, Result<(), Diagnostic>) {
        let (mut records, mut bytes, mut outcome) = (Vec::new(), 0, Ok(()));
        while records.len() < BATCH_ROWS && bytes < BATCH_BYTES {
            let record = self.peek().map_err(|error| outcome = Err(error));
            let Ok(Some((line, cells, end))) = record else { break };
            self.lines.pass(end);
            // The whole batch shows its decimal mark before any number is settled.
            let named = cells.iter().zip(&self.columns).filter(|(_, column)| column.name.is_some());
            let readings: Vec<_> = named.map(|(cell, _)| Readings::of(&cell.text)).collect();
            readings.iter().for_each(|&readings| self.notation.learn(readings));
            bytes += line.text.len();
            records.push((line, cells, readings));
        }
        let row = |(line, cells, readings)| {
            self.row(&line, cells, readings).map_err(|error| outcome = Err(error)).ok()
        };
        (records.into_iter().map_while(row).collect(), outcome)
    }

    fn row(
        &self,
        line: &Line,
        cells: Vec<Cell>,
        readings: Vec<Readings>,
    ) -> Result<Record, Diagnostic> {
        let mut row = Record { line: line.number, values: Vec::new(), labels: Vec::new() };
        for (cell, Column { title, name }) in cells.into_iter().zip(&self.columns) {
            if name.is_none() {
                row.labels.push(cell.text);
                continue;
            } else if is_missing(&cell.text) {
                row.values.push(f64::NAN);
                continue;
            }
            let value = self.notation.value(&cell.text, readings[row.values.len()]);
            row.values.push(value.map_err(|(fault, help)| {
                line.error(
                    cell.range,
                    format!("line {}: the cell for `{title}` {fault}", line.number),
                )
                .help(help)
            })?);
        }
        Ok(row)
    }

    /// The next row with a cell for each column, past empty rows, comments and repeated headers.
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
            if texts().all(String::is_empty) || texts().eq(titles) {
                self.lines.pass(end);
                continue;
            }
            if cells.len() != width {
                let help = match self.separator {
                    ',' if cells.len() > width => "quote any cell that has a comma in it",
                    _ => "give every row one cell for each column, and put no text below the table",
                };
                let (number, count) = (line.number, cells.len());
                let message =
                    format!("the header has {width} cells, but line {number} has {count}");
                return Err(line.error(0..line.text.len(), message).help(help));
            }
            return Ok(Some((line, cells, end)));
        }
        Ok(None)
    }
}
