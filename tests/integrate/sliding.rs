//! Friction that sticks, relays and clamps: solutions that slide along a switch.

use dsi::Options;

use crate::{TIGHT, assert_near, model};

/// About what a smooth model of the same kind takes.
const FEW: Options = Options::new().max_steps(600);

#[test]
fn friction_sticks_and_breaks_away() {
    let block = model!(residual = "v' = t - sign(v)");
    let path = block.solve((0.0, 3.0), 0.0, &FEW).unwrap();
    assert_near(path.at(0.9).unwrap(), 0.0, 1e-12);
    assert_near(path.end().1, 2.0, 1e-8);
    let written_with_rates = model!(residual = ["x' = v", "v' = -x - 0.3*sign(x')"]);
    let [x, v] = written_with_rates.advance((0.0, 20.0), [2.0, 0.0], &FEW).unwrap().1;
    assert_near(x, -0.2, 1e-5);
    assert_near(v, 0.0, 1e-12);
}

#[test]
fn a_brief_push_moves_a_block_that_is_stuck() {
    // The force passes 1 where sin(t) > 1/1.01, and the block stops when its impulse is spent.
    let block = model!(residual = ["x' = v", "v' = 1.01*sin(t) - sign(v)"]);
    let start = (1.0f64 / 1.01).asin();
    let speed = |t: f64| 1.01 * (start.cos() - t.cos()) - (t - start);
    let path = (0..200_000).map(|k| speed(start + (f64::from(k) + 0.5) * 5e-6).max(0.0) * 5e-6);
    assert_near(block.advance((0.0, 3.0), [0.0; 2], &FEW).unwrap().1[0], path.sum(), 1e-5);
}

#[test]
fn a_relay_slides_along_a_moving_curve() {
    let tracker = model!(residual = ["x' = u", "u = -3*sign(x^3 + x - 2*sin(t))"], states = "x, u");
    let [x, u] = tracker.advance((0.0, 20.0), [1.0, 0.0], &TIGHT.max_steps(5000)).unwrap().1;
    assert_near(x.powi(3) + x, 2.0 * 20f64.sin(), 1e-9);
    assert_near(u, 2.0 * 20f64.cos() / (3.0 * x * x + 1.0), 1e-4);
}

#[test]
fn the_argument_of_a_switch_may_be_algebraic() {
    let overflow = model!(
        residual = ["V' = 2*sin(t) - if(h > 1, 1e5, 0)", "V = h^3", "spilt' = if(h > 1, 1e5, 0)"],
        states = "V, h, spilt"
    );
    // It fills until cos(t) = 3/4, and spills until t = π.
    let [volume, _, spilt] = overflow.advance((0.0, 3.5), [0.5, 1.0, 0.0], &FEW).unwrap().1;
    assert_near(spilt, 3.5, 1e-5);
    assert_near(volume, -1.0 - 2.0 * 3.5f64.cos(), 1e-5);
}

#[test]
fn several_surfaces_hold_at_once() {
    // Three blocks with friction between each pair: once two contacts stick, the third is redundant.
    let stack = model!(
        residual = [
            "a' = -sign(a - b) - sign(a - c)",
            "b' = sign(a - b) - sign(b - c)",
            "c' = sign(a - c) + sign(b - c) + 0.3"
        ]
    );
    let speeds = stack.advance((0.0, 10.0), [3.0, 1.0, -1.0], &FEW).unwrap().1;
    speeds.into_iter().for_each(|speed| assert_near(speed, 2.0, 1e-5));
    // Two contacts on one surface add up.
    let doubled = model!(residual = "v' = t - sign(v) - sign(k*v)"; k: 3.0);
    assert_near(doubled.advance((0.0, 4.0), 1.0, &FEW).unwrap().1, 2.0, 1e-5);
}

#[test]
fn an_event_or_a_switch_in_time_ends_a_slide() {
    let kicked =
        model!(residual = ["x' = v", "v' = -sign(v)"], event = "every 5 from 2 => v = v + 2");
    assert_near(kicked.advance((0.0, 15.0), [0.0, 1.0], &FEW).unwrap().1[0], 6.5, 1e-9);
    let pushed = model!(residual = "v' = if(t < 2, 0.5, -3) - sign(v)");
    assert_near(pushed.advance((0.0, 3.0), 0.0, &FEW).unwrap().1, -2.0, 1e-8);
}

#[test]
fn a_state_rests_on_a_stair() {
    let stairs = model!(residual = "x' = 2.5 - floor(x)");
    assert_near(stairs.advance((0.0, 9.0), 0.0, &FEW).unwrap().1, 3.0, 1e-12);
}

#[test]
fn noise_does_not_flip_a_switch() {
    let decay = model!(residual = ["x' = -x", "y' = step(x)"]);
    assert_near(decay.advance((0.0, 500.0), [1.0, 0.0], &FEW).unwrap().1[1], 500.0, 1e-9);
}

#[test]
fn fixed_radau_steps_stick_without_creep() {
    let block = model!(residual = "x'' = -x - 0.3*sign(x')", method = "radau5");
    let points = Vec::from_iter(block.steps(0.0, [2.0, 0.0], 0.05).take(400).map(Result::unwrap));
    // Each half swing loses 0.6, until the spring is too weak at t = 3π.
    let [x, v] = points[200].1;
    assert!((x + 0.2).abs() < 1e-3 && v == 0.0, "{x}, {v}");
    assert!(points[200..].iter().all(|point| point.1 == [x, v]));
}

#[test]
fn fixed_steps_other_than_radau_say_that_they_cannot_slide() {
    let friction = model!(residual = "v' = -sign(v)", method = "gauss4");
    let error = friction.steps(0.0, 1.0, 0.3).take(9).find_map(Result::err).unwrap();
    assert_near(error.time(), 0.9, 1e-12);
    assert!(error.to_string().contains("stuck on a switch"), "{error}");
}

#[test]
fn a_clamp_on_the_surface_of_a_slide_does_not_hinder_it() {
    let plant = model!(
        residual = ["y' = (max(-1.2, min(1.2, w)) - y)/5", "z' = if(abs(w) < 1.2, 1 - y, 0)"],
        define = "w = 2*(1 - y) + 3*z"
    );
    // The input stays at its limit until y = 0.88, and from y = 0.4 on so does w.
    for end in [2.5, 3.0, 4.0, 5.0, 6.0, 6.5] {
        let path = plant.solve((0.0, end), [0.0; 2], &FEW).unwrap();
        let [y, z] = path.end().1;
        assert_near(y, 1.2 * (1.0 - (-end / 5.0f64).exp()), 1e-6);
        assert_near(2.0 * (1.0 - y) + 3.0 * z, 1.2, 1e-9);
        assert!(path.warnings().is_empty(), "{:?}", path.warnings());
    }
}
