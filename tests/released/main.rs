//! A program written for the release 97dad71. `second` and `engine` hold what 493fe3e added. Add to
//! them, but change nothing.
//!
//! Types are spelled out, so that a changed signature fails to compile.

#[cfg(feature = "engine")]
mod engine;
#[cfg(feature = "grid")]
mod grid;
mod second;

use std::error::Error;
use std::fmt::Debug;
use std::iter::FusedIterator;

use dsi::{
    Cause, Event, Integrator, Options, Solution, SolveError, State, Stats, StepError, Steps,
    dissipative_integrator,
};

const TIGHT: Options<'static> = Options::new().rtol(1e-9).atol(1e-12);

#[track_caller]
fn assert_near(found: f64, wanted: f64) {
    assert!((found - wanted).abs() <= 1e-7 * wanted.abs().max(1.0), "{found} is not {wanted}");
}

fn is_value<T: Copy + Debug + PartialEq + Send + Sync>() {}
fn is_shared<T: Clone + Debug + Send + Sync>() {}
fn is_error<T: Error + Send + Sync + 'static>() {}

#[dissipative_integrator(residual = "vdot + k*v*v")]
#[derive(Clone, Copy)]
struct Drag {
    k: f64,
}

/// The macro leaves every other name to the user.
impl Drag {
    fn observe(&self) -> f64 {
        self.k
    }

    fn start(&self) -> f64 {
        1.0
    }
}

#[dissipative_integrator(
    residual = ["x'' = force"],
    states = ["x"],
    define = "force = -g",
    method = "radau5",
    event = ["x < 0 => xdot = -xdot/2", "t >= 1.5 => stop"]
)]
struct Ball {
    g: f32,
    _label: &'static str,
}

#[test]
fn types_keep_their_traits() {
    is_value::<(Cause, Options<'_>, Stats, StepError, StepError<[f32; 2]>, Event, Event<[f64; 2]>)>(
    );
    is_shared::<(Solution, Solution<[f64; 2]>, SolveError)>();
    is_error::<StepError>();
    is_error::<SolveError<[f64; 2]>>();
    fn is_counts<T: Eq + Default>() {}
    is_counts::<Stats>();
    assert_eq!(Options::default(), Options::new());

    fn double<S: State<Real = f64>>(mut state: S) -> Vec<f64> {
        state.values_mut().iter_mut().for_each(|value| *value *= 2.0);
        state.values().to_vec()
    }
    assert_eq!([double(1.0), double([1.0]), double(vec![1.0])], [[2.0]; 3]);
}

#[test]
fn fixed_steps() {
    let drag = Drag { k: 1.0 };
    let first: Result<f64, StepError<f64>> = drag.step(0.0, drag.start(), 0.5);
    let mut steps: Steps<Drag> = drag.steps(0.0, drag.observe(), 0.5);
    fn is_iterator(_: &(impl FusedIterator<Item = Result<(f64, f64), StepError>> + Debug)) {}
    is_iterator(&steps);
    assert_eq!(steps.next(), Some(first.map(|v| (0.5, v))));
    assert_near(steps.next().unwrap().unwrap().1, 0.5050268221554165);
}

#[test]
fn generic_code_reaches_the_same_methods() {
    fn ends<M: Integrator<Real = f64, State = f64>>(model: &M) -> [f64; 4] {
        let names: &'static [&'static str] = M::STATES;
        assert_eq!(names, ["v"]);
        [
            model.step(0.0, 1.0, 1e-3).unwrap(),
            model.steps(0.0, 1.0, 1e-3).next().unwrap().unwrap().1,
            model.advance((0.0, 1e-3), 1.0, &TIGHT).unwrap().1,
            model.solve((0.0, 1e-3), 1.0, &TIGHT).unwrap().end().1,
        ]
    }
    ends(&Drag { k: 1.0 }).into_iter().for_each(|v| assert_near(v, 1.0 / 1.001));
}

