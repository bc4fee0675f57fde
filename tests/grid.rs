//! Grid models from the macro.

use std::f64::consts::PI;

use dsi::{Cause, Fields, GridError, Options, dissipative_integrator};

#[dissipative_integrator(
    residual = "u_t = k*u_xx",
    domain = "x = 0..length",
    boundary = ["u(0) = 0", "u_x(length) = 0"]
)]
struct Rod {
    k: f64,
    length: f64,
}

const ROD: Rod = Rod { k: 0.5, length: PI / 2.0 };

/// The sine is a mode of the differences too, and decays at this rate on 21 nodes.
fn rate() -> f64 {
    let spacing = ROD.length / 20.0;
    ROD.k * (2.0 * (spacing / 2.0).sin() / spacing).powi(2)
}

fn sine(amplitude: f64) -> Fields<1, 1> {
    ROD.start([21], |[x]| [amplitude * x.sin()]).unwrap()
}

fn distance(fields: &Fields<1, 1>, amplitude: f64) -> f64 {
    fields.iter().map(|([x], [u])| (u - amplitude * x.sin()).abs()).max_by(f64::total_cmp).unwrap()
}

#[test]
fn every_method_follows_the_mode() {
    let (options, exact) = (Options::new().rtol(1e-9), |t: f64| (-rate() * t).exp());
    let (t, end) = ROD.advance((0.0, 2.0), sine(1.0), &options).unwrap();
    assert!(t == 2.0 && distance(&end, exact(2.0)) < 1e-9);
    let path = ROD.solve((0.0, 2.0), sine(1.0), &options).unwrap();
    assert!(distance(&path.at(0.7).unwrap(), exact(0.7)) < 1e-8);
    assert!(path.stats().factorizations < path.stats().steps && path.stats().jacobians <= 2);
    let (t, third) = ROD.steps(0.0, sine(1.0), 0.125).nth(2).unwrap().unwrap();
    assert!(t == 0.375 && distance(&third, exact(t)) < 1e-10);
    assert!(distance(&ROD.step(0.0, sine(1.0), 0.125).unwrap(), exact(0.125)) < 1e-10);
}

#[test]
fn default_tolerances_follow_the_size_of_a_field() {
    let (_, end) = ROD.advance((0.0, 2.0), sine(1e-20), &Options::new()).unwrap();
    assert!(distance(&end, 1e-20 * (-2.0 * rate()).exp()) < 1e-26);
}

#[test]
fn method_i_multiplies_a_mode_by_the_papers_factor() {
    #[dissipative_integrator(
        residual = "u_t = u_xx/2",
        domain = "x = 0..pi/2",
        boundary = ["u(0) = 0", "u_x(pi/2) = 0"],
        method = "I"
    )]
    struct MethodI;

    let z = 3.0 * rate();
    let next = MethodI.step(0.0, sine(1.0), 3.0).unwrap();
    assert!(distance(&next, 1.0 / (1.0 + z + z * z / 2.0)) < 1e-14);
}

#[test]
fn bad_input_is_an_error() {
    let is_invalid = |cause| matches!(cause, Cause::InvalidInput { .. });
    let (longer, options) = (Rod { length: 2.0, ..ROD }, Options::new());
    assert!(is_invalid(longer.advance((0.0, 1.0), sine(1.0), &options).unwrap_err().cause()));
    assert!(is_invalid(longer.solve((0.0, 1.0), sine(1.0), &options).unwrap_err().cause()));
    assert!(is_invalid(ROD.step(0.0, sine(f64::NAN), 0.1).unwrap_err().cause()));
    assert!(is_invalid(ROD.step(0.0, sine(1.0), f64::NAN).unwrap_err().cause()));
    assert_eq!(longer.steps(0.0, sine(1.0), 0.1).count(), 1);
    assert!(matches!(ROD.start([2], |_| [0.0]), Err(GridError::TooSmall { least: 3, .. })));
    assert!(matches!(ROD.start([usize::MAX], |_| [0.0]), Err(GridError::TooLarge { .. })));
    let empty = Rod { length: 0.0, ..ROD }.start([9], |_| [0.0]);
    assert_eq!(empty, Err(GridError::EmptyDomain { coordinate: "x" }));
}

#[dissipative_integrator(file = "examples/models/cavity.toml")]
#[expect(non_snake_case, reason = "a field is named as its parameter is")]
struct Cavity {
    Re: f64,
}

#[test]
fn the_walls_of_a_cavity_get_thoms_vorticity() {
    let cavity = Cavity { Re: 10.0 };
    let rest = cavity.start([9, 11], |_| [0.0, 0.0]).unwrap();
    let fields = cavity.step(0.0, rest, 0.1).unwrap();
    let ([lid, _], [_, below]) = (fields.node([4, 10]).unwrap(), fields.node([4, 9]).unwrap());
    assert!((lid + 2.0 * below * 100.0 + 2.0 * 10.0).abs() < 1e-10 && below < -0.01);
    let ([wall, _], [_, beside]) = (fields.node([0, 7]).unwrap(), fields.node([1, 7]).unwrap());
    assert!((wall + 2.0 * beside * 64.0).abs() < 1e-10);
    assert_eq!((fields.node([9, 0]), fields.at([0.5, 1.1]), fields.field("p")), (None, None, None));
}

