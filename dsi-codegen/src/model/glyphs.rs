//! The characters that arrive when a formula is pasted from a paper.

pub(super) const DOT_ABOVE: char = '\u{307}';
pub(super) const TWO_DOTS_ABOVE: char = '\u{308}';

/// Letters that Unicode composes with a mark: the composed letters, the bare ones, the mark.
const COMPOSED: [(&str, &str, char); 2] = [
    (
        "ȧḃċḋėḟġḣṁṅȯṗṙṡṫẇẋẏżȦḂĊḊĖḞĠḢİṀṄȮṖṘṠṪẆẊẎŻ",
        "abcdefghmnoprstwxyzABCDEFGHIMNOPRSTWXYZ",
        DOT_ABOVE,
    ),
    ("äëḧïöẗüẅẍÿÄËḦÏÖÜẄẌŸ", "aehiotuwxyAEHIOUWXY", TWO_DOTS_ABOVE),
];
const LATIN: &str = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
/// In the order in which each style of the Mathematical Alphanumeric Symbols block repeats it.
const GREEK: &str = "ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡϴΣΤΥΦΧΨΩ∇αβγδεζηθικλμνξοπρςστυφχψω∂ϵϑϰϕϱϖ";

/// The plain character that `c` stands for, or `None` if it is invisible and means nothing.
pub(super) fn plain(c: char) -> Option<char> {
    let styled = |alphabet: &str, first: char| {
        alphabet.chars().nth((c as usize - first as usize) % alphabet.chars().count())
    };
    match c {
        _ if c.is_ascii() => Some(c),
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{2061}' | '\u{feff}' => None,
        '−' | '\u{2010}'..='\u{2014}' | '﹣' => Some('-'),
        '×' | '·' | '⋅' | '∙' | '•' | '∗' | '\u{2062}' => Some('*'),
        '÷' | '∕' | '⁄' => Some('/'),
        '′' | '’' | '‘' | '´' | 'ʹ' | 'ʼ' => Some('\''),
        'ˆ' => Some('^'),
        '˙' => Some(DOT_ABOVE),
        '¨' => Some(TWO_DOTS_ABOVE),
        'ℎ' => Some('h'),
        // The micro and ohm signs look like the Greek letters.
        '\u{b5}' => Some('μ'),
        '\u{2126}' => Some('Ω'),
        '₀'..='₉' => char::from_digit(c as u32 - '₀' as u32, 10),
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(c as u32 - 0xfee0),
        '\u{1d400}'..='\u{1d6a3}' => styled(LATIN, '\u{1d400}'),
        '\u{1d6a8}'..='\u{1d7c9}' => styled(GREEK, '\u{1d6a8}'),
        _ => Some(c),
    }
}

/// The digit or sign that a raised character shows.
pub(super) fn lowered(c: char) -> Option<char> {
    translate(c, "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
}

/// How many primes `c` is.
pub(super) fn primes(c: char) -> Option<usize> {
    ['\'', '″', '‴', '⁗'].iter().position(|&prime| prime == c).map(|index| index + 1)
}

pub(super) fn starts_name(c: char) -> bool {
    // Raised letters count as alphabetic, but `vⁿ` is a power and not a name.
    let raised =
        matches!(c, 'ⁿ' | 'ⁱ' | 'ª' | 'º' | '\u{2b0}'..='\u{2e4}' | '\u{1d2c}'..='\u{1d61}');
    c == '_' || c.is_alphabetic() && !raised
}

pub(super) fn continues_name(c: char) -> bool {
    starts_name(c) || c.is_ascii_digit() || ('\u{300}'..='\u{36f}').contains(&c)
}

/// Spells dots above a name as `_dot` or `_ddot`, and `π` as `pi`.
///
/// Dots mean a derivative on a single letter with any subscript (`ẋ`, `ẍ_1`) and as a separate mark
/// at a name's end. Elsewhere, as in `höhe`, they are part of the word.
pub(super) fn spell(name: String) -> String {
    if name.is_ascii() {
        return name;
    }
    let suffix = |mark| match mark {
        DOT_ABOVE => Some("_dot"),
        TWO_DOTS_ABOVE => Some("_ddot"),
        _ => None,
    };
    let mut letters: Vec<char> = name.chars().collect();
    let split = |&(composed, bare, mark)| Some([translate(letters[0], composed, bare)?, mark]);
    if let Some(parts) = COMPOSED.iter().find_map(split) {
        letters.splice(..1, parts);
    }
    let subscripted = letters.get(2).is_some_and(|&c| c == '_' || c.is_ascii_digit());
    let at = if subscripted && suffix(letters[1]).is_some() { 1 } else { letters.len() - 1 };
    match suffix(letters[at]) {
        Some(suffix) => {
            letters.remove(at);
            letters.into_iter().chain(suffix.chars()).collect()
        }
        None if name == "π" => "pi".into(),
        None => name,
    }
}

fn translate(c: char, from: &str, to: &str) -> Option<char> {
    from.chars().zip(to.chars()).find(|&(key, _)| key == c).map(|(_, value)| value)
}
