//! A fixed-step integrator as one file of C or Rust that needs nothing from this project, or as an
//! FMU around that C.
//!
//! Both languages come from one source: `solver/`, which is written in the subset of Rust that
//! `subset` describes, followed by the model's `facts` and `routines` in the same subset. `rust`
//! wraps that in a module, and `c` translates it. The solver is a port of the runtime's fixed step,
//! and the tests run random models through both.

mod c;
mod comment;
mod facts;
mod fmu;
mod functions;
mod names;
mod routines;
mod rust;
mod subset;
mod translate;
mod unit;
mod zip;

use dsi_runtime::Warning;

use crate::error::Error;
use crate::model::Model;
use crate::request::run::Run;
use unit::Unit;

/// What is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    /// C99, which also compiles as C++.
    C,
    /// Rust, edition 2021 or later.
    Rust,
    /// An FMI 2.0 unit for co-simulation.
    Fmu,
}

/// What is asked of [`Model::emit`], besides the values of a [`Run`].
#[derive(Clone)]
pub struct Emit {
    /// What is written.
    pub language: Language,
    /// The prefix of every name.
    pub name: String,
    /// Replaces the model's type of numbers.
    pub float: Option<String>,
    /// Whether a header is wanted.
    pub header: bool,
    /// Whether a run has the derivatives of its step.
    pub jacobian: bool,
    /// The most evaluations of the equations in one call.
    pub max_iterations: Option<u64>,
    /// The parameters that are inputs of an FMU.
    pub inputs: Vec<String>,
}

/// What [`Model::emit`] has written.
pub struct Emitted {
    /// The source, or the archive of an FMU.
    pub file: Vec<u8>,
    /// The declarations of a file in C, if they were asked for.
    pub header: Option<String>,
    /// What reading the model's tables gave cause for.
    pub warnings: Vec<Warning>,
    /// Why an FMU has no binary.
    pub note: Option<String>,
}

impl Model {
    /// Writes a fixed-step integrator whose run starts, by default, from the values of `run`.
    #[doc(hidden)]
    pub fn emit(&self, run: &Run, emit: &Emit) -> Result<Emitted, Error> {
        check(run, emit)?;
        let unit = Unit::new(self, run, emit)?;
        let (file, note) = match emit.language {
            Language::C => (c::source(&unit).into_bytes(), None),
            Language::Rust => (rust::source(&unit).into_bytes(), None),
            Language::Fmu => fmu::archive(&unit)?,
        };
        let header = emit.header.then(|| c::header(&unit));
        Ok(Emitted { file, header, warnings: unit.warnings, note })
    }
}

/// Refuses options that would have no effect.
fn check(run: &Run, emit: &Emit) -> Result<(), Error> {
    let option = |name| run.wording.option(name);
    let refuse = |name, fault: &str| Err(Error::input(format_args!("{} {fault}", option(name))));
    let (name, is_fmu) = (&emit.name, emit.language == Language::Fmu);
    if !name.starts_with(|c: char| c.is_ascii_alphabetic())
        || !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    {
        return refuse("name", "takes ASCII letters, digits and `_`, and a letter first");
    } else if run.from_steady {
        return refuse("from_steady", "cannot start emitted code; give that state as start values");
    } else if emit.header && emit.language != Language::C {
        return refuse("header", "is for a file in C");
    } else if emit.jacobian && is_fmu {
        return refuse("jacobian", "is for a file in C or Rust");
    } else if emit.max_iterations.is_some_and(|limit| limit == 0 || limit >= i32::MAX as u64) {
        return refuse("max_iterations", "must be from 1 to 2147483646");
    } else if is_fmu && run.step.is_none() {
        return refuse("step", "must give the size of an FMU's steps");
    }
    let of_fmu = [
        ("step", run.step.is_some()),
        ("inputs", !emit.inputs.is_empty()),
        ("from", run.from.as_ref().is_some_and(|from| from.text != "0")),
        ("to", run.to.is_some()),
    ];
    match of_fmu.into_iter().find(|&(_, is_given)| is_given && !is_fmu) {
        Some((name, _)) => refuse(name, "is for an FMU; in C and Rust, the caller chooses"),
        None => Ok(()),
    }
}
