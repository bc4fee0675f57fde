//! Writes the rows of a solution as CSV.

use std::io::{self, BufWriter, Write};

use dsi_engine::{Layout, Row};

use crate::failure::Failure;
use crate::output::Outlet;

/// A table of numbers that read back exactly. With a field, a time has a row for each node.
pub struct Table<'a> {
    out: BufWriter<Outlet>,
    layout: &'a Layout,
    coordinates: &'a [String],
    /// A steady state has no time.
    has_time: bool,
}

impl<'a> Table<'a> {
    /// Writes nothing yet.
    pub fn new(out: Outlet, layout: &'a Layout, has_time: bool) -> Self {
        let has_fields = layout.fields().next().is_some();
        let coordinates = if has_fields { &layout.coordinates[..] } else { &[] };
        Self { out: BufWriter::with_capacity(1 << 16, out), layout, coordinates, has_time }
    }

    /// Writes the header. Of the names of a model, only the likes of `C[1,2]` need quotes.
    pub fn header(&mut self) -> io::Result<()> {
        let names = self.coordinates.iter().map(String::as_str).chain(self.layout.names());
        let title =
            |name: &str| if name.contains(',') { format!("\"{name}\"") } else { name.into() };
        writeln!(
            self.out,
            "{}",
            Vec::from_iter(self.has_time.then_some("t").into_iter().chain(names).map(title))
                .join(",")
        )
    }

    /// Writes the solution at one time.
    pub fn row(&mut self, row: Row<'_>) -> io::Result<()> {
        let count = self.coordinates.len();
        match self.layout.mesh.filter(|_| count > 0) {
            Some(mesh) => {
                mesh.all_nodes().try_for_each(|at| self.line(row, at, &mesh.position(at)[..count]))
            }
            None => self.line(row, [0, 0], &[]),
        }
    }

    fn line(&mut self, row: Row<'_>, node: [usize; 2], position: &[f64]) -> io::Result<()> {
        let values = self.layout.columns.iter().map(|&column| row.value(column, node));
        let leading = self.has_time.then_some(&row.t).into_iter().chain(position);
        for (index, value) in leading.copied().chain(values).enumerate() {
            self.out.write_all(if index > 0 { b"," } else { b"" })?;
            if !value.is_nan() {
                // Adding zero turns -0 into 0.
                write!(self.out, "{:?}", value + 0.0)?;
            }
        }
        self.out.write_all(b"\n")
    }

    /// Writes out what is still buffered, and then does as [`Outlet::close`].
    pub fn close(&mut self, written: Result<(), Failure>, keep: bool) -> Result<(), Failure> {
        let flushed = self.out.flush().map_err(Failure::from);
        self.out.get_mut().close(written.and(flushed), keep)
    }
}
