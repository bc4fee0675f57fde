//! Turns time stamps into times: from an epoch, in a unit.

use dsi_codegen::model::Diagnostic;
use dsi_runtime::Warning;
use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time};
use jiff::tz::{AmbiguousOffset, TimeZone};

use super::stamp::{Stamp, zone};
use crate::request::run::Wording;

/// The spellings of each unit, and its seconds.
pub(super) const UNITS: [([&str; 3], f64); 4] = [
    (["s", "sec", "seconds"], 1.0),
    (["min", "minute", "minutes"], 60.0),
    (["h", "hour", "hours"], 3600.0),
    (["d", "day", "days"], 86400.0),
];
/// The date of a time of day that has none.
const NO_DATE: Date = Date::constant(0, 1, 1);

/// What a run says of time stamps.
#[derive(Clone, Debug, Default)]
pub(crate) struct Calendar {
    pub epoch: Option<String>,
    pub unit: Option<String>,
    pub zone: Option<String>,
}

/// A column of time stamps whose dates are settled.
#[derive(Clone, Debug)]
pub(crate) struct Stamps {
    /// What a message calls their table.
    source: String,
    rows: Vec<(DateTime, Option<TimeZone>)>,
}

impl Stamps {
    /// Reads the dates in the one order of day, month and year that suits them all.
    pub fn new(source: &str, stamps: Vec<Stamp>) -> Result<Self, Diagnostic> {
        let refuse = |fault: &str| {
            let help = "write the time stamps as 2024-01-31 14:30:00";
            Err(Diagnostic::new(format!("in {source}, {fault}")).help(help))
        };
        let dates = || stamps.iter().filter_map(|stamp| stamp.dates);
        let orders = Vec::from_iter((0..3).filter(|&k| dates().all(|own| own[k].is_some())));
        let (Some(&order), Some(&other)) = (orders.first(), orders.last()) else {
            return refuse("the dates do not all have their day and month in the same order");
        };
        let pairs = dates().filter_map(|own| own[order].zip(own[other]));
        if let Some((first, second)) = pairs.into_iter().find(|(first, second)| first != second) {
            return refuse(&format!(
                "the dates are ambiguous, since day and month could be confused: one may be \
                 {first} or {second}"
            ));
        } else if stamps.iter().any(|stamp| stamp.dates.is_none()) {
            if dates().next().is_some() {
                return refuse("only some of the time stamps have a date");
            } else if stamps.iter().any(|stamp| !stamp.has_seconds) {
                return refuse(
                    "a time such as 12:30 may be hours and minutes, or minutes and seconds",
                );
            }
            // Rows in any order would be sorted, and the morning put before the evening.
            let is_midnight = |pair: &[Stamp]| {
                pair[0].time.zip(pair[1].time).is_some_and(|(a, b)| a.hour() - b.hour() > 12)
            };
            if stamps.windows(2).any(is_midnight) {
                return refuse("the times of day pass midnight, and have no date");
            }
        }
        let row = |stamp: Stamp| {
            let date = stamp.dates.and_then(|dates| dates[order]).unwrap_or(NO_DATE);
            (date.to_datetime(stamp.time.unwrap_or(Time::midnight())), stamp.zone)
        };
        Ok(Self { source: source.to_owned(), rows: stamps.into_iter().map(row).collect() })
    }

    /// The stamp of a row, as [`Stamp::parse`] reads it back.
    pub fn text(&self, row: usize) -> String {
        let (stamp, zone) = &self.rows[row];
        let civil =
            if stamp.date() == NO_DATE { stamp.time().to_string() } else { stamp.to_string() };
        match zone.as_ref().map(|zone| (zone.iana_name(), zone.to_offset(Timestamp::UNIX_EPOCH))) {
            Some((Some(name), _)) => format!("{civil}[{name}]"),
            Some((None, offset)) => format!("{civil}{offset}"),
            None => civil,
        }
    }

