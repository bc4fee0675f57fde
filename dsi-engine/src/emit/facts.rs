//! The solver's source for one model: its features, its constants and its routines.

use dsi_codegen::model::Float;
use dsi_runtime::linear::Band;
use dsi_runtime::method::Tableau;
use dsi_runtime::model::{EventTrigger, Routine, StepKind};
use dsi_runtime::nonlinear::tuning::MAX_PATTERNS;

use super::routines::{self, Residuals};
use super::subset::{self, Item};
use super::unit::Unit;

const SOLVER: [&str; 8] = [
    include_str!("solver/basics.rs.in"),
    include_str!("solver/root.rs.in"),
    include_str!("solver/pieces.rs.in"),
    include_str!("solver/branch.rs.in"),
    include_str!("solver/step.rs.in"),
    include_str!("solver/start.rs.in"),
    include_str!("solver/events.rs.in"),
    include_str!("solver/run.rs.in"),
];

/// The most rounds of events in one call. A bouncing ball that keeps 96% of its speed takes as many
/// to reach the rounding of an `f64`, so more than that is taken for events without end.
pub(super) const MAX_EVENTS: usize = 1000;

/// The items of a model, and the number of values in its work space.
pub(super) struct Source {
    pub items: Vec<Item>,
    pub work: usize,
}

/// A number as a literal of the subset.
pub(super) fn literal(value: f64, float: Float) -> String {
    let size = if float == Float::F32 { f64::from(value.abs() as f32) } else { value.abs() };
    let digits = match float {
        _ if size.is_nan() => return "NOT_A_NUMBER".into(),
        _ if size.is_infinite() => "UNBOUNDED".into(),
        Float::F32 => format!("{:?}", size as f32),
        Float::F64 => format!("{size:?}"),
    };
    if value.is_sign_negative() { format!("-{digits}") } else { digits }
}

struct Writer {
    text: String,
    float: Float,
}

impl Writer {
    fn array(&mut self, name: &str, kind: &str, values: Vec<String>) {
        let rows = values.chunks(8).map(|row| format!("    {},\n", row.join(", ")));
        let list = if values.len() > 8 {
            format!("\n{}", String::from_iter(rows))
        } else {
            values.join(", ")
        };
        self.text += &format!("static {name}: [{kind}; {}] = [{list}];\n", values.len());
    }

    fn indices(&mut self, name: &str, values: impl IntoIterator<Item = usize>) {
        self.array(name, "usize", values.into_iter().map(|value| value.to_string()).collect());
    }

    fn reals(&mut self, name: &str, values: &[f64]) {
        self.array(name, "Real", values.iter().map(|&value| literal(value, self.float)).collect());
    }

    /// Writes the limits of the type of numbers, and returns its least positive one.
    fn limits(&mut self) -> f64 {
        let (epsilon, tiny, huge) = match self.float {
            Float::F32 => (f32::EPSILON.into(), f32::MIN_POSITIVE.into(), f32::MAX.into()),
            Float::F64 => (f64::EPSILON, f64::MIN_POSITIVE, f64::MAX),
        };
        let noise = epsilon.sqrt();
        let limits = [
            ("EPSILON", epsilon),
            ("TINY", tiny),
            ("HUGE", huge),
            ("NOISE", noise),
            ("CBRT_EPSILON", epsilon.cbrt()),
        ];
        for (name, value) in limits {
            self.text += &format!("const {name}: Real = {};\n", literal(value, self.float));
        }
        self.text +=
            "const UNBOUNDED: Real = Real::INFINITY;\nconst NOT_A_NUMBER: Real = Real::NAN;\n";
        let square = noise * noise;
        self.reals(
            "FIRST_FRACTIONS",
            &[noise, square, square * noise, noise, noise.sqrt(), square],
        );
        tiny
    }

