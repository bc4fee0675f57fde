//! The errors of fixed steps by several methods, against formulas or a reference solution.

use dsi_codegen::model::{Diagnostic, Method, Place, build, normalise_name};
use dsi_runtime::{Options, Warning};

use crate::backend::program::Program;
use crate::checks::reference::Reference;
use crate::drivers::{Case, Context};
use crate::error::Error;
use crate::model::Model;
use crate::request::resolver::{Function, Resolver};
use crate::request::run::{Run, source};
use crate::request::stepping::{MAX_PARTS, interval};
use crate::request::values::Values;
use crate::tables::input::Tables;

/// The tolerance of the reference, and that of a second run which bounds its error.
const RTOLS: [f64; 2] = [1e-13, 1e-11];

/// One problem, on which methods are measured.
pub struct Comparison<'a> {
    /// The sizes of the steps, signed like the span.
    pub steps: Vec<f64>,
    /// What reading the model's files gave cause for.
    pub warnings: Vec<Warning>,
    model: dsi_codegen::model::Model,
    own_method: Option<&'static str>,
    run: &'a Run,
    tables: Tables,
    case: Case,
    exact: Vec<Exact>,
    reference: Program,
}

/// A method that is ready to run.
pub struct Entrant {
    /// Its name.
    pub name: &'static str,
    program: Program,
}

/// The errors of one run.
pub struct Measured {
    /// The largest.
    pub worst: f64,
    /// A bound on the error of the reference itself.
    pub doubt: f64,
    /// Why the run did not reach its end.
    pub failure: Option<Error>,
}

/// The exact solution for one state.
struct Exact {
    state: usize,
    place: Place,
    value: Function,
}

impl<'a> Comparison<'a> {
    /// `exact` has a formula in `t` for each state in order, `NAME=FORMULA` for those to measure,
    /// or nothing for a reference by radau9.
    pub fn new(
        owned: &'a Model,
        run: &'a Run,
        steps: &[&str],
        exact: &[&str],
    ) -> Result<Self, Error> {
        if let Some(place) = &owned.0.first_event {
            let message = "compare takes no events: runs that jump at slightly different times \
                           differ by the whole jump";
            return Err(Diagnostic::at(place, message).into());
        } else if let Some(coordinate) = owned.0.coordinates.first() {
            let error = Diagnostic::at(&coordinate.place, "this needs a model without a grid");
            return Err(error.help("give an `ansatz` for the fields").into());
        }
        if run.from_steady {
            return Err(Error::input("compare does not start from a steady state"));
        }
        let mut values = Values::new(&owned.0, run)?;
        let (span, parameters) = (values.span()?, values.parameters()?);
        let step =
            |text: &&str| interval("steps", &source(text), span, MAX_PARTS, &mut values.resolver);
        let steps = steps.iter().map(step).collect::<Result<_, _>>()?;
        let exact = Exact::all(exact, &owned.states(), &mut values.resolver)?;
        let case = Case { parameters, start: values.start()?, span, ..Case::default() };
        values.check_all_used()?;
        let model = build(&owned.0.spec)?;
        let reference = Program::new(with_method(&model, Method::Radau9, "radau9"), false)?;
        let (own_method, tables) = (owned.0.method, values.tables()?);
        Ok(Self {
            steps,
            warnings: tables.warnings.clone(),
            model,
            own_method,
            run,
            tables,
            case,
            exact,
            reference,
        })
    }

