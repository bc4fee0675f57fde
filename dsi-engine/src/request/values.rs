//! The parameters, the start and the span of a run, from its formulas and the model file's.

use std::collections::{HashMap, HashSet};

use dsi_codegen::model::{
    Assignments, Diagnostic, Formula, MAX_STATES, Place, Source, normalise_name,
};
use dsi_runtime::grid::Mesh;
use dsi_symbolic::{Graph, Rational};

use crate::model::Parts;
use crate::request::profile::Profiles;
use crate::request::resolver::{Resolver, names_in};
use crate::request::run::{Run, no_such, source, whole};
use crate::tables::Known;
use crate::tables::clock::Stamps;
use crate::tables::input::{Split, Tables};
use crate::tasks::steady::HORIZON;

/// The values that a run and the model file give.
pub struct Values<'a> {
    pub model: &'a Parts,
    run: &'a Run,
    pub resolver: Resolver,
    /// The formula for the start of each state, where there is one.
    pub init: Vec<Option<Source>>,
}

/// The exact value that `run` gives each parameter of a model. A formula that is no rational number
/// gives the `f64` nearest to it.
pub fn exact_parameters(
    model: &dsi_codegen::model::Model,
    run: &Run,
) -> Result<HashMap<String, Rational>, Diagnostic> {
    let mut resolver = Resolver::new(
        (&model.constants, model.parameters.iter().map(|own| &own.name)),
        &[],
        run,
        &[],
    )?;
    let (graph, mut values) = (Graph::new(), HashMap::new());
    for parameter in &model.parameters {
        let rounded = resolver.parameter(&parameter.name, &parameter.place)?;
        let exact = resolver.formula(&parameter.name)?.and_then(|formula| {
            let value = Formula::parse(&formula).ok()?.compile(&graph).ok()?;
            graph.as_number(value).map(|number| (*number).clone())
        });
        values.extend(exact.or(Rational::from_float(rounded)).map(|v| (parameter.name.clone(), v)));
    }
    resolver.check_used(run, model.parameters.iter().map(|parameter| &parameter.name))?;
    Ok(values)
}

impl<'a> Values<'a> {
    /// Evaluates nothing yet. The run overrides the model file.
    pub fn new(model: &'a Parts, run: &'a Run) -> Result<Self, Diagnostic> {
        Self::with_inputs(model, run, &[])
    }

    /// The same, where some names have no one value.
    pub fn with_inputs(
        model: &'a Parts,
        run: &'a Run,
        inputs: &[String],
    ) -> Result<Self, Diagnostic> {
        let names = || model.states.iter().map(|state| &state.name);
        let starts =
            Assignments::new(&model.constants, names(), model.spec.init.iter().chain(&run.init))?;
        let states: HashSet<String> = names().cloned().collect();
        for (position, (name, value)) in model.spec.init.iter().chain(&run.init).enumerate() {
            let name = normalise_name(name);
            if !starts.reaches(&name, &states) {
                let filed = position < model.spec.init.len();
                let place = if filed { Place::whole(value) } else { Place::whole(&source(&name)) };
                return Err(no_such("state", &name, &place, names()));
            }
        }
        let init = names().map(|name| starts.get(name)).collect::<Result<_, _>>()?;
        let parameters = model.parameters.iter().map(|own| &own.name);
        let resolver =
            Resolver::new((&model.constants, parameters), &model.spec.params, run, inputs)?;
        // A value for `N` would change what is given as a formula of it, and not the size.
        let has_arrays =
            || model.states.iter().chain(&model.parameters).any(|own| whole(&own.name) != own.name);
        let mut given = model.spec.params.iter().chain(&run.params).map(|own| &own.0);
        if has_arrays()
            && let Some(name) = given.find(|name| resolver.defined(name).is_some())
        {
            let message = format!("`{name}` is a definition, and no parameter");
            return Err(
                Diagnostic::at(&Place::whole(&source(name)), message).help("change it in `define`")
            );
        }
        Ok(Self { model, run, resolver, init })
    }

    /// The states, the parameters, and the names in their formulas and in those of the span.
    pub fn known_names(&self) -> Result<Known, Diagnostic> {
        let span = self.span_formulas()?;
        let mut known = Known::from_iter(self.model.parameters.iter().map(|p| p.name.clone()));
        let mut pending = Vec::from_iter(self.init.iter().flatten().chain(&span).cloned());
        for name in &known {
            pending.extend(self.resolver.formula(name)?);
        }
        while let Some(formula) = pending.pop() {
            for (name, place) in names_in(&formula)? {
                if known.contains(&name) {
                    continue;
                } else if known.len() > self.model.parameters.len() + MAX_STATES {
                    return Err(Diagnostic::at(&place, "the values depend on ever more elements"));
                }
                let own = self.resolver.formula(&name)?;
                known.extend(
                    (own.is_some() || self.resolver.defined(&name).is_none()).then_some(name),
                );
                pending.extend(own);
            }
        }
        known.retain(|name| self.model.coordinates.iter().all(|own| own.name != *name));
        known.extend(self.model.states.iter().map(|state| state.name.clone()));
        Ok(known)
    }

