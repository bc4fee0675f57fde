//! Decides what the columns of a sweep's table are.

use std::path::Path;

use dsi_codegen::model::Diagnostic;

use super::titles::{Match, Names};
use super::{Dialect, Known, Sheet, Source};

impl Sheet {
    /// Opens a table whose titles are among the `known` names, or else labels. Those in `labels`
    /// are labels whatever they resemble, and no other may have one of the `reserved` titles.
    pub fn of_cases(
        path: &Path,
        dialect: Dialect,
        known: &Known,
        (labels, reserved): (&[&str], &[String]),
    ) -> Result<Self, Diagnostic> {
        let names = Names::new(known.iter().map(|name| (name.clone(), name.clone())));
        let mut sheet = Self::open(Source::File(path, dialect), &names, true)?;
        let (mut titles, error) = (sheet.titles(), |message| sheet.error(message));
        if let Some(label) = labels.iter().find(|label| !titles.contains(label)) {
            return Err(error(format!("--label names `{label}`, which is not a column")));
        }
        titles.iter_mut().filter(|title| labels.contains(title)).for_each(|title| *title = "");
        let given = names.assign(&titles, Match::Loose)?;
        for (&title, _) in titles.iter().zip(&given).filter(|(_, name)| name.is_none()) {
            let keep = format!("pass it through with `--label \"{title}\"`");
            let (message, help) = match names.resembled(title, &given) {
                _ if title == "t" => (
                    "`t` is a column of the output".into(),
                    "to give each case its own end, name the column `stop` and pass `--to stop`"
                        .into(),
                ),
                _ if reserved.iter().any(|own| own == title) => (
                    format!("`{title}` is a column of the output"),
                    format!("rename it, or {keep}"),
                ),
                Some(near) => (
                    format!("the model has no `{title}`, but it has `{near}`"),
                    format!("name the column `{near}`, or {keep}"),
                ),
                None => continue,
            };
            return Err(error(message).help(help));
        }
        if given.iter().all(Option::is_none) {
            let message = "no column of the table is a parameter or a state of the model";
            let help = "the table needs a header row with some of these names";
            return Err(error(message.into())
                .help(format!("{help}: {}", Vec::from_iter(known.iter().cloned()).join(", "))));
        }
        let notes = names.loose_matches(&titles, &given);
        sheet.warnings.extend(notes);
        sheet.columns.iter_mut().zip(given).for_each(|(column, name)| column.name = name);
        sheet.is_of_cases = true;
        sheet.pass_units().map(|()| sheet)
    }
}

/// The one of the `known` names that each title is, but for a unit or the letter case of a word.
pub fn case_names(known: &Known, titles: &[&str]) -> Result<Vec<Option<String>>, Diagnostic> {
    Names::new(known.iter().map(|name| (name.clone(), name.clone()))).assign(titles, Match::AnyCase)
}
