//! A routine that is too long to compile is read from a table, with the same result.

use dsi::dissipative_integrator;
use dsi_codegen::model::{Key, Origin, Source, Spec, build};
use dsi_codegen::{Purpose, compile};

#[test]
fn equal_states_of_a_dense_model_step_as_one() {
    let mut spec = Spec::default();
    spec.push(Key::File, Source { text: "dense.toml".into(), origin: Origin::Argument(0) });
    spec.load_file(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/models").as_ref()).unwrap();
    let compiled = compile(build(&spec).unwrap(), Purpose::Generated).unwrap().compiled;
    let printed = dsi_codegen::print::rust::kernel(&compiled, "runtime");
    let (_, step) = printed.split_once("fn step<").unwrap();
    assert!(step.lines().nth(1).unwrap().contains("let mut words = b\""), "the step is no table");

    #[dissipative_integrator(file = "tests/models/dense.toml")]
    struct Dense {
        k: f64,
    }
    #[dissipative_integrator(residual = "v' + k*max(t, 0.25)*sin(26*v)*v", method = "lobatto6")]
    struct Single {
        k: f64,
    }
    let expected = Single { k: 1.5 }.step(0.0, 0.1, 0.5).unwrap();
    assert!(expected < 0.09);
    for found in (Dense { k: 1.5 }).step(0.0, [0.1; 26], 0.5).unwrap() {
        assert!((found - expected).abs() < 1e-15, "{found}, not {expected}");
    }
}
