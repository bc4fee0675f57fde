//! A fixed step, or the options of error control, as numbers.

use dsi_codegen::model::{Diagnostic, Place, Source};
use dsi_runtime::Options;

use crate::request::resolver::Resolver;
use crate::request::run::Run;

/// The most fixed steps, or evenly spaced rows, unless the run sets a limit. They take hours.
pub const MAX_PARTS: f64 = 1e9;

/// How to step.
pub struct Stepping {
    /// The formula of the fixed step, and the most such steps.
    step: Option<(Source, f64)>,
    options: Options<'static>,
    atols: Vec<f64>,
}

impl Stepping {
    /// Evaluates the options of `run`.
    pub fn new(run: &Run, resolver: &mut Resolver) -> Result<Self, Diagnostic> {
        let controls = [
            ("rtol", run.rtol.as_ref()),
            ("atol", run.atol.first()),
            ("first_step", run.first_step.as_ref()),
            ("max_step", run.max_step.as_ref()),
        ];
        if let Some((name, _)) = controls.iter().find(|(_, v)| v.is_some() && run.step.is_some()) {
            let [name, step] = [name, "step"].map(|name| run.wording.option(name));
            return Err(Diagnostic::new(format!("{name} is for error control, which {step} ends")));
        }
        let mut options = Options::new();
        let limit =
            run.max_steps.as_ref().map(|v| resolver.positive("max_steps", v)).transpose()?;
        options = limit.map_or(options, |limit| options.max_steps(limit as u64));
        if let Some(value) = &run.rtol {
            options = options.rtol(resolver.evaluate(value)?);
        }
        if let Some(value) = &run.first_step {
            options = options.first_step(resolver.positive("first_step", value)?);
        }
        if let Some(value) = &run.max_step {
            options = options.max_step(resolver.positive("max_step", value)?);
        }
        let atols = run.atol.iter().map(|v| resolver.evaluate(v)).collect::<Result<_, _>>()?;
        let step = run.step.clone().map(|step| (step, limit.unwrap_or(MAX_PARTS)));
        Ok(Self { step, options, atols })
    }

    /// The fixed step over `span`, signed like it. None for error control.
    pub fn step(
        &self,
        span: (f64, f64),
        resolver: &mut Resolver,
    ) -> Result<Option<f64>, Diagnostic> {
        let step = self.step.as_ref();
        step.map(|(step, limit)| interval("step", step, span, *limit, resolver)).transpose()
    }

    /// The options of error control.
    pub fn options(&self) -> Options<'_> {
        match self.atols[..] {
            [] => self.options,
            [atol] => self.options.atol(atol),
            _ => self.options.atols(&self.atols),
        }
    }
}

/// The value of the option `name`, signed like the span, which it may cut into `limit` parts.
pub fn interval(
    name: &str,
    formula: &Source,
    (from, to): (f64, f64),
    limit: f64,
    resolver: &mut Resolver,
) -> Result<f64, Diagnostic> {
    let size = match resolver.evaluate(formula)? {
        value if value < 0.0 && to < from => -value,
        _ => resolver.positive(name, formula)?,
    };
    let fault = if (to - from).abs() / size > limit * (1.0 + 1e-12) {
        format!("cuts the span into more than {limit:e} parts")
    } else if from != to && size < from.abs().max(to.abs()) * f64::EPSILON {
        "is finer than the spacing of floating-point times in the span".to_owned()
    } else {
        return Ok(size.copysign(to - from));
    };
    let message = format!("this {} {fault}", resolver.wording.option(name));
    Err(Diagnostic::at(&Place::whole(formula), message))
}
