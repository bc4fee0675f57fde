//! The numbers of a run, which may be formulas of the parameters.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use dsi_codegen::model::{Diagnostic, Formula, Place, Source, nearest, normalise_name};
use dsi_symbolic::{Expr, Graph};

use crate::request::run::{Wording, source};

/// The most parameters in a chain, each defined by the next.
pub const MAX_CHAIN: usize = 100;

/// A formula as a function of some of its names.
pub type Function = Box<dyn Fn(&[f64]) -> f64>;

/// Its derivative by each of them.
pub type Gradient = Box<dyn Fn(&[f64]) -> Vec<f64>>;

/// The parameters that were given, evaluated as they are asked for.
pub struct Numbers {
    pub wording: Wording,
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
    pub fn new(given: HashMap<String, Source>, wording: Wording) -> Self {
        Self {
            wording,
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
            if name.parse::<f64>().is_ok() {
                return Err(Diagnostic::at(place, "this is not a finite number").help(
                    "write a finite one; a run to a steady state can end at a time such as 1e12",
                ));
            }
            let mut unused: Vec<_> =
                self.given.keys().filter(|name| !self.was_used(name)).collect();
            unused.sort();
            let help = match nearest(name, unused) {
                Some(near) => format!("`{near}` has one; are they meant to be the same?"),
                None => self.wording.give("param", name, "VALUE"),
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
        if let Some(value) = plain_number(formula) {
            return Ok(value);
        }
        let value = self.function(formula, &[])?(&[]);
        let fault = || Diagnostic::at(&Place::whole(formula), "this is not a finite number");
        if value.is_finite() { Ok(value) } else { Err(fault()) }
    }

    /// The value of the option `name`, which must be above zero.
    pub fn positive(&mut self, name: &str, formula: &Source) -> Result<f64, Diagnostic> {
        let value = self.evaluate(formula)?;
        let fault = || format!("{} must be positive", self.wording.option(name));
        if value > 0.0 { Ok(value) } else { Err(Diagnostic::at(&Place::whole(formula), fault())) }
    }

    /// A formula as a function of the named `variables`. Its other names are parameters.
    pub fn function(
        &mut self,
        formula: &Source,
        variables: &[&str],
    ) -> Result<Function, Diagnostic> {
        Ok(self.differentiable(formula, variables)?.0)
    }

    /// The same with its gradient.
    pub fn differentiable(
        &mut self,
        formula: &Source,
        variables: &[&str],
    ) -> Result<(Function, Gradient), Diagnostic> {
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
        let mut slopes = vec![Vec::new(); variables.len()];
        indices.iter().for_each(|(&symbol, &i)| slopes[i].push(graph.derivative(expr, symbol)));
        let slopes = Vec::from_iter(slopes.into_iter().map(|terms| graph.sum(terms)));
        let value = Rc::new(move |symbol: Expr, values: &[f64]| {
            indices.get(&symbol).map_or_else(|| constants[&symbol], |&i| values[i])
        });
        let evaluator = |roots: &[Expr]| {
            let (evaluate, value) = (graph.evaluator(roots), Rc::clone(&value));
            move |values: &[f64]| evaluate(&|symbol| value(symbol, values))
        };
        let function = evaluator(&[expr]);
        Ok((Box::new(move |values| function(values)[0]), Box::new(evaluator(&slopes))))
    }
}

/// The value of a formula that has no names, such as `pi/2`.
pub fn constant(formula: &str) -> Result<f64, Diagnostic> {
    let formula = source(formula);
    match names_in(&formula)?.first() {
        Some((_, place)) => Err(Diagnostic::at(place, "this must be a number")),
        None => Numbers::new(HashMap::new(), Wording::default()).evaluate(&formula),
    }
}

/// Most values are plain numbers, which need no parser. One that underflows is left to it.
fn plain_number(formula: &Source) -> Option<f64> {
    let text = formula.text.trim();
    text.parse().ok().filter(|value: &f64| value.is_normal() || matches!(text, "0" | "0.0"))
}

/// The names in a formula, each where it first appears.
pub fn names_in(formula: &Source) -> Result<Vec<(String, Place)>, Diagnostic> {
    if plain_number(formula).is_some() {
        return Ok(Vec::new());
    }
    let names = Formula::parse(formula)?.names().into_iter();
    Ok(names.map(|(name, place)| (normalise_name(&name), place)).collect())
}
