//! What the numbers of a run cannot show.

use core::fmt::{self, Display, Formatter};
use std::string::String;
use std::vec::Vec;

/// A reason to doubt a run that did not fail. The macro's `Solution` has the first four kinds, and
/// a model that is given at run time has all.
///
/// ```
/// #[dsi::dissipative_integrator(residual = "y' = if(t < 100, -0.3, 0.3)*y")]
/// struct Rebound;
///
/// let path = Rebound.solve((0.0, 200.0), 1.0, &dsi::Options::new())?;
/// assert!(matches!(path.warnings(), [dsi::Warning::Regrowth { state, .. }] if state == "y"));
/// # Ok::<(), dsi::SolveError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// A state sank below its `atol`, where it has no correct digits, and then grew from there.
    #[non_exhaustive]
    Regrowth {
        /// Its name.
        state: String,
        /// When it sank.
        time: f64,
    },
    /// A disturbance too small for the tolerances grows, and steps have damped it for a while.
    #[non_exhaustive]
    GrowthDamped {
        /// When that was found.
        time: f64,
    },
    /// The condition of an event is true at the start, so it does not fire there.
    #[non_exhaustive]
    TrueAtStart {
        /// That event.
        event: String,
    },
    /// A condition stayed so close to changing that a brief change could not be ruled out.
    #[non_exhaustive]
    SearchIncomplete {
        /// The event that it belongs to. None for a switch in the residuals.
        event: Option<String>,
        /// When that first happened.
        time: f64,
    },
    /// Two times in the list of an event are the same time, and count once.
    #[non_exhaustive]
    TimesCoincide {
        /// That event.
        event: String,
        /// The first such time.
        time: f64,
    },
    /// A start value was changed in order to satisfy the constraints.
    StartCorrected {
        /// The state.
        state: String,
        /// The value that was given.
        given: f64,
        /// The value that the run starts from.
        used: f64,
    },
    /// The method is unstable at any step.
    UnstableMethod,
    /// Fixed steps are far from an error-controlled solution.
    StepsUntrusted {
        /// The state that is furthest off.
        state: String,
        /// Its largest error.
        error: f64,
        /// The least and the greatest of its true values.
        range: (f64, f64),
    },
    /// Fixed steps pass over a point where a state grows without bound.
    BlowUpPassed {
        /// That state.
        state: String,
    },
    /// One fixed step holds two switches.
    PulseWithinStep {
        /// Their times.
        times: (f64, f64),
    },
    /// The cell Péclet number passes 2, so central differences can oscillate.
    CellPeclet {
        /// Its largest value.
        largest: f64,
    },
    /// A flux is a field of its own, and its residual does not give it explicitly.
    ImplicitFlux {
        /// That field.
        field: String,
    },
    /// An observed quantity is infinite or undefined in some rows.
    Undefined {
        /// Its name.
        column: String,
        /// The first such time.
        time: f64,
    },
    /// Under two digits of a column agree with a more accurate run.
    Inaccurate {
        /// Its name.
        column: String,
        /// Its estimated error.
        error: f64,
        /// Its largest magnitude.
        size: f64,
    },
    /// The more accurate run failed, so later rows are not verified.
    Unverified {
        /// Why and when.
        cause: String,
    },
    /// A table's file is not Unicode, and was read as Windows-1252.
    CodePageAssumed {
        /// The file.
        path: String,
    },
    /// Rows of a table's file have no value, and were left out.
    RowsSkipped {
        /// The table.
        table: String,
        /// How many.
        count: usize,
        /// The line of the first.
        line: usize,
    },
    /// The rows of a table's file were not in order, and were sorted.
    RowsSorted {
        /// The table.
        table: String,
        /// The first line that is out of order.
        line: usize,
    },
    /// A column of a fit's data matches nothing in the model, and is left out.
    ColumnUnused {
        /// Its title.
        title: String,
        /// A title that it may be a slip for.
        near: Option<String>,
    },
    /// A steady state or a linear model lies on a switch, where the derivatives differ by side.
    OnSwitch,
    /// A case of a sweep has found a steady state that is unstable.
    UnstableSteadyState,
    /// A part of a table is left out, such as a row of totals or a censored cell.
    LeftOut {
        /// Which, and why.
        message: String,
    },
    /// A table leaves something open, such as the epoch of its time stamps.
    Assumed {
        /// What was chosen.
        message: String,
    },
    /// A row below the header of a table starts with a unit of time, and is taken for units.
    UnitsRow {
        /// Which.
        message: String,
    },
    /// Estimates rest on their bounds, and the data determine no other.
    OnBounds {
        /// Those estimates.
        names: Vec<String>,
    },
    /// The data of a fit do not determine an estimate, or cannot tell several apart.
    Undetermined {
        /// Those estimates.
        names: Vec<String>,
    },
}

