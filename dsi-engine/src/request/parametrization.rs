//! The parameters, the start and the span of a run as functions of its inputs.

use dsi_codegen::model::Diagnostic;
use dsi_runtime::sensitivity::Direction;

use crate::drivers::{Case, Solver};
use crate::model::Parts;
use crate::request::profile::Profiles;
use crate::request::resolver::Term;
use crate::request::run::Run;
use crate::request::values::Values;

/// Makes a [`Case`] of a value for each input.
pub struct Parametrization<'a> {
    pub values: Values<'a>,
    /// The inputs on which nothing depends, since others give all that would.
    pub idle: Vec<String>,
    parameters: Vec<Term>,
    start: Vec<Term>,
    span: [Term; 2],
    /// On a grid, its nodes and what takes the place of `start`.
    grid: Option<(&'a [usize], Profiles<'a>)>,
}

impl<'a> Parametrization<'a> {
    /// An input is a parameter, a name in a formula, or a state for its start value.
    pub fn new(model: &'a Parts, run: &'a Run, inputs: &[String]) -> Result<Self, Diagnostic> {
        let mut values = Values::with_inputs(model, run, inputs)?;
        let [from, to] = values.span_formulas()?;
        let parameters = model.parameters.iter().map(|p| values.resolver.name(&p.name, &p.place));
        let parameters = parameters.collect::<Result<_, _>>()?;
        let grid =
            (model.fields > 0).then(|| Profiles::new(&mut values, run, inputs)).transpose()?;
        let grid = grid.map(|profiles| (&run.grid[..], profiles));
        let start =
            model.states.iter().enumerate().filter(|_| grid.is_none()).map(|(index, state)| {
                match inputs.contains(&state.name) {
                    true => values.resolver.name(&state.name, &state.place),
                    false => values.resolver.term(&values.start_formula(index)?),
                }
            });
        let start = start.collect::<Result<_, _>>()?;
        let span = [values.resolver.term(&from)?, values.resolver.term(&to)?];
        let idle = inputs.iter().filter(|&name| !values.resolver.used.contains(name));
        Ok(Self { idle: idle.cloned().collect(), values, parameters, start, span, grid })
    }

    /// The span, if all cases have the same.
    pub fn common_span(&self) -> Option<(f64, f64)> {
        let [Term::Constant(from), Term::Constant(to)] = self.span else { return None };
        Some((from, to))
    }

    /// The derivative of the case by one input, whose size is `scale`.
    pub fn direction(&self, inputs: &[f64], by: usize, scale: f64) -> Direction<f64> {
        let slots = self.values.resolver.slots(inputs, Some(by));
        let rate = |term: &Term| if let Term::Slot(slot) = *term { slots[slot].1 } else { 0.0 };
        Direction {
            parameters: self.parameters.iter().map(rate).collect(),
            start: self.start.iter().map(rate).collect(),
            time: rate(&self.span[0]),
            scale,
        }
    }

    /// The case at these inputs, without a fixed step.
    pub fn case(&self, inputs: &[f64]) -> Case {
        let slots = self.values.resolver.slots(inputs, None);
        let number = |term: &Term| match *term {
            Term::Constant(number) => number,
            Term::Slot(slot) => slots[slot].0,
        };
        Case {
            parameters: self.parameters.iter().map(number).collect(),
            start: self.start.iter().map(number).collect(),
            span: (number(&self.span[0]), number(&self.span[1])),
            ..Case::default()
        }
    }

    /// Gives the case of these inputs its mesh and its start, if the model has a grid. Its
    /// directions are those by the first inputs.
    pub fn on_grid(
        &self,
        solver: Solver,
        inputs: &[f64],
        mut case: Case,
    ) -> Result<Case, Diagnostic> {
        let Some((nodes, profiles)) = &self.grid else { return Ok(case) };
        let mesh = solver.mesh(&case.parameters, nodes);
        let (mesh, resolver) =
            (mesh.map_err(|error| Diagnostic::new(error.message()))?, &self.values.resolver);
        case.start = profiles.on(&mesh, &resolver.slots(inputs, None), None)?;
        for (by, direction) in case.directions.iter_mut().enumerate() {
            // The ends of a domain are seldom more than linear in a parameter.
            let step = f64::EPSILON.cbrt() * direction.scale;
            let moved = case.parameters.iter().zip(&direction.parameters);
            let [lower, upper] = [-step, step].map(|step| {
                solver
                    .domain(&Vec::from_iter(moved.clone().map(|(value, rate)| value + step * rate)))
            });
            let rate = |end: usize| (upper[end] - lower[end]) / (2.0 * step);
            let motion = Some([(rate(0), rate(1)), (rate(2), rate(3))]);
            direction.start = profiles.on(&mesh, &resolver.slots(inputs, Some(by)), motion)?;
        }
        Ok(Case { mesh: Some(mesh), ..case })
    }
}
