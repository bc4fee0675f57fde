//! What the release 493fe3e added to the macro.

use dsi::{
    Cause, Options, Sensitivities, Simulation, Stats, StepError, Table, TableError, Warning,
    dissipative_integrator,
};

use crate::{TIGHT, assert_near, is_error, is_shared, is_value};

#[dissipative_integrator(
    residual = "a' = -k*a + interp(feed, t) + hold(feed, t)",
    event = ["every 2 from 1 until 4 => a = a + dose", "at 10 => stop"],
    observe = ["c = a/20", "rate = a'"],
    sensitivities = "dose, a"
)]
struct Patient<'a> {
    k: f64,
    dose: f64,
    feed: Table<'a>,
}

/// The feed is t + 0 up to t = 20, so that a = a(0) + t²/2 + the doses where k = 0.
fn patient() -> Patient<'static> {
    let feed: Result<Table<'static>, TableError> = Table::new(&[0.0, 20.0], &[0.0, 20.0]);
    Patient { k: 0.0, dose: 5.0, feed: feed.unwrap() }
}

#[test]
fn tables() {
    is_value::<(Table<'_>, TableError)>();
    is_error::<TableError>();
    fn is_eq<T: Eq>() {}
    is_eq::<TableError>();
    let refusal = |arguments, values| Table::new(arguments, values).unwrap_err();
    assert_eq!(refusal(&[], &[]), TableError::Empty);
    assert_eq!(refusal(&[0.0], &[]), TableError::UnequalLengths);
    assert_eq!(refusal(&[0.0], &[f64::NAN]), TableError::NotFinite { row: 0usize });
    assert_eq!(refusal(&[1.0, 0.0], &[0.0, 0.0]), TableError::OutOfOrder { row: 1usize });
}

#[test]
fn schedules_and_observed_quantities() {
    let path = patient().solve((0.0, 15.0), 1.0, &TIGHT).unwrap();
    let events = Vec::from_iter(path.events().iter().map(|event| (event.index, event.time)));
    assert_eq!(events, [(0, 1.0), (0, 3.0), (1, 10.0)]);
    assert_near(path.at(1.0).unwrap(), 1.5);
    assert_near(path.end().1, 61.0);
    let [c, rate]: [f64; 2] = patient().observe(3.0, 10.0);
    assert_near(c, 0.5);
    assert_near(rate, 3.0);
    let warnings: &[Warning] = path.warnings();
    assert_eq!(warnings, []);
    let by_method: Vec<(&'static str, u64)> = path.stats().steps_by_method().collect();
    assert!(by_method.iter().any(|&(_, steps)| steps > 0));
}

#[test]
fn sensitivities() {
    type Row = Sensitivities<f64, 2, 2>;
    is_value::<Row>();
    let rows: Result<Vec<Row>, StepError<f64>> = patient().sensitivities(0.0, 1.0, &[4.0], &TIGHT);
    let [Sensitivities { time, state, of_state, of_observed, .. }] = rows.unwrap()[..] else {
        panic!("one time has one row");
    };
    let found = [time, state, of_state[0], of_state[1], of_observed[0][0], of_observed[1][0]];
    found.into_iter().zip([4.0, 19.0, 2.0, 1.0, 0.1, 0.05]).for_each(|(a, b)| assert_near(a, b));
}

#[test]
fn a_simulation() {
    let run: Result<Simulation<Patient<'_>>, StepError<f64>> =
        Simulation::new(patient(), 0.0, 1.0, &Options::new().rtol(1e-9));
    let mut run = run.unwrap();
    let reached: Result<(f64, f64), StepError<f64>> = run.advance_to(2.0);
    assert_eq!(reached, Ok((run.time(), run.state())));
    assert_near(run.state(), 8.0);
    run.model_mut().dose = 2.0 * run.model().dose;
    run.set_state(0.0);
    let (t, a) = run.advance_to(15.0).unwrap();
    assert_eq!(t, 10.0);
    assert_near(a, 58.0);
    let stats: Stats = run.stats();
    assert!(stats.steps > 2 && format!("{run:?}").starts_with("Simulation"));
}

/// Every warning, with the types of its fields. Nothing needs to call it.
const _: fn(Warning) = |warning| {
    is_shared::<Warning>();
    let _: (bool, String) = (warning == warning.clone(), warning.to_string());
    match warning {
        Warning::Regrowth { state: text, time: number, .. }
        | Warning::Undefined { column: text, time: number } => {
            drop::<(String, f64)>((text, number))
        }
        Warning::TrueAtStart { event: text, .. }
        | Warning::BlowUpPassed { state: text }
        | Warning::ImplicitFlux { field: text }
        | Warning::Unverified { cause: text }
        | Warning::CodePageAssumed { path: text } => drop::<String>(text),
        Warning::SearchIncomplete { event, time, .. } => {
            drop::<(Option<String>, f64)>((event, time))
        }
        Warning::StartCorrected { state: text, given: a, used: b }
        | Warning::Inaccurate { column: text, error: a, size: b } => {
            drop::<(String, f64, f64)>((text, a, b));
        }
        Warning::StepsUntrusted { state, error, range } => {
            drop::<(String, f64, (f64, f64))>((state, error, range));
        }
        Warning::PulseWithinStep { times: (a, b) } => assert_near(a, b),
        Warning::CellPeclet { largest } => assert_near(largest, 2.0),
        Warning::RowsSkipped { table, count, line } => {
            drop::<(String, usize, usize)>((table, count, line));
        }
        Warning::RowsSorted { table, line } => drop::<(String, usize)>((table, line)),
        Warning::ColumnUnused { title, near } => drop::<(String, Option<String>)>((title, near)),
        Warning::Undetermined { names } => drop::<Vec<String>>(names),
        other => assert_eq!(other, Warning::UnstableMethod),
    }
};

/// The new causes.
const _: [Cause; 2] = [Cause::OutOfMemory, Cause::NoSensitivity { reason: "" }];

#[cfg(feature = "grid")]
#[test]
fn observed_quantities_on_a_grid() {
    #[dissipative_integrator(
        residual = "u_t + u_x = 0",
        domain = "x = 0..2",
        boundary = "u(0) = 0",
        advection = "upwind",
        observe = ["middle = u(1)", "total = integral(u)", "twice = 2*u"]
    )]
    struct Pipe;

    let ramp = Pipe.start([5], |[x]| [x]).unwrap();
    let [middle, total]: [f64; 2] = Pipe.observe(0.0, &ramp);
    let further: dsi::Fields<1, 1> = Pipe.observe_fields(0.0, &ramp);
    assert_eq!((middle, total, further.field("twice").unwrap()[4]), (1.0, 2.0, 4.0));
}
