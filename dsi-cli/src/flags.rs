//! The flags that several commands share: a model, its values, and how to step.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use dsi_codegen::model::{Diagnostic, Key, Place, Spec, normalise_name, split_list};
use dsi_engine::tables::{Dialect, Encoding, Mark};
use dsi_engine::{Model, Run, source};

use crate::failure::Failure;

/// The keys of a model, each as a flag. Flags override a model file.
#[derive(Args, Clone)]
#[command(next_help_heading = "Model")]
pub struct ModelArgs {
    /// An equation, or an expression that is zero: "m*x'' = -k*x", "vdot + v*v"; or a .toml file
    #[arg(value_name = "RESIDUAL")]
    positional: Vec<String>,
    /// The same, as a flag
    #[arg(long, value_name = "FORMULA")]
    residual: Vec<String>,
    /// The order of the states, and those without a derivative: x,v,z
    #[arg(long, value_name = "NAMES")]
    states: Vec<String>,
    /// On a grid, the states with one value that have no prime, such as algebraic ones: V,I
    #[arg(long, value_name = "NAMES")]
    lumped: Vec<String>,
    /// A named subexpression: "r = k*a*b", "hill(x, K) = x/(K + x)"
    #[arg(long, value_name = "DEFINITION")]
    define: Vec<String>,
    /// A further column of the output: "C = A/V", or a defined name
    #[arg(long, value_name = "DEFINITION")]
    observe: Vec<String>,
    /// I, II, explicit, conventional, midpoint, lobatto4, lobatto6, gauss4, gauss6, radau1, radau3,
    /// radau5 or radau9 [default: under error control, the run chooses; for fixed steps I, or radau5
    /// with algebraic equations or a grid]
    #[arg(long)]
    pub method: Option<String>,
    /// A homogeneous function of the momenta, in place of a method: "p_n + 3*p_next"
    #[arg(long, value_name = "FORMULA")]
    pub constraint: Option<String>,
    /// A condition or a schedule, and its action: "x < 0 => stop", "every 12 => A = A + 500"
    #[arg(long)]
    event: Vec<String>,
    /// A space coordinate and its range: "y = -1..1"
    #[arg(long)]
    domain: Vec<String>,
    /// The shape of a field: "u = v*(1 - y^2)"
    #[arg(long)]
    ansatz: Vec<String>,
    /// A boundary condition of a grid model: "u(-1) = 0", "periodic"
    #[arg(long, value_name = "CONDITION")]
    boundary: Vec<String>,
    /// The differences of what a flow carries on a grid: central or upwind [default: central]
    #[arg(long, value_name = "SCHEME")]
    advection: Option<String>,
    /// A TOML file with the same keys, and with [params], [init] and [tables]
    #[arg(long)]
    file: Option<String>,
}

/// Whether an argument without a flag names a model file, and no equation.
pub fn is_model_file(text: &str) -> bool {
    text.trim_end().to_ascii_lowercase().ends_with(".toml")
}

impl ModelArgs {
    /// The keys given as flags, and the others from the model file.
    pub fn spec(&self) -> Result<Spec, Diagnostic> {
        let (files, residuals): (Vec<_>, Vec<_>) =
            self.positional.iter().cloned().partition(|text| is_model_file(text));
        let mut spec = Spec::default();
        for (key, texts) in [
            (Key::Residual, &residuals[..]),
            (Key::Residual, &self.residual),
            (Key::States, &self.states),
            (Key::Lumped, &self.lumped),
            (Key::Define, &self.define),
            (Key::Observe, &self.observe),
            (Key::Method, self.method.as_slice()),
            (Key::Constraint, self.constraint.as_slice()),
            (Key::Event, &self.event),
            (Key::Domain, &self.domain),
            (Key::Ansatz, &self.ansatz),
            (Key::Boundary, &self.boundary),
            (Key::Advection, self.advection.as_slice()),
            (Key::File, &files),
            (Key::File, self.file.as_slice()),
        ] {
            texts.iter().for_each(|text| spec.push(key, source(text)));
        }
        spec.load_file(Path::new(""))?;
        Ok(spec)
    }
}

