//! Each numerical fault alone, in an ensemble, and on a uniform periodic line and plane.

use std::sync::atomic::{AtomicUsize, Ordering};

use dsi::__private::ensemble::{End, Member, across_lanes};
use dsi::__private::model::{Instance, Kernel, Part};
use dsi::{Cause, Integrator, Options, StepError, dissipative_integrator};

/// A member of an ensemble that counts how often a lane has asked for its start.
struct Counted<M> {
    model: M,
    start: f64,
    end: f64,
    seated: AtomicUsize,
}

impl<M: Integrator<Real = f64, State = f64> + Sync> Member for Counted<M> {
    type Kernel = M::Kernel;
    type State = f64;
    type Error = StepError;

    fn instance(&self) -> Instance<M::Kernel, f64> {
        self.model.__instance()
    }

    fn span(&self) -> (f64, f64) {
        (0.0, self.end)
    }

    fn start(&self) -> &f64 {
        self.seated.fetch_add(1, Ordering::Relaxed);
        &self.start
    }

    fn alone(&self, options: &Options<'_>) -> End<Self> {
        self.model.advance(self.span(), self.start, options)
    }
}

/// The end of one member among many. Lanes cannot search for a crossing, so they must take the
/// member exactly if its model has no switching surface.
fn in_ensemble<M>(model: M, (start, end): (f64, f64), options: &Options) -> End<Counted<M>>
where
    M: Integrator<Real = f64, State = f64> + Sync + Copy,
{
    let members = [(); 20].map(|()| Counted { model, start, end, seated: AtomicUsize::new(0) });
    let end = across_lanes::<_, M::__Method>(&members, options)[7];
    let switches = model.__instance().kernel.info().has(Part::Surfaces);
    assert_eq!(members[7].seated.load(Ordering::Relaxed) == 0, switches);
    end
}

/// The end of `s' = rate` from `start` in each way, or the time and cause of a failure.
macro_rules! three_ways {
    ($rate:tt, $start:expr, $end:expr, $options:expr) => {{
        #[dissipative_integrator(define = $rate, residual = "s' = f")]
        #[derive(Clone, Copy)]
        struct Alone;
        #[dissipative_integrator(
            define = $rate, residual = "s_t = 0.01*s_xx + f", domain = "x = 0..1", boundary = "periodic"
        )]
        struct Ring;
        #[dissipative_integrator(
            define = $rate, residual = "s_t = 0.01*(s_xx + s_yy) + f", domain = ["x = 0..1", "y = 0..1"],
            boundary = "periodic"
        )]
        struct Torus;
        fn cause<S>(error: StepError<S>) -> (f64, Cause) {
            (error.time(), error.cause())
        }
        let span = (0.0, $end);
        let line = Ring.advance(span, Ring.start([9], |_| [$start]).unwrap(), &$options);
        let plane = Torus.advance(span, Torus.start([5, 5], |_| [$start]).unwrap(), &$options);
        [
            Alone.advance(span, $start, &$options).map(|end| end.1).map_err(cause),
            in_ensemble(Alone, ($start, $end), &$options).map(|end| end.1).map_err(cause),
            line.map(|end| end.1.node([3]).unwrap()[0]).map_err(cause),
            plane.map(|end| end.1.node([1, 2]).unwrap()[0]).map_err(cause),
        ]
    }};
}

type Ends = [Result<f64, (f64, Cause)>; 4];

const DEFAULT: Options = Options::new().max_steps(20_000);

#[track_caller]
fn assert_ends(ends: Ends, wanted: f64, within: f64) {
    assert!(ends.iter().all(|end| end.is_ok_and(|s| (s - wanted).abs() <= within)), "{ends:?}");
}

#[track_caller]
fn assert_fails(ends: Ends, time: f64, is_cause: fn(Cause) -> bool) {
    let fits = |(t, cause): (f64, Cause)| (t - time).abs() < 1e-4 && is_cause(cause);
    assert!(ends.iter().all(|end| end.is_err_and(fits)), "{ends:?}");
}

#[test]
fn a_pole_is_not_leapt_over() {
    assert_ends(three_ways!("f = -s/(1e-7 + s)", 1.0, 3.0, DEFAULT), 0.0, 1e-8);
    assert_ends(three_ways!("f = -s/(1e-11 + s)", 1.0, 3.0, DEFAULT.rtol(1e-3)), 0.0, 1e-8);
}

#[test]
fn a_tank_runs_empty_at_any_level() {
    assert_ends(three_ways!("f = -sqrt(s - 1)", 2.0, 3.0, DEFAULT), 1.0, 1e-9);
    assert_ends(three_ways!("f = -s*s^-0.4", 1.0, 9.0, DEFAULT), 0.0, 1e-9);
}

#[test]
fn leaving_the_domain_is_an_error() {
    let ends = three_ways!("f = -1 - sqrt(s)", 1.0, 3.0, DEFAULT);
    assert_fails(ends, 2.0 - 2.0 * 2f64.ln(), |cause| matches!(cause, Cause::OutOfDomain { .. }));
}

#[test]
fn a_blow_up_is_an_error() {
    for ends in [
        three_ways!("f = s^2", 1.0, 3.0, DEFAULT),
        three_ways!("f = 1/(1 - t)^2", 1.0, 3.0, DEFAULT),
    ] {
        assert_fails(ends, 1.0, |cause| cause == Cause::BlowUp { state: "s" });
    }
}

#[test]
fn a_pulse_is_not_stepped_over() {
    let area = 0.01 * std::f64::consts::PI.sqrt();
    assert_ends(three_ways!("f = exp(-((t - 50)/0.01)^2)", 0.0, 100.0, DEFAULT), area, 1e-7);
}

#[test]
fn a_window_in_the_state_is_not_stepped_over() {
    assert_ends(three_ways!("f = if(5 < s < 5.01, 1e-3, 1)", 0.0, 100.0, DEFAULT), 90.01, 1e-4);
    let time_inside = 2.0 * 0.01 * 100f64.ln() / 0.99;
    let notch = three_ways!("f = 1 - 99*max(0, 0.01 - abs(s - 5))", 0.0, 100.0, DEFAULT);
    assert_ends(notch, 100.02 - time_inside, 1e-4);
}

#[test]
fn a_stiff_state_that_turns_slow_is_followed() {
    // It is held to sin(t) until that falls faster than it decays.
    let off = 0.75 * std::f64::consts::PI;
    let ends = three_ways!("f = 1e8*max(sin(t) - s, 0) - s", 0.0, 4.0, DEFAULT);
    assert_ends(ends, off.sin() * (off - 4.0).exp(), 1e-5);
}

#[test]
fn only_a_grid_cannot_slide() {
    let [alone, together, line, plane] =
        three_ways!("f = 0.5 - sign(s)", 1.0, 3.0, DEFAULT.max_steps(200));
    assert!([alone, together].iter().all(|end| end.is_ok_and(|s| s.abs() < 1e-12)));
    assert_fails([line, plane, line, plane], 2.0, |cause| {
        matches!(cause, Cause::StepTooSmall { .. })
    });
}
