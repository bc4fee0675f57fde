//! Solves a model, and keeps the rows.

use std::ops::ControlFlow;

use crate::error::Error;
use crate::model::Model;
use crate::output::layout::Row;
use crate::output::trajectory::Trajectory;
use crate::request::resolved::{Job, Observer};
use crate::request::run::Run;

/// The most numbers that `solve` keeps: 8 GiB. A system that overcommits memory never refuses more.
const MAX_NUMBERS: usize = 1 << 30;

impl Model {
    /// Solves the model. Unless `run` names times, there is a row for each step, and for a grid
    /// model one for the end.
    ///
    /// # Errors
    /// If `run` has a mistake or is interrupted, or the solution cannot be continued. The error then
    /// holds the rows so far.
    pub fn solve(&self, run: &Run) -> Result<Trajectory, Error> {
        let job = Job::new(self, run)?;
        let layout = job.layout();
        let row = 1 + layout.columns.iter().map(|&column| layout.count(column)).sum::<usize>();
        if job.rows().is_some_and(|rows| rows * row as f64 > MAX_NUMBERS as f64) {
            return Err(too_many_rows());
        }
        let axes = layout.mesh.iter().flat_map(|mesh| {
            let nodes = |axis| (0..mesh.nodes[axis]).map(|i| mesh.coordinate(axis, i)).collect();
            (0..layout.coordinates.len()).map(nodes)
        });
        let mut path = Trajectory {
            names: layout.names().map(str::to_owned).collect(),
            columns: vec![Vec::new(); layout.columns.len()],
            coordinates: axes.collect(),
            ..Trajectory::default()
        };
        let mut keeper = Keeper { path: &mut path, room: MAX_NUMBERS / row, is_full: false };
        let report = job.run(&mut keeper);
        if keeper.is_full {
            return Err(too_many_rows());
        }
        (path.stats, path.stability) = (report.stats.unwrap_or_default(), report.stability);
        (path.errors, path.warnings, path.steps) = (report.errors, report.warnings, report.steps);
        match report.failure {
            Some(error) => Err(error.with_path(path)),
            None => Ok(path),
        }
    }
}

fn too_many_rows() -> Error {
    Error::input("the rows of this run do not fit into memory")
        .help("keep fewer, with `at`, `every` or `columns`".into())
}

/// Fills a trajectory, as long as there is memory.
struct Keeper<'a> {
    path: &'a mut Trajectory,
    /// The most rows.
    room: usize,
    is_full: bool,
}

impl Observer for Keeper<'_> {
    fn row(&mut self, row: Row<'_>) -> ControlFlow<()> {
        let Trajectory { times, columns, .. } = self.path;
        let counts = row.layout.columns.iter().map(|&column| row.layout.count(column));
        self.is_full = times.len() >= self.room
            || times.try_reserve(1).is_err()
            || columns.iter_mut().zip(counts).any(|(values, n)| values.try_reserve(n).is_err());
        if self.is_full {
            return ControlFlow::Break(());
        }
        times.push(row.t);
        for (values, &column) in columns.iter_mut().zip(&row.layout.columns) {
            values.extend(row.values(column));
        }
        ControlFlow::Continue(())
    }

    fn keeps_steps(&self) -> bool {
        true
    }

    fn event(&mut self, index: usize, t: f64) {
        self.path.events.push((index, t));
    }
}