/// Parameters, start values, tables and span. Each value may be a formula of the parameters.
#[derive(Args)]
#[command(next_help_heading = "Values")]
pub struct ValueArgs {
    /// The value of a parameter
    #[arg(long, value_name = "NAME=VALUE")]
    param: Vec<String>,
    /// The start value of a state; for an algebraic state, a guess
    #[arg(long, value_name = "NAME=VALUE")]
    init: Vec<String>,
    /// Start from the steady state that --init leads to, with time held just before the start
    #[arg(long)]
    from_steady: bool,
    /// The start time
    #[arg(long, value_name = "TIME", default_value = "0")]
    from: String,
    /// The end time
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
    /// The file of a table that `interp` or `hold` reads: air=weather.csv, or with the columns of
    /// its argument and its values, "air=weather.csv[time, 3]"
    #[arg(long, value_name = "NAME=FILE")]
    table: Vec<String>,
    /// The decimal mark, for tables in which 1.234 or 1,234 could also be thousands
    #[arg(long, value_name = "MARK", ignore_case = true)]
    decimal: Option<Decimal>,
    /// The encoding of tables that are not Unicode, such as windows-1250 or shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<Encoding>,
    /// The time stamp that is t = 0 [default: the earliest in the tables and the data]
    #[arg(long, value_name = "STAMP")]
    epoch: Option<String>,
    /// The unit in which time stamps count from the epoch: s, min, h or d [default: s]
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<String>,
    /// The zone of the time stamps that name none, such as Europe/Berlin or -05:00
    #[arg(long, value_name = "ZONE")]
    time_zone: Option<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Decimal {
    Point,
    Comma,
}

impl ValueArgs {
    /// How to read tables.
    pub fn dialect(&self) -> Dialect {
        let mark = |decimal| match decimal {
            Decimal::Point => Mark::Point,
            Decimal::Comma => Mark::Comma,
        };
        Dialect { decimal: self.decimal.map(mark), encoding: self.encoding }
    }

    /// The model with its tables, compiled for `fixed` steps or for error control, and its run.
    pub fn load(&self, model: &ModelArgs, fixed: bool) -> Result<(Model, Run), Failure> {
        let mut spec = model.spec()?;
        let files = self.table.iter().map(String::as_str);
        for (name, file) in assignments("--table", "FILE", files)? {
            spec.tables.retain(|(filed, _)| normalise_name(filed) != name);
            spec.tables.push((name, PathBuf::from(file.trim())));
        }
        let model = Model::from_spec(spec, fixed, self.dialect())?;
        let mut run = with_parameters(&self.param)?.from(&*self.from).from_steady(self.from_steady);
        for (name, value) in assignments("--init", "VALUE", items(&self.init))? {
            run = run.init(&name, value);
        }
        run = self.epoch.iter().fold(run, |run, stamp| run.epoch(stamp));
        run = self.time_unit.iter().fold(run, |run, unit| run.time_unit(unit));
        run = self.time_zone.iter().fold(run, |run, zone| run.time_zone(zone));
        Ok((model, self.to.iter().fold(run, |run, to| run.to(&**to))))
    }
}

/// A run with the values of the flags `--param`.
pub fn with_parameters(flags: &[String]) -> Result<Run, Diagnostic> {
    let values = assignments("--param", "VALUE", items(flags))?.into_iter();
    Ok(values.fold(Run::new().worded_as_flags(), |run, (name, value)| run.param(&name, value)))
}

/// The name and the rest of each `NAME=<what>`.
pub fn assignments<'a>(
    flag: &str,
    what: &str,
    texts: impl IntoIterator<Item = &'a str>,
) -> Result<Vec<(String, &'a str)>, Diagnostic> {
    let mut found: Vec<(String, &str)> = Vec::new();
    for text in texts {
        let refuse = |message: String| Diagnostic::at(&Place::whole(&source(text)), message);
        let Some((name, value)) = text.split_once('=') else {
            return Err(refuse(format!("{flag} takes NAME={what}")).help(match what {
                "FILE" => "NAME is the table's name in the model: `air` in `interp(air, t)`",
                _ => "a comma separates two of them; write decimals with a point",
            }));
        };
        let name = normalise_name(name.trim());
        if found.iter().any(|(earlier, _)| *earlier == name) {
            return Err(refuse(format!("{flag} gives `{name}` twice")));
        }
        found.push((name, value));
    }
    Ok(found)
}

