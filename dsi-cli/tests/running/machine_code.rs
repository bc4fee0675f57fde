//! A run prints the same bits whether its routines become machine code or stay interpreted.

use super::{Outcome, command, dsi};

/// Whether this processor has an assembler.
fn compiles() -> bool {
    #[cfg(target_arch = "x86_64")]
    return std::is_x86_feature_detected!("avx2");
    #[cfg(not(target_arch = "x86_64"))]
    return cfg!(all(target_arch = "aarch64", unix));
}

/// Returns what both runs have told.
fn both_ways(line: &str) -> [String; 2] {
    let [native, interpreted] =
        ["0", "1"].map(|on| Outcome::of(command(line).env("DSI_INTERPRET", on)));
    assert_eq!(native.status, 0, "{}", native.stderr);
    assert!(native.stdout == interpreted.stdout, "{line}");
    [native.stderr, interpreted.stderr]
}

#[test]
fn long_runs_are_compiled_and_keep_their_bits() {
    let plane = "--domain x=0..1 --domain y=0..1 --boundary periodic --grid 15x8 --rtol 1e-7";
    let line = "--domain x=0..1 --boundary u(0)=0 --boundary u(1)=0 --grid 142";
    for arguments in [
        "examples/models/hires.toml --to 321 --rtol 1e-7 --max-step 0.4".to_owned(),
        r#""x'' = -sin(x) - 0.1*abs(x')*x' + cos(t)" --init x=1,xdot=0 --to 60"#.to_owned(),
        r#""v' = -v^3 + exp(-t)" --init v=1 --to 20 --step 0.02"#.to_owned(),
        format!(
            r#""u_t = 0.01*(u_xx + u_yy) - u*v^2 + sin(2*pi*x + t)*y" "v_t = 0.02*v_xx + tanh(u)"
            {plane} --init u=cos(2*pi*y),v=0.5 --to 2"#
        ),
        format!(r#""u_t = 0.1*u_xx + max(u, 0.5)*x" {line} --init u=sin(pi*x) --to 0.02"#),
    ] {
        let [native, interpreted] = both_ways(&format!("solve {arguments} --stats"));
        assert!(interpreted.contains("formulas: interpreted\n"));
        let formulas = if compiles() { "formulas: machine code" } else { "formulas: interpreted" };
        assert_eq!(native, interpreted.replace("formulas: interpreted", formulas), "{arguments}");
    }
}

#[test]
fn lanes_keep_their_bits() {
    let folder = tempfile::tempdir().unwrap();
    let cases = folder.path().join("cases.csv");
    std::fs::write(&cases, (1..20).fold("k".to_owned(), |rows, k| format!("{rows}\n{k}"))).unwrap();
    let model = r#""x'' = -k*sin(x) + 1/(2 + t)" --init x=1,xdot=0 --to 10"#;
    both_ways(&format!("sweep {model} --cases \"{}\"", cases.display()));
}

#[test]
fn a_short_run_is_not_compiled() {
    let run = dsi(r#"solve "v' = -v^2" --init v=1 --to 1 --stats"#);
    assert!(run.stderr.contains("formulas: interpreted\n"), "{}", run.stderr);
}
