//! Reads the rows of a table in batches, so that it may have any length.

use std::path::Path;

use dsi_codegen::model::Diagnostic;
use dsi_runtime::Warning;

use super::cells::{Cell, OpenQuote, split};
use super::header::{Column, Header, Known, Subject};
use super::lines::{Encoding, Line, Lines, MAX_ROW_BYTES};
use super::number::{Mark, Notation, Readings, is_missing, is_number};

/// The most rows, and about the most text, that are held at a time.
const BATCH_ROWS: usize = 4096;
const BATCH_BYTES: usize = 4 << 20;

/// What the user says of a table where it cannot show that itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dialect {
    /// Its decimal mark.
    pub decimal: Option<Mark>,
    /// Its encoding.
    pub encoding: Option<Encoding>,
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
    /// The number of the header's line.
    pub header_line: usize,
    lines: Lines,
    separator: char,
    notation: Notation,
    /// A row that was read ahead.
    pending: Option<(Line, Vec<Cell>)>,
}

impl Sheet {
    /// Opens a table whose titles are among the `known` names, or else labels. Those in `labels`
    /// are labels whatever they resemble, and no other may have one of the `reserved` titles.
    pub fn open(
        path: &Path,
        dialect: Dialect,
        known: &Known,
        (labels, reserved): (&[&str], &[String]),
    ) -> Result<Self, Diagnostic> {
        let mut lines = Lines::open(path, dialect.encoding)?;
        let header = Header::find(&mut lines, known, Subject::Cases)?;
        Ok(Self::new(header.columns(known, labels, reserved)?, &header, lines, dialect))
    }

    /// Opens the table of a function. Its argument is the first column, and its values are in the
    /// column `name`, or else in the only other.
    pub fn of_function(path: &Path, dialect: Dialect, name: &str) -> Result<Self, Diagnostic> {
        let mut lines = Lines::open(path, dialect.encoding)?;
        let header = Header::above_numbers(&mut lines, name)?;
        let values = match header.column_of(name) {
            None if header.cells.len() == 2 => 1,
            Some(index) if index > 0 => index,
            found => {
                let message = match found {
                    Some(_) => {
                        format!("`{name}` is the first column, which must hold the argument")
                    }
                    None => format!("the table has several columns, and not just one is `{name}`"),
                };
                let help = format!("put the argument first, and title the values `{name}`");
                return Err(header.line.error_in_all(message).help(help));
            }
        };
        let column = |(index, cell): (usize, &Cell)| Column {
            title: cell.text.clone(),
            name: [0, values].contains(&index).then(|| name.to_owned()),
        };
        Ok(Self::new(
            header.cells.iter().enumerate().map(column).collect(),
            &header,
            lines,
            dialect,
        ))
    }

    /// Opens a table of measurements, whose header has some of the `known` titles and may have a row
    /// of units below it. `choose` says from the titles which columns hold numbers.
    pub fn of_measurements(
        path: &Path,
        dialect: Dialect,
        known: &Known,
        choose: impl FnOnce(&[&str]) -> Result<Vec<bool>, Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let mut lines = Lines::open(path, dialect.encoding)?;
        let header = Header::find(&mut lines, known, Subject::Measurements)?;
        let titles = Vec::from_iter(header.cells.iter().map(|cell| &*cell.text));
        let column = |(&title, is_numeric): (&&str, bool)| Column {
            title: title.to_owned(),
            name: is_numeric.then(|| title.to_owned()),
        };
        let columns = titles.iter().zip(choose(&titles)?).map(column).collect();
        let mut sheet = Self::new(columns, &header, lines, dialect);
        // A unit may be 1 or 1/s. Whatever else starts with a digit is data, if only mistyped.
        let is_datum = |text: &str| {
            let has_digit = is_number(text) || text.starts_with(|c: char| c.is_ascii_digit());
            has_digit && text != "1" && !text.starts_with("1/")
        };
        let first = sheet.record()?;
        sheet.pending = first.filter(|(_, cells)| {
            let named = cells.iter().zip(&sheet.columns).filter(|(_, own)| own.name.is_some());
            let mut texts = named.map(|(cell, _)| &*cell.text);
            texts.clone().any(is_datum) || texts.all(|text| text == "1" || is_missing(text))
        });
        Ok(sheet)
    }

    fn new(columns: Vec<Column>, header: &Header, lines: Lines, dialect: Dialect) -> Self {
        let (header_line, separator) = (header.line.number, header.separator);
        let notation = Notation::new(dialect.decimal, separator);
        Self { columns, header_line, lines, separator, notation, pending: None }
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
            let record = self.record().map_err(|error| outcome = Err(error));
            let Ok(Some((line, cells))) = record else { break };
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
    fn record(&mut self) -> Result<Option<(Line, Vec<Cell>)>, Diagnostic> {
        if self.pending.is_some() {
            return Ok(self.pending.take());
        }
        while let Some(mut line) = self.lines.next()? {
            // A label that starts with `#` is no comment.
            let may_be_label = self.columns[0].name.is_none() && line.text.contains(self.separator);
            if line.is_remark() && !may_be_label {
                continue;
            }
            let mut cells = self.cells(&mut line)?;
            let width = self.columns.len();
            while cells.len() > width && cells.pop_if(|cell| cell.text.is_empty()).is_some() {}
            let titles = self.columns.iter().map(|column| &column.title);
            let texts = || cells.iter().map(|cell| &cell.text);
            if texts().all(String::is_empty) || texts().eq(titles) {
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
                return Err(line.error_in_all(message).help(help));
            }
            return Ok(Some((line, cells)));
        }
        Ok(None)
    }

    /// Splits a line, and joins to it the lines that a quoted cell runs on into.
    fn cells(&mut self, line: &mut Line) -> Result<Vec<Cell>, Diagnostic> {
        let mut parts = split(&line.text, self.separator);
        loop {
            let at = match parts {
                Ok(cells) => return Ok(cells),
                Err(OpenQuote(at)) => at,
            };
            let Some(next) = self.lines.next()?.filter(|_| line.text.len() < MAX_ROW_BYTES) else {
                let message = format!("line {}: this quote is never closed", line.number);
                return Err(line.error(at..at + 1, message).help("close it, or remove it"));
            };
            line.text.extend(["\n", &next.text]);
            // Doubled quotes close nothing.
            if next.text.replace("\"\"", "").contains('"') {
                parts = split(&line.text, self.separator);
            }
        }
    }
}
