//! From a checked model to the equations that the solvers evaluate.
//!
//! A [`Rule`] is a polynomial path and a quadrature. `step` puts the Lagrangian through it to get
//! the momenta and the equations of a fixed step, and `closed` solves those where they are linear.

mod cancel;
mod closed;
mod condition;
mod derivation;
mod locked;
mod readable;
mod rule;
mod size;
mod step;
mod structure;

use dsi_symbolic::{Expr, Function2, Graph, Node};

pub use condition::Condition;
pub use derivation::{Derivation, Names, Update};

pub(crate) use locked::LockedStep;
pub(crate) use readable::with_readable_numbers;
pub use rule::{Family, Rule};
pub use step::{Path, Step};
pub use structure::Mass;

use crate::dae::index::{Invariant, is_singular};
use crate::model::{Diagnostic, Dynamics, Method, Model, Place, Requirement};

/// A model with its method settled.
pub struct Scheme {
    /// The model, with its index lowered to 1.
    pub model: Model,
    /// The method of fixed steps. None for a `constraint`.
    pub method: Option<Method>,
    /// Its path and quadrature.
    pub rule: Rule,
    /// What it asks of the momenta.
    pub condition: Condition,
    /// The structure of ∂F/∂y′.
    pub mass: Mass,
    /// The residuals F of the motion that the method converges to.
    pub residuals: Vec<Expr>,
    /// The constraints that lowering the index took out of them, by row and order.
    pub invariants: Vec<Invariant>,
    /// The model's requirements, and the method's.
    pub requirements: Vec<Requirement>,
}

impl Scheme {
    /// Settles the method, and refuses one that cannot work for this model.
    pub fn new(mut model: Model) -> Result<Self, Diagnostic> {
        if let Some(grid) = &model.grid {
            let error =
                Diagnostic::at(&grid.coordinates[0].place, "this needs a model without a grid");
            return Err(error.help("give an `ansatz` for the fields"));
        }
        cancel::nonlinear_terms(&mut model);
        let lagrangian = Lagrangian::of(&model, &model.dynamics);
        let mut residuals: Vec<Expr> = match &model.dynamics {
            Dynamics::Residuals(residuals) => residuals.iter().map(|row| row.expr).collect(),
            // L is least in each derivative, and in each state that has none.
            Dynamics::Projected { .. } => {
                let Partials { by_value, by_rate } = lagrangian.partials(&model);
                let pick =
                    |i: usize| if model.states[i].algebraic { by_value[i] } else { by_rate[i] };
                (0..by_rate.len()).map(pick).collect()
            }
        };
        size::Couplings::check(&model, &residuals)?;
        let (mass, invariants) = Mass::reducing(&mut model, &mut residuals)?;
        if !invariants.is_empty() {
            let is_slope =
                |&e: &Expr| matches!(model.graph.node(e), Node::Call2(Function2::PastSlope, ..));
            if model.graph.topological(&residuals).iter().any(is_slope) {
                model.refuse_delays("an equation that is differentiated to lower the index")?;
            }
            size::Couplings::check(&model, &residuals)?;
        }
        let default = if mass.singular { Method::Radau5 } else { Method::I };
        let named = model.method.as_ref().map(|(method, _)| *method);
        let method = named.or(model.constraint.is_none().then_some(default));
        let rule = Rule::of(method.unwrap_or(Method::I));
        let mut requirements = model.requirements.clone();
        let condition = Condition::of(&model, method, &mut requirements)?;
        let name = method.map_or("a constraint".to_owned(), |m| format!("method {}", m.name()));
        let refuse = |message: String| match choice_place(&model) {
            Some(place) => Diagnostic::at(place, message),
            None => Diagnostic::new(message),
        };
        if mass.singular && rule.family != Family::Radau {
            let message = format!("{name} cannot integrate a model with algebraic equations");
            return Err(refuse(message).help("use a Radau method, such as radau5"));
        }
        if condition == Condition::Carried && !model.events.is_empty() {
            return Err(refuse(format!("{name} cannot carry its momenta across an event")));
        }
        if condition.conserves_momentum(&model.graph) {
            let symbols = variables(&model);
            let (values, rates) = symbols.split_at(model.states.len());
            let deficient = match model.dynamics {
                Dynamics::Residuals(_) => is_singular(&model.graph, &residuals, values),
                // This constraint projects in space differently from the others.
                Dynamics::Projected { .. } => {
                    residuals = lagrangian.partials(&model).by_value;
                    is_singular(&model.graph, &residuals, rates)
                }
            };
            if deficient {
                let message = "Method II does not determine the step here: its constraint \
                               p_next - p_n needs the derivative of the residuals by the states \
                               to be regular, and it is zero or singular";
                return Err(refuse(message.into()).help("use method I or radau5"));
            }
        }
        let projected = matches!(model.dynamics, Dynamics::Projected { .. });
        let mass = if projected { Mass::reducing(&mut model, &mut residuals)?.0 } else { mass };
        check_graph(&model.graph)?;
        Ok(Self { model, method, rule, condition, mass, residuals, invariants, requirements })
    }

