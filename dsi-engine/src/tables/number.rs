//! Numbers as spreadsheets in different countries write them.

/// The sign between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    /// As in 1.5.
    Point,
    /// As in 1,5.
    Comma,
}

impl Mark {
    fn sign(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }
}

/// Whether `text` is a number with either mark.
pub fn is_number(text: &str) -> bool {
    Readings::of(text).is_number()
}

/// Whether `text` is how a spreadsheet, R, pandas or a person writes that there is no value.
pub fn is_missing(text: &str) -> bool {
    const WORDS: [&str; 11] = ["", "-", "–", "—", ".", "n/a", "#n/a", "na", "nan", "null", "none"];
    WORDS.iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// Whether `text` says only that a value is beyond a limit, such as that of quantification.
pub fn is_censored(text: &str) -> bool {
    const WORDS: [&str; 8] = ["blq", "bql", "bloq", "bdl", "loq", "lod", "nd", "n.d."];
    text.starts_with(['<', '>', '≤', '≥'])
        || WORDS.iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// What a cell comes to with a decimal point, and with a decimal comma.
#[derive(Clone, Copy)]
pub struct Readings([Option<f64>; 2]);

impl Readings {
    /// Reads `text` both ways.
    pub fn of(text: &str) -> Self {
        // Most cells are plain, and cannot be thousands since three digits do not follow the point.
        let is_plain = text.bytes().all(|byte| byte.is_ascii_digit() || b"-.".contains(&byte));
        if let (true, Ok(value)) = (is_plain, text.parse()) {
            match text.split_once('.') {
                None => return Self([Some(value); 2]),
                Some((_, fraction)) if fraction.len() != 3 => return Self([Some(value), None]),
                Some(_) => {}
            }
        }
        let plain = |c: char| match c {
            '−' | '\u{2010}'..='\u{2014}' | '﹣' => '-',
            '\u{a0}' | '\u{2009}' | '\u{202f}' | '\'' | '’' => ' ',
            '\u{ff01}'..='\u{ff5e}' => char::from_u32(c as u32 - 0xfee0).unwrap_or(c),
            // Fortran's exponent.
            'D' | 'd' | 'E' => 'e',
            _ => c,
        };
        let text: String = text.chars().map(plain).collect();
        Self([Mark::Point, Mark::Comma].map(|mark| read(&text, mark)))
    }

    /// Whether it is a number in either way.
    pub fn is_number(self) -> bool {
        self.0.iter().any(Option::is_some)
    }

    /// Its value with a decimal point, or else with a comma.
    pub fn either(self) -> Option<f64> {
        self.0[0].or(self.0[1])
    }

    fn with(self, mark: Mark) -> Option<f64> {
        self.0[mark as usize]
    }
}

fn read(text: &str, mark: Mark) -> Option<f64> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (mantissa, exponent) = unsigned.split_at(unsigned.find('e').unwrap_or(unsigned.len()));
    let (whole, fraction) = mantissa.split_once(mark.sign()).unwrap_or((mantissa, ""));
    let are_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let grouping = [mark.other().sign(), ' '];
    let is_grouped = |sign: char| {
        let sizes =
            |(i, group): (usize, &str)| (if i == 0 { 1..=3 } else { 3..=3 }).contains(&group.len());
        let sound = whole.split(sign).enumerate().all(|group| are_digits(group.1) && sizes(group));
        sound && exponent.is_empty() && !whole.starts_with('0')
    };
    if !are_digits(fraction) || !(are_digits(whole) || grouping.into_iter().any(is_grouped)) {
        return None;
    }
    let sign = &text[..text.len() - unsigned.len()];
    [sign, &whole.replace(grouping, ""), ".", fraction, exponent].concat().parse().ok()
}

/// What is known of a table's decimal mark.
pub struct Notation {
    declared: Option<Mark>,
    /// The table is of a kind that has decimal points, unless it shows otherwise.
    point_is_usual: bool,
    /// Some number could be read only with a point, or only with a comma.
    shown: [bool; 2],
}

impl Notation {
    /// For a table with this separator, and the mark that the user named.
    pub fn new(declared: Option<Mark>, separator: char) -> Self {
        Self { declared, point_is_usual: !matches!(separator, ';' | '\t'), shown: [false; 2] }
    }

    /// Takes note of a cell.
    pub fn learn(&mut self, readings: Readings) {
        match readings.0 {
            [Some(_), None] => self.shown[Mark::Point as usize] = true,
            [None, Some(_)] => self.shown[Mark::Comma as usize] = true,
            _ => {}
        }
    }

    /// The value of the cell `text`, or what is wrong with it and what to do.
    pub fn value(&self, text: &str, readings: Readings) -> Result<f64, (String, &'static str)> {
        let likely = match self.shown {
            [false, true] => Some(Mark::Comma),
            [true, false] => Some(Mark::Point),
            [false, false] if self.point_is_usual => Some(Mark::Point),
            _ => None,
        };
        let value = match (readings.0, self.declared) {
            ([None, None], _) => {
                let help =
                    "write a plain number such as 0.25 or -1.5e-3, without a unit or a formula";
                return Err((format!("holds `{text}`, which is not a number"), help));
            }
            (_, Some(mark)) => readings.with(mark).ok_or_else(|| {
                let help = "correct the cell, or `--decimal`";
                (format!("holds `{text}`, whose decimal mark is not `{}`", mark.sign()), help)
            })?,
            ([Some(point), Some(comma)], None) if point != comma => {
                // A mark is taken for a decimal one on evidence, but never for one of thousands.
                let decimal = likely.filter(|mark| !text.contains(mark.other().sign()));
                decimal.and_then(|mark| readings.with(mark)).ok_or_else(|| {
                    let help = "name the decimal mark with `--decimal point` or `--decimal comma`";
                    (format!("holds `{text}`, which may be {point} or {comma}"), help)
                })?
            }
            ([Some(value), _] | [_, Some(value)], None) => value,
        };
        let huge = || (format!("holds `{text}`, which is too large"), "the limit is 1.7e308");
        if value.is_finite() { Ok(value) } else { Err(huge()) }
    }
}
