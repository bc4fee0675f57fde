//! Steady states, against closed forms.

use std::f64::consts::PI;

use serde_json::json;

use crate::{assert_ends, dsi};

const ROD: &str = "--domain x=0..1 --boundary u(0)=0 --boundary u(1)=0";
const BOX: &str = "--domain x=0..1 --boundary u_x(0)=0 --boundary u_x(1)=0";

#[track_caller]
fn settles(line: &str, wanted: &[(&str, f64)], tolerance: f64) {
    assert_ends(&dsi(&format!("steady {line}")), wanted, tolerance);
}

#[track_caller]
fn fails(line: &str, reason: &str) {
    let run = dsi(&format!("steady {line}"));
    assert!(run.status == 1 && run.stderr.contains(reason), "{line}\n{}{}", run.stdout, run.stderr);
}

#[test]
fn the_state_is_found_to_rounding_in_any_units() {
    for (speed, time) in [(1.0, 1.0), (1e-12, 1e9), (1e9, 1e-10)] {
        let (g, k): (f64, f64) = (9.81 * speed / time, 0.2 / speed / time);
        let v = (g / k).sqrt();
        let line = format!("v'=g-k*v^2 --param g={g:e},k={k:e} --init v=0 --sensitivities k");
        settles(&line, &[("v", v), ("dv/dk", -v / k / 2.0)], 1e-14);
    }
    settles("x'=1e-20*(1-x) y'=2-y --init x=0,y=0", &[("x", 1.0), ("y", 2.0)], 1e-15);
    settles("x'=1e-25-x y'=-y --init x=1,y=1", &[("x", 1e-25), ("y", 0.0)], 1e-13);
    settles("x''=1-x-x'/1000 --init x=0,xdot=0", &[("x", 1.0)], 1e-15);
}

#[test]
fn the_run_chooses_among_roots_and_newton_finds_unstable_ones() {
    let bistable = "x'=-(x-1)*(x-2)*(x-3)";
    for (start, end) in [(1.999, 1.0), (2.001, 3.0), (1e6, 3.0), (-1e6, 1.0)] {
        settles(&format!("{bistable} --init x={start}"), &[("x", end)], 1e-14);
    }
    fails(&format!("{bistable} --init x=2"), "unstable state");
    fails("x'=-x y'=y --init x=1,y=0", "--nearest");
    let saddle = dsi("steady x'=y y'=x*(4-x) --init x=0.1,y=0.1 --nearest --format json").json();
    assert_eq!(
        (&saddle["state"], &saddle["stable"]),
        (&json!({"x": 0.0, "y": 0.0}), &json!(false))
    );
    assert!((saddle["eigenvalues"][0][0].as_f64().unwrap() - 2.0).abs() < 1e-14);
    // Newton's steps lead away from this root, and the run does not.
    settles("x'=-x/(1+x^2) --init x=3 --nearest", &[("x", 0.0)], 1e-14);
}

#[test]
fn totals_are_kept_in_stiff_networks() {
    // Binding with Kd = 1 is 1e10 times as fast as the change of shape, whose constant is 1.
    let model = "A'=-1e7*A*B+1e7*C B'=-1e7*A*B+1e7*C C'=1e7*A*B-1e7*C-C/1e3+D/1e3 D'=C/1e3-D/1e3";
    for flag in ["", "--nearest"] {
        let wanted = [("A", 1.0), ("B", 2.0), ("C", 2.0), ("D", 2.0)];
        let run = dsi(&format!("steady {model} --init A=5,B=6,C=0,D=0 {flag}"));
        assert_ends(&run, &wanted, 1e-5);
        let [a, b, c, d] = run.rows()[0][..] else { panic!("{}", run.stdout) };
        assert!((a + c + d - 5.0).abs() < 1e-13 && (b - a - 1.0).abs() < 1e-13, "{}", run.stdout);
    }
    settles("examples/models/rober.toml", &[("y3", 1.0)], 1e-10);
    settles("examples/models/rober_dae.toml", &[("y3", 1.0)], 1e-10);
    let tanks = "V*a'=b-a b'=a-b --param V=3 --init a=4,b=0 --sensitivities V,a";
    settles(tanks, &[("a", 3.0), ("da/dV", 0.25), ("db/da(0)", 0.75)], 1e-9);
}

