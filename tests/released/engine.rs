//! The items of the feature `engine`, as the release 493fe3e has them.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use dsi::engine::{Curve, End, Error, ErrorKind, Estimates, Fit, Run, Trajectory, Value};
use dsi::{Model, Stats, Warning};

use crate::{assert_near, is_error, is_shared, is_value};

fn tight() -> Run {
    Run::new().rtol(1e-9).atol(1e-12)
}

/// Its solution is v(0)/(1 + k v(0) t).
fn drag() -> Model {
    let model: Result<Model, Error> = Model::parse("v' = -k*v^2\n");
    model.unwrap()
}

#[test]
fn types_keep_their_traits() {
    is_shared::<(Model, Run, Value, Trajectory, End, Fit, Estimates, Curve, Error)>();
    is_error::<Error>();
    is_value::<ErrorKind>();
    fn has_default<T: Default>() {}
    has_default::<(Run, Fit, Trajectory, Curve)>();
    let _: [Value; 4] = [1.5.into(), 1.into(), "2*pi".into(), String::from("k").into()];
}

#[test]
fn a_model_and_its_rows() {
    let keys = [
        ("residual", "x'' = -g + hold(push, t)"),
        ("event", "x < 0 => stop"),
        ("observe", "height = 2*x"),
    ];
    let ball = Model::new(keys).unwrap();
    let names: [Vec<&str>; 4] =
        [ball.states(), ball.parameters(), ball.observed(), ball.coordinates()];
    assert_eq!(names, [vec!["x", "xdot"], vec!["g"], vec!["height"], vec![]]);

    let run = tight().param("g", 3).init("x", "g/3").init("x'", 0).table("push", [0.0], vec![1.0]);
    let run = run.from(1).to(9).every(0.5).columns(["height", "xdot"]).verify(true);
    let run = run.atols([1e-12, 1e-11]).first_step(1e-3).max_step(0.25).max_steps(1000);
    let path: Trajectory = ball.solve(&run).unwrap();
    let (times, names): (&[f64], &[String]) = (path.times(), path.names());
    assert_eq!((&times[..2], names), (&[1.0, 1.5][..], &["height".into(), "xdot".into()][..]));
    assert_eq!((path.column("height"), path.column("x")), (Some(&path["height"]), None));
    assert_near(path["height"][1], 1.5);
    assert_near(path.last("xdot").unwrap(), -2.0);
    let between: Option<Vec<f64>> = path.at(1.25);
    assert_near(between.unwrap()[0], 0.9375);
    let &[(0usize, landing)] = path.events() else { panic!("{:?}", path.events()) };
    assert_near(landing, 2.0);
    assert!(path.estimated_error("xdot").is_some_and(|error: f64| error < 1e-7));
    let stats: Stats = path.stats();
    assert!(stats.steps >= 4);
}

#[test]
fn files_fixed_steps_and_sensitivities() {
    let spring = Model::from_file("tests/released/spring.toml").unwrap();
    let path = spring.solve(&Run::new().param("c", 0).param("k", 1).step(0.1).at([0.1])).unwrap();
    assert_near(path["x"][0], 0.1f64.cos());

    let run = tight().param("k", 2).init("v", 3).at([1]).sensitivities(["k", "v"]);
    let path = drag().solve(&run).unwrap();
    assert_eq!(path.names(), ["v", "dv/dk", "dv/dv(0)"]);
    assert_near(path["dv/dk"][0], -9.0 / 49.0);
    assert_near(path["dv/dv(0)"][0], 1.0 / 49.0);
}

#[test]
fn a_grid() {
    let rod = [
        ("residual", "u_t = u_xx"),
        ("domain", "x = 0..3"),
        ("boundary", "u(0) = 0"),
        ("boundary", "u(3) = 0"),
    ];
    let run = tight().grid([4]).init("u", "x*(3 - x)/2").at([1, 2]);
    let path = Model::new(rod).unwrap().solve(&run).unwrap();
    let nodes: &[Vec<f64>] = path.coordinates();
    assert_eq!((nodes, path["u"].len()), (&[vec![0.0, 1.0, 2.0, 3.0]][..], 8));
    assert_near(path["u"][5], (-2f64).exp());
}