    fn events(&mut self, unit: &Unit, tiny: f64) {
        let (info, mut first) = (&unit.compiled.info, vec![0]);
        let (mut kinds, mut levels) = (Vec::new(), Vec::new());
        let (mut rows, mut first_row) = (Vec::<f64>::new(), vec![0]);
        for event in &info.events {
            let (kind, end) = match event.trigger {
                EventTrigger::Condition { .. } => (0, first[first.len() - 1]),
                EventTrigger::At(_, end) => (1, end),
                EventTrigger::Every(period) => (2, period + 3),
                EventTrigger::Rows(table, scale) => {
                    rows.extend(&unit.tables[table][0]);
                    (3, scale + 2)
                }
            };
            first_row.push(rows.len());
            let is_inclusive = event.trigger == EventTrigger::Condition { inclusive: true };
            levels.push(if is_inclusive { tiny } else { 0.0 });
            kinds.push(kind);
            first.push(end);
        }
        self.indices("FIRST_ROW", first_row);
        self.reals("ROW_TIMES", &rows);
        self.indices("TRIGGERS", kinds);
        self.indices("FIRST_TIME", first);
        self.indices("STOPS", info.events.iter().map(|event| event.stops.into()));
        self.reals("LEVELS", &levels);
        self.reals("NODES", &Tableau::radau(info.stages).nodes[..info.stages]);
    }
}

/// The runtime's own constants, with their reasons.
fn tuning() -> String {
    let line = |line: &str| match line.strip_prefix("pub ") {
        Some(pair) if pair.contains("(f64, f64)") => pair
            .replace("(f64, f64) = (", "[Real; 2] = [")
            .replace(");", "];")
            .replace("const", "static"),
        Some(number) => number.replace("f64", "Real"),
        None => line.to_owned(),
    };
    let lines = dsi_runtime::nonlinear::TUNING.lines().filter(|line| !line.starts_with("//"));
    lines.map(|own| line(own) + "\n").collect()
}

