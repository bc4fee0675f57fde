//! A model compiled for emitting, with the numbers that go into its file.

use dsi_codegen::model::{Diagnostic, Float, Key, Place, Source, Spec, build, normalise_name};
use dsi_codegen::program::Compiled;
use dsi_codegen::scheme::{Scheme, Step};
use dsi_codegen::{Compilation, Purpose, compile};
use dsi_runtime::{Table, Warning};

use super::{Emit, Language};
use crate::error::Error;
use crate::model::Model;
use crate::request::run::{Rows, Run, no_such, source, whole};
use crate::request::values::Values;

/// All that the printers read.
pub(super) struct Unit<'a> {
    pub emit: &'a Emit,
    pub spec: Spec,
    pub scheme: Scheme,
    pub step: Step,
    pub compiled: Compiled,
    /// The start values and the parameters. Those that were not given are NaN.
    pub start: Vec<f64>,
    pub parameters: Vec<f64>,
    pub tables: Vec<Rows>,
    /// What reading them gave cause for.
    pub warnings: Vec<Warning>,
    /// Whether each parameter is an input of an FMU.
    pub inputs: Vec<bool>,
    /// The start time, the end time and the step of an FMU, where they are given.
    pub experiment: [Option<f64>; 3],
}

impl<'a> Unit<'a> {
    pub fn new(model: &Model, run: &Run, emit: &'a Emit) -> Result<Self, Error> {
        let mut spec = model.0.spec.clone();
        emit.float.iter().for_each(|float| spec.set(Key::Float, source(float)));
        let built = build(&spec)?;
        refuse(&built)?;
        let purpose = if emit.jacobian { Purpose::StepDerivatives } else { Purpose::Generated };
        let Compilation { compiled, scheme, step } = compile(built, purpose)?;
        let (scheme, step) = scheme.zip(step).expect("a model without a grid has a step");
        if !scheme.invariants.is_empty() {
            let message =
                "an emitted step cannot keep constraints of index 2 or 3, and would drift";
            let help = "use the macro, which also works without `std`";
            return Err(Diagnostic::new(message).help(help).into());
        }
        let mut unit = Self {
            inputs: vec![false; compiled.parameters.len()],
            start: Vec::new(),
            parameters: Vec::new(),
            tables: Vec::new(),
            warnings: Vec::new(),
            experiment: [None; 3],
            emit,
            spec,
            scheme,
            step,
            compiled,
        };
        unit.resolve(model, run)?;
        unit.check_numbers()?;
        Ok(unit)
    }

    /// C and Rust can do without values, which their caller then gives. An FMU needs all but those
    /// of its inputs, which are 0 by default.
    fn resolve(&mut self, model: &Model, run: &Run) -> Result<(), Error> {
        let (known, is_fmu) = (&self.compiled.parameters, self.emit.language == Language::Fmu);
        for name in self.emit.inputs.iter().map(|name| normalise_name(name.trim())) {
            let missing =
                || no_such("parameter", &name, &Place::whole(&source(&name)), known.iter());
            self.inputs[known.iter().position(|own| *own == name).ok_or_else(missing)?] = true;
        }
        let mut values = Values::new(&model.0, run)?;
        let optional = |value: Result<f64, Diagnostic>, name: &str, given: &[(String, Source)]| {
            let is_needed =
                is_fmu || given.iter().any(|(own, _)| own == name || own == whole(name));
            if is_needed { value } else { Ok(value.unwrap_or(f64::NAN)) }
        };
        for (own, &is_input) in model.0.parameters.iter().zip(&self.inputs) {
            let is_default = is_input && values.resolver.formula(&own.name)?.is_none();
            let value =
                if is_default { Ok(0.0) } else { values.resolver.parameter(&own.name, &own.place) };
            self.parameters.push(optional(value, &own.name, &run.params)?);
        }
        for (index, own) in model.0.states.iter().enumerate() {
            let value = values.start_formula(index).and_then(|it| values.resolver.evaluate(&it));
            self.start.push(optional(value, &own.name, &run.init)?);
        }
        for (value, formula) in self.experiment.iter_mut().zip([&run.from, &run.to]) {
            *value = formula.as_ref().map(|it| values.resolver.evaluate(it)).transpose()?;
        }
        let step = run.step.as_ref().map(|step| values.resolver.positive("step", step));
        self.experiment[2] = step.transpose()?;
        let mut tables = values.tables()?;
        (self.tables, self.warnings) = (tables.rows.swap_remove(0), tables.warnings);
        Ok(values.check_all_used()?)
    }

    /// A number as the file's type holds it.
    pub fn rounded(&self, value: f64) -> f64 {
        if self.compiled.float == Float::F32 { f64::from(value as f32) } else { value }
    }

    fn check_numbers(&self) -> Result<(), Error> {
        let (info, float) = (&self.compiled.info, self.compiled.float.name());
        let names = info.states.iter().chain(self.compiled.parameters.iter().map(String::as_str));
        for (name, &value) in names.zip(self.start.iter().chain(&self.parameters)) {
            if self.rounded(value).is_infinite() {
                return Err(Error::input(format_args!("`{name}` is too large for an {float}")));
            }
        }
        for (name, rows) in info.tables.iter().zip(&self.tables) {
            let [xs, ys] = [0, 1].map(|k| Vec::from_iter(rows[k].iter().map(|&x| self.rounded(x))));
            if let Err(error) = Table::new(&xs, &ys) {
                return Err(Error::input(format_args!("`{name}` is no table in {float}: {error}")));
            }
        }
        Ok(())
    }
}

/// Refuses what a file without a heap and without the runtime cannot do.
fn refuse(model: &dsi_codegen::model::Model) -> Result<(), Diagnostic> {
    if let Some(grid) = &model.grid {
        let error = Diagnostic::at(&grid.coordinates[0].place, "this needs a model without a grid");
        return Err(error.help("give an `ansatz` for the fields"));
    }
    model.refuse_delays("emitted code")?;
    model.refuse_waits("emitted code")
}
