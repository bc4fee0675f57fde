//! What is asked of a model: its values, its span, how to step and what to report.

use std::fmt::{self, Debug, Formatter};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use dsi_codegen::model::{Array, Diagnostic, Origin, Place, Source, nearest};

use crate::tables::Input;
use crate::tables::clock::Calendar;

/// The text of an argument, for a diagnostic to point into.
pub fn source(text: &str) -> Source {
    Source { text: text.trim_start().to_owned(), origin: Origin::Argument(0) }
}

/// The name of the array, if `name` is that of an element.
pub(crate) fn whole(name: &str) -> &str {
    name.split('[').next().unwrap_or(name)
}

/// The mistake of naming a `kind` of thing that is none of `known`.
pub(crate) fn no_such<'a>(
    kind: &str,
    name: &str,
    place: &Place,
    known: impl Iterator<Item = &'a String>,
) -> Diagnostic {
    let error = Diagnostic::at(place, format!("the model has no {kind} `{name}`"));
    let known = Vec::from_iter(known);
    if let Some(array) = Array::all(&known).iter().find(|array| array.name == whole(name)) {
        return error.help(format!("the model has `{}`", array.extent()));
    }
    match nearest(name, known) {
        Some(near) => error.help(format!("did you mean `{near}`?")),
        None => error,
    }
}

/// A number, or a formula of the parameters such as `"2*pi/w"`. For an array, also a list of them.
#[derive(Clone, Debug)]
pub struct Value(pub(crate) Source);

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        // These digits read back exactly.
        Self(source(&format!("{number:?}")))
    }
}

impl From<i32> for Value {
    fn from(number: i32) -> Self {
        f64::from(number).into()
    }
}

impl From<&str> for Value {
    fn from(formula: &str) -> Self {
        Self(source(formula))
    }
}

impl From<String> for Value {
    fn from(formula: String) -> Self {
        formula.as_str().into()
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        let items = Vec::from_iter(items.into_iter().map(|item| item.into().0.text));
        format!("[{}]", items.join(", ")).into()
    }
}

impl<T: Into<Value>, const N: usize> From<[T; N]> for Value {
    fn from(items: [T; N]) -> Self {
        Vec::from(items).into()
    }
}

/// The arguments and the values of a table.
pub(crate) type Rows = Arc<[Vec<f64>; 2]>;

/// The values, the span and the options of a run. Its methods are named as the flags of `dsi solve`.
///
/// What it does not give comes from the model file. Mistakes are reported when the run is solved.
///
/// ```
/// let model = dsi::Model::parse("x'' = -w^2*x")?;
/// let run = dsi::engine::Run::new().param("w", 2).init("x", 1).init("xdot", 0).at(["pi/w"]);
/// assert!((model.solve(&run)?.last("x").unwrap() + 1.0).abs() < 1e-5);
/// # Ok::<(), dsi::engine::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Run {
    pub(crate) params: Vec<(String, Source)>,
    pub(crate) init: Vec<(String, Source)>,
    /// Start values node by node, which override those of `init`.
    pub(crate) fields: Vec<(String, Vec<f64>)>,
    pub(crate) tables: Vec<(String, Input)>,
    pub(crate) calendar: Calendar,
    pub(crate) from: Option<Source>,
    pub(crate) to: Option<Source>,
    pub(crate) step: Option<Source>,
    pub(crate) rtol: Option<Source>,
    pub(crate) atol: Vec<Source>,
    pub(crate) first_step: Option<Source>,
    pub(crate) max_step: Option<Source>,
    pub(crate) max_steps: Option<Source>,
    pub(crate) grid: Vec<usize>,
    pub(crate) at: Vec<Source>,
    pub(crate) every: Option<Source>,
    pub(crate) columns: Vec<String>,
    pub(crate) sensitivities: Vec<String>,
    pub(crate) verify: bool,
    pub(crate) steady: bool,
    pub(crate) nearest: bool,
    pub(crate) from_steady: bool,
    pub(crate) interrupt: Interrupt,
    pub(crate) wording: Wording,
    pub(crate) histories: super::history::Histories,
}

