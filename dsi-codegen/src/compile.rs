//! The one way from a checked model to its programs.

use crate::model::{Diagnostic, Method, Model};
use crate::program::Compiled;
use crate::scheme::{Scheme, Step};

/// What the programs must be able to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Error control alone, for which a fixed step seldom has to be derived.
    ErrorControl,
    /// Fixed steps, by any method.
    FixedSteps,
    /// Both, in code that users keep.
    Generated,
    /// The same, with the exact derivatives of a fixed step by the state and the parameters.
    StepDerivatives,
}

/// A compiled model, and what it was derived from.
pub struct Compilation {
    /// The programs and their facts.
    pub compiled: Compiled,
    /// The model with its method settled. A grid model has none.
    pub scheme: Option<Scheme>,
    /// The equations of the scheme's fixed step, if they were needed.
    pub step: Option<Step>,
}

/// Derives the scheme or the stencils of a model, and lowers them to programs. A model with a grid
/// needs the feature `full`.
pub fn compile(mut model: Model, purpose: Purpose) -> Result<Compilation, Diagnostic> {
    crate::dae::align_actions(&mut model);
    if let Some((Method::Conventional, place)) = &model.method {
        let refuse = |message| Diagnostic::at(place, message);
        match purpose {
            Purpose::FixedSteps => {}
            Purpose::ErrorControl => {
                return Err(refuse("this method is unstable, and needs a fixed --step"));
            }
            Purpose::Generated | Purpose::StepDerivatives => {
                let error = refuse("this method is unstable, and only the CLI offers it");
                return Err(error.help("use method I or radau5"));
            }
        }
    }
    #[cfg(feature = "full")]
    if model.grid.is_some() {
        let compiled = crate::stencil::compile(&model)?;
        return Ok(Compilation { compiled, scheme: None, step: None });
    }
    let scheme = Scheme::new(model)?;
    let needs_step = purpose != Purpose::ErrorControl || scheme.needs_reference_step();
    // Generated code has its methods of fixed steps in any case, and they refuse a delay themselves.
    let is_idle = purpose == Purpose::Generated
        && scheme.model.delays.is_some()
        && !scheme.needs_reference_step();
    let mut step = if is_idle {
        Some(scheme.step())
    } else {
        needs_step
            .then(|| {
                scheme.checked_step(
                    purpose != Purpose::FixedSteps && purpose != Purpose::ErrorControl,
                )
            })
            .transpose()?
    };
    step.iter_mut().for_each(|step| step.varied = purpose == Purpose::StepDerivatives);
    let compiled = Compiled::lumped(&scheme, step.as_ref())?;
    Ok(Compilation { compiled, scheme: Some(scheme), step })
}
