//! Reads the rows of a table in batches, so that it may have any length.

use dsi_codegen::model::Diagnostic;
use dsi_runtime::Warning;

use super::cells::Cell;
use super::clock::Stamps;
use super::header::Header;
use super::lines::{Line, Lines};
use super::number::{Mark, Notation, Readings, is_censored, is_missing, is_number};
use super::source::{Source, file_and_picks, lines_of};
use super::stamped::Stamped;
use super::titles::{Match, Names};

/// The most rows, and about the most text, that are held at a time.
const BATCH_ROWS: usize = 4096;
const BATCH_BYTES: usize = 4 << 20;
/// The most rows that are held at once, which bounds the memory that a stream without end can take.
const MAX_ROWS: usize = 20_000_000;
/// Fewer rows add up to the last by chance, as 1, 2 and 3 do.
const LEAST_SUMMANDS: usize = 3;

/// A column of the table.
pub struct Column {
    /// As it is written.
    pub title: String,
    /// What its numbers give a value to. None for a label.
    pub name: Option<String>,
    /// A censored cell such as `<0.5` has no value here, and is no mistake.
    pub(crate) is_measured: bool,
}

/// One row.
pub struct Record {
    /// The number of its line.
    pub line: usize,
    /// The cells of the columns that have a name, with NaN where one has no value. For a time stamp,
    /// it is its place among those of the table.
    pub values: Vec<f64>,
    /// The cells of the others.
    pub labels: Vec<String>,
}

/// A table whose header has been read.
pub struct Sheet {
    /// Its columns.
    pub columns: Vec<Column>,
    /// The columns that the user picked, each with the name that it is to have, or else its title.
    pub(crate) picks: Vec<(usize, String)>,
    /// The cells of its first rows.
    pub(super) sample: Vec<Vec<String>>,
    header: Line,
    pub(super) lines: Lines,
    pub(super) separator: char,
    notation: Notation,
    stamped: Option<Stamped>,
    /// Its labels reach the output.
    shows_text: bool,
    pub(super) is_of_cases: bool,
    pub(super) last_line: Option<usize>,
    /// The first cell of the last row of data.
    pub(super) last_label: String,
    /// The first row of data that has the word for a total: its line, and the place of its note.
    pub(super) kept_total: Option<(usize, usize)>,
    pub(super) warnings: Vec<Warning>,
    /// The count of censored cells, and the first.
    censored: (usize, String),
}

impl Sheet {
    /// Opens a table whose header may have some of `names`, or `needs_names`. All its columns are
    /// labels at first.
    pub(crate) fn open<R: Clone + PartialEq>(
        source: Source,
        names: &Names<R>,
        needs_names: bool,
    ) -> Result<Self, Diagnostic> {
        let ((lines, header), picks, decimal) = match source {
            Source::Columns(columns) => (lines_of(columns)?, Vec::new(), Some(Mark::Point)),
            Source::File(path, dialect) => {
                let (file, picks) = file_and_picks(path);
                let mut lines = Lines::open(file, dialect.encoding)?;
                let titles = picks.iter().map(|pick| renaming(pick, names).1);
                let titles = titles.filter(|title| title.parse::<usize>().is_err());
                let picked = Names::new(titles.map(|title| (title.to_owned(), ())));
                let is_known = |title: &str| {
                    picked.find(title).is_some()
                        || picked.iter().next().is_none() && names.find(title).is_some()
                };
                let header = Header::find(&mut lines, &is_known, needs_names && picks.is_empty())?;
                ((lines, header), picks, dialect.decimal)
            }
        };
        let Header { line, separator, titles, sample, follows_data } = header;
        let column = |title| Column { title, name: None, is_measured: false };
        let mut sheet = Self {
            columns: titles.into_iter().map(column).collect(),
            notation: Notation::new(decimal, separator),
            picks: Vec::new(),
            stamped: None,
            shows_text: needs_names,
            is_of_cases: false,
            last_line: None,
            last_label: String::new(),
            kept_total: None,
            warnings: Vec::new(),
            censored: (0, String::new()),
            header: line,
            sample,
            lines,
            separator,
        };
        for pick in &picks {
            let (name, title) = renaming(pick, names);
            let column = sheet.picked(title)?;
            if sheet.picks.iter().any(|own| own.0 == column) {
                return Err(sheet.error(format!("the column `{title}` is picked twice")));
            }
            sheet.picks.push((column, name.unwrap_or(&sheet.columns[column].title).to_owned()));
        }
        if follows_data {
            let (source, start) = (sheet.source(), sheet.header.name());
            let message = format!("in {source}, the numbers above {start} are left out");
            sheet.warnings.push(Warning::LeftOut { message });
        }
        // A Greek name from another code page would pass for a label.
        let titles = sheet.titles();
        let is_given = |role| titles.iter().any(|t| names.find(t).is_some_and(|own| own.1 == role));
        if sheet.lines.code_page_assumed
            && let Some((name, _)) = names.iter().find(|own| !own.0.is_ascii() && !is_given(&own.1))
            && let Some(title) = titles.iter().find(|t| !t.is_ascii() && names.find(t).is_none())
            && needs_names
        {
            let message = format!("the title `{title}` may be `{name}` in another code page");
            let help = "name its encoding with `--encoding`, or save the table as UTF-8";
            return Err(sheet.error(message).help(help));
        }
        Ok(sheet)
    }

