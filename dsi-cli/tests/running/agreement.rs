//! The macro and the command line run the same programs, and so give the same bits.

use dsi::{Integrator, Options, State, dissipative_integrator};

use crate::dsi;

fn check<M: Integrator<Real = f64>>(model: &M, start: M::State, flags: &str) {
    let init = M::STATES.iter().zip(start.values()).map(|(name, value)| format!("{name}={value}"));
    let line = format!("solve {flags} --init {} --to 2", init.collect::<Vec<_>>().join(","));
    let row = |(t, state): (f64, M::State)| [&[t], state.values()].concat();
    let fixed = model.steps(0.0, start, 0.125).map(Result::unwrap).find(|&(t, _)| t == 2.0);
    assert_eq!(dsi(&format!("{line} --step 0.125")).rows().pop(), fixed.map(row), "{line}");
    let controlled = model.advance((0.0, 2.0), start, &Options::new()).ok();
    assert_eq!(dsi(&line).rows().pop(), controlled.map(row), "{line}");
}

#[test]
fn on_models_of_every_kind() {
    macro_rules! check {
        ($start:expr; $($key:ident = $value:literal),*) => {{
            #[dissipative_integrator($($key = $value),*)]
            struct Model;
            check(&Model, $start, concat!($("--", stringify!($key), " \"", $value, "\" "),*));
        }};
    }
    check!(1.0; residual = "vdot + 3*v - sin(t)");
    check!(1.0; residual = "vdot + v*v", method = "II");
    check!(1.0; residual = "(1 + v^2)*vdot + vdot^3 + v", method = "lobatto4");
    check!(0.5; residual = "vdot + tanh(v)*atan2(v, 2) + min(v, cbrt(v)) = step(t - 1)", method = "gauss4");
    check!([1.0, 0.0]; residual = "x'' + x'/5 + sin(x)", event = "x < 0.5 => xdot = -xdot/2");
    check!([1.0, 1.0]; residual = "xdot + z", residual = "z - x^2", states = "x,z");
    check!(0.0; residual = "u_t = u_yy + 2", domain = "y = -1..1", ansatz = "u = v*(1 - y^2)");
}
