//! The engine's `fit`, on columns in memory.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use dsi_engine::{Error, ErrorKind, Estimates, Fit, Model, Run};

fn line(run: Run, data: Fit) -> Result<Estimates, Error> {
    Model::parse("y' = b")?.fit(&run.param("b", 1).init("y", 1), &data.estimate(["y", "b"]))
}

fn points() -> Fit {
    let times = Fit::new().column("t", [0.0, 1.0, 2.0, 2.5, 3.0, 4.0]);
    times.column("y", [1.0, 3.0, 2.0, f64::NAN, 5.0, 4.0])
}

#[test]
fn a_line_has_its_regression_without_the_missing_value() {
    let best = line(Run::new(), points()).unwrap();
    for (found, wanted) in [
        (best.get("y"), 1.4),
        (best.standard_error("b"), 0.12f64.sqrt()),
        (best.correlation("b", "y"), -2.0 / 6f64.sqrt()),
        (Some(best.sum_of_squares()), 3.6),
    ] {
        assert!((found.unwrap() - wanted).abs() < 1e-7, "{found:?} is not {wanted}");
    }
    assert_eq!((best.degrees_of_freedom(), best.get("c")), (3, None));
    assert_eq!(best.curves()[0].times, [0.0, 1.0, 2.0, 3.0, 4.0]);
}

#[test]
fn time_stamps_count_from_the_epoch_in_their_zone() {
    // Summer time starts at 02:00, so these are 1, 2 and 4 hours after midnight.
    let stamps = ["01:00", "03:00", "05:00"].map(|time| format!("2024-03-10 {time}"));
    let data = Fit::new().labels("when", stamps).column("y", [5.0, 7.0, 11.0]);
    let run = Run::new().epoch("2024-03-10").time_unit("h").time_zone("America/New_York");
    let best = line(run, data).unwrap();
    assert_eq!(best.curves()[0].times, [1.0, 2.0, 4.0]);
    assert!((best.get("y").unwrap() - 3.0).abs() < 1e-7 && best.warnings().is_empty());
}

#[test]
fn a_fit_that_does_not_converge_is_no_error() {
    let best = line(Run::new(), points().max_iterations(0)).unwrap();
    assert!(!best.converged() && best.values() == [1.0, 1.0]);
}

#[test]
fn bad_columns_and_an_interrupt_are_errors() {
    for (data, says) in [
        (Fit::new(), "a fit needs"),
        (points().column("y_sd", [1.0]), "has 1 values, but the first has 6"),
        (points().column("y_sd", [f64::INFINITY; 6]), "row 1: the cell for `y_sd` holds `inf`"),
        (points().labels("y_sd", ["a"; 6]), "holds `a`, which is not a number"),
    ] {
        let error = line(Run::new(), data).unwrap_err();
        assert!(error.kind() == ErrorKind::Input && error.message().contains(says), "{error}");
    }
    let stopped = Run::new().interrupt(Arc::new(AtomicBool::new(true)));
    assert_eq!(line(stopped, points()).unwrap_err().kind(), ErrorKind::Interrupted);
}
