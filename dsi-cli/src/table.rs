//! Writes CSV.

use std::io::{self, BufWriter, Write};

/// A table of numbers that read back exactly.
pub struct Table<W: Write>(BufWriter<W>);

impl<W: Write> Table<W> {
    /// Writes the header. Names of a model never need quotes.
    pub fn new<'a>(out: W, names: impl IntoIterator<Item = &'a str>) -> io::Result<Self> {
        let mut out = BufWriter::with_capacity(1 << 16, out);
        writeln!(out, "{}", names.into_iter().collect::<Vec<_>>().join(","))?;
        Ok(Self(out))
    }

    /// Writes one row.
    pub fn row(&mut self, values: impl IntoIterator<Item = f64>) -> io::Result<()> {
        for (column, value) in values.into_iter().enumerate() {
            // Adding zero turns -0 into 0.
            write!(self.0, "{}{:?}", if column == 0 { "" } else { "," }, value + 0.0)?;
        }
        self.0.write_all(b"\n")
    }

    /// Writes out what is still buffered.
    pub fn finish(mut self) -> io::Result<()> {
        self.0.flush()
    }
}
