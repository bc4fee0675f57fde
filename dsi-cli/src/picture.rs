//! The figure of `dsi solve`: the printed columns against time or one another, or the fields.

use std::path::{Path, PathBuf};

use clap::Args;
use dsi_engine::{Column, Layout, Row};
use dsi_plot::{Chart, LogAxes};

use crate::failure::{Failure, tell};
use crate::frames::Frames;
use crate::output::save;

/// Enough that a step over a whole parabola, as of a bouncing ball, looks round.
const PARTS: u32 = 16;

#[derive(Args)]
#[command(next_help_heading = "Figure")]
pub struct PlotArgs {
    /// Draw the printed columns into this .svg or .png file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Draw them against this column, not against time
    #[arg(long, value_name = "NAME", requires = "plot")]
    against: Option<String>,
    /// Make the horizontal axis logarithmic
    #[arg(long, requires = "plot")]
    logx: bool,
    /// Make the vertical axis logarithmic
    #[arg(long, requires = "plot")]
    logy: bool,
}

/// Collects the rows for a figure.
pub struct Picture<'a> {
    /// Into how many straight lines a step is cut.
    pub parts: u32,
    path: &'a Path,
    content: Content<'a>,
}

enum Content<'a> {
    Curves { chart: Chart, abscissa: Option<Column>, columns: Vec<Column> },
    Fields(Frames<'a>),
}

impl PlotArgs {
    /// Whether a figure is asked for.
    pub fn is_set(&self) -> bool {
        self.plot.is_some()
    }

    /// None without `--plot`.
    pub fn picture<'a>(&'a self, layout: &'a Layout) -> Result<Option<Picture<'a>>, Failure> {
        let Some(path) = &self.plot else { return Ok(None) };
        let log = LogAxes { x: self.logx, y: self.logy };
        let against = self.against.as_deref().filter(|name| name.trim() != "t");
        let abscissa = against.map(|name| layout.find(name)).transpose()?;
        if let Some(mesh) = layout.mesh {
            let has_fields = layout.fields().next().is_some();
            if abscissa.is_some_and(|column| has_fields || layout.is_field(column)) {
                let help = "choose observed quantities with --columns";
                return Err(Failure::input(format!("--against draws no field; {help}")));
            } else if has_fields && layout.coordinates.len() > 1 && log != LogAxes::default() {
                return Err(Failure::input("the map of a field has no logarithmic axes"));
            } else if has_fields {
                let content = Content::Fields(Frames::new(layout, mesh, log));
                return Ok(Some(Picture { parts: 1, path, content }));
            }
        }
        let columns =
            Vec::from_iter(layout.columns.iter().copied().filter(|&c| Some(c) != abscissa));
        if columns.is_empty() {
            return Err(Failure::input("there is no column to draw; name one with --columns"));
        }
        let names = columns.iter().map(|&column| layout.name(column));
        let chart = match abscissa {
            Some(column) => Chart::against(layout.name(column), names, log),
            None => Chart::over_time("t", names, log),
        };
        // A step's polynomial can dip below a state that is nearly zero, which a logarithm would show.
        let parts = if self.logy { 1 } else { PARTS };
        Ok(Some(Picture { parts, path, content: Content::Curves { chart, abscissa, columns } }))
    }
}

impl Picture<'_> {
    pub fn push(&mut self, row: Row<'_>) {
        match &mut self.content {
            Content::Curves { chart, abscissa, columns } => {
                let value = |&column: &Column| row.value(column, [0, 0]);
                chart.push(abscissa.as_ref().map_or(row.t, value), columns.iter().map(value));
            }
            Content::Fields(frames) => frames.push(row),
        }
    }

    /// Writes the file.
    pub fn save(&self) -> Result<(), Failure> {
        let (figure, left_out) = match &self.content {
            Content::Curves { chart, .. } => (chart.figure(), chart.left_out()),
            Content::Fields(frames) => (frames.figure(), frames.left_out()),
        };
        for name in left_out {
            tell("note", format_args!("a logarithmic axis leaves out where `{name}` is negative"));
        }
        save(&figure, self.path)
    }
}
