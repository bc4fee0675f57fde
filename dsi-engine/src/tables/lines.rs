//! The lines of a table, decoded piece by piece.

use std::collections::VecDeque;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use dsi_codegen::model::{Diagnostic, Encoding as Detected, Origin, Place, Source};
use encoding_rs::{Decoder, DecoderResult};

use super::cells::{Cell, OpenQuote, split};

const PIECE_BYTES: u64 = 1 << 16;
/// The longest row, which bounds the memory that a file without line ends can take.
const MAX_ROW_BYTES: usize = 1 << 20;

/// An encoding that the user named.
#[derive(Clone, Copy, Debug)]
pub struct Encoding(&'static encoding_rs::Encoding);

impl std::str::FromStr for Encoding {
    type Err = &'static str;

    /// Takes the labels of the WHATWG Encoding Standard, and Windows' and Python's for the same.
    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let name = name.trim().to_ascii_lowercase();
        let label = match name.trim_start_matches("cp").trim_start_matches("windows-") {
            "932" => "shift_jis",
            "936" => "gbk",
            "949" => "euc-kr",
            "950" => "big5",
            "874" => "windows-874",
            "mac_roman" | "macroman" | "mac-roman" => "macintosh",
            "utf-8-sig" => "utf-8",
            _ => &name,
        };
        let spellings = [label.to_owned(), label.replace('_', "-"), label.replace(['-', '_'], "")];
        let find =
            |label: &String| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        let unknown = "name one such as windows-1250, cp1253, iso-8859-7, shift_jis or macintosh";
        spellings.iter().find_map(find).map(Self).ok_or(unknown)
    }
}

/// A line, and where it is.
#[derive(Clone)]
pub struct Line {
    pub text: String,
    pub number: usize,
    /// None for a row in memory.
    path: Option<Arc<Path>>,
}

impl Line {
    /// A mistake in this line, with a caret under the bytes `range`.
    pub fn error(&self, range: std::ops::Range<usize>, message: impl Into<String>) -> Diagnostic {
        let Some(path) = &self.path else { return Diagnostic::new(message) };
        let origin = Origin::File { path: path.to_path_buf(), line: self.number };
        let source = Arc::new(Source { text: self.text.clone(), origin });
        Diagnostic::at(&Place { source, range }, message)
    }

    /// What a message calls it.
    pub fn name(&self) -> String {
        format!("{} {}", if self.path.is_some() { "line" } else { "row" }, self.number)
    }

    /// Whether it is a comment, which `#N/A` is not.
    pub fn is_remark(&self) -> bool {
        self.text.split_whitespace().next() == Some("#")
    }
}

/// Reads a file or stdin.
pub struct Lines {
    input: Box<dyn Read>,
    pub path: Arc<Path>,
    size: Option<u64>,
    bytes_read: u64,
    lines_read: usize,
    /// Turns an encoding that the user named into UTF-8.
    decoder: Option<Decoder>,
    encoding: Option<Detected>,
    undecoded: Vec<u8>,
    unfinished: String,
    ready: VecDeque<Line>,
    ended: bool,
    /// Why no line follows those that are ready.
    failure: Option<String>,
    /// Some text so far was not Unicode.
    pub code_page_assumed: bool,
}

impl Lines {
    /// Opens `path`, which is `-` for stdin.
    pub fn open(path: &Path, named: Option<Encoding>) -> Result<Self, Diagnostic> {
        let (input, path, size): (Box<dyn Read>, _, _) = if path == "-" {
            (Box::new(io::stdin()), Path::new("stdin"), None)
        } else {
            let file = File::open(path).map_err(|error| unreadable(path, error))?;
            let size = file.metadata().ok().filter(|data| data.is_file()).map(|data| data.len());
            (Box::new(file), path, size)
        };
        Ok(Self::new(input, path, size, named))
    }

    /// Rows in memory, of which the first is the header.
    pub fn of_rows(rows: impl Iterator<Item = String>) -> Self {
        let ready = rows.zip(0..).map(|(text, number)| Line { text, number, path: None }).collect();
        Self {
            ready,
            ended: true,
            ..Self::new(Box::new(io::empty()), "the columns".as_ref(), None, None)
        }
    }