    /// Whether error control has to judge this method's steps by those of a Radau method.
    pub fn needs_reference_step(&self) -> bool {
        choice_place(&self.model).is_some() && self.rule.family != Family::Radau
    }

    /// The residuals of `dynamics`, which are the model's own or the same regrouped.
    fn residuals_of(&self, dynamics: &Dynamics) -> Vec<Expr> {
        match dynamics {
            Dynamics::Residuals(rows) => rows.iter().map(|row| row.expr).collect(),
            Dynamics::Projected { .. } => self.residuals.clone(),
        }
    }

    /// The stages of the Radau method of error control.
    pub fn control_stages(&self) -> usize {
        match self.rule.family {
            Family::Radau => self.rule.degree,
            _ if self.rule.degree > 2 => 5,
            _ => 3,
        }
    }

    /// [`Self::step`] for a user's model, which may be too large for it, or for the band matrix of
    /// `generated` code.
    pub fn checked_step(&self, generated: bool) -> Result<Step, Diagnostic> {
        self.model.refuse_delays("a fixed step")?;
        size::Couplings::of(&self.model, &self.residuals)?
            .check_step(&self.rule, generated)
            .map(|()| self.step())
    }

    /// The equations of a fixed step.
    pub fn step(&self) -> Step {
        Step::derive(self, &self.model.dynamics)
    }
}

fn choice_place(model: &Model) -> Option<&Place> {
    let constraint = model.constraint.as_ref().map(|constraint| &constraint.place);
    model.method.as_ref().map(|(_, place)| place).or(constraint)
}

/// Fails if a derivation has passed a limit of the algebra.
pub fn check_graph(graph: &Graph) -> Result<(), Diagnostic> {
    let fail = |fault| Err(Diagnostic::new(format!("the integrator cannot be derived: {fault}")));
    graph.fault().map_or(Ok(()), fail)
}

/// L, in the model's time, states and rates.
#[derive(Clone, Copy)]
struct Lagrangian(Expr);

/// ∂L/∂v and ∂L/∂v̇, by state.
struct Partials {
    by_value: Vec<Expr>,
    by_rate: Vec<Expr>,
}

impl Lagrangian {
    fn of(model: &Model, dynamics: &Dynamics) -> Self {
        let graph = &model.graph;
        let half_square = |residual| graph.mul(graph.ratio(1, 2), graph.powi(residual, 2));
        Self(match dynamics {
            Dynamics::Residuals(rows) => graph.sum(rows.iter().map(|row| half_square(row.expr))),
            Dynamics::Projected { lagrangian } => *lagrangian,
        })
    }

    fn partials(self, model: &Model) -> Partials {
        let n = model.states.len();
        let mut by_value = vec![model.graph.integer(0); 2 * n];
        for (_, column, partial) in model.graph.jacobian(&[self.0], &variables(model)) {
            by_value[column] = partial;
        }
        Partials { by_rate: by_value.split_off(n), by_value }
    }
}

/// The symbols of the states, then those of their rates.
fn variables(model: &Model) -> Vec<Expr> {
    let states = model.states.iter();
    states.clone().map(|state| state.value).chain(states.map(|state| state.rate)).collect()
}
