//! Splits a row into cells.
//!
//! Unlike a strict CSV reader, this takes padding around quotes, tells of a quote that is never
//! closed, and keeps the place of each cell for messages.

use std::ops::Range;

/// One cell, without its padding and quotes.
pub struct Cell {
    pub text: String,
    pub range: Range<usize>,
}

/// A quote at this byte that is not closed within the text.
pub struct OpenQuote(pub usize);

fn is_padding(c: char) -> bool {
    c.is_whitespace() || c == '\u{200b}'
}

/// The cells of `row`. A space as `separator` stands for any run of white space.
pub fn split(row: &str, separator: char) -> Result<Vec<Cell>, OpenQuote> {
    let spaced = separator == ' ';
    let separates = |c: char| c == separator || spaced && is_padding(c);
    let row = if spaced { row.trim_end_matches(is_padding) } else { row };
    let (mut cells, mut rest) = (Vec::new(), row);
    loop {
        rest = rest.trim_start_matches(|c| is_padding(c) && (spaced || c != separator));
        let (start, mut text) = (row.len() - rest.len(), String::new());
        while let Some(quoted) = rest.strip_prefix('"') {
            let (inside, after) = quoted.split_once('"').ok_or(OpenQuote(start))?;
            text.push_str(inside);
            text.extend(after.starts_with('"').then_some('"'));
            rest = after;
        }
        let (bare, after) = rest.split_at(rest.find(separates).unwrap_or(rest.len()));
        let bare = bare.trim_end_matches(is_padding);
        let end = row.len() - rest.len() + bare.len();
        if !bare.is_empty() {
            // These quotes do not enclose the cell. Across lines, they would swallow whole rows.
            if text.contains('\n') {
                return Err(OpenQuote(start));
            }
            text = row[start..end].to_owned();
        }
        cells.push(Cell { text: text.trim_matches(is_padding).to_owned(), range: start..end });
        match after.strip_prefix(separates) {
            Some(next) => rest = next,
            None => return Ok(cells),
        }
    }
}