/// `library` has the items that the language needs besides.
pub(super) fn source(unit: &Unit, library: &str) -> Source {
    let (compiled, info) = (&unit.compiled, &unit.compiled.info);
    let (step, n) = (info.step(), info.states.len());
    let triggers = || info.events.iter().map(|event| event.trigger);
    let conditions = triggers().filter(|it| matches!(it, EventTrigger::Condition { .. })).count();
    let needs_rates = conditions > 0 || info.lumped().observes_rates;
    let residuals = (needs_rates || info.constrained).then(|| Residuals::of(unit));
    let slopes = residuals.as_ref().and_then(|it| it.slopes.as_deref());
    let (implicit, closed) = (slopes.is_some(), step.kind == StepKind::Closed);
    let (slope, affine) = match step.kind {
        StepKind::Newton { slope, affine } => (slope, Some(affine)),
        _ => (false, None),
    };
    let (sticks, sides) =
        (!step.places.is_empty(), if step.places.is_empty() { 2 } else { 3usize });
    let has_domain = |(routine, _): &(Routine, _)| matches!(routine, Routine::ActionDomain(_));
    let features = [
        ("closed", closed),
        ("linear", !closed && affine.is_none()),
        ("newton", affine.is_some()),
        ("affine", affine == Some(true)),
        ("nonlinear", affine == Some(false)),
        ("bisects", affine.is_some() && info.is_smooth()),
        ("slope", slope),
        ("pieces", step.pieces > 0),
        ("sticks", sticks),
        ("true_sides", step.pieces > 0 && !(sticks && info.constrained)),
        ("searches", sticks || affine == Some(true)),
        ("constrained", info.constrained),
        ("implicit", implicit),
        ("rates", info.constrained && needs_rates),
        ("factors", implicit || !closed),
        ("requirements", !info.domain_conditions.is_empty()),
        ("observed", !info.observed.is_empty()),
        ("observes_rates", info.lumped().observes_rates),
        ("events", !info.events.is_empty()),
        ("conditions", conditions > 0),
        ("schedules", conditions < info.events.len()),
        ("rows", triggers().any(|it| matches!(it, EventTrigger::Rows(..)))),
        ("every", triggers().any(|it| matches!(it, EventTrigger::Every(_)))),
        ("action_domains", compiled.code.routines.iter().any(has_domain)),
        ("bounded", unit.emit.max_iterations.is_some()),
    ];
    let (band, slopes) = (Band::new(step.unknowns, step.band), slopes.unwrap_or_default());
    let square = if implicit { n * n } else { 0 };
    let (outputs, storage) =
        ((step.unknowns + step.entries.len()).max(n + slopes.len()), band.storage().max(square));
    let mut out = Writer { text: SOLVER.concat() + library + &tuning(), float: compiled.float };
    for (name, value) in [
        ("STATES", n),
        ("PARAMETERS", compiled.parameters.len()),
        ("OBSERVED", info.observed.len()),
        ("TABLES", info.tables.len()),
        ("REQUIREMENTS", info.domain_conditions.len()),
        ("EVENTS", info.events.len()),
        ("MAX_EVENTS", MAX_EVENTS),
        ("TIMES", info.scheduled_times()),
        ("STAGES", info.stages),
        ("KNOTS", step.knots),
        ("UNKNOWNS", step.unknowns),
        ("BLOCKS", step.unknowns / step.knots.max(1)),
        ("LONGEST", step.unknowns.max(n)),
        ("PIECES", step.pieces),
        ("SIDES", sides),
        ("PATTERNS", sides.saturating_pow(step.pieces as u32).min(MAX_PATTERNS)),
        ("FIRST_FORM", slope.into()),
        ("ENTRIES", step.entries.len()),
        ("SLOPES", slopes.len()),
        ("VARIATIONS", step.variation.len()),
        ("OUTPUTS", outputs),
        ("BELOW", step.band.0),
        ("ABOVE", step.band.1),
        ("STRIDE", band.index(1, 0) - band.index(0, 0)),
        ("OFFSET", band.index(0, 0)),
        ("BAND_STORAGE", band.storage()),
        ("STORAGE", storage),
        ("ITERATION_LIMIT", unit.emit.max_iterations.unwrap_or(0) as usize),
    ] {
        out.text += &format!("const {name}: usize = {value};\n");
    }
    let tiny = out.limits();
    out.events(unit, tiny);
    out.indices("PLACES", step.entries.iter().map(|at| band.index(at.0 as usize, at.1 as usize)));
    out.indices("ENDS", (0..n).map(|i| if closed { i } else { step.end_of(i) }));
    out.indices("VARIATION_ROWS", step.variation.iter().map(|at| at.0 as usize));
    out.indices("VARIATION_COLUMNS", step.variation.iter().map(|at| at.1 as usize));
    out.indices("SLOPE_ROWS", slopes.iter().map(|at| at.0));
    out.indices("SLOPE_COLUMNS", slopes.iter().map(|at| at.1 % n));
    out.text +=
        "/// Whether each entry is a derivative by a state (0), by a rate (1) or by time (2).\n";
    out.indices("SLOPE_KINDS", slopes.iter().map(|at| at.1 / n));
    out.reals("GIVEN_STATE", &unit.start);
    out.reals("GIVEN_PARAMS", &unit.parameters);
    for (k, rows) in unit.tables.iter().enumerate() {
        out.reals(&format!("ARGUMENTS_{k}"), &rows[0]);
        out.reals(&format!("VALUES_{k}"), &rows[1]);
    }
    out.text += &routines::functions(unit, residuals.as_ref());
    let has = |name: &str| features.iter().find(|it| it.0 == name).expect("a known feature").1;
    Source {
        items: subset::items(&out.text, has),
        work: outputs + storage + square + 6 * step.unknowns,
    }
}

/// What the interface of a file calls, or shows.
pub(super) fn roots(unit: &Unit) -> Vec<&'static str> {
    let mut roots = vec!["GIVEN_STATE", "GIVEN_PARAMS", "lone_step", "start_run"];
    roots.extend(unit.emit.jacobian.then_some("differentiate_run"));
    roots
}