    /// The column with this number from 1, or else with this title.
    fn picked(&self, pick: &str) -> Result<usize, Diagnostic> {
        let titles = Vec::from_iter(self.columns.iter().map(|column| &*column.title));
        let numbered = pick.parse().ok().filter(|number| (1..=titles.len()).contains(number));
        if let Some(number) = numbered {
            return Ok(number - 1);
        }
        let titled = Names::new([(pick.to_owned(), ())]).assign(&titles, Match::Loose)?;
        titled.iter().position(Option::is_some).ok_or_else(|| {
            let help = format!("its columns are `{}`, counted from 1", titles.join("`, `"));
            self.error(format!("{} has no column `{pick}`", self.source())).help(help)
        })
    }

    /// The title of each column. If some were picked, the others have none.
    pub(crate) fn titles(&self) -> Vec<&str> {
        let mut titles = Vec::from_iter(self.columns.iter().map(|column| &*column.title));
        titles.iter_mut().filter(|_| !self.picks.is_empty()).for_each(|title| *title = "");
        self.picks.iter().for_each(|(column, title)| titles[*column] = title);
        titles
    }

    /// What a message calls the table.
    pub(crate) fn source(&self) -> String {
        self.lines.path.display().to_string()
    }

    /// What a message calls a row.
    pub(crate) fn kind(&self) -> &'static str {
        self.lines.kind()
    }

    /// The number of the header's line.
    pub fn header_line(&self) -> usize {
        self.header.number
    }

    /// A mistake in the header.
    pub(crate) fn error(&self, message: String) -> Diagnostic {
        self.header.error(0..self.header.text.len(), message)
    }

    /// The first cells of a column that have a value.
    pub(super) fn sample(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        let cells = self.sample.iter().filter_map(move |row| row.get(column));
        cells.map(String::as_str).filter(|text| !is_missing(text))
    }

    /// Shows `visit` every row of data. If the column `time` holds time stamps, returns those.
    pub(crate) fn for_each(
        &mut self,
        time: usize,
        mut visit: impl FnMut(Record) -> Result<(), Diagnostic>,
    ) -> Result<Option<Stamps>, Diagnostic> {
        self.stamped = self.stamped(time);
        self.pass_units()?;
        let (mut rows, mut summands, mut sums) = (0, 0, vec![0.0; self.columns.len()]);
        // Each row is held back until the next, since the last may be the total of the others.
        let (mut held, mut is_labelled) = (None::<Record>, false);
        loop {
            let (records, reading) = self.batch();
            let has_ended = records.is_empty();
            rows += records.len();
            for record in records {
                if let Some(last) = held.take() {
                    let mut labels = record.labels.iter().zip(&last.labels);
                    is_labelled =
                        labels.any(|(new, old)| new != old && !new.is_empty() && !is_number(new));
                    summands += usize::from(last.values.iter().all(|&value| value != 0.0));
                    sums.iter_mut().zip(&last.values).for_each(|(sum, value)| *sum += value);
                    visit(last)?;
                }
                held = Some(record);
            }
            reading?;
            if has_ended {
                break;
            } else if rows > MAX_ROWS {
                let message = format!("the table has over the limit of {MAX_ROWS} rows");
                return Err(Diagnostic::new(message));
            }
        }
        let is_sum = |(value, sum): (&f64, &f64)| (value - sum).abs() <= 1e-9 * sum.abs();
        let is_total = |last: &&Record| {
            summands >= LEAST_SUMMANDS && last.values.iter().zip(&sums).all(is_sum)
        };
        if let Some(&Record { line, .. }) = held.as_ref().filter(is_total) {
            if let Some((_, note)) = self.kept_total.filter(|own| own.0 == line) {
                self.warnings.remove(note);
            }
            let what =
                format!("in {}, {} {line} is the total of those above", self.source(), self.kind());
            // Without a label of its own it may be chance.
            self.warnings.push(match held.take_if(|_| is_labelled) {
                Some(_) => Warning::LeftOut { message: what + ", and is left out" },
                None => Warning::Assumed { message: what + ", but is kept" },
            });
        }
        held.map_or(Ok(()), visit)?;
        self.stamped.take().map(|own| Stamps::new(&self.source(), own.stamps)).transpose()
    }

    /// What was assumed or left out of the rows so far.
    pub fn warnings(&self) -> Vec<Warning> {
        let (path, (count, first)) = (self.source(), &self.censored);
        let censored = (*count > 0).then(|| Warning::LeftOut {
            message: format!("in {path}, censored cells are left out: {count}, the first {first}"),
        });
        let is_guess = self.lines.code_page_assumed && self.shows_text;
        let code_page = is_guess.then_some(Warning::CodePageAssumed { path });
        self.warnings.iter().cloned().chain(censored).chain(code_page).collect()
    }

    /// About how many rows there are, if that can be known.
    pub fn estimate(&self) -> Option<f64> {
        self.lines.estimate().map(|lines| lines - 1.0)
    }

    /// The next rows, none at the end of the table, and the mistake that follows them, if any.
    pub fn batch(&mut self) -> (Vec<Record>, Result<(), Diagnostic>) {
        let (mut records, mut bytes, mut outcome) = (Vec::new(), 0, Ok(()));
        while records.len() < BATCH_ROWS && bytes < BATCH_BYTES {
            let record = self.next_row().map_err(|error| outcome = Err(error));
            let Ok(Some((line, cells))) = record else { break };
            // The whole batch shows its decimal mark before any number is settled.
            let named = cells.iter().zip(&self.columns).filter(|(_, column)| column.name.is_some());
            let readings: Vec<_> = named.map(|(cell, _)| Readings::of(&cell.text)).collect();
            readings.iter().for_each(|&readings| self.notation.learn(readings));
            bytes += line.text.len();
            records.push((line, cells, readings));
        }
        let row = |(line, cells, readings)| {
            self.record(&line, cells, readings).map_err(|error| outcome = Err(error)).ok()
        };
        (records.into_iter().map_while(row).collect(), outcome)
    }

    fn record(
        &mut self,
        line: &Line,
        mut cells: Vec<Cell>,
        readings: Vec<Readings>,
    ) -> Result<Record, Diagnostic> {
        if let Some(Stamped { column, cells: parts, .. }) = &self.stamped {
            let texts = Vec::from_iter(cells[parts.clone()].iter().map(|cell| &*cell.text));
            let is_whole = texts.iter().all(|text| !is_missing(text));
            cells[*column].text = if is_whole { texts.join(" ") } else { String::new() };
        }
        let mut row = Record { line: line.number, values: Vec::new(), labels: Vec::new() };
        for (index, (Cell { text, range }, column)) in
            cells.into_iter().zip(&self.columns).enumerate()
        {
            let value = if column.name.is_none() {
                row.labels.push(text);
                continue;
            } else if is_missing(&text) {
                Ok(f64::NAN)
            } else if let Some(own) = self.stamped.as_mut().filter(|own| own.column == index) {
                let place = own.stamps.len() as f64;
                (own.parse)(&text).map(|stamp| own.stamps.push(stamp)).map(|()| place).ok_or_else(
                    || {
                        let help =
                            "write it as 2024-01-31 14:30:00, perhaps with a zone such as +01:00";
                        (format!("holds `{text}`, which is no time stamp"), help)
                    },
                )
            } else if column.is_measured && is_censored(&text) {
                if self.censored.0 == 0 {
                    self.censored.1 = format!("`{text}` at {}", line.name());
                }
                self.censored.0 += 1;
                Ok(f64::NAN)
            } else {
                self.notation.value(&text, readings[row.values.len()])
            };
            row.values.push(value.map_err(|(fault, help)| {
                let message = format!("{}: the cell for `{}` {fault}", line.name(), column.title);
                line.error(range, message).help(help)
            })?);
        }
        Ok(row)
    }
}

/// The two sides of a pick such as `C=3`, which gives a column one of `names`.
fn renaming<'a, R: Clone + PartialEq>(
    pick: &'a str,
    names: &Names<R>,
) -> (Option<&'a str>, &'a str) {
    match pick.split_once('=').filter(|(name, _)| names.find(name).is_some()) {
        Some((name, title)) => (Some(name.trim()), title.trim()),
        None => (None, pick),
    }
}
