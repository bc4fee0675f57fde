//! Algebraic equations at their singular points, in any order and in any units.

use std::f64::consts::{PI, TAU};

use crate::{assert_ends, dsi};

#[test]
fn flow_reverses_through_a_quadratic_loss() {
    // ∫√cos t from 0 to π/2 is 2Γ(3/4)²/√(2π).
    let quarter = 2.0 * 1.225_416_702_465_177_6_f64.powi(2) / TAU.sqrt();
    for (loss, unit) in [
        ("q*abs(q)", 1.0),
        ("q*abs(q)", 1e-12),
        ("sign(q)*q^2", 1e9),
        ("if(q > 0, q^2, -q^2)", 1.0),
    ] {
        let run = dsi(&format!(
            r#"solve "V' = q" "{loss} = cos(t)" --define "q = m/{unit:e}" --states V,m
               --init V=0,m={unit:e} --at 3*pi/2,2*pi+pi/2"#
        ));
        assert_ends(&run, &[("V", quarter)], 1e-5);
        assert!((run.rows()[0][1] + quarter).abs() < 1e-5, "{}", run.stdout);
    }
}

#[test]
fn flow_starts_from_rest_and_returns_to_it() {
    // h = (1 − t/2)² until the tank is empty, and ∫√t up to 1 is 2/3.
    let run = dsi(r#"solve "h' = -q" "q*abs(q) = h" --states h,q --init h=1 --at 1,3"#);
    assert!(
        (run.rows()[0][1] - 0.25).abs() < 1e-6 && run.rows()[1][1].abs() < 1e-6,
        "{}",
        run.stdout
    );
    let run = dsi(r#"solve "V' = q" "q*abs(q) = max(t, 0)" --states V,q --init V=0 --at 1"#);
    assert_ends(&run, &[("V", 2.0 / 3.0)], 1e-5);
}

#[test]
fn a_parallelogram_turns_in_every_order_of_its_equations_and_states() {
    let (across, up) = ("cos(a) + 2*cos(b) - cos(c) - 2", "sin(a) + 2*sin(b) - sin(c)");
    for (first, second) in [(across, up), (up, across)] {
        for (states, factor) in [("a,b,c", 1.0), ("c,b,a", 1e-12), ("b,a,c", 1e9), ("a,c,b", 1e9)] {
            let run = dsi(&format!(
                r#"solve "{factor:e}*({first})" "a' = 2*pi" "{second}" --states {states}
                   --init a=1,b=0,c=1 --at 0.2 --max-steps 100"#
            ));
            assert_ends(&run, &[("c", 1.0 + 0.4 * PI)], 1e-6);
        }
    }
}

#[test]
fn a_pendulum_is_projected_in_any_units_of_its_states() {
    let angle = dsi(r#"solve "a'' = -9.81*sin(a)" --init a=pi/2,adot=0 --at 3 --rtol 1e-10"#);
    let height = -angle.rows()[0][1].cos();
    for (across, speed) in [(1e-12, 1.0), (1e9, 1e-12), (1.0, 1e9)] {
        let run = dsi(&format!(
            r#"solve "X'/{across:e} = u" "y' = v" "U'/{speed:e} = -lam*x" "v' = -lam*y - 9.81"
               "x^2 + y^2 = 1" --define "x = X/{across:e}" --define "u = U/{speed:e}"
               --states X,y,U,v,lam --init X={across:e},y=0,U=0,v=0 --at 3 --step 0.02"#
        ));
        assert_ends(&run, &[("y", height)], 1e-4);
    }
}

#[test]
fn constraints_that_repeat_each_other_at_the_start_are_named() {
    let run = dsi(
        r#"solve "x' = y" "w = x" "y + k*z = 1" "y + z = x" --states x,w,y,z --init x=0 --param k=1 --at 2"#,
    );
    let wanted = "`y + k*z = 1` and `y + z = x` lose rank together";
    assert!(run.status != 0 && run.stderr.contains(wanted), "{}", run.stderr);
}
