//! The start values of a run with delays are its history too, and may be formulas of `t`.

use std::fmt::{self, Debug, Formatter};
use std::sync::{Arc, OnceLock};

use dsi_codegen::model::{Key, Source, normalise_name};

use crate::error::Error;
use crate::model::Model;
use crate::request::resolver::names_in;
use crate::request::run::{Run, source};
use crate::request::values::Values;

/// The models that a run has been solved with, each with its twin that has the run's history
/// compiled in. Every change to a run moves or clones it, so the formulas are kept beside them.
#[derive(Default)]
pub(crate) struct Histories(OnceLock<Box<Entry>>);

struct Entry {
    model: Model,
    formulas: Vec<String>,
    twin: Result<Model, Error>,
    next: Histories,
}

impl Clone for Histories {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Debug for Histories {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

impl Model {
    /// The model that `run` is to be solved with.
    pub(crate) fn with_history<'a>(&'a self, run: &'a Run) -> Result<&'a Self, Error> {
        if !self.0.delayed {
            return Ok(self);
        }
        let (values, mut formulas) = (Values::new(&self.0, run)?, Vec::new());
        let own = Vec::from_iter(self.0.spec.get(Key::History).map(state_of));
        for (index, formula) in values.init.iter().enumerate() {
            let (Some(formula), name) = (formula, &self.0.states[index].name) else { continue };
            // Without a formula, the history of an algebraic state is its consistent start value.
            let is_timed = names_in(formula)?.iter().any(|(name, _)| name == "t");
            if is_timed || self.0.algebraic[index] && !own.contains(name) {
                formulas.push(format!("{name} = {}", formula.text));
            }
        }
        if formulas.is_empty() {
            return Ok(self);
        }
        formulas.push(values.start_time().text);
        let mut known = &run.histories;
        loop {
            let entry = known.0.get_or_init(|| {
                let (model, twin) = (self.clone(), self.twin(&formulas));
                Box::new(Entry {
                    model,
                    formulas: formulas.clone(),
                    twin,
                    next: Histories::default(),
                })
            });
            if Arc::ptr_eq(&entry.model.0, &self.0) && entry.formulas == formulas {
                return entry.twin.as_ref().map_err(Clone::clone);
            }
            known = &entry.next;
        }
    }

    /// The model with these histories. The last formula is the start time, which `t` is in a start value.
    fn twin(&self, formulas: &[String]) -> Result<Self, Error> {
        let (mut spec, (histories, start)) =
            (self.0.spec.clone(), formulas.split_at(formulas.len() - 1));
        let given = Vec::from_iter(histories.iter().map(|text| source(text)));
        let replaced = Vec::from_iter(given.iter().map(state_of));
        spec.retain(|key, text| key != Key::History || !replaced.contains(&state_of(text)));
        given.into_iter().for_each(|text| spec.push(Key::History, text));
        spec.params.push(("t".to_owned(), source(&start[0])));
        self.respecified(spec)
    }
}

fn state_of(history: &Source) -> String {
    normalise_name(history.text.split('=').next().unwrap_or_default().trim())
}
