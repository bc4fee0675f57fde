//! `dsi emit`: writes a fixed-step integrator as one file of C or Rust, or as an FMU.

use std::io;
use std::path::PathBuf;

use clap::{Args, ValueEnum};

use crate::failure::{Failure, tell, warn};
use crate::flags::{ModelArgs, ValueArgs, items};
use crate::output::write_to;

const EXAMPLES: &str = "\
Examples:
  dsi emit \"vdot + v*v\" --lang c --name drag --output drag.c --header drag.h
  dsi emit \"xdot = v\" \"vdot + c*v + k*x\" --method radau5 --lang rust --name spring --float f32
  dsi emit \"w' = u - w\" --init w=0 --lang fmu --step 1e-3 --inputs u --name lag --output lag.fmu";

/// Write a fixed-step integrator as one file that needs only the standard library, or as an FMU
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Emit {
    /// The language of the file
    #[arg(long, value_enum, ignore_case = true)]
    lang: Language,
    /// The prefix of its names, as in <NAME>_start, <NAME>_advance and <NAME>_step
    #[arg(long, default_value = "model")]
    name: String,
    /// The type of numbers, f32 or f64 [default: f64]
    #[arg(long, value_name = "TYPE")]
    float: Option<String>,
    /// Write to this file, and replace it only by a complete one [default: -, which is stdout]
    #[arg(long, value_name = "FILE", required_if_eq("lang", "fmu"))]
    output: Option<PathBuf>,
    /// Also write the declarations of the C to this file
    #[arg(long, value_name = "FILE")]
    header: Option<PathBuf>,
    /// Add the exact derivatives of a step by the state and by the parameters
    #[arg(long)]
    jacobian: bool,
    /// Fail a step that would evaluate its equations more often than this
    #[arg(long, value_name = "N")]
    max_iterations: Option<u64>,
    /// The size of an FMU's steps
    #[arg(long, value_name = "H")]
    step: Option<String>,
    /// The parameters that are inputs of an FMU: ref,load
    #[arg(long, value_name = "NAMES")]
    inputs: Vec<String>,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    values: ValueArgs,
}

#[derive(Clone, Copy, ValueEnum)]
enum Language {
    /// C99, which also compiles as C++
    C,
    /// Rust, edition 2021 or later
    Rust,
    /// An FMI 2.0 unit for co-simulation
    Fmu,
}

impl Emit {
    pub fn run(self) -> Result<(), Failure> {
        let (model, run) = self.values.load(&self.model, false)?;
        let emit = dsi_engine::Emit {
            language: match self.lang {
                Language::C => dsi_engine::Language::C,
                Language::Rust => dsi_engine::Language::Rust,
                Language::Fmu => dsi_engine::Language::Fmu,
            },
            name: self.name,
            float: self.float,
            header: self.header.is_some(),
            jacobian: self.jacobian,
            max_iterations: self.max_iterations,
            inputs: items(&self.inputs).into_iter().map(String::from).collect(),
        };
        let emitted = model.emit(&self.step.into_iter().fold(run, |run, h| run.step(h)), &emit)?;
        emitted.warnings.iter().for_each(warn);
        emitted.note.iter().for_each(|note| tell("note", note));
        let write = |path: Option<PathBuf>, bytes: &[u8]| {
            write_to(path.as_deref(), io::stdout(), |out| Ok(out.write_all(bytes)?))
        };
        write(self.output, &emitted.file)?;
        emitted.header.map_or(Ok(()), |header| write(self.header, header.as_bytes()))
    }
}
