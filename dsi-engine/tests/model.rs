//! `dsi::Model` as a program uses it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use dsi::engine::{Error, ErrorKind, Run};
use dsi::{Model, Options, dissipative_integrator};

#[test]
fn threads_share_a_model_and_get_the_numbers_of_the_macro() {
    #[dissipative_integrator(residual = "x'' = -w^2*sin(x)")]
    struct Pendulum {
        w: f64,
    }
    fn is_shareable<T: Send + Sync + 'static>() {}
    is_shareable::<(Model, Run, Error)>();
    let model = &Model::parse("x'' = -w^2*sin(x)").unwrap();
    std::thread::scope(|scope| {
        for w in [0.1, 1.0 / 3.0, 7e-3, 2.0] {
            scope.spawn(move || {
                let run = Run::new().param("w", w).init("x", 1).init("x'", 0).to(3);
                let (_, [x, _]) =
                    Pendulum { w }.solve((0.0, 3.0), [1.0, 0.0], &Options::new()).unwrap().end();
                assert_eq!(model.solve(&run).unwrap().last("x"), Some(x));
                let (_, [x, _]) =
                    Pendulum { w }.steps(0.0, [1.0, 0.0], 0.5).next().unwrap().unwrap();
                assert_eq!(model.solve(&run.step(0.5)).unwrap()["x"][1], x);
            });
        }
    });
}

#[test]
fn a_model_file_gives_what_the_run_does_not() {
    // From the Test Set for IVP Solvers (Mazzia, Magherini, Lioen and de Swart).
    let model =
        Model::from_file(concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/models/rober.toml"));
    let path = model.unwrap().solve(&Run::new().at([1e11]).atol(1e-19)).unwrap();
    assert!((path["y1"][0] / 2.083_340_149_701_255e-8 - 1.0).abs() < 1e-5);
}

#[test]
fn a_field_has_a_value_for_each_node_and_time() {
    let domains = [("domain", "x = 0..2*pi"), ("domain", "y = 0..1"), ("boundary", "periodic")];
    let model = Model::new(domains.into_iter().chain([("residual", "u_t = u_xx + u_yy")])).unwrap();
    let path = model.solve(&Run::new().grid([65, 4]).init("u", "sin(x)").at([1, 2])).unwrap();
    let [x, y] = path.coordinates() else { panic!("{path:?}") };
    assert_eq!((x.len(), y[3], path["u"].len()), (65, 1.0, 2 * 65 * 4));
    for (t, frame) in path.times().iter().zip(path["u"].chunks(65 * 4)) {
        assert!(
            frame
                .iter()
                .zip(x.iter().cycle())
                .all(|(u, x)| (u - (-t).exp() * x.sin()).abs() < 4e-4)
        );
    }
}

#[test]
fn tables_events_and_warnings_are_values() {
    let keys = [
        ("residual", "y' = interp(flow, t)"),
        ("event", "y > -1 => stop"),
        ("event", "at 1 => y = 0"),
    ];
    let (model, run) = (Model::new(keys).unwrap(), Run::new().init("y", 0).to(2));
    let path = model.solve(&run.clone().table("flow", [0.0, 2.0], [0.0, 4.0])).unwrap();
    assert_eq!(path.events(), [(1, 1.0)]);
    assert!(matches!(path.warnings(), [dsi::Warning::TrueAtStart { .. }]));
    for (t, exact) in [(0.5, 0.25), (1.0, 1.0), (1.5, 1.25)] {
        assert!((path.at(t).unwrap()[0] - exact).abs() < 1e-9, "at {t}");
    }
    let error = model.solve(&run.table("flow", [0.0, 2.0, 1.0], [0.0; 3])).unwrap_err();
    assert!(error.message().contains("`flow`") && error.message().contains("row 2"), "{error}");
}

#[test]
fn mistakes_name_the_methods_and_show_the_place() {
    let error = Model::parse("x' = y\ny' = * x").unwrap_err();
    assert!(error.kind() == ErrorKind::Input && error.to_string().contains("y' = * x\n  |      ^"));
    assert!(Model::new([("resdual", "x'")]).unwrap_err().message().contains("`residual`"));
    let (model, run) = (Model::parse("v' = -k*v").unwrap(), Run::new().init("v", 1).to(1));
    let given = || run.clone().param("k", 1);
    for (run, words) in [
        (run.clone(), "give it one with `param`"),
        (run.clone().param("k", f64::NAN), "not a finite number"),
        (given().max_step(0), "`max_step` must be positive"),
        (given().step(0.1).rtol(1e-3), "`rtol` is for error control"),
        (given().at([1]).every(1), "either `at` or `every`"),
        (given().grid([9]), "need a model with a `domain`"),
        (given().table("k", [0.0], [1.0]), "no table `k`"),
    ] {
        let error = model.solve(&run).unwrap_err();
        assert!(error.kind() == ErrorKind::Input && error.to_string().contains(words), "{error}");
    }
    let error = model.sweep(&run, &[("k", &[1.0]), ("v", &[])]).unwrap_err();
    assert!(error.message().contains("`v` has 0 values"));
    assert!(model.sweep(&run, &[("K", &[1.0])]).unwrap_err().to_string().contains("mean `k`"));
}

#[test]
fn a_sweep_evaluates_formulas_for_each_row() {
    let rates = Vec::from_iter((1..=100).map(f64::from));
    let run = Run::new().param("k", "2*half").init("v", 1).to("3/k").rtol(1e-9);
    let ends = Model::parse("v' = -k*v^2").unwrap().sweep(&run, &[("half", &rates)]).unwrap();
    for (end, half) in ends.into_iter().map(Result::unwrap).zip(rates) {
        assert!((end.time() * half - 1.5).abs() < 1e-15, "{end:?}");
        assert!((end.get("v").unwrap() - 0.25).abs() < 1e-9, "{end:?}");
    }
}

#[test]
fn another_thread_can_interrupt_a_run() {
    let (model, flag) = (Model::parse("x'' = -x").unwrap(), Arc::new(AtomicBool::new(false)));
    let run = Run::new().init("xdot", 0).to(1e12).max_steps(1e15).interrupt(Arc::clone(&flag));
    let error = std::thread::scope(|scope| {
        scope.spawn(|| {
            std::thread::sleep(std::time::Duration::from_millis(50));
            flag.store(true, Ordering::Relaxed);
        });
        model.solve(&run.clone().init("x", 1)).unwrap_err()
    });
    assert_eq!(error.kind(), ErrorKind::Interrupted);
    assert_eq!(error.path().unwrap().times().last().copied(), error.time());
    let ends = model.sweep(&run, &[("x", &[1.0; 40])]).unwrap();
    assert!(ends.into_iter().all(|end| end.unwrap_err().kind() == ErrorKind::Interrupted));
}
