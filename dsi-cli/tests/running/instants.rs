//! Events on their thresholds, and times that agree to rounding.

use crate::{assert_ends, dsi};

#[test]
fn a_mode_that_holds_its_own_threshold_is_entered_once() {
    for comparison in [">", ">="] {
        let run = dsi(&format!(
            r#"solve z'=i n'=0 "if(n < 0.5, i - 2, z + i/2 - 4) = 0" --states z,n,i --init z=0,n=0
               --event "z + i/2 {comparison} 4 => n = n + 1" --at 3 --max-steps 200"#
        ));
        // z is 3 at t = 3/2, and tends to 4 at the rate 2 from there.
        assert_ends(&run, &[("n", 1.0), ("z", 4.0 - (-3f64).exp())], 1e-6);
    }
}

#[test]
fn a_state_that_is_halted_on_a_threshold_fires_again_only_if_the_condition_was_false() {
    let ends = |events: &str, x: f64, n: f64| {
        let model = r#"x'=s s'=0 n'=0 --init x=0,s=1,n=0 --at 10 --event "at 5 => s = 1""#;
        assert_ends(&dsi(&format!("solve {model} {events}")), &[("x", x), ("n", n)], 1e-9);
    };
    ends(r#"--event "x >= 1 => x = 1, s = 0, n = n + 1""#, 6.0, 1.0);
    ends(r#"--event "x >= 1 => s = 0, n = n + 1""#, 6.0, 1.0);
    ends(r#"--event "x >= 1 => n = n + 1" --event "x >= 1 => s = 0""#, 6.0, 1.0);
    ends(r#"--event "x > 1 => x = 1, s = 0, n = n + 1""#, 1.0, 2.0);
    ends(r#"--event "x > 1 => s = 0, n = n + 1""#, 1.0, 2.0);
}

#[test]
fn the_remedy_for_endless_bounces_lets_the_body_rest() {
    let ball = "solve x'=v v'=-2*free free'=0 --init x=1,v=0,free=1 --param e=0.5 --at 9 --event";
    let endless = dsi(&format!(r#"{ball} "x < 0 => v = -e*v""#));
    let remedy = endless.stderr.split("as in `").nth(1).unwrap().split('`').next().unwrap();
    let end = dsi(&format!(r#"{ball} "x < 0 => {remedy}""#)).rows().pop().unwrap();
    assert!(end[1].abs() < 1e-12 && end[2..] == [0.0, 0.0], "{end:?}");
}

#[test]
fn no_dose_is_given_at_an_end_that_is_off_by_rounding() {
    for end in ["0.29999999999999993", "0.3", "0.30000000000000004", "0.3000000000000001"] {
        let model = r#"x'=if(mod(t,0.1)<0.05,1,0) --event "every 0.1 => x = x + 1" --init x=0"#;
        assert_ends(&dsi(&format!("solve {model} --to {end}")), &[("x", 3.15)], 1e-9);
    }
}

#[test]
fn a_scheduled_action_meets_a_jump_that_is_off_by_rounding() {
    // 3 × 0.7 is a rounding short of 2.1, and 3 × 0.1 a rounding past 0.3.
    for (schedule, amount, total) in [
        ("0.7 until 2.5", "floor(t/2.1)", 1.0),
        ("0.7 until 2.5", "if(t >= 2.1, 1, 0)", 1.0),
        ("0.1 until 0.35", "if(t <= 0.3, 1, 0)", 4.0),
        ("0.1 until 0.35", "if(t > 0.3, 2, 1)", 4.0),
    ] {
        let event = format!(r#"--event "every {schedule} => A = A + {amount}""#);
        assert_ends(&dsi(&format!("solve A'=0 {event} --init A=0 --at 3")), &[("A", total)], 0.0);
    }
}

#[test]
fn a_condition_that_holds_for_an_instant_fires_each_time() {
    for (period, end) in [(24.0, 250.0), (0.1, 1.05), (7e-9, 7.2e-8)] {
        let event = format!(r#"--event "mod(t, {period}) <= 0 => n = n + 1""#);
        let run = dsi(&format!("solve n'=0 x'=1 {event} --init n=0,x=0 --at {end}"));
        assert_ends(&run, &[("n", 10.0)], 0.0);
    }
}

#[test]
fn listed_times_that_coincide_count_once_and_are_told() {
    let doses = r#"solve A'=0 --event "at a, 0.3 => A = A + 1" --init A=0 --at 1 --param"#;
    let [same, apart] = ["a=3*0.1", "a=0.4"].map(|time| dsi(&format!("{doses} {time}")));
    assert_ends(&same, &[("A", 1.0)], 0.0);
    assert!(same.stderr.contains("coincide at t = 0.3"), "{}", same.stderr);
    assert_ends(&apart, &[("A", 2.0)], 0.0);
    assert_eq!(apart.stderr, "");
}

#[test]
fn a_condition_of_strict_and_inclusive_parts_fires_again() {
    let events = [
        "x >= 0.25 and armed > 0.5 => v = 0, armed = 0",
        "at 1 => v = -1",
        "at 1.25 => v = 2",
        "x < 0.1 => armed = 1",
    ];
    let events = events.map(|event| format!(r#"--event "{event}""#)).join(" ");
    let run = format!("solve x'=v v'=0 armed'=0 --init x=0,v=1,armed=1 --at 2 {events}");
    let end = dsi(&run).rows().pop().unwrap();
    assert!((end[1] - 0.25).abs() < 1e-12 && end[2..] == [0.0, 0.0], "{end:?}");
}
