//! Writes fields as structured points, in the legacy text format of VTK.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use super::Legend;
use crate::failure::Failure;

/// One file, or a numbered series, which ParaView opens as an animation.
pub struct Vtk {
    path: PathBuf,
    /// The number of the next file of a series.
    next: Option<usize>,
}

impl Vtk {
    pub fn new(path: PathBuf, is_series: bool) -> Result<Self, Failure> {
        if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("vtk")) {
            return Err(Failure::input("--output takes a .vtk file; the CSV goes to stdout"));
        }
        if let Some(folder) = path.parent().filter(|p| !p.as_os_str().is_empty() && !p.is_dir()) {
            return Err(Failure::input(format!("there is no folder `{}`", folder.display())));
        }
        Ok(Self { path, next: is_series.then_some(0) })
    }

    /// Writes the fields at one time.
    pub fn write(&mut self, legend: &Legend, t: f64, state: &[f64]) -> Result<(), Failure> {
        let mut path = self.path.clone();
        if let Some(number) = &mut self.next {
            let mut name = path.file_stem().unwrap_or_default().to_owned();
            name.push(format!("_{number:04}.vtk"));
            path.set_file_name(name);
            *number += 1;
        }
        dsi_plot::write_atomically(&path, |file| contents(BufWriter::new(file), legend, t, state))
            .map_err(|error| Failure::input(format!("cannot write `{}`: {error}", path.display())))
    }
}

fn contents(mut out: impl Write, legend: &Legend, t: f64, state: &[f64]) -> io::Result<()> {
    let mesh = legend.mesh;
    let ([nx, ny], [x, y]) = (mesh.nodes, mesh.position([0, 0]));
    let [dx, dy] = [0, 1].map(|axis| if mesh.nodes[axis] > 1 { mesh.spacing(axis) } else { 1.0 });
    writeln!(out, "# vtk DataFile Version 3.0\nt = {t:?}\nASCII\nDATASET STRUCTURED_POINTS")?;
    writeln!(out, "DIMENSIONS {nx} {ny} 1\nORIGIN {x:?} {y:?} 0\nSPACING {dx:?} {dy:?} 1")?;
    writeln!(out, "POINT_DATA {}", nx * ny)?;
    for (field, name) in legend.fields.iter().enumerate() {
        writeln!(out, "SCALARS {} double 1\nLOOKUP_TABLE default", escaped(name))?;
        for value in legend.field(state, field) {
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
