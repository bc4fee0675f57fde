//! All that takes the rows of a run: its table, its figure and its VTK files.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Mutex;

use dsi_engine::{Job, Observer, Report, Row};

use crate::failure::Failure;
use crate::output::{Outlet, check_csv_name, has_extension};
use crate::picture::{Picture, PlotArgs};
use crate::progress::Progress;
use crate::signals::{self, lock};
use crate::table::Table;
use crate::vtk::Vtk;

struct Sinks<'a> {
    table: Table<'a>,
    picture: Option<Picture<'a>>,
    vtk: Option<Vtk<'a>>,
    /// What went wrong in writing, which ends the run.
    failure: Option<Failure>,
    has_rows: bool,
    /// The run has left its start. One that fails before replaces no file.
    has_advanced: bool,
}

/// Runs `job` into the file `output` or stdout, and into the figure. `describe` gets its report.
pub fn run<'a>(
    job: &'a Job<'_>,
    (output, plot): (Option<&Path>, &'a PlotArgs),
    describe: impl FnOnce(&Report),
) -> Result<(), Failure> {
    let (layout, progress) = (job.layout(), Progress::start());
    let picture = plot.picture(layout)?;
    let (vtk, csv) = match output {
        Some(path) if has_extension(path, "vtk") => {
            (Some(Vtk::new(path.to_owned(), layout, !job.has_one_row())?), None)
        }
        path => (None, path),
    };
    csv.map(check_csv_name).transpose()?;
    let table = Table::new(Outlet::open(csv, progress.clone())?, layout, !job.is_steady());
    let sinks = Sinks { table, picture, vtk, failure: None, has_rows: false, has_advanced: false };
    let sinks = Mutex::new(sinks);
    let close = |sinks: &mut Sinks| _ = sinks.close(false).map_err(Failure::report);
    let watched = || job.run(&mut Feed { sinks: &sinks, progress: &progress });
    let report = signals::protect(&sinks, close, watched);
    let closed = lock(&sinks).close(report.failure.is_none());
    progress.clear();
    closed?;
    describe(&report);
    report.failure.map_or(Ok(()), |error| Err(error.into()))
}

impl Sinks<'_> {
    fn close(&mut self, is_complete: bool) -> Result<(), Failure> {
        let keep = is_complete || self.has_advanced;
        let closed = self.table.close(self.failure.take().map_or(Ok(()), Err), keep);
        let indexed = self.vtk.as_mut().filter(|_| keep).map_or(Ok(()), Vtk::finish);
        closed.and(indexed)?;
        let is_drawn = is_complete || (keep && self.has_rows && signals::is_pending());
        self.picture.as_ref().filter(|_| is_drawn).map_or(Ok(()), Picture::save)
    }

    fn go_on(&mut self, outcome: Result<(), Failure>) -> ControlFlow<()> {
        self.failure = outcome.err();
        if self.failure.is_none() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

/// Hands the rows to sinks that a signal may take over.
struct Feed<'a, 'b> {
    sinks: &'a Mutex<Sinks<'b>>,
    progress: &'a Progress,
}

impl Observer for Feed<'_, '_> {
    fn start(&mut self) -> ControlFlow<()> {
        let mut sinks = lock(self.sinks);
        let outcome = sinks.table.header();
        sinks.go_on(outcome.map_err(Failure::from))
    }

    fn row(&mut self, row: Row<'_>) -> ControlFlow<()> {
        let sinks = &mut *lock(self.sinks);
        sinks.has_rows = true;
        sinks.picture.iter_mut().for_each(|picture| picture.push(row));
        let printed = sinks.table.row(row).map_err(Failure::from);
        let outcome =
            printed.and_then(|()| sinks.vtk.iter_mut().try_for_each(|vtk| vtk.write(row)));
        // One step can hold millions of rows.
        if signals::is_pending() && outcome.is_ok() {
            ControlFlow::Break(())
        } else {
            sinks.go_on(outcome)
        }
    }

    fn parts(&self) -> u32 {
        lock(self.sinks).picture.as_ref().map_or(1, |picture| picture.parts)
    }

    fn between(&mut self, point: Row<'_>) {
        lock(self.sinks).picture.iter_mut().for_each(|picture| picture.push(point));
    }

    fn progress(&mut self, share: f64) {
        lock(self.sinks).has_advanced |= share > 0.0;
        self.progress.set(share);
    }
}
