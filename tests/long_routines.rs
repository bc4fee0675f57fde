//! A routine that is too long to compile is read from a table, with the same result.

use dsi::dissipative_integrator;

#[test]
fn equal_states_of_a_dense_model_step_as_one() {
    #[dissipative_integrator(
        residual = [
            "a' + s*a", "b' + s*b", "c' + s*c", "d' + s*d", "e' + s*e", "f' + s*f",
            "g' + s*g", "h' + s*h", "i' + s*i", "j' + s*j", "m' + s*m", "n' + s*n",
            "p' + s*p", "q' + s*q", "r' + s*r", "u' + s*u", "v' + s*v", "w' + s*w",
            "A' + s*A", "B' + s*B", "C' + s*C", "D' + s*D", "E' + s*E", "F' + s*F",
        ],
        define = "s = k*max(t, 0.25)*sin(a + b + c + d + e + f + g + h + i + j + m + n + rest)",
        define = "rest = p + q + r + u + v + w + A + B + C + D + E + F",
        method = "lobatto6"
    )]
    struct Dense {
        k: f64,
    }
    #[dissipative_integrator(residual = "v' + k*max(t, 0.25)*sin(24*v)*v", method = "lobatto6")]
    struct Single {
        k: f64,
    }
    let expected = Single { k: 1.5 }.step(0.0, 0.1, 0.5).unwrap();
    assert!(expected < 0.09);
    for found in (Dense { k: 1.5 }).step(0.0, [0.1; 24], 0.5).unwrap() {
        assert!((found - expected).abs() < 1e-15, "{found}, not {expected}");
    }
}
