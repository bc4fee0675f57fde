//! `dsi sweep`: one solve for each row of a table.

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use clap::Args;
use dsi_codegen::model::Diagnostic;
use dsi_engine::tables::{Column, Record, Sheet};
use dsi_engine::{ErrorKind, known_names};

use crate::failure::{Failure, tell, warn};
use crate::flags::{GridArgs, ModelArgs, SteadyArgs, SteppingArgs, ValueArgs, items};
use crate::output::{Outlet, check_csv_name};
use crate::progress::Progress;
use crate::results::{Results, added_titles};
use crate::signals::{self, lock};

const EXAMPLES: &str = "\
The output has the columns of the table, then t, <name>_end for each state and observed quantity,
and status. With --steady, it has each case's steady state, and no t.

Examples:
  dsi sweep models/rober.toml --cases rober_cases.csv --to 40
  printf 'k,v\\n1,1\\n3,2\\n' | dsi sweep \"vdot + k*v*v\" --cases - --to 1/k";

/// Solve a model for each row of a table, and print the ends as CSV
#[derive(Args)]
#[command(after_help = EXAMPLES, next_help_heading = "Cases")]
pub struct Sweep {
    /// A table with a row for each case and a column for each parameter or start value that varies;
    /// - for stdin
    #[arg(long, value_name = "FILE")]
    cases: PathBuf,
    /// A column to pass through as text, though its title resembles a name of the model
    #[arg(long, value_name = "TITLE")]
    label: Vec<String>,
    /// Print the ends of only these states and observed quantities: C,x
    #[arg(long, value_name = "NAMES")]
    columns: Vec<String>,
    /// Write the results into this .csv file, not to stdout
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    values: ValueArgs,
    #[command(flatten)]
    stepping: SteppingArgs,
    #[command(flatten)]
    steady: SteadyArgs,
    #[command(flatten)]
    grid: GridArgs,
}

/// How many cases had something to report, and the first report.
#[derive(Default)]
struct Tally {
    count: u64,
    first: Option<String>,
}

impl Tally {
    fn add(&mut self, record: &Record, report: Option<impl Display>) {
        let Some(report) = report else { return };
        self.count += 1;
        self.first.get_or_insert_with(|| format!("line {}: {report}", record.line));
    }

    fn summary(self, total: u64, what: &str) -> Option<String> {
        Some(format!("{} of {total} cases {what}, the first at {}", self.count, self.first?))
    }
}

/// What came of all rows.
#[derive(Default)]
struct Summary {
    total: u64,
    failed: Tally,
    warned: Tally,
    /// The mistake that ended the table early.
    mistake: Option<Diagnostic>,
}

