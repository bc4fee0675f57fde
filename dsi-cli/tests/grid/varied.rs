//! Sensitivities, fits and sweeps on a grid.

use std::f64::consts::PI;

use dsi_engine::{Fit, Model, Run};

use super::solve;

#[test]
fn sensitivities_follow_parameters_starts_domains_and_points() {
    let rod = "u_t = D*u_xx | --domain x = 0..L | bc u(0) = 0; u(L) = 0 | --init u=A*sin(pi*x/L) | --grid 81";
    let run = "--param D=0.5,L=2,A=3,s=0.51 | --at 0.4 | --sensitivities D,L,A,s";
    let (k, phase) = (PI / 2.0, 0.51 * PI / 2.0);
    let size = 3.0 * (-0.2 * k * k).exp();
    let (m, slope) = (size * phase.sin(), size * phase.cos() * k);
    solve(&format!("{rod} | {run} | --observe m = u(s) | --columns m"))
        .ends(&[-0.4 * k * k * m, 0.2 * k * k * m - slope * 0.255, m / 3.0, slope], 2e-3);
    let by_amplitude =
        solve(&format!("{rod} | --param D=0.5,L=2,A=3 | --at 0.4 | --sensitivities A"));
    assert!(by_amplitude.error(|row| row[2] / 3.0) < 1e-6);
}

#[test]
fn sensitivities_cross_events_and_reach_lumped_states() {
    // Each refill doubles the field, so the middle is 2 exp(−π²Dt) after the first.
    let rod = "u_t = D*u_xx | --domain x = 0..1 | bc u(0) = 0; u(1) = 0 | --init u=sin(pi*x) | --grid 41 | --param D=1,low=0.5";
    let m = 2.0 * (-0.1 * PI * PI).exp();
    let refill = "--event u(0.5) < low => u = sin(pi*x) | --observe m = u(0.5) | --columns m";
    solve(&format!("{rod} | {refill} | --at 0.1 | --sensitivities D,low"))
        .ends(&[m, -0.1 * PI * PI * m, -2.0 * m], 2e-3);
    // A bath of volume V ends at (1 + V B(0))/(1 + V).
    let bath =
        "u_t = u_xx | V*B' = -u_x(1) | --domain x = 0..1 | bc u_x(0) = 0; u(1) = B | --grid 11";
    solve(&format!(
        "{bath} | --param V=3 | --init u=2*x,B=2 | --at 20 | --sensitivities V,B | --columns B"
    ))
    .ends(&[1.75, 0.0625, 0.75], 1e-6);
}

fn ring() -> (Model, Run) {
    let keys = [
        ("residual", "u_t = D*u_xx"),
        ("domain", "x = 0..2*pi"),
        ("boundary", "periodic"),
        ("observe", "probe = u(0)"),
    ];
    (
        Model::new(keys).unwrap(),
        Run::new().grid([41]).init("u", "A*cos(x)").param("A", 1).param("D", 1).rtol(1e-4),
    )
}

#[test]
fn a_fit_finds_a_diffusivity_and_an_amplitude() {
    let ((model, run), times) = (ring(), [0.5, 1.0, 2.0]);
    let data = |name| {
        Fit::new()
            .column("t", times)
            .column(name, times.map(|t| 2.0 * (-0.3 * t).exp()))
            .estimate(["D", "A"])
    };
    let best = model.fit(&run, &data("probe")).unwrap();
    assert!(
        (best.get("D").unwrap() - 0.3).abs() < 1e-3 && (best.get("A").unwrap() - 2.0).abs() < 1e-4
    );
    assert!(model.fit(&run, &data("u")).unwrap_err().message().contains("varies in space"));
}

#[test]
fn a_sweep_has_the_columns_with_one_value() {
    let (model, run) = ring();
    let ends = model.sweep(&run.clone().to(1), &[("D", &[0.5, 1.0]), ("A", &[2.0, 3.0])]).unwrap();
    for (end, exact) in ends.iter().zip([2.0 * (-0.5f64).exp(), 3.0 * (-1f64).exp()]) {
        assert!(matches!(end.as_ref().unwrap().values(), [probe] if (probe - exact).abs() < 3e-3));
    }
    let refusal = model.sweep(&run.to(1).columns(["u"]), &[("D", &[1.0])]).unwrap_err();
    assert!(refusal.message().contains("varies in space"));
}
