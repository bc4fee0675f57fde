//! The flags that give a model its parameters, its start and its span.

use std::collections::HashMap;

use clap::Args;
use dsi_codegen::model::{
    Diagnostic, Formula, Model, Place, Source, Spec, nearest, normalise_name,
};
use dsi_symbolic::{Graph, Rational};

use crate::model::source;
use crate::numbers::{Numbers, items};

/// Parameters, start values and span. Each value may be a formula of the parameters.
#[derive(Args)]
#[command(next_help_heading = "Values")]
pub struct ValueArgs {
    /// The value of a parameter
    #[arg(long, value_name = "NAME=VALUE")]
    param: Vec<String>,
    /// The start value of a state; for an algebraic state, a guess
    #[arg(long, value_name = "NAME=VALUE")]
    init: Vec<String>,
    /// The start time
    #[arg(long, value_name = "TIME", default_value = "0")]
    from: String,
    /// The end time
    #[arg(long, value_name = "TIME")]
    to: String,
}

impl ValueArgs {
    /// The formulas of the start and the end time.
    pub fn span(&self) -> [Source; 2] {
        [source(&self.from), source(&self.to)]
    }
}

/// The values given as flags or in the model file.
pub struct Values {
    /// Evaluates formulas of the parameters.
    pub numbers: Numbers,
    /// The start and the end time.
    pub span: (f64, f64),
    /// The formula for the start of each state, where there is one.
    pub init: Vec<Option<Source>>,
    flagged_parameters: Vec<Assignment>,
}

struct Assignment {
    name: String,
    place: Place,
    value: Source,
}

fn assignments(flag: &str, texts: &[String]) -> Result<Vec<Assignment>, Diagnostic> {
    let mut found: Vec<Assignment> = Vec::new();
    for text in items(texts) {
        let place = Place::whole(&source(text));
        let Some((name, value)) = text.split_once('=') else {
            let error = Diagnostic::at(&place, format!("--{flag} takes NAME=VALUE"));
            return Err(error.help("a comma separates two of them; write decimals with a point"));
        };
        let name = normalise_name(name.trim());
        if found.iter().any(|earlier| earlier.name == name) {
            return Err(Diagnostic::at(&place, format!("--{flag} gives `{name}` twice")));
        }
        found.push(Assignment { name, place, value: source(value) });
    }
    Ok(found)
}

fn unknown<'a>(
    place: &Place,
    name: &str,
    kind: &str,
    known: impl Iterator<Item = &'a String>,
) -> Diagnostic {
    let error = Diagnostic::at(place, format!("the model has no {kind} `{name}`"));
    match nearest(name, known) {
        Some(near) => error.help(format!("did you mean `{near}`?")),
        None => error,
    }
}

/// The exact value of each parameter, from the flags `--param` of a command that runs nothing.
/// A formula that is no rational number gives the `f64` nearest to it.
pub fn parameters_alone(
    flags: &[String],
    model: &Model,
) -> Result<HashMap<String, Rational>, Diagnostic> {
    let args = ValueArgs { param: flags.to_vec(), init: vec![], from: "0".into(), to: "0".into() };
    let mut values = Values::new(&args, &Spec::default(), model)?;
    let (rounded, graph) = (values.parameters(model)?, Graph::new());
    values.check_all_used(model)?;
    let exact = |name: &String| {
        let given = values.flagged_parameters.iter().find(|given| given.name == *name)?;
        let value = Formula::parse(&given.value).ok()?.compile(&graph).ok()?;
        graph.as_number(value).map(|number| (*number).clone())
    };
    let pairs = model.parameters.iter().zip(rounded).filter_map(|(parameter, rounded)| {
        Some((parameter.name.clone(), exact(&parameter.name).or(Rational::from_float(rounded))?))
    });
    Ok(pairs.collect())
}

impl Values {
    /// Reads the flags, which override the model file.
    pub fn new(args: &ValueArgs, spec: &Spec, model: &Model) -> Result<Self, Diagnostic> {
        let mut values = Self::without_span(args, spec, model)?;
        values.span = (values.numbers.flag(&args.from)?, values.numbers.flag(&args.to)?);
        Ok(values)
    }

    /// The same with an empty span, so that no formula is evaluated yet.
    pub fn without_span(args: &ValueArgs, spec: &Spec, model: &Model) -> Result<Self, Diagnostic> {
        let from_file = |(name, value): &(String, Source)| Assignment {
            name: normalise_name(name),
            place: Place::whole(value),
            value: value.clone(),
        };
        let flagged_parameters = assignments("param", &args.param)?;
        let filed: Vec<Assignment> = spec.params.iter().map(from_file).collect();
        let given = filed.iter().chain(&flagged_parameters);
        let numbers = Numbers::new(given.map(|a| (a.name.clone(), a.value.clone())).collect());

        let names = || model.states.iter().map(|state| &state.name);
        let index: HashMap<&String, usize> = names().zip(0..).collect();
        let mut init = vec![None; model.states.len()];
        for start in spec.init.iter().map(from_file).chain(assignments("init", &args.init)?) {
            let missing = || unknown(&start.place, &start.name, "state", names());
            init[*index.get(&start.name).ok_or_else(missing)?] = Some(start.value);
        }
        Ok(Self { numbers, span: (0.0, 0.0), init, flagged_parameters })
    }

    /// The value of each of the model's parameters.
    pub fn parameters(&mut self, model: &Model) -> Result<Vec<f64>, Diagnostic> {
        model.parameters.iter().map(|p| self.numbers.parameter(&p.name, &p.place)).collect()
    }

    /// The formula for the start of a state. An algebraic state needs none, and is guessed to be 0.
    pub fn start_formula(&self, model: &Model, index: usize) -> Result<Source, Diagnostic> {
        let (state, name) = (&model.states[index], &model.states[index].name);
        self.init[index].clone().or(state.algebraic.then(|| source("0"))).ok_or_else(|| {
            Diagnostic::at(&state.place, format!("the state `{name}` has no start value"))
                .help(format!("give it one with `--init {name}=VALUE`"))
        })
    }

    /// The start value of each state.
    pub fn start(&mut self, model: &Model) -> Result<Vec<f64>, Diagnostic> {
        let value = |index| self.numbers.evaluate(&self.start_formula(model, index)?);
        (0..model.states.len()).map(value).collect()
    }

    /// Once all values are read, refuses a `--param` that nothing used: it is likely a slip.
    pub fn check_all_used(&self, model: &Model) -> Result<(), Diagnostic> {
        let known = model.parameters.iter().map(|parameter| &parameter.name);
        match self.flagged_parameters.iter().find(|given| !self.numbers.was_used(&given.name)) {
            Some(unused) => Err(unknown(&unused.place, &unused.name, "parameter", known)),
            None => Ok(()),
        }
    }
}
