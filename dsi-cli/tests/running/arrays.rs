//! Arrays on the command line, against closed forms.

use std::f64::consts::PI;

use crate::{assert_ends, dsi};

const DECAY: &str = r#""x[i]' = -k[i]*x[i] for i in 1..N" --define N=3"#;

#[test]
fn a_linear_chain_stays_in_its_mode_and_a_nonlinear_one_keeps_its_energy() {
    let frequency = 2.0 * (PI / 66.0).sin();
    let run =
        dsi("solve examples/models/chain.toml --param alpha=0 --at 20 --rtol 1e-9 --columns x");
    assert_ends(&run, &[("x[11]", (PI / 3.0).sin() * (20.0 * frequency).cos())], 1e-7);
    let run = dsi("solve examples/models/chain.toml --at 50 --rtol 1e-9 --columns energy");
    assert_ends(&run, &[("energy", 33.0 / 4.0 * frequency * frequency)], 1e-7);
}

/// The equation of the final size: ln(S/S(0)) = −(β/γ) C (1 − S).
#[test]
fn an_epidemic_ends_at_its_final_size() {
    let run = dsi("solve examples/models/epidemic.toml --at 1000 --rtol 1e-9 --columns S");
    let end = run.rows().pop().unwrap();
    let exposure = 9.0 * (1.0 - end[1]) + 6.0 * (1.0 - end[2]) + (1.0 - end[3]);
    assert!(end[1] < 0.5);
    assert_ends(&run, &[("S[1]", (-0.15 * exposure).exp())], 1e-7);
}

#[test]
fn values_and_sensitivities_reach_each_element() {
    let run = dsi(&format!(
        r#"solve {DECAY} --param "k[i] = i/N" --init x=[1,2,3],x[N]=5 --at 3 --rtol 1e-9 --sensitivities k"#
    ));
    let last = 5.0 * (-3f64).exp();
    assert_ends(
        &run,
        &[("x[2]", 2.0 * (-2f64).exp()), ("x[3]", last), ("dx[3]/dk[3]", -3.0 * last)],
        1e-7,
    );
}

#[test]
fn a_title_with_a_comma_is_quoted() {
    let run = dsi(
        r#"solve "u[i, j]' = i*j for i in 1..2, j in 1..3" --init u=0 --at 1 --step 1 --columns "u[2, 3]""#,
    );
    assert_eq!(run.stdout, "t,\"u[2,3]\"\n1.0,6.0\n");
}

#[test]
fn a_value_that_fits_no_element_is_refused() {
    for (values, words) in [
        ("--param k=[1,2] --init x=1", "`k[1..3]` needs a list of 3"),
        ("--param k=1,k[4]=1 --init x=1", "the model has `k[1..3]`"),
        ("--param k=1 --init x=1,x[0]=1", "no state `x[0]`"),
        ("--param k=1 --init x[1]=1", "`x[2]` has no start value"),
        ("--param k=1/N,N=9 --init x=1", "`N` is a definition"),
    ] {
        let run = dsi(&format!("solve {DECAY} {values} --to 1"));
        assert!(run.status == 2 && run.stderr.contains(words), "{values}: {}", run.stderr);
    }
}

#[test]
fn a_derivation_does_not_grow_with_its_array() {
    let derive = |size: usize| {
        let run = dsi(&format!(
            r#"derive "x[i]' = x[i - 1] - x[i]^2 for i in 1..{size}" --define x[0]=1"#
        ));
        assert!(run.stdout.contains("x[1]") && run.stdout.contains("..."), "{}", run.stderr);
        run.stdout.lines().count()
    };
    assert_eq!(derive(20), derive(60));
}
