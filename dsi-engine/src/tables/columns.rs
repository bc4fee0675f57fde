//! Decides which columns of a model's table are its argument and its values.

use dsi_codegen::model::Diagnostic;
use dsi_runtime::Warning;

use super::number::{Readings, is_censored, is_number};
use super::reader::Sheet;
use super::titles::{Match, Names};

/// The first words of titles of a time.
#[rustfmt::skip]
const TIMES: [&str; 20] = [
    "time", "times", "timestamp", "date", "datetime", "elapsed", "second", "seconds", "minute",
    "minutes", "hour", "hours", "day", "days", "year", "zeit", "datum", "temps", "tiempo", "tempo",
];
/// The titles of columns that number the rows or name their experiments.
#[rustfmt::skip]
const INDICES: [&str; 20] = [
    "", "#", "unnamed", "index", "level", "row", "no", "nr", "id", "sample", "scan", "record",
    "n", "i", "idx", "number", "point", "subject", "patient", "experiment",
];

impl Sheet {
    fn first_word(&self, column: usize) -> &str {
        let title = &self.columns[column].title;
        title.split(|c: char| !c.is_alphabetic()).next().unwrap_or(title)
    }

    fn is_time(&self, column: usize) -> bool {
        let word = self.first_word(column);
        word == "t"
            || TIMES.contains(&&*word.to_lowercase())
            || self.stamp_columns(column).is_some()
    }

    /// The first numbers of a column, by either decimal mark.
    fn numbers(&self, column: usize) -> Vec<f64> {
        self.sample(column).filter_map(|text| Readings::of(text).either()).collect()
    }

    /// Whether a column has the title of an index, and whole numbers or text.
    fn is_index(&self, column: usize) -> bool {
        INDICES.contains(&&*self.first_word(column).to_lowercase())
            && self.numbers(column).iter().all(|number| number.fract() == 0.0)
            && self.stamp_columns(column).is_none()
    }

    /// The columns of the argument and of the values of the table `name`.
    ///
    /// The argument is the first that holds numbers, unless that numbers the rows or is out of order,
    /// and another is a time.
    pub(super) fn function_columns(&mut self, name: &str) -> Result<[usize; 2], Diagnostic> {
        let (source, count) = (self.source(), self.columns.len());
        let usage = match self.kind() {
            "row" => "give just the two columns of the argument and the values".to_owned(),
            _ => {
                format!("pick the argument and the values by title or by number: `{source}[1, 2]`")
            }
        };
        let refuse = |message: String| Err(self.error(message).help(&*usage));
        let titled = match self.picks[..] {
            [(argument, _), (values, _)] => return Ok([argument, values]),
            [(values, _)] => Some(values),
            [] => {
                let roles =
                    Names::new([(name.to_owned(), ())]).assign(&self.titles(), Match::Loose);
                roles.map_err(|error| error.help(&*usage))?.iter().position(Option::is_some)
            }
            _ => return refuse(format!("the table `{name}` takes two columns")),
        };
        let is_numeric =
            |&k: &usize| self.sample(k).any(|text| is_number(text) || is_censored(text));
        let has_data = |k: &usize| count == 2 || is_numeric(k) || self.stamp_columns(*k).is_some();
        let others = Vec::from_iter((0..count).filter(has_data).filter(|&k| Some(k) != titled));
        // Without a title, the values need one of the others.
        let spare = others.len().saturating_sub(usize::from(titled.is_none()));
        let Some(&first) = others.first().filter(|_| spare > 0) else {
            return refuse(format!("the table `{name}` needs two columns of numbers"));
        };
        let rises = |k: usize| self.numbers(k).is_sorted_by(|a, b| a < b);
        let counts = |k: usize| self.numbers(k).windows(2).all(|pair| pair[1] == pair[0] + 1.0);
        let is_monotone = |k: usize| rises(k) || self.numbers(k).is_sorted_by(|a, b| a > b);
        let time = others.iter().copied().find(|&k| self.is_time(k));
        let is_index = self.is_index(first);
        // Where no column is titled as a time, one that rises before the values may still be it.
        let may_be_index = is_index || counts(first) && !self.is_time(first);
        let next = others.get(1).copied().filter(|&k| titled.is_none_or(|own| k < own));
        let next = next.filter(|&k| may_be_index && (rises(k) || !is_monotone(first)));
        let argument = match time {
            _ if spare == 1 => first,
            Some(time) if is_index || counts(first) || !is_monotone(first) => time,
            None if is_index && (counts(first) || !is_monotone(first)) => next.unwrap_or(first),
            _ => first,
        };
        let rest = others.iter().copied().filter(|&k| k != argument);
        let rest =
            Vec::from_iter(rest.filter(|k| count == 2 || is_numeric(k) && !self.is_index(*k)));
        let values = match (titled, &rest[..]) {
            (Some(values), _) | (None, &[values]) => values,
            _ => {
                return refuse(format!(
                    "the table has several columns, and not just one is `{name}`"
                ));
            }
        };
        // Past an index, only a title of time leaves no doubt.
        let rival = match argument == first {
            true => time.or(next.filter(|&k| k != values)).filter(|&k| k != first),
            false => Some(first).filter(|_| !is_index || time.is_none()),
        };
        if let Some(rival) = rival {
            let [chosen, rival] = [argument, rival].map(|k| &self.columns[k].title);
            let message = format!(
                "the argument of `{name}` is the column `{chosen}`, not `{rival}`; if that is wrong, {usage}"
            );
            self.warnings.push(Warning::Assumed { message });
        } else if values < argument && time != Some(argument) {
            return refuse(format!("`{name}` comes before its argument, which is no time"));
        }
        Ok([argument, values])
    }
}
