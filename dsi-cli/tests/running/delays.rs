//! Delays, and actions that wait, against closed forms.

use std::f64::consts::{E, PI};

use crate::{assert_ends, dsi};

/// The end must be within 30 tolerances of the wanted values, by the chosen method and by Radau's.
#[track_caller]
fn check(model: &str, wanted: &[(&str, f64)]) {
    for (rtol, method) in [(1e-4, ""), (1e-9, ""), (1e-6, "--method radau5")] {
        let run = dsi(&format!("solve {model} --rtol {rtol} {method} --max-steps 3000"));
        assert_ends(&run, wanted, 30.0 * rtol);
    }
}

#[track_caller]
fn refused(command: &str, words: &str) {
    let run = dsi(command);
    assert!(run.status > 0 && run.stderr.contains(words), "{command}: {}", run.stderr);
}

#[test]
fn a_constant_history_gives_the_method_of_steps() {
    // x = Σ (−1)ᵏ (t − k + 1)ᵏ/k! over k ≤ t + 1.
    check("x'=-x(t-1) --init x=1 --at 4", &[("x", 5.0 / 24.0)]);
    check("x'=-x(t-1) --init x=1e-12 --from 1e6 --at 1e6+4", &[("x", 5e-12 / 24.0)]);
    check("x'=-1e9*x(t-tau) --param tau=1e-9 --init x=1 --at 4e-9", &[("x", 5.0 / 24.0)]);
}

#[test]
fn a_start_value_may_be_a_formula_of_time() {
    check(
        "x'=-x(t-pi/2) --init x=a*cos(t) --param a=2 --from 1 --at 7",
        &[("x", 2.0 * 7f64.cos())],
    );
    // A history with a pulse, which is gone by the start.
    check("x'=x(t-2) --init x=if(-1.01<t,if(t<-1,100,0),0) --at 2", &[("x", 1.0)]);
    // A second derivative, and a definition with the time in it.
    let swing = "x''=-f(t-2*pi)/(t-2*pi+9) --define f=x*(t+9) --init x=sin(t),xdot=cos(t) --at 8";
    check(swing, &[("x", 8f64.sin())]);
}

#[test]
fn a_step_may_be_longer_than_the_delay() {
    // The rate λ = −exp(−λ/1000).
    let model = "solve x'=-x(t-0.001) --init x=exp(-1.0010015026718857*t) --at 5 --max-steps 100";
    assert_ends(&dsi(model), &[("x", (-5.0 * 1.0010015026718857f64).exp())], 1e-5);
}

#[test]
fn a_delay_may_vanish_or_depend_on_the_state() {
    check("x'=x(t/2)^2 --init x=1 --at 3", &[("x", 3f64.exp())]);
    check("x'=x(t-sin(t)^2)*exp(sin(t)^2) --init x=exp(t) --at 7", &[("x", 7f64.exp())]);
    // y is t until it is e, and exp(t/e) until t = e², when the time that is read passes 1 again.
    check("y'=y*y(log(y))/t --init y=1 --from 1 --at 7", &[("y", (7.0 / E).exp())]);
    // The time that is read crosses a jump of the history when y = 2.
    check(
        "y'=y(y-2) --init y=if(t<0,1/2,1) --at 2.5",
        &[("y", {
            // From t = 2 on, y′ = 1 + (y − 2)/2.
            2.0 * 0.25f64.exp()
        })],
    );
}

#[test]
fn a_stiff_model_and_a_constraint_take_delays() {
    check("x'=-1e6*(x-sin(t))-x(t-pi/2) --init x=sin(t) --at 20", &[("x", 20f64.sin())]);
    // z is 1, 3/2 and 7/4 on the first three intervals.
    check("x'=z z=1+z(t-1)/2 --states x,z --init x=0,z=0 --at 2.5", &[("x", 3.375), ("z", 1.75)]);
    check("x'=-w(t-1) w=2*x --states x,w --init x=1 --at 1.5", &[("x", -1.5)]);
}

#[test]
fn jumps_and_pulses_come_back_through_a_delay() {
    let dose = r#"A'=-A B'=A(t-1.5) --event "at 1 => A = A + 1" --init A=0,B=0 --at 4"#;
    check(dose, &[("B", 1.0 - (-1.5f64).exp())]);
    let pulse = "a'=-2e4*(t-50)*exp(-1e4*(t-50)^2) b'=a(t-30) --init a=0,b=0 --at 81";
    let run = dsi(&format!("solve {pulse} --atol 1e-12 --rtol 1e-10"));
    assert_ends(&run, &[("b", PI.sqrt() / 100.0)], 1e-5);
    // A relay with dead time swings between ±1 with the period 4.
    check("x'=-sign(x(t-1)) --init x=1 --at 41.5", &[("x", -0.5)]);
    let alarm =
        r#"x'=1 n'=0 --event "x(t - 2) > 1 => n = x" --observe y=x(t-2) --init x=0,n=0 --at 5"#;
    check(alarm, &[("n", 3.0), ("y", 3.0)]);
}