    /// The formulas of the start and the end time.
    pub fn span_formulas(&self) -> Result<[Source; 2], Diagnostic> {
        let horizon = || self.run.is_steady().then(|| source(&format!("{HORIZON:e}")));
        let to = self.run.to.clone().or_else(horizon).ok_or_else(|| {
            let help = format!("give it one with {}", self.run.wording.option("to"));
            Diagnostic::new("the run has no end time").help(help)
        })?;
        Ok([self.start_time(), to])
    }

    pub(super) fn start_time(&self) -> Source {
        self.run.from.clone().unwrap_or_else(|| source("0"))
    }

    /// The start and the end time. Without an end, that is the furthest time asked for.
    pub fn span(&mut self) -> Result<(f64, f64), Diagnostic> {
        let from = self.resolver.evaluate(&self.start_time())?;
        if self.run.to.is_some() || self.run.at.is_empty() {
            return Ok((from, self.resolver.evaluate(&self.span_formulas()?[1])?));
        }
        let to = self.run.at.iter().try_fold(from, |to: f64, time| {
            let time = self.resolver.evaluate(time)?;
            Ok::<_, Diagnostic>(if (time - from).abs() > (to - from).abs() { time } else { to })
        })?;
        Ok((from, to))
    }

    /// The value of each of the model's parameters.
    pub fn parameters(&mut self) -> Result<Vec<f64>, Diagnostic> {
        self.model.parameters.iter().map(|p| self.resolver.parameter(&p.name, &p.place)).collect()
    }

    /// The rows of each of the model's tables.
    pub(crate) fn tables(&self) -> Result<Tables, Diagnostic> {
        self.tables_of_fit(None, None)
    }

    /// The same beside the time `stamps` of a fit's data, and for each of its experiments.
    pub(crate) fn tables_of_fit(
        &self,
        stamps: Option<&Stamps>,
        split: Option<Split>,
    ) -> Result<Tables, Diagnostic> {
        let (model, run) = (self.model, self.run);
        let known = || model.tables.iter().map(|(table, _)| &table.name);
        if let Some((name, _)) = run.tables.iter().find(|(name, _)| !known().any(|k| k == name)) {
            let error = no_such("table", name, &Place::whole(&source(name)), known());
            let is_number = model.parameters.iter().any(|parameter| parameter.name == *name);
            let help =
                format!("it is a parameter, unless a formula reads it as in `hold({name}, t)`");
            return Err(if is_number { error.help(help) } else { error });
        }
        let tables = model.tables.iter().map(|(table, filed)| {
            let given = run.tables.iter().find(|(name, _)| *name == table.name);
            given.map(|(_, rows)| rows).or(filed.as_ref()).ok_or_else(|| {
                Diagnostic::at(&table.place, format!("`{}` has no table of values", table.name))
                    .help(run.wording.give("table", &table.name, "FILE"))
            })
        });
        let inputs = tables.collect::<Result<Vec<_>, _>>()?;
        let mut tables = Tables::new(&inputs, (&run.calendar, run.wording), stamps, split)?;
        tables.warnings.splice(..0, model.warnings.iter().cloned());
        Ok(tables)
    }

    /// The formula for the start of a state. An algebraic state needs none, and is guessed to be 0.
    pub fn start_formula(&self, index: usize) -> Result<Source, Diagnostic> {
        let (state, algebraic) = (&self.model.states[index], self.model.algebraic[index]);
        self.init[index].clone().or(algebraic.then(|| source("0"))).ok_or_else(|| {
            Diagnostic::at(&state.place, format!("the state `{}` has no start value", state.name))
                .help(self.run.wording.give("init", whole(&state.name), "VALUE"))
        })
    }

    /// The start value of each state.
    pub fn start(&mut self) -> Result<Vec<f64>, Diagnostic> {
        (0..self.init.len()).map(|i| self.resolver.evaluate(&self.start_formula(i)?)).collect()
    }

    /// The start value of each unknown of a mesh.
    pub fn start_on(&mut self, mesh: &Mesh) -> Result<Vec<f64>, Diagnostic> {
        Profiles::new(self, self.run, &[])?.on(mesh, &[], None)
    }

    /// Once all values are read, refuses a parameter of the run that nothing used.
    pub fn check_all_used(&self) -> Result<(), Diagnostic> {
        self.resolver.check_used(self.run, self.model.parameters.iter().map(|p| &p.name))
    }
}