#[test]
fn error_control_with_events() {
    const EACH: Options<'_> =
        TIGHT.atols(&[1e-12, 1e-11]).first_step(1e-3).max_step(0.25).max_steps(1000);
    let ball = Ball { g: 2.0, _label: "no parameter" };
    let end: Result<(f64, [f64; 2]), StepError<[f64; 2]>> =
        ball.advance((0.0, 9.0), [1.0, 0.0], &EACH);
    assert_near(end.unwrap().1[0], 0.25);

    let path: Solution<[f64; 2]> = ball.solve((0.0, 9.0), [1.0, 0.0], &EACH).unwrap();
    let points: &[(f64, [f64; 2])] = path.points();
    assert_eq!((points[0], points[points.len() - 1]), ((0.0, [1.0, 0.0]), path.end()));
    assert_near(path.end().0, 1.5);
    assert_near(path.at(0.5).unwrap()[0], 0.75);
    assert_eq!(path.at(2.0), None);
    let events: &[Event<[f64; 2]>] = path.events();
    let &[Event { index: 0, time, state: [_, speed], .. }, Event { index: 1, .. }] = events else {
        panic!("{events:?}");
    };
    assert_near(time, 1.0);
    assert_near(speed, -2.0);
    let Stats { steps, rejected, residuals, jacobians, factorizations, .. } = path.stats();
    let _: [u64; 3] = [rejected, jacobians, factorizations];
    assert!(steps >= 6 && residuals > steps);
}

/// Every cause, with the types of its fields.
fn describe(cause: Cause) -> (&'static str, &'static str) {
    match cause {
        Cause::InvalidInput { reason } => ("input", reason),
        Cause::NotFinite => ("not finite", ""),
        Cause::OutOfDomain { reason } => ("domain", reason),
        Cause::NoRoot { reach } if reach > 0f64 => ("no root", ""),
        Cause::Singular => ("singular", ""),
        Cause::BlowUp { state } => ("blow-up", state),
        Cause::StepTooSmall { state } => ("too small", state),
        Cause::TooManySteps { limit: 2u64 } => ("too many", ""),
        Cause::Inconsistent { residual } => ("inconsistent", residual),
        Cause::HigherIndex => ("index", ""),
        Cause::Chatter { event } => ("chatter", event),
        Cause::EventInStep { event } => ("in step", event),
        _ => ("other", ""),
    }
}

#[test]
fn errors_tell_the_time_the_cause_and_the_state() {
    let drag = Drag { k: 1.0 };
    let error: SolveError<f64> = drag.solve((0.0, 2.0), -1.0, &TIGHT).unwrap_err();
    assert_eq!(describe(error.cause()), ("blow-up", "v"));
    assert_near(error.time(), 1.0);
    assert_near(error.path().at(0.5).unwrap(), -2.0);
    assert!(*error.state() < -1e6 && error.to_string().contains("`v` blows up"));
    let short: StepError = error.clone().into();
    assert_eq!(
        (short.time(), short.cause(), short.state()),
        (error.time(), error.cause(), error.state())
    );
    assert!(short.to_string().starts_with(&short.cause().to_string()));

    let kind = |options| describe(drag.advance((0.0, 9.0), 1.0, &options).unwrap_err().cause()).0;
    assert_eq!([kind(TIGHT.rtol(2.0)), kind(TIGHT.max_steps(2))], ["input", "too many"]);
    assert_eq!(describe(drag.step(0.0, 1.0, 2.5).unwrap_err().cause()).0, "no root");
    let bounce = Ball { g: 2.0, _label: "" }.step(0.0, [1.0, 0.0], 1.25).unwrap_err();
    assert_eq!(describe(bounce.cause()), ("in step", "x < 0 => xdot = -xdot/2"));
}

#[test]
fn the_other_keys() {
    #[dissipative_integrator(
        residual = "u_t = u_yy + gamma",
        domain = "y = -1..1",
        ansatz = "u = v*(1 - y^2)",
        constraint = "p_n + 3*p_next",
        float = "f32"
    )]
    struct Channel {
        gamma: f32,
    }
    let v: f32 = Channel { gamma: 2.0 }.step(0.0, 0.0, 0.1).unwrap();
    assert!((v - 0.221_079_7).abs() < 1e-6);

    #[dissipative_integrator(file = "tests/released/spring.toml")]
    struct Spring {
        c: f64,
        k: f64,
    }
    let [x, _] = Spring { c: 0.0, k: 1.0 }.step(0.0, [1.0, 0.0], 0.1).unwrap();
    assert_near(x, 0.1f64.cos());
}

#[cfg(feature = "ensemble")]
#[test]
fn ensembles() {
    let members = [(Drag { k: 3.0 }, 1.0), (Drag { k: 1.0 }, -2.0)];
    let ends: Vec<Result<(f64, f64), StepError<f64>>> =
        dsi::advance_ensemble((0.0, 1.0), &members, &TIGHT);
    assert_near(ends[0].unwrap().1, 0.25);
    assert_eq!(describe(ends[1].unwrap_err().cause()), ("blow-up", "v"));
}
