//! Where a table comes from: a file, perhaps with a choice of its columns, or columns in memory.

use std::path::Path;

use dsi_codegen::model::Diagnostic;

use super::cells::split;
use super::header::Header;
use super::lines::{Encoding, Lines};
use super::number::Mark;

/// What the user says of a file where it cannot show that itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dialect {
    /// Its decimal mark.
    pub decimal: Option<Mark>,
    /// Its encoding.
    pub encoding: Option<Encoding>,
}

/// A column in memory.
#[derive(Clone, Debug)]
pub enum Cells {
    /// With NaN where there is no value.
    Numbers(Vec<f64>),
    /// Labels, time stamps, or numbers as a file would have them.
    Texts(Vec<String>),
}

/// A table to be read.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    /// `FILE`, or `FILE[time, 3]` for some of its columns.
    File(&'a Path, Dialect),
    /// Columns with their titles.
    Columns(&'a [(String, Cells)]),
}

/// The file that `path` names, and the columns that it picks in brackets after that.
pub fn file_and_picks(path: &Path) -> (&Path, Vec<String>) {
    let text = path.to_str().and_then(|text| text.strip_suffix(']')).filter(|_| !path.exists());
    // A folder or a unit may have a bracket too.
    let ways = text.into_iter().flat_map(|text| {
        let way = |(at, _)| (Path::new(text[..at].trim_end()), &text[at + 1..]);
        text.match_indices('[').map(way)
    });
    match ways.clone().find(|(file, _)| file.exists() && !file.is_dir()).or(ways.clone().next()) {
        Some((file, picks)) => match split(picks, ',') {
            Ok(cells) => (file, cells.into_iter().map(|cell| cell.text).collect()),
            Err(_) => (file, vec![picks.to_owned()]),
        },
        None => (path, Vec::new()),
    }
}

/// Columns as the lines of a file, so that one reader serves both.
pub(super) fn lines_of(columns: &[(String, Cells)]) -> Result<(Lines, Header), Diagnostic> {
    let length = |cells: &Cells| match cells {
        Cells::Numbers(values) => values.len(),
        Cells::Texts(texts) => texts.len(),
    };
    let rows = columns.first().map_or(0, |(_, cells)| length(cells));
    if let Some((title, cells)) = columns.iter().find(|(_, cells)| length(cells) != rows) {
        let count = length(cells);
        let message = format!("the column `{title}` has {count} values, but the first has {rows}");
        return Err(Diagnostic::new(message));
    }
    let quoted = |text: &str| format!("\"{}\"", text.replace('"', "\"\""));
    let row = |row: usize| {
        let cell = |(_, cells): &(String, Cells)| match cells {
            Cells::Numbers(values) if values[row].is_nan() => String::new(),
            Cells::Numbers(values) => format!("{:?}", values[row]).trim_end_matches(".0").into(),
            Cells::Texts(texts) => quoted(&texts[row]),
        };
        Vec::from_iter(columns.iter().map(cell)).join(",")
    };
    let titles = Vec::from_iter(columns.iter().map(|(title, _)| title.clone()));
    let mut lines = Lines::of_rows([titles.join(", ")].into_iter().chain((0..rows).map(row)));
    let header = Header::given(&mut lines, titles)?;
    Ok((lines, header))
}