/// The exact flow of Kovasznay, Proc. Camb. Phil. Soc. 44 (1948), here at Re = 5.
#[test]
fn kovasznay_flow_converges_at_second_order() {
    #[dissipative_integrator(
        residual = ["w_t + p_y*w_x - p_x*w_y = (w_xx + w_yy)/5", "p_xx + p_yy + w"],
        states = ["w", "p"],
        define = ["exact = y - exp(l*x)*sin(2*pi*y)/(2*pi)", "miss = p - exact"],
        domain = ["x = 0..1/2", "y = 0..1/2"],
        boundary = [
            "miss(0, y)", "miss_x(0, y)", "miss(1/2, y)", "miss_x(1/2, y)",
            "miss(x, 0)", "miss_y(x, 0)", "miss(x, 1/2)", "miss_y(x, 1/2)",
        ]
    )]
    struct Kovasznay {
        l: f64,
    }

    let model = Kovasznay { l: 2.5 - (6.25 + 4.0 * PI * PI).sqrt() };
    let exact = |[x, y]: [f64; 2]| y - (model.l * x).exp() * (2.0 * PI * y).sin() / (2.0 * PI);
    let error = |nodes| {
        let start = model.start([nodes, nodes], |_| [0.0, 0.0]).unwrap();
        let (_, end) = model.steps(0.0, start, 0.2).nth(4).unwrap().unwrap();
        end.iter().map(|(at, [_, p])| (p - exact(at)).abs()).max_by(f64::total_cmp).unwrap()
    };
    let (coarse, fine) = (error(9), error(17));
    assert!(((coarse / fine).log2() - 2.0).abs() < 0.15, "{coarse:e} {fine:e}");
}

#[test]
fn a_periodic_field_repeats_its_first_node_and_has_a_peclet_number() {
    #[dissipative_integrator(file = "examples/models/burgers.toml")]
    struct Burgers {
        nu: f64,
    }

    let model = Burgers { nu: 0.1 };
    let start = model.start([5], |[x]| [x]).unwrap();
    assert_eq!(start.field("u").unwrap(), [0.0, PI / 2.0, PI, 1.5 * PI, 0.0]);
    assert!((model.cell_peclet(0.0, &start).unwrap() - 7.5 * PI * PI).abs() < 1e-12);
}

#[test]
fn a_layered_wall_is_observed() {
    #[dissipative_integrator(
        residual = "T_t = q_x",
        define = "q = if(x < brick, 0.8, 0.04)*T_x",
        domain = "x = 0..0.3",
        boundary = ["T(0) = 20", "T(0.3) = -5"],
        observe = ["loss = -q(0)", "q", "mean = integral(T)/0.3"]
    )]
    struct Wall {
        brick: f64,
    }

    let wall = Wall { brick: 0.2 };
    let start = wall.start([7], |_| [0.0]).unwrap();
    let (t, end) = wall.advance((0.0, 100.0), start, &Options::new()).unwrap();
    let [loss, mean] = wall.observe(t, &end);
    assert!((loss - 25.0 / 2.75).abs() < 1e-6 && (mean - 485.0 / 33.0).abs() < 1e-6);
    assert!(
        wall.observe_fields(t, &end).field("q").unwrap().iter().all(|q| (q + loss).abs() < 1e-6)
    );
    assert!(wall.observe(t, &sine(1.0))[0].is_nan());
}

#[test]
fn an_upwinded_shock_has_no_peclet_number_and_no_overshoot() {
    #[dissipative_integrator(
        residual = "u_t + (u^2/2)_x",
        domain = "x = 0..1",
        boundary = "u(0) = 1",
        advection = "upwind"
    )]
    struct Shock;

    let start = Shock.start([41], |_| [0.0]).unwrap();
    let (t, end) = Shock.advance((0.0, 1.0), start, &Options::new()).unwrap();
    assert!(end.iter().all(|(_, [u])| (-1e-5..1.0 + 1e-5).contains(&u)));
    assert!(end.at([0.45]).unwrap()[0] > 0.98 && end.at([0.575]).unwrap()[0] < 0.02);
    assert_eq!(Shock.cell_peclet(t, &end), Some(0.0));
}

#[dissipative_integrator(
    residual = ["u_t = u_xx", "volume*B' = -u_x(1)"],
    domain = "x = 0..1",
    boundary = ["u_x(0) = 0", "u(1) = B"],
    observe = "total = volume*B + integral(u)",
    event = "at 1 => u = u + 2*(1 - x)",
    sensitivities = "volume, B"
)]
struct Bath {
    volume: f64,
}

#[test]
fn a_lumped_state_has_events_and_sensitivities() {
    let (bath, options) = (Bath { volume: 3.0 }, Options::new());
    let start = bath.start([11], |[x]| [4.0 * x - 2.0], [2.0]).unwrap();
    let (t, end) = bath.advance((0.0, 20.0), start.clone(), &options).unwrap();
    assert!((end.lumped("B").unwrap() - 1.75).abs() < 1e-7 && end.field("B").is_none());
    assert!((bath.observe(t, &end)[0] - 7.0).abs() < 1e-12);
    let (_, stepped) = bath.steps(0.0, start.clone(), 0.3).nth(9).unwrap().unwrap();
    assert!((bath.observe(t, &stepped)[0] - 7.0).abs() < 1e-12);
    assert!(bath.step(0.9, start.clone(), 0.2).is_err());
    let row = bath.sensitivities(0.0, start, &[20.0], &options).unwrap().remove(0);
    let [by_volume, by_start] = row.of_state.map(|fields| fields.lumped("B").unwrap());
    assert!((by_volume - 1.0 / 16.0).abs() < 1e-6 && (by_start - 0.75).abs() < 1e-6);
    assert!((row.of_observed[0][0] - 2.0).abs() < 1e-9);
}
