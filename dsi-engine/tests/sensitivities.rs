//! Sensitivities against closed forms, and against differences of plain runs.

use dsi_engine::{ErrorKind, Model, Run, Trajectory};

/// A model from lines that are residuals, unless they start with a key and a colon.
fn model(lines: &str) -> Model {
    let keys = lines.lines().map(|line| line.trim().split_once(": ").unwrap_or(("residual", line)));
    Model::new(keys).unwrap()
}

fn run(model: &Model, values: &[(&str, f64)], base: &Run) -> Run {
    values.iter().fold(base.clone(), |run, &(name, value)| match model.states().contains(&name) {
        true => run.init(name, value),
        false => run.param(name, value),
    })
}

#[track_caller]
fn assert_near(path: &Trajectory, column: &str, exact: impl Fn(f64) -> f64, within: f64) {
    assert!(!path.times().is_empty());
    for (&t, value) in path.times().iter().zip(&path[column]) {
        assert!((value - exact(t)).abs() < within, "{column} at {t}: {value}, not {}", exact(t));
    }
}

/// Holds the sensitivities by all `values` against central differences, as shares of the largest
/// value of each column.
#[track_caller]
fn assert_differences(lines: &str, values: &[(&str, f64)], base: Run, within: f64) {
    let model = model(lines);
    let names = values.iter().map(|(name, _)| *name);
    let path = model.solve(&run(&model, values, &base).rtol(1e-9).sensitivities(names)).unwrap();
    for &(name, value) in values {
        let size = if value == 0.0 { 1.0 } else { value.abs() };
        let [below, above] = [-1e-4, 1e-4].map(|share| {
            let moved = run(&model, &[values, &[(name, value + share * size)]].concat(), &base);
            model.solve(&moved.rtol(1e-12)).unwrap()
        });
        let suffix = if model.states().contains(&name) { "(0)" } else { "" };
        for column in below.names() {
            let title = format!("d{column}/d{name}{suffix}");
            let largest = path[column].iter().fold(1e-3, |most: f64, own| most.max(own.abs()));
            for (row, slope) in path[&title].iter().enumerate() {
                let difference = (above[column][row] - below[column][row]) / (2e-4 * size);
                let allowed = within * (largest / size + difference.abs());
                assert!(
                    (slope - difference).abs() < allowed,
                    "{title}, row {row}: {slope}, not {difference}"
                );
            }
        }
    }
}

#[track_caller]
fn assert_refused(lines: &str, run: Run, kind: ErrorKind, says: &str) {
    let error = model(lines).solve(&run).unwrap_err();
    assert!(error.kind() == kind && error.message().contains(says), "{error}");
}

#[test]
fn a_logistic_curve_has_its_closed_forms_between_the_steps() {
    let run = Run::new().param("r", 1.5).param("K", 10).init("y", 1).to(6).every(0.07);
    let run = run.rtol(1e-9).sensitivities(["r", "K", "y"]);
    let path = model("y' = r*y*(1 - y/K)").solve(&run).unwrap();
    let (decay, y) = (|t: f64| (-1.5 * t).exp(), |t: f64| 10.0 / (1.0 + 9.0 * (-1.5 * t).exp()));
    assert_near(&path, "dy/dr", |t| y(t).powi(2) * 0.9 * t * decay(t), 1e-7);
    assert_near(&path, "dy/dK", |t| y(t).powi(2) * (1.0 - decay(t)) / 100.0, 1e-7);
    assert_near(&path, "dy/dy(0)", |t| y(t).powi(2) * decay(t), 1e-7);
}

#[test]
fn they_are_controlled_where_the_solution_is_at_rest() {
    let run = Run::new().param("a", 0).init("x", 0).init("xdot", 0).to(30).every(0.7);
    let path = model("x'' = a - 25*x").solve(&run.sensitivities(["a", "x"])).unwrap();
    assert_near(&path, "dx/dx(0)", |t| (5.0 * t).cos(), 1e-5);
    assert_near(&path, "dx/da", |t| (1.0 - (5.0 * t).cos()) / 25.0, 1e-6);
}

#[test]
fn formulas_and_the_start_time_change_with_their_names() {
    let run = Run::new().param("half", 2).param("k", "ln(2)/half").param("dose", 8).param("t0", 1);
    let run = run.init("A", "dose/half").from("t0").at([1, 2, 5]).rtol(1e-9);
    let path = model("A' = -k*A").solve(&run.sensitivities(["half", "k", "dose", "t0"])).unwrap();
    let (a, k) = (|t: f64| 4.0 * 0.5f64.powf((t - 1.0) / 2.0), 2f64.ln() / 2.0);
    assert_near(&path, "dA/ddose", |t| a(t) / 8.0, 1e-8);
    assert_near(&path, "dA/dk", |t| (1.0 - t) * a(t), 1e-8);
    assert_near(&path, "dA/dhalf", |t| a(t) * (k * (t - 1.0) - 1.0) / 2.0, 1e-8);
    assert_near(&path, "dA/dt0", |t| k * a(t), 1e-8);
}

