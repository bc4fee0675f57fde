//! Compiles and runs what `dsi emit` writes, and compares it with the macro.
//! It needs `cc`, `c++`, `rustc` and `clippy-driver`.

mod drivers;
mod models;
mod runs;
mod steps;

use std::collections::BTreeSet;
use std::process::Command;

use models::{Case, Outcome};

type Driver = fn(&[Case], &[(usize, Vec<f64>)]) -> Vec<Outcome>;

/// Times, steps, states and parameters over many scales, and each of them not finite.
fn inputs(case: &Case) -> Vec<Vec<f64>> {
    let row = |h: f64, size: f64| {
        let states = (0..case.states).map(|i| size / (1.0 + i as f64));
        let parameters = (0..case.parameters).map(|i| 1.5 + i as f64);
        Vec::from_iter([0.75, h].into_iter().chain(states).chain(parameters))
    };
    let steps = [0.0, 1e-12, 1e-3, 0.1, -0.3, 1.0, 2.17, 2.5, 40.0, 1e6];
    let sizes = [0.01, 1.0, -0.7, 1.25, 3.0, 0.0, 1e-20, 3e-13, 1e4, 1e25];
    // At extreme sizes a system takes long to find that it has no root.
    let sizes = if case.states == 1 { &sizes[..] } else { &sizes[..6] };
    let mut rows =
        Vec::from_iter(steps.iter().flat_map(|&h| sizes.iter().map(move |&size| row(h, size))));
    for place in 0..rows[0].len() {
        for (h, fault) in [(0.1, f64::NAN), (0.0, f64::INFINITY)] {
            rows.push(row(h, 1.0));
            rows.last_mut().unwrap()[place] = fault;
        }
    }
    rows
}

fn agrees_with_the_macro(driver: Driver) {
    let cases = models::cases();
    let of_case = |(index, case)| inputs(case).into_iter().map(move |row| (index, row));
    let rows = Vec::from_iter(cases.iter().enumerate().flat_map(of_case));
    let (outcomes, mut statuses) = (driver(&cases, &rows), BTreeSet::new());
    assert_eq!(outcomes.len(), rows.len());
    for ((index, row), found) in rows.iter().zip(outcomes) {
        let case = &cases[*index];
        let expected = (case.step)(row);
        let rounding = 16.0 * if case.single { f32::EPSILON.into() } else { f64::EPSILON };
        let same = match (&found, &expected) {
            (Ok(a), Ok(b)) => a.iter().zip(b).all(|(a, b)| (a - b).abs() <= rounding * b.abs()),
            _ => found == expected,
        };
        assert!(same, "{} at {row:?}: {found:?}, but the macro has {expected:?}", case.name);
        statuses.insert(found.err().unwrap_or(0));
    }
    assert_eq!(statuses, (0..=5).collect());
}

#[test]
fn c_takes_the_steps_of_the_macro() {
    agrees_with_the_macro(drivers::c);
}

#[test]
fn rust_takes_the_steps_of_the_macro() {
    agrees_with_the_macro(drivers::rust);
}

/// C's library rounds these otherwise than Rust's, which has no `erf` at all.
#[test]
fn special_functions_have_their_values() {
    let case = [Case {
        name: "special",
        flags: vec![
            "v' = erf(t) + asinh(t)*acosh(9 + t) + atanh(t/9) + expm1(-t) + log1p(t^2) \
             + exprel(t - 8) + gamma(t - 0.3)/gamma(t - 1.3) + lgamma(t + 0.2) - lgamma(t - 0.8)"
                .into(),
            "--method=radau1".into(),
        ],
        single: false,
        states: 1,
        parameters: 0,
        step: |_| unreachable!("the values are compared below"),
    }];
    // The error function from Abramowitz and Stegun, table 7.1.
    let table = [(0.5f64, 0.520_499_877_8), (-2.0, -0.995_322_265_0), (5.9, 1.0), (8.0, 1.0)];
    let rows = table.map(|(t, _)| (0, vec![t - 1.0, 1.0, 0.0]));
    for driver in [drivers::c as Driver, drivers::rust] {
        for (found, (t, erf)) in driver(&case, &rows).into_iter().zip(table) {
            let wanted = erf + t.asinh() * (9.0 + t).acosh() + (t / 9.0).atanh();
            let exprel = if t == 8.0 { 1.0 } else { (t - 8.0).exp_m1() / (t - 8.0) };
            let by_recurrence = t - 1.3 + (t - 0.8).abs().ln();
            let wanted = wanted + (-t).exp_m1() + (t * t).ln_1p() + exprel + by_recurrence;
            assert!((found.unwrap()[0] - wanted).abs() < 1e-10, "at {t}");
        }
    }
}

