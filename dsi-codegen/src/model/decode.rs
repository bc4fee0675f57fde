//! Turns the bytes of users' files into text.

/// Windows-1252 at 0x80 to 0x9f, where it differs from Latin-1.
const WINDOWS_1252: &str = "€\u{fffd}‚ƒ„…†‡ˆ‰Š‹Œ\u{fffd}Ž\u{fffd}\u{fffd}‘’“”•–—˜™š›œ\u{fffd}žŸ";

/// The text of a file, and how sure its reading is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decoded {
    /// The text, without a byte-order mark and with `\n` for every line end.
    pub text: String,
    /// The file was not Unicode and Windows-1252 was assumed: what is not ASCII may be misread.
    pub code_page_assumed: bool,
}

/// What the head of a file says of all of it. With this, a long file can be decoded in pieces.
#[derive(Clone, Copy, Debug)]
pub enum Encoding {
    /// UTF-8, by its byte-order mark.
    Utf8,
    /// UTF-16, with the function that orders its bytes.
    Utf16(fn([u8; 2]) -> u16),
    /// UTF-8 if it is valid as that, else Windows-1252.
    Unmarked,
}

impl Encoding {
    /// The encoding of the file that starts with `bytes`.
    pub fn of(bytes: &[u8]) -> Result<Self, String> {
        // Text that is mostly ASCII has a zero in the high byte of most UTF-16 units.
        let zeros = |offset| bytes.iter().skip(offset).step_by(2).filter(|&&b| b == 0).count();
        Ok(match bytes {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
                return Err("the file is in UTF-32; save it as UTF-8".into());
            }
            [0xff, 0xfe, ..] => Self::Utf16(u16::from_le_bytes),
            [0xfe, 0xff, ..] => Self::Utf16(u16::from_be_bytes),
            [0xef, 0xbb, 0xbf, ..] => Self::Utf8,
            _ if 4 * zeros(1) > bytes.len() => Self::Utf16(u16::from_le_bytes),
            _ if 4 * zeros(0) > bytes.len() => Self::Utf16(u16::from_be_bytes),
            _ => Self::Unmarked,
        })
    }

    /// The length of a piece of `bytes` that ends within neither a character nor a line end.
    pub fn piece(self, bytes: &[u8]) -> usize {
        let may_end = |unit: u16| unit < 0x80 && unit != u16::from(b'\r');
        let length = match self {
            Self::Utf16(unit) => {
                bytes.as_chunks().0.iter().rposition(|&pair| may_end(unit(pair))).map(|i| 2 * i + 2)
            }
            _ => bytes.iter().rposition(|&byte| may_end(byte.into())).map(|i| i + 1),
        };
        length.unwrap_or(0)
    }

    /// Decodes a file, or a [piece](Self::piece) of one.
    pub fn decode(self, bytes: &[u8]) -> Result<Decoded, String> {
        let mut code_page_assumed = false;
        let text = match self {
            Self::Utf16(unit) => utf16(bytes, unit)?,
            Self::Utf8 => String::from_utf8(bytes.to_vec())
                .map_err(|_| "the file is marked as UTF-8 but is not; save it as UTF-8")?,
            Self::Unmarked => String::from_utf8(bytes.to_vec()).unwrap_or_else(|_| {
                code_page_assumed = true;
                bytes.iter().map(|&byte| windows_1252(byte)).collect()
            }),
        };
        if text.contains('\0') {
            return Err("the file is not text; save it as plain text in UTF-8".into());
        }
        // DOS tools end a file with Ctrl-Z.
        let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
        Ok(Decoded { text: text.replace("\r\n", "\n").replace('\r', "\n"), code_page_assumed })
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd) = bytes.as_chunks();
    let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>();
    let text = text.ok().filter(|_| odd.is_empty());
    text.ok_or_else(|| "the file is damaged UTF-16, or is not text; save it as UTF-8".into())
}

fn windows_1252(byte: u8) -> char {
    let special = byte.checked_sub(0x80).and_then(|i| WINDOWS_1252.chars().nth(i.into()));
    special.unwrap_or(byte.into())
}
