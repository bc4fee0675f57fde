//! Switches, kinks and narrow features at tolerances from loose to tight, against known values.

use crate::{assert_ends, dsi};

/// Solves at each tolerance. The end must be within `margin` times that of the wanted values.
#[track_caller]
fn check(model: &str, wanted: &[(&str, f64)], margin: f64) {
    for rtol in [1e-3, 1e-4, 1e-6, 1e-8] {
        let run = dsi(&format!("solve {model} --rtol {rtol} --max-steps 5000"));
        assert_ends(&run, wanted, margin * rtol);
    }
}

#[test]
fn two_spellings_of_one_switch_slide_alike() {
    let friction = "v'=0.5-sign(v) q'=if(v>0,1,if(v<0,-1,0)) --init v=1,q=0 --at 10";
    check(friction, &[("q", 6.0)], 1.0);
    let exchange = "a'=1+if(b>a,1,if(b<a,-1,0)) b'=if(a>b,1,if(a<b,-1,0)) --init a=0,b=0 --at 10";
    check(exchange, &[("a", 5.0), ("b", 5.0)], 1.0);
}

#[test]
fn a_block_on_a_spring_breaks_away() {
    check("x''=t-x-sign(x') --init x=0,xdot=0 --at 3", &[("x", 2.0 - 2f64.sin())], 10.0);
}

#[test]
fn a_slide_may_start_at_the_limit_of_its_weight() {
    // b rests at 1/2 until a does, at t = ln(6/5), and a comes to rest at 1 at t = ln(3/2).
    let model = r#""a' = 1 - a + if(a < 1, 2, 0)" "b' = a - b + if(b < 0.5, 0.5, 0)""#;
    let released = 3.0 - 2.0 * (1.0 + 1.25f64.ln());
    let end = 1.0 + (released - 1.0) * 1.5 * (-3f64).exp();
    check(&format!("{model} --init a=0,b=0.5 --at 3"), &[("a", 1.0), ("b", end)], 10.0);
}

#[test]
fn a_diode_whose_voltage_is_algebraic_turns_on_and_off() {
    let model = "v'=i-v/10 u=sin(t)-v-i i=10*max(u,0) --states v,i,u --init v=0 --at 50";
    // SciPy's DOP853 at rtol 1e-13, with i and u eliminated.
    check(model, &[("v", 0.5139014318)], 10.0);
    let shockley = "1e-4*v'=i-v/1e3 i=1e-12*(exp((5*sin(100*pi*t)-v)/0.026)-1) --states v,i";
    let run = dsi(&format!("solve {shockley} --init v=0 --at 0.305 --rtol 1e-3"));
    let eliminated = "1e-4*v'=1e-12*(exp((5*sin(100*pi*t)-v)/0.026)-1)-v/1e3";
    let wanted = dsi(&format!("solve {eliminated} --init v=0 --at 0.305")).rows()[0][1];
    assert_ends(&run, &[("v", wanted)], 1e-3);
}

#[test]
fn a_state_comes_to_rest_on_a_cusp() {
    check("m'=-cbrt(m-1) --init m=2 --at 1000", &[("m", 1.0)], 1.0);
    let tanks = "a'=-q b'=q q=sqrt(max(a-b,0)) --states a,b,q --init a=1,b=0 --at 5";
    check(tanks, &[("a", 0.5), ("b", 0.5)], 1.0);
}

#[test]
fn hill_kinetics_stop_short_of_zero() {
    // s − K²/s falls at the rate 1.
    for squared in [1e-2, 1e-8] {
        let model = format!("s'=-s^2/({squared}+s^2) --init s=1000 --at 3000 --atol 1e-20");
        let level: f64 = 2000.0 + squared / 1000.0;
        let wanted = 2.0 * squared / (level + (level * level + 4.0 * squared).sqrt());
        check(&model, &[("s", wanted)], 10.0);
    }
}

#[test]
fn a_pole_in_time_is_told_unless_it_is_removable() {
    let run = dsi("solve y'=1/(t-1.3) --init y=1e5 --at 3");
    assert!(run.status == 1 && run.stderr.contains("t = 1.29999"), "{}", run.stderr);
    // Si(1) + Si(2), from Abramowitz and Stegun, table 5.1.
    check("y'=sin(t-1)/(t-1) --init y=0 --at 3", &[("y", 0.9460830704 + 1.6054129768)], 1.0);
}

#[test]
fn a_stiff_side_is_left_on_time() {
    for stiffness in ["1e3", "1e5", "1e6", "1e7", "1e10"] {
        let model = format!("h'=if(t<5,1,-3)-{stiffness}*max(h-1,0) --init h=0 --at 6");
        // The excess of 1/k over 1 is gone after ln(4/3)/k.
        let late = 3.0 * (4f64 / 3.0).ln() / stiffness.parse::<f64>().unwrap();
        check(&model, &[("h", -2.0 + late)], 10.0);
    }
}

#[test]
fn a_side_is_chosen_once_its_argument_has_a_value() {
    // m/V is 2 at first, and 1 from then on where 2 − (m/V − 1) = m/V.
    check("V'=1 m'=2-max(m/V-1,0) --init V=0,m=0 --at 4", &[("m", 6.0)], 10.0);
    // SciPy at two tolerances.
    let filling = "V'=1 m'=2*(1-exp(-t))-3*max(m/V-0.5,0) --init V=0,m=0 --at 10";
    check(filling, &[("m", 8.738115208)], 100.0);
}

#[test]
fn a_block_rests_in_a_dead_band_and_leaves_it_again() {
    let friction = "if(abs(x')>=1e-4,19.62*sign(x'),min(abs(F),29.43)*sign(F))";
    let model = format!("10*x''=F-{friction} --define F=4000*(0.01*t-x) --init x=0,xdot=0 --at 2");
    // By pieces: it creeps at 1e-4 in the band, and each slip is an arc of a sine that takes the
    // force from 29.43 to 9.81. The second ends at t = 1.5988545.
    assert_ends(&dsi(&format!("solve {model}")), &[("x", 0.01357616)], 1e-5);
}

#[test]
fn a_guard_on_a_sign_changes_nothing() {
    for guard in ["abs(v)>0", "v^2>0", "0<3*abs(v)", "abs(v)>1e-10"] {
        for start in [0.0, 0.5, -0.5] {
            let model = format!("v'=0.5*t-if({guard},sign(v),0) --init v={start} --at 4");
            check(&model, &[("v", 1.0)], 10.0);
        }
    }
}

#[test]
fn a_state_that_rests_on_a_break_stays_there() {
    for equal in ["abs(x)<=0", "0<=x<=0"] {
        let run = dsi(&format!("solve x'=if({equal},0,1) --init x=0 --at 1"));
        assert_eq!(run.rows(), [[1.0, 0.0]]);
    }
}

#[test]
fn a_diode_whose_leak_is_below_rounding_turns_on() {
    // The current rises to 1 and falls to 0 again in each period, on top of an offset.
    let current = "i'=if(mod(t,4)<1,1,-1)-if(i>1e5,0,1e12*(i-1e5))";
    let run = dsi(&format!("solve {current} q'=i-1e5 --init i=1e5,q=0 --at 12 --rtol 1e-8"));
    assert_ends(&run, &[("q", 3.0)], 1e-2);
}