    /// The instant of each row. Those without a zone of their own are in `zone`.
    fn instants(&self, zone: &TimeZone) -> Result<Vec<Timestamp>, Diagnostic> {
        let ends = self.rows.first().zip(self.rows.last());
        let is_falling = ends.is_some_and(|(first, last)| first.0 > last.0);
        let (mut instants, mut last) = (vec![Timestamp::MIN; self.rows.len()], Timestamp::MIN);
        for count in 0..self.rows.len() {
            let row = if is_falling { self.rows.len() - 1 - count } else { count };
            let (stamp, own) = &self.rows[row];
            let refuse = |fault: &str| {
                Diagnostic::new(format!("in {}, the time stamp {stamp} {fault}", self.source))
            };
            let civil = own.as_ref().unwrap_or(zone).to_ambiguous_timestamp(*stamp);
            if matches!(civil.offset(), AmbiguousOffset::Gap { .. }) {
                return Err(refuse("lies in the hour that summer time skips")
                    .help("a clock that keeps winter time has a fixed zone, such as +01:00"));
            }
            let (Ok(earlier), Ok(later)) = (civil.earlier(), civil.later()) else {
                return Err(refuse("is out of range"));
            };
            // Where the clocks go back, an hour comes twice, and the order of the rows tells which.
            last = if earlier <= last && last < later { later } else { earlier };
            instants[row] = last;
        }
        Ok(instants)
    }
}

impl Calendar {
    /// The times of each of the `columns` of a run, with a note of what was assumed.
    pub fn times(
        &self,
        columns: &[&Stamps],
        wording: Wording,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Vec<f64>>, Diagnostic> {
        let [of_epoch, of_unit, of_zone] =
            ["epoch", "time_unit", "time_zone"].map(|name| wording.option(name));
        let unit = self.unit.as_deref().unwrap_or("s").trim().to_lowercase();
        let Some(([unit, ..], seconds)) = UNITS.iter().find(|own| own.0.contains(&&*unit)) else {
            return Err(Diagnostic::new(format!("{of_unit} is one of s, min, h and d")));
        };
        let named = self.zone.as_deref().map(|name| {
            let error = Diagnostic::new(format!("{of_zone} knows no zone `{name}`"));
            zone(name).ok_or(error.help("name one such as Europe/Berlin, UTC or -05:00"))
        });
        let epoch = self.epoch.as_deref().map(|text| {
            let error = Diagnostic::new(format!("{of_epoch} takes a time stamp, not `{text}`"));
            let stamp = Stamp::parse(text).ok_or(error.help("write it as 2024-01-31T14:30"))?;
            Stamps::new(&of_epoch, vec![stamp])
        });
        let (named, epoch) = (named.transpose()?, epoch.transpose()?);
        let rows = || columns.iter().flat_map(|column| &column.rows);
        let Some(earliest) = rows().min_by_key(|row| row.0) else {
            let given = [(&self.epoch, &of_epoch), (&self.unit, &of_unit), (&self.zone, &of_zone)];
            warnings.extend(given.iter().filter(|own| own.0.is_some()).map(|(_, option)| {
                let message = format!("{option} has no effect, since no table has time stamps");
                Warning::Assumed { message }
            }));
            return Ok(Vec::new());
        };
        let all = || rows().chain(epoch.iter().flat_map(|own| &own.rows));
        let is_local = named.is_none() && rows().any(|row| row.1.is_none());
        if is_local && all().any(|row| row.1.is_some()) {
            let error = Diagnostic::new("some time stamps have a zone, and others have none");
            return Err(error.help(format!("give the zone of the others with {of_zone}")));
        } else if all().any(|row| (row.0.date() == NO_DATE) != (earliest.0.date() == NO_DATE)) {
            return Err(Diagnostic::new("some time stamps have a date, and others have none"));
        }
        let zone = named.as_ref().or(earliest.1.as_ref()).unwrap_or(&TimeZone::UTC).clone();
        let instants = columns.iter().map(|column| column.instants(&zone));
        let instants = instants.collect::<Result<Vec<_>, _>>()?;
        let origin = match &epoch {
            Some(epoch) => epoch.instants(&zone)?[0],
            None => instants.iter().flatten().copied().min().unwrap_or_default(),
        };
        let has_zone = is_local || named.is_some();
        if epoch.as_ref().is_none_or(|epoch| epoch.rows[0].1.is_none() && !has_zone) {
            let row = (zone.to_datetime(origin), Some(zone).filter(|_| !is_local));
            let origin = Stamps { source: String::new(), rows: vec![row] }.text(0);
            let mut message = format!("time stamps count from {origin}, in the unit {unit}");
            if is_local && earliest.0.date() != NO_DATE {
                message += &format!("; summer time is followed only with {of_zone}");
            }
            warnings.push(Warning::Assumed { message });
        }
        let time = |t: &Timestamp| t.duration_since(origin).as_nanos() as f64 / (1e9 * seconds);
        Ok(instants.iter().map(|column| column.iter().map(time).collect()).collect())
    }
}