#[test]
fn a_state_that_depends_on_the_path_is_accurate() {
    // The final size of an epidemic: S = S(0) exp(−b (1 − S)).
    let left = (0..99).fold(0.0, |s: f64, _| 0.99 * (-2.0 * (1.0 - s)).exp());
    let by_b = -left * (1.0 - left) / (1.0 - 2.0 * left);
    let line = "S'=-b*S*I I'=b*S*I-I --param b=2 --init S=0.99,I=0.01";
    settles(line, &[("S", left)], 1e-10);
    settles(&format!("{line} --sensitivities b"), &[("dS/db", by_b)], 1e-8);
}

#[test]
fn constraints_switches_and_events() {
    settles(
        "x'=2-z z^3=x --states x,z --init x=1 --observe w=x*z",
        &[("x", 8.0), ("w", 16.0)],
        1e-14,
    );
    let pendulum =
        "x''=-f*x-x'+3 y''=-f*y-y'-4 x^2+y^2=1 --states x,y,f --init x=1,y=0,xdot=0,ydot=0";
    settles(pendulum, &[("x", 0.6), ("y", -0.8), ("f", 5.0)], 1e-13);
    settles("x'=min(1,5*(3-x))-x/10 --init x=0", &[("x", 150.0 / 51.0)], 1e-15);
    // A relay holds its threshold, and dry friction stops a spring after two half swings.
    settles("x'=if(x<1,3,0)-x y'=x-y --init x=0,y=0", &[("x", 1.0), ("y", 1.0)], 1e-14);
    settles("x'=v v'=-x-sign(v) --init x=4.5,v=0", &[("x", 0.5)], 1e-9);
    settles("x'=k-x k'=0 --event \"x > 0.99 => k = 2\" --init x=0,k=1", &[("x", 2.0)], 1e-14);
    settles("h'=-sqrt(h) --init h=1", &[("h", 0.0)], 0.0);
}

#[test]
fn an_input_that_comes_late_is_waited_for() {
    for input in ["2*step(t-1e4)*step(10010-t)", "9*exp(-((t-1e4)/2)^2)"] {
        settles(&format!("x'=x-x^3+{input} --init x=-1"), &[("x", 1.0)], 1e-14);
    }
    settles("x'=x-x^3 --event \"at 1e4 => x = 2\" --init x=-0.5", &[("x", 1.0)], 1e-14);
    settles("x'=3*(1-exp(-t))-x --init x=0", &[("x", 3.0)], 1e-13);
}

#[test]
fn a_run_that_does_not_settle_says_why() {
    fails("x'=1-4*x+x^2*y y'=3*x-x^2*y --init x=1.00001,y=3", "keeps oscillating");
    fails("x''=-x --init x=1,xdot=0", "keeps oscillating");
    fails("x'=sin(t)-x --init x=0", "forced in time");
    fails("x'=1e-20 y'=-y --init x=1,y=1", "`x` drifts");
    fails("a'=b-a+1 b'=a-b --init a=0,b=0", "drifts");
    fails("x'=exp(-x) --init x=0", "`x` drifts");
    fails("x'=1+x^2 --init x=0", "blows up");
    fails("x'=-x --event \"every 1 => x = x + 1\" --init x=0", "schedule");
    fails("x'=-x --event \"x < 0.5 => stop\" --init x=1", "an event stops");
}

#[test]
fn equations_without_a_rate() {
    settles(
        "x^2+y^2=r y=x --states x,y --param r=2 --init x=3,y=1 --sensitivities r",
        &[("x", 1.0), ("dy/dr", 0.25)],
        1e-14,
    );
    settles("atan(x)=0.5 --states x --init x=1e4", &[("x", 0.5f64.tan())], 1e-14);
    fails("x^2=-1 --states x --init x=3", "no solution");
    // Bratu's problem has u(1/2) = 2 ln cosh(θ/4), where θ = √(2λ) cosh(θ/4), up to λ = 3.5138.
    let bratu = format!("u_xx+c*exp(u) --states u {ROD} --grid 101 --observe m=u(0.5) --columns m");
    let theta = (0..999).fold(0.0, |theta: f64, _| 6f64.sqrt() * (theta / 4.0).cosh());
    settles(&format!("{bratu} --param c=3"), &[("m", 2.0 * (theta / 4.0).cosh().ln())], 2e-4);
    fails(&format!("{bratu} --param c=3.6").replace("101", "11"), "no solution");
    let refusal = dsi("solve x^2=2 --states x --init x=1 --to 1");
    assert!(
        refusal.status == 2 && refusal.stderr.contains("`steady` solves"),
        "{}",
        refusal.stderr
    );
}

