//! A fixed-step integrator as one file of C or Rust that needs nothing from this project.
//!
//! The Rust file embeds the runtime's own solver. The C file holds a port of it, a template for
//! each of its source files, which the tests compare with the macro.

mod c;
mod formulas;
mod header;
mod rust;
mod special;
mod template;

use crate::model::{Diagnostic, Spec, build};
use crate::{Compilation, Purpose, compile};

/// The language of the file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    /// C99, which also compiles as C++.
    C,
    /// Rust, edition 2021 or later.
    Rust,
}

/// Checks a name for [`source`].
pub fn identifier(name: &str) -> Result<String, &'static str> {
    let valid = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    valid.then(|| name.to_owned()).ok_or("use ASCII letters, digits and `_`, and a letter first")
}

/// The source of an integrator whose function is `<name>_step`.
pub fn source(spec: &Spec, language: Language, name: &str) -> Result<String, Diagnostic> {
    let model = build(spec)?;
    if let Some(event) = model.events.first() {
        let error = Diagnostic::at(&event.place, "an emitted step cannot handle events");
        return Err(error.help("test the condition between steps, or use the macro"));
    }
    if let Some(table) = model.tables.first() {
        let error = Diagnostic::at(&table.place, "an emitted step cannot read a table");
        return Err(
            error.help("make its value a parameter that you set at each step, or use the macro")
        );
    }
    let grid = model.grid.as_ref().map(|grid| grid.coordinates[0].place.clone());
    model.refuse_delays("standalone code")?;
    model.refuse_waits("standalone code")?;
    let Compilation { compiled, scheme, step } = compile(model, Purpose::Generated)?;
    let (Some(scheme), Some(step)) = (scheme, step) else {
        let message = "this needs a model without a grid";
        let error = grid.map_or(Diagnostic::new(message), |place| Diagnostic::at(&place, message));
        return Err(error.help("give an `ansatz` for the fields"));
    };
    if !scheme.invariants.is_empty() {
        let message = "an emitted step cannot keep constraints of index 2 or 3, and would drift";
        return Err(Diagnostic::new(message).help("use the macro, which also works without `std`"));
    }
    let (usage, code) = match language {
        Language::C => (c::usage(&compiled, name), c::code(&compiled, name)),
        Language::Rust => (rust::usage(name), rust::code(&compiled, name)),
    };
    Ok(format!("{}\n{code}", header::comment(spec, (&scheme, &step), &compiled, &usage)))
}