#[test]
fn cube_roots_in_c_are_rounded_as_in_rust() {
    let case = [Case {
        name: "root",
        flags: vec!["v' = cbrt(a)".into(), "--method=radau1".into()],
        single: false,
        states: 1,
        parameters: 1,
        step: |_| unreachable!("the values are compared below"),
    }];
    // Cubes of up to 17 bits are exact, and so have roots that are known.
    let roots = (1..300).map(|k| f64::from(433 * k - 65_000) * 2f64.powi(k * k % 670 - 350));
    let exact = roots.map(|root| (root * root * root, root));
    let others = (1..300).map(|k| (-1.37f64).powi(7 * k - 1000)).map(|a| (a, a.cbrt()));
    let pairs = Vec::from_iter(exact.chain(others).chain([(0.0, 0.0)]));
    let rows = Vec::from_iter(pairs.iter().map(|&(a, _)| (0, vec![0.0, 1.0, 0.0, a])));
    for (found, (a, root)) in drivers::c(&case, &rows).into_iter().zip(pairs) {
        assert_eq!(found.unwrap(), [root], "the root of {a:e}");
    }
}

#[test]
fn a_large_model_works_on_the_heap() {
    const STATES: usize = 160;
    let ring = (0..STATES).map(|i| format!("x{i}' = sin(x{} - x{i})^3 - x{i}^2", (i + 1) % STATES));
    let case = [Case {
        name: "ring",
        flags: ring.chain(["--method=radau1".into()]).collect(),
        single: false,
        states: STATES,
        parameters: 0,
        // Equal states stay equal, and each then takes a step of implicit Euler on drag.
        step: |x| Ok(vec![2.0 * x[2] / (1.0 + (1.0 + 4.0 * x[1] * x[2]).sqrt()); STATES]),
    }];
    assert!(emit(&[&["--lang=c".into()], &case[0].flags[..]].concat()).unwrap().contains("calloc"));
    let row = [vec![0.0, 0.75], vec![1.0; STATES]].concat();
    let expected = (case[0].step)(&row).unwrap();
    for driver in [drivers::c as Driver, drivers::rust] {
        let found = driver(&case, &[(0, row.clone())]).remove(0).unwrap();
        assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-15), "{found:?}");
    }
}

/// The source, or the message of a refusal.
fn emit(arguments: &[impl AsRef<std::ffi::OsStr>]) -> Result<String, String> {
    let output = Command::new(env!("CARGO_BIN_EXE_dsi")).arg("emit").args(arguments).output();
    let output = output.unwrap();
    match output.status.code() {
        Some(0) => Ok(String::from_utf8(output.stdout).unwrap()),
        Some(2) if output.stdout.is_empty() => Err(String::from_utf8(output.stderr).unwrap()),
        _ => panic!("{output:?}"),
    }
}

#[test]
fn the_header_gives_the_formula_and_the_order_of_the_arguments() {
    let source = emit(&["--lang=c", "vdot + \n k*v - g"]).unwrap();
    for line in ["residual: vdot +   k*v - g", "v_next = ", "state[0]  v", "params[1]  g"] {
        assert!(source.lines().any(|l| l.starts_with("//") && l.contains(line)), "{source}");
    }
    assert!(!source.contains("newton") && !source.contains("alloc"));
}

#[test]
fn what_cannot_be_emitted_is_refused_and_leaves_the_file() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "kept").unwrap();
    for (arguments, cause) in [
        (&["vdot + v = interp(air, t)"][..], "no table of values"),
        (&["vdot + k*v", "--param=kk=1"], "no parameter `kk`"),
        (&["vdot + k*v", "--param=k=1e50", "--float=f32"], "too large"),
        (&["vdot + v(t - 1)"], "delay"),
        (&["vdot + v", "--event=v < 1 after 2 => v = 3"], "`after`"),
        (&["vdot + v", "--header=-"], "for a file in C"),
        (&["vdot + v", "--step=1"], "for an FMU"),
        (&["vdot + v", "--max-iterations=0"], "from 1 to"),
        (&["x' = z", "x = sin(t)", "--states=x,z"], "index 2 or 3"),
        (&["vdot + v", "--method=conventional"], "unstable"),
        (&["u_t = u_yy", "--domain=y = 0..1", "--boundary=periodic"], "grid"),
        (&["vdot + v", "--name=a-b"], "ASCII letters"),
        (&["vdot + v", "--float=f16"], "f32"),
    ] {
        let common = ["--lang=rust", "--output", file.path().to_str().unwrap()];
        let message = emit(&[arguments, &common].concat()).unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
    assert_eq!(std::fs::read_to_string(&file).unwrap(), "kept");
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script =
            drivers::run(Command::new(env!("CARGO_BIN_EXE_dsi")).args(["completions", shell]));
        assert!(script.contains("emit") && script.contains("rtol"), "{shell}");
    }
}