#[test]
fn grids_keep_their_totals_and_tell_their_stability() {
    let middle = "--grid 41 --observe m=u(0.5) --columns m";
    settles(&format!("u_t=u_xx+2 {ROD} --init u=0 {middle}"), &[("m", 0.25)], 1e-13);
    settles(&format!("u_t=u_xx {BOX} --init u=x+cos(pi*x) {middle}"), &[("m", 0.5)], 1e-11);
    // Zero loses its stability where the growth passes π².
    for (growth, stable) in [(PI * PI - 0.1, true), (PI * PI + 0.1, false), (3000.0, false)] {
        let line =
            format!("steady u_t=u_xx+{growth}*u-u^3 {ROD} --init u=0 {middle} --format json");
        assert_eq!(dsi(&format!("{line} --nearest")).json()["stable"], stable);
        assert_eq!(dsi(&line).status, i32::from(!stable));
    }
    fails(&format!("u_tt=u_xx {ROD} --init u=sin(pi*x),u_t=0 --grid 9"), "keeps oscillating");
    fails(&format!("u_t=u_xx+1 {BOX} --init u=0 --grid 9"), "does not settle");
}

#[test]
fn grids_and_mixed_models_have_sensitivities() {
    let source = format!("u_t=u_xx+q {ROD} --param q=2 --init u=0 --grid 11 --sensitivities q");
    let (line, wanted) = (source + " --observe m=u(0.5) --columns m", [("dm/dq", 0.125)]);
    settles(&line, &wanted, 1e-13);
    assert_ends(&dsi(&format!("solve {line} --from-steady --to 0.01")), &wanted, 1e-9);
    // A rod shares its heat with a tank, so B = 1/(1 + c).
    let tank = "u_t=u_xx c*B'=-u_x(1) --domain x=0..1 --boundary u_x(0)=0 --boundary u(1)=B";
    let line = format!("{tank} --param c=2 --init u=1.5-1.5*x^2,B=0 --grid 21 --columns B");
    settles(&format!("{line} --sensitivities c"), &[("B", 1.0 / 3.0), ("dB/dc", -1.0 / 9.0)], 1e-3);
}

#[test]
fn runs_sweeps_and_fits_start_from_a_steady_state() {
    // It rests at s/k, and doubles from there.
    let model = "x'=s*(1+step(t))-k*x --param k=2,s=6 --init x=0 --from-steady";
    let decay = (-2f64).exp();
    let wanted = [("x", 6.0 - 3.0 * decay), ("dx/dk", -3.0 + 4.5 * decay)];
    assert_ends(
        &dsi(&format!("solve {model} --at 1 --rtol 1e-9 --sensitivities k")),
        &wanted,
        1e-7,
    );

    let folder = tempfile::tempdir().unwrap();
    let (cases, data) = (folder.path().join("cases.csv"), folder.path().join("data.csv"));
    std::fs::write(&cases, "s\n1\n3\n").unwrap();
    let curve = dsi(&format!("sweep x'=s/(1+s)-x --init x=0 --steady --cases {}", cases.display()));
    assert_eq!(curve.stdout, "s,x_end,status\n1.0,0.5,ok\n3.0,0.75,ok\n");
    let ends = dsi(&format!("sweep {model} --to 1e-12 --cases {}", cases.display())).stdout;
    assert!(ends.contains("\n3.0,1e-12,1.50000000000"), "{ends}");

    let row = |(s, t): (f64, f64)| format!("{s},{t},{}\n", s / 0.5 * (2.0 - (-0.5 * t).exp()));
    let rows = [(1.0, 0.0), (1.0, 1.0), (4.0, 0.5), (4.0, 3.0)].map(row).concat();
    std::fs::write(&data, format!("s,t,x\n{rows}")).unwrap();
    let best =
        dsi(&format!("fit {model} --estimate k --format json --data {}", data.display())).json();
    assert!((best["estimates"]["k"].as_f64().unwrap() - 0.5).abs() < 1e-7, "{best}");
}