impl Sweep {
    pub fn run(self) -> Result<(), Failure> {
        let (model, run) = self.values.load(&self.model, self.stepping.step.is_some())?;
        let run = self.grid.apply(self.stepping.apply(run))?.columns(items(&self.columns));
        let run = self.steady.apply(run).interrupt_when(signals::is_pending);
        self.output.as_deref().map(check_csv_name).transpose()?;
        let labels: Vec<&str> = self.label.iter().map(|label| label.trim()).collect();
        let reserved = added_titles(model.states().into_iter().chain(model.observed()));
        let (known, dialect) = (known_names(&model, &run)?, self.values.dialect());
        let mut sheet = Sheet::of_cases(&self.cases, dialect, &known, (&labels, &reserved))?;
        describe(&sheet, &labels);
        let names = Vec::from_iter(sheet.columns.iter().filter_map(|column| column.name.clone()));
        let mut sweep = dsi_engine::Sweep::new(&model, &run, &names)?;
        for name in sweep.idle() {
            let cause = "other columns give all that depends on it";
            tell("warning", format_args!("the column `{name}` has no effect: {cause}"));
        }
        sweep.warnings().for_each(|warning| warn(&warning));

        let progress = Progress::start();
        let outlet = Outlet::open(self.output.as_deref(), progress.clone())?;
        let results = Mutex::new(Results::new(
            outlet,
            &sheet.columns,
            sweep.layout(),
            !self.steady.is_set(),
        )?);
        let close =
            |own: &mut Results| _ = own.close(Ok(()), own.count > 0).map_err(Failure::report);
        let mut summary = Summary::default();
        let work = || run_all(&mut sheet, &mut sweep, (&results, &mut summary), &progress);
        let written = signals::protect(&results, close, work);
        // A sweep that ends before its first case replaces no file.
        let keep = summary.total > 0 || (summary.mistake.is_none() && !signals::is_pending());
        let closed = lock(&results).close(written, keep);
        progress.clear();
        closed?;
        if signals::is_pending() {
            let count = summary.total;
            return Err(Failure::Solver(format!("the sweep was interrupted after {count} cases")));
        }
        sheet.warnings().iter().for_each(warn);
        if let Some(summary) = summary.warned.summary(summary.total, "are in doubt") {
            tell("warning", summary);
        }
        let failures = summary.failed.summary(summary.total, "failed");
        if let Some(mistake) = summary.mistake {
            failures.into_iter().for_each(|summary| tell("error", summary));
            return Err(mistake.into());
        } else if summary.total == 0 {
            tell("warning", "the table has no rows");
        }
        failures.map_or(Ok(()), |summary| Err(Failure::Solver(summary)))
    }
}

/// Says what was assumed of the table.
fn describe(sheet: &Sheet, labels: &[&str]) {
    if sheet.header_line() > 1 {
        tell("note", format_args!("the table starts at line {}", sheet.header_line()));
    }
    let unasked = |column: &&Column| column.name.is_none() && !labels.contains(&&*column.title);
    let titles = Vec::from_iter(sheet.columns.iter().filter(unasked).map(|column| &column.title));
    if !titles.is_empty() {
        tell("note", format_args!("these columns are only passed through: {titles:?}"));
    }
}

/// Runs the table batch by batch, and writes a row for each case.
fn run_all(
    sheet: &mut Sheet,
    sweep: &mut dsi_engine::Sweep<'_>,
    (results, summary): (&Mutex<Results>, &mut Summary),
    progress: &Progress,
) -> Result<(), Failure> {
    let names = Vec::from_iter(sheet.columns.iter().filter_map(|column| column.name.clone()));
    let gap = |record: &Record| Some(&names[record.values.iter().position(|v| v.is_nan())?]);
    let done = AtomicU64::new(0);
    loop {
        let (records, mut reading) = sheet.batch();
        let case = |record: &Record| {
            let case = sweep.case(&record.values).map_err(|error| {
                let message = format!("line {}: {}", record.line, error.message);
                reading = Err(Diagnostic { message, ..error });
            });
            case.ok()
        };
        let cases = Vec::from_iter(records.iter().filter(|r| gap(r).is_none()).map_while(case));
        let total = sheet.estimate();
        let tick = || match (done.fetch_add(1, Ordering::Relaxed) + 1, total) {
            (done, Some(total)) => progress.set(done as f64 / total),
            (done, None) => progress.set_count(done),
        };
        let mut ends = sweep.run(&cases, &tick).into_iter();
        let mut results = lock(results);
        for record in &records {
            if let Some(name) = gap(record) {
                let cause = format!("the cell for `{name}` has no value");
                results.row(record, None, &[], &cause)?;
                summary.failed.add(record, Some(cause));
            } else if let Some(end) = ends.next() {
                match &end {
                    Ok(end) => results.row(record, Some(end.time()), end.values(), "ok")?,
                    Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                    Err(error) => results.row(record, error.time(), &[], error.message())?,
                }
                summary.warned.add(record, end.as_ref().ok().and_then(|e| e.warnings().first()));
                summary.failed.add(record, end.err());
            } else {
                break;
            }
            summary.total += 1;
        }
        results.flush()?;
        if records.is_empty() || reading.is_err() || signals::is_pending() {
            summary.mistake = reading.err();
            return Ok(());
        }
    }
}
