//! The cases of a sweep: a table as people save it, the runs that its rows stand for, their results.

mod cells;
mod header;
mod lines;
mod number;
mod recipe;
mod results;
mod runs;

use std::path::PathBuf;

use clap::Args;
use dsi_codegen::model::Diagnostic;

use crate::failure::tell;
use cells::{Cell, OpenQuote, split};
pub use header::Column;
use header::{Header, Known};
use lines::{Line, Lines, MAX_ROW_BYTES};
use number::{Mark, Notation, Readings};
pub use recipe::{Recipe, known_names};
pub use results::{Results, added_titles};
pub use runs::{Case, Ensemble};

/// The most rows, and about the most text, that are held at a time.
const BATCH_ROWS: usize = 4096;
const BATCH_BYTES: usize = 4 << 20;

/// The table, and how to read it.
#[derive(Args)]
#[command(next_help_heading = "Cases")]
pub struct CaseArgs {
    /// A table with a row for each case and a column for each parameter or start value that varies;
    /// - for stdin
    #[arg(long, value_name = "FILE")]
    cases: PathBuf,
    /// The decimal mark, for a table in which 1.234 or 1,234 could also be thousands
    #[arg(long, value_name = "MARK", ignore_case = true)]
    decimal: Option<Mark>,
    /// A column to pass through as text, though its title resembles a name of the model
    #[arg(long, value_name = "TITLE")]
    label: Vec<String>,
}

/// One case.
pub struct Row {
    /// The number of its line.
    pub line: usize,
    /// The cells of the columns that have a name, and those of the others.
    pub values: Vec<f64>,
    pub labels: Vec<String>,
}

/// Reads a table in batches.
pub struct Cases {
    pub columns: Vec<Column>,
    lines: Lines,
    separator: char,
    notation: Notation,
}

impl Cases {
    /// Reads the header. No label may have one of the `reserved` titles.
    pub fn open(args: &CaseArgs, known: &Known, reserved: &[String]) -> Result<Self, Diagnostic> {
        let mut lines = Lines::open(&args.cases)?;
        let header = Header::find(&mut lines, known)?;
        let labels: Vec<&str> = args.label.iter().map(|label| label.trim()).collect();
        let columns = header.columns(known, &labels, reserved)?;
        if header.line.number > 1 {
            tell("note", format_args!("the table starts at line {}", header.line.number));
        }
        let unasked = |column: &&Column| column.name.is_none() && !labels.contains(&&*column.title);
        let titles: Vec<_> = columns.iter().filter(unasked).map(|column| &column.title).collect();
        if !titles.is_empty() {
            tell("note", format_args!("these columns are only passed through: {titles:?}"));
        }
        let Header { separator, .. } = header;
        Ok(Self { columns, lines, separator, notation: Notation::new(args.decimal, separator) })
    }

    /// About how many rows there are, if that can be known.
    pub fn estimate(&self) -> Option<f64> {
        self.lines.estimate().map(|lines| lines - 1.0)
    }

    /// The next rows, none at the end of the table, and the mistake that follows them, if any.
    pub fn batch(&mut self) -> (Vec<Row>, Result<(), Diagnostic>) {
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
    ) -> Result<Row, Diagnostic> {
        let mut row = Row { line: line.number, values: Vec::new(), labels: Vec::new() };
        for (cell, Column { title, name }) in cells.into_iter().zip(&self.columns) {
            if name.is_none() {
                if ["total", "sum"].iter().any(|word| cell.text.eq_ignore_ascii_case(word)) {
                    let number = line.number;
                    tell(
                        "warning",
                        format_args!("line {number} looks like a total, but is run as a case"),
                    );
                }
                row.labels.push(cell.text);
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
        while let Some(mut line) = self.lines.next()? {
            // `#N/A` is no comment, and nor is a label that starts with `#`.
            let may_be_label = self.columns[0].name.is_none() && line.text.contains(self.separator);
            if line.text.split_whitespace().next() == Some("#") && !may_be_label {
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
