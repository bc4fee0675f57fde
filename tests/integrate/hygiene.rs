//! Generated code stands on its own, among any names and under strict lints.
#![deny(clippy::pedantic, missing_docs, unused, unreachable_pub, unused_qualifications)]

use crate::assert_near;

#[expect(dead_code, non_camel_case_types, non_upper_case_globals)]
mod hostile {
    #![no_implicit_prelude]

    struct Result;
    struct Option;
    struct Some;
    struct Kernel;
    struct A;
    struct f64;
    struct state;
    const t: () = ();
    const h: () = ();
    const x0: () = ();
    const memory: () = ();
    mod dsi {}
    mod core {}

    #[::dsi::dissipative_integrator(residual = "vdot + v*v", method = "I")]
    pub(super) struct Drag;
}

#[test]
fn no_name_of_the_users_gets_in_the_way() {
    assert_near(hostile::Drag.step(0.0, 1.0, 1.0).unwrap(), 0.5, 1e-15);
}

#[test]
fn parameters_may_have_any_name_and_the_struct_other_fields() {
    #[dsi::dissipative_integrator(residual = "Idot + h*e*type*λ*state*I")]
    struct Named<'a, T> {
        h: f64,
        e: f32,
        r#type: u8,
        λ: f64,
        state: f64,
        label: &'a T,
    }
    let named = Named { h: 2.0, e: 0.25, r#type: 2, λ: 1.0, state: 1.0, label: &"coil" };
    assert_eq!(*named.label, "coil");
    assert_near(named.step(0.0, 1.0, 0.1).unwrap(), 1.0 / 1.105, 1e-15);
}
