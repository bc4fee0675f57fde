//! Output files: their format, and replacing them whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::Error;

/// The file format of a figure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Scalable vector graphics.
    Svg,
    /// A bitmap, with two pixels to each of the SVG's.
    Png,
}

impl Format {
    /// The format that a file's extension names, in either letter case.
    pub fn of(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        match path.extension() {
            Some(extension) if extension.eq_ignore_ascii_case("svg") => Ok(Self::Svg),
            Some(extension) if extension.eq_ignore_ascii_case("png") => Ok(Self::Png),
            _ => Err(Error::UnknownFormat(path.to_owned())),
        }
    }
}

/// Replaces the file at `path` by what `write` writes, or leaves it untouched if anything fails.
///
/// An existing file keeps its permissions, a symbolic link to one is followed, and a device or
/// pipe is written directly.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("table.csv");
/// dsi_plot::write_atomically(&path, |out| writeln!(out, "t,v"))?;
/// assert_eq!(std::fs::read_to_string(&path)?, "t,v\n");
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn write_atomically<T, E: From<io::Error>>(
    path: impl AsRef<Path>,
    write: impl FnOnce(&mut dyn Write) -> Result<T, E>,
) -> Result<T, E> {
    let path = path.as_ref();
    let write_to = |file: &File| {
        let mut out = BufWriter::new(file);
        let value = write(&mut out)?;
        out.flush()?;
        Ok::<T, E>(value)
    };
    let existing = fs::metadata(path).ok();
    let target = match &existing {
        Some(old) if !old.is_file() => return write_to(&File::options().write(true).open(path)?),
        Some(old) if old.permissions().readonly() => {
            return Err(io::Error::from(io::ErrorKind::PermissionDenied).into());
        }
        Some(_) => fs::canonicalize(path)?,
        None => std::path::absolute(path)?,
    };
    // Opened here, not by tempfile, whose own files are private to their owner.
    let draft = tempfile::Builder::new()
        .prefix(".dsi-")
        .make_in(target.parent().unwrap_or(&target), |name| File::create_new(name))?;
    if let Some(old) = existing {
        draft.as_file().set_permissions(old.permissions())?;
    }
    let value = write_to(draft.as_file())?;
    draft.as_file().sync_all()?;
    draft.persist(target).map_err(|failure| failure.error)?;
    Ok(value)
}
