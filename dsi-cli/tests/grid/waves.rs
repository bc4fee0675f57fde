//! Hyperbolic systems, whose conditions are counted by their waves.

use super::solve;

const TUBE: &str = "rho_t + m_x | m_t + (m^2/rho + p)_x | E_t + ((E + p)*m/rho)_x | --define p = 0.4*(E - m^2/(2*rho)) \
                    | --domain x = 0..1 | --grid 11 | --advection upwind | --rtol 1e-2 | --atol 1e-2";
const SOD: &str = "--init rho=if(x < 0.5, 1, 0.125),m=0,E=if(x < 0.5, 2.5, 0.25)";

#[test]
fn a_closed_tube_keeps_its_mass_and_energy() {
    let totals =
        "--observe mass = integral(rho) | --observe energy = integral(E) | --columns mass,energy";
    let rows =
        solve(&format!("{TUBE} | {SOD} | bc m(0) = 0; m(1) = 0 | {totals} | --at 0,0.5")).rows();
    assert!((1..3).all(|k| (rows[1][k] - rows[0][k]).abs() < 1e-13), "{rows:?}");
}

#[test]
fn a_side_needs_a_condition_for_each_wave_that_enters() {
    solve(&format!("{TUBE} | {SOD} | bc m(0) = 0 | --to 0.1")).says(1, "is missing at x = 1");
    let sound = "p_t + u_x | u_t + p_x | --domain x = 0..1 | --grid 21 | --init p=1,u=0 | --to 1";
    solve(&format!("{sound} | bc p(0) = 1; u(0) = 0")).says(1, "is missing at x = 1");
    solve(&format!("{sound} | bc p(0) = 1; u(0) = 0; u(1) = 0"))
        .says(1, "too many boundary conditions at x = 0");
}

/// Ritter's depth at the dam is 4/9. The error there is of first order, and the fan is 10 cells wide.
#[test]
fn a_dam_breaks_onto_a_dry_bed() {
    let water = "h_t + q_x | q_t + (q*u + 9.81*h^2/2)_x | --define u = if(h > 1e-6, q/h, 0) | --domain x = -10..10";
    let run = "bc q(-10) = 0; q(10) = 0 | --init h=if(x < 0, 1, 0),q=0 | --grid 22 | --advection upwind | --rtol 1e-2";
    solve(&format!("{water} | {run} | --at 1 | --observe a = h(0) | --columns a"))
        .ends(&[4.0 / 9.0], 0.06);
}

#[test]
fn conditions_may_couple_fields_of_first_order() {
    let line = "--domain x = 0..1 | --grid 11 | --at 30";
    solve(&format!(
        "T_t + T_x | U_x | --states T,U | bc U(1) = 2; T(0) = U(0) | --init T=2 | {line}"
    ))
    .ends(&[2.0, 2.0], 1e-9);
    // A U-tube: what goes out comes back.
    let tube = "A_t + A_x | B_t - B_x | bc A(0) = 1; A(1) = B(1) | --init A=0,B=0 | --advection upwind | --rtol 1e-3";
    assert!(solve(&format!("{tube} | {line}")).error(|_| 1.0) < 1e-4);
}
