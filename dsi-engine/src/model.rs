//! A model that was given at run time.

use std::fmt::{self, Debug, Formatter};
use std::path::Path;
use std::sync::{Arc, OnceLock};

use dsi_codegen::model::{
    Constants, Diagnostic, Key, Method, Origin, Place, Source, Spec, Variable, build,
    normalise_name,
};
use dsi_runtime::Warning;

use crate::backend::program::Program;
use crate::error::Error;
use crate::request::run::{no_such, source};
use crate::tables::{self, Dialect, Input};
use crate::tasks::steady::Programs;

/// A model that is given at run time and interpreted. Needs the feature `engine`.
///
/// It runs the same solvers as the macro and gives the same numbers. Threads may share it, and a
/// clone is cheap.
///
/// ```
/// use dsi::{Model, engine::Run};
///
/// let drag = Model::parse("v' = -k*v^2")?;
/// let path = drag.solve(&Run::new().param("k", 2).init("v", 1).to(2).every(0.5))?;
/// assert_eq!(path.times(), [0.0, 0.5, 1.0, 1.5, 2.0]);
/// assert!((path["v"][4] - 0.2).abs() < 1e-6);
/// # Ok::<(), dsi::engine::Error>(())
/// ```
#[derive(Clone)]
pub struct Model(pub(crate) Arc<Parts>);

/// A name, and where it first appears.
pub(crate) struct Named {
    pub name: String,
    pub place: Place,
}

/// What outlives the symbols, which threads cannot share.
pub(crate) struct Parts {
    pub spec: Spec,
    pub constants: Constants,
    /// The text of each event, which for one of an array ends in its indices.
    events: Vec<String>,
    pub states: Vec<Named>,
    /// Whether each state is algebraic.
    pub algebraic: Vec<bool>,
    /// How many of them are fields on a grid.
    pub fields: usize,
    pub parameters: Vec<Named>,
    pub observed: Vec<Named>,
    /// Whether each of them has a value at each node of a grid.
    pub observed_fields: Vec<bool>,
    pub coordinates: Vec<Named>,
    /// Each table, with the rows of its file if the model names one.
    pub tables: Vec<(Named, Option<Input>)>,
    pub first_event: Option<Place>,
    /// It has delays.
    pub delayed: bool,
    /// The name of its method, or `constraint`, if it has either.
    pub method: Option<&'static str>,
    /// What reading its files gave cause for.
    pub warnings: Vec<Warning>,
    /// The names in its key `sensitivities`.
    pub sensitivities: Vec<String>,
    /// False for equations that only have a steady state.
    pub has_rates: bool,
    pub resting: Programs,
    /// For error control, for fixed steps and for sensitivities, each compiled when first needed.
    programs: [OnceLock<Result<Program, Diagnostic>>; 3],
}

impl Model {
    /// The model with one equation or residual on each line of `equations`.
    ///
    /// # Errors
    /// If the model has a mistake.
    pub fn parse(equations: &str) -> Result<Self, Error> {
        let lines = equations.lines().filter(|line| !line.trim().is_empty());
        Self::new(lines.map(|line| ("residual", line)))
    }

    /// The model with these keys and values, which are those of the macro. A key may repeat.
    ///
    /// ```
    /// let ball = dsi::Model::new([("residual", "x'' = -g"), ("event", "x < 0 => stop")])?;
    /// assert_eq!(ball.states(), ["x", "xdot"]);
    /// assert_eq!(ball.parameters(), ["g"]);
    /// # Ok::<(), dsi::engine::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the model has a mistake, or a file that it names cannot be read.
    pub fn new(
        keys: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
    ) -> Result<Self, Error> {
        let mut spec = Spec::default();
        for (key, value) in keys {
            spec.push(Key::parse(key.as_ref()).map_err(Error::input)?, source(value.as_ref()));
        }
        Self::checked(spec, Path::new(""))
    }

