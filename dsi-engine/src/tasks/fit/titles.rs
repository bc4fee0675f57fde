//! What each column of the data is, from its title.

use dsi_codegen::model::{Diagnostic, nearest, normalise_name};
use dsi_runtime::Warning;

use super::request::Fit;
use crate::model::Model;
use crate::request::run::Wording;
use crate::tables::{Known, START_SUFFIXES, is_titled};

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
    /// Where two roles have the same title, the first has it.
    meanings: Vec<(String, Role)>,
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
            let titles = ["(0)"].iter().chain(&START_SUFFIXES).map(|end| format!("{state}{end}"));
            meanings.extend(titles.map(|title| (title, Role::Condition(state.into()))));
        }
        meanings.extend(
            outputs.iter().zip(0..).map(|(own, k)| (format!("{own}_sd"), Role::Deviation(k))),
        );
        if fit.time.is_none() {
            meanings.extend(["t", "time"].map(|title| (title.into(), Role::Time)));
        }
        meanings.extend(fit.experiment.is_none().then(|| ("experiment".into(), Role::Experiment)));
        Self { outputs, wording, fit, meanings }
    }

    /// The titles by which a header is found.
    pub fn titles(&self) -> Known {
        let is_usual = |(title, role): &&(String, Role)| match role {
            Role::Condition(name) => title == name,
            Role::Deviation(_) => false,
            _ => true,
        };
        self.meanings.iter().filter(is_usual).map(|(title, _)| title.clone()).collect()
    }

    /// The role of each column that has one. A title that is written exactly goes before one with a
    /// unit or in another letter case.
    pub fn roles(
        &self,
        titles: &[&str],
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Option<Role>>, Diagnostic> {
        let mut roles: Vec<Option<Role>> = vec![None; titles.len()];
        let is_exact = |title: &str, name: &str| title == name || normalise_name(title) == name;
        // The longest name that fits is meant: `x(0) [m]` is no `x`.
        let loosely = |title: &str| {
            let fitting = self.meanings.iter().rev().filter(|(name, _)| is_titled(title, name));
            fitting.max_by_key(|(name, _)| (name.len(), title.starts_with(name)))
        };
        for exact in [true, false] {
            let earlier = roles.clone();
            for (index, &title) in titles.iter().enumerate().filter(|&(k, _)| earlier[k].is_none())
            {
                let meaning = match exact {
                    true => self.meanings.iter().find(|(name, _)| is_exact(title, name)),
                    false => loosely(title),
                };
                let role = meaning.map(|(_, role)| role.clone());
                let Some(role) = role.filter(|role| !earlier.contains(&Some(role.clone()))) else {
                    continue;
                };
                if let Some(first) = roles.iter().position(|own| own.as_ref() == Some(&role)) {
                    let message =
                        format!("the columns `{}` and `{title}` mean the same", titles[first]);
                    let help = "rename one; repeated measurements go in rows of their own";
                    return Err(Diagnostic::new(message).help(help));
                }
                roles[index] = Some(role);
            }
        }
        for index in 0..roles.len() {
            if matches!(roles[index], Some(Role::Deviation(k)) if !roles.contains(&Some(Role::Measured(k))))
            {
                roles[index] = None;
            }
        }
        self.check(titles, &roles)?;
        let unused =
            titles.iter().zip(&roles).filter(|(title, role)| role.is_none() && !title.is_empty());
        warnings.extend(unused.map(|(&title, _)| Warning::ColumnUnused {
            title: title.into(),
            near: self.near(title, &roles).map(str::to_owned),
        }));
        Ok(roles)
    }

    /// The title without a column that this one may be a slip for.
    fn near(&self, title: &str, roles: &[Option<Role>]) -> Option<&str> {
        let absent = self.meanings.iter().filter(|(_, role)| !roles.contains(&Some(role.clone())));
        nearest(title, absent.map(|(name, _)| name).filter(|&name| name != title))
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
