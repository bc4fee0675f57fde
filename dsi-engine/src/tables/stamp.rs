//! Dates and times of day, as loggers, weather services and spreadsheets write them.

use jiff::civil::{Date, Time};
use jiff::tz::{Offset, TimeZone};

#[rustfmt::skip]
const MONTHS: [&str; 12] = [
    "january", "february", "march", "april", "may", "june", "july", "august", "september",
    "october", "november", "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// The abbreviations that mean one offset only, in hours. `CST`, `IST` and `BST` do not.
#[rustfmt::skip]
const ZONES: [(&str, i8); 18] = [
    ("z", 0), ("utc", 0), ("gmt", 0), ("wet", 0), ("west", 1), ("cet", 1), ("cest", 2), ("mez", 1),
    ("mesz", 2), ("eet", 2), ("eest", 3), ("jst", 9), ("est", -5), ("edt", -4), ("mst", -7),
    ("mdt", -6), ("pst", -8), ("pdt", -7),
];
/// Two digits from here on are a year of the 1900s, as in POSIX's `strptime`.
const CENTURY_PIVOT: i16 = 69;

/// A time stamp as it is written, with a date, a time of day or both.
#[derive(Clone, Debug)]
pub struct Stamp {
    /// The date if the day, the month or the year comes first.
    pub dates: Option<[Option<Date>; 3]>,
    pub time: Option<Time>,
    pub has_seconds: bool,
    pub zone: Option<TimeZone>,
}

/// The text that is left to read.
#[derive(Clone, Copy)]
struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    fn take(&mut self, is_part: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.0.split_at(self.0.find(|c| !is_part(c)).unwrap_or(self.0.len()));
        self.0 = rest;
        taken
    }

    fn digits(&mut self) -> &'a str {
        self.take(|c| c.is_ascii_digit())
    }

    fn eat(&mut self, marks: &[char]) -> bool {
        self.0.strip_prefix(marks).map(|rest| self.0 = rest).is_some()
    }

    /// What `read` finds. If that is nothing, the text stays to be read.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        read(&mut ahead).inspect(|_| *self = ahead)
    }

    /// The place among `names` of the one that the next word starts, from 1.
    fn name(&mut self, names: &[&str]) -> Option<i8> {
        self.attempt(|text| {
            let word = text.take(char::is_alphabetic).to_lowercase();
            let found = names.iter().zip(1..).find(|(name, _)| name.starts_with(&word));
            found.map(|(_, place)| place).filter(|_| word.len() >= 3)
        })
    }

    fn gap(&mut self) -> &'a str {
        self.take(|c| c.is_whitespace() || ",./-".contains(c))
    }

    fn dates(&mut self) -> Option<[Option<Date>; 3]> {
        if self.name(&WEEKDAYS).is_some() {
            self.gap();
        }
        let number = |text: &str| text.parse().ok().filter(|_| text.len() <= 2);
        let date = |year: &str, month: Option<i8>, day| {
            let year = match (year.parse::<i16>().ok()?, year.len()) {
                (year, 4) => year,
                (year, 2) => year + if year < CENTURY_PIVOT { 2000 } else { 1900 },
                _ => return None,
            };
            Date::new(year, month?, number(day)?).ok()
        };
        let (month_first, first) = (self.name(&MONTHS), self.digits());
        let (is_spelt, mark) = (month_first.is_some(), self.0.chars().next());
        let fixed = if first.len() == 8 {
            date(&first[..4], number(&first[4..6]), &first[6..])
        } else {
            self.gap();
            let (month, second) = (self.name(&MONTHS), self.digits());
            let (_, third) = (self.gap(), self.digits());
            match month {
                _ if is_spelt => date(third, month_first, second),
                Some(_) if first.len() == 4 => date(first, month, third),
                Some(_) => date(third, month, first),
                None if !"./-".contains(mark?) => None,
                None if first.len() == 4 => date(first, number(second), third),
                None => {
                    let dates = [
                        date(third, number(second), first),
                        date(third, number(first), second),
                        date(first, number(second), third).filter(|_| mark != Some('.')),
                    ];
                    return dates.iter().any(Option::is_some).then_some(dates);
                }
            }
        };
        fixed.map(|date| [Some(date); 3])
    }

    /// The time, whether it has seconds, and whether it is the end of the day. After a date it
    /// needs no colons.
    fn time(&mut self, is_dated: bool) -> Option<(Time, bool, bool)> {
        let (first, mut parts) = (self.digits(), Vec::new());
        if first.len() > 2 && first.len() % 2 == 0 && is_dated {
            parts.extend((0..first.len()).step_by(2).map(|at| &first[at..at + 2]));
        } else {
            parts.push(first);
            while self.eat(&[':']) {
                parts.push(self.digits());
            }
        }
        let mut nanoseconds = 0;
        if parts.len() == 3 && self.eat(&['.', ',']) {
            nanoseconds = format!("{:0<9.9}", self.digits()).parse().ok()?;
        }
        let half_day = self.attempt(|text| {
            text.take(char::is_whitespace);
            let word = text.take(|c| c.is_alphabetic() || c == '.').replace('.', "");
            ["am", "pm"].iter().position(|own| word.eq_ignore_ascii_case(own))
        });
        let part = |k: usize| parts.get(k).map_or(Some(0), |text| text.parse::<i8>().ok());
        let hour = match half_day {
            Some(half) => part(0).filter(|hour| *hour <= 12)? % 12 + 12 * half as i8,
            None => part(0).filter(|_| parts.len() > 1 || is_dated)?,
        };
        let is_end = (hour, part(1)?, part(2)?, nanoseconds) == (24, 0, 0, 0) && is_dated;
        let time = Time::new(if is_end { 0 } else { hour }, part(1)?, part(2)?, nanoseconds);
        Some((time.ok().filter(|_| parts.len() <= 3)?, parts.len() == 3, is_end))
    }
}

