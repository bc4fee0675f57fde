//! From the cells of a row to the parameters, the start and the span of its run.

use std::collections::{HashMap, HashSet};

use dsi_codegen::model::{Diagnostic, Place, Source};
use dsi_runtime::sensitivity::Direction;

use crate::drivers::Case;
use crate::request::numbers::{Function, Gradient, MAX_CHAIN, Numbers, names_in as names};
use crate::request::values::Values;
use crate::tables::Known;

/// The states, the parameters, and the names in their formulas and in those of the span.
pub fn known_names(values: &Values) -> Result<Known, Diagnostic> {
    let (model, span) = (values.model, &values.span_formulas()?);
    let mut pending: Vec<String> = model.parameters.iter().map(|p| p.name.clone()).collect();
    for formula in values.init.iter().flatten().chain(span) {
        pending.extend(names(formula)?.into_iter().map(|(name, _)| name));
    }
    let mut known = Known::new();
    while let Some(name) = pending.pop() {
        if let Some(formula) = values.numbers.formula(&name).filter(|_| !known.contains(&name)) {
            pending.extend(names(formula)?.into_iter().map(|(name, _)| name));
        }
        known.insert(name);
    }
    known.extend(model.states.iter().map(|state| state.name.clone()));
    Ok(known)
}

/// A number that is the same for all cases, or is in this slot: the cells first, then the formulas.
#[derive(Clone, Copy)]
enum Value {
    Constant(f64),
    Slot(usize),
}

/// A formula of some slots.
struct Derived {
    slots: Vec<usize>,
    function: Function,
    gradient: Gradient,
}

/// How to make a [`Case`] of a row.
pub struct Recipe {
    /// The columns on which nothing depends, since others give all that would.
    pub idle: Vec<String>,
    derived: Vec<Derived>,
    parameters: Vec<Value>,
    start: Vec<Value>,
    span: [Value; 2],
}

struct Planner<'a> {
    numbers: &'a mut Numbers,
    by_name: HashMap<String, Value>,
    used: HashSet<String>,
    cells: usize,
    derived: Vec<Derived>,
}

impl Planner<'_> {
    fn name(&mut self, name: &str, place: &Place, depth: usize) -> Result<Value, Diagnostic> {
        self.used.insert(name.to_owned());
        if let Some(&value) = self.by_name.get(name) {
            return Ok(value);
        }
        // `Numbers` has the words for a missing value and for a circle.
        let value = match self.numbers.formula(name).cloned().filter(|_| depth <= MAX_CHAIN) {
            Some(formula) => self.formula(&formula, depth + 1)?,
            None => Value::Constant(0.0),
        };
        let value = match value {
            Value::Constant(_) => Value::Constant(self.numbers.parameter(name, place)?),
            Value::Slot(_) => {
                self.numbers.vary(name);
                value
            }
        };
        self.by_name.insert(name.to_owned(), value);
        Ok(value)
    }

    fn formula(&mut self, formula: &Source, depth: usize) -> Result<Value, Diagnostic> {
        let (names, mut variables, mut slots) = (names(formula)?, Vec::new(), Vec::new());
        for (name, place) in &names {
            if let Value::Slot(slot) = self.name(name, place, depth)? {
                variables.push(name.as_str());
                slots.push(slot);
            }
        }
        if slots.is_empty() {
            return self.numbers.evaluate(formula).map(Value::Constant);
        }
        let (function, gradient) = self.numbers.differentiable(formula, &variables)?;
        self.derived.push(Derived { slots, function, gradient });
        Ok(Value::Slot(self.cells + self.derived.len() - 1))
    }
}

impl Recipe {
    /// Takes the names that are `given` from the cells, and the rest from `values`.
    pub fn new(values: &mut Values, given: &[String]) -> Result<Self, Diagnostic> {
        let (model, span) = (values.model, values.span_formulas()?);
        let by_name: HashMap<_, _> = given
            .iter()
            .enumerate()
            .map(|(slot, name)| (name.clone(), Value::Slot(slot)))
            .collect();
        let start = model.states.iter().enumerate().map(|(index, state)| {
            let formula = || values.start_formula(index);
            (!by_name.contains_key(&state.name)).then(formula).transpose()
        });
        let start = start.collect::<Result<Vec<_>, _>>()?;

        given.iter().for_each(|name| values.numbers.vary(name));
        let (numbers, cells) = (&mut values.numbers, given.len());
        let mut plan =
            Planner { numbers, by_name, used: HashSet::new(), cells, derived: Vec::new() };
        let parameters = model.parameters.iter().map(|p| plan.name(&p.name, &p.place, 0));
        let parameters = parameters.collect::<Result<_, _>>()?;
        let start = model.states.iter().zip(start).map(|(state, formula)| match formula {
            Some(formula) => plan.formula(&formula, 0),
            None => plan.name(&state.name, &state.place, 0),
        });
        let start = start.collect::<Result<_, _>>()?;
        let span = [plan.formula(&span[0], 0)?, plan.formula(&span[1], 0)?];
        let idle = given.iter().filter(|&name| !plan.used.contains(name)).cloned().collect();
        Ok(Self { idle, derived: plan.derived, parameters, start, span })
    }

    /// The span, if all cases have the same.
    pub fn common_span(&self) -> Option<(f64, f64)> {
        match self.span {
            [Value::Constant(from), Value::Constant(to)] => Some((from, to)),
            _ => None,
        }
    }

    fn slots(&self, cells: &[f64]) -> Vec<f64> {
        let mut slots = cells.to_vec();
        for Derived { slots: inputs, function, .. } in &self.derived {
            slots.push(function(&inputs.iter().map(|&slot| slots[slot]).collect::<Vec<_>>()));
        }
        slots
    }

    /// How the case of a row changes with one of its cells, whose size is `scale`.
    pub fn direction(&self, cells: &[f64], cell: usize, scale: f64) -> Direction<f64> {
        let slots = self.slots(cells);
        let mut rates = Vec::from_iter((0..cells.len()).map(|slot| f64::from(slot == cell)));
        for Derived { slots: inputs, gradient, .. } in &self.derived {
            let slopes = gradient(&inputs.iter().map(|&slot| slots[slot]).collect::<Vec<_>>());
            let terms = slopes.into_iter().zip(inputs).filter(|&(_, &slot)| rates[slot] != 0.0);
            rates.push(terms.map(|(slope, &slot)| slope * rates[slot]).sum());
        }
        let rate = |value: &Value| if let Value::Slot(slot) = *value { rates[slot] } else { 0.0 };
        Direction {
            parameters: self.parameters.iter().map(rate).collect(),
            start: self.start.iter().map(rate).collect(),
            time: rate(&self.span[0]),
            scale,
        }
    }

    /// The case of a row with these values, without a fixed step.
    pub fn case(&self, cells: &[f64]) -> Case {
        let slots = self.slots(cells);
        let number = |value: &Value| match *value {
            Value::Constant(number) => number,
            Value::Slot(slot) => slots[slot],
        };
        Case {
            parameters: self.parameters.iter().map(number).collect(),
            start: self.start.iter().map(number).collect(),
            span: (number(&self.span[0]), number(&self.span[1])),
            step: None,
            mesh: None,
            directions: Vec::new(),
        }
    }
}