    /// What a message calls a row.
    pub fn kind(&self) -> &'static str {
        if self.bytes_read == 0 { "row" } else { "line" }
    }

    fn new(input: Box<dyn Read>, path: &Path, size: Option<u64>, named: Option<Encoding>) -> Self {
        Self {
            input,
            path: path.into(),
            size,
            bytes_read: 0,
            lines_read: 0,
            decoder: named.map(|named| named.0.new_decoder()),
            encoding: None,
            undecoded: Vec::new(),
            unfinished: String::new(),
            ready: VecDeque::new(),
            ended: false,
            failure: None,
            code_page_assumed: false,
        }
    }

    /// The line `index` places ahead, which stays to be read.
    pub fn peek(&mut self, index: usize) -> Result<Option<&Line>, Diagnostic> {
        while self.ready.len() <= index && (!self.ended || self.failure.is_some()) {
            match &self.failure {
                Some(cause) => return Err(unreadable(&self.path, cause)),
                None => self.failure = self.read_piece().err(),
            }
        }
        Ok(self.ready.get(index))
    }

    /// The row at the line `index` places ahead, joined to the lines that a quoted cell runs on
    /// into; its cells; and the index of the line after it.
    pub fn row(
        &mut self,
        mut index: usize,
        separator: char,
    ) -> Result<Option<(Line, Vec<Cell>, usize)>, Diagnostic> {
        let Some(mut line) = self.peek(index)?.cloned() else { return Ok(None) };
        let mut parts = split(&line.text, separator);
        while let Err(OpenQuote(at)) = parts {
            index += 1;
            let Some(next) = self.peek(index)?.filter(|_| line.text.len() < MAX_ROW_BYTES) else {
                let message = format!("line {}: this quote is never closed", line.number);
                return Err(line.error(at..at + 1, message).help("close it, or remove it"));
            };
            line.text.extend(["\n", &next.text]);
            // Doubled quotes close nothing.
            if next.text.replace("\"\"", "").contains('"') {
                parts = split(&line.text, separator);
            }
        }
        Ok(parts.ok().map(|cells| (line, cells, index + 1)))
    }

    /// Drops so many lines that have been looked at.
    pub fn pass(&mut self, count: usize) {
        self.ready.drain(..count);
    }

    /// About how many lines there are in all, if the size of the file is known.
    pub fn estimate(&self) -> Option<f64> {
        Some(self.lines_read as f64 * self.size? as f64 / self.bytes_read as f64)
    }

    fn read_piece(&mut self) -> Result<(), String> {
        if self.undecoded.len() + self.unfinished.len() > MAX_ROW_BYTES {
            return Err(format!("line {} is longer than 1 MB", self.lines_read + 1));
        }
        let mut piece = Vec::new();
        let read = self.input.by_ref().take(PIECE_BYTES).read_to_end(&mut piece);
        let read = read.map_err(|error| error.to_string())? as u64;
        self.bytes_read += read;
        self.ended = read < PIECE_BYTES;
        if let (None, [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..]) =
            (self.encoding, &*piece)
        {
            return Err("it is a workbook or an archive; save the sheet as CSV".into());
        }
        if let Some(decoder) = &mut self.decoder {
            // No encoding takes over three bytes of UTF-8 for a byte, or holds back over four.
            let mut text = String::with_capacity(3 * (piece.len() + 4));
            let (result, _) =
                decoder.decode_to_string_without_replacement(&piece, &mut text, self.ended);
            if result != DecoderResult::InputEmpty {
                return Err(format!("it is not in the encoding {}", decoder.encoding().name()));
            }
            (piece, self.encoding) = (text.into_bytes(), Some(Detected::Utf8));
        }
        self.undecoded.append(&mut piece);
        let bytes = &self.undecoded;
        let encoding = match self.encoding {
            Some(encoding) => encoding,
            None => *self.encoding.insert(Detected::of(bytes)?),
        };
        let length = if self.ended { bytes.len() } else { encoding.piece(bytes) };
        let decoded = encoding.decode(&bytes[..length])?;
        self.undecoded.drain(..length);
        self.code_page_assumed |= decoded.code_page_assumed;
        self.unfinished.push_str(&decoded.text);
        let text = std::mem::take(&mut self.unfinished);
        for line in text.split_inclusive('\n') {
            match line.strip_suffix('\n').or(self.ended.then_some(line)) {
                Some(line) => {
                    self.lines_read += 1;
                    // Files that were joined keep their byte-order marks.
                    let (text, path) = (line.replace('\u{feff}', ""), Some(self.path.clone()));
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
