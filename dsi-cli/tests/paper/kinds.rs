//! One step of 0.1 for each kind of ansatz and of constraint, by the macro and by the command.
//! The known values come from SymPy and mpmath at 25 digits, from the definition of the momenta.

use dsi::{State, dissipative_integrator};

use crate::{assert_near, refuses, succeeds};

macro_rules! case {
    (
        $name:ident: $($key:ident = [$($text:tt),+]),+; $($parameter:ident = $value:expr),*;
        $init:literal, $start:expr => $known:expr
    ) => {
        #[test]
        fn $name() {
            #[dissipative_integrator($($key = [$($text),+]),+)]
            struct Model { $($parameter: f64),* }
            let next = Model { $($parameter: $value),* }.step(0.0, $start, 0.1).unwrap();
            assert_near(next.values(), &$known, 1e-12);

            let flags = [
                $($(format!("--{}={}", stringify!($key), $text),)+)+
                $(format!("--param={}={}", stringify!($parameter), $value),)*
            ];
            let run = format!("solve | --init={} | --to=0.1 | --step=0.1 | {}", $init, flags.join(" | "));
            let out = succeeds(&run).out;
            let last = out.lines().last().unwrap().split(',').skip(1);
            assert_near(&last.map(|value| value.parse().unwrap()).collect::<Vec<_>>(), &$known, 1e-12);
        }
    };
}

case! { two_fields:
    residual = ["u_t = u_yy - w_y", "w_t = w_yy - u_y"], domain = ["y = -1..1"],
    ansatz = ["u = a*(1 - y^2)", "w = b*y*(1 - y^2)"];;
    "a=1,b=0.5", [1.0, 0.5] => [0.7604766948269104, 0.3631920873328941]
}
case! { two_coordinates:
    residual = ["u_t = u_xx + u_yy + 1"], domain = ["x = -1..1", "y = 0..2"],
    ansatz = ["u = a*(1 - x^2)*y*(2 - y)"];;
    "a=1", 1.0 => [0.7347328244274809]
}
case! { a_nonlinear_field_equation:
    residual = ["u_t + u*u_y = nu*u_yy"], domain = ["y = -1..1"],
    ansatz = ["u = (1 - y^2)*(a + b*y)"]; nu = 0.1;
    "a=1,b=0.5", [1.0, 0.5] => [0.9590312149352243, 0.6210868416515081]
}
case! { a_parameter_in_a_bound:
    residual = ["u_t = u_yy + t"], domain = ["y = 0..width"],
    ansatz = ["u = a*y*(width - y)"]; width = 3.0;
    "a=1", 1.0 => [0.8968543046357615]
}
case! { a_shape_that_is_no_polynomial:
    residual = ["u_t = u_yy + 2"], domain = ["y = -1..1"], ansatz = ["u = a*cos(pi*y/2)"];;
    "a=0.5", 0.5 => [0.6154681078015465]
}
case! { a_field_inside_a_function:
    residual = ["u_t = u_yy + exp(u)/2"], domain = ["y = -1..1"], ansatz = ["u = a*(1 - y^2)"];;
    "a=1", 1.0 => [0.8952679866827002]
}
case! { a_sine_over_a_width_that_is_a_parameter:
    residual = ["u_t = u_yy - u^3"], domain = ["y = 0..width"],
    ansatz = ["u = a*sin(pi*y/width)"]; width = 3.0;
    "a=1", 1.0 => [0.8416400681049898]
}

macro_rules! on_drag {
    ($name:ident: $constraint:tt $(, $parameter:ident = $value:expr)* => $known:expr) => {
        case! { $name: residual = ["vdot + v*v"], constraint = [$constraint];
            $($parameter = $value),*; "v=1", 1.0 => [$known] }
    };
}

/// Where p_n + 2·p_next = 0.
const ONE_TO_TWO: f64 = 0.9094370460618123;
const METHOD_TWO: f64 = 0.9083269131959839;

on_drag!(weights: "a*p_n + b*p_next", a = 1.0, b = 3.0 => 0.9094203711013927);
on_drag!(weights_that_make_method_two: "a*p_n + b*p_next", a = -1.0, b = 1.0 => METHOD_TWO);
on_drag!(cubes: "p_n^3 + 8*p_next^3" => ONE_TO_TWO);
on_drag!(cubes_with_an_irrational_line: "p_n^3 + 2*p_next^3" => 0.9094596744905076);
on_drag!(cubes_with_a_parameter: "p_n^3 + c*p_next^3", c = 8.0 => ONE_TO_TWO);
on_drag!(signed_squares: "p_n*abs(p_n) + 4*p_next*abs(p_next)" => ONE_TO_TWO);
on_drag!(a_square_with_a_parameter: "(p_n + c*p_next)^2", c = 2.0 => ONE_TO_TWO);
on_drag!(an_absolute_value: "abs(p_n + 2*p_next)" => ONE_TO_TWO);
on_drag!(a_quotient: "p_next/p_n - 1" => METHOD_TWO);
// Both momenta are negative in this step, which picks the ray p_next = p_n/2.
on_drag!(two_rays: "p_next + abs(p_n)/2" => 0.9092193233001431);

#[test]
fn a_constraint_that_fixes_no_one_step_is_refused() {
    for (constraint, reason) in [
        ("p_next - 1", "not a homogeneous"),
        ("p_next + p_n^2", "not a homogeneous"),
        ("sin(p_next)", "not a homogeneous"),
        ("p_n*p_next", "several lines"),
        ("abs(p_n) - abs(p_next)", "several lines"),
        ("p_n^2 + p_next^2", "no step satisfies it"),
        ("1/p_n", "no step satisfies it"),
        ("v*p_next", "only `p_n`, `p_next` and parameters"),
    ] {
        refuses(&format!("derive | vdot + v | --constraint={constraint}"), reason);
    }
}

#[test]
fn an_ansatz_that_cannot_be_integrated_or_solved_is_refused() {
    let derive =
        |ansatz| format!("derive | u_t = u_yy | --domain=y = -1..1 | --ansatz=u = {ansatz}");
    refuses(&derive("a*(1 - y^2) + b*(2 - 2*y^2)"), "linearly dependent");
    refuses(&derive("a*sqrt(1 - y^2)"), "does not settle");
}
