//! Writes fields as structured points, in the legacy text format of VTK.

use std::fs;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use dsi_engine::{Layout, Row};
use dsi_runtime::grid::Mesh;
use serde_json::json;

use crate::failure::{Failure, tell};
use crate::output::write_to;

const SIGNATURE: &str = "# vtk DataFile Version 3.0";

/// One file, or a numbered series with an index, which ParaView opens as an animation.
pub struct Vtk<'a> {
    path: PathBuf,
    layout: &'a Layout,
    mesh: Mesh,
    /// For a series, the time of each file so far.
    times: Option<Vec<f64>>,
    /// The first file waits, since a run that fails at its start must replace none.
    first: Option<(PathBuf, Vec<u8>)>,
}

impl<'a> Vtk<'a> {
    pub fn new(path: PathBuf, layout: &'a Layout, is_series: bool) -> Result<Self, Failure> {
        let Some(mesh) = layout.mesh.filter(|_| layout.fields().next().is_some()) else {
            let rule =
                "a .vtk file holds fields, which need a model with a `domain` and no `ansatz`";
            return Err(Failure::input(format_args!("{rule}, and a place in any --columns")));
        };
        Ok(Self { path, layout, mesh, times: is_series.then(Vec::new), first: None })
    }

    fn frame(&self, number: usize) -> PathBuf {
        let mut name = self.path.file_stem().unwrap_or_default().to_owned();
        name.push(format!("_{number:04}.vtk"));
        self.path.with_file_name(name)
    }

    /// Writes the fields at one time.
    pub fn write(&mut self, row: Row<'_>) -> Result<(), Failure> {
        let path = self.times.as_ref().map_or(self.path.clone(), |times| self.frame(times.len()));
        self.times.iter_mut().for_each(|times| times.push(row.t));
        let mut bytes = Vec::new();
        contents(&mut bytes, self.layout, self.mesh, row)?;
        if self.times.as_ref().is_none_or(|times| times.len() == 1) {
            self.first = Some((path, bytes));
            return Ok(());
        }
        self.first.take().into_iter().chain([(path, bytes)]).try_for_each(store)
    }

    /// Writes the index of a series, in ParaView's JSON format for file series, and removes the
    /// further frames of a longer run, which would be shown as if they belonged to this one.
    pub fn finish(&mut self) -> Result<(), Failure> {
        self.first.take().map(store).transpose()?;
        let Some(times) = self.times.as_ref().filter(|times| !times.is_empty()) else {
            return Ok(());
        };
        let entry = |(number, time): (usize, &f64)| {
            let path = self.frame(number);
            json!({ "name": path.file_name().unwrap_or_default().to_string_lossy(), "time": time })
        };
        let files = Vec::from_iter(times.iter().enumerate().map(entry));
        let index = json!({ "file-series-version": "1.0", "files": files });
        let path = self.path.with_extension("vtk.series");
        store((path, format!("{index:#}\n").into_bytes()))?;
        let stale = (times.len()..).map(|number| self.frame(number));
        let removed =
            stale.take_while(|path| is_frame(path) && fs::remove_file(path).is_ok()).count();
        if removed > 0 {
            tell("note", format_args!("removed {removed} further frames of an earlier run"));
        }
        Ok(())
    }
}

fn store((path, bytes): (PathBuf, Vec<u8>)) -> Result<(), Failure> {
    write_to(Some(&path), io::sink(), |out| Ok(out.write_all(&bytes)?))
}

/// The files that exist, and that a series of the name `path` could replace.
pub fn earlier_files(path: &Path) -> Vec<PathBuf> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let is_numbered = |name: &str| {
        let number = name.strip_prefix(&*stem)?.strip_prefix('_')?.strip_suffix(".vtk")?;
        number.parse::<usize>().ok()
    };
    let beside = fs::read_dir(path.with_file_name(".")).into_iter().flatten().flatten();
    let frames = beside.filter(|file| is_numbered(&file.file_name().to_string_lossy()).is_some());
    let index = Some(path.with_extension("vtk.series")).filter(|index| index.exists());
    frames.map(|file| file.path()).chain(index).collect()
}

/// Whether a file starts as those do that [`contents`] writes.
fn is_frame(path: &Path) -> bool {
    let is_file = fs::symlink_metadata(path).is_ok_and(|data| data.is_file());
    let Some(Ok(file)) = is_file.then(|| fs::File::open(path)) else { return false };
    let head = Vec::from_iter(BufReader::new(file).lines().map_while(Result::ok).take(2));
    let is_time = |line: &str| line.strip_prefix("t = ").is_some_and(|t| t.parse::<f64>().is_ok());
    matches!(&head[..], [first, second] if first == SIGNATURE && is_time(second))
}

fn contents(out: &mut dyn Write, layout: &Layout, mesh: Mesh, row: Row<'_>) -> io::Result<()> {
    let ([nx, ny], [x, y]) = (mesh.nodes, mesh.position([0, 0]));
    let [dx, dy] = [0, 1].map(|axis| if mesh.nodes[axis] > 1 { mesh.spacing(axis) } else { 1.0 });
    writeln!(out, "{SIGNATURE}\nt = {:?}\nASCII\nDATASET STRUCTURED_POINTS", row.t)?;
    writeln!(out, "DIMENSIONS {nx} {ny} 1\nORIGIN {x:?} {y:?} 0\nSPACING {dx:?} {dy:?} 1")?;
    writeln!(out, "POINT_DATA {}", nx * ny)?;
    for field in layout.fields() {
        writeln!(out, "SCALARS {} double 1\nLOOKUP_TABLE default", escaped(layout.name(field)))?;
        for value in row.values(field) {
            // Some C++ libraries refuse to read a subnormal number.
            writeln!(out, "{:?}", if value.is_normal() { value } else { 0.0 })?;
        }
    }
    out.flush()
}

/// A name with each byte outside ASCII written as `%XX`, which VTK decodes.
fn escaped(name: &str) -> String {
    let escape = |byte: u8| match byte {
        b'!'..=b'~' if byte != b'%' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    name.bytes().map(escape).collect()
}