#[test]
fn warnings_are_typed() {
    let keys = [
        ("residual", "x' = -z"),
        ("residual", "z = x"),
        ("states", "x, z"),
        ("event", "x < 2 => stop"),
        ("observe", "gap = log(t)"),
    ];
    let path = Model::new(keys).unwrap().solve(&tight().init("x", 1).init("z", 5).to(1)).unwrap();
    let has = |kind: fn(&Warning) -> bool| path.warnings().iter().any(kind);
    assert!(has(
        |w| matches!(w, Warning::StartCorrected { state, given: 5.0, .. } if state == "z")
    ));
    assert!(has(|w| matches!(w, Warning::TrueAtStart { event, .. } if event == "x < 2 => stop")));
    assert!(has(|w| matches!(w, Warning::Undefined { column, time: 0.0 } if column == "gap")));
}

#[test]
fn errors() {
    let mistake: Error = Model::parse("v' = * v").unwrap_err();
    assert_eq!((mistake.kind(), mistake.time()), (ErrorKind::Input, None));
    assert!(mistake.to_string().starts_with(mistake.message()) && mistake.path().is_none());

    let run = tight().param("k", 1).init("v", -1).at([0.5, 2.0]);
    let failure = drag().solve(&run).unwrap_err();
    assert_eq!(failure.kind(), ErrorKind::Solver);
    assert_near(failure.time().unwrap(), 1.0);
    assert_near(failure.path().unwrap()["v"][0], -2.0);

    let stopped = drag().solve(&run.interrupt(Arc::new(AtomicBool::new(true)))).unwrap_err();
    assert_eq!(stopped.kind(), ErrorKind::Interrupted);
}

#[test]
fn a_sweep() {
    let columns: &[(&str, &[f64])] = &[("k", &[3.0, -2.0])];
    let ends: Vec<Result<End, Error>> = drag().sweep(&tight().init("v", 1).to(1), columns).unwrap();
    let [Ok(end), Err(failure)] = &ends[..] else { panic!("{ends:?}") };
    assert_near(end.get("v").unwrap(), 0.25);
    assert_eq!((end.time(), end.values().len(), end.warnings()), (1.0, 1, &[][..]));
    assert_near(failure.time().unwrap(), 0.5);
}

#[test]
fn a_fit() {
    // A straight line, whose estimates are those of linear regression.
    let line = Model::parse("y' = a").unwrap();
    let data = Fit::new().column("when", [0.0, 1.0, 2.0]).column("y", vec![1.0, 2.5, 3.0]);
    let data = data.labels("run", ["one"; 3]).time("when").experiment("run");
    let request = data.estimate(["a", "y"]).bounds("a", 0.0, 9.0).starts(2).seed(1u64);
    let guesses = Run::new().param("a", 3).init("y", 2);
    let best: Estimates = line.fit(&guesses, &request.max_iterations(100usize)).unwrap();
    assert_eq!(best.names(), ["a", "y"]);
    let found: [Option<f64>; 5] = [
        best.get("a"),
        best.values().get(1).copied(),
        best.standard_error("a"),
        best.correlation("a", "y"),
        Some(best.sum_of_squares()),
    ];
    let wanted = [1.0, 7.0 / 6.0, 12f64.sqrt().recip(), -0.6f64.sqrt(), 1.0 / 6.0];
    found.into_iter().zip(wanted).for_each(|(found, wanted)| assert_near(found.unwrap(), wanted));
    assert_eq!((best.active_bound("a"), best.degrees_of_freedom()), (None, 1usize));
    assert!(best.converged() && best.iterations() > 0usize && best.warnings().is_empty());
    assert!(best.to_string().starts_with("name  estimate  standard error\n"));

    let [curve] = best.curves() else { panic!("{:?}", best.curves()) };
    let Curve { experiment, name, times, measured, fitted, residuals, weighted, line, .. } = curve;
    assert_eq!((&**experiment, &**name, *weighted), ("one", "y", false));
    assert_eq!((&times[..], &measured[..]), (&[0.0, 1.0, 2.0][..], &[1.0, 2.5, 3.0][..]));
    assert_near(fitted[1], 13.0 / 6.0);
    assert_near(residuals[1], 1.0 / 3.0);
    assert!(line.len() > 3 && line.iter().all(|&(t, y)| (y - t - 7.0 / 6.0).abs() < 1e-6));
    assert!(*curve == curve.clone());

    let missing = Fit::new().data("no such file.csv").estimate(["v"]);
    let refusal = drag().fit(&Run::new().param("k", 1).init("v", 1), &missing).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::Input);
}