impl Display for Warning {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        const ADVICE: &str = "use the method radau5, a smaller step, or error control";
        match self {
            Self::GrowthDamped { time } => write!(
                f,
                "the solution is unstable at t = {time:?}, and earlier steps have damped what grows \
                 there, so it may depart too late; give a smaller rtol, or a largest step"
            ),
            Self::Regrowth { state, time } => write!(
                f,
                "`{state}` sank below its atol at t = {time:?} and grew back from there, so its \
                 later values may have no correct digit; give it a smaller atol"
            ),
            Self::TrueAtStart { event } => write!(
                f,
                "the condition of `{event}` is true at the start, so the event does not fire until \
                 it has been false; put its effect into the start values if you need it"
            ),
            Self::SearchIncomplete { event, time } => {
                match event {
                    Some(event) => write!(f, "the condition of `{event}`")?,
                    None => f.write_str("a switch in the residuals")?,
                }
                write!(
                    f,
                    " stays so close to changing near t = {time:?} that a brief change may have \
                     been missed; simplify it, or limit the size of the steps"
                )
            }
            Self::TimesCoincide { event, time } => write!(
                f,
                "two times of `{event}` coincide at t = {time:?}, and it fires there once; for an \
                 action at each, write an event for each"
            ),
            Self::StartCorrected { state, given, used } => write!(
                f,
                "`{state}` starts at {used:?}, not {given:?}, to be consistent with the constraints"
            ),
            Self::UnstableMethod => {
                f.write_str("the conventional method is unstable; radau5 is not")
            }
            Self::StepsUntrusted { state, error, range: (least, most) } => write!(
                f,
                "these steps cannot be trusted: `{state}` is off by up to {error:.2e}, and its \
                 true values lie between {least:.2e} and {most:.2e}; {ADVICE}"
            ),
            Self::BlowUpPassed { state } => {
                write!(f, "these steps pass over a point where `{state}` blows up; {ADVICE}")
            }
            Self::PulseWithinStep { times: (first, second) } => write!(
                f,
                "the model switches at {first:?} and again at {second:?}, within one step, which \
                 may miss a pulse; under error control, radau5 lands on every switch"
            ),
            Self::CellPeclet { largest } => {
                if largest.is_finite() {
                    write!(f, "the cell Peclet number reaches {largest:.3}; above 2, ")?;
                } else {
                    f.write_str("a field is carried along and nothing diffuses, so ")?;
                }
                f.write_str(
                    "central differences can oscillate where a field changes sharply; set \
                     `advection` to `upwind`, which serves terms that are linear in the gradient",
                )?;
                f.write_str(if largest.is_finite() { ", or use a finer grid" } else { "" })
            }
            Self::ImplicitFlux { field } => write!(
                f,
                "the flux `{field}` is given implicitly, so its differences skip every other node \
                 and can leave a sawtooth; solve its residual for `{field}`"
            ),
            Self::Undefined { column, time } => write!(
                f,
                "`{column}` is infinite or undefined, first at t = {time:?}, and has no value there"
            ),
            Self::Inaccurate { column, error, size } => write!(
                f,
                "under two digits of `{column}` agree with a more accurate run: its error is about \
                 {error:.1e}, and its values reach {size:.1e}"
            ),
            Self::Unverified { cause } => {
                write!(f, "not all rows are verified, since the more accurate run failed: {cause}")
            }
            Self::CodePageAssumed { path } => write!(
                f,
                "{path} is read in the code page Windows-1252; if its text comes out wrong, name \
                 its encoding or save it as UTF-8"
            ),
            Self::RowsSkipped { table, count, line } => write!(
                f,
                "the table `{table}` has no value in {count} of its rows, the first at line \
                 {line}; they are left out"
            ),
            Self::ColumnUnused { title, near } => {
                write!(f, "the column {title:?} matches nothing in the model, and is left out")?;
                near.iter().try_for_each(|near| write!(f, "; is it meant to be `{near}`?"))
            }
            Self::LeftOut { message } | Self::Assumed { message } | Self::UnitsRow { message } => {
                f.write_str(message)
            }
            Self::OnBounds { names } => write!(
                f,
                "the fit ends on the bounds of `{}`, and the data would lead beyond them; widen \
                 the bounds, or check the model",
                names.join("`, `")
            ),
            Self::Undetermined { names } => match &names[..] {
                [others @ .., last] if !others.is_empty() => write!(
                    f,
                    "the data cannot tell `{}` and `{last}` apart: other values of them fit as well, \
                     so they have no standard errors; fix one, or measure something more",
                    others.join("`, `")
                ),
                _ => write!(
                    f,
                    "the data do not determine `{}`: it has no effect on them near this value, so it \
                     has no standard error; try another guess, or fix it",
                    names.concat()
                ),
            },
            Self::OnSwitch => f.write_str(
                "this point lies on a switch, so its derivatives and eigenvalues hold at most on \
                 one side of it, or along it",
            ),
            Self::UnstableSteadyState => f.write_str("this steady state is unstable"),
            Self::RowsSorted { table, line } => {
                write!(f, "the table `{table}` is out of order at line {line}; its rows are sorted")
            }
        }
    }
}
