//! Output files: their format, and replacing them whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::{Error, Figure, layout, render};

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

impl Figure {
    /// The contents of the figure's file.
    pub fn render(&self, format: Format) -> Result<Vec<u8>, Error> {
        let (scene, size) = layout::page(self)?;
        match format {
            Format::Svg => render::svg(&scene, size),
            Format::Png => render::png(&scene, size),
        }
    }

    /// Writes the figure in the format that the extension names. An old file is replaced only by a
    /// complete one.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let bytes = self.render(Format::of(path)?)?;
        write_atomically(path, |out| out.write_all(&bytes))
            .map_err(|cause| Error::Write { path: path.to_owned(), cause })
    }
}

/// Replaces the file at `path` by what `write` writes, or leaves it untouched if anything fails.
///
/// An existing file keeps its permissions, and a symbolic link is followed even if it dangles. A
/// device, a pipe or an open descriptor such as `/dev/stdout` is appended to.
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
    let write_to = |file: &mut dyn Write| {
        let mut out = BufWriter::new(file);
        let value = write(&mut out)?;
        out.flush()?;
        Ok::<T, E>(value)
    };
    let target = resolve(path.as_ref())?;
    let existing = fs::metadata(&target).ok();
    match (descriptor(&target), &existing) {
        // Opened again, these would not share their position with what else writes to them.
        (Some(1), _) => return write_to(&mut io::stdout()),
        (Some(2), _) => return write_to(&mut io::stderr()),
        (open, Some(old)) if open.is_some() || !old.is_file() => {
            return write_to(&mut File::options().append(true).open(&target)?);
        }
        (_, Some(old)) if old.permissions().readonly() => {
            return Err(io::Error::from(io::ErrorKind::PermissionDenied).into());
        }
        _ => {}
    }
    // Opened here, not by tempfile, whose own files are private to their owner.
    let draft = tempfile::Builder::new()
        .prefix(".dsi-")
        .make_in(target.parent().unwrap_or(&target), |name| File::create_new(name))?;
    if let Some(old) = existing {
        draft.as_file().set_permissions(old.permissions())?;
    }
    let value = write_to(&mut draft.as_file())?;
    draft.as_file().sync_all()?;
    draft.persist(target).map_err(|failure| failure.error)?;
    Ok(value)
}

/// Follows symbolic links to the name that is meant, or to an open descriptor.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    /// As many as Linux follows.
    const MAX_LINKS: usize = 40;
    let mut path = std::path::absolute(path)?;
    for _ in 0..MAX_LINKS {
        if let (Some(folder), Some(name)) = (path.parent(), path.file_name()) {
            path = fs::canonicalize(folder)?.join(name);
        }
        match fs::read_link(&path) {
            Ok(link) if descriptor(&path).is_none() => path.set_file_name(link),
            _ => return Ok(path),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

/// The number of the descriptor of this process that a resolved path names, if it names one.
fn descriptor(path: &Path) -> Option<u32> {
    let descriptors = fs::canonicalize("/dev/fd").ok()?;
    path.strip_prefix(descriptors).ok()?.to_str()?.parse().ok()
}
