//! Linear models, against matrices that were worked out by hand.

use serde_json::{Value, json};

use crate::dsi;

fn linearize(line: &str) -> Value {
    dsi(&format!("linearize {line} --format json")).json()
}

#[track_caller]
fn assert_close(found: &Value, wanted: &Value) {
    match (found, wanted) {
        (_, Value::Object(parts)) => {
            parts.iter().for_each(|(key, own)| assert_close(&found[key], own))
        }
        (Value::Array(a), Value::Array(b)) if a.len() == b.len() => {
            a.iter().zip(b).for_each(|(a, b)| assert_close(a, b));
        }
        _ => match found.as_f64().zip(wanted.as_f64()) {
            Some((a, b)) => assert!((a - b).abs() <= 1e-12 * b.abs().max(1e-3), "{a} is not {b}"),
            None => assert_eq!(found, wanted),
        },
    }
}

#[test]
fn inputs_act_through_formulas_and_outputs_may_hold_rates() {
    let line =
        "m*x''=F-k*x^3-x' --observe a=x'' --param m=2,k=1,F=4*u,u=2 --init x=1,xdot=0 --inputs u";
    let wanted = json!({
        "states": ["x", "xdot"], "inputs": ["u"], "outputs": ["a"], "point": {"x": 2},
        "A": [[0, 1], [-6, -0.5]], "B": [[0], [2]], "C": [[-6, -0.5]], "D": [[2]],
        "eigenvalues": [[-0.25, 5.9375f64.sqrt()], [-0.25, -(5.9375f64.sqrt())]],
    });
    assert_close(&linearize(&format!("{line} --steady")), &wanted);
    assert_close(&linearize(line), &json!({"A": [[0, 1], [-1.5, -0.5]], "Ad": null}));
}

#[test]
fn constraints_eliminate_states() {
    let divider = linearize("v'=i 2*i=u-v --states i,v --param u=3 --init v=1 --inputs u");
    let wanted = json!({"states": ["v"], "A": [[-0.5]], "B": [[0.5]], "C": [[-0.5], [1]], "D": [[0.5], [0]]});
    assert_close(&divider, &wanted);

    let hanging = "x''=u-f*x y''=-f*y-9 x^2+y^2=1 --states x,y,f --init x=0,y=-1,xdot=0,ydot=0";
    let wanted = json!({"states": ["x", "xdot"], "A": [[0, 1], [-9, 0]], "B": [[0], [1]]});
    assert_close(&linearize(&format!("{hanging} --param u=0 --inputs u")), &wanted);

    // A capacitor between two resistors passes s/(2s + 1) = 1/2 − (1/4)/(s + 1/2).
    let filter = linearize("a'-b'=u-a a'-b'=b --param u=0 --init a=0,b=0 --inputs u --outputs b");
    let entry = |name: &str| filter[name][0][0].as_f64().unwrap();
    assert_eq!([entry("A"), entry("B") * entry("C"), entry("D")], [-0.5, -0.25, 0.5]);
}

#[test]
fn a_step_has_its_exact_derivatives() {
    // The implicit Euler step of v′ = u − v² from 3 ends at 2, where 1 + 2hv = 3.
    let wanted = json!({"Ad": [[1.0 / 3.0]], "Bd": [[0.5 / 3.0]]});
    let flags = "--param u=2 --init v=3 --inputs u --step 0.5 --method radau1";
    assert_close(&linearize(&format!("v'=u-v^2 {flags}")), &wanted);
    assert_close(&linearize(&format!("v'=z z=u-v^2 --states z,v {flags}")), &wanted);
}

#[test]
fn a_switch_gets_a_warning_and_an_infinite_slope_an_error() {
    for (start, warns) in [(1.0, true), (1.001, false)] {
        let run = dsi(&format!("linearize x'=-max(x,1) --init x={start}"));
        assert_eq!((run.status, run.stderr.contains("lies on a switch")), (0, warns));
    }
    let run = dsi("linearize h'=-sqrt(h) --init h=0");
    assert!(run.status == 1 && run.stderr.contains("infinite"), "{}{}", run.stdout, run.stderr);
    assert_eq!(dsi("linearize h'=-h --init h=0 --inputs h").status, 2);
}

#[test]
fn arrays_are_states_and_inputs() {
    let chain = "\"x[i]' = u[i] + x[i - 1] - i*x[i] for i in 1..2\" --define x[0]=0 --init x=0";
    let wanted = json!({
        "inputs": ["u[1]", "u[2]"], "point": {"x[1]": 2, "x[2]": 2},
        "A": [[-1, 0], [1, -2]], "B": [[1, 0], [0, 1]],
    });
    assert_close(&linearize(&format!("{chain} --param u=2 --inputs u --steady")), &wanted);
}
