//! Writes the results of a sweep as CSV.

use std::io;

use dsi_engine::Layout;
use dsi_engine::tables::{Column, Record, is_number};

use crate::failure::Failure;
use crate::output::Outlet;

/// The titles of the columns that follow those of the input, for the ends of `names`.
pub fn added_titles<'a>(names: impl Iterator<Item = &'a str>) -> Vec<String> {
    let ends = names.map(|name| format!("{name}_end"));
    ["t".to_owned()].into_iter().chain(ends).chain(["status".to_owned()]).collect()
}

/// The output table.
pub struct Results {
    writer: csv::Writer<Outlet>,
    /// For each column of the input, whether it is a label.
    labelled: Vec<bool>,
    ends: usize,
    /// Steady states have no column of times.
    has_time: bool,
    /// The rows so far.
    pub count: u64,
}

/// The writer's own conversion would hide a closed pipe.
fn cause(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

impl Results {
    /// Writes the header.
    pub fn new(
        out: Outlet,
        columns: &[Column],
        layout: &Layout,
        has_time: bool,
    ) -> io::Result<Self> {
        let mut results = Self {
            writer: csv::WriterBuilder::new().buffer_capacity(1 << 16).from_writer(out),
            labelled: columns.iter().map(|column| column.name.is_none()).collect(),
            ends: layout.columns.len(),
            count: 0,
            has_time,
        };
        columns.iter().try_for_each(|column| results.text(&column.title))?;
        results
            .writer
            .write_record(&added_titles(layout.names())[usize::from(!has_time)..])
            .map_err(cause)?;
        Ok(results)
    }

    /// Writes a row. A case that failed has the time at which it did, and no end values.
    pub fn row(
        &mut self,
        row: &Record,
        time: Option<f64>,
        ends: &[f64],
        status: &str,
    ) -> io::Result<()> {
        let (mut values, mut labels) = (row.values.iter(), row.labels.iter());
        for column in 0..self.labelled.len() {
            match self.labelled[column] {
                true => self.text(labels.next().map_or("", String::as_str))?,
                false => self.number(values.next().copied())?,
            }
        }
        self.count += 1;
        if self.has_time {
            self.number(time)?;
        }
        (0..self.ends).try_for_each(|index| self.number(ends.get(index).copied()))?;
        self.writer.write_record([status]).map_err(cause)
    }

    /// Writes out what is buffered.
    pub fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }

    /// Writes out what is buffered, and then does as [`Outlet::close`].
    pub fn close(&mut self, written: Result<(), Failure>, keep: bool) -> Result<(), Failure> {
        let idle = csv::Writer::from_writer(Outlet::of(io::sink()));
        let written = written.and(self.flush().map_err(Failure::from));
        match std::mem::replace(&mut self.writer, idle).into_inner() {
            Ok(mut outlet) => outlet.close(written, keep),
            Err(error) => written.and(Err(error.into_error().into())),
        }
    }

    fn number(&mut self, value: Option<f64>) -> io::Result<()> {
        // Adding zero turns -0 into 0.
        let text =
            value.filter(|value| value.is_finite()).map(|value| format!("{:?}", value + 0.0));
        self.writer.write_field(text.unwrap_or_default()).map_err(cause)
    }

    /// An apostrophe keeps a spreadsheet from running text as a formula.
    fn text(&mut self, text: &str) -> io::Result<()> {
        let starts_formula = text.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        let shield = if starts_formula && !is_number(text) { "'" } else { "" };
        self.writer.write_field([shield, text].concat()).map_err(cause)
    }
}
