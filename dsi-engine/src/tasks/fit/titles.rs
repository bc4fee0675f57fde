//! What each column of the data is, from its title.

use dsi_codegen::model::Diagnostic;
use dsi_runtime::Warning;

use super::request::Fit;
use crate::model::Model;
use crate::request::run::Wording;
use crate::tables::titles::{Match, Names, START_SUFFIXES};
use crate::tables::{Known, Sheet};

/// What a column holds. An output is a state or an observed quantity, by its place among both.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Role {
    Time,
    Experiment,
    Measured(usize),
    Deviation(usize),
    /// The parameter or the start value of this name.
    Condition(String),
}

/// The titles that a model gives a meaning.
pub(super) struct Vocabulary<'a> {
    /// The names of the states, then those of the observed quantities.
    pub outputs: Vec<&'a str>,
    pub wording: Wording,
    fit: &'a Fit,
    pub names: Names<Role>,
}

impl<'a> Vocabulary<'a> {
    /// `known` has the names that can differ between experiments.
    pub fn new(model: &'a Model, known: &Known, fit: &'a Fit, wording: Wording) -> Self {
        let (states, outputs) = (model.states(), [model.states(), model.observed()].concat());
        let mut meanings = Vec::new();
        let named = [(&fit.time, Role::Time), (&fit.experiment, Role::Experiment)];
        meanings.extend(named.into_iter().filter_map(|(title, role)| Some((title.clone()?, role))));
        meanings.extend(outputs.iter().zip(0..).map(|(&name, k)| (name.into(), Role::Measured(k))));
        let parameters = known.iter().filter(|name| !states.contains(&name.as_str()));
        meanings.extend(parameters.map(|name| (name.clone(), Role::Condition(name.clone()))));
        for &state in &states {
            let titles = START_SUFFIXES.iter().map(|end| format!("{state}{end}"));
            meanings.extend(titles.map(|title| (title, Role::Condition(state.into()))));
        }
        meanings.extend(
            outputs.iter().zip(0..).map(|(own, k)| (format!("{own}_sd"), Role::Deviation(k))),
        );
        if fit.time.is_none() {
            meanings.extend(["t", "time"].map(|title| (title.into(), Role::Time)));
        }
        meanings.extend(fit.experiment.is_none().then(|| ("experiment".into(), Role::Experiment)));
        Self { outputs, wording, fit, names: Names::new(meanings) }
    }

    /// The role of each column that has one.
    pub fn roles(
        &self,
        sheet: &Sheet,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Option<Role>>, Diagnostic> {
        let mut titles = sheet.titles();
        for (title, column) in titles.iter_mut().zip(&sheet.columns) {
            let role = self.names.find(&column.title).map(|(_, role)| role);
            if title.is_empty() && role == Some(&Role::Experiment) {
                *title = &column.title;
            }
        }
        let mut roles = self.names.assign(&titles, Match::AnyCase)?;
        if let [(time, _), (values, _), ref rest @ ..] = sheet.picks[..] {
            if !roles.contains(&Some(Role::Time)) {
                roles[time] = Some(Role::Time);
            }
            if rest.is_empty() && self.outputs.len() == 1 {
                roles[values].get_or_insert(Role::Measured(0));
            }
        }
        let stamped = (0..roles.len()).find(|&k| sheet.stamp_columns(k).is_some());
        if let Some(stamped) = stamped.filter(|_| self.fit.time.is_none())
            && !roles.contains(&Some(Role::Time))
        {
            roles[stamped] = Some(Role::Time);
        }
        // A loose match might change what other columns say, so it serves only where they lack a role.
        if self.check(&titles, &roles).is_err() {
            let loose = self.names.assign(&titles, Match::Loose)?;
            for (index, role) in loose.into_iter().enumerate() {
                if roles[index].is_none() && !roles.contains(&role) {
                    roles[index] = role;
                }
            }
            warnings.extend(self.names.loose_matches(&titles, &roles));
        }
        for index in 0..roles.len() {
            if matches!(roles[index], Some(Role::Deviation(k)) if !roles.contains(&Some(Role::Measured(k))))
            {
                roles[index] = None;
            }
        }
        self.check(&titles, &roles)?;
        let time = roles.iter().position(|role| *role == Some(Role::Time));
        time.and_then(|time| sheet.stamp_columns(time))
            .into_iter()
            .flatten()
            .for_each(|k| titles[k] = "");
        let unused =
            titles.iter().zip(&roles).filter(|(title, role)| role.is_none() && !title.is_empty());
        warnings.extend(
            unused.map(|(&title, _)| Warning::ColumnUnused {
                title: title.into(),
                near: self
                    .names
                    .resembled(title, &roles)
                    .filter(|&name| name != title)
                    .map(str::to_owned),
            }),
        );
        Ok(roles)
    }

    fn check(&self, titles: &[&str], roles: &[Option<Role>]) -> Result<(), Diagnostic> {
        let listed = format!("its columns are `{}`", titles.join("`, `"));
        let lacks = |role| !roles.contains(&Some(role));
        if lacks(Role::Time) {
            let title = self.fit.time.as_deref().unwrap_or("t");
            let help =
                format!("{listed}; name that of the times with {}", self.wording.option("time"));
            return Err(Diagnostic::new(format!("the data has no column `{title}`")).help(help));
        } else if let Some(title) = self.fit.experiment.as_ref().filter(|_| lacks(Role::Experiment))
        {
            return Err(Diagnostic::new(format!("the data has no column `{title}`")).help(listed));
        } else if (0..self.outputs.len()).all(|k| lacks(Role::Measured(k))) {
            let message = "no column of the data is a state or an observed quantity";
            let help = format!(
                "{listed}, and the model has `{}`; rename a column, or add its name with `observe`",
                self.outputs.join("`, `")
            );
            return Err(Diagnostic::new(message).help(help));
        }
        Ok(())
    }
}
