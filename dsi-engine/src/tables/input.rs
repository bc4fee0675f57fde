//! The rows of a model's table, from their source to the numbers of a run.

use std::collections::BTreeMap;
use std::sync::Arc;

use dsi_codegen::model::Diagnostic;
use dsi_runtime::Warning;

use super::clock::{Calendar, Stamps};
use super::number::Readings;
use super::titles::{Match, Names};
use super::{Cells, Sheet, Source};
use crate::request::run::{Rows, Wording};

/// The most cells of other columns that are kept, by which a fit may split a table.
const MAX_LABELS: usize = 1_000_000;

#[derive(Clone, Copy, Debug)]
struct Row {
    line: usize,
    argument: f64,
    value: f64,
}

/// The table of a model.
#[derive(Clone, Debug)]
pub enum Input {
    /// Its arguments and its values.
    Rows(Rows),
    /// It has time stamps, or columns that may name experiments, so its rows depend on the run.
    Records(Arc<Records>),
}

/// The rows of a table that have a value, as they were read.
#[derive(Debug)]
pub struct Records {
    name: String,
    source: String,
    rows: Vec<Row>,
    /// If it has these, an argument is a place among them.
    stamps: Option<Stamps>,
    /// The titles of the other columns, with the cells of those that hold text or whole numbers.
    labels: Vec<(String, Option<Vec<String>>)>,
}

impl Input {
    /// Reads the table `name`.
    pub fn read(
        source: Source,
        name: &str,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self, Diagnostic> {
        let names = [name, "t", "time"].map(|own| (own.to_owned(), own));
        let mut sheet = Sheet::open(source, &Names::new(names), false)?;
        let [argument, values] = sheet.function_columns(name)?;
        [argument, values].iter().for_each(|&k| sheet.columns[k].name = Some(name.to_owned()));
        sheet.columns[values].is_measured = true;
        let others = sheet.columns.iter().filter(|column| column.name.is_none());
        let labels = others.map(|column| (column.title.clone(), Some(Vec::new()))).collect();
        let (name, source) = (name.to_owned(), sheet.source());
        let mut table = Records { name, source, rows: Vec::new(), stamps: None, labels };
        let (slot, mut skipped) = (usize::from(values < argument), (0, None));
        table.stamps = sheet.for_each(argument, |record| {
            let (line, argument, value) =
                (record.line, record.values[slot], record.values[1 - slot]);
            if value.is_nan() {
                skipped = (skipped.0 + 1, skipped.1.or(Some(line)));
                return Ok(());
            } else if argument.is_nan() {
                let error = table.error(format!("has a value but no argument at line {line}"));
                return Err(error.help("fill in the cell, or remove the row"));
            }
            table.rows.push(Row { line, argument, value });
            let has_room = table.rows.len() * table.labels.len() <= MAX_LABELS;
            for ((_, cells), text) in table.labels.iter_mut().zip(record.labels) {
                let is_whole = || Readings::of(&text).either().is_none_or(|own| own.fract() == 0.0);
                cells.take_if(|_| !has_room || !is_whole());
                if let Some(cells) = cells {
                    cells.push(text);
                }
            }
            Ok(())
        })?;
        warnings.extend(sheet.warnings());
        let (count, name) = (skipped.0, || table.name.clone());
        warnings.extend(skipped.1.map(|line| Warning::RowsSkipped { table: name(), count, line }));
        if table.rows.is_empty() {
            Err(table.error("has no row with a value".into()))
        } else if table.stamps.is_none() && table.labels.is_empty() {
            table.sorted(table.rows.clone(), warnings).map(Self::Rows)
        } else {
            Ok(Self::Records(Arc::new(table)))
        }
    }

    /// Columns that read as the same table `name`.
    pub fn columns(&self, name: &str) -> Vec<(String, Cells)> {
        let (arguments, values, labels) = match self {
            Self::Rows(rows) => (Cells::Numbers(rows[0].clone()), rows[1].clone(), &[][..]),
            Self::Records(table) => {
                let arguments = table.rows.iter().map(|row| row.argument);
                let arguments = match &table.stamps {
                    Some(stamps) => {
                        Cells::Texts(arguments.map(|k| stamps.text(k as usize)).collect())
                    }
                    None => Cells::Numbers(arguments.collect()),
                };
                (arguments, table.rows.iter().map(|row| row.value).collect(), &table.labels[..])
            }
        };
        // A first column with a title of time is the argument, whatever the others hold.
        let own = [("t_argument".into(), arguments), (name.into(), Cells::Numbers(values))];
        let labels = labels.iter().filter(|(title, _)| title != name);
        let labels = labels.filter_map(|own| Some((own.0.clone(), Cells::Texts(own.1.clone()?))));
        own.into_iter().chain(labels).collect()
    }
}

/// A label as it is compared: `01` and `1.0` name the same subject.
fn label_key(label: &str) -> String {
    // An apostrophe keeps a spreadsheet from running text as a formula.
    let label = label.strip_prefix('\'').unwrap_or(label);
    Readings::of(label).either().map_or_else(|| label.to_owned(), |number| number.to_string())
}

impl Records {
    fn error(&self, fault: String) -> Diagnostic {
        Diagnostic::new(format!("the table `{}` in {} {fault}", self.name, self.source))
    }

