//! The font, and measuring and cleaning text.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, Glyph, ScaleFont};

/// No label has room for more characters than this.
const LONGEST: usize = 300;

pub(crate) static FONT: LazyLock<FontRef<'static>> = LazyLock::new(|| {
    FontRef::try_from_slice(dejavu::sans::regular()).expect("the embedded font is valid")
});

/// The glyphs of a line that starts at the origin, and its width, for `size` pixels to the em.
pub(crate) fn glyphs(text: &str, size: f64) -> (Vec<Glyph>, f64) {
    let em = FONT.units_per_em().unwrap_or(FONT.height_unscaled());
    let font = FONT.as_scaled(size as f32 * FONT.height_unscaled() / em);
    let mut pen = 0.0;
    let mut glyphs: Vec<Glyph> = Vec::new();
    for mut glyph in text.chars().map(|c| font.scaled_glyph(c)) {
        pen += glyphs.last().map_or(0.0, |last| font.kern(last.id, glyph.id));
        glyph.position.x = pen;
        pen += font.h_advance(glyph.id);
        glyphs.push(glyph);
    }
    (glyphs, f64::from(pen))
}

pub(crate) fn width(text: &str, size: f64) -> f64 {
    glyphs(text, size).1
}

/// A user's text as one line of at most `room` pixels, free of what XML forbids and of the marks
/// that reorder text. The middle gives way first, since names often differ only at their ends.
pub(crate) fn fitted(text: &str, size: f64, room: f64) -> String {
    let unsafe_to_show = |c: char| {
        c.is_control()
            || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    let chars: Vec<char> = text.chars().map(|c| if unsafe_to_show(c) { ' ' } else { c }).collect();
    let shortened = |kept: usize| -> String {
        if kept == chars.len() {
            return chars.iter().collect();
        }
        let (head, tail) = (&chars[..kept - kept / 3], &chars[chars.len() - kept / 3..]);
        head.iter().chain(&['…']).chain(tail).collect()
    };
    let longest = chars.len().min(LONGEST);
    let fits = |kept: &usize| width(&shortened(*kept), size) <= room;
    if fits(&longest) {
        return shortened(longest);
    }
    shortened(Vec::from_iter(1..longest).partition_point(fits))
}
