//! Where a command's results go: to stdout, or into a file that only finished output replaces.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use dsi_plot::{Draft, Figure};

use crate::failure::Failure;
use crate::signals;

static OUTLIVES_READER: AtomicBool = AtomicBool::new(false);

/// Lets the command go on when the reader of a pipe has left, since it has further files to write.
pub fn outlive_reader() {
    OUTLIVES_READER.store(true, Ordering::Relaxed);
}

/// Whether `path` ends in this extension, in any letter case.
pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

/// Refuses a name for a CSV file that promises another format.
pub fn check_csv_name(path: &Path) -> Result<(), Failure> {
    let is_text = ["csv", "txt", "dat", "out", "log"].iter().any(|own| has_extension(path, own));
    if is_text || path.extension().is_none() {
        return Ok(());
    }
    Err(Failure::input(format_args!(
        "--output writes CSV, or VTK for a grid model, but the name {path:?} promises neither; \
         end it in .csv, or draw a figure with --plot"
    )))
}

/// Stdout, or a file that is replaced only by [`Self::close`].
pub struct Outlet {
    draft: Draft,
    path: Option<PathBuf>,
}

impl Outlet {
    /// Writes to `stdout`.
    pub fn of(stdout: impl Write + Send + 'static) -> Self {
        Self { draft: Draft::of_stream(stdout), path: None }
    }

    /// Writes to the file at `path`, or else to `stdout`.
    pub fn open(path: Option<&Path>, stdout: impl Write + Send + 'static) -> Result<Self, Failure> {
        let Some(path) = path.filter(|&path| path != "-") else { return Ok(Self::of(stdout)) };
        // Opening a named pipe waits for its reader, and leaves no draft.
        if path.is_file() || !path.exists() {
            signals::defer();
        }
        let draft = Draft::open(path).map_err(|error| unwritable(Some(path), error.into()))?;
        Ok(Self { draft, path: Some(path.to_owned()) })
    }

    /// Ends the output. An old file is replaced if there are results to `keep`, and `written` says
    /// that all of them have arrived.
    pub fn close(&mut self, written: Result<(), Failure>, keep: bool) -> Result<(), Failure> {
        let ended = written.and_then(|()| {
            let ended = if keep { self.draft.commit() } else { self.draft.flush() };
            Ok(unless_unread(ended, ())?)
        });
        self.draft.discard();
        ended.map_err(|failure| unwritable(self.path.as_deref(), failure))
    }
}

impl Write for Outlet {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        unless_unread(self.draft.write(bytes), bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        unless_unread(self.draft.flush(), ())
    }
}

fn unless_unread<T>(outcome: io::Result<T>, instead: T) -> io::Result<T> {
    let is_unread = outcome.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::BrokenPipe);
    if is_unread && OUTLIVES_READER.load(Ordering::Relaxed) { Ok(instead) } else { outcome }
}

fn unwritable(path: Option<&Path>, failure: Failure) -> Failure {
    match (path, failure) {
        (Some(path), Failure::Output(error)) if error.kind() != io::ErrorKind::BrokenPipe => {
            Failure::input(format_args!("cannot write {path:?}: {error}"))
        }
        (_, other) => other,
    }
}

/// Has `write` fill the file at `path`, or else `stdout`. If it fails, an old file stays.
pub fn write_to(
    path: Option<&Path>,
    stdout: impl Write + Send + 'static,
    write: impl FnOnce(&mut dyn Write) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let mut outlet = Outlet::open(path, stdout)?;
    let written = write(&mut outlet);
    outlet.close(written, true)
}

/// Writes to stdout.
pub fn print(text: impl std::fmt::Display) -> io::Result<()> {
    Outlet::of(io::stdout()).write_all(text.to_string().as_bytes())
}

/// Writes a figure.
pub fn save(figure: &Figure, path: &Path) -> Result<(), Failure> {
    signals::defer();
    figure.save(path).map_err(Failure::input)
}
