//! The model language: from the text of each key to a checked [`Model`].
//!
//! A front end collects a [`Spec`]. [`build`] parses each key (`lexer`, `array`, `parser`, `statements`),
//! decides what the names are (`spelling`, `names`), builds expressions (`scope`) and lays out the
//! states (`states`). Every mistake is a [`Diagnostic`].

mod ansatz;
mod array;
mod assemble;
mod condition;
mod constraint;
mod decode;
mod delay;
mod diagnostic;
mod event;
mod file;
mod formula;
mod glyphs;
mod grid;
mod keys;
mod lexer;
mod limits;
mod lumped;
mod names;
mod observe;
mod operator;
mod parser;
mod rows;
mod scope;
mod sensitivity;
mod spec;
mod spelling;
mod statements;
mod states;
mod table;
mod tree;
mod words;

pub use dsi_runtime::sensitivity::Variable;
use dsi_symbolic::{Expr, Graph};

pub use array::{Array, Assignments, Constants, select, split_list};
pub use assemble::build;
pub use decode::{Decoded, Encoding};
pub use delay::Delays;
pub(crate) use diagnostic::listed;
pub use diagnostic::{Diagnostic, Origin, Place, Source, nearest};
pub use formula::Formula;
pub use grid::{Condition, Coordinate, Grid, Jet, Side};
pub use limits::*;
pub use operator::{Extent, Flux, Probe};
pub use spec::Spec;
pub use spelling::normalise_name;
pub(crate) use tree::argument;
pub use words::{Advection, Float, Key, Method};

/// A checked model. None of its symbols has a `#` in its name.
#[derive(Clone, Debug)]
pub struct Model {
    /// Holds every expression below.
    pub graph: Graph,
    /// The symbol `t`.
    pub time: Expr,
    /// The states; on a grid, the fields and then the lumped states.
    pub states: Vec<State>,
    /// The parameters, in the order of their first appearance.
    pub parameters: Vec<Parameter>,
    /// The tables that `interp` and `hold` read, in the order of their first appearance.
    pub tables: Vec<Parameter>,
    /// The definitions that the values of states and parameters may use.
    pub constants: Constants,
    /// The equations.
    pub dynamics: Dynamics,
    /// What must be checked at run time.
    pub requirements: Vec<Requirement>,
    /// The method, if one is named.
    pub method: Option<(Method, Place)>,
    /// The constraint, if one is given. There is then no `method`.
    pub constraint: Option<Constraint>,
    /// The events, as given.
    pub events: Vec<Event>,
    /// Its delays, if it has any.
    pub delays: Option<Delays>,
    /// The further outputs, as given.
    pub observed: Vec<Observed>,
    /// What derivatives of the solution are taken by.
    pub sensitivities: Vec<Variable>,
    /// The type of numbers in generated code.
    pub float: Float,
    /// Present for a model with a `domain` and no `ansatz`.
    pub grid: Option<Grid>,
}

/// One unknown function of time.
#[derive(Clone, Debug)]
pub struct State {
    /// Its name.
    pub name: String,
    /// The symbol of that name.
    pub value: Expr,
    /// The symbol of its derivative: `vdot`, or `x'` where `xdot` is the next state.
    pub rate: Expr,
    /// Whether no residual differentiates it in time.
    pub algebraic: bool,
    /// Where it is listed, or else first differentiated.
    pub place: Place,
}

/// A name whose value, or whose table, is given at run time.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// The symbol of that name.
    pub symbol: Expr,
    /// Where it first appears.
    pub place: Place,
}

/// The equations of a model.
#[derive(Clone, Debug)]
pub enum Dynamics {
    /// One residual for each state, of first order in time.
    Residuals(Vec<Residual>),
    /// Field residuals with an ansatz put in.
    Projected {
        /// Half the sum of their squares, integrated over the domain.
        lagrangian: Expr,
    },
}

