//! Numbers on the command line, which may be formulas of the parameters.

use std::collections::{HashMap, HashSet};

use dsi_codegen::model::{Diagnostic, Formula, Place, Source, nearest, normalise_name};
use dsi_symbolic::Graph;

use crate::model::source;

/// The most parameters in a chain, each defined by the next.
pub const MAX_CHAIN: usize = 100;

/// The parameters that were given, evaluated as they are asked for.
pub struct Numbers {
    given: HashMap<String, Source>,
    known: HashMap<String, f64>,
    /// The parameters whose formulas are being evaluated.
    pending: Vec<String>,
    /// The parameters that differ between the cases of a sweep.
    varying: HashSet<String>,
    /// The parameters that count as used, though they were not asked for.
    excused: HashSet<String>,
}

impl Numbers {
    /// From the formula of each parameter.
    pub fn new(given: HashMap<String, Source>) -> Self {
        Self {
            given,
            known: HashMap::new(),
            pending: Vec::new(),
            varying: HashSet::new(),
            excused: HashSet::new(),
        }
    }

    /// The formula that was given for a parameter.
    pub fn formula(&self, name: &str) -> Option<&Source> {
        self.given.get(name)
    }

    /// Declares that a parameter has no one value.
    pub fn vary(&mut self, name: &str) {
        self.varying.insert(name.to_owned());
    }

    /// Lets a parameter count as used.
    pub fn excuse(&mut self, name: &str) {
        self.excused.insert(name.to_owned());
    }

    /// Whether the parameter has been asked for.
    pub fn was_used(&self, name: &str) -> bool {
        self.known.contains_key(name) || self.excused.contains(name)
    }

    /// The value of the parameter that is named at `place`.
    pub fn parameter(&mut self, name: &str, place: &Place) -> Result<f64, Diagnostic> {
        if self.varying.contains(name) {
            let message =
                format!("`{name}` differs between cases, but this must be the same for all");
            return Err(Diagnostic::at(place, message));
        }
        if let Some(&value) = self.known.get(name) {
            return Ok(value);
        }
        let Some(formula) = self.given.get(name).cloned() else {
            let mut unused: Vec<_> =
                self.given.keys().filter(|name| !self.was_used(name)).collect();
            unused.sort();
            let help = match nearest(name, unused) {
                Some(near) => format!("`{near}` has one; are they meant to be the same?"),
                None => format!("give it one with `--param {name}=VALUE`"),
            };
            return Err(Diagnostic::at(place, format!("`{name}` has no value")).help(help));
        };
        if self.pending.iter().any(|pending| pending == name) || self.pending.len() >= MAX_CHAIN {
            let message =
                format!("`{name}` depends on itself, or on over {MAX_CHAIN} others in turn");
            return Err(Diagnostic::at(place, message));
        }
        self.pending.push(name.to_owned());
        let value = self.evaluate(&formula);
        self.pending.pop();
        self.known.insert(name.to_owned(), value.clone()?);
        value
    }

    /// The value of a formula, which must be finite.
    pub fn evaluate(&mut self, formula: &Source) -> Result<f64, Diagnostic> {
        let value = self.function(formula, &[])?(&[]);
        let fault = || Diagnostic::at(&Place::whole(formula), "this is not a finite number");
        if value.is_finite() { Ok(value) } else { Err(fault()) }
    }

    /// The value of a flag.
    pub fn flag(&mut self, text: &str) -> Result<f64, Diagnostic> {
        self.evaluate(&source(text))
    }

    /// The value of the flag `--name`, which must be above zero.
    pub fn positive(&mut self, name: &str, text: &str) -> Result<f64, Diagnostic> {
        let fault =
            || Diagnostic::at(&Place::whole(&source(text)), format!("--{name} must be positive"));
        Some(self.flag(text)?).filter(|&value| value > 0.0).ok_or_else(fault)
    }

    /// A formula as a function of the named `variables`. Its other names are parameters.
    pub fn function(
        &mut self,
        formula: &Source,
        variables: &[&str],
    ) -> Result<impl Fn(&[f64]) -> f64 + use<>, Diagnostic> {
        let (graph, formula) = (Graph::new(), Formula::parse(formula)?);
        let (mut indices, mut constants) = (HashMap::new(), HashMap::new());
        for (name, place) in formula.names() {
            let (symbol, name) = (graph.symbol(&name), normalise_name(&name));
            match variables.iter().position(|variable| *variable == name) {
                Some(index) => _ = indices.insert(symbol, index),
                None => _ = constants.insert(symbol, self.parameter(&name, &place)?),
            }
        }
        let expr = formula.compile(&graph)?;
        Ok(move |values: &[f64]| {
            let value =
                |symbol| indices.get(&symbol).map_or_else(|| constants[&symbol], |&i| values[i]);
            graph.evaluate(&[expr], &value)[0]
        })
    }
}

/// The items of repeated flags, each of which may be a list. Commas within brackets do not split.
pub fn items(flags: &[String]) -> Vec<&str> {
    let mut depth = 0;
    let mut splits = |c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    };
    flags.iter().flat_map(|flag| flag.split(&mut splits).collect::<Vec<_>>()).collect()
}