#[test]
fn sensitivities_follow_a_delay_and_are_taken_by_it() {
    let ends = |model: &str, wanted: &[(&str, f64)]| {
        assert_ends(&dsi(&format!("solve {model} --rtol 1e-8")), wanted, 1e-6);
    };
    // x = x₀·(1 − kt + k²(t − τ)²/2 − k³(t − 2τ)³/6) for t between 2τ and 3τ.
    let steps = "x'=-k*x(t-tau) --param k=1,tau=1 --init x=1 --at 2.5 --observe y=x(t-tau)";
    let by = [("dx/dk", -0.3125), ("dx/dtau", -1.25), ("dx/dx(0)", -19.0 / 48.0)];
    ends(&format!("{steps} --sensitivities k,tau,x"), &by);
    ends(&format!("{steps} --sensitivities k"), &[("dy/dk", -1.25)]);
    // B = d·(1 − exp(1 + τ − t)) once the dose has come back.
    let dose =
        r#"A'=-A B'=A(t-tau) --event "at 1 => A = A + d" --param tau=1.5,d=2 --init A=0,B=0"#;
    let decay = (-1.5f64).exp();
    ends(
        &format!("{dose} --at 4 --sensitivities tau,d"),
        &[("dB/dtau", -2.0 * decay), ("dB/dd", 1.0 - decay)],
    );
    // x = a·exp(a·t), with steps that read themselves.
    let growth = 2f64.exp();
    ends(
        "x'=a*x(t/2)*exp(a*t/2) --param a=1 --init x=a --at 2 --sensitivities a",
        &[("dx/da", 3.0 * growth)],
    );
    ends(
        "x'=-x(t-pi/2) --init x=a*cos(t) --param a=2 --at 7 --sensitivities a",
        &[("dx/da", 7f64.cos())],
    );
    // y = c − 2 + 2·exp(t/2 − c + 1) from t = 2c − 2 on, when the time that is read passes the start.
    let crossing = "y'=y(y-c) --param c=2 --init y=if(t<0,1/2,1) --at 2.5 --sensitivities c";
    ends(crossing, &[("dy/dc", 1.0 - 2.0 * 0.25f64.exp())]);
    // x = 1 − kt + k²(t − 1)²/2, with the consistent start of w as its history.
    ends(
        "x'=-w(t-1) w=k*x --states x,w --param k=2 --init x=1 --at 1.5 --sensitivities k",
        &[("dx/dk", -1.0)],
    );
}

#[test]
fn several_actions_may_be_pending() {
    let ends = |event: &str, wanted: f64| {
        let model = format!(r#"solve x'=1 y'=0 z'=y --event "{event}" --init x=0,y=0,z=0 --at 5"#);
        assert_ends(&dsi(&model), &[("z", wanted)], 1e-9);
    };
    ends("x > 1 after 2 => y = y + 1", 2.0);
    ends("every 1 after 2.5 => y = y + 1", 2.5 + 1.5 + 0.5);
    ends("x > 1 after x => y = x", 2.0 * 3.0);
    ends("x > 1 after 2 => y = 10*triggered(x) + x", 13.0 * 2.0);
    ends("1 < x < 2 or x > 3 throughout 1.5 => y = y + 1", 0.5);
    ends("x < 1 from start after 4 => y = 1", 1.0);
    ends("x < 1 from start => y = 1", 5.0);
}

#[test]
fn priorities_order_the_actions_of_one_time() {
    let events =
        r#"--event "t >= 1 priority 1 => x = 2*x" --event "t >= 1 priority p => x = x + 1""#;
    for (priority, wanted) in [(0, 3.0), (2, 4.0)] {
        let run = dsi(&format!("solve x'=0 {events} --param p={priority} --init x=1 --at 1"));
        assert_ends(&run, &[("x", wanted)], 0.0);
    }
}

#[test]
fn what_cannot_take_a_delay_says_so() {
    refused("solve x'=x(t+1) --init x=1 --at 1", "in the future");
    refused("solve x'=x(1-x) --init x=0.1 --at 1", "`x*(1 - x)`");
    refused("solve x'=-x(t-2+t^2) --init x=1 --at 3", "in the future");
    refused("solve x'=-x'(t-1)/2-x --init x=1 --at 1", "derivative cannot");
    refused("solve x'=-k(t-1) --init x=1 --at 1", "a state or a definition");
    refused(r#"solve x'=1 --event "x > 1 after -x => x = 0" --init x=0 --at 3"#, "not negative");
    refused("solve x'=-x(t-1) --init x=1 --at -1", "forwards");
    for command in [
        "solve --init x=1 --at 1 --step 0.1",
        "solve --init x=1 --at 1 --method I",
        "derive",
        "steady --init x=1",
        "emit --lang c",
    ] {
        refused(&format!("{command} x'=-x(t-1)"), "cannot take a delay");
    }
}
