//! Resolves the names in the formulas of a run to numbers, or to functions of its inputs.
//!
//! An input is a name that has no one value: a column of a sweep, or an unknown of a fit.

use std::collections::{HashMap, HashSet};

use dsi_codegen::model::{
    Assignments, Constants, Diagnostic, Formula, Place, Source, nearest, normalise_name,
};
use dsi_symbolic::Graph;

use crate::request::run::{Run, Wording, no_such, source, whole};

/// The most parameters in a chain, each defined by the next. It bounds the recursion.
const MAX_CHAIN: usize = 100;

/// A formula as a function of some variables. It returns its value, and then any derivatives.
pub type Function = Box<dyn Fn(&[f64]) -> Vec<f64>>;

/// What a formula resolves to.
#[derive(Clone, Copy)]
pub enum Term {
    Constant(f64),
    /// The inputs have the first slots, and the formulas of them the next.
    Slot(usize),
}

/// The parameters that were given, resolved as they are asked for.
#[derive(Default)]
pub struct Resolver {
    pub wording: Wording,
    /// The names that were asked for.
    pub used: HashSet<String>,
    formulas: Assignments,
    resolved: HashMap<String, Term>,
    /// The parameters whose formulas are being resolved.
    pending: Vec<String>,
    inputs: usize,
    /// For each slot after the inputs, the slots that it reads, and its value and gradient.
    derived: Vec<(Vec<usize>, Function)>,
}

impl Resolver {
    /// The `inputs` override the parameters of `run`, and those the `filed` ones. `names` are those of
    /// the model's parameters.
    pub fn new<'a>(
        (constants, names): (&Constants, impl Iterator<Item = &'a String>),
        filed: &'a [(String, Source)],
        run: &'a Run,
        inputs: &[String],
    ) -> Result<Self, Diagnostic> {
        Ok(Self {
            wording: run.wording,
            formulas: Assignments::new(constants, names, filed.iter().chain(&run.params))?,
            resolved: inputs.iter().cloned().zip((0..).map(Term::Slot)).collect(),
            inputs: inputs.len(),
            ..Self::default()
        })
    }

    /// The formula that was given for a parameter.
    pub fn formula(&self, name: &str) -> Result<Option<Source>, Diagnostic> {
        self.formulas.get(name)
    }

    /// The value of a definition that is a number, such as the size of an array.
    pub fn defined(&self, name: &str) -> Option<Source> {
        self.formulas.constant(name).map(|text| source(&text))
    }

    /// Resolves the name at `place`.
    pub fn name(&mut self, name: &str, place: &Place) -> Result<Term, Diagnostic> {
        self.used.insert(name.to_owned());
        if let Some(&term) = self.resolved.get(name) {
            return Ok(term);
        }
        let formula = self.formula(name)?.or_else(|| self.defined(name));
        let formula = formula.ok_or_else(|| self.missing(name, place))?;
        if self.pending.iter().any(|pending| pending == name) || self.pending.len() >= MAX_CHAIN {
            let message =
                format!("`{name}` depends on itself, or on over {MAX_CHAIN} others in turn");
            return Err(Diagnostic::at(place, message));
        }
        self.pending.push(name.to_owned());
        let term = self.term(&formula);
        self.pending.pop();
        self.resolved.insert(name.to_owned(), term.clone()?);
        term
    }

    fn missing(&self, name: &str, place: &Place) -> Diagnostic {
        if name.parse::<f64>().is_ok() {
            let help = "write a finite one; a run to a steady state can end at a time such as 1e12";
            return Diagnostic::at(place, "this is not a finite number").help(help);
        }
        let mut unused = Vec::from_iter(self.formulas.names().filter(|n| !self.used.contains(*n)));
        unused.sort();
        Diagnostic::at(place, format!("`{name}` has no value")).help(match nearest(name, unused) {
            Some(near) => format!("`{near}` has one; are they meant to be the same?"),
            None => self.wording.give("param", whole(name), "VALUE"),
        })
    }

    /// Resolves a formula.
    pub fn term(&mut self, formula: &Source) -> Result<Term, Diagnostic> {
        let (variables, slots) = self.varying(formula, &[])?;
        if slots.is_empty() {
            return self.evaluate(formula).map(Term::Constant);
        }
        let function =
            self.compile(formula, &Vec::from_iter(variables.iter().map(String::as_str)), true)?;
        self.derived.push((slots, function));
        Ok(Term::Slot(self.inputs + self.derived.len() - 1))
    }

