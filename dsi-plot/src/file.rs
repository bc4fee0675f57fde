//! Output files: their format, and replacing them whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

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

/// The new contents of a file, which replace the old ones only at [`Self::commit`].
///
/// An existing file keeps its permissions, and a symbolic link is followed even if it dangles. A
/// device, a pipe or an open descriptor such as `/dev/stdout` is appended to at once.
pub struct Draft {
    out: Box<dyn Write + Send>,
    /// The hidden file that `out` fills, which removes itself, and the name that it is to get.
    pending: Option<(NamedTempFile, PathBuf)>,
}

impl Draft {
    /// Writes straight into a stream.
    pub fn of_stream(out: impl Write + Send + 'static) -> Self {
        Self { out: Box::new(out), pending: None }
    }

    /// Starts to write the file at `path`.
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        let target = resolve(path.as_ref())?;
        let existing = fs::metadata(&target).ok();
        match (descriptor(&target), &existing) {
            // Opened again, these would not share their position with what else writes to them.
            (Some(1), _) => return Ok(Self::of_stream(io::stdout())),
            (Some(2), _) => return Ok(Self::of_stream(io::stderr())),
            (open, Some(old)) if open.is_some() || !old.is_file() => {
                return File::options().append(true).open(&target).map(Self::of_stream);
            }
            (_, Some(old)) if old.permissions().readonly() => {
                return Err(io::ErrorKind::PermissionDenied.into());
            }
            _ => {}
        }
        // Opened here, not by tempfile, whose own files are private to their owner.
        let hidden = tempfile::Builder::new()
            .prefix(".dsi-")
            .make_in(target.parent().unwrap_or(&target), |name| File::create_new(name))?;
        if let Some(old) = existing {
            hidden.as_file().set_permissions(old.permissions())?;
        }
        Ok(Self { out: Box::new(hidden.as_file().try_clone()?), pending: Some((hidden, target)) })
    }

    /// Puts what has been written in the place of the old file.
    pub fn commit(&mut self) -> io::Result<()> {
        self.flush()?;
        let Some((hidden, target)) = self.pending.take() else { return Ok(()) };
        hidden.as_file().sync_all()?;
        hidden.persist(target).map(drop).map_err(|failure| failure.error)
    }

    /// Leaves the old file as it was.
    pub fn discard(&mut self) {
        self.pending = None;
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Replaces the file at `path` by what `write` writes, or leaves it untouched if anything fails.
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
    let mut out = BufWriter::new(Draft::open(path)?);
    let value = write(&mut out)?;
    out.flush()?;
    out.get_mut().commit()?;
    Ok(value)
}

/// Follows symbolic links to the name that is meant, or to an open descriptor.
pub fn resolve(path: &Path) -> io::Result<PathBuf> {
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