/// An offset such as `+01:00`, an abbreviation such as `CET`, or a name such as `Europe/Berlin`.
pub fn zone(text: &str) -> Option<TimeZone> {
    let text = text.trim().trim_matches(['[', ']', '(', ')']);
    if let Some((_, hours)) = ZONES.iter().find(|(name, _)| text.eq_ignore_ascii_case(name)) {
        return Some(TimeZone::fixed(Offset::constant(*hours)));
    }
    let rest = &mut Scanner(text.trim_start_matches("UTC").trim_start_matches("GMT"));
    let sign = if rest.eat(&['-', '−']) { -1 } else { i32::from(rest.eat(&['+'])) };
    if sign == 0 {
        return TimeZone::get(text).ok().filter(|_| text.contains('/'));
    }
    // A name after the offset says no more.
    let digits = rest.take(|c| c.is_ascii_digit() || c == ':').replace(':', "");
    let number: i32 = digits.parse().ok().filter(|_| digits.len() <= 4)?;
    let minutes = if digits.len() > 2 { number / 100 * 60 + number % 100 } else { number * 60 };
    Offset::from_seconds(sign * 60 * minutes).ok().map(TimeZone::fixed)
}

impl Stamp {
    pub fn parse(text: &str) -> Option<Self> {
        // A year alone is a number.
        let text = &mut Scanner(Some(text.trim()).filter(|text| text.parse::<f64>().is_err())?);
        let mut dates = text.attempt(Scanner::dates);
        let time = text.attempt(|text| {
            text.take(|c| dates.is_some() && (c.is_whitespace() || "Tt_,:".contains(c)));
            text.time(dates.is_some())
        });
        if let (Some(dates), Some((.., true))) = (&mut dates, time) {
            *dates = dates.map(|date| date?.tomorrow().ok());
        }
        let zone = if text.0.is_empty() { None } else { Some(time.and(zone(text.0))?) };
        let has_seconds = time.is_some_and(|own| own.1);
        let time = time.map(|own| own.0);
        (dates.is_some() || time.is_some()).then_some(Self { dates, time, has_seconds, zone })
    }

    /// A stamp of digits alone, such as `2024013123`. Only its column can tell it from a number.
    pub fn parse_digits(text: &str) -> Option<Self> {
        let is_recent = text.starts_with("19") || text.starts_with("20");
        let (date, time) = text.split_at_checked(8).filter(|_| is_recent)?;
        let is_digits = text.bytes().all(|byte| byte.is_ascii_digit()) && time.len() % 2 == 0;
        Self::parse(&format!("{date}T{time:0<2}")).filter(|_| is_digits)
    }
}

#[cfg(test)]
mod tests {
    use super::Stamp;

    #[test]
    fn spellings_of_one_instant_agree() {
        for text in [
            "2024-01-31T14:30:00Z",
            "2024-01-31 15:30+01:00",
            "2024/1/31 9:30:00.000 -0500",
            "31.01.2024, 15:30:00 MEZ",
            "1/31/24 2:30 PM",
            "31-Jan-24 14:30",
            "Jan 31, 2024 2:30:00 p.m.",
            "Wed, 31 January 2024 14:30:00 GMT",
            "20240131:1430",
            "2024-01-31T20:00+05:30[Asia/Kolkata]",
        ] {
            let stamp = Stamp::parse(text).expect(text);
            let dates = Vec::from_iter(stamp.dates.unwrap().into_iter().flatten());
            let zone = stamp.zone.unwrap_or(jiff::tz::TimeZone::UTC);
            let instant = zone.to_ambiguous_timestamp(dates[0].to_datetime(stamp.time.unwrap()));
            // From `date -u -d "2024-01-31 14:30" +%s`.
            assert_eq!(instant.earlier().unwrap().as_second(), 1_706_711_400, "{text}");
        }
        for text in ["2024", "1.5", "2024-02-30", "1 2 2024", "May", "1.2.3", "2024-01-31 25:00"] {
            assert!(Stamp::parse(text).is_none(), "{text}");
        }
    }
}