    /// The names in a formula that depend on the inputs, but for the `coordinates`, and their slots.
    fn varying(
        &mut self,
        formula: &Source,
        coordinates: &[&str],
    ) -> Result<(Vec<String>, Vec<usize>), Diagnostic> {
        let mut found = (Vec::new(), Vec::new());
        for (name, place) in
            names_in(formula)?.into_iter().filter(|own| !coordinates.contains(&&*own.0))
        {
            if let Term::Slot(slot) = self.name(&name, &place)? {
                found.extend([(name, slot)]);
            }
        }
        Ok(found)
    }

    /// A formula as a function of the `coordinates` and then of these slots, with its gradient if
    /// there are inputs.
    pub fn profile(
        &mut self,
        formula: &Source,
        coordinates: &[&str],
    ) -> Result<(Vec<usize>, Function), Diagnostic> {
        let (names, slots) = self.varying(formula, coordinates)?;
        let variables =
            Vec::from_iter(coordinates.iter().copied().chain(names.iter().map(String::as_str)));
        Ok((slots, self.compile(formula, &variables, self.inputs > 0)?))
    }

    /// The value of each slot at these inputs, and its derivative by the input `by`.
    pub fn slots(&self, inputs: &[f64], by: Option<usize>) -> Vec<(f64, f64)> {
        let seed = |(slot, &value)| (value, f64::from(by == Some(slot)));
        let mut slots = Vec::from_iter(inputs.iter().enumerate().map(seed));
        for (read, function) in &self.derived {
            let result = function(&Vec::from_iter(read.iter().map(|&slot| slots[slot].0)));
            let terms = result[1..].iter().zip(read).filter(|&(_, &slot)| slots[slot].1 != 0.0);
            slots.push((result[0], terms.map(|(slope, &slot)| slope * slots[slot].1).sum()));
        }
        slots
    }

    /// The value of the parameter that is named at `place`, which must not depend on an input.
    pub fn parameter(&mut self, name: &str, place: &Place) -> Result<f64, Diagnostic> {
        let Term::Constant(value) = self.name(name, place)? else {
            let fault = "differs between cases, but this must be the same for all";
            return Err(Diagnostic::at(place, format!("`{name}` {fault}")));
        };
        Ok(value)
    }

    /// The value of a formula of such parameters, which must be finite.
    pub fn evaluate(&mut self, formula: &Source) -> Result<f64, Diagnostic> {
        if let Some(value) = plain_number(formula) {
            return Ok(value);
        }
        let value = self.function(formula, &[])?(&[])[0];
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
    pub fn function(&mut self, text: &Source, variables: &[&str]) -> Result<Function, Diagnostic> {
        self.compile(text, variables, false)
    }

    fn compile(
        &mut self,
        formula: &Source,
        variables: &[&str],
        with_gradient: bool,
    ) -> Result<Function, Diagnostic> {
        let (graph, formula) = (Graph::new(), Formula::parse(formula)?);
        let (mut terms, mut spellings) = (HashMap::new(), vec![Vec::new(); variables.len()]);
        for (name, place) in formula.names() {
            let (symbol, name) = (graph.symbol(&name), normalise_name(&name));
            if let Some(index) = variables.iter().position(|variable| *variable == name) {
                spellings[index].push(symbol);
                terms.insert(symbol, Term::Slot(index));
            } else {
                terms.insert(symbol, Term::Constant(self.parameter(&name, &place)?));
            }
        }
        let expr = formula.compile(&graph)?;
        let mut roots = vec![expr];
        for symbols in spellings.iter().filter(|_| with_gradient) {
            let slopes = Vec::from_iter(symbols.iter().map(|&by| graph.derivative(expr, by)));
            roots.push(graph.sum(slopes));
        }
        let evaluate = graph.evaluator(&roots);
        Ok(Box::new(move |values| {
            evaluate(&|symbol| match terms[&symbol] {
                Term::Constant(value) => value,
                Term::Slot(index) => values[index],
            })
        }))
    }

    /// Refuses a parameter of `run` that nothing used: it is likely a slip for one of `known`.
    pub fn check_used<'a>(
        &self,
        run: &Run,
        known: impl Iterator<Item = &'a String>,
    ) -> Result<(), Diagnostic> {
        match run.params.iter().find(|(name, _)| !self.formulas.reaches(name, &self.used)) {
            Some((name, _)) => Err(no_such("parameter", name, &Place::whole(&source(name)), known)),
            None => Ok(()),
        }
    }
}

/// The value of a formula that has no names, such as `pi/2`.
pub fn constant(formula: &str) -> Result<f64, Diagnostic> {
    let formula = source(formula);
    match names_in(&formula)?.first() {
        Some((_, place)) => Err(Diagnostic::at(place, "this must be a number")),
        None => Resolver::default().evaluate(&formula),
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
