//! A model compiled for its steady states, and for its linear model.

use std::sync::OnceLock;

use dsi_codegen::Purpose;
use dsi_codegen::model::{self, Diagnostic, Parameter, build};

use crate::backend::program::Program;
use crate::model::Model;

type Compiled = OnceLock<Result<Program, Diagnostic>>;

/// Each is compiled when it is first needed.
#[derive(Default)]
pub struct Programs {
    steady: [Compiled; 2],
    frozen: Compiled,
    step: Compiled,
}

fn get(
    compiled: &Compiled,
    compile: impl FnOnce() -> Result<Program, Diagnostic>,
) -> Result<&Program, Diagnostic> {
    compiled.get_or_init(compile).as_ref().map_err(Clone::clone)
}

/// With exact derivatives, if the model can have them. A grid would lose its explicit steps by that,
/// and has them only if it is `varied`. The method of fixed steps plays no part.
fn for_rest(model: model::Model, varied: bool) -> Result<Program, Diagnostic> {
    model.refuse_delays("a steady state or a linear model")?;
    model.refuse_waits("a steady state or a linear model")?;
    let method = model.method.clone().filter(|(method, _)| method.name().starts_with("radau"));
    let model = model::Model { method, constraint: None, ..model };
    let varied = (varied || model.grid.is_none()).then(|| Program::varied(model.clone()).ok());
    varied.flatten().map_or_else(|| Program::new(model, false), Ok)
}

impl Model {
    pub(crate) fn steady_program(&self, varied: bool) -> Result<&Program, Diagnostic> {
        get(&self.0.resting.steady[usize::from(varied)], || {
            let mut spec = self.0.spec.clone();
            spec.may_lack_rates = true;
            for_rest(build(&spec)?, varied)
        })
    }

    /// The same without events, and with the model's time as a last parameter.
    pub(crate) fn frozen_program(&self) -> Result<&Program, Diagnostic> {
        get(&self.0.resting.frozen, || {
            let mut model = build(&self.0.spec)?;
            let symbol = std::mem::replace(&mut model.time, model.graph.symbol("settling#"));
            let place = model.states[0].place.clone();
            model.parameters.push(Parameter { name: "t".into(), symbol, place });
            model.events.clear();
            for_rest(model, true)
        })
    }

    /// The fixed step with its derivatives.
    pub(crate) fn step_program(&self) -> Result<&Program, Diagnostic> {
        get(&self.0.resting.step, || {
            let model = model::Model { events: Vec::new(), ..build(&self.0.spec)? };
            Program::compile(model, Purpose::StepDerivatives)
        })
    }
}