    /// The model in a TOML file, with its `[params]`, `[init]` and `[tables]`.
    ///
    /// # Errors
    /// If the model has a mistake, or a file cannot be read.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (path, mut spec) = (path.as_ref(), Spec::default());
        let text = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        spec.push(Key::File, Source { text, origin: Origin::Argument(0) });
        Self::checked(spec, path.parent().unwrap_or(path))
    }

    /// Reads the model file of `spec`, relative to `folder`, and finds every mistake of the model.
    #[doc(hidden)]
    pub fn checked(mut spec: Spec, folder: &Path) -> Result<Self, Error> {
        spec.load_file(folder)?;
        let model = Self::from_spec(spec, false, Dialect::default())?;
        match model.0.has_rates {
            true => model.program(model.0.method == Some(Method::Conventional.name())),
            false => model.steady_program(false),
        }?;
        Ok(model)
    }

    /// Reads a model and its tables, and compiles it for `fixed` steps or for error control. A
    /// mistake that only compiling finds is reported by the first run.
    #[doc(hidden)]
    pub fn from_spec(spec: Spec, fixed: bool, dialect: Dialect) -> Result<Self, Error> {
        let built = build(&spec);
        let has_rates = built.is_ok();
        let model = built.or_else(|_| {
            let mut spec = spec.clone();
            spec.may_lack_rates = true;
            build(&spec)
        })?;
        macro_rules! named {
            ($items:expr) => {
                Vec::from_iter(
                    $items.map(|item| Named { name: item.name.clone(), place: item.place.clone() }),
                )
            };
        }
        let mut tables = Vec::from_iter(named!(model.tables.iter()).into_iter().map(|t| (t, None)));
        let mut warnings = Vec::new();
        for (name, path) in &spec.tables {
            let name = normalise_name(name);
            let Some(index) = tables.iter().position(|(table, _)| table.name == name) else {
                let known = tables.iter().map(|(table, _)| &table.name);
                return Err(no_such("table", &name, &Place::whole(&source(&name)), known).into());
            };
            let file = tables::Source::File(path, dialect);
            tables[index].1 = Some(Input::read(file, &name, &mut warnings)?);
        }
        let method = model.method.as_ref().map(|(method, _)| method.name());
        let name = |variable: &Variable| match *variable {
            Variable::Parameter(index) => model.parameters[index].name.clone(),
            Variable::Start(index) => model.states[index].name.clone(),
        };
        let parts = Parts {
            states: named!(model.states.iter()),
            algebraic: model.states.iter().map(|state| state.algebraic).collect(),
            fields: model.grid.as_ref().map_or(0, |grid| grid.fields),
            parameters: named!(model.parameters.iter()),
            observed: named!(model.observed.iter()),
            observed_fields: model.observed.iter().map(|quantity| quantity.is_field).collect(),
            coordinates: named!(model.grid.iter().flat_map(|grid| &grid.coordinates)),
            delayed: model.delays.is_some(),
            first_event: model.events.first().map(|event| event.place.clone()),
            method: method.or(model.constraint.as_ref().map(|_| "constraint")),
            sensitivities: model.sensitivities.iter().map(name).collect(),
            constants: model.constants.clone(),
            events: model.events.iter().map(|event| event.place.source.text.clone()).collect(),
            programs: Default::default(),
            resting: Programs::default(),
            has_rates,
            tables,
            warnings,
            spec,
        };
        if has_rates {
            parts.programs[usize::from(fixed)].get_or_init(|| Program::new(model, fixed));
        }
        Ok(Self(Arc::new(parts)))
    }

    /// The model of another `spec` with the same tables, whose files are not read again.
    pub(crate) fn respecified(&self, mut spec: Spec) -> Result<Self, Error> {
        spec.tables.clear();
        let mut model = Self::from_spec(spec, false, Dialect::default())?;
        if let Some(parts) = Arc::get_mut(&mut model.0) {
            for (table, rows) in &mut parts.tables {
                let own = self.0.tables.iter().find(|(own, _)| own.name == table.name);
                *rows = own.and_then(|(_, rows)| rows.clone());
            }
            parts.warnings.clone_from(&self.0.warnings);
        }
        Ok(model)
    }

    /// The programs for `fixed` steps, or for error control.
    pub(crate) fn program(&self, fixed: bool) -> Result<&Program, Diagnostic> {
        let compile = || Program::new(build(&self.0.spec)?, fixed);
        self.0.programs[usize::from(fixed)].get_or_init(compile).as_ref().map_err(Clone::clone)
    }

    /// The programs for error control with sensitivities.
    pub(crate) fn varied_program(&self) -> Result<&Program, Diagnostic> {
        let compile = || Program::varied(build(&self.0.spec)?);
        self.0.programs[2].get_or_init(compile).as_ref().map_err(Clone::clone)
    }

    /// The names of the states, in order; on a grid, of the fields and then of the lumped states.
    pub fn states(&self) -> Vec<&str> {
        names(&self.0.states)
    }

    /// The names of the parameters, in the order of their first appearance.
    pub fn parameters(&self) -> Vec<&str> {
        names(&self.0.parameters)
    }

    /// The names of the observed quantities.
    pub fn observed(&self) -> Vec<&str> {
        names(&self.0.observed)
    }

    /// The text of each event, by its place among the model's events.
    #[doc(hidden)]
    pub fn events(&self) -> &[String] {
        &self.0.events
    }

    /// The names of the coordinates of its grid. A model without a grid has none.
    pub fn coordinates(&self) -> Vec<&str> {
        names(&self.0.coordinates)
    }
}

fn names(list: &[Named]) -> Vec<&str> {
    list.iter().map(|item| item.name.as_str()).collect()
}

impl Debug for Model {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (states, parameters) = (&self.states(), &self.parameters());
        let mut model = f.debug_struct("Model");
        model.field("states", states).field("parameters", parameters).finish_non_exhaustive()
    }
}