#[test]
fn a_tank_that_runs_empty_forgets_its_drain() {
    let run = Run::new().param("k", 1).init("h", 4).to(6).every(0.3).rtol(1e-8);
    let path = model("h' = -k*sqrt(h)").solve(&run.sensitivities(["k"])).unwrap();
    assert_near(&path, "dh/dk", |t| -t * (2.0 - t / 2.0).max(0.0), 1e-4);
}

#[test]
fn a_block_that_friction_stops_stays_at_its_distance() {
    let run = Run::new().param("mu", 0.5).init("x", 0).init("v", 2).at([1, 3, 5, 9]);
    let path = model("x' = v\nv' = -mu*sign(v)").solve(&run.sensitivities(["mu", "v"])).unwrap();
    assert_near(&path, "dx/dmu", |t| -0.5 * t.min(4.0).powi(2), 1e-6);
    assert_near(&path, "dx/dv(0)", |t| t.min(4.0), 1e-6);
    assert_near(&path, "dv/dmu", |t| if t < 4.0 { -t } else { 0.0 }, 1e-6);
}

#[test]
fn stiff_kinetics_with_a_constraint() {
    let lines =
        "a' = -k1*a + k3*b*c\nb' = k1*a - k3*b*c - k2*b^2\na + b + c = total\nstates: a, b, c
        observe: rate = a' + k1*c";
    let values = [("k1", 0.04), ("k2", 3e7), ("k3", 1e4), ("total", 1.1), ("a", 1.0)];
    assert_differences(lines, &values, Run::new().init("b", 0).at([0.0, 0.4, 40.0, 4e3]), 1e-6);
}

#[test]
fn a_capacitor_between_two_nodes_and_a_state_that_is_constant() {
    let lines = "C*(u' - w') + (u - E*sin(t))/R = 0\nC*(w' - u') + w*(1 + w^2)/p = 0\np' = 0";
    let values = [("C", 0.7), ("R", 2.0), ("E", 3.0), ("p", 1.3), ("u", 0.4), ("w", 0.1)];
    assert_differences(lines, &values, Run::new().at([0, 1, 4]), 1e-6);
}

#[test]
fn a_pendulum_of_index_three() {
    let lines = "x'' = -lam*x\ny'' = -lam*y - g\nx^2 + y^2 = L^2\nstates: x, xdot, y, ydot, lam";
    let run = Run::new().init("x", "L*sin(a)").init("y", "-L*cos(a)").init("xdot", 0);
    let values = [("L", 1.5), ("a", 1.0), ("g", 9.81)];
    assert_differences(lines, &values, run.init("ydot", 0).at([0, 1, 5]), 1e-5);
}

#[test]
fn bounces_on_a_moving_floor_and_the_event_that_they_set_off() {
    let lines = "x'' = -g - c*x'\nn' = 0\nheat' = -heat
        event: x < A*sin(t) => xdot = -e*xdot + A*cos(t), n = n + 1
        event: n > 1.5 => heat = heat + e*xdot*t";
    let values = [("g", 9.81), ("c", 0.1), ("A", 0.1), ("e", 0.9), ("x", 2.0), ("xdot", 0.0)];
    assert_differences(
        lines,
        &values,
        Run::new().init("n", 0).init("heat", 0).at([1.0, 2.2, 3.3]),
        1e-5,
    );
}

#[test]
fn doses_whose_times_move() {
    let lines = "G' = -ka*G\nA' = ka*G - 0.2*A\nobserve: C = A/V
        event: every tau from lag => G = G + D\nevent: at 0, 2*lag => A = A/2 + D*t";
    let values = [("ka", 1.2), ("V", 3.0), ("tau", 4.0), ("lag", 0.7), ("D", 5.0), ("A", 1.0)];
    assert_differences(lines, &values, Run::new().init("G", 0).at([0, 1, 5, 13]), 1e-6);
}

#[test]
fn switches_in_time_and_the_rows_of_tables() {
    let lines =
        "y' = -y + A*step(t - on)*step(off - t) + if(mod(t, T) < 1, z, 0) + hold(u, t - lag)
        z = y/3 + interp(u, t/T) + floor(t/T)\nstates: y, z";
    let values = [("A", 2.0), ("on", 0.45), ("off", 3.1), ("T", 2.3), ("lag", -0.2), ("y", 1.0)];
    let run = Run::new().table("u", [0.0, 1.0, 2.0, 9.0], [1.0, -1.0, 3.0, 0.0]);
    assert_differences(lines, &values, run.at([0.5, 2.0, 4.0, 7.0]), 1e-6);
}

