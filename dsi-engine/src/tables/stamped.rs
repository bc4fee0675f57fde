//! Finds the columns that hold time stamps.

use std::ops::RangeInclusive;

use super::reader::Sheet;
use super::stamp::Stamp;

/// The column of a table that holds time stamps.
pub(super) struct Stamped {
    pub column: usize,
    /// The cells that make up one: a date and a time may have a column each.
    pub cells: RangeInclusive<usize>,
    pub parse: fn(&str) -> Option<Stamp>,
    pub stamps: Vec<Stamp>,
}

impl Sheet {
    /// How a column is read as time stamps, if it holds them.
    pub(super) fn stamped(&self, column: usize) -> Option<Stamped> {
        let (first, title) =
            (self.sample(column).next()?, self.columns[column].title.to_lowercase());
        let is_dated = ["dat", "time", "stamp"].iter().any(|word| title.contains(word));
        let parse = if is_dated && self.sample(column).all(|own| Stamp::parse_digits(own).is_some())
        {
            Stamp::parse_digits
        } else {
            Stamp::parse
        };
        let own = parse(first)?;
        let beside = |column: Option<usize>| Stamp::parse(self.sample(column?).next()?);
        let has_time_after =
            own.time.is_none() && beside(Some(column + 1)).is_some_and(|next| next.dates.is_none());
        let has_date_before = own.dates.is_none()
            && beside(column.checked_sub(1)).is_some_and(|last| last.time.is_none());
        let cells = column - usize::from(has_date_before)..=column + usize::from(has_time_after);
        Some(Stamped { column, cells, parse, stamps: Vec::new() })
    }

    /// The columns that make up the time stamps of this one, if it has any.
    pub(crate) fn stamp_columns(&self, column: usize) -> Option<RangeInclusive<usize>> {
        self.stamped(column).map(|own| own.cells)
    }
}