    /// The method that the model names, or `constraint`, if it has either.
    pub fn own_method(&self) -> Option<&'static str> {
        self.own_method
    }

    /// Compiles a method of `solve`, `implicit-euler`, `rk4`, or the model's `constraint`.
    pub fn entrant(&self, text: &str) -> Result<Entrant, Error> {
        let model = &self.model;
        let refuse = |message: String| Diagnostic::at(&Place::whole(&source(text)), message);
        let (name, model) = match &*text.to_lowercase() {
            "constraint" if model.constraint.is_some() => ("constraint", model.clone()),
            "implicit-euler" => ("implicit-euler", with_method(model, Method::Radau1, text)),
            // It needs only the residuals, which every method has.
            "rk4" => ("rk4", with_method(model, Method::Radau1, text)),
            _ => {
                let help = "compare also takes implicit-euler and rk4";
                let method = Method::parse(text).map_err(|message| refuse(message).help(help))?;
                (method.name(), with_method(model, method, text))
            }
        };
        let program = Program::new(model, true)?;
        if name == "rk4" && program.interpreter.info.constrained {
            let message = "rk4 cannot integrate a model with algebraic equations";
            return Err(refuse(message.into()).into());
        }
        Ok(Entrant { name, program })
    }

    /// Takes steps of `h`. After each, `watch` gets the time, the share of the span that is done,
    /// and the largest error among the states.
    pub fn measure(
        &self,
        entrant: &Entrant,
        h: f64,
        mut watch: impl FnMut(f64, f64, f64),
    ) -> Result<Measured, Error> {
        let context = |program| Context::new(program, &self.tables, &self.run.interrupt);
        let (own, exact) = (context(&entrant.program)?, context(&self.reference)?);
        let unsolved = |error: Error| error.within("no reference solution");
        let mut references = Vec::new();
        for rtol in RTOLS.into_iter().filter(|_| self.exact.is_empty()) {
            let run = exact.solver().start_radau(&self.case, &Options::new().rtol(rtol));
            references.push(Reference::new(run.map_err(unsolved)?));
        }
        let mut run = match entrant.name {
            "rk4" => own.solver().start_rk4(&self.case, h)?,
            _ => own.solver().start_fixed(&self.case, h)?,
        };
        let mut measured = Measured { worst: 0.0, doubt: 0.0, failure: None };
        loop {
            let (t, (from, to)) = (run.time(), run.span);
            let error = if let [fine, rough] = &mut references[..] {
                let fine = &fine.at(t, |_| {}).map_err(unsolved)?.state;
                let rough = &rough.at(t, |_| {}).map_err(unsolved)?.state;
                measured.doubt = measured.doubt.max(distance(fine, rough));
                distance(&fine[..self.case.start.len()], run.state())
            } else {
                self.exact.iter().try_fold(0.0, |worst: f64, exact| {
                    exact.at(t).map(|value| worst.max((run.state()[exact.state] - value).abs()))
                })?
            };
            measured.worst = measured.worst.max(error);
            watch(t, (t - from) / (to - from), error);
            match run.advance() {
                Ok(true) => {}
                outcome => return Ok(Measured { failure: outcome.err(), ..measured }),
            }
        }
    }
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

fn with_method(
    model: &dsi_codegen::model::Model,
    method: Method,
    text: &str,
) -> dsi_codegen::model::Model {
    let method = Some((method, Place::whole(&source(text))));
    dsi_codegen::model::Model { method, constraint: None, ..model.clone() }
}

impl Exact {
    fn all(
        texts: &[&str],
        names: &[&str],
        resolver: &mut Resolver,
    ) -> Result<Vec<Self>, Diagnostic> {
        let states = format!("the states are {}", names.join(", "));
        let option = resolver.wording.option("exact");
        let mut found: Vec<Self> = Vec::new();
        for (position, text) in texts.iter().enumerate() {
            let place = Place::whole(&source(text));
            let refuse = |message: &str| Diagnostic::at(&place, message).help(&states);
            // An `=` after a bracket belongs to a comparison.
            let (state, formula) = match text.split_once('=').filter(|(a, _)| !a.contains('(')) {
                Some((name, formula)) => {
                    let state = names.iter().position(|own| *own == normalise_name(name.trim()));
                    (state.ok_or_else(|| refuse("the model has no such state"))?, formula)
                }
                None if texts.len() == names.len() => (position, *text),
                None => {
                    let rule = "takes one formula for each state, or NAME=FORMULA";
                    return Err(refuse(&format!("{option} {rule}")));
                }
            };
            if found.iter().any(|earlier| earlier.state == state) {
                return Err(refuse(&format!("{option} gives this state twice")));
            }
            let value = resolver.function(&source(formula), &["t"])?;
            found.push(Self { state, place, value });
        }
        Ok(found)
    }

    fn at(&self, t: f64) -> Result<f64, Diagnostic> {
        let fault =
            || Diagnostic::at(&self.place, format!("this is not a finite number at t = {t:?}"));
        Some((self.value)(&[t])[0]).filter(|value| value.is_finite()).ok_or_else(fault)
    }
}