#[test]
fn surfaces_in_the_states() {
    let lines = "x'' = -if(x > gap, k*x + 1, x) - c*abs(x')*x' - 0.3*floor(2*x + 0.3)
        observe: force = x''";
    let values = [("gap", 0.2), ("k", 5.0), ("c", 0.1), ("x", 1.0), ("xdot", 0.3)];
    assert_differences(lines, &values, Run::new().at([1, 3, 8]), 1e-5);
}

#[test]
fn stick_and_slip() {
    let values = [("k", 1.3), ("F", 0.8), ("belt", 0.25), ("x", 0.1), ("v", -0.4)];
    let times = Run::new().at([1, 2, 4, 7, 12]);
    assert_differences("x' = v\nv' = -k*x - F*sign(v - belt)", &values, times.clone(), 1e-5);
    let lines = "x' = v\nv' = -k*x - f\nf = F*sign(v - belt)\nstates: x, v, f";
    assert_differences(lines, &values, times, 1e-4);
}

#[test]
fn a_slide_along_a_level_that_moves() {
    let values = [("P", 3.0), ("set", 1.0), ("loss", 0.7), ("T", 0.2)];
    let lines = "T' = if(T < set + t/10, P, 0) - loss*T\nE' = if(T < set + t/10, P, 0)";
    assert_differences(lines, &values, Run::new().init("E", 0).at([0.1, 2.0, 5.0]), 1e-5);
}

#[test]
fn an_event_on_an_algebraic_state_and_a_run_backwards() {
    let lines = "x' = a - z\nz^3 + z = b*x\nstates: x, z\nevent: z > 0.5 => x = x - r*z";
    let values = [("a", 1.0), ("b", 1.5), ("r", 0.7), ("x", 0.1)];
    assert_differences(lines, &values, Run::new().at([0.3, 1.0, 2.1]), 1e-5);
    let values = [("k", 0.5), ("on", -1.0), ("y", 1.0)];
    assert_differences("y' = k*y^2*step(on - t) - y", &values, Run::new().at([-0.5, -2.0]), 1e-6);
}

#[test]
fn rows_show_both_sides_of_a_jump_and_only_the_chosen_columns() {
    let run = Run::new().param("D", 3).init("A", 0).init("B", 0).to(2).columns(["A"]);
    let model = model("A' = 0\nB' = A\nevent: at 1 => A = A + D^2");
    let path = model.solve(&run.sensitivities(["D"])).unwrap();
    let first = path.times().iter().position(|&t| t == 1.0).unwrap();
    assert_eq!(path.names(), ["A", "dA/dD"]);
    assert_eq!(path["dA/dD"][first..first + 2], [0.0, 6.0]);
}

#[test]
fn where_there_are_none_an_error_says_so() {
    let run = || Run::new().param("a", 1).init("y", 1).to(3).sensitivities(["a"]);
    let doses = "y' = -y\nevent: at a => y = 2*y\nevent: at 1 => y = y + 1";
    assert_refused(doses, run(), ErrorKind::Solver, "coincide");
    assert_refused("y' = step(t + 1 - a)", run(), ErrorKind::Solver, "at the start");
    assert_refused(
        "y' = 1\nevent: floor(y/a) > 1.5 => y = y - 0.5",
        run(),
        ErrorKind::Solver,
        "jump within",
    );
    let rate = "y' = -z\nz = a*y\nstates: y, z\nobserve: r = z'";
    assert_refused(rate, run(), ErrorKind::Solver, "rate of an algebraic state");
    assert_refused(
        "y'^3 + y' + 0.1*sign(y') = a",
        run(),
        ErrorKind::Input,
        "switch on a derivative",
    );
    assert_refused("y' = -a*y", run().step(0.1), ErrorKind::Input, "needs error control");
    assert_refused(
        "y' = -a*y",
        run().sensitivities(["b"]),
        ErrorKind::Input,
        "no parameter or state `b`",
    );
}

/// A switch that is never reached leaves the solution as it is, but limits the order to 5.
#[test]
fn a_smooth_model_is_carried_by_order_9_whatever_its_method() {
    let steps = |lines: &str| {
        let run = Run::new().param("k", 1).init("x", 1).init("xdot", 0).to(20).rtol(1e-10);
        let path = model(lines).solve(&run.sensitivities(["k"])).unwrap();
        assert_near(&path, "dx/dk", |t| -t * t.sin() / 2.0, 1e-7);
        path.stats().steps
    };
    let smooth = steps("x'' = -k*x");
    assert_eq!(steps("x'' = -k*x\nmethod: radau5"), smooth);
    let switched = steps("x'' = -k*max(x, -2)");
    assert!(3 * smooth < switched, "{smooth} steps, and {switched} at order 5");
}
