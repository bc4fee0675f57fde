//! The order and the stability of a method, derived from the steps that it takes.
//!
//! The method is applied to small test problems, through the same stages as any model. `order`
//! expands a step of a nonlinear system in powers of h. `stability` reads the amplification from
//! the closed form of a linear step, and `quadrant` decides exactly where that stays within 1.

mod order;
mod quadrant;
mod stability;

use std::collections::HashMap;

use dsi_symbolic::{Expr, Graph, Rational};

pub use stability::{Rotation, Stability};

use crate::model::{Diagnostic, Key, Model, Origin, Source, Spec, build};
use crate::scheme::{Condition, Scheme, check_graph};

/// Far above what any method needs.
const MAX_TERMS: usize = 20_000;

/// A method or a constraint, with values for the constraint's parameters.
pub struct Subject {
    /// [`Key::Method`] or [`Key::Constraint`].
    pub key: Key,
    /// Its text.
    pub source: Source,
    /// The value of each parameter, by name.
    pub values: HashMap<String, Rational>,
}

/// What is found out about a [`Subject`].
pub struct Analysis {
    /// The order on a forced nonlinear system.
    pub order: usize,
    /// The behaviour on v̇ = λv.
    pub stability: Stability,
}

impl Subject {
    /// A model that has no parameters but those of the constraint.
    pub fn model(&self) -> Result<Model, Diagnostic> {
        self.model_of(&["_u' = _u"])
    }

    /// Derives the order and the stability.
    pub fn analyze(&self) -> Result<Analysis, Diagnostic> {
        Ok(Analysis { stability: Stability::of(self)?, order: order::of(self)? })
    }

    /// The names in `residuals` start with `_`, to keep clear of the constraint's parameters.
    fn model_of(&self, residuals: &[&str]) -> Result<Model, Diagnostic> {
        let mut spec = Spec::default();
        for text in residuals {
            spec.push(Key::Residual, Source { text: (*text).into(), origin: Origin::Argument(0) });
        }
        spec.push(self.key, self.source.clone());
        build(&spec)
    }

    fn scheme(&self, residuals: &[&str]) -> Result<Scheme, Diagnostic> {
        let mut model = self.model_of(residuals)?;
        let graph = &model.graph;
        let value =
            |(name, value): (&String, &Rational)| (graph.symbol(name), graph.number(value.clone()));
        if let Some(constraint) = &mut model.constraint {
            let values = self.values.iter().map(value).collect();
            constraint.expr = graph.substitute(&[constraint.expr], &values)[0];
        }
        model.refuse_delays("an analysis")?;
        let mut scheme = Scheme::new(model)?;
        let graph = &scheme.model.graph;
        check_graph(graph)?;
        match (&mut scheme.condition, &scheme.model.constraint) {
            (Condition::Bent, Some(constraint)) => {
                let message = "this constraint holds on two rays at an angle, so its step depends \
                               on the sign of the momenta and has no one stability function";
                let help = "analyze the line of each ray, such as `p_n + 2*p_next`";
                return Err(Diagnostic::at(&constraint.place, message).help(help));
            }
            (Condition::Linear { alpha, beta }, _) => {
                (*alpha, *beta) = (rational(graph, *alpha)?, rational(graph, *beta)?);
            }
            _ => {}
        }
        Ok(scheme)
    }
}

/// A weight such as `sqrt(2)` to the precision of an `f64`; a rational one exactly.
fn rational(graph: &Graph, weight: Expr) -> Result<Expr, Diagnostic> {
    if graph.as_number(weight).is_some() {
        return Ok(weight);
    }
    let value = Rational::from_float(graph.evaluate(&[weight], &|_| f64::NAN)[0]);
    let fault = || Diagnostic::new("the weights of this constraint are not finite numbers");
    value.map(|value| graph.number(value)).ok_or_else(fault)
}

fn undetermined<Cause>(_: Cause) -> Diagnostic {
    Diagnostic::new("this constraint does not determine a step, or its numbers are too long")
}

fn whole(value: i64) -> Rational {
    Rational::from_integer(value.into())
}