    /// The experiment of each row, if it has a column with this title.
    fn experiments(&self, title: &str) -> Result<Option<Vec<String>>, Diagnostic> {
        let titles = Vec::from_iter(self.labels.iter().map(|own| &*own.0));
        let roles = Names::new([(title.to_owned(), ())]).assign(&titles, Match::AnyCase)?;
        let Some(column) = roles.iter().position(Option::is_some) else { return Ok(None) };
        let cells = self.labels[column].1.as_ref().ok_or_else(|| {
            let help = format!("that takes text or whole numbers, in at most {MAX_LABELS} cells");
            self.error(format!("cannot be split by `{title}`")).help(help)
        })?;
        if let Some(row) = cells.iter().position(String::is_empty) {
            let error = self.error(format!("names no experiment at line {}", self.rows[row].line));
            return Err(error.help("fill in every row"));
        }
        Ok(Some(cells.iter().map(|cell| label_key(cell)).collect()))
    }

    /// Some of its rows by their argument, without those that only repeat another.
    fn sorted(&self, mut rows: Vec<Row>, warnings: &mut Vec<Warning>) -> Result<Rows, Diagnostic> {
        let (table, count) = (self.name.clone(), rows.len());
        if !rows.is_sorted_by(|a, b| a.argument >= b.argument)
            && let Some(pair) = rows.windows(2).find(|pair| pair[1].argument < pair[0].argument)
        {
            warnings.push(Warning::RowsSorted { table, line: pair[1].line });
        }
        rows.sort_by(|a, b| a.argument.total_cmp(&b.argument));
        rows.dedup_by(|a, b| (a.argument, a.value) == (b.argument, b.value));
        if let Some([a, b]) = rows.windows(2).find(|pair| pair[0].argument == pair[1].argument) {
            let fault = format!(
                "has two values for {:?}: {:?} at line {}, and {:?} at line {}",
                a.argument, a.value, a.line, b.value, b.line
            );
            return Err(self.error(fault).help(match (&self.stamps, &self.labels[..]) {
                (Some(_), _) => "keep one of the rows; if the clocks went back, name the time zone",
                (None, []) => "keep one of the rows; for an input that jumps, use `hold`",
                (None, _) => {
                    "keep one of the rows; a fit splits a table by its column of experiments"
                }
            }));
        } else if rows.len() < count {
            let (name, count) = (&self.name, count - rows.len());
            let message =
                format!("in the table `{name}`, rows that repeat another count once: {count}");
            warnings.push(Warning::Assumed { message });
        }
        let (arguments, values) = rows.iter().map(|row| (row.argument, row.value)).unzip();
        Ok(Arc::new([arguments, values]))
    }
}

/// The tables of a run, as numbers.
pub(crate) struct Tables {
    /// For each experiment, the rows of each table. If no table is split, all share one list.
    pub rows: Vec<Vec<Rows>>,
    /// The times of the stamps of a fit's data.
    pub times: Vec<f64>,
    /// What was assumed or left out in reading them.
    pub warnings: Vec<Warning>,
}

/// The title of the column of experiments, and the label of each experiment of a fit.
pub(crate) type Split<'a> = (&'a str, &'a [String]);

impl Tables {
    /// Counts the time stamps of `inputs` and of a fit's `data` from one epoch.
    pub fn new(
        inputs: &[&Input],
        (calendar, wording): (&Calendar, Wording),
        data: Option<&Stamps>,
        split: Option<Split>,
    ) -> Result<Self, Diagnostic> {
        let stamps = inputs.iter().filter_map(|input| match input {
            Input::Records(records) => records.stamps.as_ref(),
            Input::Rows(_) => None,
        });
        let (stamps, mut warnings) = (Vec::from_iter(stamps.chain(data)), Vec::new());
        let mut times = calendar.times(&stamps, wording, &mut warnings)?.into_iter();
        let mut parts = Vec::new();
        for input in inputs {
            parts.push(match input {
                Input::Rows(rows) => vec![Arc::clone(rows)],
                Input::Records(table) => {
                    let times = table.stamps.as_ref().and_then(|_| times.next());
                    table.parts(times, split, &mut warnings)?
                }
            });
        }
        let count = parts.iter().map(Vec::len).fold(1, usize::max);
        let of_experiment = |k: usize| parts.iter().map(|own| own[k % own.len()].clone()).collect();
        let rows = (0..count).map(of_experiment).collect();
        Ok(Self { rows, times: times.next().unwrap_or_default(), warnings })
    }
}

impl Records {
    /// The rows of each experiment, or else all rows.
    fn parts(
        &self,
        times: Option<Vec<f64>>,
        split: Option<Split>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Rows>, Diagnostic> {
        let timed = |row: &Row| match &times {
            Some(times) => Row { argument: times[row.argument as usize], ..*row },
            None => *row,
        };
        let (rows, name) = (self.rows.iter().map(timed), &self.name);
        let Some((title, labels)) = split else {
            let keys = self.experiments("experiment").ok().flatten().unwrap_or_default();
            if keys.iter().any(|key| *key != keys[0]) {
                let message =
                    format!("the table `{name}` has several experiments, which are merged");
                warnings.push(Warning::Assumed { message });
            }
            return Ok(vec![self.sorted(rows.collect(), warnings)?]);
        };
        let Some(keys) = self.experiments(title)? else {
            return Ok(vec![self.sorted(rows.collect(), warnings)?]);
        };
        let mut groups = BTreeMap::<_, (Vec<Row>, bool)>::new();
        rows.zip(keys).for_each(|(row, key)| groups.entry(key).or_default().0.push(row));
        let part = |label: &String| {
            let Some((own, is_used)) = groups.get_mut(&label_key(label)) else {
                let error = self.error(format!("has no row for the experiment `{label}`"));
                return Err(error.help("give it one; for no dose, one with the value 0"));
            };
            *is_used = true;
            self.sorted(own.clone(), warnings)
        };
        let parts = labels.iter().map(part).collect();
        let unused = Vec::from_iter(groups.iter().filter(|own| !own.1.1).map(|own| own.0));
        warnings.extend(unused.first().map(|first| {
            let (count, what) = (unused.len(), "experiments without measurements are left out");
            Warning::LeftOut {
                message: format!("of the table `{name}`, {what}: {count}, such as `{first}`"),
            }
        }));
        parts
    }
}
