//! Events.

use std::f64::consts::{LN_2, PI};

use dsi::{Cause, Options, dissipative_integrator};

use crate::{TIGHT, assert_near, model};

#[dissipative_integrator(
    residual = "x'' = -2",
    event = "x <= floor => xdot = -e*xdot",
    method = "radau5"
)]
struct Ball {
    e: f64,
    floor: f64,
}

#[test]
fn a_ball_bounces_at_the_known_times() {
    let path = Ball { e: 0.5, floor: 0.0 }.solve((0.0, 2.6), [1.0, 0.0], &TIGHT).unwrap();
    assert_eq!(path.events().len(), 3);
    for (event, (time, speed)) in path.events().iter().zip([(1.0, 2.0), (2.0, 1.0), (2.5, 0.5)]) {
        assert_near(event.time, time, 1e-14);
        assert_near(event.state[1], -speed, 1e-13);
    }
    assert_near(path.at(1.5).unwrap()[0], 0.25, 1e-13);
}

#[test]
fn endless_bounces_are_an_error_and_never_fall_through() {
    for (e, floor, height) in [(0.5, 0.0, 1.0), (0.9, 1.0, 1.0), (0.0, 0.0, 1.0), (0.5, 1e3, 1.0)] {
        let (ball, start) = (Ball { e, floor }, [floor + height, 0.0]);
        let controlled = ball.advance((0.0, 50.0), start, &Options::new()).unwrap_err();
        let fixed = ball.steps(0.0, start, 0.3).take(10_000).find_map(Result::err).unwrap();
        for error in [controlled, fixed] {
            assert!(matches!(error.cause(), Cause::Chatter { .. }), "{error}");
            assert_near(error.time(), (1.0 + e) / (1.0 - e), 1e-4);
            assert!(error.state()[0] > floor - 1e-10);
        }
    }
}

#[test]
fn a_start_on_the_boundary_does_not_fire() {
    let path = Ball { e: 1.0, floor: 0.0 }.solve((0.0, 1.5), [0.0, 1.0], &TIGHT).unwrap();
    assert_eq!(path.events().len(), 1);
    assert_near(path.events()[0].time, 1.0, 1e-14);
}

#[test]
fn an_event_that_lets_the_solution_pass_fires_once_a_crossing_in_either_direction() {
    let counter = model!(residual = ["x'' = -x", "n' = 0"], event = "x < 0 => n = n + 1");
    for end in [10.0 * PI, -10.0 * PI] {
        assert_eq!(
            counter.advance((0.0, end), [1.0, 0.0, 0.0], &Options::new()).unwrap().1[2],
            5.0
        );
    }
}

#[test]
fn two_crossings_within_one_step_are_found() {
    let dip = model!(residual = "y' = 2*(t - 5)", event = "y < 0 => stop");
    let (t, _) = dip.advance((0.0, 20.0), 25.0 - 1e-8, &TIGHT.first_step(20.0)).unwrap();
    assert_near(t, 5.0 - 1e-4, 1e-9);
}

#[test]
fn an_event_is_located_at_any_scale_of_time() {
    #[dissipative_integrator(residual = "x' = -k*x", event = "x < 0.5 => stop")]
    struct Decay {
        k: f64,
    }
    for k in [1e-15, 1.0, 1e15] {
        let (t, x) = Decay { k }.advance((0.0, 1e16), 1.0, &TIGHT).unwrap();
        assert_near(t, LN_2 / k, 1e-9);
        assert_near(x, 0.5, 1e-15);
    }
}

#[test]
fn one_event_can_set_off_another() {
    let dosed = model!(residual = "x' = 0", event = ["t >= 1 => x = x + 2", "x > 2 => stop"]);
    let path = dosed.solve((0.0, 5.0), 1.0, &TIGHT).unwrap();
    assert_eq!(path.end(), (1.0, 3.0));
    assert_eq!(path.events().iter().map(|event| event.index).collect::<Vec<_>>(), [0, 1]);
}

#[test]
fn algebraic_states_follow_an_action_and_can_be_watched() {
    let ball = model!(
        residual = ["x' = v", "v' = -2", "gap = x - 1"],
        states = "x, v, gap",
        event = "gap < 0 => v = -v/2"
    );
    let error = ball.advance((0.0, 9.0), [2.0, 0.0, 0.0], &TIGHT).unwrap_err();
    assert!(matches!(error.cause(), Cause::Chatter { .. }), "{error}");
    assert_near(error.time(), 3.0, 1e-5);
}

#[test]
fn fixed_steps_gain_a_point_at_an_event_and_a_single_step_refuses_it() {
    let ball = Ball { e: 0.5, floor: 0.0 };
    let points: Vec<_> = ball.steps(0.0, [1.0, 0.0], 0.75).take(3).map(Result::unwrap).collect();
    assert_near(points[1].0, 1.0, 1e-14);
    assert_eq!(points[2].0, 1.5);
    assert_near(points[2].1[0], 0.25, 1e-13);
    assert!(matches!(
        ball.step(0.0, [1.0, 0.0], 1.5).unwrap_err().cause(),
        Cause::EventInStep { .. }
    ));
}