/// An expression that equals zero along a solution.
#[derive(Clone, Debug)]
pub struct Residual {
    /// The expression, factored as it was written.
    pub expr: Expr,
    /// Where it is written.
    pub place: Place,
}

/// A condition without which results would be wrong.
#[derive(Clone, Debug)]
pub struct Requirement {
    /// Must be at least zero; in `t`, states, rates and parameters.
    pub margin: Expr,
    /// What to tell the user if it is not.
    pub message: String,
}

/// A positively homogeneous function of the momenta, which each step makes zero.
#[derive(Clone, Debug)]
pub struct Constraint {
    /// The function, in the two symbols below and parameters.
    pub expr: Expr,
    /// The symbol of the momentum at the step's start.
    pub p_n: Expr,
    /// The symbol of the momentum at the step's end.
    pub p_next: Expr,
    /// Where it is written.
    pub place: Place,
}

/// A further output.
#[derive(Clone, Debug)]
pub struct Observed {
    /// Its name.
    pub name: String,
    /// Its value; in `t`, states, rates and parameters. A rate may be that of an algebraic state. On
    /// a grid, also in coordinates, derivatives, fluxes and probes.
    pub expr: Expr,
    /// Whether it has a value at each node of a grid.
    pub is_field: bool,
    /// Where its name is written.
    pub place: Place,
}

/// An action that is taken when a condition turns true, or on a schedule.
#[derive(Clone, Debug)]
pub struct Event {
    /// When it fires.
    pub trigger: Trigger,
    /// What happens.
    pub action: Action,
    /// It fires at the start if its condition holds there.
    pub from_start: bool,
    /// What its action waits for, if anything.
    pub wait: Option<Wait>,
    /// Where it is written.
    pub place: Place,
}

impl Event {
    /// Its event function, and the values that it assigns.
    pub fn formulas(&self) -> impl Iterator<Item = Expr> {
        let assigned = if let Action::Assign(values) = &self.action { &values[..] } else { &[] };
        self.trigger.margin().into_iter().chain(assigned.iter().map(|(_, value)| *value))
    }
}

/// An action that comes after its trigger, or takes its turn among others.
#[derive(Clone, Debug)]
pub struct Wait {
    /// The time from the trigger to the action, as it is at the trigger.
    pub delay: Expr,
    /// The action is dropped if the condition turns false meanwhile.
    pub throughout: bool,
    /// Of the actions that are due together, that with the highest goes first.
    pub priority: Option<Expr>,
    /// What the action keeps from the time of the trigger. It reads each as an argument.
    pub kept: Vec<Expr>,
}

/// When an event fires. The times of a schedule hold only parameters.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Trigger {
    /// When a condition turns from false to true.
    Condition {
        /// Negative where the condition is true; in `t`, states and parameters.
        margin: Expr,
        /// Whether the condition is also true where the margin is zero.
        inclusive: bool,
    },
    /// At each of these times, which are in any order.
    At(Vec<Expr>),
    /// At `scale*x + offset` for the argument `x` of each row of a table.
    Rows {
        /// The symbol of the table.
        table: Expr,
        /// It must be positive.
        scale: Expr,
        /// Such as a lag.
        offset: Expr,
    },
    /// At `from + k*period` for k = 0, 1, 2 and so on.
    Every {
        /// Positive, by a check of the number or by one of [`Model::requirements`].
        period: Expr,
        /// The first time.
        from: Expr,
        /// The end, which is excluded.
        until: Option<Expr>,
    },
}

impl Trigger {
    /// The event function of a condition. A schedule has none.
    pub fn margin(&self) -> Option<Expr> {
        match *self {
            Self::Condition { margin, .. } => Some(margin),
            Self::At(_) | Self::Rows { .. } | Self::Every { .. } => None,
        }
    }
}

/// What an event does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    /// Ends the run.
    Stop,
    /// Gives differential states, by index, new values that are all computed from the old ones.
    Assign(Vec<(usize, Expr)>),
}
