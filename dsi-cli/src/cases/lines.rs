//! The lines of a table, decoded piece by piece.

use std::collections::VecDeque;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use dsi_codegen::model::{Diagnostic, Encoding, Origin, Place, Source};

use crate::failure::tell;

const PIECE_BYTES: u64 = 1 << 16;
/// The longest row, which bounds the memory that a file without line ends can take.
pub const MAX_ROW_BYTES: usize = 1 << 20;

/// A line, and where it is.
#[derive(Clone)]
pub struct Line {
    pub text: String,
    pub number: usize,
    path: Arc<Path>,
}

impl Line {
    /// A mistake in this line, with a caret under the bytes `range`.
    pub fn error(&self, range: std::ops::Range<usize>, message: impl Into<String>) -> Diagnostic {
        let origin = Origin::File { path: self.path.to_path_buf(), line: self.number };
        let source = Arc::new(Source { text: self.text.clone(), origin });
        Diagnostic::at(&Place { source, range }, message)
    }

    /// A mistake in the whole line.
    pub fn error_in_all(&self, message: impl Into<String>) -> Diagnostic {
        self.error(0..self.text.len(), message)
    }
}

/// Reads a file or stdin.
pub struct Lines {
    input: Box<dyn Read>,
    path: Arc<Path>,
    size: Option<u64>,
    bytes_read: u64,
    lines_read: usize,
    encoding: Option<Encoding>,
    undecoded: Vec<u8>,
    unfinished: String,
    ready: VecDeque<Line>,
    ended: bool,
    /// Some text so far was not Unicode.
    pub code_page_assumed: bool,
}

impl Lines {
    /// Opens `path`, which is `-` for stdin.
    pub fn open(path: &Path) -> Result<Self, Diagnostic> {
        let (input, path, size): (Box<dyn Read>, _, _) = if path == "-" {
            (Box::new(io::stdin()), Path::new("stdin"), None)
        } else {
            let file = File::open(path).map_err(|error| unreadable(path, error))?;
            let size = file.metadata().ok().filter(|data| data.is_file()).map(|data| data.len());
            (Box::new(file), path, size)
        };
        Ok(Self {
            input,
            path: path.into(),
            size,
            bytes_read: 0,
            lines_read: 0,
            encoding: None,
            undecoded: Vec::new(),
            unfinished: String::new(),
            ready: VecDeque::new(),
            ended: false,
            code_page_assumed: false,
        })
    }

    /// The line `index` places ahead, which stays to be read.
    pub fn peek(&mut self, index: usize) -> Result<Option<&Line>, Diagnostic> {
        while self.ready.len() <= index && !self.ended {
            self.read_piece().map_err(|cause| unreadable(&self.path, cause))?;
        }
        Ok(self.ready.get(index))
    }

    /// The next line.
    pub fn next(&mut self) -> Result<Option<Line>, Diagnostic> {
        self.peek(0)?;
        Ok(self.ready.pop_front())
    }

    /// About how many lines there are in all, if the size of the file is known.
    pub fn estimate(&self) -> Option<f64> {
        Some(self.lines_read as f64 * self.size? as f64 / self.bytes_read as f64)
    }

    fn read_piece(&mut self) -> Result<(), String> {
        if self.undecoded.len() + self.unfinished.len() > MAX_ROW_BYTES {
            return Err(format!("line {} is longer than 1 MB", self.lines_read + 1));
        }
        let read = self.input.by_ref().take(PIECE_BYTES).read_to_end(&mut self.undecoded);
        let read = read.map_err(|error| error.to_string())? as u64;
        self.bytes_read += read;
        self.ended = read < PIECE_BYTES;
        let bytes = &self.undecoded;
        let encoding = match (self.encoding, &bytes[..]) {
            (Some(encoding), _) => encoding,
            (_, [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..]) => {
                return Err("it is a workbook or an archive; save the sheet as CSV".into());
            }
            _ => *self.encoding.insert(Encoding::of(bytes)?),
        };
        let length = if self.ended { bytes.len() } else { encoding.piece(bytes) };
        let decoded = encoding.decode(&bytes[..length])?;
        self.undecoded.drain(..length);
        if decoded.code_page_assumed && !std::mem::replace(&mut self.code_page_assumed, true) {
            let advice = "if its labels come out wrong, save it as UTF-8";
            tell(
                "warning",
                format_args!("the table is read in the code page Windows-1252; {advice}"),
            );
        }
        self.unfinished.push_str(&decoded.text);
        let text = std::mem::take(&mut self.unfinished);
        for line in text.split_inclusive('\n') {
            match line.strip_suffix('\n').or(self.ended.then_some(line)) {
                Some(line) => {
                    self.lines_read += 1;
                    // Files that were joined keep their byte-order marks.
                    let (text, path) = (line.replace('\u{feff}', ""), self.path.clone());
                    self.ready.push_back(Line { text, number: self.lines_read, path });
                }
                None => self.unfinished = line.to_owned(),
            }
        }
        Ok(())
    }
}

fn unreadable(path: &Path, cause: impl Display) -> Diagnostic {
    Diagnostic::new(format!("cannot read the table {}: {cause}", path.display()))
}
