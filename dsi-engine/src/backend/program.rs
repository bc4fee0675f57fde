//! A model compiled for one way of stepping.

use dsi_codegen::model::{Diagnostic, Model, Variable};
use dsi_codegen::scheme::{Condition, Family};
use dsi_codegen::{Compilation, Purpose, compile};
use dsi_runtime::model::GridMethod;

use crate::backend::interpreter::Interpreter;

/// The programs of a model, and what is known of its method. It holds no symbols.
pub struct Program {
    pub interpreter: Interpreter,
    /// Its fixed steps can be stable and still far off.
    pub in_doubt: bool,
    /// Its fixed steps are unstable at any size.
    pub unstable: bool,
}

impl Program {
    /// Compiles what `fixed` steps need, or else only what error control does.
    pub fn new(model: Model, fixed: bool) -> Result<Self, Diagnostic> {
        let purpose = if fixed { Purpose::FixedSteps } else { Purpose::ErrorControl };
        Self::compile(Model { sensitivities: Vec::new(), ..model }, purpose)
    }

    /// Compiles for sensitivities by anything. A method that the model names is set aside, so that
    /// radau9 carries them if the model is smooth, and radau5 otherwise.
    pub fn varied(model: Model) -> Result<Self, Diagnostic> {
        let parameters = (0..model.parameters.len()).map(Variable::Parameter);
        let sensitivities = parameters.chain([Variable::Start(0)]).collect();
        let model = Model { sensitivities, method: None, constraint: None, ..model };
        Self::compile(model, Purpose::ErrorControl)
    }

    pub(crate) fn compile(model: Model, purpose: Purpose) -> Result<Self, Diagnostic> {
        let Compilation { compiled, scheme, .. } = compile(model, purpose)?;
        let unstable = scheme.as_ref().is_some_and(|own| own.condition == Condition::Carried);
        let in_doubt = match &scheme {
            Some(scheme) => scheme.rule.family == Family::Lobatto && !unstable,
            None => compiled.info.grid().method != GridMethod::Radau,
        };
        Ok(Self { interpreter: Interpreter::new(compiled), in_doubt, unstable })
    }
}
