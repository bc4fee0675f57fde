//! Incompressible flow in velocity and pressure.

use super::{MODELS, solve};

const FLOW: &str = "a_t + a*a_x + b*a_y = -q_x + (a_xx + a_yy)/10 | b_t + (a*b)_x + (b^2)_y = -q_y + (b_xx + b_yy)/10 | --states a,b,q";
const VORTEX: &str = "--domain x = 0..2*pi | --domain y = 0..2*pi | bc periodic | --init a=cos(x)*sin(y),b=-sin(x)*cos(y)";
const WALLS: &str = "a(x, 0) = 0; b(x, 0) = 0; a(x, 1) = 0; b(x, 1) = 0";

#[test]
fn the_taylor_green_vortex_is_of_second_order() {
    let errors = |flags: &str, nodes: usize| {
        let rows =
            solve(&format!("{FLOW} | {flags} | {VORTEX} | --grid {nodes}x{nodes} | --at 0.5"))
                .rows();
        let decay = (-0.1f64).exp();
        let exact = |x: f64, y: f64| {
            [x.cos() * y.sin() * decay, -((2.0 * x).cos() + (2.0 * y).cos()) / 4.0 * decay * decay]
        };
        [(0, 3), (1, 5)].map(|(k, column)| {
            rows.iter().map(|r| (r[column] - exact(r[1], r[2])[k]).abs()).fold(0.0, f64::max)
        })
    };
    let [coarse, fine] = [9, 17].map(|nodes| errors("a_x + b_y | --rtol 1e-4", nodes));
    assert!(
        fine[0] < 4e-3 && fine[1] < 0.05 && (0..2).all(|k| coarse[k] > 3.0 * fine[k]),
        "{coarse:?} {fine:?}"
    );
    for flags in ["a_x + b_y | --method I | --step 0.125", "a_x + b_y + 1e-6*q | --rtol 1e-3"] {
        assert!((errors(flags, 9)[0] - coarse[0]).abs() < 3e-3, "{flags}");
    }
}

#[test]
fn a_channel_is_poiseuilles_with_any_ends() {
    let channel = format!(
        "{FLOW} | a_x + b_y | --domain x = 0..2 | --domain y = 0..1 | --grid 6x11 | --init a=0,b=0 | --at 40 | --rtol 1e-3"
    );
    let observed =
        "--observe top = a(1, 0.5) | --observe drop = q(0, 0.5) - q(2, 0.5) | --columns top,drop";
    let inlet = "a(0, y) = 6*y*(1 - y); b(0, y) = 0";
    for (ends, tolerance) in [
        (format!("{inlet}; a_x(2, y) = 0; b_x(2, y) = 0; q(2, y) = 0"), 0.06),
        (format!("{inlet}; a(2, y) = 6*y*(1 - y); b(2, y) = 0"), 0.06),
        ("q(0, y) = 2.4; b(0, y) = 0; q(2, y) = a_x(2, y)/5; b(2, y) = 0".into(), 1e-5),
    ] {
        solve(&format!("{channel} | {observed} | bc {WALLS}; {ends}")).ends(&[1.5, 2.4], tolerance);
    }
}

/// The velocity is that of Ghia, Ghia and Shin, J. Comput. Phys. 48 (1982).
#[test]
fn the_cavity_has_no_divergence_and_no_checkerboard() {
    let cavity =
        format!("{MODELS}/cavity_uvp.toml | --grid 13x13 | --at 30 | --rtol 1e-2 | --atol 1e-2");
    let observed = "--observe d = u_x + v_y | --observe mean = integral(p)";
    let rows = solve(&format!("{cavity} | {observed}")).rows();
    assert!(rows.iter().all(|row| row[6].abs() < 1e-11 && row[7].abs() < 1e-13));
    assert!((rows[6 * 13 + 6][3] + 0.20581).abs() < 0.05);
    let p = |i: usize, j: usize| rows[13 * j + i][5];
    assert!(
        (1..12).filter(|&i| (p(i + 1, 3) - p(i, 3)) * (p(i, 3) - p(i - 1, 3)) < 0.0).count() <= 3
    );
}

/// De Vahl Davis, Int. J. Numer. Methods Fluids 3 (1983).
#[test]
fn a_heated_cavity_has_its_nusselt_number() {
    solve(&format!("{MODELS}/convection.toml | --param Ra=1e3 | --grid 11x11 | --at 2 | --rtol 1e-2 | --atol 1e-2 | --columns Nu")).ends(&[1.118], 0.02);
}

#[test]
fn flows_that_cannot_work() {
    let square = format!(
        "{FLOW} | a_x + b_y | --domain x = 0..1 | --domain y = 0..1 | --grid 6x6 | --init a=0,b=0 | --to 1"
    );
    for (outlet, status, words) in [
        ("a(1, y) = 0.9; b(1, y) = 0", 1, "no net inflow"),
        ("a(1, y) = 1; b(1, y) = 0; q_x(1, y) = 0", 2, "too many boundary conditions for `q`"),
        ("a_x(1, y) = 0; b_x(1, y) = 0", 2, "missing for `q` at x = 1"),
        ("q(1, y) = 0", 2, "missing for `b` at x = 1"),
    ] {
        solve(&format!("{square} | bc {WALLS}; a(0, y) = 1; b(0, y) = 0; {outlet}"))
            .says(status, words);
    }
}
