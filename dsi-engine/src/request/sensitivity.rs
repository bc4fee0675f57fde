//! The directions of a run's sensitivities, from the names that it asks for.

use dsi_codegen::model::{Diagnostic, Place, normalise_name, select};
use dsi_runtime::sensitivity::Direction;

use crate::drivers::{Case, Solver};
use crate::model::Parts;
use crate::request::parametrization::Parametrization;
use crate::request::resolver::names_in;
use crate::request::run::{Run, no_such, source};
use crate::request::values::Values;

/// Refuses what has no sensitivities. `what` is the option that needs them.
pub fn check_supported(run: &Run, what: &str) -> Result<(), Diagnostic> {
    let step = run.wording.option("step");
    let refusal = || Diagnostic::new(format!("{what} needs error control, which {step} ends"));
    run.step.as_ref().map_or(Ok(()), |_| Err(refusal()))
}

/// The names in their usual spelling, an array as its elements, each with its value in the run.
/// `values` has no end time that depends on them.
pub fn variables(values: &mut Values, names: &[String]) -> Result<Vec<(String, f64)>, Diagnostic> {
    let (known, mut found) = (values.known_names()?, Vec::<(String, f64)>::new());
    for written in names {
        // The title of a start value's column serves as its name too.
        let name = normalise_name(written.trim().trim_end_matches("(0)"));
        let (place, model) = (Place::whole(&source(&name)), values.model);
        let own = Vec::from_iter(model.states.iter().chain(&model.parameters).map(|own| &own.name));
        let mut chosen =
            Vec::from_iter(select(&name, &own).into_iter().map(|k| (own[k].clone(), k)));
        if chosen.is_empty() {
            let read = Vec::from_iter(&known);
            chosen.extend(select(&name, &read).into_iter().map(|k| (read[k].clone(), own.len())));
        }
        if chosen.is_empty() {
            return Err(no_such("parameter or state", &name, &place, known.iter()));
        }
        for (name, index) in chosen {
            if found.iter().any(|(earlier, _)| *earlier == name) {
                return Err(Diagnostic::at(&place, format!("`{name}` is named twice")));
            }
            let value = match index < model.states.len() {
                true => start_value(values, index, &place)?,
                false => values.resolver.parameter(&name, &place)?,
            };
            found.push((name, value));
        }
    }
    Ok(found)
}

/// The start of a state, which on a grid must be the same at all nodes.
fn start_value(values: &mut Values, index: usize, place: &Place) -> Result<f64, Diagnostic> {
    let (formula, model) = (values.start_formula(index)?, values.model);
    if names_in(&formula)?.iter().any(|(own, _)| model.coordinates.iter().any(|x| x.name == *own)) {
        let name = &model.states[index].name;
        let message = format!("the start of `{name}` varies in space, so it is no one number");
        return Err(Diagnostic::at(place, message).help("name a parameter of its formula"));
    }
    values.resolver.evaluate(&formula)
}

/// The size of a variable with this value.
pub fn scale(value: f64) -> f64 {
    if value == 0.0 { 1.0 } else { value.abs() }
}

/// The direction of each sensitivity that a run or else its model asks for, with what its columns
/// call it: `k`, or `v(0)`. Whatever is a formula of a variable changes with it. Only with a
/// `solver` does the direction on a grid have its start.
pub fn directions(
    model: &Parts,
    run: &Run,
    solver: Option<Solver>,
) -> Result<Vec<(String, Direction<f64>)>, Diagnostic> {
    let names =
        if run.sensitivities.is_empty() { &model.sensitivities } else { &run.sensitivities };
    if names.is_empty() {
        return Ok(Vec::new());
    }
    check_supported(run, &run.wording.option("sensitivities"))?;
    let run = &run.clone().to(0);
    let direction = |(name, value): (String, f64)| {
        let cases = Parametrization::new(model, run, std::slice::from_ref(&name))?;
        let is_state = model.states.iter().any(|state| state.name == name);
        let directions = vec![cases.direction(&[value], 0, scale(value))];
        let mut case = Case { directions, ..cases.case(&[value]) };
        if let Some(solver) = solver {
            case = cases.on_grid(solver, &[value], case)?;
        }
        let direction = case.directions.remove(0);
        Ok((if is_state { format!("{name}(0)") } else { name }, direction))
    };
    variables(&mut Values::new(model, run)?, names)?.into_iter().map(direction).collect()
}