macro_rules! single_values {
    ($($(#[$doc:meta])* $name:ident)*) => { $(
        $(#[$doc])*
        pub fn $name(mut self, value: impl Into<Value>) -> Self {
            self.$name = Some(value.into().0);
            self
        }
    )* };
}

fn replace<T>(list: &mut Vec<(String, T)>, name: &str, value: T) {
    let name = dsi_codegen::model::normalise_name(name.trim());
    list.retain(|(other, _)| *other != name);
    list.push((name, value));
}

impl Run {
    /// A run from t = 0 under error control, with a row for each step.
    pub fn new() -> Self {
        Self::default()
    }

    /// The value of a parameter.
    pub fn param(mut self, name: &str, value: impl Into<Value>) -> Self {
        replace(&mut self.params, name, value.into().0);
        self
    }

    /// The start value of a state; for an algebraic state, a guess. On a grid, a formula may hold
    /// the coordinates.
    pub fn init(mut self, name: &str, value: impl Into<Value>) -> Self {
        replace(&mut self.init, name, value.into().0);
        self
    }

    /// The start value of a field at each node, the first coordinate changing fastest.
    #[doc(hidden)]
    pub fn init_nodes(mut self, name: &str, values: Vec<f64>) -> Self {
        replace(&mut self.fields, name, values);
        self.init(name, 0)
    }

    /// The rows of a table, whose `arguments` must increase.
    pub fn table(
        self,
        name: &str,
        arguments: impl Into<Vec<f64>>,
        values: impl Into<Vec<f64>>,
    ) -> Self {
        self.input(name, Input::Rows(Arc::new([arguments.into(), values.into()])))
    }

    /// A table that has been read.
    #[doc(hidden)]
    pub fn input(mut self, name: &str, table: Input) -> Self {
        replace(&mut self.tables, name, table);
        self
    }

    /// The time stamp that is the time 0: by default the earliest in the tables and the data.
    pub fn epoch(mut self, stamp: &str) -> Self {
        self.calendar.epoch = Some(stamp.to_owned());
        self
    }

    /// The unit in which time stamps count from the epoch: `s`, which is the default, `min`, `h` or `d`.
    pub fn time_unit(mut self, unit: &str) -> Self {
        self.calendar.unit = Some(unit.to_owned());
        self
    }

    /// The zone of the time stamps that name none, such as `Europe/Berlin` or `-05:00`.
    pub fn time_zone(mut self, zone: &str) -> Self {
        self.calendar.zone = Some(zone.to_owned());
        self
    }

    single_values! {
        /// The start time: by default 0.
        from
        /// The end time, which may lie before the start: by default the furthest of [`Self::at`].
        to
        /// Takes fixed steps of this size, without error control.
        step
        /// The relative tolerance: by default 1e-6.
        rtol
        /// The size of the first step to try.
        first_step
        /// The size of the largest step.
        max_step
        /// The limit on steps.
        max_steps
        /// Reports the start, each multiple of this interval after it, and the end.
        every
    }

    /// The absolute tolerance of every state.
    pub fn atol(self, value: impl Into<Value>) -> Self {
        self.atols([value])
    }

    /// One absolute tolerance for each state.
    pub fn atols(mut self, values: impl IntoIterator<Item: Into<Value>>) -> Self {
        self.atol = values.into_iter().map(|value| value.into().0).collect();
        self
    }

    /// Reports only these times, in the order in which the run passes them.
    pub fn at(mut self, times: impl IntoIterator<Item: Into<Value>>) -> Self {
        self.at = times.into_iter().map(|time| time.into().0).collect();
        self
    }

    /// The number of nodes of a grid model in each coordinate, both ends included.
    pub fn grid(mut self, nodes: impl Into<Vec<usize>>) -> Self {
        self.grid = nodes.into();
        self
    }

    /// Reports only these states and observed quantities, in this order.
    pub fn columns(mut self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        self.columns = names.into_iter().map(Into::into).collect();
        self
    }

    /// Adds the derivative of each column by each of these: `dv/dk` for a parameter, and `dv/dv(0)`
    /// for the start value of a state. Whatever is given as a formula of one changes with it.
    ///
    /// ```
    /// let run = dsi::engine::Run::new().param("k", 2).init("v", 3).at([1]).sensitivities(["k"]);
    /// let path = dsi::Model::parse("v' = -k*v^2")?.solve(&run)?;
    /// assert!((path["dv/dk"][0] + 9.0 / 49.0).abs() < 1e-6);
    /// # Ok::<(), dsi::engine::Error>(())
    /// ```
    pub fn sensitivities(mut self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        self.sensitivities = names.into_iter().map(Into::into).collect();
        self
    }

    /// Whether to estimate the error of each column by a second, more accurate run.
    pub fn verify(mut self, verify: bool) -> Self {
        self.verify = verify;
        self
    }

    /// Whether a sweep or a linear model takes the steady state that the start values lead to, as
    /// [`Model::steady`](crate::Model::steady) does. An end time then bounds the run to it.
    pub fn steady(self, steady: bool) -> Self {
        Self { steady, ..self }
    }

    /// Whether to take the steady state that Newton's method finds from the start values, stable or
    /// not. It implies [`Self::steady`].
    pub fn nearest(self, nearest: bool) -> Self {
        Self { nearest, ..self }
    }

    /// Whether to start from the steady state that the start values lead to, with time held just
    /// before the start and no event firing. In a sweep or a fit, each case has its own.
    pub fn from_steady(self, from_steady: bool) -> Self {
        Self { from_steady, ..self }
    }

    pub(crate) fn is_steady(&self) -> bool {
        self.steady || self.nearest
    }

    /// Refuses what has no meaning for a steady state, if the run asks for one.
    pub(crate) fn check_steady(&self) -> Result<(), Diagnostic> {
        let in_time = [
            ("at", !self.at.is_empty()),
            ("every", self.every.is_some()),
            ("step", self.step.is_some()),
            ("verify", self.verify),
        ];
        self.refuse("a steady state", if self.is_steady() { &in_time } else { &[] })
    }

    fn refuse(&self, task: &str, options: &[(&str, bool)]) -> Result<(), Diagnostic> {
        options.iter().find(|(_, given)| *given).map_or(Ok(()), |(name, _)| {
            Err(Diagnostic::new(format!("{task} takes no {}", self.wording.option(name))))
        })
    }

    /// Ends the run after the step during which another thread sets `flag`.
    pub fn interrupt(self, flag: Arc<AtomicBool>) -> Self {
        self.interrupt_when(move || flag.load(Ordering::Relaxed))
    }

    /// Ends the run once `asked`, which is called before each step, is true.
    #[doc(hidden)]
    pub fn interrupt_when(mut self, asked: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.interrupt = Interrupt(Some(Arc::new(asked)));
        self
    }

    /// Refuses what only a solve takes, for a `task` such as "a sweep".
    pub(crate) fn refuse_output_options(&self, task: &str) -> Result<(), Diagnostic> {
        let of_solve = [
            ("at", !self.at.is_empty()),
            ("every", self.every.is_some()),
            ("sensitivities", !self.sensitivities.is_empty()),
            ("verify", self.verify),
        ];
        self.refuse(task, &of_solve)
    }

    /// Has messages name the options as Python's keywords.
    #[doc(hidden)]
    pub fn worded_as_keywords(mut self) -> Self {
        self.wording = Wording::Keywords;
        self
    }

    /// Has messages name the options as flags.
    #[doc(hidden)]
    pub fn worded_as_flags(mut self) -> Self {
        self.wording = Wording::Flags;
        self
    }
}

/// What can ask a run to stop, if anything.
#[derive(Clone, Default)]
pub(crate) struct Interrupt(Option<Arc<dyn Fn() -> bool + Send + Sync>>);

impl Debug for Interrupt {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Interrupt").finish_non_exhaustive()
    }
}

impl Interrupt {
    pub fn is_set(&self) -> bool {
        self.0.as_ref().is_some_and(|asked| asked())
    }
}

/// How messages name the options.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Wording {
    #[default]
    Methods,
    Flags,
    Keywords,
}

impl Wording {
    /// The option of this name.
    pub fn option(self, name: &str) -> String {
        match self {
            Self::Keywords if name == "to" => "`span`".into(),
            Self::Methods | Self::Keywords => format!("`{name}`"),
            Self::Flags => format!("--{}", name.replace('_', "-")),
        }
    }

    /// Advice to give `name` a value, of the kind `what`, by `option`.
    pub fn give(self, option: &str, name: &str, what: &str) -> String {
        match self {
            Self::Methods => format!("give it one with `{option}`"),
            Self::Flags => format!("give it one with `--{option} {name}={what}`"),
            Self::Keywords => {
                let plural = if option == "init" { "" } else { "s" };
                format!("give it one with `{option}{plural}={{\"{name}\": ...}}`")
            }
        }
    }
}