/// Whether to take a steady state, and which.
#[derive(Args)]
#[command(next_help_heading = "Steady state")]
pub struct SteadyArgs {
    /// Take the steady state that the run from --init tends to
    #[arg(long)]
    steady: bool,
    /// Take the steady state that Newton's method finds from --init, stable or not
    #[arg(long)]
    nearest: bool,
}

impl SteadyArgs {
    /// Whether either flag is given.
    pub fn is_set(&self) -> bool {
        self.steady || self.nearest
    }

    /// Gives `run` these options.
    pub fn apply(&self, run: Run) -> Run {
        run.steady(self.steady).nearest(self.nearest)
    }
}

/// A fixed step, or the options of error control.
#[derive(Args)]
#[command(next_help_heading = "Stepping")]
pub struct SteppingArgs {
    /// Take fixed steps of this size, without error control
    #[arg(long, value_name = "H", conflicts_with_all = ["rtol", "atol", "first_step", "max_step"])]
    pub step: Option<String>,
    /// The relative tolerance [default: 1e-6]
    #[arg(long)]
    rtol: Option<String>,
    /// The absolute tolerance, or a list with one for each state [default: the size of that state
    /// times 1e-9, or times rtol/1000 if that is less]
    #[arg(long)]
    atol: Vec<String>,
    /// The first step to try
    #[arg(long, value_name = "H")]
    first_step: Option<String>,
    /// The largest step
    #[arg(long, value_name = "H")]
    max_step: Option<String>,
    /// The limit on steps [default: 1e6 under error control, 1e9 fixed steps]
    #[arg(long, value_name = "N")]
    max_steps: Option<String>,
}

impl SteppingArgs {
    /// Gives `run` these options.
    pub fn apply(&self, run: Run) -> Run {
        type Setter = fn(Run, String) -> Run;
        let options: [(_, Setter); 5] = [
            (&self.step, Run::step),
            (&self.rtol, Run::rtol),
            (&self.first_step, Run::first_step),
            (&self.max_step, Run::max_step),
            (&self.max_steps, Run::max_steps),
        ];
        let run = run.atols(items(&self.atol));
        options.into_iter().fold(run, |run, (text, set)| text.iter().cloned().fold(run, set))
    }
}

/// The items of repeated flags, each of which may be a list. Commas within brackets do not split.
pub fn items(flags: &[String]) -> Vec<&str> {
    flags.iter().flat_map(|flag| split_list(flag)).collect()
}

/// The flag of a model with a grid.
#[derive(Args)]
pub struct GridArgs {
    /// The nodes of a grid model in each coordinate, both ends included: 201, 65x65
    #[arg(long, value_name = "NODES", help_heading = "Stepping")]
    grid: Option<String>,
}

impl GridArgs {
    pub fn apply(&self, run: Run) -> Result<Run, Diagnostic> {
        Ok(run.grid(self.grid.as_deref().map(nodes).transpose()?.unwrap_or_default()))
    }
}

/// The counts in `--grid`.
fn nodes(text: &str) -> Result<Vec<usize>, Diagnostic> {
    // Through a float, so that 1e6 is a count and one past all integers is merely too large.
    let count = |part: &str| {
        let count = part.trim().parse().ok().filter(|n: &f64| *n >= 0.0 && n.fract() == 0.0);
        count.map(|count| count as usize)
    };
    text.split(['x', 'X', '×', ',']).map(count).collect::<Option<_>>().ok_or_else(|| {
        let message = "--grid takes one whole number for each coordinate";
        Diagnostic::at(&Place::whole(&source(text)), message).help("write it as 201, or as 65x65")
    })
}
