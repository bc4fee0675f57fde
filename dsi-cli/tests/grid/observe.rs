//! Point values, integrals and further fields.

use super::solve;

const WALL: &str = concat!("--file ", env!("CARGO_MANIFEST_DIR"), "/../examples/models/wall.toml");
const ROD: &str = "u_t = u_xx | --domain x = 0..1 | --init u=exp(x) | --to 0.5 | --grid 41 \
                   | bc u(0) = exp(t); u_x(1) = exp(t + 1)";

#[track_caller]
fn assert_near(row: &[f64], wanted: &[f64], tolerance: f64) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * b.abs().max(1.0);
    assert!(
        row.len() == wanted.len() && row.iter().zip(wanted).all(is_near),
        "{row:?}, not {wanted:?}"
    );
}

#[test]
fn a_walls_flux_is_that_of_its_resistances_in_series_everywhere() {
    let (loss, steady) =
        (25.0 / (0.125 + 0.25 + 2.5 + 0.04), format!("{WALL} | --to 1e8 | --grid 11"));
    let run = solve(&format!("{steady} | --columns loss"));
    assert!(run.stdout.starts_with("t,loss\n") && run.rows().len() == 1);
    assert!(run.error(|_| loss) < 1e-6);
    assert!(solve(&format!("{steady} | --observe q")).error(|_| loss) < 1e-6);
}

#[test]
fn values_integrals_and_rates_on_a_line() {
    let run = solve(&format!(
        "{ROD} | --observe a = u(0.31), b = u_x(0), c = u_xx(t), mean = integral(u) \
         | --observe spread = integral((u - mean)^2), d = u_t(0), e = integral(u_t), ratio = a/b \
         | --columns a,b,c,mean,spread,d,e,ratio | --rtol 1e-8"
    ));
    let (e, size) = (1f64.exp(), 0.5f64.exp());
    let (mean, at) = (size * (e - 1.0), 0.31f64.exp());
    let spread = e * (e * e - 1.0) / 2.0 - mean * mean;
    assert_near(&run.rows()[0], &[0.5, size * at, size, e, mean, spread, size, mean, at], 1e-3);
}

#[test]
fn a_field_is_a_column_beside_the_states_with_any_method() {
    for flags in ["--rtol 1e-8", "--step 0.05"] {
        let run = solve(&format!("{ROD} | --observe end = u(1), share = u_x/end | {flags}"));
        assert!(run.stdout.starts_with("t,x,u,end,share\n"));
        assert!(run.error(|row| (row[1] - 1.0).exp()) < 1e-3);
    }
}

#[test]
fn a_formula_that_vanishes_at_a_side_is_zero_there() {
    let even = "| --init u=1 | --grid 11 | --to 1";
    let rod = format!("u_t = u_xx | --domain x = 0..1 | bc u_x(0) = 0; u_x(1) = 0 {even}");
    assert!(solve(&format!("{rod} | --observe m = x*u")).error(|row| row[1]) < 1e-9);
    assert!(
        solve(&format!("{rod} | --observe m = integral(x*u) | --columns m")).error(|_| 0.5) < 1e-9
    );
    let bead = format!(
        "u_t = 1e-9*(u_rr + 2*u_r/r) | --domain r = 0..1e-4 | bc u_r(0) = 0; u_r(1e-4) = 0 {even}"
    );
    let run = solve(&format!("{bead} | --observe m = 3e12*integral(r^2*u), limit = (u*r + u_r)/r"));
    assert_near(&run.rows()[0][3..], &[1.0, 1.0], 0.006);
}

#[test]
fn the_integral_over_a_sphere_is_what_has_entered() {
    let run = solve(
        "if(r < 0.33, 3, 1)*c_t = (r^2*c_r)_r/r^2 | --domain r = 0..2 | bc c_r(0) = 0; c_r(2) = 1 \
         | --init c=0 | --grid 9 | --to 1 | --observe total = integral(4*pi*r^2*if(r < 0.33, 3, 1)*c) \
         | --columns total",
    );
    assert!(run.error(|_| 16.0 * std::f64::consts::PI) < 1e-9);
}

/// The vortex of p = sin(x) sin(y) has the energy π²/4, and decays at the rate 2ν.
#[test]
fn a_flow_has_an_energy_and_a_flux_through_a_line() {
    let run = solve(
        "w_t + p_y*w_x - p_x*w_y = (w_xx + w_yy)/4 | p_xx + p_yy + w | --states w,p \
         | --domain x = 0..pi | --domain y = 0..pi | --init w=2*sin(x)*sin(y) | --grid 21x21 \
         | bc p(0, y); p(pi, y); p(x, 0); p(x, pi); w(0, y); w(pi, y); w(x, 0); w(x, pi) \
         | --observe energy = integral(p_x^2 + p_y^2)/2, flow = integral(p_y(x, 0)) \
         | --observe point = p(1, 2), rate = p_t(pi/2, pi/2) | --columns energy,flow,point,rate \
         | --to 1 | --step 0.5",
    );
    let size = (-0.5f64).exp();
    let energy = (std::f64::consts::PI * size / 2.0).powi(2);
    let point = size * 1f64.sin() * 2f64.sin();
    assert_near(&run.rows()[0], &[1.0, energy, 2.0 * size, point, -size / 2.0], 0.01);
}

#[test]
fn a_point_that_cannot_be_had_is_told() {
    for (quantity, status, words) in [
        ("a = u(1.5)", 2, "x = 3/2, outside this domain"),
        ("a = u(u)", 2, "only numbers, parameters and `t`"),
        ("a = u(0, 1)", 2, "1 coordinate"),
        ("a = w(0)", 2, "the fields are `u`"),
        ("a = integral(u)_t", 2, "integral(u_t)"),
        ("a = u(b) | --param b=2", 0, "`a` is infinite or undefined"),
    ] {
        solve(&format!("{ROD} | --observe {quantity}")).says(status, words);
    }
}
