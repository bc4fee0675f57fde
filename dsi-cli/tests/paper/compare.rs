use crate::{assert_near, drawn, dsi, refuses, succeeds};

const DECAY: &str = "compare | vdot + v | --init=v=1 | --to=10";
const SPRING: &str = "compare | x'' = -x | --init=x=1,xdot=0 | --to=4";

fn column(out: &str, index: usize) -> Vec<&str> {
    assert!(out.starts_with("method,h,max_error\n"));
    out.lines().skip(1).map(|row| row.split(',').nth(index).unwrap()).collect()
}

fn errors(arguments: &str) -> Vec<f64> {
    column(&succeeds(arguments).out, 2).iter().map(|error| error.parse().unwrap()).collect()
}

#[test]
fn the_errors_on_the_test_equation_are_those_of_each_factor() {
    let factors: [fn(f64) -> f64; 4] = [
        |h| 1.0 / (1.0 + h + h * h / 2.0),
        |h| (2.0 - h) / (2.0 + h),
        |h| 1.0 / (1.0 + h),
        |h| 1.0 - h + h * h / 2.0 - h.powi(3) / 6.0 + h.powi(4) / 24.0,
    ];
    let worst = |factor: fn(f64) -> f64, h: f64| {
        let error = |k| (factor(h).powi(k) - (-h * f64::from(k)).exp()).abs();
        (0..=(10.0 / h) as i32).map(error).fold(0.0, f64::max)
    };
    let known = factors.map(|factor| [worst(factor, 2.5), worst(factor, 0.125)]).concat();
    assert_near(&errors(&format!("{DECAY} | --steps=2.5,1/8 | --exact=exp(-t)")), &known, 1e-14);
    assert_near(&errors(&format!("{DECAY} | --steps=2.5,1/8")), &known, 1e-12);
}

#[test]
fn a_system_takes_a_formula_for_each_state_or_for_named_ones() {
    let run = |exact: &str| errors(&format!("{SPRING} | --steps=0.5 | --methods=rk4{exact}"));
    let both = run(" | --exact=cos(t),-sin(t)");
    assert_near(&run(""), &both, 1e-11);
    let (x, v) = (run(" | --exact=x=cos(t)")[0], run(" | --exact=xdot=-sin(t)")[0]);
    assert!(x != v && x.max(v) == both[0]);
}

#[test]
fn rk4_has_order_four_on_an_implicit_forced_equation_run_backwards() {
    let model = "compare | exp(vdot) = exp(-2*t*v^2) | --init=v=1 | --to=-2 | --exact=1/(1 + t^2)";
    let found = errors(&format!("{model} | --methods=rk4 | --steps=0.02,0.01"));
    assert_near(&[(found[0] / found[1]).log2()], &[4.0], 0.1);
}

#[test]
fn the_poiseuille_comparison_takes_two_commands() {
    let term = |n: i32| format!("{}*exp(-({n}*pi/2)^2*t)/{n}^3", 2 - n % 4);
    let series = [1, 3, 5, 7].map(term).join(" + ");
    let rest = format!(
        "--param=gamma=2 | --init=v=0 | --to=5 | --steps=0.5,0.01 | --exact=1 - 32/pi^3*({series})"
    );
    let field = "u_t = u_yy + gamma | --domain=y = -1..1 | --ansatz=u = v*(1 - y^2)";
    let found = errors(&format!("compare | {field} | --methods=I,II | {rest}"));
    assert_near(&found, &[0.01318, 0.02478, 0.15769, 0.08573], 5e-6);
    let averaged = "4/3*vdot + 4*v = 2*gamma | --methods=implicit-euler,rk4";
    let found = errors(&format!("compare | {averaged} | {rest}"));
    assert_near(&found, &[0.09945, 0.08027, 0.02711, 0.08571], 5e-6);
}

#[test]
fn a_run_that_fails_keeps_its_row_and_says_why() {
    let run = succeeds("compare | vdot + v*v | --init=v=1 | --to=10 | --steps=2.5");
    let failed: Vec<bool> = column(&run.out, 2).iter().map(|error| *error == "inf").collect();
    assert_eq!(failed, [true, true, false, true]);
    assert!(run.err.contains("I with h = 2.5 fails") && run.err.contains("(at t = 7.5)"));
    // The second stage leaves the domain of the logarithm.
    let undefined = "compare | vdot = -log(v) - 9 | --init=v=1 | --to=1 | --steps=1 | --exact=1";
    assert_eq!(errors(&format!("{undefined} | --methods=rk4")), [f64::INFINITY]);
}

#[test]
fn a_reference_that_fails_or_is_too_rough_is_reported() {
    let run = dsi("compare | vdot = v^2 | --init=v=1 | --to=2 | --steps=0.5 | --methods=rk4");
    assert!(run.status == 1 && run.err.contains("no reference solution"), "{}", run.err);
    let run = succeeds(&format!("{SPRING} | --steps=0.02 | --methods=radau9"));
    assert!(run.err.contains("as close as the reference"), "{}", run.err);
}

#[test]
fn a_constraint_joins_the_methods_and_a_default_that_cannot_run_is_left_out_aloud() {
    let run = succeeds(&format!("{DECAY} | --steps=1 | --methods=I | --constraint=2*p_next"));
    assert_eq!(column(&run.out, 0), ["constraint", "I"]);
    assert_eq!(column(&run.out, 2)[0], column(&run.out, 2)[1]);
    let forced = "compare | vdot = cos(t) | --init=v=0 | --to=1 | --steps=0.5";
    let run = succeeds(forced);
    assert_eq!(column(&run.out, 0), ["I", "implicit-euler", "rk4"]);
    assert!(run.err.contains("II is left out"));
    refuses(&format!("{forced} | --methods=II"), "does not determine the step");
}

#[test]
fn the_figure_has_both_kinds_of_panel() {
    let svg = drawn(&format!("{DECAY} | --steps=2.5,0.1"), "compare.svg");
    assert!(["h = 2.5", "h = 0.1", "1/h", "implicit-euler"].iter().all(|text| svg.contains(text)));
}

#[test]
fn bad_input_is_refused() {
    refuses(&format!("{DECAY} | --steps=0"), "must be positive");
    refuses(&format!("{DECAY} | --steps=1 | --methods=rk5"), "implicit-euler and rk4");
    refuses(&format!("{DECAY} | --steps=1 | --exact=1/(1 - t)"), "not a finite number at t = 1.0");
    refuses(&format!("{DECAY} | --steps=1 | --exact=w=1"), "no such state");
    refuses(&format!("{DECAY} | --steps=1 | --event=v < 0.5 => stop"), "no events");
    refuses(&format!("{SPRING} | --steps=1 | --exact=cos(t)"), "one formula for each state");
    let algebraic = "compare | xdot + z | z = x | --states=x,z | --init=x=1 | --to=1 | --steps=1";
    refuses(&format!("{algebraic} | --methods=rk4"), "algebraic");
}
